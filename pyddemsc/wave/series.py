"""From a user's time series to a corrected wave."""

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.errors import InputError, NoWaveError
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.wave.correct import TOLERANCE, correct_rough, once_round
from pyddemsc.wave.fit import distance_to_wave, fit_series, with_density
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.wave import Wave

# Noise and the rest of a transient may make up this share of a series' variation.
_MISFIT = 0.3


@np.errstate(all="ignore")
def wave_from_series(
    ring: Ring,
    times: ArrayLike,
    states: ArrayLike,
    *,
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
    spacing
        For a ring in positions, the mean of x[1] - x.
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    clock, series = checks.real_array(times, "times"), checks.real_array(states, "states")
    if series.shape[1 + ring.axes :] != (ring.dimension,) or clock.shape != series.shape[:1]:
        sides = "nodes" if ring.axes == 1 else f"{ring.axes} sides"
        raise InputError(
            f"states must have the shape (M, {sides}, {ring.dimension}) and times the shape (M,), "
            f"not {series.shape} and {clock.shape}. read_series arranges a table that way."
        )
    if (np.diff(clock) < 0).any():
        raise InputError("times must increase. Sort the rows by time, and keep one run only.")
    # Solvers repeat a time at events and restarts.
    clock, first = np.unique(clock, return_index=True)
    if len(clock) < 8:
        raise InputError("A series needs at least 8 different times. Save more of the run.")
    series, angles = series[first], angle_mask(ring)
    series[..., angles] = np.unwrap(series[..., angles], axis=0)
    frame = Frame.of(ring, spacing)
    fit = fit_series(frame, clock, frame.comoving(clock, series))
    if fit is None or fit.mismatch > _MISFIT:
        raise NoWaveError(
            "The end of the series is no traveling wave: its nodes do not repeat one profile with "
            "a common lag. Check the order of the columns, or run the simulation for longer."
        )
    if ring.kinks:
        last = series[-1, ..., ring.variables.index(ring.kinks[0])]
        gaps = [np.diff(last, axis=axis) for axis in range(ring.axes)]
        fit = with_density(ring, fit, np.array([gap.sum() / max(gap.size, 1) for gap in gaps]))
    wave = correct_rough(
        ring, fit.samples, fit.period, fit.wavenumber, spacing=spacing, tolerance=tolerance
    )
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
    return once_round(wave, tolerance)
