"""Problems whose solutions are waves on a stability boundary.

Each is solved for one more parameter than a wave is, named by ``free``.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.newton import Linearised
from pyddemsc.bvp.problem import (
    INTEGRAL,
    PERIOD,
    WAVENUMBER,
    Condition,
    Integrand,
    Point,
    Problem,
    scalar,
)
from pyddemsc.floquet.longwave import series_at_zero
from pyddemsc.floquet.operator import Mode, Operator
from pyddemsc.model.structure import Weights
from pyddemsc.problem.extension import Extension
from pyddemsc.problem.master import (
    PHI,
    at_offsets,
    master_problem,
    master_side,
    normalisation,
    point_of,
    times,
)
from pyddemsc.wave.equation import mean_terms, numbered, unfolded
from pyddemsc.wave.wave import Wave

Start = tuple[Problem, Point]
_PULL = 7.3


def _freeing(problem: Problem, fixed: str, free: str) -> Problem:
    return replace(problem, unknowns=tuple(free if n == fixed else n for n in problem.unknowns))


def crossing(wave: Wave, mode: Mode, free: str) -> Start:
    """Re(lambda) = 0 at a fixed phi, as the paper proposes."""
    start = point_of(wave, mode).with_values({"growth": 0.0})
    return _freeing(master_problem(wave.problem, mode.splitting > 0), "growth", free), start


def period_doubling(wave: Wave, mode: Mode, free: str) -> Start:
    """Re(lambda) = 0 at phi = pi (a - k), where symmetry holds Im(lambda) at pi/T."""
    problem, start = crossing(wave, mode, free)
    turns = round(mode.phi / np.pi + wave.wavenumber)
    tie = Condition("phi doubles the period", PHI - sp.pi * (turns - WAVENUMBER))
    return problem.constrained(tie, "phi"), start


def touch(wave: Wave, mode: Mode, free: str) -> Start:
    """Re(lambda) = 0 and Re(lambda'(phi)) = 0: the curve touches the imaginary axis."""
    series = Operator.of(wave, mode).series(mode, 2)
    start = point_of(wave, mode)
    profile = start.profile.joined(series.zetas[1].real, series.zetas[1].imag)
    values = {**start.values, "growth": 0.0, "drift": series.exponents[1].imag}
    problem = _touch_problem(wave.problem, mode.splitting > 0)
    return _freeing(problem, "growth", free), Point(profile, values)


@lru_cache(maxsize=16)
def _touch_problem(base: Problem, split: bool) -> Problem:
    """(S11) and its derivative by phi, for eta = d zeta/d phi and lambda' = i drift."""
    extension = Extension(base, 4)
    zeta_re, zeta_im, eta_re, eta_im = extension.blocks
    zeta, eta = at_offsets(extension, zeta_re, zeta_im), at_offsets(extension, eta_re, eta_im)
    shifted = [
        (e[0] - m * z[1], e[1] + m * z[0])
        for m, z, e in zip(_apparent_offsets(extension, scalar("drift")), zeta, eta, strict=True)
    ]
    real, imaginary = master_side(extension, eta[0], shifted, split)
    moved = times(sp.S.Zero, scalar("drift"), zeta[0])
    across = [
        eta_re.overlap(zeta_re) + eta_im.overlap(zeta_im),
        eta_im.overlap(zeta_re) + eta_re.overlap(zeta_im, -1.0),
    ]
    return extension.problem(
        [*master_side(extension, zeta[0], zeta, split), real - moved[0], imaginary - moved[1]],
        normalisation(zeta_re, zeta_im)
        + [Condition("eta is orthogonal to zeta", PERIOD * INTEGRAL, terms) for terms in across],
        ["growth", "frequency", "phi", "drift"],
        ["splitting"] * split,
    )


def _apparent_offsets(extension: Extension, drift: sp.Expr) -> list[sp.Expr]:
    """The derivatives of each term's i m phi - lambda sigma by i phi, where lambda' = i drift."""
    pairs = zip(extension.offsets, extension.delays, strict=True)
    return [m - drift * delay for m, delay in pairs]


def eckhaus(wave: Wave, free: str) -> Start:
    """lambda''(0) = 0 on the curve through 0."""
    series = series_at_zero(wave)
    # In powers of i phi, all coefficients are real.
    turns = (-1j) ** np.arange(3)
    profile = wave.profile.joined(*(series.zetas * turns[:, None, None]).real)
    rates = {"rate0": 0.0, "rate1": series.exponents[1].imag, "rate2": 0.0}
    problem = _freeing(_eckhaus_problem(wave.problem), "rate2", free)
    return problem, Point(profile, {**wave.point.values, **rates})


@lru_cache(maxsize=16)
def _eckhaus_problem(base: Problem) -> Problem:
    """(S9) expanded to second order in i phi, with the coefficients ``rate0`` to ``rate2``."""
    extension = Extension(base, 3)
    blocks, names = extension.blocks, ["rate0", "rate1", "rate2"]
    zero = sp.zeros(base.dimension, 1)
    rates = [scalar(name) for name in names]
    factors = [
        [sp.exp(-rates[0] * delay) * part for part in (1, m, m**2 / 2 - rates[2] * delay)]
        for m, delay in zip(_apparent_offsets(extension, rates[1]), extension.delays, strict=True)
    ]
    sides = []
    for order in range(3):
        lower = list(enumerate(blocks[order::-1]))
        shifted = (
            sum((block.at(slot) * factor[j] for j, block in lower), zero)
            for slot, factor in enumerate(factors)
        )
        decay = sum((rates[j] * block.at(0) for j, block in lower), zero)
        sides.append(extension.linearised(shifted) - decay)
    conditions = [Condition("(S15)", PERIOD * INTEGRAL - 1, blocks[0].times(blocks[0]))] + [
        Condition("orthogonal to the lowest order", PERIOD * INTEGRAL, block.overlap(blocks[0]))
        for block in blocks[1:]
    ]
    return extension.problem(sides, conditions, names)


def onset(wave: Wave, free: str) -> Start:
    """A small wave keeps its variance, so it runs beside the Hopf points where it is born."""
    values, weights = wave.profile.periodic, wave.profile.mesh.weights
    row = int(np.argmax(np.ptp(values, axis=1)))
    mean = float(values[row] @ weights)
    variance = float((values[row] - mean) ** 2 @ weights)
    problem = _freeing(_onset_problem(wave.problem, row), "variance", free)
    return problem, wave.point.with_values({"mean": mean, "variance": variance})


@lru_cache(maxsize=16)
def _onset_problem(base: Problem, row: int) -> Problem:
    mean, variance = scalar("mean"), scalar("variance")
    conditions = [
        Condition("the mean", INTEGRAL - mean, (Integrand("mean", row, row),)),
        Condition("the variance", INTEGRAL - mean**2 - variance, (Integrand("product", row, row),)),
    ]
    return Extension(base, 0).problem([], conditions, ["mean", "variance"])


def fold(wave: Wave, free: str) -> Start:
    """The profile equation at fixed k has a null vector."""
    problem, point = wave.problem, wave.point
    equations = Collocation(problem, point, problem.unknowns)
    jacobian = Linearised(equations, point)
    side = np.random.default_rng(0).standard_normal(
        point.profile.periodic.size + len(equations.free)
    )
    side[-len(equations.free) :] = 0
    step = jacobian.solve(side)
    moved = equations.moved(point, step / np.abs(step).max())
    null, stretch = moved.profile.periodic - point.profile.periodic, moved["T"] / point["T"] - 1
    norm = np.sqrt(np.sum(null**2 @ point.profile.mesh.weights) + stretch**2)
    values = dict.fromkeys(numbered("spare", wave.conserved), 0.0) | {"stretch": stretch / norm}
    blocks = [null / norm]
    if _has_delays(problem):
        blocks.append(wave.velocity(point.profile.mesh.nodes) * wave.period)
        values |= {"unit": wave.period}
    start = Point(point.profile.joined(*blocks), {**point.values, **values})
    extended = _fold_problem(problem, wave.conserved)
    return replace(extended, unknowns=(*extended.unknowns, free)), start


def _has_delays(problem: Problem) -> bool:
    return any(term.delay != 0 for term in problem.system.terms)


@lru_cache(maxsize=16)
def _fold_problem(base: Problem, conserved: Weights) -> Problem:
    """The derivative of (S10) along (v, T stretch). The shifts m k of scaled time stay fixed.

    A delay does not, so it brings in y' at an earlier time. That needs a block of its own.
    """
    extension = Extension(base, 1 + _has_delays(base))
    null, stretch, unit = extension.blocks[0], scalar("stretch"), scalar("unit")
    slots = range(len(extension.terms))
    moves, further = [null.at(slot) for slot in slots], []
    for speed in extension.blocks[1:]:
        moves = [
            move + stretch * delay / unit * speed.at(slot)
            for slot, move, delay in zip(slots, moves, extension.delays, strict=True)
        ]
        # The pull makes unit y' the only periodic solution, unless its rate is an exponent.
        pull = _PULL * (extension.sides - speed.at(0) / unit)
        further.append(extension.linearised(map(speed.at, slots)) + pull)
    side = extension.linearised(moves)
    phase = tuple(Integrand("shift", null.first + i, i) for i in range(base.dimension))
    conditions = [
        Condition("the null vector has norm 1", INTEGRAL + stretch**2 - 1, null.times(null)),
        Condition("the null vector takes up no shift in time", INTEGRAL, phase),
        *(Condition("it keeps the totals", INTEGRAL, mean_terms(w, null.first)) for w in conserved),
    ]
    sides = sp.Matrix(unfolded(list(side + stretch * extension.sides), conserved, "spare"))
    unknowns = ["stretch", *numbered("spare", conserved)]
    return extension.problem([sides, *further], conditions, unknowns, ["unit"] * len(further))
