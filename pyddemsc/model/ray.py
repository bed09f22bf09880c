"""The ring on which the plane waves of a lattice live whose k points along one whole vector."""

from typing import Any

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.model.network import Layout
from pyddemsc.model.ring import Ring


class Ray(Ring):
    """Node n of the lattice is node n . ``direction`` here, so a wave with k here has k direction.

    Its positions are displacements from places that lie a ``step`` apart, with a row for each axis.
    It serves the search for waves only. Its stability is not the lattice's.
    """

    kind = "ray"

    def __init__(self, lattice: Ring, direction: tuple[int, ...], step: Array) -> None:
        self.__dict__.update(lattice.__dict__)
        self.direction = direction
        self._step = tuple(map(tuple, np.reshape(step, (-1, lattice.dimension)).tolist()))
        self._compile()

    def _layout(self) -> Layout:
        cell, direction = super()._layout().cell, self.direction
        return Layout(cell, lambda site: ((int(np.dot(site, direction)),), 0), step=self._step)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"direction": list(self.direction), "step": self._step}
