"""Profile problems with one more parameter, which deforms the model into a simpler one."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from pyddemsc.bvp.problem import Problem, scalar
from pyddemsc.language.formula import Formula, parameter_symbol, state_symbol
from pyddemsc.model.cells import Cells
from pyddemsc.model.ring import Ring
from pyddemsc.model.system import System
from pyddemsc.model.terms import Term, Terms


def parameter_of(problem: Problem) -> sp.Symbol:
    """The parameter that deforms ``problem``. It is numbered, so that a delay may depend on it."""
    return parameter_symbol(len(problem.parameters))


@lru_cache(maxsize=16)
def in_coupling(problem: Problem) -> Problem:
    """At 0 each node reads itself for its neighbours, so synchrony is a wave of any k."""
    share, system = parameter_of(problem), problem.system
    own = [Term((0,) * len(term.offset), term.delay) for term in system.terms]
    terms = tuple(dict.fromkeys([*system.terms, *own]))
    alone = {
        state_symbol(slot, i): state_symbol(terms.index(term), i)
        for slot, term in enumerate(own)
        for i in range(system.size)
    }
    formula = Formula()
    coupled, apart = (formula.adopt(system.formula, system.sides, reads) for reads in ({}, alone))
    pairs = zip(coupled, apart, strict=True)
    return _deformed(problem, formula, [share * a + (1 - share) * b for a, b in pairs], terms)


@lru_cache(maxsize=16)
def in_delays(problem: Problem) -> Problem:
    """Every delay is multiplied by the parameter."""
    share, system = parameter_of(problem), problem.system
    terms = tuple(Term(term.offset, share * term.delay) for term in system.terms)
    return _deformed(problem, system.formula, system.sides, terms)


@lru_cache(maxsize=16)
def in_damping(problem: Problem, state: tuple[float, ...], unit: float) -> Problem:
    """Departures from ``state`` decay at a further rate, of ``unit`` times the parameter.

    Delayed departures have decayed too. So every characteristic root of a state at rest moves
    left by exactly that rate, and each mode that oscillates has a Hopf point.
    """
    rate, system = unit * parameter_of(problem), problem.system
    decayed = {
        state_symbol(slot, i): rest + sp.exp(-rate * term.delay) * (state_symbol(slot, i) - rest)
        for slot, term in enumerate(system.terms)
        for i, rest in enumerate(state)
        if term.delay != 0
    }
    formula = Formula()
    sides = [
        side - rate * (state_symbol(0, i) - state[i])
        for i, side in enumerate(formula.adopt(system.formula, system.sides, decayed))
    ]
    return _deformed(problem, formula, sides, system.terms)


def without_delays(ring: Ring) -> Ring:
    """The model at the start of ``in_delays``. Its text still has the delays, so never save it."""
    if isinstance(ring, Cells):
        return Cells(without_delays(ring.base), ring.sides)
    twin = copy.copy(ring)
    twin._compiled = replace(ring._compiled, terms=tuple(Term(t.offset) for t in ring.terms))
    twin._set_delays()
    return twin


def _deformed(
    problem: Problem, formula: Formula, sides: Sequence[sp.Expr], terms: Terms
) -> Problem:
    parameters = [*problem.system.parameters, scalar(parameter_of(problem).name)]
    return replace(problem, system=System(formula, sides, terms, parameters))
