"""The models that ``find_wave`` cannot simply simulate, because a symmetry keeps them moving."""

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.finding.linear import from_linear_mode
from pyddemsc.finding.sliding import Chain, twisted_state
from pyddemsc.floquet.propagator import fastest_rate
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.positions import Spacing, combined, positions_of, translations, unanchored
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import is_conservative, preserves_volume
from pyddemsc.wave.equation import damped_mask
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.settle import time_scale
from pyddemsc.wave.simulate import integrate
from pyddemsc.wave.watch import OutOfBudget
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import principal_wavenumber


def mechanical_wave(
    ring: Ring,
    nodes: int,
    wavenumber: float | None,
    initial: Array | None,
    *,
    spacing: Spacing,
    amplitude: float | None,
    period: float | None,
    seed: int,
    effort: float,
    tolerance: float,
) -> Wave | None:
    """The wave, or None if the model is none of these. The arguments are those of ``find_wave``."""
    sized = (amplitude, period) != (None, None)
    if spacing is None and not sized and _undeclared_phases(ring):
        return None
    positions, spacings = positions_of(ring, spacing)
    step = combined(positions, spacings, ring.dimension)
    centre = np.zeros(ring.dimension)
    if initial is not None:
        centre = (initial - np.outer(range(nodes), step)).mean(axis=0)
    visited = centre[:, None] + np.linspace(0.02, 0.3, 9)
    damped = damped_mask(ring, positions).any()
    if sized:
        if not (damped and is_conservative(ring, visited, step)):
            raise InputError(
                "amplitude and period choose among the waves of a Hamiltonian or reversible ring. "
                "This model is neither, and fixes both itself. Leave them out: a guess of the "
                "period goes only with correct_wave, or with --profile."
            )
        if amplitude is not None and period is not None:
            raise InputError("The amplitude fixes the period. Give only one of them.")
        amplitude = None if amplitude is None else checks.positive_number(amplitude, "amplitude")
        period = None if period is None else checks.positive_number(period, "period")
        k = 1 / nodes if wavenumber is None else wavenumber
        return from_linear_mode(ring, k, centre, spacing, amplitude, period, tolerance)
    if damped and initial is None and preserves_volume(ring, visited, step):
        raise InputError(
            "The model preserves volume, as a Hamiltonian lattice does, so no wave attracts and "
            "those of one k form a family. Choose one with amplitude or period (--amplitude, "
            "--period)."
        )
    if ring.kinks and wavenumber is None:
        raise InputError(
            f"The equations tie the turns of {', '.join(ring.kinks)} together, so the wave depends "
            f"on the density of kinks. Give it as wavenumber (--k), such as 1/{nodes}."
        )
    if positions or ring.kinks:
        return Chain(ring, nodes, spacing, effort, tolerance).wave(wavenumber, initial, seed)
    if not ring.delays.any() and translations(ring, angles=True) == ((1.0,),):
        return _standing_twist(ring, nodes, wavenumber, initial)
    return None


def require_plain(ring: Ring) -> None:
    """Raise if the size alone does not decide which waves a model has."""
    checks.instance(ring, Ring, "Ring(...) or read_model")
    visited = np.linspace(0.02, 0.3, 9) * np.ones((ring.dimension, 1))
    hamiltonian = damped_mask(ring, ()).any() and preserves_volume(ring, visited)
    if ring.kinks or hamiltonian or (unanchored(ring) and not _undeclared_phases(ring)):
        raise InputError(
            "The model has positions, kinks or no damping, so its waves form a continuum. "
            + (
                "Use find_wave with a wavenumber, and with spacing or amplitude."
                if ring.axes == 1
                else "They are searched for on rings only. In positions, try correct_wave."
            )
        )


def _standing_twist(
    ring: Ring, nodes: int, wavenumber: float | None, initial: Array | None
) -> Wave | None:
    """The twisted state of phase oscillators, if it hardly turns and so has no useful period."""
    if wavenumber is None and initial is not None:
        wavenumber = _twist_reached(ring, initial)
        if wavenumber is None:
            return None
    wave = twisted_state(
        ring, principal_wavenumber(1 / nodes if wavenumber is None else wavenumber)
    )
    return wave if abs(wave.drift[ring.variables[0]]) <= 1e-9 * fastest_rate(wave) else None


def _twist_reached(ring: Ring, state: Array) -> float | None:
    """The k of the twisted state that the ring goes to from ``state``, if it goes to one."""
    times = np.array([0, 20 * len(state) ** 2 * time_scale(Frame(ring), state)])
    try:
        state = integrate(ring, state, times, 1e-8, 3e4).states[-1]
    except OutOfBudget:
        return None
    order = np.exp(1j * (state - np.roll(state, -1))).mean()
    turns = round(np.angle(order) * len(state) / (2 * np.pi))
    return turns / len(state) if abs(order) > 1 - 1e-4 else None


def _undeclared_phases(ring: Ring) -> bool:
    """Whether the positions are phases, about which the usual search gives the better advice."""
    moving = np.abs(np.reshape(translations(ring), (-1, ring.dimension))).sum(axis=0) > 0
    if not moving.any():
        return False
    system, parameters = system_of(ring), parameter_values(ring)
    generator = np.random.default_rng(0)
    states = generator.uniform(0.1, 1, (len(ring.terms), ring.dimension, 16))
    turned = states + 2 * np.pi * generator.integers(3, size=states.shape) * moving[:, None]
    read = moving[system.pattern[:, 2]].any()
    return bool(read) and np.allclose(system(turned, parameters), system(states, parameters))
