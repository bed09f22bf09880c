"""A patch of nodes with one of each class, which tiles the lattice.

In the values z_n of these nodes themselves, the monodromy operator depends on phi only through the
factors e^(i L.phi) of the shifts L from tile to tile, apart from one factor on the whole.
"""

from functools import lru_cache

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.floquet.monodromy.outer import Frame
from pyddemsc.floquet.zone import zone_basis
from pyddemsc.rounding import EPSILON

# Factors that round to the same of so many parts of a turn differ only by rounding.
_PARTS = 2**46


def phases_of(offsets: Array, phi: Array) -> Array:
    """The factors e^(i n.phi), as real numbers if they are real up to rounding."""
    phases = np.exp(1j * (angles := offsets @ phi))
    real = (np.abs(phases.imag) <= 2 * EPSILON * np.abs(angles * phases)).all()
    return phases.real.copy() if real else phases


class Patch:
    """Its ``nodes`` are in the order of their classes, and all close to the node 0."""

    def __init__(self, classes: int, *numerators: int) -> None:
        zone = zone_basis(classes, np.array(numerators)) / (2 * np.pi)
        self._shifts = np.rint(np.linalg.inv(zone).T).astype(int)
        divisors = np.gcd.accumulate([classes, *numerators])
        nodes = np.indices([*divisors[:-1] // divisors[1:]]).reshape(len(numerators), -1).T
        nodes -= np.rint(nodes @ zone.T).astype(int) @ self._shifts
        self.nodes = nodes[np.argsort(nodes @ numerators % classes)]
        self._next = self.nodes[1 % classes]

    def place(self, phi: Array) -> tuple[int, ...]:
        """Real phi with the same place have the same operator in the values of the nodes."""
        return tuple(
            round(turns * _PARTS) % _PARTS for turns in (self._shifts @ phi / (2 * np.pi)).tolist()
        )

    def frame(self, phi: Array, size: int) -> Frame:
        """To the values of the nodes. It also links two phi at one place that differ by this."""
        return Frame(
            np.resize(phases_of(self.nodes, phi), (size, 1)), np.exp(1j * self._next @ phi)
        )


patch_of = lru_cache(maxsize=16)(Patch)
