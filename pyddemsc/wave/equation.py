"""The profile equation (S10) with its phase condition (S14), as a problem.

Each symmetry or conserved quantity makes that problem singular. It gets one condition, which picks
a wave from the continuum, and one unknown, which takes the place of the redundant equation. A state
at rest has no shift in time. Its first condition fixes T instead, and it may slide along an axis.
Nor has a state that is locked to a drive, whose T is a multiple of the drive's period.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from operator import mul
from typing import NamedTuple

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.bvp.polar import polar_names
from pyddemsc.bvp.problem import INTEGRAL, LAPS, PERIOD, Condition, Integrand, Problem, scalar
from pyddemsc.language.formula import Formula, parameter_symbol, state_symbol
from pyddemsc.model.cells import Sides, base_of, sides_of
from pyddemsc.model.numeric import angle_mask, leads_in_cell, system_of
from pyddemsc.model.places import reaches, spaced_axes
from pyddemsc.model.positions import turns_along
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights
from pyddemsc.model.system import System
from pyddemsc.model.tiled import Numbers, tiled


class Slide(NamedTuple):
    """A pattern's motion along an axis. Where kinks lie along it, they all move ``together``."""

    axis: int
    together: bool


class _Shape(NamedTuple):
    """All that one node's equations depend on, beside the model."""

    sums: int
    positions: Weights
    places: tuple[int, ...]
    frames: tuple[bool, ...]
    damped: tuple[float, ...]
    kinks: tuple[int, ...]
    slides: tuple[Slide, ...] | None
    frequency: sp.Expr | None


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
    node, box = base_of(ring), sides_of(ring)
    members = ring.dimension // node.dimension
    if any(row != row[: node.dimension] * members for row in positions):
        # Positions that move only some nodes of a cell make it one node.
        node, box = ring, (1,) * ring.axes
    shape = _Shape(
        len(conserved),
        tuple(row[: node.dimension] for row in positions),
        tuple(reaches(node, spaced_axes(node)).ravel().tolist()) if positions else (),
        tuple(
            gains is not None and not ring.drive and turns_along(row, gains) for row in positions
        ),
        tuple(map(float, damped_mask(ring, positions)[: node.dimension])) if free_period else (),
        tuple(node.variables.index(name) for name in node.kinks),
        slides,
        ring.drive_expressions[0] if ring.drive else None,
    )
    added = () if turns is None else tuple(turns.ravel().tolist())
    leads = (0.0,) if node is ring else leads_in_cell(ring)
    return _profile_problem(system_of(node), shape, box, conserved, added, leads, members)


@lru_cache(maxsize=64)
def _profile_problem(
    model: System,
    shape: _Shape,
    box: Sides,
    conserved: Weights,
    turns: Numbers,
    leads: Numbers,
    members: int,
) -> Problem:
    count, at_rest = math.prod(box), shape.slides is not None
    size = count * model.size
    weights = np.reshape(conserved, (-1, count, model.size)).swapaxes(1, 2).reshape(-1, count)
    system = tiled(
        _node_system(model, shape), box, tuple(map(tuple, weights.tolist())), turns, leads
    )
    kinks = tuple(i for i in range(size) if i % model.size in shape.kinks)

    phase = tuple(Integrand("shift", i, i) for i in range(size))
    conditions = {"T": Condition("(S14): no shift in time against the reference", INTEGRAL, phase)}
    if at_rest:
        conditions["T"] = Condition("at rest, T is only a unit", PERIOD / scalar("period") - 1)
    if shape.frequency is not None:
        whole = PERIOD * shape.frequency / (2 * sp.pi * LAPS) - 1
        conditions["T"] = Condition("T is a multiple of the drive's period", whole)
    for place, row in enumerate(conserved, 1):
        conditions[f"source{place}"] = _held("a conserved quantity", f"total{place}", row)
    # In a rotating frame the drift is given: turning the angles is the shift in time over again.
    for place, (row, frame) in enumerate(zip(shape.positions, shape.frames, strict=True), 1):
        if not frame:
            conditions[f"drift{place}"] = _held("the mean position", f"centre{place}", row * count)
    if shape.damped:
        conditions["damping"] = Condition(
            "the period, which is free", PERIOD / scalar("period") - 1
        )
    for axis, together in shape.slides or ():
        row = tuple(float(i in kinks) for i in range(size))
        conditions[f"slide{axis + 1}"] = (
            _held("the place of the kinks", "place", row) if together else anchor(box, size, axis)
        )
    return Problem(
        system, size, tuple(conditions.values()), tuple(conditions), kinks * (not at_rest), members
    )


def _held(what: str, name: str, row: Sequence[float]) -> Condition:
    return Condition(f"the value of {what}", INTEGRAL - scalar(name), mean_terms(row))


def anchor(box: Sides, size: int, axis: int) -> Condition:
    """The reference itself is orthogonal to its own centred differences."""
    places = np.arange(size).reshape(*box, -1)
    overlaps = tuple(
        Integrand("overlap", i, j, way)
        for way in (1, -1)
        for i, j in enumerate(np.roll(places, -way, axis).ravel().tolist())
    )
    return Condition("no slide against the reference", INTEGRAL, overlaps)


@lru_cache(maxsize=64)
def _node_system(model: System, shape: _Shape) -> System:
    """With a term for each unknown. Its last parameters are the weights of the conserved sums."""
    formula, own, positions = Formula(), model.states[: model.size], shape.positions
    axes = len(shape.places) // (len(model.terms) * model.size)
    offsets = np.reshape(shape.places, (len(model.terms), model.size, axes)).tolist()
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

    sums = range(1, shape.sums + 1)
    weights = [[scalar(f"weight{place}_{i}") for i in range(model.size)] for place in sums]
    unfoldings = {f"source{place}": row for place, row in zip(sums, weights, strict=True)}
    held = [f"total{place}" for place in sums]
    held += [f"centre{place}" for place, frame in enumerate(shape.frames, 1) if not frame]
    if shape.damped:
        unfoldings["damping"] = [-w * x for w, x in zip(shape.damped, own, strict=True)]
    for slide in shape.slides or ():
        unfoldings[f"slide{slide.axis + 1}"] = _along(model, slide, shape.kinks)
    held += ["period"] * (bool(shape.damped) or shape.slides is not None)
    held += ["place"] * any(slide.together for slide in shape.slides or ())
    held += [LAPS.name] * model.driven
    for name, terms in unfoldings.items():
        sides = [side + scalar(name) * term for side, term in zip(sides, terms, strict=True)]
    names = [*polar_names(model.offsets.shape[1]), *unfoldings, *held]
    parameters = [*model.parameters, *map(scalar, names), *spacings, *drifts]
    return System(formula, sides, model.terms, [*parameters, *itertools.chain(*weights)])


def _along(model: System, slide: Slide, kinks: tuple[int, ...]) -> list[sp.Expr]:
    """A drive along a slide: a force on kinks, or the slope that the nearest neighbours show."""
    if slide.together:
        return [sp.Integer(i in kinks) for i in range(model.size)]
    steps, distances = model.offsets[:, slide.axis], np.abs(model.offsets).sum(axis=1)
    slots = np.flatnonzero((steps != 0) & (distances == distances[steps != 0].min(initial=10**9)))
    shares = {slot: 1 / (steps[slot] * len(slots)) for slot in slots.tolist()}
    return [
        sp.Add(*(w * (state_symbol(slot, i) - state_symbol(0, i)) for slot, w in shares.items()))
        for i in range(model.size)
    ]


def scalar_names(ring: Ring) -> dict[str, str]:
    """For each parameter of the model, its name in a problem."""
    return {name: parameter_symbol(index).name for index, name in enumerate(ring.parameters)}
