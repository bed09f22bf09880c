"""The ring on which the plane waves of a lattice live whose k points along one whole vector."""

from typing import Any

import numpy as np

from pyddemsc.model.network import Layout
from pyddemsc.model.ring import Ring


class Ray(Ring):
    """Node n of the lattice is node n . ``direction`` here, so a wave with k here has k direction.

    It serves the search for waves only. Its stability is not the lattice's.
    """

    kind = "ray"

    def __init__(self, lattice: Ring, direction: tuple[int, ...]) -> None:
        self.__dict__.update(lattice.__dict__)
        self.direction = direction
        self._compile()

    def _layout(self) -> Layout:
        cell = super()._layout().cell
        return Layout(cell, lambda site: ((int(np.dot(site, self.direction)),), 0))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"direction": list(self.direction)}
