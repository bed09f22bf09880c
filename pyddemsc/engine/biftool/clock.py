"""Kinks for DDE-Biftool, which reads a profile modulo its period and so loses whole turns.

A last component that turns evenly loses the same turns, and so tells how many to add back. It
also gives a drive its phase, since DDE-Biftool's equations do not know the time.
"""

from dataclasses import replace
from functools import lru_cache
from operator import mul

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.bvp.harmonics import HarmonicSystem
from pyddemsc.bvp.polar import components
from pyddemsc.bvp.problem import INTEGRAL, LAPS, Condition, Integrand, Point, Problem, scalar
from pyddemsc.bvp.profile import Profile
from pyddemsc.language.formula import PHASE, Formula, state_symbol
from pyddemsc.model.system import System

_RATE, _TURNS = scalar("clock_rate"), scalar("kink_turns")


def _needs_clock(problem: Problem) -> bool:
    return bool(problem.lifted) or problem.system.driven


@lru_cache(maxsize=64)
def clocked(problem: Problem) -> Problem:
    if not _needs_clock(problem):
        return problem
    system, places = problem.system, _own_places(problem).tolist()
    plain = _plain(system)
    wider = _clocked_system(plain, [i for i in problem.lifted if i < plain.size])
    if isinstance(system, HarmonicSystem):
        wider = HarmonicSystem(wider, system.samples)

    def moved(term: Integrand) -> Integrand:
        return replace(term, left=places[term.left], right=places[term.right])

    conditions = tuple(replace(c, terms=tuple(map(moved, c.terms))) for c in problem.conditions)
    mean = Integrand("mean", plain.size, plain.size)
    start = Condition("the clock starts at 0", INTEGRAL - sp.pi, (mean,))
    return replace(problem, system=wider, conditions=conditions).constrained(start, _RATE.name)


def _clocked_system(system: System, lifted: list[int]) -> System:
    formula, clock = Formula(), system.size
    restored: dict[sp.Symbol, sp.Expr] = {PHASE: LAPS * state_symbol(0, clock)}
    for slot, term in enumerate(system.terms[1:], 1):
        laps = sum(map(mul, term.offset, components(len(term.offset))))
        lag = 2 * np.pi * laps + _RATE * formula.name(term.delay)
        lost = _TURNS * (state_symbol(0, clock) - state_symbol(slot, clock) - lag)
        restored |= {state_symbol(slot, i): state_symbol(slot, i) + lost for i in lifted}
    sides = [*formula.adopt(system.formula, system.sides, restored), _RATE]
    return System(formula, sides, system.terms, [*system.parameters, _RATE, _TURNS])


def _plain(system: System) -> System:
    return system.base if isinstance(system, HarmonicSystem) else system


def _own_places(problem: Problem) -> Array:
    """Where its components lie among those with a clock. Each sample of an angle has its own."""
    places = np.arange(problem.system.size)
    return places + places // _plain(problem.system).size if _needs_clock(problem) else places


def with_clock(problem: Problem, point: Point) -> Point:
    """A point of ``problem`` as one of ``clocked(problem)``."""
    if not _needs_clock(problem):
        return point
    own, places, size = point.profile, _own_places(problem), clocked(problem).system.size
    periodic, drift = np.zeros((size, own.mesh.size)), np.full(size, 2 * np.pi)
    periodic[places], drift[places] = own.periodic, own.drift
    turns = own.drift[problem.lifted[0]] / (2 * np.pi) if problem.lifted else 0.0
    return Point(
        Profile(own.mesh, periodic, drift),
        {**point.values, _RATE.name: 2 * np.pi / point["T"], _TURNS.name: turns},
    )


def without_clock(problem: Problem, profile: Profile) -> Profile:
    places = _own_places(problem)
    return Profile(profile.mesh, profile.periodic[places], profile.drift[places])
