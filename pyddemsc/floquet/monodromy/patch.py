"""A patch of nodes with one of each class, which tiles the lattice.

In the values z_n of these nodes themselves, the monodromy operator depends on phi only through the
factors e^(i L.phi) of the shifts L from tile to tile, apart from one factor on the whole.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pyddemsc.arrays import Array
from pyddemsc.floquet.monodromy.outer import Eigenspace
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

    def __init__(self, classes: int, numerators: Array) -> None:
        zone = zone_basis(classes, numerators) / (2 * np.pi)
        self._shifts = np.rint(np.linalg.inv(zone).T).astype(int)
        divisors = np.gcd.accumulate([classes, *numerators])
        nodes = np.indices([*divisors[:-1] // divisors[1:]]).reshape(len(numerators), -1).T
        nodes -= np.rint(nodes @ zone.T).astype(int) @ self._shifts
        self.nodes = nodes[np.argsort(nodes @ numerators % classes)]
        self._next = self.nodes[1 % classes]

    def place(self, phi: Array) -> tuple[int, ...]:
        """Real phi with the same place have the same operator in the values of the nodes."""
        return tuple(round(turns * _PARTS) % _PARTS for turns in self._shifts @ phi / (2 * np.pi))

    def real_form(self, factors: Sequence[Any], phi: Array) -> list[Any]:
        """The matrices for those values, at a phi that has the place of its mirror image."""
        phases = np.resize(phases_of(self.nodes, phi), factors[0].shape[0])
        turned = [each * phases[:, None] / phases for each in factors]
        turned[-1] = turned[-1] * np.exp(1j * self._next @ phi)
        return [each.real.tocsr() if sparse.issparse(each) else each.real.copy() for each in turned]

    def turned(self, space: Eigenspace, phi: Array, *, mirrored: bool = False) -> Eigenspace:
        """That at ``phi`` from that of its real form, or that so much further on at one place."""
        image = np.conj if mirrored else np.asarray
        angles = np.angle(np.exp(1j * (image(space.logs).imag - self._next @ phi)))
        logs, right, left = space.logs.real + 1j * angles, space.right, space.left
        if right is None or left is None:
            return Eigenspace(logs)
        phases = np.resize(phases_of(self.nodes, phi), len(right))
        return Eigenspace(logs, image(right) / phases[:, None], image(left) * phases)
