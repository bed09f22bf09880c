"""Cells: several neighbouring nodes taken as one, so that a pattern of them is a wave."""

import itertools
import math
import numbers
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from pyddemsc import checks, limits
from pyddemsc.arrays import Array, Size
from pyddemsc.display import Summary, size_text
from pyddemsc.errors import InputError
from pyddemsc.language.node import Texts
from pyddemsc.language.tokens import PRIMES
from pyddemsc.language.translate import Site
from pyddemsc.model.chromatic import Chromatic
from pyddemsc.model.network import Layout
from pyddemsc.model.ring import Ring

Sides = tuple[int, ...]
# A user's cell: a size, or "auto".
CellLike = Size | str | None


class Cells(Ring):
    """The ring or lattice whose node is a cell of nodes of ``base``. ``in_cells`` makes it.

    As with node types, variable V of the cell's node j is called ``V_j``. On a lattice a cell is
    a box, and its nodes are numbered with the last axis running fastest.
    """

    kind = "cells"

    def __init__(self, base: Ring, sides: Sides) -> None:
        self.__dict__.update(base.__dict__)
        self.base, self.sides = base, sides
        self._compile()

    def _named(self, names: tuple[str, ...]) -> tuple[str, ...]:
        stems = [(name.rstrip(PRIMES), name) for name in names]
        nodes = range(math.prod(self.sides))
        return tuple(f"{stem}_{j}{name[len(stem) :]}" for j in nodes for stem, name in stems)

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return self._named(self.base.variables)

    @cached_property
    def angles(self) -> tuple[str, ...]:
        return self._named(self.base.angles)

    @property
    def nodes(self) -> int | None:
        return self.base.nodes

    @property
    def site_variables(self) -> tuple[str, ...]:
        return self.base.site_variables

    def to_lattice(self, states: Array) -> Array:
        return self.base.to_lattice(states)

    def from_lattice(self, states: Array) -> Array:
        return self.base.from_lattice(states)

    def _layout(self) -> Layout:
        inner, sides = self.base._layout(), self.sides
        # Offsets count sites, and a node of several types is as long as their pattern.
        length = len(self.base.pattern) if isinstance(self.base, Chromatic) else 1

        def moved(site: Site, node: Sides) -> Site:
            return tuple(a + length * b for a, b in itertools.zip_longest(site, node, fillvalue=0))

        def locate(site: Site) -> tuple[Site, int]:
            node, member = inner.locate(site)
            cell, within = np.divmod(node, sides)
            place = int(np.ravel_multi_index(tuple(within), sides))
            return tuple(cell.tolist()), place * len(inner.cell) + member

        members = itertools.product(np.ndindex(sides), inner.cell.items())
        return Layout({moved(site, node): kind for node, (site, kind) in members}, locate)

    def with_parameters(self, values: Texts) -> Self:
        ring = super().with_parameters(values)
        ring.base = self.base.with_parameters(values)
        return ring

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, "base": self.base.to_dict(), "sides": list(self.sides)}

    def _summary(self) -> Summary:
        inner = self.base._summary()
        return Summary(f"{inner.title}, in cells of {size_text(self.sides)} nodes", inner.facts)


def base_of(ring: Ring) -> Ring:
    """The model in the user's own nodes."""
    return ring.base if isinstance(ring, Cells) else ring


def sides_of(ring: Ring) -> Sides:
    """How many of the user's nodes one node of this model holds, along each axis."""
    return ring.sides if isinstance(ring, Cells) else (1,) * ring.axes


def is_auto(cell: CellLike) -> bool:
    return isinstance(cell, str) and cell == "auto"


def checked_sides(ring: Ring, cell: Any) -> Sides:
    """The sides of a user's cell."""
    parts = list(cell) if isinstance(cell, tuple | list | np.ndarray) else [cell]
    if len(parts) != ring.axes or not all(isinstance(p, numbers.Integral) for p in parts):
        wanted = "a whole number of nodes" + " for each axis" * (ring.axes > 1)
        example = 2 if ring.axes == 1 else (2,) * ring.axes
        raise InputError(f'cell must be "auto" or {wanted}, such as {example}, not {cell!r}.')
    return tuple(checks.whole_number(part, "cell", limits.RING_NODES) for part in parts)


def in_cells(ring: Ring, cell: CellLike) -> Ring:
    """The model whose node is a ``cell`` of the user's nodes. For one node, it is the user's."""
    base, sides = base_of(ring), checked_sides(ring, cell)
    if math.prod(sides) == 1:
        return base
    if base.wraps:
        raise InputError(
            'The method "coprime" numbers the sites so that a cell is no piece of the torus. Give '
            "the same equations to a Lattice, whose cell has a side for each axis."
        )
    limits.require_at_most(
        math.prod(sides) * base.dimension,
        limits.DIMENSION,
        "The number of variables in a cell",
        "Use a smaller cell. For a localised state, a shorter ring will do.",
    )
    return _cells(base, sides)


_cells = lru_cache(maxsize=32)(Cells)


def chosen_cells(ring: Ring, cell: CellLike) -> Ring:
    """The model for a user's ``cell``. With "auto" it is that of the nodes, until a cell shows."""
    return ring if cell is None else base_of(ring) if is_auto(cell) else in_cells(ring, cell)


def possible_cells(ring: Ring, shape: Sides) -> list[Sides]:
    """The cells that divide a ring or torus of the user's nodes, the smallest first."""
    divisors = [[n for n in range(1, min(s, limits.DIMENSION) + 1) if s % n == 0] for s in shape]
    most = 1 if ring.wraps else limits.DIMENSION // base_of(ring).dimension
    cells = (cell for cell in itertools.product(*divisors) if math.prod(cell) <= most)
    return sorted(cells, key=math.prod)


def count_cells(ring: Ring, shape: Sides) -> Sides:
    """How many cells lie along each side of a ring or torus of the user's nodes."""
    counts, left = np.divmod(shape, sides := sides_of(ring))
    if left.any():
        sizes = size_text(tuple((np.maximum(counts, 1) * sides).tolist()))
        cells = ", ".join(map(size_text, possible_cells(ring, shape)[:8]))
        raise InputError(
            f"A cell of {size_text(sides)} nodes does not divide {size_text(shape)} nodes. Ask for "
            f'a size such as {sizes}, for a cell such as {cells}, or for cell="auto".'
        )
    return tuple(counts.tolist())


def grouped(ring: Ring, states: Array) -> Array:
    """States (..., *shape, d) of the user's nodes as those of the model's cells."""
    if not isinstance(ring, Cells):
        return states
    start = states.ndim - ring.axes - 1
    leading, counts = states.shape[:start], count_cells(ring, states.shape[start:-1])
    split = states.reshape(*leading, *np.ravel([counts, ring.sides], "F"), -1)
    within = start + 1 + 2 * np.arange(ring.axes)
    return np.moveaxis(split, within, range(-1 - ring.axes, -1)).reshape(*leading, *counts, -1)


def ungrouped(ring: Ring, states: Array) -> Array:
    """The inverse of ``grouped``."""
    if not isinstance(ring, Cells):
        return states
    start = states.ndim - ring.axes - 1
    split = states.reshape(*states.shape[:-1], *ring.sides, -1)
    within = start + 1 + 2 * np.arange(ring.axes)
    shape = np.multiply(states.shape[start:-1], ring.sides)
    mixed = np.moveaxis(split, range(-1 - ring.axes, -1), within)
    return mixed.reshape(*states.shape[:start], *shape, -1)
