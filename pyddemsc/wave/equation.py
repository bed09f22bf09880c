"""The profile equation (S10) with its phase condition (S14), as a problem.

Each symmetry or conserved quantity makes that problem singular. It gets one condition, which picks
a wave from the continuum, and one unknown, which takes the place of the redundant equation. A state
at rest has no shift in time. Its first condition fixes T instead, and it may slide along an axis.
"""

from collections.abc import Sequence
from functools import lru_cache
from operator import mul
from typing import NamedTuple

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.bvp.polar import polar_names
from pyddemsc.bvp.problem import INTEGRAL, PERIOD, Condition, Integrand, Problem, scalar
from pyddemsc.language.formula import Formula, parameter_symbol, state_symbol
from pyddemsc.model.cells import base_of
from pyddemsc.model.numeric import System, angle_mask, system_of
from pyddemsc.model.places import reaches, spaced_axes
from pyddemsc.model.positions import turns_along
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights


class _Freedom(NamedTuple):
    """A term for each equation, its unknown, and the condition that fixes the scalar ``held``."""

    terms: Sequence[sp.Expr | float]
    unknown: str
    held: str
    condition: Condition


class Slide(NamedTuple):
    """A pattern's motion along an axis: for each component, that of the ``next`` node.

    Where kinks lie along the axis, they all move ``together``.
    """

    axis: int
    next: tuple[int, ...]
    together: bool


def numbered(stem: str, rows: Sequence[object]) -> tuple[str, ...]:
    """One scalar's name for each conserved quantity or position."""
    return tuple(f"{stem}{place + 1}" for place in range(len(rows)))


def mean_terms(row: Sequence[float]) -> tuple[Integrand, ...]:
    return tuple(Integrand("mean", i, i, w) for i, w in enumerate(row) if w)


def damped_mask(ring: Ring, positions: Weights) -> Array:
    """The variables that a damping can act on: those whose values have an origin."""
    return ~angle_mask(ring) & ~np.reshape(positions, (-1, ring.dimension)).any(axis=0)


def profile_problem(
    ring: Ring,
    conserved: Weights = (),
    positions: Weights = (),
    free_period: bool = False,
    gains: Array | None = None,
    turns: Array | None = None,
    slides: tuple[Slide, ...] | None = None,
) -> Problem:
    """y'(t) = G(y(t - m.tau - sigma) for each term), with the period unknown.

    ``gains`` are the angles' over one period. They tell a rotating frame from a drifting phase.
    The ``turns`` (terms, d) are added to the terms. A state at rest has ``slides``, if only none.
    """
    damped = tuple(map(float, damped_mask(ring, positions))) if free_period else ()
    frames = tuple(gains is not None and turns_along(row, gains) for row in positions)
    lifted = tuple(ring.variables.index(name) for name in ring.kinks)
    places = tuple(reaches(ring, spaced_axes(ring)).ravel().tolist()) if positions else ()
    model = (
        system_of(ring)
        if turns is None
        else _turned(system_of(ring), tuple(turns.ravel().tolist()))
    )
    members = ring.dimension // base_of(ring).dimension
    structure = conserved, positions, places, frames, damped, lifted, members
    return _profile_problem(model, *structure, slides)


@lru_cache(maxsize=16)
def _turned(model: System, turns: tuple[float, ...]) -> System:
    formula, pairs = Formula(), zip(model.states, turns, strict=True)
    sides = formula.adopt(model.formula, model.sides, {x: x + by for x, by in pairs if by})
    return System(formula, sides, model.terms, model.parameters)


@lru_cache(maxsize=64)
def _profile_problem(
    model: System,
    conserved: Weights,
    positions: Weights,
    places: tuple[int, ...],
    frames: tuple[bool, ...],
    damped: tuple[float, ...],
    lifted: tuple[int, ...],
    members: int,
    slides: tuple[Slide, ...] | None,
) -> Problem:
    formula, own = Formula(), model.states[: model.size]
    axes = len(places) // (len(model.terms) * model.size)
    offsets = np.reshape(places, (len(model.terms), model.size, axes)).tolist()
    spacings = list(map(scalar, numbered("spacing", positions * axes)))
    drifts = list(map(scalar, numbered("drift", positions)))
    moving = [(u, spacings[p :: len(positions)], drifts[p]) for p, u in enumerate(positions)]
    # The term at offset m and delay sigma lies m spacings ahead, and has drifted for less long.
    shifted = {
        state_symbol(slot, i): state_symbol(slot, i)
        + sum(
            u[i] * (sum(map(mul, offsets[slot][i], b)) - formula.name(term.delay) * c)
            for u, b, c in moving
        )
        for slot, term in enumerate(model.terms)
        for i in np.flatnonzero(np.any(positions, axis=0) if positions else []).tolist()
    }
    sides = formula.adopt(model.formula, model.sides, shifted)
    sides = [side - sum(u[i] * c for u, _, c in moving) for i, side in enumerate(sides)]

    freedoms = []
    for place, row in enumerate(conserved, 1):
        source, total = f"source{place}", f"total{place}"
        label = "the value of a conserved quantity"
        condition = Condition(label, INTEGRAL - scalar(total), mean_terms(row))
        freedoms.append(_Freedom([w * scalar(source) for w in row], source, total, condition))
    # In a rotating frame the drift is given: turning the angles is the shift in time over again.
    for place, row in enumerate(positions, 1):
        if not frames[place - 1]:
            centre = f"centre{place}"
            condition = Condition("the mean position", INTEGRAL - scalar(centre), mean_terms(row))
            freedoms.append(_Freedom([0] * model.size, f"drift{place}", centre, condition))
    if damped:
        terms = [-w * scalar("damping") * x for w, x in zip(damped, own, strict=True)]
        condition = Condition("the period, which is free", PERIOD / scalar("period") - 1)
        freedoms.append(_Freedom(terms, "damping", "period", condition))

    freedoms += [_anchor(slide, own, lifted) for slide in slides or ()]

    sides = [side + sum(f.terms[i] for f in freedoms) for i, side in enumerate(sides)]
    unknowns = [f.unknown for f in freedoms]
    names = [*polar_names(model.offsets.shape[1]), *unknowns, *(f.held for f in freedoms)]
    phase = tuple(Integrand("shift", i, i) for i in range(model.size))
    first = Condition("(S14): no shift in time against the reference", INTEGRAL, phase)
    if slides is not None:
        first = Condition("at rest, T is only a unit", PERIOD / scalar("period") - 1)
        names, lifted = [*names, "period"], ()
    parameters = dict.fromkeys([*model.parameters, *map(scalar, names), *spacings, *drifts])
    return Problem(
        System(formula, sides, model.terms, list(parameters)),
        model.size,
        (first, *(f.condition for f in freedoms)),
        ("T", *unknowns),
        lifted,
        members,
    )


def _anchor(slide: Slide, own: Sequence[sp.Symbol], kinks: tuple[int, ...]) -> _Freedom:
    """A drive along the slide holds the pattern in its place, and must come out as 0."""
    drive, place = (f"{stem}{slide.axis + 1}" for stem in ("slide", "place"))
    if slide.together:
        row = [float(i in kinks) for i in range(len(own))]
        condition = Condition("the kinks stay", INTEGRAL - scalar(place), mean_terms(row))
        return _Freedom([w * scalar(drive) for w in row], drive, place, condition)
    sides = slide.next, np.argsort(slide.next).tolist()
    slopes = [scalar(drive) * (own[a] - own[b]) / 2 for a, b in zip(*sides, strict=True)]
    # The reference itself is orthogonal to its own centred differences.
    overlaps = tuple(
        Integrand("overlap", i, j, sign)
        for sign, side in zip((1.0, -1.0), sides, strict=True)
        for i, j in enumerate(side)
    )
    condition = Condition("no slide against the reference", INTEGRAL, overlaps)
    return _Freedom(slopes, drive, place, condition)


def scalar_names(ring: Ring) -> dict[str, str]:
    """For each parameter of the model, its name in a problem."""
    return {name: parameter_symbol(index).name for index, name in enumerate(ring.parameters)}
