"""A periodic mesh of [0, 1] that carries one polynomial on each interval."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from pyddemsc import limits
from pyddemsc.arrays import Array

DEGREE = 10


@cache
def lobatto(degree: int) -> tuple[Array, Array]:
    """Gauss-Lobatto nodes of [-1, 1], and the matrix from values there to Legendre coefficients."""
    inner = legendre.Legendre.basis(degree).deriv().roots().real
    nodes = np.concatenate([[-1.0], (inner - inner[::-1]) / 2, [1.0]])
    return nodes, np.linalg.inv(legendre.legvander(nodes, degree))


@cache
def _slopes_at_nodes(degree: int) -> Array:
    nodes, to_legendre = lobatto(degree)
    return legendre.legvander(nodes, degree - 1) @ legendre.legder(to_legendre)


@cache
def _gauss(degree: int) -> Array:
    return legendre.leggauss(degree)[0]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Intervals of scaled time t/T. Values live on Gauss-Lobatto nodes, without the end t = T."""

    edges: Array
    degree: int = DEGREE

    @classmethod
    def uniform(cls, intervals: int) -> "Mesh":
        require_intervals(intervals)
        return cls(np.linspace(0, 1, intervals + 1))

    @property
    def intervals(self) -> int:
        return len(self.edges) - 1

    @property
    def size(self) -> int:
        return self.intervals * self.degree

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def nodes(self) -> Array:
        return self._spread(lobatto(self.degree)[0][:-1])

    @cached_property
    def collocation_points(self) -> Array:
        return self._spread(_gauss(self.degree))

    @cached_property
    def columns(self) -> Array:
        """For each interval, the indices of its ``degree + 1`` nodes."""
        first = self.degree * np.arange(self.intervals)
        return (first[:, None] + np.arange(self.degree + 1)) % self.size

    @cached_property
    def weights(self) -> Array:
        """Quadrature weights of the nodes."""
        local = self.widths[:, None] * lobatto(self.degree)[1][0]
        return np.bincount(self.columns.ravel(), local.ravel())

    def _spread(self, local: Array) -> Array:
        return (self.edges[:-1, None] + self.widths[:, None] * (local + 1) / 2).ravel()

    def stencil(self, times: Array, *, slope: bool = False) -> tuple[Array, Array]:
        """Node indices and weights that give the value, or the slope, at each scaled time."""
        times = times - np.floor(times)
        where = np.minimum(np.searchsorted(self.edges, times, "right"), self.intervals) - 1
        local = 2 * (times - self.edges[where]) / self.widths[where] - 1
        nodes, to_legendre = lobatto(self.degree)
        gaps = local[..., None] - nodes
        # On a node, a tiny gap makes the barycentric formula pick that node's value.
        gaps += 1e-150
        weights = np.divide(to_legendre[-1], gaps, out=gaps)
        weights /= np.einsum("...j->...", weights)[..., None]
        if slope:
            weights = weights @ _slopes_at_nodes(self.degree) * (2 / self.widths[where])[..., None]
        return self.columns.take(where, axis=0), weights

    def divided(self, parts: Array | int) -> "Mesh":
        """The mesh with each interval cut into ``parts`` equal ones."""
        counts = np.concatenate([[0], np.cumsum(np.broadcast_to(parts, self.intervals))])
        require_intervals(counts[-1])
        return Mesh(np.interp(np.arange(counts[-1] + 1), counts, self.edges), self.degree)

    @cached_property
    def halved(self) -> "Mesh":
        return self.divided(2)

    def narrowed(self, widest: float) -> "Mesh":
        """The mesh with no interval wider than ``widest``."""
        return self.divided(np.ceil(self.widths / widest - 1e-9).astype(int))

    def equidistributed(self, errors: Array, tolerance: float, widest: float) -> "Mesh":
        """A mesh on which each interval's error should be somewhat below ``tolerance``."""
        growth = np.clip((10 * errors / tolerance) ** (1 / self.degree), 0.6, 4)
        density = np.maximum(growth / self.widths, 1 / widest)
        # A steep front must not move into a wide neighbour on the next continuation step.
        for _ in range(3):
            density = np.maximum(density, np.maximum(np.roll(density, 1), np.roll(density, -1)) / 2)
        counts = np.concatenate([[0], np.cumsum(density * self.widths)])
        intervals = int(np.ceil(counts[-1] - 1e-9))
        require_intervals(intervals)
        levels = np.linspace(0, counts[-1], intervals + 1)
        return Mesh(np.interp(levels, counts, self.edges), self.degree)


def require_intervals(intervals: int) -> None:
    limits.require_at_most(
        intervals,
        limits.MESH_INTERVALS,
        "The number of mesh intervals",
        "The profile is too steep or too long: ask for a looser tolerance or a shorter wave.",
    )
