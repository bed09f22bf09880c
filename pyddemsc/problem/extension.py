"""Adding solutions of linearised equations to the profile problem."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from pyddemsc.bvp.problem import Condition, Integrand, Problem, by_axis, scalar
from pyddemsc.language.formula import Formula, state_symbol
from pyddemsc.model.system import System


@dataclass(frozen=True)
class Block:
    """``size`` consecutive components of the unknown, from ``first`` on."""

    first: int
    size: int

    def at(self, slot: int) -> sp.Matrix:
        """The block's value for the term in ``slot``. Slot 0 is the node itself."""
        return sp.Matrix([state_symbol(slot, self.first + i) for i in range(self.size)])

    def times(self, other: "Block", weight: float = 1.0) -> tuple[Integrand, ...]:
        """The scalar product with another block."""
        pairs = [(self.first + i, other.first + i) for i in range(self.size)]
        return tuple(Integrand("product", *pair, weight) for pair in pairs)

    def overlap(self, other: "Block", weight: float = 1.0) -> tuple[Integrand, ...]:
        """The scalar product with a block of the reference point."""
        return tuple(Integrand("overlap", t.left, t.right, weight) for t in self.times(other))


class Extension:
    """Builds a problem whose first block is the profile of ``base``.

    Attributes
    ----------
    phis, offsets
        The scalars that make up phi, and each term's offset along them. There is one for each axis,
        or a single one along ``direction``.
    """

    def __init__(self, base: Problem, blocks: int, direction: tuple[int, ...] = ()) -> None:
        self.base, size = base, base.dimension
        self.profile, *self.blocks = [Block(place * size, size) for place in range(blocks + 1)]
        self.terms = base.system.terms
        # A formula of its own keeps the generated code independent of what was built before.
        self.formula = Formula()
        self.sides = sp.Matrix(self.formula.adopt(base.system.formula, base.system.sides))
        offsets = base.system.offsets
        self.offsets = (offsets @ np.transpose([direction]) if direction else offsets).tolist()
        self.phis = by_axis("phi", len(self.offsets[0]))
        self.delays = [self.formula.name(term.delay) for term in self.terms]

    def linearised(self, shifted: Iterable[sp.Matrix]) -> sp.Matrix:
        """sum_m A_m(t) v_m, for one vector v_m for each term."""
        direction: Mapping[sp.Symbol, sp.Expr] = {
            symbol: value
            for slot, vector in enumerate(shifted)
            for symbol, value in zip(self.profile.at(slot), vector, strict=True)
        }
        return sp.Matrix(self.formula.along(list(self.sides), direction))

    def apparent_offsets(self, axis: int, drift: sp.Expr) -> list[sp.Expr]:
        """The derivatives of each i m.phi - lambda sigma by i phi, where lambda' = i drift."""
        return [m[axis] - drift * delay for m, delay in zip(self.offsets, self.delays, strict=True)]

    def problem(
        self,
        sides: Sequence[sp.Matrix],
        conditions: Sequence[Condition],
        unknowns: Sequence[str],
        fixed: Sequence[str] = (),
    ) -> Problem:
        """The problem with an equation for each block, and new unknown and fixed scalars."""
        parameters = [*self.base.system.parameters, *map(scalar, [*unknowns, *fixed])]
        equations = [side for block in (self.sides, *sides) for side in block]
        return Problem(
            System(self.formula, equations, self.terms, parameters),
            self.base.dimension,
            (*self.base.conditions, *conditions),
            (*self.base.unknowns, *unknowns),
            self.base.lifted,
            self.base.members,
        )
