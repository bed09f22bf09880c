"""Reading the period and the wave number off a time series of the ring."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from pyddemsc.arrays import Array
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.ring import Ring
from pyddemsc.model.units import NEGLIGIBLE, floored_on
from pyddemsc.wave.simulate import integrate
from pyddemsc.wave.wave import Wave

# A series that is this near to a wave needs no better fit.
_EXACT = 1e-3
# With delays the state is a history. It is compared at so many times, over the longest delay or
# over this share of the series, which leaves room for a period in a short one.
_HISTORY_SAMPLES = 8
_HISTORY_SHARE = 1 / 8


@dataclass(frozen=True)
class Fit:
    """A guess of a wave, and how far the series is from it, relative to its own variation.

    ``ending`` holds the series' last state: the nodes at each of the ``lags`` before its end.
    """

    samples: Array
    period: float
    wavenumber: float
    mismatch: float
    lags: Array
    ending: Array


def features(ring: Ring, states: Array) -> Array:
    """The states, with each angle replaced by its cosine and sine."""
    angles = angle_mask(ring)
    turned = states[..., angles]
    return np.concatenate([states[..., ~angles], np.cos(turned), np.sin(turned)], axis=-1)


def feature_sizes(ring: Ring, states: Array, sizes: Array, least: float) -> Array:
    """The ``sizes`` of the features of states, but at least this share of their magnitudes."""
    angles, flat = angle_mask(ring), states.reshape(-1, ring.dimension)
    sizes = np.maximum(sizes, least * np.abs(features(ring, flat)).max(axis=0))
    plain, turned = np.split(sizes, [np.count_nonzero(~angles)])
    own = np.ones(ring.dimension)
    own[~angles] = plain
    return np.append(floored_on(ring, own, flat)[~angles], np.maximum(turned, NEGLIGIBLE))


def _spreads(ring: Ring, states: Array) -> Array:
    seen = features(ring, states.reshape(-1, ring.dimension))
    return feature_sizes(ring, states, seen.std(axis=0), NEGLIGIBLE)


def fit_series(ring: Ring, times: Array, states: Array) -> Fit | None:
    """The wave that fits the end of a series of shape (M, nodes, d) best, if the end recurs."""
    angles = angle_mask(ring)
    states = states.copy()
    states[..., angles] = np.unwrap(states[..., angles], axis=0)
    spreads = _spreads(ring, states[len(times) // 2 :])
    memory = min(ring.delays.max(), _HISTORY_SHARE * np.ptp(times))
    lags = np.linspace(0, memory, _HISTORY_SAMPLES if memory else 1)
    whole = CubicSpline(times, states) if memory else None
    ending = states[-1:] if whole is None else whole(times[-1] - lags)
    ends = features(ring, ending)

    def gap(values: Array, end: Array) -> Array:
        return np.mean(((features(ring, values) - end) / spreads) ** 2, axis=(-2, -1))

    gaps = gap(states, ends[0])
    if whole is not None:
        known = times >= times[0] + memory
        times, pasts = times[known], zip(lags, ends, strict=True)
        gaps = np.mean([gap(whole(times - lag), end) for lag, end in pasts], axis=0)
    farthest = np.maximum.accumulate(gaps[::-1])[::-1]
    dips = (gaps[1:-1] <= gaps[:-2]) & (gaps[1:-1] < gaps[2:]) & (gaps[1:-1] < 0.2 * farthest[1:-1])
    fits = []
    for place in 1 + np.flatnonzero(dips)[::-1][:6]:
        # The end of a spline is felt for no more than a few dozen samples.
        spline = whole or CubicSpline(times[max(place - 30, 0) :], states[max(place - 30, 0) :])
        nearest = minimize_scalar(
            lambda time, spline=spline: gap(spline(time - lags), ends).mean(),
            bounds=(times[place - 1], times[place + 1]),
            options={"xatol": 1e-6 * (times[place + 1] - times[place])},
        )
        count = int(np.clip(len(times) - place, 32, 4096))
        turn = spline(np.linspace(nearest.x, times[-1], count + 1))
        unclosed = nearest.fun * ends[0].size
        samples, wavenumber, mismatch = _fit_turn(ring, turn, spreads, unclosed)
        fits.append(Fit(samples, float(times[-1] - nearest.x), wavenumber, mismatch, lags, ending))
        if fits[0].mismatch <= _EXACT:
            break
    if not fits:
        return None
    # Every multiple of the period fits too, so take the first that fits about as well as any.
    best = min(fit.mismatch for fit in fits)
    return next(fit for fit in fits if fit.mismatch <= 2 * best + _EXACT)


def _fit_turn(
    ring: Ring, turn: Array, spreads: Array, unclosed: float = 0.0
) -> tuple[Array, float, float]:
    """The samples, k and mismatch of one period of the series, given with both of its ends.

    ``unclosed`` is the squared distance between the states at these ends.
    """
    scaled = features(ring, turn) / spreads
    nodes = turn.shape[1]
    modes = np.fft.rfft(scaled[:-1], axis=0) / (len(turn) - 1)
    harmonics = np.arange(len(modes))
    lag = np.sum(np.roll(modes, -1, axis=1) * modes.conj(), axis=(1, 2))
    folded = np.zeros(nodes, complex)
    np.add.at(folded, harmonics % nodes, lag)
    wavenumber = int(np.argmax(np.fft.ifft(folded).real)) / nodes
    turns = np.exp(2j * np.pi * wavenumber * np.outer(harmonics, np.arange(nodes)))
    aligned = modes * turns[..., None]
    unequal = np.sum(np.abs(aligned - aligned.mean(axis=1, keepdims=True)) ** 2)
    mismatch = np.sqrt((unequal + unclosed / 2) / max(np.sum(np.abs(modes[1:]) ** 2), 1e-300))

    angles = angle_mask(ring)
    jump = turn[-1, 0] - turn[0, 0]
    jump[angles] = np.angle(np.exp(1j * jump[angles]))
    samples = (turn[:, 0] - np.linspace(0, 1, len(turn))[:, None] * jump)[:-1]
    # The mean over all nodes carries a conserved quantity exactly; one node's mean does not.
    samples[:, ~angles] += (turn[:-1].mean(axis=(0, 1)) - samples.mean(axis=0))[~angles]
    free = angles & ~np.isin(ring.variables, ring.kinks)
    samples[:, free] -= 2 * np.pi * np.round(samples[0, free] / (2 * np.pi))
    return samples, wavenumber, float(mismatch)


def sharpened(ring: Ring, fit: Fit, state: Array) -> Array:
    """The fit's samples or, if they skip over a spike, those of one more period from ``state``.

    Newton's method fails on a spike of a few samples, and its fallback is slow.
    """
    seen = features(ring, fit.samples)
    jumps, spreads = np.abs(np.diff(seen, axis=0)).max(axis=0), _spreads(ring, fit.samples)
    if ring.delays.any() or (jumps <= 0.3 * np.maximum(np.ptp(seen, axis=0), spreads)).all():
        return fit.samples
    count = int(np.clip(4e6 / state.size, len(seen), 4096))
    turn = integrate(ring, state, np.linspace(0, fit.period, count + 1), 1e-8).states
    return _fit_turn(ring, turn, spreads)[0]


def distance_to_wave(wave: Wave, fit: Fit) -> float:
    """How far the state at the end of a fit lies from a wave's orbit, relative to its spread."""
    spreads = _spreads(wave.ring, wave.samples())
    target = features(wave.ring, fit.ending)
    delays = np.add.outer(fit.lags, wave.over_nodes(fit.ending.shape[1], wave.tau))

    def gap(time: float) -> float:
        return np.mean(((features(wave.ring, wave(time - delays)) - target) / spreads) ** 2)

    own, fitted = (
        np.fft.rfft(features(wave.ring, samples) / spreads, axis=0)
        for samples in (wave.samples(len(fit.samples)), fit.samples)
    )
    overlaps = np.fft.irfft(own * fitted.conj(), axis=0).sum(axis=1)
    times = wave.period * (np.argmax(overlaps) / len(overlaps) + np.linspace(-0.1, 0.1, 41))
    place = int(np.clip(np.argmin([gap(time) for time in times]), 1, 39))
    bounds = (times[place - 1], times[place + 1])
    nearest = minimize_scalar(gap, bounds=bounds, options={"xatol": 1e-10 * wave.period})
    return float(np.sqrt(nearest.fun))
