"""Plane waves of a lattice are sought on a ring, since all nodes of one phase move together."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array, Vector, VectorLike, number_of
from pyddemsc.errors import NoWaveError
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.ring import Ring
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import wavenumber_on


@dataclass(frozen=True)
class PlaneWaves:
    """The waves of a torus whose k is a multiple of ``direction``/``nodes``, in ``frame``."""

    frame: Frame
    direction: tuple[int, ...]
    nodes: int

    @classmethod
    def through(cls, frame: Frame, shape: tuple[int, ...], crests: Array) -> "PlaneWaves":
        """The plane waves parallel to the one with so many crests along each side."""
        common = math.lcm(*shape)
        parts = [int(count) * common // side for count, side in zip(crests, shape, strict=True)]
        parts = parts if any(parts) else [1] + [0] * (len(shape) - 1)
        divisor = math.gcd(*parts) * (1 if next(filter(None, parts)) > 0 else -1)
        direction = tuple(part // divisor for part in parts)
        return cls(frame, direction, math.gcd(*np.multiply(direction, shape).tolist()))

    @property
    def lattice(self) -> Ring:
        return self.frame.ring

    @cached_property
    def ray(self) -> Frame:
        """The ring that the search runs on."""
        return self.frame.on_ray(self.direction)

    def wavenumber(self, along: Vector) -> Vector:
        turns = round(number_of(along) * self.nodes)
        return wavenumber_on(
            self.lattice, [float(Fraction(turns * p, self.nodes)) for p in self.direction]
        )

    def lifted(self, wave: Wave) -> Wave:
        # A common phase comes after the frame's positions, and has no spacing.
        table = np.zeros((self.lattice.axes, len(wave.positions)))
        table[:, : len(self.frame.positions)] = np.reshape(self.frame.spacings, (len(table), -1))
        wavenumber, spacings = (
            self.wavenumber(wave.wavenumber),
            tuple(table.ravel().tolist()),
        )
        return replace(wave, ring=self.lattice, wavenumber=wavenumber, spacings=spacings)

    def folded(self, state: Array | None, nodes: int) -> Array | None:
        """A torus's state as that of a ring of ``nodes`` nodes, by the mean over equal phases."""
        if state is None:
            return None
        state = state - self.frame.even(state.shape[:-1])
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


def plane_wave(
    frame: Frame,
    shape: tuple[int, ...],
    state: Array | None,
    wavenumber: VectorLike | None,
    on_ring: Callable[[Frame, int, Array | None, float | None], Wave],
) -> Wave:
    """A torus's wave, from a search ``on_ring`` that takes a frame, a size, a start and a k."""
    crests = np.round(np.multiply(0 if wavenumber is None else wavenumber, shape))
    plane = PlaneWaves.through(frame, shape, crests)
    along = (crests / shape) @ plane.direction / np.sum(np.square(plane.direction))
    turns = 1 if wavenumber is None else round(along * plane.nodes)
    size = plane.nodes // math.gcd(turns, plane.nodes)
    wanted = None if wavenumber is None else wavenumber_on(plane.ray.ring, turns / plane.nodes)
    try:
        return plane.lifted(on_ring(plane.ray, size, plane.folded(state, size), wanted))
    except NoWaveError as error:
        raise NoWaveError(f"Here k stands for k times {plane.direction}. {error}") from None
