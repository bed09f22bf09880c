"""Twisted states of phases that stand still, and so have no period of their own."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from pyddemsc.arrays import Array, number_of
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.cells import grouped, sides_of
from pyddemsc.model.numeric import angle_mask, fastest_rate_at
from pyddemsc.model.positions import leader_of, phase_of, whole_turns
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights
from pyddemsc.wave.equilibrium import uniform_state
from pyddemsc.wave.fit import features
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import principal_wavenumber

# Relative to the fastest rate, a frequency below this is 0.
_STANDING = 1e-9
# States that differ by less than this, in angles or relative to their size, are the same.
_SAME = 1e-4
_SCATTERED = 16


def twisted_states(
    ring: Ring, wavenumber: float, guesses: Iterable[Array], conserved: Weights = ()
) -> Iterator[Wave]:
    """The different standing states with this k that lie near the ``guesses`` of one node."""
    if (phase := phase_of(ring)) is None:
        return
    twist = -2 * np.pi * wavenumber * whole_turns(phase) / sides_of(ring)[0]
    frame = Frame(ring, (phase,), (twist,))
    leader = leader_of(phase)
    known: list[Array] = []
    for guess in guesses:
        with suppress(ConvergenceError):
            uniform = uniform_state(frame, guess, conserved)
            state = uniform.profile.mean - uniform.profile.mean[leader] * np.array(phase)
            rate = _rate(uniform)
            if abs(uniform.drifts[0]) <= _STANDING * rate and not any(
                _same(ring, state, other) for other in known
            ):
                known.append(state)
                yield _in_rotating_frame(uniform, wavenumber, 2 / rate, conserved)


def twisted_state_at(ring: Ring, state: Array, conserved: Weights = ()) -> Wave | None:
    """The twisted state that a ring at rest in ``state`` (nodes, d) is in, if it is in one."""
    if ring.axes > 1 or (phase := phase_of(ring)) is None:
        return None
    leader, nodes = state[:, leader_of(phase)], len(state)
    lag = np.angle(np.exp(1j * (leader - np.roll(leader, -1))).mean()) / (2 * np.pi)
    wavenumber = principal_wavenumber(round(lag * nodes / whole_turns(phase)) / nodes)
    for wave in twisted_states(ring, wavenumber, state[:1], conserved):
        if _same(ring, grouped(ring, wave.state(nodes * number_of(wave.cell))), state):
            return wave
    return None


def _same(ring: Ring, first: Array, second: Array) -> bool:
    seen, other = features(ring, first), features(ring, second)
    return bool((np.abs(seen - other) <= _SAME * np.maximum(np.abs(seen), 1)).all())


def _rate(uniform: Wave) -> float:
    """The model's fastest rate over all phases, since at the state itself it may vanish."""
    ring, terms = uniform.ring, uniform.neighbours(np.zeros(1))
    turns = np.random.default_rng(0).uniform(0, 2 * np.pi, (*terms.shape[:2], _SCATTERED))
    scattered = terms + turns * angle_mask(ring)[:, None]
    return float(np.nanmax([fastest_rate_at(ring, terms), fastest_rate_at(ring, scattered)])) or 1.0


def _in_rotating_frame(uniform: Wave, wavenumber: float, period: float, conserved: Weights) -> Wave:
    """The state, seen from a frame that turns so fast that it has this period.

    The exponents are those of the state itself, as far as their imaginary parts fit below pi/T.
    """
    ring, (phase,) = uniform.ring, uniform.positions
    turn = 2 * np.pi * whole_turns(phase)
    mesh = Mesh.uniform(int(np.ceil(1 / widest_interval(wavenumber))))
    profile = Profile(
        mesh, np.outer(uniform.profile.mean, np.ones(mesh.size)), turn * np.array(phase)
    )
    return Wave(
        ring,
        profile,
        period,
        wavenumber,
        conserved,
        route="rotating frame",
        positions=(phase,),
        spacings=(0.0,),
        drifts=(uniform.drifts[0] - turn / period,),
    )
