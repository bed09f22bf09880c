"""From the state of a whole ring to a pattern: its cell, and a simulation until it rests."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.display import size_text
from pyddemsc.errors import ConvergenceError, NoWaveError
from pyddemsc.model.cells import Sides, grouped, in_cells, possible_cells
from pyddemsc.model.numeric import angle_mask, kink_mask, parameter_values, system_of
from pyddemsc.model.positions import leader_of, phase_of
from pyddemsc.model.units import floored_on
from pyddemsc.rounding import TINY
from pyddemsc.wave.equilibrium import Drifts, correct_pattern, pattern_guess
from pyddemsc.wave.failures import OutOfBudget
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.history import History
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.settle import time_scale_at
from pyddemsc.wave.simulate import integrate

# Shares of a state's range. It repeats after a cell within the first, and does so exactly within
# the second. A pattern within the third is the one that it stands for.
_REPEATS, _EXACTLY, _NEAR = 0.1, 1e-8, 0.5
# A state that varies by less than this share of its magnitude counts as varying by so much.
_FLAT = 1e-3
# A state rests as it is if it moves by this share of its mismatch in the fastest time.
_AT_REST = 1e-6
# A simulation has settled once its last half moves by less than this share of the range.
_SETTLED = 0.02
# The runs of a simulation grow by this factor, and take at most so many evaluations each.
_GROWTH, _MOST_RUNS, _BUDGET = 3.0, 20, 5e4


def in_own_cell(frame: Frame, state: Array, cell: Sides | None) -> Pattern:
    """The pattern near a state, in the given cell or else in the smallest that it allows."""
    failure = ConvergenceError(
        f"the state repeats after no cell that is small enough and divides its "
        f"{size_text(state.shape[:-1])} nodes"
    )
    for sides in [cell] if cell else _cells_of(frame, state):
        try:
            pattern = correct_pattern(_guess(frame, state, sides))
        except ConvergenceError as error:
            failure = error
            continue
        own = _levelled(frame, pattern.state(state.shape[:-1]))
        if _distance(frame, _levelled(frame, state), own) < _NEAR or math.prod(sides) == 1:
            return pattern if cell else _reduced(frame, pattern)
        failure = ConvergenceError("Newton's method leads far from the state")
    raise failure


def relaxed(frame: Frame, state: Array, cell: Sides | None) -> Pattern:
    """The pattern on which a simulation comes to rest."""
    duration, history = 50 * time_scale_at(frame, state), History.constant(state)
    now, failure = 0.0, "it keeps moving"
    with suppress(OutOfBudget):
        for _ in range(_MOST_RUNS):
            times = now + np.linspace(0, duration, 9)
            run = integrate(frame.ring, state, times, 1e-6, _BUDGET, history, frame.step)
            now, state, duration = times[-1], run.states[-1], _GROWTH * duration
            late = _levelled(frame, run.states[4:])
            if max(_distance(frame, late[-1], each) for each in late) < _SETTLED:
                try:
                    return in_own_cell(frame, state, cell)
                except Drifts:
                    raise
                except ConvergenceError as error:
                    failure = str(error)
    raise NoWaveError(
        f"A simulation up to the time {now:.4g} found no state at rest: {failure}. If the ring "
        "oscillates, use find_wave. For an unstable pattern, give wavenumber or a closer initial."
    )


def _levelled(frame: Frame, state: Array) -> Array:
    """Without the even rise of positions and kinks."""
    return state - frame.even(state.shape[-1 - frame.ring.axes : -1])


def _sizes(frame: Frame, state: Array) -> Array:
    table = state.reshape(-1, frame.ring.dimension)
    ranges, magnitudes = np.ptp(table, axis=0), np.abs(table).max(axis=0)
    # One variable may be uniform in a pattern, and is then as far off in a guess as the others.
    contrast = np.clip((ranges / (magnitudes + TINY)).max(), _FLAT, 1)
    sizes = np.where(angle_mask(frame.ring), np.pi, np.maximum(ranges, contrast * magnitudes / 2))
    return floored_on(frame.ring, sizes, table)


def _gaps(frame: Frame, first: Array, second: Array) -> Array:
    free = angle_mask(frame.ring) & ~kink_mask(frame.ring)
    return np.where(free, (first - second + np.pi) % (2 * np.pi) - np.pi, first - second)


def _distance(frame: Frame, state: Array, other: Array) -> float:
    """Relative to the larger range, and apart from where the positions and a common phase lie."""
    gaps = _gaps(frame, state, other).reshape(-1, frame.ring.dimension)
    gaps = gaps - gaps.mean(axis=0) @ frame.along
    if (phase := phase_of(frame.ring)) is not None:
        gaps = _gaps(frame, gaps, gaps[0, leader_of(phase)] * np.array(phase))
    return float(np.abs(gaps / np.maximum(_sizes(frame, state), _sizes(frame, other))).max())


def _turns(frame: Frame, sides: Sides) -> Array:
    return np.broadcast_to(frame.twist, len(sides)) * sides / (2 * np.pi)


def _mean_cell(frame: Frame, state: Array, sides: Sides) -> Array:
    """The mean over the cells of a levelled state, of shape (*sides, d)."""
    counts = np.floor_divide(state.shape[:-1], sides)
    split = state.reshape(*np.ravel([counts, sides], "F"), -1)
    cells = tuple(range(0, 2 * len(sides), 2))
    first = split[(slice(1), slice(None)) * len(sides)]
    return (first + _gaps(frame, split, first)).mean(axis=cells)


def _mismatch(frame: Frame, state: Array, sides: Sides) -> float:
    turns = _turns(frame, sides)
    if np.abs(turns - np.round(turns)).max() > _EXACTLY:
        return np.inf
    level = _levelled(frame, state)
    counts = np.floor_divide(state.shape[:-1], sides)
    return _distance(frame, level, np.tile(_mean_cell(frame, level, sides), (*counts, 1)))


def _cells_of(frame: Frame, state: Array) -> Iterator[Sides]:
    """Those after which the state nearly repeats, unless it rests just as it is."""
    ring, terms = frame.ring, frame.terms(state)
    rates = np.moveaxis(system_of(ring)(terms, parameter_values(ring)), 0, -1)
    level = _levelled(frame, state)
    motion = _distance(frame, level, level + rates * time_scale_at(frame, state))
    cells = possible_cells(ring, state.shape[:-1])
    misses = {sides: _mismatch(frame, state, sides) for sides in cells}
    near = [sides for sides in cells if misses[sides] < _REPEATS]
    exact = [sides for sides in near if misses[sides] < _EXACTLY]
    yield from (s for s in near if s in exact or not exact or motion > _AT_REST * misses[s])


def _guess(frame: Frame, state: Array, sides: Sides) -> Pattern:
    kinks = replace(frame, spacings=(0.0,) * len(frame.spacings)).even(sides)
    values = _mean_cell(frame, _levelled(frame, state), sides) + kinks
    turns, cells = np.round(_turns(frame, sides)).astype(int), in_cells(frame.ring, sides)
    return pattern_guess(cells, grouped(cells, values), tuple(turns.tolist()), frame.spacing)


def _reduced(frame: Frame, pattern: Pattern) -> Pattern:
    """The same in its smallest cell."""
    state = pattern.values
    for sides in possible_cells(frame.ring, state.shape[:-1])[:-1]:
        if _mismatch(frame, state, sides) < math.sqrt(_EXACTLY):
            with suppress(ConvergenceError):
                return correct_pattern(_guess(frame, state, sides))
    return pattern
