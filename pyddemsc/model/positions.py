"""Positions: variables to which one constant can be added at all nodes without any effect."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Vector, VectorLike
from pyddemsc.errors import InputError
from pyddemsc.model.cells import base_of
from pyddemsc.model.numeric import angle_mask, parameter_values, system_of
from pyddemsc.model.places import reaches, spaced_axes
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights, conserved_weights, null_rows
from pyddemsc.model.system import any_phases
from pyddemsc.model.torus import Torus

Spacing = VectorLike | Mapping[str, VectorLike] | None

_SAMPLES = 96
_MOST_TURNS = 12


def _derivatives(ring: Ring) -> tuple[Array, Array]:
    """The pattern of G's derivatives, and their values at scattered states of any size."""
    system, generator = system_of(ring), np.random.default_rng(0)
    shape = (len(ring.terms), ring.dimension, _SAMPLES)
    # Positive states suit logarithms, and nodes in order suit roots of distances.
    wide, ordered = np.arange(_SAMPLES) % 2, np.arange(_SAMPLES) % 3 == 0
    states = generator.uniform(-wide, 1.0, shape) + ordered * reaches(ring, 1)
    states *= 30.0 ** (wide * generator.uniform(-1, 1, _SAMPLES))
    values = system.by_states(states, parameter_values(ring), any_phases([_SAMPLES]))
    return system.pattern, values[:, np.isfinite(values).all(axis=0)]


@lru_cache(maxsize=16)
def translations(ring: Ring, *, angles: bool = False) -> Weights:
    """Rows u for which adding u to every node changes nothing, among angles or among the others."""
    pattern, values = _derivatives(ring)
    chosen, d = angle_mask(ring) == angles, ring.dimension
    if values.shape[1] < 4 or not chosen.any():
        return ()
    rows, _, columns = pattern.T
    bounds = np.zeros((d, values.shape[1]))
    np.add.at(bounds, rows, np.abs(values))
    values = values / np.where(bounds > 0, bounds, 1.0)[rows]
    # A few random mixtures of the samples have the null space that all of them share.
    mixtures = values @ np.random.default_rng(0).standard_normal((values.shape[1], d + 3))[:, :12]
    sums, sizes = np.zeros((d, d, mixtures.shape[1])), np.zeros(d)
    np.add.at(sums, (columns, rows), mixtures)
    np.add.at(sizes, columns, np.abs(values).sum(axis=1))
    return null_rows(sums.reshape(d, -1)[chosen].T, sizes[chosen], chosen)


def phase_of(ring: Ring) -> tuple[float, ...] | None:
    """The direction in which all angles can turn together, if there is just one."""
    rows = () if ring.kinks else translations(ring, angles=True)
    return rows[0] if len(rows) == 1 and whole_turns(rows[0]) else None


def leader_of(phase: tuple[float, ...]) -> int:
    """An angle that turns just as far as the common phase does."""
    return int(np.argmax(np.isclose(phase, 1)))


def whole_turns(phase: tuple[float, ...]) -> int:
    """The fewest turns along ``phase`` that bring every angle back, or 0 if a few do not."""
    multiples = np.outer(np.arange(1, _MOST_TURNS + 1), phase)
    whole = np.abs(multiples - np.round(multiples)).max(axis=1) < 1e-9
    return int(whole.any() * (1 + np.argmax(whole)))


def turns_along(phase: tuple[float, ...], gains: Array) -> bool:
    """Whether angles with these ``gains`` in a period just turn together, as when locked."""
    share = gains @ phase / np.dot(phase, phase)
    return bool(share) and np.allclose(gains, share * np.array(phase))


def leading_names(ring: Ring, rows: Weights) -> list[str]:
    """For each row of an echelon form, the variable that only it moves."""
    table = np.reshape(rows, (-1, ring.dimension))
    alone = np.count_nonzero(table, axis=0) == 1
    names = base_of(ring).variables
    return [names[int(np.argmax(alone & np.isclose(row, 1))) % len(names)] for row in table]


@lru_cache(maxsize=16)
def unanchored(ring: Ring) -> Weights:
    """The translations that no conserved sum fixes, as the total momentum fixes a velocity."""
    if not (rows := translations(ring)):
        return ()
    sums = conserved_weights(ring, np.linspace(0.1, 1, 9) * np.ones((ring.dimension, 1)))
    effects = np.reshape(sums, (-1, ring.dimension)) @ np.transpose(rows)
    return tuple(row for row, e in zip(rows, effects.T, strict=True) if (np.abs(e) < 1e-10).all())


def positions_of(ring: Ring, spacing: Spacing) -> tuple[Weights, tuple[float, ...]]:
    """The directions that count as positions, and the user's spacing as a number for each.

    With several axes, those of the first axis come first.
    """
    every, free = translations(ring), unanchored(ring)
    names = dict(zip(every, leading_names(ring, every), strict=True))
    on_ring = ring.axes == 1 and not isinstance(base_of(ring), Torus)
    if spacing is None:
        system = system_of(base_of(ring))
        shared = system.pattern[system.offsets[system.pattern[:, 1]].any(axis=1), 2]
        if on_ring and (needed := [names[row] for row in free if np.array(row)[shared].any()]):
            if ring.origin and ring.origin.spacing:
                return positions_of(ring, ring.origin.spacing)
            raise InputError(
                f"{', '.join(needed)} enters the equations only through differences, as a position "
                "does, so the wave depends on the mean distance between neighbours. Give it as "
                "spacing (--spacing), which may be 0. If it is a phase, list it in angles."
            )
        return free, (0.0,) * (len(free) * spaced_axes(ring))
    if not every:
        raise InputError(
            "spacing needs a position: a variable that enters the equations only through "
            "differences between nodes. This model has none, so leave it out. For an angle, k sets "
            "the spacing."
        )
    if not isinstance(spacing, Mapping):
        meant = [names[row] for row in free or every]
        if len(meant) > 1:
            raise InputError(f"Give a spacing for each position, as in {dict.fromkeys(meant, 1)}.")
        spacing = {meant[0]: spacing}
    if unknown := [name for name in spacing if name not in names.values()]:
        known = ", ".join(names.values())
        raise InputError(f"{unknown[0]!r} takes no spacing. Give it for {known}.")
    rows = tuple(row for row in every if row in free or names[row] in spacing)
    values = np.array([by_axis(ring, spacing.get(names[row], 0.0)) for row in rows])
    if values.any() and isinstance(ring, Torus):
        ring.require_wide()
    return rows, tuple(values.T.ravel().tolist())


def by_axis(ring: Ring, spacing: Any) -> list[float]:
    """A user's spacing, with a number for each axis."""
    axes = spaced_axes(ring)
    parts = list(spacing) if isinstance(spacing, tuple | list | np.ndarray) else [spacing]
    values = [checks.real_number(part, "spacing") for part in parts]
    if values == [0]:
        return values * axes
    if len(values) != axes:
        raise InputError(
            f"Give a spacing for each of the {axes} axes, such as {(1.0,) + (0.0,) * (axes - 1)}."
            if axes > 1
            else 'A spacing is one number on a ring, and on a Torus with the method "rows", where '
            "it runs along the first axis. A Lattice takes one for each axis."
        )
    return values


def spacing_by_name(ring: Ring, rows: Weights, spacings: tuple[float, ...]) -> dict[str, Vector]:
    """The spacings as a user gives them. The common phase of angles has none."""
    table = np.reshape(spacings, (-1, len(rows) or 1)).T.tolist() if rows else []
    return {
        name: tuple(values) if len(values) > 1 else values[0]
        for name, values in zip(leading_names(ring, rows), table, strict=True)
        if name not in base_of(ring).angles
    }


def combined(rows: Weights, amounts: tuple[float, ...], dimension: int) -> Array:
    """The sum of each row times its amount. Amounts for several axes give a sum for each."""
    shape = (-1, len(rows)) if len(amounts) > len(rows) else (len(rows),)
    return np.reshape(amounts, shape) @ np.reshape(rows, (-1, dimension))
