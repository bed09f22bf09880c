"""States with a cell on a Hamiltonian lattice, such as breathers, from the motion of a start.

Nothing attracts there: a start keeps swinging about a periodic state, with some radiation on top.
So the start is scaled until it swings at the wanted size, and its laps are averaged. A start that
is too weak to hold together is made stronger, and the state of that one is continued back.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError, LimitError, NotIsolatedError, NoWaveError
from pyddemsc.finding.linear import at_amplitude, at_size, uniform_rest
from pyddemsc.finding.mechanical import Strength
from pyddemsc.model.cells import Sides, base_of, grouped, sides_of
from pyddemsc.model.numeric import angle_mask, fastest_rate_at, parameter_values, system_of
from pyddemsc.model.ring import Ring
from pyddemsc.wave.correct import Spend, correct_rough, minimal
from pyddemsc.wave.failures import OutOfBudget, Unsettled
from pyddemsc.wave.fit import Fit, fit_cells, fit_series, scaled_features
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.guess import shape_distance
from pyddemsc.wave.settle import SAMPLES, oscillations, time_scale_at
from pyddemsc.wave.simulate import integrate
from pyddemsc.wave.wave import Wave

# The mean over so many laps leaves about a hundredth of radiation whose frequency is 10% away.
_LAPS = 20
_WORK = 2e5
_LIVELIEST = 12
# The start is scaled by up to so many of these factors, either way.
_FACTOR, _FACTORS = 1.4, 10
_STEP = math.log(_FACTOR)
# The default start is at most 1, and grows to that from this size.
_FAINTEST = 1e-6
# It stops where the rates are this multiple of those at rest, as at a wall that atoms run into.
_STIFFER = 3.0
# So many stronger starts are tried at the usual effort.
_STRONGER = 2
# The excess of a start that escapes. It is too large, and a motion slows down before it escapes.
_ESCAPES = 3.0
# The size of a motion need only be this near the wanted one, since Newton's method does the rest.
_NEAR = 2e-3
# A motion that repeats this well is a periodic state already.
_PERIODIC = 1e-3
# The share of its variation by which the mean lap may differ from a state of the cell.
_MISFIT = 0.3
# On a traveling wave every node swings alike. One that swings less than this share does not.
_UNEVEN = 1 / 3


class _Motion(NamedTuple):
    """A comoving run of the user's nodes, and the period of its strongest oscillation."""

    times: Array
    states: Array
    period: float


def free_state(
    frame: Frame,
    shape: Sides,
    state: Array | None,
    cell: Sides | None,
    size: Strength,
    tolerance: float,
    effort: float,
) -> Wave:
    """The state whose ``size`` is this amplitude or period, or with neither the start's own.

    The ``frame``, ``shape`` and ``state`` are those of the user's nodes. Without a ``cell``, the
    smallest that fits is taken. The default start has one excited node in each cell.
    """
    ring, (amplitude, period) = frame.ring, size
    rest = frame.even(shape)
    if amplitude or period:
        near = np.zeros(ring.dimension) if state is None else frame.mean_of(state)
        rest = rest + uniform_rest(ring, near, frame.step)
    if seeded := state is None:
        unit = _one_excited(frame.in_cells(cell or shape), shape)
        state = rest + unit * _within_well(frame, rest, unit, period)
    swing = state - rest

    @cache
    def motion(log_factor: float) -> _Motion | None:
        return _motion(frame, rest + math.exp(log_factor) * swing)

    def excess(log_factor: float) -> float:
        if (found := motion(log_factor)) is None:
            return _ESCAPES
        ratio = found.period / period if period else _amplitude(found) / (amplitude or np.nan)
        return 0.0 if abs(ratio - 1) < _NEAR else math.log(ratio)

    wanted = period or amplitude
    root = _root(excess, wanted) if wanted else 0.0
    state_of = partial(_state_of, frame, cell, tolerance, any_breather=seeded)

    def by_newton() -> Wave | None:
        with suppress(NoWaveError):
            return state_of(motion(root), size, _decline)
        for count in range(1, 1 + min(int(_STRONGER * effort), _FACTORS)):
            with suppress(NoWaveError, NotIsolatedError, ConvergenceError, LimitError):
                stronger = state_of(motion(root + count * _STEP), (None, None), _decline)
                return at_size(stronger, amplitude, period, tolerance)
        return None

    # Least squares cost more than all other tries together, so they come last.
    wave = by_newton() if wanted and _STRONGER * effort >= 1 else None
    wave = wave or state_of(motion(root), size, float)
    return replace(minimal(wave, tolerance, cell=cell is None), route="mean lap")


def _decline(work: float) -> None:
    raise ConvergenceError("Newton's method failed")


def _state_of(
    frame: Frame,
    cell: Sides | None,
    tolerance: float,
    motion: _Motion | None,
    size: Strength,
    spend: Spend,
    *,
    any_breather: bool,
) -> Wave:
    """The state of this size that lies near the mean lap of a motion.

    A breather that wanders is smeared in that mean. With ``any_breather`` it need not look alike.
    """
    cells, fit = (frame, None) if motion is None else _mean_lap(frame, motion, cell)
    if fit is None or fit.mismatch > _MISFIT:
        raise NoWaveError(
            "The start does not keep swinging in a pattern that repeats with this cell. Try "
            'cell="auto", or another initial state.'
        )
    amplitude, period = size
    try:
        wave = correct_rough(
            cells.ring,
            fit.samples,
            period or fit.period,
            fit.wavenumber,
            spacing=frame.spacing,
            tolerance=tolerance,
            spend=spend,
        )
        wave = at_amplitude(wave, amplitude, tolerance) if amplitude else wave
        localised = any_breather and _is_uneven(frame.ring, wave.samples())
        if not localised and shape_distance(wave, fit.samples) > _MISFIT:
            raise ConvergenceError("the only state that was found looks different")
    except ConvergenceError:
        raise NoWaveError(
            f"The start swings with the period {fit.period:.6g}, but no periodic state lies near "
            "its mean lap. A multiple of its frequency may meet a linear mode, or the start may "
            "spread. Try another period, or a start that is nearer to the state."
        ) from None
    return wave


def require_traveling(frame: Frame, state: Array) -> None:
    """Raise if the nodes of a start swing so unlike each other that no plane wave is meant."""
    uniform = np.allclose(state - frame.even(state.shape[:-1]), frame.mean_of(state), 1e-12, 0)
    if not uniform and (run := _swinging(frame, state, 3)) and _is_uneven(frame.ring, run[1]):
        raise NoWaveError(
            "From this start some nodes swing far more than others, as in a breather or a "
            'standing wave, and no traveling wave does. Give cell="auto" (--cell auto) for '
            "that state, or a wavenumber for the plane wave about the start's mean."
        )


def _is_uneven(ring: Ring, states: Array) -> bool:
    """Whether some of the user's nodes swing far less than others over a series."""
    by_node = states.reshape(len(states), -1, ring.dimension)
    swings = np.sqrt(scaled_features(ring, by_node).var(axis=0).sum(axis=-1))
    return bool(swings.min() < _UNEVEN * swings.max())


def _one_excited(cells: Frame, shape: Sides) -> Array:
    """A displacement of the first variable at the middle node of each cell."""
    sides = sides_of(cells.ring)
    swing = np.zeros((*shape, base_of(cells.ring).dimension))
    swing[..., 0][tuple(slice(side // 2, None, side) for side in sides)] = 1.0
    return swing


def _within_well(frame: Frame, rest: Array, unit: Array, period: float | None) -> float:
    """How far to go from ``rest`` along ``unit``: short of a wall, and of the next well."""
    system, parameters = system_of(frame.ring), parameter_values(frame.ring)
    at_rest = frame.terms(rest)
    usual = max(fastest_rate_at(frame.ring, at_rest), 2 * np.pi / period if period else 0)
    sizes = _FACTOR ** np.arange(round(math.log(_FAINTEST, _FACTOR)), 1)
    weaker = 0.0
    for last, size in pairwise(sizes):
        terms = frame.terms(rest + size * unit)
        force = np.abs(system(terms, parameters) - system(at_rest, parameters)).max()
        # Springs without a linear part have no rate at rest.
        if not (
            force >= weaker and fastest_rate_at(frame.ring, terms) <= _STIFFER * (usual or np.inf)
        ):
            return float(last)
        weaker = force
    return 1.0


def _swinging(frame: Frame, state: Array, laps: int) -> tuple[Array, Array] | None:
    """The times and comoving states of a run with at least so many swings, if there is one."""
    with suppress(Unsettled, OutOfBudget):
        duration = 4 * laps * time_scale_at(frame, state)
        for _ in range(12):
            times = np.linspace(0, duration, SAMPLES)
            run = integrate(frame.ring, state, times, 1e-7, _WORK, step=frame.step)
            states = frame.comoving(times, run.states)
            seen = _liveliest(frame, states)
            count = max(oscillations(column[:, None]) for column in seen.T)
            if count >= laps:
                return times, states
            duration *= min(1.2 * laps / max(count, 1), 4)
    return None


def _liveliest(frame: Frame, states: Array) -> Array:
    """The few features (M, count) of any node that change fastest."""
    seen = scaled_features(frame.ring, states).reshape(len(states), -1)
    # Slow sound may move the nodes farther than the oscillation does, but not faster.
    rates = np.diff(seen, axis=0).std(axis=0)
    chosen = np.argsort(-rates)[:_LIVELIEST]
    return seen[:, chosen[rates[chosen] >= _UNEVEN * rates.max()]]


def _motion(frame: Frame, state: Array) -> _Motion | None:
    if (run := _swinging(frame, state, _LAPS)) is None:
        return None
    times, states = run
    rates = np.diff(_liveliest(frame, states), axis=0)
    tapered = (rates - rates.mean(axis=0)) * np.hanning(len(rates))[:, None]
    power = np.sum(np.abs(np.fft.rfft(tapered, 16 * SAMPLES, axis=0)) ** 2, axis=1)
    peak = 1 + int(np.argmax(power[1:-1]))
    below, at, above = np.log(power[peak - 1 : peak + 2])
    frequency = (peak + (below - above) / (2 * (below - 2 * at + above))) / (16 * SAMPLES)
    return _Motion(times, states, float(times[1] / frequency))


def _amplitude(motion: _Motion) -> float:
    return float(np.sqrt(2) * motion.states[..., 0].std(axis=0).max())


def _root(excess: Callable[[float], float], wanted: float) -> float:
    """The logarithm of the factor by which the start swings at the wanted size."""
    step, seen = _STEP, [excess(0.0)]
    if not seen[0]:
        return 0.0
    way = 1 if abs(excess(step)) < abs(seen[0]) or excess(step) * seen[0] <= 0 else -1
    for sign in (way, -way):
        for count in range(1, _FACTORS + 1):
            seen.append(excess(sign * count * step))
            if seen[-1] * seen[0] <= 0:
                return brentq(excess, sign * (count - 1) * step, sign * count * step, xtol=1e-3)
            if sign > 0 and seen[-1] == _ESCAPES:
                break
    low, high = wanted * np.exp([min(seen), max(seen)])
    raise NoWaveError(
        f"No multiple of the start swings with a size of {wanted:.6g}: the nearest was "
        f"{low if seen[0] > 0 else high:.4g}. Choose a period or an amplitude beyond that, or "
        "another initial state."
    )


def _mean_lap(frame: Frame, motion: _Motion, cell: Sides | None) -> tuple[Frame, Fit | None]:
    """The frame of the cell, and the fit to the mean over the laps of a motion."""

    def fitted(times: Array, states: Array, limit: float) -> tuple[Frame, Fit | None]:
        if cell is None:
            return fit_cells(frame, times, states, limit)
        cells = frame.in_cells(cell)
        return cells, fit_series(cells, times, grouped(cells.ring, states))

    times, states, period = motion
    # The strongest oscillation of a pulse need not be its first harmonic.
    own = fit_series(frame, times, states)
    if own is not None and own.recurrence < _PERIODIC:
        return fitted(times, states, _PERIODIC * 10)
    laps, clock = int(times[-1] / period) - 2, np.linspace(0, 2.5 * period, 320)
    spline, angles = CubicSpline(times, states), angle_mask(frame.ring)
    weights = np.hanning(laps + 1)[1:-1]
    middle, mean = spline(clock + laps // 2 * period), 0.0
    for lap, weight in enumerate(weights / weights.sum()):
        values = spline(clock + lap * period)
        turns = np.round((values - middle).mean(axis=0) / (2 * np.pi)) * angles
        mean = mean + weight * (values - 2 * np.pi * turns)
    return fitted(clock, np.asarray(mean), _MISFIT)
