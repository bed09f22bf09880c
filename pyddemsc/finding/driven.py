"""One node, driven by its own last cycle in place of its neighbours.

This imposes k, so the phases cannot drift apart as they do on a ring. And unlike a continuation,
it steps over the canards at which a burst gains or loses a spike.
"""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import LSODA
from scipy.interpolate import CubicSpline

from pyddemsc.arrays import Array, number_of
from pyddemsc.finding.cycle import closed_loop, slowest_variable, swings_of
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.wave.wave import Wave

_LAPS = 25
_MOST_STEPS = 50_000


def driven_laps(start: Wave) -> Iterator[tuple[int, Wave | None]]:
    """The evaluations of each lap, and a guess of the wave once a lap nearly repeats the last."""
    mesh, scales = start.profile.mesh, start.scales
    values, variable = start.profile.values.T, slowest_variable(start.samples(4096))
    level = (values[:, variable].min() + values[:, variable].max()) / 2
    above = values[:, variable] > level
    # Laps are cut where the node is calmest, which in a burster is between two bursts.
    places = np.flatnonzero(above != np.roll(above, -1))
    speeds = np.abs(start.velocity(mesh.nodes[places]).T / scales).max(axis=1)
    place = places[np.argmin(speeds)]
    section = variable, level, -1.0 if above[place] else 1.0, max(swings_of(values[:, variable]), 1)

    wave, time, allowed = start, mesh.nodes[place] * start.period, 3e-3
    state, swings = wave(time), [np.max(np.ptp(values, axis=0) / scales)]
    for _ in range(_LAPS):
        times, states, evaluations = _lap(wave, time, state, *section)
        if not len(times):
            return
        before, wave, time = (
            wave.period,
            closed_loop(wave.ring, times, states, number_of(wave.wavenumber)),
            0.0,
        )
        state = states[-1]
        miss = max(abs(wave.period / before - 1), np.abs((states[-1] - states[0]) / scales).max())
        yield evaluations, wave if miss < allowed else None
        allowed = miss / 3 if miss < allowed else allowed
        swings.append(np.max(np.ptp(wave.profile.values, axis=1) / scales))
        if _dies_out(np.array(swings)):
            return


def _dies_out(swings: Array) -> bool:
    """Whether the swing has halved, and the share that it loses in a lap falls slower than it does.

    On the way to a wave, that share would reach 0 before the swing.
    """
    losses = (1 - swings[1:] / swings[:-1])[-3:]
    if len(losses) < 3 or swings[-1] > swings[0] / 2 or losses.min() <= 0:
        return False
    return bool(losses.min() / losses.max() > swings[-1] / swings[-3])


def _lap(
    wave: Wave, start: float, first: Array, variable: int, level: float, side: float, swings: int
) -> tuple[Array, Array, int]:
    """The node's motion from ``first``, at the time ``start`` of ``wave``, back to the section."""
    system, parameters = system_of(wave.ring), parameter_values(wave.ring)
    mesh = wave.profile.mesh.divided(2)
    nodes = np.append(mesh.nodes, 1.0)
    # Far quicker to evaluate at one time than the profile is.
    values = wave.profile(nodes % 1).T
    profile = CubicSpline(nodes, values, bc_type="periodic")
    phases = start / wave.period - wave.lags

    def velocity(time: float, state: Array) -> Array:
        terms = profile((phases + time / wave.period) % 1, extrapolate=False)
        terms[0] = state
        return system(terms, parameters)

    errors = 1e-9 * wave.scales
    solver = LSODA(velocity, 0.0, first, 4 * wave.period, rtol=1e-8, atol=errors)
    times, states = [0.0], [first]
    # Ripples about the level do not count: the variable must first have been well short of it.
    margin, armed = 0.15 * np.ptp(wave.profile.values[variable]), False
    while solver.status == "running" and len(times) < _MOST_STEPS and solver.step() is None:
        old, new = (side * (each[variable] - level) for each in (states[-1], solver.y))
        if armed and old < 0 <= new:
            armed, swings = False, swings - 1
        armed |= new < -margin
        if not swings:
            end = times[-1] + (solver.t - times[-1]) * old / (old - new)
            last = solver.dense_output()(end)
            return np.array([*times, end]), np.array([*states, last]), int(solver.nfev)
        times.append(solver.t)
        states.append(solver.y.copy())
    return np.empty(0), np.empty(0), int(solver.nfev)
