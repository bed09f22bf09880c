"""The array types of the annotations."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# A wave number, a phi or a size: a number on a ring, and a tuple on a lattice.
Vector = Any
