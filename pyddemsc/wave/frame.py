"""How the nodes of a ring lie along it, and how they may move on together."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array, Vector, VectorLike
from pyddemsc.model.cells import Sides, base_of, in_cells
from pyddemsc.model.numeric import kink_mask
from pyddemsc.model.places import densities, evenly, on_torus, seams
from pyddemsc.model.positions import Spacing, by_axis, combined, positions_of, spacing_by_name
from pyddemsc.model.ray import Ray
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights
from pyddemsc.wave.wavenumber import vector_of


@dataclass(frozen=True)
class Frame:
    """A model with the spacing of its positions and the twist of its kinks.

    Attributes
    ----------
    twist
        What the kinks gain from one node to the next, on average, along each axis.
    """

    ring: Ring
    positions: Weights = ()
    spacings: tuple[float, ...] = ()
    twist: Vector = 0.0

    @classmethod
    def of(cls, ring: Ring, spacing: Spacing) -> "Frame":
        """The frame of a user's spacing. With a drive k does not tell that of kinks, so it may."""
        kinks = base_of(ring).kinks
        if not (ring.drive and kinks) or spacing is None:
            return cls(ring, *positions_of(ring, spacing))
        named = dict(spacing) if isinstance(spacing, Mapping) else {kinks[0]: spacing}
        twists = [by_axis(ring, named.pop(name)) for name in kinks if name in named] or [[0.0]]
        return cls(ring, *positions_of(ring, named or None), vector_of(twists[0]))

    @property
    def spacing(self) -> Spacing:
        """The spacings as a user would give them."""
        twists = dict.fromkeys(base_of(self.ring).kinks[:1] if self.ring.drive else (), self.twist)
        return spacing_by_name(self.ring, self.positions, self.spacings) | twists or None

    @cached_property
    def directions(self) -> Array:
        """The positions, of shape (positions, d)."""
        return np.reshape(self.positions, (-1, self.ring.dimension))

    @cached_property
    def step(self) -> Array:
        """What the state gains from one node to the next, on average."""
        kinks = kink_mask(self.ring)
        spacing = combined(self.positions, self.spacings, self.ring.dimension)
        return spacing + np.multiply.outer(self.twist, kinks)

    def even(self, shape: Sides) -> Array:
        """The evenly spaced state (*shape, d) that starts at 0."""
        return evenly(self.ring, shape, self.step)

    def mean_of(self, state: Array) -> Array:
        """The mean node of a ring's state, without the even spacing."""
        return (state - self.even(state.shape[:-1])).reshape(-1, self.ring.dimension).mean(axis=0)

    def on_ray(self, direction: tuple[int, ...]) -> "Frame":
        """The frame of a lattice's plane waves along ``direction``, in displacements."""
        ray = Ray(self.ring, direction, self.step)
        return Frame(ray, self.positions, (0.0,) * len(self.positions))

    def in_cells(self, sides: Sides) -> "Frame":
        """The frame of the user's nodes, for the ring of their cells."""
        positions = tuple(row * math.prod(sides) for row in self.positions)
        return replace(self, ring=in_cells(self.ring, sides), positions=positions)

    @property
    def of_nodes(self) -> "Frame":
        """The inverse of ``in_cells``."""
        own = base_of(self.ring)
        positions = tuple(row[: own.dimension] for row in self.positions)
        return replace(self, ring=own, positions=positions)

    def twisted(self, wavenumber: VectorLike | None) -> list["Frame"]:
        """The frames in which a wave may have this k. Kinks have one for each way of turning."""
        if wavenumber is None or not (self.ring.kinks and np.any(wavenumber)):
            return [self]
        twist = -2 * np.pi * densities(self.ring, wavenumber)
        return [replace(self, twist=vector_of(twist * turns)) for turns in (1, -1)]

    def terms(self, state: Array) -> Array:
        """The terms (terms, d, nodes) of a ring's state that has been the same for all time."""
        return on_torus(self.ring, state) + seams(self.ring, state.shape[:-1], self.step)

    def comoving(self, times: Array, states: Array) -> Array:
        """A series (M, *shape, d) without the positions' spacing and drift."""
        if not self.positions:
            return states
        states = states - replace(self, twist=0.0).even(states.shape[1:-1])
        return without_drift(times, states, self.along)

    @property
    def along(self) -> Array:
        """The projection of a node's state onto the positions."""
        return np.linalg.pinv(self.directions) @ self.directions


def without_drift(times: Array, states: Array, along: Array) -> Array:
    """A series (M, *shape, d) seen from its centre's mean motion, in the projection ``along``."""
    shape, states = states.shape, states.reshape(len(times), -1, len(along))
    late = times >= min(times[0] + np.ptp(times) / 2, times[-4])
    # A taper keeps the swing of the centre out of its mean rate.
    middles = (times[late][1:] + times[late][:-1]) / 2
    taper = np.sin(np.pi * (times[-1] - middles) / np.ptp(times[late])) ** 4
    rate = taper @ np.diff(states[late].mean(axis=1), axis=0) / (taper @ np.diff(times[late]))
    centres = states[-1].mean(axis=0) + np.outer(times - times[-1], rate)
    return (states - (centres @ along)[:, None]).reshape(shape)
