"""The equations of a front or a pulse on a window of the chain, as problems.

Past either end of the window the profile goes on by a kink's rule. The states ahead and behind are
unknowns, since they move with the parameters. So the problems are in variables w that rise from 0
to 2 pi whatever those states are, and both engines see an ordinary kink. With the jump J, the
variable l that jumps most, and a unit U for each variable,

    x = ahead + (J w_l + U (w - w_l)) / 2 pi.

A pulse has no jump and no w_l. On a lattice, a term reads the plane at its offset . ``heading``.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from pyddemsc.bvp.problem import INTEGRAL, PERIOD, Condition, Integrand, Problem, scalar
from pyddemsc.language.formula import Formula, state_symbol
from pyddemsc.model.system import System
from pyddemsc.model.terms import Term
from pyddemsc.model.tiled import tiled
from pyddemsc.wave.equation import anchor, numbered

TURN = 2 * np.pi


class Chain(NamedTuple):
    """All that the equations depend on. ``sides`` are the model's, and ``lead`` is l."""

    model: System
    sides: tuple[sp.Expr, ...]
    heading: tuple[int, ...]
    lead: int | None

    def names(self, stem: str) -> tuple[str, ...]:
        """One scalar for each variable. A pulse has the same state behind as ahead."""
        return numbered("ahead" if stem == "behind" and self.lead is None else stem, self.sides)

    @property
    def ends(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.names("ahead") + self.names("behind")))


@lru_cache(maxsize=32)
def moving_problem(chain: Chain) -> Problem:
    """With k = 1/W for a window of W planes. The unknown T is the time in which it passes."""
    size, formula = chain.model.size, Formula()
    pairs = zip(_planes(chain), chain.model.terms, strict=True)
    terms = tuple(Term((plane,), term.delay) for plane, term in pairs)
    system = System(formula, _sides(chain, formula), terms, _parameters(chain))
    phase = tuple(Integrand("shift", i, i) for i in range(size))
    conditions = Condition("no shift in time against the reference", INTEGRAL, phase)
    lifted = () if chain.lead is None else tuple(range(size))
    return Problem(system, size, (conditions, *_at_rest(chain)), ("T", *chain.ends), lifted)


@lru_cache(maxsize=32)
def rest_problem(chain: Chain, window: int, fold: bool = False) -> Problem:
    """At rest, with each plane of the window as a member. A ``fold`` adds a mode to each.

    The scalar ``excess`` is a speed that must come out as 0 or, with a mode, its exponent. Where
    pinning is below rounding, nothing else would fix the place of the front. So ``excess`` is tied
    to the slide from the reference by a weak ``spring``. With ``give`` 0, the place is held.
    """
    node, size = _rest_node(chain, fold), chain.model.size
    rises = np.tile(TURN * (np.arange(node.size) < size) * (chain.lead is not None), window)
    gains = np.outer(tiled(node, (window,)).offsets, rises)
    system = tiled(node, (window,), (), tuple(gains.ravel().tolist()))
    slide = tuple(t for t in anchor((window,), system.size, 0).terms if t.left % node.size < size)
    tie = scalar("give") * scalar("excess") + scalar("spring") * INTEGRAL
    conditions = [
        Condition("at rest, T is only a unit", PERIOD / scalar("period") - 1),
        *_at_rest(chain),
        Condition("a weak spring holds the place", tie, slide),
    ]
    problem = Problem(
        system, system.size, tuple(conditions), ("T", *chain.ends, "excess"), members=window
    )
    if not fold:
        return problem
    squares = tuple(Integrand("product", i, i) for i in range(system.size) if i % node.size >= size)
    norm = Condition("the mode has norm 1", INTEGRAL - 1, squares)
    # The caller names the parameter that is solved for.
    return replace(problem, conditions=(*problem.conditions, norm))


@lru_cache(maxsize=32)
def _rest_node(chain: Chain, fold: bool) -> System:
    """The planes are numbered from ahead to behind, and the last two terms are the nearest."""
    formula, size, excess = Formula(), chain.model.size, scalar("excess")
    terms = tuple(Term((-plane,)) for plane in [*_planes(chain), -1, 1])
    sides, last = _sides(chain, formula), len(terms) - 1
    if fold:
        slots = range(len(terms))
        mode = {state_symbol(s, i): state_symbol(s, size + i) for s in slots for i in range(size)}
        moves = enumerate(formula.along(sides, mode), size)
        sides += [move - excess * state_symbol(0, i) for i, move in moves]
    else:
        slopes = [(state_symbol(last - 1, i) - state_symbol(last, i)) / 2 for i in range(size)]
        sides = [side - excess * slope for side, slope in zip(sides, slopes, strict=True)]
    more = map(scalar, ("period", "excess", "give", "spring"))
    return System(formula, sides, terms, [*_parameters(chain), *more])


def _planes(chain: Chain) -> list[int]:
    return (chain.model.offsets @ chain.heading).tolist()


def _parameters(chain: Chain) -> list[sp.Symbol]:
    return [*chain.model.parameters, *map(scalar, ("k", *chain.ends, *chain.names("unit")))]


def _sides(chain: Chain, formula: Formula) -> list[sp.Expr]:
    """The rates of w."""
    model, lead = chain.model, chain.lead
    ahead, behind, units = ([*map(scalar, chain.names(s))] for s in ("ahead", "behind", "unit"))
    jumps = [formula.name((b - a) / TURN) for a, b in zip(ahead, behind, strict=True)]
    units = [formula.name(unit / TURN) for unit in units]
    states = {}
    for slot in range(len(model.terms)):
        ramp = 0 if lead is None else state_symbol(slot, lead)
        for i, own in enumerate(state_symbol(slot, i) for i in range(model.size)):
            states[own] = ahead[i] + jumps[i] * ramp + units[i] * (own - ramp)
    rates = formula.adopt(model.formula, model.sides, states)
    rise = 0 if lead is None else formula.name(rates[lead] / jumps[lead])
    return [
        formula.name(rise + (0 if i == lead else (rate - jumps[i] * rise) / units[i]))
        for i, rate in enumerate(rates)
    ]


@lru_cache(maxsize=32)
def _at_rest(chain: Chain) -> tuple[Condition, ...]:
    """The conditions on the states at the ends."""
    conditions = []
    for names in dict.fromkeys(map(chain.names, ("ahead", "behind"))):
        uniform = dict(
            zip(chain.model.states, map(scalar, names * len(chain.model.terms)), strict=True)
        )
        conditions += [Condition("an end is at rest", x.xreplace(uniform)) for x in chain.sides]
    return tuple(conditions)
