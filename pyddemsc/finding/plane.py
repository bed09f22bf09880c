"""Plane waves of a lattice are sought on a ring, since all nodes of one phase move together."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc.arrays import Array, Vector
from pyddemsc.errors import InputError
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.ray import Ray
from pyddemsc.model.ring import Ring
from pyddemsc.wave.simulate import checked_state
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, checked_vector, text_of, wavenumber_on


@dataclass(frozen=True)
class Plane:
    """The waves of a torus whose k is a multiple of ``direction``/``nodes``."""

    lattice: Ring
    direction: tuple[int, ...]
    nodes: int

    @classmethod
    def through(cls, lattice: Ring, shape: tuple[int, ...], crests: Array) -> "Plane":
        """The plane waves parallel to the one with so many crests along each side."""
        common = math.lcm(*shape)
        parts = [int(count) * common // side for count, side in zip(crests, shape, strict=True)]
        parts = parts if any(parts) else [1] + [0] * (len(shape) - 1)
        divisor = math.gcd(*parts) * (1 if next(filter(None, parts)) > 0 else -1)
        direction = tuple(part // divisor for part in parts)
        return cls(lattice, direction, math.gcd(*np.multiply(direction, shape).tolist()))

    @property
    def ring(self) -> Ring:
        return Ray(self.lattice, self.direction)

    def wavenumber(self, along: float) -> Vector:
        turns = round(along * self.nodes)
        return wavenumber_on(
            self.lattice, [float(Fraction(turns * p, self.nodes)) for p in self.direction]
        )

    def lifted(self, wave: Wave) -> Wave:
        return replace(wave, ring=self.lattice, wavenumber=self.wavenumber(wave.wavenumber))

    def folded(self, state: Array | None, nodes: int) -> Array | None:
        """A torus's state as that of a ring of ``nodes`` nodes, by the mean over equal phases."""
        if state is None:
            return None
        laps, places = np.divmod(
            np.tensordot(self.direction, np.indices(state.shape[:-1]), 1), nodes
        )
        angles, folded = angle_mask(self.lattice), []
        for node in range(nodes):
            group = state[places == node]
            # Whole turns count for kinks, so they are those of the site nearest to this node.
            nearest = group[np.argmin(np.abs(laps[places == node]))]
            turns = np.round((group - nearest) / (2 * np.pi)) * angles
            folded.append((group - 2 * np.pi * turns).mean(axis=0))
        return np.array(folded)


def checked_torus(
    lattice: Ring, nodes: Vector, initial: ArrayLike | None
) -> tuple[tuple[int, ...], Array | None]:
    """A user's shape and start."""
    if initial is None:
        return checked_shape(lattice, nodes), None
    state = checked_state(lattice, initial, nodes)
    return state.shape[:-1], state


def checked_crests(lattice: Ring, shape: tuple[int, ...], wavenumber: Vector) -> Array:
    """How many crests a user's k has along each side."""
    wavenumber = wavenumber_on(lattice, checked_vector(lattice, wavenumber, "wavenumber"))
    crests = np.multiply(wavenumber, shape)
    if np.abs(crests - np.round(crests)).max() > 1e-9:
        steps = ", ".join(f"1/{side}" for side in shape)
        raise InputError(
            f"A torus of shape {shape} holds only a k whose entries are multiples of {steps}, not "
            f"{text_of(wavenumber)}. Choose one of those, and reach others with continue_wave."
        )
    return np.round(crests).astype(int)
