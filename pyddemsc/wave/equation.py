"""The profile equation (S10) with its phase condition (S14), as a problem."""

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp

from pyddemsc.bvp.polar import polar_names
from pyddemsc.bvp.problem import INTEGRAL, Condition, Integrand, Problem, scalar
from pyddemsc.language.formula import Formula, parameter_symbol
from pyddemsc.model.numeric import System, system_of
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights


def numbered(stem: str, conserved: Weights) -> tuple[str, ...]:
    """One scalar's name for each conserved quantity."""
    return tuple(f"{stem}{place + 1}" for place in range(len(conserved)))


def unfolded(sides: Sequence[sp.Expr], conserved: Weights, stem: str) -> list[sp.Expr]:
    """``sides`` with a source of each conserved quantity.

    A conservation law makes one equation redundant. The source, which comes out as zero, is the
    unknown that goes with the condition on the quantity's value.
    """
    sources = [scalar(name) for name in numbered(stem, conserved)]
    return [
        side + sum(row[i] * source for row, source in zip(conserved, sources, strict=True))
        for i, side in enumerate(sides)
    ]


def mean_terms(row: Sequence[float], first: int = 0) -> tuple[Integrand, ...]:
    return tuple(Integrand("mean", first + i, first + i, w) for i, w in enumerate(row) if w)


def profile_problem(ring: Ring, conserved: Weights = ()) -> Problem:
    """y'(t) = G(y(t - m.tau - sigma) for each term), with the period unknown."""
    return _profile_problem(system_of(ring), conserved)


@lru_cache(maxsize=64)
def _profile_problem(model: System, conserved: Weights) -> Problem:
    sources, totals = numbered("source", conserved), numbered("total", conserved)
    wavenumbers = polar_names(model.offsets.shape[1])
    parameters = [*model.parameters, *map(scalar, [*wavenumbers, *sources, *totals])]
    formula = Formula()
    sides = unfolded(formula.adopt(model.formula, model.sides), conserved, "source")
    phase = tuple(Integrand("shift", i, i) for i in range(model.size))
    conditions = [Condition("(S14): no shift in time against the reference", INTEGRAL, phase)]
    conditions += [
        Condition("the value of a conserved quantity", INTEGRAL - scalar(total), mean_terms(row))
        for row, total in zip(conserved, totals, strict=True)
    ]
    system = System(formula, sides, model.terms, parameters)
    return Problem(system, model.size, tuple(conditions), ("T", *sources))


def scalar_names(ring: Ring) -> dict[str, str]:
    """For each parameter of the model, its name in a problem."""
    return {name: parameter_symbol(index).name for index, name in enumerate(ring.parameters)}
