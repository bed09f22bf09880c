"""From a user's time series to a corrected wave."""

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError, FarFromGuess, InputError, NoWaveError
from pyddemsc.model.cells import CellLike, base_of, chosen_cells, grouped, is_auto
from pyddemsc.model.labels import as_states
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.wave.cells import regroup
from pyddemsc.wave.correct import TOLERANCE, correct_rough, minimal
from pyddemsc.wave.failures import CELL_REMEDY
from pyddemsc.wave.fit import distance_to_wave, fit_cells, fit_series, largest_entries, with_density
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.locked import COARSE, LONGEST, Gauge, Lap
from pyddemsc.wave.reading import require_all_nodes, require_best_reading, twist_of
from pyddemsc.wave.wave import Wave

# Noise and the rest of a transient may make up this share of a series' variation.
_MISFIT = 0.3
# A mismatch above the first, which changes by less than the second share in a period, is a pattern.
_VISIBLE, _LASTING = 0.01, 1e-3
# With a drive, so many multiples of its period are tried that recur within this factor of the best.
_MOST_MULTIPLES, _AS_GOOD = 3, 3.0


@np.errstate(all="ignore")
def wave_from_series(
    ring: Ring,
    times: ArrayLike,
    states: ArrayLike,
    *,
    cell: CellLike = None,
    spacing: Spacing = None,
    tolerance: float = TOLERANCE,
) -> Wave:
    """Correct the wave that a time series of the ring ends on.

    Parameters
    ----------
    times
        Increasing times, which need not be even. A transient at the start is ignored. With a drive
        they are the t of the equations, and the cell is by default the smallest.
    states
        Of shape (M, nodes, d), or (M, *shape, d) on a lattice. The end must cover somewhat more
        than one period.
    cell
        After how many nodes the state repeats, or ``"auto"`` for the smallest such number. By
        default it must be a traveling wave, whose cell is one node.
    spacing
        For a ring in positions, the mean of x[1] - x. On a lattice it has an entry for each axis.
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    model, ring = chosen_cells(ring, cell), base_of(ring)
    clock, series = checks.real_array(times, "times"), as_states(states, ring.variables, "states")
    if series.shape[1 + ring.axes :] != (ring.dimension,) or clock.shape != series.shape[:1]:
        sides = "nodes" if ring.axes == 1 else f"{ring.axes} sides"
        raise InputError(
            f"states must have the shape (M, {sides}, {ring.dimension}) and times the shape (M,), "
            f"not {series.shape} and {clock.shape}. read_series arranges a table that way."
        )
    ring.require_size(series.shape[1])
    if (np.diff(clock) < 0).any():
        raise InputError("times must increase. Sort the rows by time, and keep one run only.")
    # Solvers repeat a time at events and restarts.
    clock, first = np.unique(clock, return_index=True)
    if len(clock) < 8:
        raise InputError("A series needs at least 8 different times. Save more of the run.")
    series, angles = series[first], angle_mask(ring)
    series[..., angles] = np.unwrap(series[..., angles], axis=0)
    require_best_reading(ring, clock, series)
    if ring.drive:
        wave = _locked(Frame.of(ring, spacing), clock, series, spacing is None, tolerance)
        wave.require_order(NoWaveError, series.shape[1])
        if cell is None or is_auto(cell):
            return wave
        return regroup(wave, cell)
    frame = Frame.of(model, spacing)
    moving = frame.comoving(clock, grouped(model, series))
    if is_auto(cell):
        frame, fit = fit_cells(frame, clock, moving, _MISFIT)
    else:
        fit = fit_series(frame, clock, moving)
    if fit is None or fit.mismatch > _MISFIT:
        raise NoWaveError(
            f"The end of the series {_misfit(cell)} Check the order of the columns, or run the "
            "simulation for longer."
        )
    if cell is None:
        require_all_nodes(frame, clock, moving, fit)
    if ring.kinks:
        last = series[-1, ..., ring.variables.index(ring.kinks[0])]
        gaps = [np.diff(last, axis=axis) for axis in range(ring.axes)]
        fit = with_density(
            frame.ring, fit, np.array([gap.sum() / max(gap.size, 1) for gap in gaps])
        )
    wave = correct_rough(
        frame.ring, fit.samples, fit.period, fit.wavenumber, spacing=spacing, tolerance=tolerance
    )
    wave.require_order(NoWaveError, series.shape[1])
    if abs(wave.period / fit.period - 1) > 0.1:
        raise NoWaveError(
            f"The series has the period {fit.period:.6g}, but the model's nearest wave has "
            f"{wave.period:.6g}. Check that the parameters and units are those of the simulation."
        )
    if (distance := distance_to_wave(wave, fit)) > _MISFIT + fit.mismatch:
        raise NoWaveError(
            f"The model's nearest wave differs from the end of the series by {distance:.0%} of its "
            "variation. Check that the parameters and units are those of the simulation, or run "
            "it for longer."
        )
    if not is_auto(cell) and fit.mismatch > max(_VISIBLE, fit.recurrence / _LASTING):
        warnings.warn(
            f"The series repeats exactly, and stays {distance:.0%} away from the wave that was "
            f"found. {CELL_REMEDY}",
            FarFromGuess,
            stacklevel=3,
        )
    return minimal(wave, tolerance, cell=is_auto(cell))


def _locked(frame: Frame, times: Array, states: Array, any_twist: bool, tolerance: float) -> Wave:
    """The times are the drive's own, so they fix the phase."""
    ring, shape, spline = frame.ring, states.shape[1:-1], CubicSpline(times, states)
    assert ring.drive
    ring.drive.require_closed(shape)
    period, end = ring.drive.period, times[-1]
    laps = min(int(np.ptp(times) / period + 1e-9), LONGEST)
    if not laps:
        raise InputError(f"The series is shorter than the drive's period, {period:.6g}. Save more.")
    motion = spline(np.linspace(end - period, end, COARSE))
    if ring.kinks and any_twist:
        frame = replace(frame, twist=twist_of(ring, times, states))
    gauge = Gauge(frame, motion, largest_entries(states))
    gaps = gauge.recurrences(spline(end - period * np.arange(laps, -1, -1)))
    # Noise sets the least gap. Every multiple of the period has it, and so may a slow drift.
    limit = min(_AS_GOOD * gaps.min() + _VISIBLE, _MISFIT)
    for periods in 1 + np.flatnonzero(gaps <= limit)[:_MOST_MULTIPLES]:
        count = int(np.clip(np.count_nonzero(times > end - periods * period), COARSE, 4096))
        turn = spline(np.linspace(end - periods * period, end, count + 1))
        lap = Lap(gauge, turn, int(periods), (end / (periods * period)) % 1)
        cells = (lap.smallest_cell(each) for each in (_MISFIT, limit))
        for cell in dict.fromkeys(filter(None, cells)):
            with suppress(ConvergenceError):
                wave = lap.corrected(*cell, tolerance, float)
                settled = lap.distance_to(wave) <= limit
                if settled or (
                    lap.distance_to(wave) <= _MISFIT and gaps.min() > _LASTING * _VISIBLE
                ):
                    return minimal(wave, tolerance, cell=True)
    raise NoWaveError(
        "The end of the series is not locked to the drive, or the model has no such state. Check "
        "that the times and the parameters are those of the simulation, or run it for longer."
    )


def _misfit(cell: CellLike) -> str:
    if is_auto(cell):
        return "does not repeat itself, or only with a cell that is over the limit on variables."
    parts = "nodes" if cell is None else "cells"
    text = f"is no traveling wave: its {parts} do not repeat one profile with a common lag."
    return f"{text} {CELL_REMEDY}"
