"""From a user's time series to a corrected wave."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.errors import FarFromGuess, InputError, NoWaveError
from pyddemsc.model.cells import CellLike, base_of, chosen_cells, grouped, is_auto
from pyddemsc.model.labels import as_states
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.wave.correct import TOLERANCE, correct_rough, minimal
from pyddemsc.wave.failures import CELL_REMEDY
from pyddemsc.wave.fit import distance_to_wave, fit_cells, fit_series, with_density
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.reading import require_all_nodes, require_best_reading
from pyddemsc.wave.wave import Wave

# Noise and the rest of a transient may make up this share of a series' variation.
_MISFIT = 0.3
# A mismatch above the first, which changes by less than the second share in a period, is a pattern.
_VISIBLE, _LASTING = 0.01, 1e-3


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
        Increasing times, which need not be even. A transient at the start is ignored.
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


def _misfit(cell: CellLike) -> str:
    if is_auto(cell):
        return "does not repeat itself, or only with a cell that is over the limit on variables."
    parts = "nodes" if cell is None else "cells"
    text = f"is no traveling wave: its {parts} do not repeat one profile with a common lag."
    return f"{text} {CELL_REMEDY}"
