"""Problems whose solutions are waves on a stability boundary.

Each is solved for one more parameter than a wave is, named by ``free``.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from operator import mul
from typing import Any

import numpy as np
import sympy as sp

from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.newton import Linearised
from pyddemsc.bvp.polar import components
from pyddemsc.bvp.problem import (
    INTEGRAL,
    PERIOD,
    WAVENUMBER,
    Condition,
    Integrand,
    Point,
    Problem,
    by_axis,
    scalar,
)
from pyddemsc.floquet.modes.longwave import expander_at_zero
from pyddemsc.floquet.modes.operator import Mode
from pyddemsc.problem.extension import Block, Extension
from pyddemsc.problem.master import master_problem, point_of
from pyddemsc.rounding import ON_EDGE
from pyddemsc.wave.equation import numbered
from pyddemsc.wave.wave import Wave

Start = tuple[Problem, Point]
_PULL = 7.3


def _freeing(problem: Problem, fixed: str, free: str) -> Problem:
    return replace(problem, unknowns=tuple(free if n == fixed else n for n in problem.unknowns))


def crossing(wave: Wave, mode: Mode, free: str) -> Start:
    """Re(lambda) = 0 at a fixed phi, as the paper proposes."""
    start = point_of(wave, mode).with_values({"growth": 0.0})
    return _freeing(master_problem(wave.problem, mode.splitting > 0), "growth", free), start


def branch_point(wave: Wave, mode: Mode, free: str) -> Start:
    """A crossing at rest that makes the state's own equations singular.

    So the state is held along the mode like a conserved sum, whose source must stay 0.
    """
    zeta = mode.zeta.periodic[:, 0]
    weights = (zeta / zeta[np.abs(zeta).argmax()]).real
    return crossing(replace(wave, conserved=(*wave.conserved, tuple(weights.tolist()))), mode, free)


def period_doubling(wave: Wave, mode: Mode, free: str) -> Start:
    """Re(lambda) = 0 at phi = pi (a - k), where symmetry holds Im(lambda) at pi/T."""
    problem, start = crossing(wave, mode, free)
    turns = np.round(np.ravel(mode.phi) / np.pi + wave.wavenumber).astype(int).tolist()
    for name, whole, k in zip(
        by_axis("phi", len(turns)), turns, components(len(turns)), strict=True
    ):
        tie = Condition("phi doubles the period", scalar(name) - sp.pi * (whole - k))
        problem = problem.constrained(tie, name)
    return problem, start


def eckhaus(wave: Wave, free: str, way: tuple[float, ...] = (1.0,)) -> Start:
    """The curvatures at 0 have the null vector ``way``. On a ring that is lambda''(0) = 0."""
    expand, axes = expander_at_zero(wave), np.eye(wave.ring.axes)
    along, own = [expand(axis, 3) for axis in axes], expand(np.array(way), 3).zetas
    # In powers of i phi, all coefficients are real.
    mixed = [
        series.zetas[2] + own[2] - expand(axis + way, 3).zetas[2]
        for axis, series in zip(axes, along, strict=True)
    ]
    blocks = [own[0].real, *(each.zetas[1].imag for each in along), *np.real(mixed)]
    names = [*by_axis("drift", len(axes)), *by_axis("way", len(axes))]
    numbers = [*(each.exponents[1].imag for each in along), *way]
    values = {**wave.point.values, "rate": 0.0, **dict(zip(names, numbers, strict=True))}
    problem = _eckhaus_problem(wave.problem)
    problem = replace(problem, unknowns=(*problem.unknowns, free))
    return problem, Point(wave.profile.joined(*blocks), values)


@lru_cache(maxsize=16)
def _eckhaus_problem(base: Problem) -> Problem:
    """(S9) at phi = 0, its derivative by each i phi, and the derivatives of those along ``way``.

    The first derivatives of lambda are ``drift``, and the second ones are held at 0.
    """
    count = base.axes
    extension, names = Extension(base, 1 + 2 * count), [by_axis(s, count) for s in ("drift", "way")]
    zeta, *others = extension.blocks
    firsts, seconds = others[:count], others[count:]
    rate, (drifts, way) = scalar("rate"), ([scalar(name) for name in each] for each in names)
    slots, zero = range(len(extension.terms)), sp.zeros(base.dimension, 1)
    offsets = [extension.apparent_offsets(axis, drift) for axis, drift in enumerate(drifts)]

    def along(parts: Iterable[Any], start: Any = 0) -> Any:
        return sum((share * part for share, part in zip(way, parts, strict=True)), start)

    def side(own: Block, more: Iterable[sp.Matrix]) -> sp.Matrix:
        shifted = zip(slots, extension.delays, more, strict=True)
        vectors = (sp.exp(-rate * delay) * (own.at(slot) + extra) for slot, delay, extra in shifted)
        return extension.linearised(vectors) - rate * own.at(0)

    sides = [side(zeta, [zero] * len(slots))]
    for first, m, drift in zip(firsts, offsets, drifts, strict=True):
        sides.append(side(first, (m[s] * zeta.at(s) for s in slots)) - drift * zeta.at(0))
    turned = [along((first.at(slot) for first in firsts), zero) for slot in slots]
    reach = [along(m[slot] for m in offsets) for slot in slots]
    for first, second, m, drift in zip(firsts, seconds, offsets, drifts, strict=True):
        more = (m[s] * turned[s] + reach[s] * (first.at(s) + m[s] * zeta.at(s)) for s in slots)
        sides.append(side(second, more) - drift * turned[0] - along(drifts) * first.at(0))
    conditions = [
        Condition("(S15)", PERIOD * INTEGRAL - 1, zeta.times(zeta)),
        Condition("the null vector has norm 1", along(way) - 1),
        *(
            Condition("orthogonal to the lowest order", PERIOD * INTEGRAL, block.times(zeta))
            for block in others
        ),
    ]
    return extension.problem(sides, conditions, ["rate", *names[0], *names[1]])


def onset(wave: Wave, free: str) -> Start:
    """A small wave keeps its variance, so it runs beside the Hopf points where it is born.

    The variance of a pattern is that over its cell.
    """
    base, weights = wave.problem, wave.profile.mesh.weights
    row = int(np.argmax(base.ranges(wave.profile)))
    rows = range(row, base.dimension, base.cell[1] if wave.at_rest else base.dimension)
    values = wave.profile.periodic[rows]
    mean = float(np.mean(values @ weights))
    variance = float(np.mean((values - mean) ** 2 @ weights))
    problem = _freeing(_onset_problem(base, rows), "variance", free)
    return problem, wave.point.with_values({"mean": mean, "variance": variance})


@lru_cache(maxsize=16)
def _onset_problem(base: Problem, rows: range) -> Problem:
    mean, variance = scalar("mean"), scalar("variance")
    means = tuple(Integrand("mean", row, row, 1 / len(rows)) for row in rows)
    squares = tuple(replace(term, kind="product") for term in means)
    conditions = [
        Condition("the mean", INTEGRAL - mean, means),
        Condition("the variance", INTEGRAL - mean**2 - variance, squares),
    ]
    return Extension(base, 0).problem([], conditions, ["mean", "variance"])


def fold(wave: Wave, problem: Problem, free: str) -> Start:
    """The ``problem`` of a family has a null vector."""
    point = wave.point
    equations = Collocation(problem, point, problem.unknowns)
    # At the fold itself the Jacobian may be singular to the last bit.
    beside = point.with_values({name: point[name] * (1 + ON_EDGE) for name in problem.unknowns})
    if wave.at_rest:
        # That of a pattern does not depend on T.
        nudge = ON_EDGE * wave.scales * np.random.default_rng(1).standard_normal(len(wave.scales))
        beside = Point(
            replace(point.profile, periodic=point.profile.periodic + nudge[:, None]), point.values
        )
    jacobian = Linearised(equations, beside)
    side = np.random.default_rng(0).standard_normal(
        point.profile.periodic.size + len(equations.free)
    )
    side[-len(equations.free) :] = 0
    step = jacobian.solve(side)
    moved = equations.moved(point, step / np.abs(step).max())
    null, stretch = moved.profile.periodic - point.profile.periodic, moved["T"] / point["T"] - 1
    spares = zip(numbered("spare", problem.unknowns[1:]), problem.unknowns[1:], strict=True)
    values = {"stretch": stretch} | {spare: moved[name] - point[name] for spare, name in spares}
    norm = np.linalg.norm([*np.sqrt(null**2 @ point.profile.mesh.weights), *values.values()])
    values = {name: float(value / norm) for name, value in values.items()}
    blocks = [null / norm]
    if _has_moving_lags(problem):
        blocks.append(wave.velocity(point.profile.mesh.nodes) * wave.period)
        values |= {"unit": wave.period, "lap": wave.period}
    start = Point(point.profile.joined(*blocks), {**point.values, **values})
    extended = _fold_problem(problem)
    return replace(extended, unknowns=(*extended.unknowns, free)), start


def _has_moving_lags(problem: Problem) -> bool:
    if problem.system.driven:
        return False
    return "k" in problem.unknowns or any(term.delay != 0 for term in problem.system.terms)


@lru_cache(maxsize=16)
def _fold_problem(base: Problem) -> Problem:
    """The derivative of (S10) along (v, T stretch).

    A lag in scaled time moves with a delay or with k, and so brings in y' at an earlier time. That
    needs a block of its own.
    """
    extension = Extension(base, 1 + _has_moving_lags(base))
    null, stretch, unit = extension.blocks[0], scalar("stretch"), scalar("unit")
    slots = range(len(extension.terms))
    moves, further = [null.at(slot) for slot in slots], []
    spares = numbered("spare", base.unknowns[1:])
    direction = dict(zip(map(scalar, base.unknowns[1:]), map(scalar, spares), strict=True))
    # The equations cannot name T, so the scalar ``lap`` is tied to it.
    turning = [
        scalar("lap") * k.diff(WAVENUMBER) * direction.get(WAVENUMBER, 0)
        for k in components(base.axes)
    ]
    later = extension.formula.along(extension.delays, direction)
    for speed in extension.blocks[1:]:
        lags = zip(extension.offsets, extension.delays, later, strict=True)
        shifts = [stretch * delay - more - sum(map(mul, m, turning)) for m, delay, more in lags]
        moves = [moves[slot] + shifts[slot] / unit * speed.at(slot) for slot in slots]
        # The pull makes unit y' the only periodic solution, unless its rate is an exponent.
        pull = _PULL * (extension.sides - speed.at(0) / unit)
        further.append(extension.linearised(map(speed.at, slots)) + pull)
    side = extension.linearised(moves)
    squares = sum(each**2 for each in (stretch, *direction.values()))
    conditions = [Condition("the null vector has norm 1", INTEGRAL + squares - 1, null.times(null))]
    # Each condition holds a phase, a mean, the period or tau, and its unknown varies along with v.
    changes = {INTEGRAL: INTEGRAL, PERIOD: PERIOD * stretch, **direction}
    for held in base.conditions:
        terms = tuple(replace(term, left=null.first + term.left) for term in held.terms)
        change = sum(held.expression.diff(symbol) * by for symbol, by in changes.items())
        conditions.append(Condition(f"it keeps {held.label}", change, terms))
    laps = ["lap"] * ("k" in base.unknowns)
    conditions += [Condition("lap is the period", scalar(lap) - PERIOD) for lap in laps]
    varied = sp.Matrix(extension.formula.along(list(extension.sides), direction))
    sides, unknowns = side + stretch * extension.sides + varied, ["stretch", *spares, *laps]
    return extension.problem([sides, *further], conditions, unknowns, ["unit"] * len(further))
