"""From a simulation, ours or the user's, to a corrected wave."""

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.errors import InputError, NoWaveError
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import conserved_weights
from pyddemsc.progress import Progress
from pyddemsc.wave.correct import TOLERANCE, correct_wave, once_round
from pyddemsc.wave.fit import fit_series
from pyddemsc.wave.settle import SAMPLES, settle
from pyddemsc.wave.simulate import checked_state
from pyddemsc.wave.starts import starts
from pyddemsc.wave.wave import Wave, principal_wavenumber


def find_wave(
    ring: Ring,
    nodes: int | None = None,
    *,
    initial: ArrayLike | None = None,
    wavenumber: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
    tolerance: float = TOLERANCE,
    progress: bool = False,
) -> Wave:
    """Simulate a ring until it settles on a traveling wave, and correct that wave.

    Parameters
    ----------
    nodes
        The size of the ring. It may be left out with ``initial``, and for a torus.
    initial
        The state to start from, of shape (nodes, d). Without it several seeded starts are tried,
        and synchrony is returned only if none of them gives a traveling wave.
    wavenumber
        Look for the wave with this k, a multiple of 1/nodes, and accept no other.
    effort
        Multiplies the work that is spent before giving up.
    tolerance
        The profile's relative error.

    Raises
    ------
    NoWaveError
        If the ring dies out, blows up or does not settle.
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    effort, tolerance = checks.positive_number(effort, "effort"), checks.tolerance(tolerance)
    state = None if initial is None else checked_state(ring, initial, nodes)
    nodes = len(state) if state is not None else ring.nodes if nodes is None else nodes
    if nodes is None:
        raise InputError("Give the size of the ring as nodes=, or a state as initial=.")
    checks.require_storable(5 * SAMPLES * checks.ring_size(nodes) * ring.dimension)
    if wavenumber is not None:
        wavenumber = _fitting_wavenumber(wavenumber, nodes)
    if state is None and conserved_weights(
        ring, np.linspace(0.1, 1, 9) * np.ones((ring.dimension, 1))
    ):
        raise InputError(
            "The model conserves a sum over its nodes, and the wave depends on its value. "
            "Give an initial state that has the value you want."
        )

    candidates = starts(ring, nodes, wavenumber, seed) if state is None else iter([state])
    budget = effort * (1.5e5 if state is None else 1.5e6)
    failures, synchrony = [], None
    with Progress("Simulating", progress, unit="start") as bar:
        for start in candidates:
            bar.advance()
            try:
                wave = settle(ring, start, budget, tolerance)
            except NoWaveError as error:
                failures.append(str(error))
                continue
            if wavenumber is not None and abs(wave.wavenumber - wavenumber) > 1e-9:
                failures.append(
                    f"The ring settles on k = {wave.fraction}, not on k = {wavenumber:.6g}, which "
                    "may be unstable here. Use correct_wave, continue_wave or continue_from_hopf."
                )
            elif wave.wavenumber or wavenumber == 0 or nodes == 1:
                return wave
            else:
                synchrony = wave
    if synchrony is not None:
        return synchrony
    if state is not None:
        raise NoWaveError(failures[0])
    raise NoWaveError(
        f"None of {len(failures)} starts gave the wave. From the first: {failures[0]}"
    )


def _fitting_wavenumber(wavenumber: float, nodes: int) -> float:
    turns = checks.real_number(wavenumber, "wavenumber") * nodes
    if abs(turns - round(turns)) > 1e-9:
        raise InputError(
            f"A ring of {nodes} nodes holds only multiples of k = 1/{nodes}, not {wavenumber:.6g}. "
            "Choose one of those, and reach other values with continue_wave."
        )
    return principal_wavenumber(round(turns) / nodes)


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
    if fit is None or fit.mismatch > 0.3:
        raise NoWaveError(
            "The end of the series is no traveling wave: its nodes do not repeat one profile with "
            "a common lag. Check the order of the columns, or run the simulation for longer."
        )
    wave = correct_wave(ring, fit.samples, fit.period, fit.wavenumber, tolerance=tolerance)
    if abs(wave.period / fit.period - 1) > 0.1:
        raise NoWaveError(
            f"The series has the period {fit.period:.6g}, but the model's nearest wave has "
            f"{wave.period:.6g}. Check that the parameters and units are those of the simulation."
        )
    return once_round(wave, tolerance)
