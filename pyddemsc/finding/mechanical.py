"""What the mechanics of a model decides before a search: its frame, and a free period."""

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.finding.linear import from_linear_mode
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.positions import Spacing, translations, unanchored
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import is_conservative, preserves_volume
from pyddemsc.wave.equation import damped_mask
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.wave import Wave

# An amplitude and a period, of which at most one is given.
Strength = tuple[float | None, float | None]


def frame_of(ring: Ring, spacing: Spacing) -> Frame:
    """The frame to search in. Phases that the user has not declared get none."""
    return Frame(ring) if spacing is None and _undeclared_phases(ring) else Frame.of(ring, spacing)


def is_free(frame: Frame, initial: Array | None, size: Strength) -> bool:
    """Whether the request is for one of a family in the period, where no wave attracts."""
    ring, step = frame.ring, frame.step
    visited = _centre(frame, initial)[:, None] + np.linspace(0.02, 0.3, 9)
    damped = damped_mask(ring, frame.positions).any()
    if size != (None, None):
        if not (damped and is_conservative(ring, visited, step)):
            raise InputError(
                "amplitude and period choose among the waves of a Hamiltonian or reversible ring. "
                "This model is neither, and fixes both itself. Leave them out: a guess of the "
                "period goes only with correct_wave, or with --profile."
            )
        if None not in size:
            raise InputError("The amplitude fixes the period. Give only one of them.")
        for value, name in zip(size, ("amplitude", "period"), strict=True):
            checks.positive_number(1 if value is None else value, name)
        return True
    undeclared = bool(unanchored(ring)) and not frame.positions
    free = bool(damped) and not undeclared and preserves_volume(ring, visited, step)
    if free and initial is None:
        raise InputError(
            "The model preserves volume, as a Hamiltonian lattice does, so no wave attracts and "
            "those of one k form a family. Choose one with amplitude or period (--amplitude, "
            "--period)."
        )
    return free


def free_wave(
    frame: Frame, wavenumber: float, initial: Array | None, size: Strength, tolerance: float
) -> Wave:
    """The wave of this size that grows from a linear mode about the mean of ``initial``."""
    centre = _centre(frame, initial)
    return from_linear_mode(frame.ring, wavenumber, centre, frame.spacing, *size, tolerance)


def _centre(frame: Frame, initial: Array | None) -> Array:
    return np.zeros(frame.ring.dimension) if initial is None else frame.mean_of(initial)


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
    return bool(read) and np.allclose(
        system(turned, parameters, 1.0), system(states, parameters, 1.0)
    )
