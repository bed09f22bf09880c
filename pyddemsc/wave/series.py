"""From a user's time series to a corrected wave."""

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.errors import InputError, NoWaveError
from pyddemsc.model.ring import Ring
from pyddemsc.wave.correct import TOLERANCE, correct_rough, once_round
from pyddemsc.wave.fit import distance_to_wave, fit_series
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import principal_wavenumber

# Noise and the rest of a transient may make up this share of a series' variation.
_MISFIT = 0.3


@np.errstate(all="ignore")
def wave_from_series(
    ring: Ring, times: ArrayLike, states: ArrayLike, *, tolerance: float = TOLERANCE
) -> Wave:
    """Correct the wave that a time series of the ring ends on.

    Parameters
    ----------
    times
        Increasing times, which need not be even. A transient at the start is ignored.
    states
        Of shape (M, nodes, d). The end must cover somewhat more than one period.
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    if ring.axes > 1:
        raise InputError(
            "A series of a lattice is not read. Give one node's last period to correct_wave."
        )
    clock, series = checks.real_array(times, "times"), checks.real_array(states, "states")
    if series.ndim != 3 or series.shape[2] != ring.dimension or clock.shape != series.shape[:1]:
        raise InputError(
            f"states must have the shape (M, nodes, {ring.dimension}) and times the shape (M,), "
            f"not {series.shape} and {clock.shape}. read_series arranges a table that way."
        )
    if (np.diff(clock) < 0).any():
        raise InputError("times must increase. Sort the rows by time, and keep one run only.")
    # Solvers repeat a time at events and restarts.
    clock, first = np.unique(clock, return_index=True)
    if len(clock) < 8:
        raise InputError("A series needs at least 8 different times. Save more of the run.")
    fit = fit_series(ring, clock, series[first])
    if fit is None or fit.mismatch > _MISFIT:
        raise NoWaveError(
            "The end of the series is no traveling wave: its nodes do not repeat one profile with "
            "a common lag. Check the order of the columns, or run the simulation for longer."
        )
    wavenumber = principal_wavenumber(fit.wavenumber)
    if ring.kinks and series.shape[1] > 1:
        # The fit knows k only modulo 1, but the twist of the chain tells the density of kinks.
        column = ring.variables.index(ring.kinks[0])
        turns = round(np.diff(fit.samples[[0, -1], column]).item() / (2 * np.pi))
        twist = np.diff(series[-1, :, column]).mean() / (2 * np.pi)
        wavenumber += round(-twist / turns - wavenumber) if turns else 0
    wave = correct_rough(ring, fit.samples, fit.period, wavenumber, tolerance=tolerance)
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
