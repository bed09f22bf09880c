"""A piecewise polynomial over one period."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from pyddemsc.arrays import Array
from pyddemsc.bvp.mesh import Mesh, lobatto
from pyddemsc.model.units import NEGLIGIBLE
from pyddemsc.rounding import TINY


@cache
def _to_powers(degree: int) -> Array:
    """The matrix from Legendre coefficients to those of the powers."""
    rows = [legendre.leg2poly(row) for row in np.eye(degree + 1)]
    return np.array([np.pad(row, (0, degree + 1 - len(row))) for row in rows])


@cache
def _to_slopes(degree: int) -> Array:
    """From the values on an interval of width 1 to the slopes at all its nodes but the last."""
    nodes, to_legendre = lobatto(degree)
    return 2 * (legendre.legvander(nodes[:-1], degree - 1) @ legendre.legder(to_legendre)).T


def _horner(powers: Array, where: Array, local: Array) -> Array:
    result = powers[-1].take(where, axis=1)
    for row in powers[-2::-1]:
        result *= local
        result += row.take(where, axis=1)
    return result


@dataclass(frozen=True, eq=False)
class Profile:
    """The function ``periodic(s) + drift * s`` of scaled time s = t/T.

    Attributes
    ----------
    periodic
        Values of the periodic part at the mesh's nodes, of shape (components, nodes).
    drift
        Growth of each component over one period: a multiple of 2 pi for angles, else 0.
    """

    mesh: Mesh
    periodic: Array
    drift: Array

    @classmethod
    def sampled(cls, mesh: Mesh, function: Callable[[Array], Array], drift: Array) -> "Profile":
        return cls(mesh, function(mesh.nodes) - drift[:, None] * mesh.nodes, drift)

    @classmethod
    def without_drift(cls, mesh: Mesh, values: Array) -> "Profile":
        return cls(mesh, values, np.zeros(len(values)))

    @property
    def values(self) -> Array:
        return self.periodic + self.drift[:, None] * self.mesh.nodes

    @property
    def mean(self) -> Array:
        """Of the periodic part."""
        return self.periodic @ self.mesh.weights

    def __call__(self, times: Array) -> Array:
        """Values at scaled times, with the components along a new first axis."""
        return _horner(self._powers, *self.mesh.locate(times)) + np.multiply.outer(
            self.drift, times
        )

    def slope(self, times: Array) -> Array:
        """Derivatives by scaled time, at a vector of scaled times."""
        factors = np.multiply.outer(np.arange(1, self.mesh.degree + 1), 2 / self.mesh.widths)
        powers = self._powers[1:] * factors[:, None]
        return _horner(powers, *self.mesh.locate(times)) + self.drift[:, None]

    @property
    def slopes(self) -> Array:
        """Those at the nodes, each on the interval that it begins."""
        values = self.periodic.take(self.mesh.columns, axis=1)
        rises = (values - values[..., :1]) @ _to_slopes(self.mesh.degree)
        return (rises / self.mesh.widths[:, None]).reshape(len(values), -1) + self.drift[:, None]

    @cached_property
    def _powers(self) -> Array:
        """Each interval's polynomial on [-1, 1], of shape (powers, components, intervals)."""
        values, degree = self.periodic.take(self.mesh.columns, axis=1), self.mesh.degree
        # In two steps, since the second magnifies only the small high coefficients.
        powers = (values - values[..., :1]) @ lobatto(degree)[1].T @ _to_powers(degree)
        powers[..., 0] += values[..., 0]
        return np.ascontiguousarray(powers.transpose(2, 0, 1))

    def on(self, mesh: Mesh) -> "Profile":
        return self if mesh is self.mesh else Profile.sampled(mesh, self, self.drift)

    def part(self, start: int, stop: int) -> "Profile":
        if (start, stop) == (0, len(self.drift)):
            return self
        return Profile(self.mesh, self.periodic[start:stop], self.drift[start:stop])

    def joined(self, *values: Array) -> "Profile":
        """The profile with more components, given at the nodes."""
        periodic = np.vstack([self.periodic, *values])
        return Profile(
            self.mesh, periodic, np.pad(self.drift, (0, len(periodic) - len(self.drift)))
        )

    @cached_property
    def sizes(self) -> Array:
        """The range of each component, or a part of its magnitude if it hardly moves."""
        return np.maximum(np.ptp(self.values, axis=1), 1e-3 * np.abs(self.values).max(axis=1))

    @cached_property
    def turns(self) -> float:
        """How often a sine would turn in a period to be as steep. It is at least 1."""
        parts = self.slopes - self.drift[:, None], self.periodic - self.mean[:, None]
        slopes, swings = np.square(parts) @ self.mesh.weights @ self.scales() ** -2
        return max(np.sqrt(slopes / (swings + TINY)) / (2 * np.pi), 1.0)

    def scales(self) -> Array:
        """The sizes, never zero. ``Problem.scales`` also allows for very unlike units."""
        return np.maximum(self.sizes, NEGLIGIBLE * self.sizes.max() or 1.0)

    def errors(self, scales: Array) -> Array:
        """For each interval, the size of the highest Legendre terms relative to ``scales``."""
        if self.mesh.is_constant:
            return np.zeros(1)
        top = lobatto(self.mesh.degree)[1][-2:]
        tail = np.abs(self.periodic[:, self.mesh.columns] @ top.T) / scales[:, None, None]
        # The last term alone vanishes on an interval about which the function is odd.
        return np.maximum(tail[..., 1], tail[..., 0] / 20).max(axis=0)
