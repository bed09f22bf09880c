"""Wave numbers: a number on a ring, and a tuple with an entry for each axis on a lattice."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, overload

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Size, Vector, VectorLike
from pyddemsc.errors import InputError
from pyddemsc.model.cells import count_cells
from pyddemsc.model.ring import Ring

_LARGEST_DENOMINATOR = 100_000


def vector_of(parts: Any) -> Vector:
    """A number for one entry, and else a tuple."""
    entries = np.ravel(parts).tolist()
    return entries[0] if len(entries) == 1 else tuple(entries)


def size_of(sides: Sequence[int] | Array) -> Size:
    """The same for whole numbers."""
    entries = np.ravel(sides).tolist()
    return entries[0] if len(entries) == 1 else tuple(entries)


def text_of(parts: Any, style: str = ".6g") -> str:
    # Rounding leaves dust in the entries of a direction or a phi that should be 0.
    numbers = np.ravel(parts)
    numbers = np.where(np.abs(numbers) < 1e-9 * np.abs(numbers).max(initial=0), 0, numbers)
    entries = [format(part, style) for part in numbers.tolist()]
    return entries[0] if len(entries) == 1 else f"({', '.join(entries)})"


def checked_vector(ring: Ring, value: Any, name: str) -> Vector:
    """A wave number or a phi from the user."""
    if ring.axes == 1 and not isinstance(value, tuple | list | np.ndarray):
        return checks.real_number(value, name)
    parts = list(np.ravel(np.array(value, dtype=object)))
    if len(parts) != ring.axes:
        wanted = f"{ring.axes} numbers, one for each axis" if ring.axes > 1 else "one number"
        raise InputError(f"For this model {name} must be {wanted}, not {value!r}.")
    return vector_of([checks.real_number(part, name) for part in parts])


def checked_wavenumber(ring: Ring, value: Any) -> Vector:
    """A user's k, which must fit on the model's own ring if it holds on no other."""
    wavenumber = checked_vector(ring, value, "wavenumber")
    if ring.only_nodes:
        (cells,) = count_cells(ring, (ring.only_nodes,))
        if (ring.only_nodes if ring.kinks else cells) % (common_denominator(wavenumber) or np.inf):
            ring.require_size(None, f"a wave with k = {text_of(wavenumber)}")
    return wavenumber


def checked_shape(ring: Ring, nodes: Any) -> tuple[int, ...]:
    """The sides of a ring or a torus, from the user."""
    if ring.axes == 1 and not isinstance(nodes, tuple | list):
        nodes = (nodes,)
    if not isinstance(nodes, tuple | list | np.ndarray) or len(nodes) != ring.axes:
        example = vector_of([20] * ring.axes)
        raise InputError(
            f"This model has {ring.axes} {'axes' if ring.axes > 1 else 'axis'}, so give a side for "
            f"each, such as {example}, not {nodes!r}."
        )
    shape = tuple(checks.ring_size(side) for side in nodes)
    ring.require_size(shape[0])
    return shape


def is_density(ring: Ring) -> bool:
    """Whether k is the density of kinks. On a coprime torus it only numbers their densities."""
    return bool(ring.kinks) and not ring.wraps


def same_wavenumber(ring: Ring, first: VectorLike, second: VectorLike) -> bool:
    difference = np.subtract(first, second)
    return bool(
        np.abs(difference if is_density(ring) else (difference + 0.5) % 1 - 0.5).max() < 1e-9
    )


@overload
def principal_wavenumber(wavenumber: float) -> float: ...
@overload
def principal_wavenumber(wavenumber: Sequence[float] | Array) -> Vector: ...
def principal_wavenumber(wavenumber: VectorLike) -> Vector:
    """The equivalent wave number in (-1/2, 1/2]. A fraction stays the nearest float to itself."""
    if isinstance(wavenumber, Sequence | np.ndarray):
        return vector_of([principal_wavenumber(part) for part in np.ravel(wavenumber).tolist()])
    exact = as_fraction(wavenumber)
    value = Fraction(wavenumber) if exact is None else exact
    return float(value - math.ceil(value - Fraction(1, 2)))


@overload
def wavenumber_on(ring: Ring, wavenumber: float) -> float: ...
@overload
def wavenumber_on(ring: Ring, wavenumber: Sequence[float] | Array) -> Vector: ...
def wavenumber_on(ring: Ring, wavenumber: VectorLike) -> Vector:
    """The principal wave number. With kinks k is their density, and has no equivalents."""
    return vector_of(wavenumber) if is_density(ring) else principal_wavenumber(wavenumber)


def nearest_fraction(wavenumber: VectorLike, allowed: float) -> int:
    """The least denominator of a fraction within ``allowed`` of each entry of k."""
    return least_denominator(wavenumber, lambda rests: ~(np.abs(rests).max(axis=1) > allowed))


def least_denominator(wavenumber: VectorLike, will_do: Callable[[Array], Array]) -> int:
    """Of a fraction that is k, or whose row of differences from k ``will_do``."""
    counts = np.arange(1, 65)[:, None]
    while True:
        rests = np.round(counts * wavenumber) / counts - wavenumber
        if (near := counts[will_do(rests) | (np.abs(rests).max(axis=1) <= 1e-12)]).size:
            return int(near[0, 0])
        counts = counts[-1] + np.arange(1, 2 * len(counts) + 1)[:, None]


@lru_cache(maxsize=64)
def as_fraction(wavenumber: float) -> Fraction | None:
    """The fraction M0/N0 that ``wavenumber`` is, to rounding, or None."""
    fraction = Fraction(wavenumber).limit_denominator(_LARGEST_DENOMINATOR)
    return fraction if abs(fraction - wavenumber) <= 1e-15 else None


def common_denominator(wavenumber: VectorLike) -> int | None:
    fractions = [as_fraction(part) for part in np.ravel(wavenumber).tolist()]
    if None in fractions:
        return None
    denominator = math.lcm(*(each.denominator for each in fractions if each is not None))
    return denominator if denominator <= _LARGEST_DENOMINATOR else None


class Line(NamedTuple):
    """The line s ``direction`` in the space of phi, seen as the phi of a ring.

    Only every ``repeats``-th shift of Im(lambda) by 2 pi/T leads back to the line. So its curves
    are those of a ring whose wave has this shorter period and this wave number.
    """

    direction: tuple[int, ...]
    repeats: int
    period: float
    wavenumber: float
    fraction: Fraction | None


def line_along(direction: tuple[int, ...], period: float, numerators: Array, classes: int) -> Line:
    """The line for k = ``numerators``/``classes``. The direction has no common factor."""
    steps = np.arange(classes)
    for repeats in (q for q in range(1, classes + 1) if classes % q == 0):
        fits = ((repeats * numerators - np.outer(steps, direction)) % classes == 0).all(axis=1)
        if fits.any():
            break
    turns = int(np.argmax(fits))
    fraction = Fraction(turns - classes * (2 * turns > classes), classes)
    return Line(direction, repeats, period / repeats, float(fraction), fraction)
