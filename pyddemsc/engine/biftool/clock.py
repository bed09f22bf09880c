"""Kinks for DDE-Biftool, which reads a profile modulo its period and so loses whole turns.

A last component that turns evenly loses the same turns, and so tells how many to add back.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from pyddemsc.bvp.problem import INTEGRAL, Condition, Integrand, Point, Problem, scalar
from pyddemsc.bvp.profile import Profile
from pyddemsc.language.formula import Formula, state_symbol
from pyddemsc.model.numeric import System


@lru_cache(maxsize=64)
def clocked(problem: Problem) -> Problem:
    if not problem.lifted:
        return problem
    system, formula, clock = problem.system, Formula(), problem.system.size
    rate, turns = scalar("clock_rate"), scalar("kink_turns")
    restored: dict[sp.Symbol, sp.Expr] = {}
    for slot, term in enumerate(system.terms[1:], 1):
        lag = 2 * np.pi * term.offset[0] * scalar("k") + rate * formula.name(term.delay)
        lost = turns * (state_symbol(0, clock) - state_symbol(slot, clock) - lag)
        restored |= {state_symbol(slot, i): state_symbol(slot, i) + lost for i in problem.lifted}
    sides = [*formula.adopt(system.formula, system.sides, restored), rate]
    start = Condition("the clock starts at 0", INTEGRAL - sp.pi, (Integrand("mean", clock, clock),))
    wider = System(formula, sides, system.terms, [*system.parameters, rate, turns])
    return replace(problem, system=wider).constrained(start, rate.name)


def with_clock(problem: Problem, point: Point) -> Point:
    """A point of ``problem`` as one of ``clocked(problem)``."""
    if not problem.lifted:
        return point
    profile = point.profile.joined(np.zeros(point.profile.mesh.size))
    turns = profile.drift[problem.lifted[0]] / (2 * np.pi)
    return Point(
        Profile(profile.mesh, profile.periodic, np.append(point.profile.drift, 2 * np.pi)),
        {**point.values, "clock_rate": 2 * np.pi / point["T"], "kink_turns": turns},
    )
