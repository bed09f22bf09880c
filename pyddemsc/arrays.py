"""The types of arrays, wave numbers and sizes in the annotations."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A wave number or a phi as a result holds it: a number on a ring, and a tuple on a lattice.
Vector = float | tuple[float, ...]
# The same, or a direction, as an argument. Those who take it make an array of it.
VectorLike = float | Sequence[float] | Array
# A phi in a computation: a number along the wave's line, or an entry for each axis.
Phi = float | Array
# A count of nodes: a number on a ring, and one for each axis on a lattice.
Size = int | tuple[int, ...]

_Number = TypeVar("_Number", int, float)


def number_of(value: _Number | Sequence[_Number] | Array) -> _Number:
    """The number that a wave number, a phi or a size is on a ring. It raises on a lattice."""
    return np.asarray(value).item()
