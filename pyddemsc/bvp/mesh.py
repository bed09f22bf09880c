"""A periodic mesh of [0, 1] that carries one polynomial on each interval."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from pyddemsc import limits
from pyddemsc.arrays import Array

DEGREE = 10
_NEIGHBOURS = np.arange(-3, 4)[:, None]


@cache
def lobatto(degree: int) -> tuple[Array, Array]:
    """Gauss-Lobatto nodes of [-1, 1], and the matrix from values there to Legendre coefficients."""
    inner = legendre.Legendre.basis(degree).deriv().roots().real
    nodes = np.concatenate([[-1.0], (inner - inner[::-1]) / 2, [1.0]])
    return nodes, np.linalg.inv(legendre.legvander(nodes, degree))


@cache
def _gauss(degree: int) -> Array:
    return legendre.leggauss(degree)[0]


def _barycentric(local: Array, degree: int) -> Array:
    """The weights of the nodes for the value at each place in [-1, 1]."""
    nodes, to_legendre = lobatto(degree)
    # NumPy is far quicker with the short axis first.
    gaps = local.ravel() - nodes[:, None]
    # On a node, a tiny gap makes the formula pick that node's value.
    gaps += 1e-150
    weights = np.divide(to_legendre[-1, :, None], gaps, out=gaps)
    weights /= weights.sum(axis=0)
    return weights.T.reshape(*local.shape, degree + 1)


@cache
def _at_gauss(degree: int) -> tuple[Array, Array]:
    """The weights of the nodes for the values and for the slopes at the Gauss points."""
    nodes, to_legendre = lobatto(degree)
    values = np.ascontiguousarray(_barycentric(_gauss(degree), degree))
    return values, values @ legendre.legvander(nodes, degree - 1) @ legendre.legder(to_legendre)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Intervals of scaled time t/T. Values live on Gauss-Lobatto nodes, without the end t = T.

    A state at rest has a mesh of one node, which holds only constants and is never refined. Every
    problem on it is algebraic.
    """

    edges: Array
    degree: int = DEGREE

    @classmethod
    def uniform(cls, intervals: int) -> "Mesh":
        require_intervals(intervals)
        return cls(np.linspace(0, 1, intervals + 1))

    @classmethod
    def for_constants(cls) -> "Mesh":
        return cls(np.array([0.0, 1.0]), 1)

    @property
    def is_constant(self) -> bool:
        return self.size == 1

    @property
    def intervals(self) -> int:
        return len(self.edges) - 1

    @cached_property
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
        return ((first[:, None] + np.arange(self.degree + 1)) % self.size).astype(np.intc)

    @cached_property
    def weights(self) -> Array:
        """Quadrature weights of the nodes."""
        local = self.widths[:, None] * lobatto(self.degree)[1][0]
        return np.bincount(self.columns.ravel(), local.ravel())

    def _spread(self, local: Array) -> Array:
        return (self.edges[:-1, None] + self.widths[:, None] * (local + 1) / 2).ravel()

    def locate(self, times: Array) -> tuple[Array, Array]:
        """The interval of each scaled time, and its place there from -1 to 1."""
        times = times - np.floor(times)
        where = np.searchsorted(self.edges[1:-1], times, "right")
        return where, 2 * (times - self.edges.take(where)) / self.widths.take(where) - 1

    def stencil(self, times: Array) -> tuple[Array, Array]:
        """Node indices and weights that give the value at each scaled time."""
        where, local = self.locate(times)
        return self.columns.take(where, axis=0), _barycentric(local, self.degree)

    @cached_property
    def collocation_stencil(self) -> tuple[Array, Array, Array]:
        """The same for the collocation points, and the weights that give the slopes there."""
        values, slopes = _at_gauss(self.degree)
        return (
            np.repeat(self.columns, self.degree, axis=0),
            np.tile(values, (self.intervals, 1)),
            np.multiply.outer(2 / self.widths, slopes).reshape(self.size, -1),
        )

    def divided(self, parts: Array | int) -> "Mesh":
        """The mesh with each interval cut into ``parts`` equal ones."""
        if self.is_constant:
            return self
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
        if self.is_constant:
            return self
        growth = np.clip((10 * errors / tolerance) ** (1 / self.degree), 0.6, 4)
        density = np.maximum(growth / self.widths, 1 / widest)
        # A steep front must not move into a wide neighbour on the next continuation step.
        around = density.take(np.arange(self.intervals) + _NEIGHBOURS, mode="wrap")
        density = (around / 2 ** np.abs(_NEIGHBOURS)).max(axis=0)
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
