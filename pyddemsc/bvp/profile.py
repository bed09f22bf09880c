"""A piecewise polynomial over one period."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.mesh import Mesh, lobatto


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

    def __call__(self, times: Array) -> Array:
        """Values at scaled times, with the components along a new first axis."""
        return self.on_stencil(*self.mesh.stencil(times)) + np.multiply.outer(self.drift, times)

    def slope(self, times: Array) -> Array:
        """Derivatives by scaled time, at a vector of scaled times."""
        return self.on_stencil(*self.mesh.stencil(times, slope=True)) + self.drift[:, None]

    def on_stencil(self, columns: Array, weights: Array) -> Array:
        return np.einsum("c...j,...j->c...", self.periodic.take(columns, axis=1), weights)

    def on(self, mesh: Mesh) -> "Profile":
        return self if mesh is self.mesh else Profile.sampled(mesh, self, self.drift)

    def part(self, start: int, stop: int) -> "Profile":
        return Profile(self.mesh, self.periodic[start:stop], self.drift[start:stop])

    def joined(self, *values: Array) -> "Profile":
        """The profile with more components, given at the nodes."""
        periodic = np.vstack([self.periodic, *values])
        return Profile(
            self.mesh, periodic, np.pad(self.drift, (0, len(periodic) - len(self.drift)))
        )

    def scales(self) -> Array:
        """A typical size of each component, never zero."""
        sizes = np.maximum(np.ptp(self.values, axis=1), 1e-3 * np.abs(self.values).max(axis=1))
        return np.maximum(sizes, 1e-5 * sizes.max() or 1.0)

    def errors(self, scales: Array) -> Array:
        """For each interval, the size of the highest Legendre terms relative to ``scales``."""
        top = lobatto(self.mesh.degree)[1][-2:]
        tail = np.abs(self.periodic[:, self.mesh.columns] @ top.T) / scales[:, None, None]
        # The last term alone vanishes on an interval about which the function is odd.
        return np.maximum(tail[..., 1], tail[..., 0] / 20).max(axis=0)
