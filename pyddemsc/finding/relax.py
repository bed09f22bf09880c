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
from pyddemsc.model.numeric import angle_mask, parameter_values, system_of
from pyddemsc.model.units import floored_on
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
# A variable that varies by less than this share of its magnitude is uniform.
_FLAT = 1e-4
# A state that would move by less than this share of its mismatch is at rest as it is.
_AT_REST = 1e-3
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
            late = _levelled(frame, frame.comoving(times, run.states)[4:], frame.positions)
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


def _levelled(frame: Frame, state: Array, already: object = ()) -> Array:
    """Without the even rise of positions and kinks, unless a caller has removed the first."""
    own = replace(frame, spacings=(0.0,) * len(frame.spacings)) if already else frame
    return state - own.even(state.shape[-1 - frame.ring.axes : -1])


def _sizes(frame: Frame, state: Array) -> Array:
    table = state.reshape(-1, frame.ring.dimension)
    sizes = np.maximum(np.ptp(table, axis=0), _FLAT / _REPEATS * np.abs(table).max(axis=0))
    sizes[np.isin(frame.ring.variables, frame.ring.kinks)] = 2 * np.pi
    # One variable may be uniform in a pattern, and is then as far off in a guess as the others.
    shares = sizes / np.maximum(np.abs(table).max(axis=0), sizes + 1e-300)
    return floored_on(
        frame.ring, np.maximum(sizes, _REPEATS * shares.max() * np.abs(table).max(0)), table
    )


def _gaps(frame: Frame, first: Array, second: Array) -> Array:
    free = angle_mask(frame.ring) & ~np.isin(frame.ring.variables, frame.ring.kinks)
    return np.where(free, (first - second + np.pi) % (2 * np.pi) - np.pi, first - second)


def _distance(frame: Frame, state: Array, other: Array) -> float:
    """Relative to the larger range, and apart from where the positions lie."""
    gaps = _gaps(frame, state, other).reshape(-1, frame.ring.dimension)
    gaps = gaps - gaps.mean(axis=0) @ frame.along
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
    # In the time of the fastest rate, a mismatch on a fine grid moves by little more than this.
    yield from (s for s in near if s in exact or not exact or motion > _AT_REST**2 * misses[s])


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
