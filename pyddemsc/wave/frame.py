"""How the nodes of a ring lie along it, and how they may move on together."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.model.numeric import system_of
from pyddemsc.model.positions import Spacing, combined, leading_names, positions_of
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights
from pyddemsc.model.terms import on_torus


@dataclass(frozen=True)
class Frame:
    """A model with the spacing of its positions and the twist of its kinks.

    Attributes
    ----------
    twist
        What the kinks gain from one node to the next, on average.
    """

    ring: Ring
    positions: Weights = ()
    spacings: tuple[float, ...] = ()
    twist: float = 0.0

    @classmethod
    def of(cls, ring: Ring, spacing: Spacing) -> "Frame":
        """The frame of a user's spacing."""
        return cls(ring, *positions_of(ring, spacing))

    @property
    def spacing(self) -> Spacing:
        """The spacings as a user would give them."""
        names = leading_names(self.ring, self.positions)
        return dict(zip(names, self.spacings, strict=True)) or None

    @cached_property
    def directions(self) -> Array:
        """The positions, of shape (positions, d)."""
        return np.reshape(self.positions, (-1, self.ring.dimension))

    @cached_property
    def step(self) -> Array:
        """What the state gains from one node to the next, on average."""
        kinks = np.isin(self.ring.variables, self.ring.kinks)
        return combined(self.positions, self.spacings, self.ring.dimension) + self.twist * kinks

    def twisted(self, wavenumber: float | None) -> list["Frame"]:
        """The frames in which a wave may have this k. Kinks have one for each way of turning."""
        if not (self.ring.kinks and wavenumber):
            return [self]
        return [replace(self, twist=-2 * np.pi * wavenumber * turns) for turns in (1, -1)]

    def uniform_terms(self, state: Array, drifts: Array) -> Array:
        """The terms (terms, d) of evenly spaced nodes in ``state``, whose positions drift."""
        ahead = np.outer(system_of(self.ring).offsets[:, 0], self.step)
        return state + ahead - np.outer(self.ring.delays, drifts @ self.directions)

    def terms(self, state: Array) -> Array:
        """The terms (terms, d, nodes) of a ring's state that has been the same for all time."""
        return on_torus(self.ring.terms, state, self.step)

    def comoving(self, times: Array, states: Array) -> Array:
        """A series (M, *shape, d) without the positions' spacing and drift."""
        if not self.positions:
            return states
        spacing = np.array(self.spacings) @ self.directions
        states = states - np.multiply.outer(np.indices(states.shape[1:-1])[0], spacing)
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
