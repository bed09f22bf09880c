"""Reading the period and the wave number off a time series of the ring."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from pyddemsc.arrays import Array, Vector, VectorLike
from pyddemsc.model.cells import grouped, possible_cells, sides_of
from pyddemsc.model.numeric import angle_mask, kink_mask
from pyddemsc.model.positions import phase_of, turns_along
from pyddemsc.model.ring import Ring
from pyddemsc.model.units import NEGLIGIBLE, floored_on
from pyddemsc.wave.frame import Frame, without_drift
from pyddemsc.wave.simulate import integrate
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import is_density, size_of, vector_of

# A series that is this near to a wave needs no better fit.
_EXACT = 1e-3
# With delays the state is a history. It is compared at so many times, over the longest delay or
# over this share of the series, which leaves room for a period in a short one.
_HISTORY_SAMPLES = 8
_HISTORY_SHARE = 1 / 8
_MOST_LEADERS = 3
_MOST_RETURNS = 6
# The end of a spline is felt for no more than so many samples.
_SPLINE_REACH = 30
# A cell fits if its mismatch is at most this multiple of the recurrence, as with noise, or is as
# small as the errors of a simulation.
_AS_GOOD, _SIMULATED = 3.0, 1e-4


@dataclass(frozen=True)
class Fit:
    """A guess of a wave, and how far the series is from it, relative to its own variation.

    The drift of positions, and that of a common phase if it is ``drifting``, is left out.
    ``ending`` holds the series' last state: the nodes at each of the ``lags`` before its end.
    ``recurrence`` is how nearly the whole ring repeats: the least mismatch of any cell.
    """

    samples: Array
    period: float
    wavenumber: Vector
    mismatch: float
    lags: Array
    ending: Array
    recurrence: float
    drifting: bool = False


def features(ring: Ring, states: Array) -> Array:
    """The states, with each angle replaced by its cosine and sine."""
    if not ring.angles:
        return states
    angles = angle_mask(ring)
    turned = states[..., angles]
    return np.concatenate([states[..., ~angles], np.cos(turned), np.sin(turned)], axis=-1)


def by_variable(states: Array) -> Array:
    """A row for each variable. NumPy reduces along those many times as fast as across them."""
    return np.ascontiguousarray(states.reshape(-1, states.shape[-1]).T)


def largest_entries(states: Array) -> Array:
    return np.abs(by_variable(states)).max(axis=1)


def feature_sizes(ring: Ring, states: Array, sizes: Array, least: float) -> Array:
    """The ``sizes`` of the features of states, but at least this share of their magnitudes."""
    angles, flat = angle_mask(ring), states.reshape(-1, ring.dimension)
    sizes = np.maximum(sizes, least * largest_entries(features(ring, flat)))
    plain, turned = np.split(sizes, [np.count_nonzero(~angles)])
    own = np.ones(ring.dimension)
    own[~angles] = plain
    return np.append(floored_on(ring, own, flat)[~angles], np.maximum(turned, NEGLIGIBLE))


def _spreads(ring: Ring, states: Array) -> Array:
    seen = features(ring, states.reshape(-1, ring.dimension))
    return feature_sizes(ring, states, by_variable(seen).std(axis=1), NEGLIGIBLE)


def scaled_features(ring: Ring, states: Array) -> Array:
    """The features, each in units of its spread."""
    return features(ring, states) / _spreads(ring, states)


def fit_cells(frame: Frame, times: Array, states: Array, limit: float) -> tuple[Frame, Fit | None]:
    """The smallest cell that fits as well as any could, and within ``limit``, and its fit.

    If there is none, they are the frame and the fit of the user's nodes.
    """
    first = fit_series(frame, times, states)
    # Phases that slip against each other recur only in a cell that holds them all.
    recurs = phase_of(frame.ring) is not None or (first is not None and first.recurrence <= limit)
    for sides in possible_cells(frame.ring, states.shape[1:-1]) if recurs else ():
        cells, fit = frame.in_cells(sides), first
        if math.prod(sides) > 1:
            fit = fit_series(cells, times, grouped(cells.ring, states))
        if fit is not None and fit.mismatch <= min(_AS_GOOD * fit.recurrence + _SIMULATED, limit):
            return cells, fit
    return frame, first


def fit_series(frame: Frame, times: Array, states: Array) -> Fit | None:
    """The wave that fits the end of a series of shape (M, *shape, d) best, if the end recurs.

    The series is comoving, and its angles are not wrapped.
    """
    ring = frame.ring
    fit = _fit_drifting(ring, times, states, frame.along)
    if (phase := phase_of(ring)) is not None:
        locked = fit is not None and turns_along(phase, _turns(ring, fit))
        # A ripple that dies away on locked phases fits too, but not much better than they do.
        needed = 0.1 * (fit.mismatch if fit is not None and locked else 1.0)
        # Each angle in turn is taken to make no turns of its own.
        for leader in np.flatnonzero(phase)[:_MOST_LEADERS] if needed > 0.1 * _EXACT else ():
            along = frame.along + np.outer(np.eye(len(phase))[leader], phase) / phase[leader]
            other = _fit_drifting(ring, times, without_drift(times, states, along), along)
            if other is not None and other.mismatch < needed:
                return replace(other, drifting=True)
    return fit and with_density(ring, fit, frame.twist)


def _turns(ring: Ring, fit: Fit) -> Array:
    return np.round((fit.samples[-1] - fit.samples[0]) / (2 * np.pi)) * angle_mask(ring)


def with_density(ring: Ring, fit: Fit, twist: VectorLike) -> Fit:
    """A fit knows k only modulo 1, but the ``twist`` on each axis tells the density of kinks."""
    if not (is_density(ring) and (turns := _turns(ring, fit)[ring.variables.index(ring.kinks[0])])):
        return fit
    laps = np.round(-np.multiply(twist, sides_of(ring)) / (2 * np.pi * turns) - fit.wavenumber)
    sides = np.array(fit.ending.shape[1:-1])
    return replace(fit, wavenumber=vector_of(np.round((fit.wavenumber + laps) * sides) / sides))


def _fit_drifting(ring: Ring, times: Array, states: Array, along: Array) -> Fit | None:
    """The fit, without the drift that is left in the projection ``along``. A period shows it."""
    if not along.any():
        return _fit_end(ring, times, states)
    middles = states.reshape(len(times), -1, ring.dimension).mean(axis=1) @ along
    # A drift that is only roughly known would shift the period, which other variables show too.
    others = round(np.trace(along)) < ring.dimension
    moving = middles.reshape(-1, *[1] * ring.axes, ring.dimension)
    fit = _fit_end(ring, times, states - moving if others else states)
    if fit is None:
        return None
    centres = CubicSpline(times, middles)
    rate = (centres(times[-1]) - centres(times[-1] - fit.period)) / fit.period
    return _fit_end(
        ring,
        times,
        states - np.outer(times - times[-1], rate).reshape(-1, *[1] * ring.axes, ring.dimension),
    )


def _fit_end(ring: Ring, times: Array, states: Array) -> Fit | None:
    spreads = _spreads(ring, states[len(times) // 2 :])
    memory = min(ring.delays.max(), _HISTORY_SHARE * np.ptp(times))
    lags = np.linspace(0, memory, _HISTORY_SAMPLES if memory else 1)
    whole = CubicSpline(times, states) if memory else None
    ending = states[-1:] if whole is None else whole(times[-1] - lags)
    ends = features(ring, ending)
    units = np.resize(spreads, ends[0].size)

    def gap(values: Array, end: Array) -> Array:
        misses = (features(ring, values) - end).reshape(len(values), -1)
        misses /= units
        return np.vecdot(misses, misses) / len(units)

    gaps = gap(states, ends[0])
    if whole is not None:
        known = times >= times[0] + memory
        times, pasts = times[known], zip(lags, ends, strict=True)
        gaps = np.mean([gap(whole(times - lag), end) for lag, end in pasts], axis=0)
    farthest = np.maximum.accumulate(gaps[::-1])[::-1]
    dips = (gaps[1:-1] <= gaps[:-2]) & (gaps[1:-1] < gaps[2:]) & (gaps[1:-1] < 0.2 * farthest[1:-1])
    places, fits = 1 + np.flatnonzero(dips)[::-1][:_MOST_RETURNS], list[Fit]()
    for place in places:
        if len(fits) < 2:
            # The last return may do alone, and the others share a spline.
            start = max((places[-1] if fits else place) - _SPLINE_REACH, 0)
            spline = whole or CubicSpline(times[start:], states[start:])
        nearest = minimize_scalar(
            lambda time, spline=spline: gap(spline(time - lags), ends).mean(),
            bounds=(times[place - 1], times[place + 1]),
            options={"xatol": 1e-6 * (times[place + 1] - times[place])},
        )
        count = int(np.clip(len(times) - place, 32, 4096))
        turn = spline(np.linspace(nearest.x, times[-1], count + 1))
        unclosed = nearest.fun * ends[0].size
        samples, wavenumber, mismatch, recurrence = _fit_turn(ring, turn, spreads, unclosed)
        period = float(times[-1] - nearest.x)
        fits.append(Fit(samples, period, wavenumber, mismatch, lags, ending, recurrence))
        if fits[0].mismatch <= _EXACT:
            break
    if not fits:
        return None
    # Every multiple of the period fits too, so take the first that fits about as well as any.
    best = min(fit.mismatch for fit in fits)
    first = next(fit for fit in fits if fit.mismatch <= 2 * best + _EXACT)
    return replace(first, recurrence=min(fit.recurrence for fit in fits))


def _fit_turn(
    ring: Ring, turn: Array, spreads: Array, unclosed: float = 0.0
) -> tuple[Array, Vector, float, float]:
    """The samples, k, mismatch and recurrence of one period of the series, with both its ends.

    ``unclosed`` is the squared distance between the states at these ends.
    """
    shape, turn = turn.shape[1:-1], turn.reshape(len(turn), -1, ring.dimension)
    scaled = features(ring, turn) / spreads
    modes = np.fft.rfft(scaled[:-1], axis=0) / (len(turn) - 1)
    harmonics, wavenumber = np.arange(len(modes)), []
    for axis, side in enumerate(shape, 1):
        ahead = np.roll(modes.reshape(len(modes), *shape, -1), -1, axis).reshape(modes.shape)
        folded = np.zeros(side, complex)
        np.add.at(folded, harmonics % side, np.sum(ahead * modes.conj(), axis=(1, 2)))
        wavenumber.append(int(np.argmax(np.fft.ifft(folded).real)) / side)
    turns = np.exp(2j * np.pi * np.outer(harmonics, np.tensordot(wavenumber, np.indices(shape), 1)))
    aligned = modes * turns[..., None]
    unequal = np.sum(np.abs(aligned - aligned.mean(axis=1, keepdims=True)) ** 2)
    power = max(np.sum(np.abs(modes[1:]) ** 2), 1e-300)
    mismatch, recurrence = np.sqrt(np.add([unequal, 0], unclosed / 2) / power).tolist()

    angles = angle_mask(ring)
    jump = turn[-1, 0] - turn[0, 0]
    jump[angles] = np.angle(np.exp(1j * jump[angles]))
    samples = (turn[:, 0] - np.linspace(0, 1, len(turn))[:, None] * jump)[:-1]
    # The mean over all nodes carries a conserved quantity exactly; one node's mean does not.
    samples[:, ~angles] += (turn[:-1].mean(axis=(0, 1)) - samples.mean(axis=0))[~angles]
    free = angles & ~kink_mask(ring)
    samples[:, free] -= 2 * np.pi * np.round(samples[0, free] / (2 * np.pi))
    return samples, vector_of(wavenumber), mismatch, recurrence


def sharpened(frame: Frame, fit: Fit, state: Array) -> Array:
    """The fit's samples or, if they skip over a spike, those of one more period from ``state``.

    Newton's method fails on a spike of a few samples, and its fallback is slow.
    """
    ring = frame.ring
    if ring.delays.any() or frame.positions or fit.drifting:
        return fit.samples
    seen = features(ring, fit.samples)
    jumps, spreads = np.abs(np.diff(seen, axis=0)).max(axis=0), _spreads(ring, fit.samples)
    if (jumps <= 0.3 * np.maximum(np.ptp(seen, axis=0), spreads)).all():
        return fit.samples
    count = int(np.clip(4e6 / state.size, len(seen), 4096))
    turn = integrate(
        ring, state, np.linspace(0, fit.period, count + 1), 1e-8, step=frame.step
    ).states
    return _fit_turn(ring, turn, spreads)[0]


def distance_to_wave(wave: Wave, fit: Fit) -> float:
    """How far the state at the end of a fit lies from a wave's orbit, relative to its spread."""
    spreads = _spreads(wave.ring, wave.samples())
    # Where the positions lie is no difference.
    along = Frame(wave.ring, wave.positions).along * ~angle_mask(wave.ring)
    if fit.drifting and (phase := phase_of(wave.ring)) is not None:
        # Nor is the common phase. The mean of an angle that makes no turns shows it.
        leader = np.argmax((np.array(phase) != 0) & (wave.profile.drift == 0))
        along[leader] = np.divide(phase, phase[leader] or np.inf)
    shift = (fit.samples.mean(axis=0) - wave.profile.values @ wave.profile.mesh.weights) @ along
    target = features(wave.ring, fit.ending - shift)
    nodes = size_of(np.multiply(fit.ending.shape[1:-1], wave.cell))
    delays = np.add.outer(fit.lags, wave.over_nodes(nodes, wave.tau))

    def gap(times: Array | float) -> Array:
        misses = (features(wave.ring, wave(np.subtract.outer(times, delays))) - target) / spreads
        return np.mean(misses.reshape(*np.shape(times), -1) ** 2, axis=-1)

    own, fitted = (
        np.fft.rfft(features(wave.ring, samples) / spreads, axis=0)
        for samples in (wave.samples(len(fit.samples)), fit.samples - shift)
    )
    overlaps = np.fft.irfft(own * fitted.conj(), axis=0).sum(axis=1)
    times = wave.period * (np.argmax(overlaps) / len(overlaps) + np.linspace(-0.1, 0.1, 41))
    place = int(np.clip(np.argmin(gap(times)), 1, 39))
    bounds = (times[place - 1], times[place + 1])
    nearest = minimize_scalar(gap, bounds=bounds, options={"xatol": 1e-10 * wave.period})
    return float(np.sqrt(nearest.fun))
