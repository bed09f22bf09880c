"""A periodic boundary value problem with shifted arguments, independent of any engine.

The unknown u has period T and solves u'(t) = f(u(t - m.k T - sigma) for each term; parameters),
where a term has the offset m and the delay sigma.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from pyddemsc.arrays import Array
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.polar import cartesian, polar_names
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.warp import matching_times
from pyddemsc.model.system import Phase, System
from pyddemsc.model.units import derivative_bounds, floored

# A polynomial through points may magnify their errors by this factor.
_MAGNIFIED = 25.0
# A profile with more ``turns`` than this is a narrow pulse.
_NARROW = 3.0
# A variable of a pattern that hardly varies has this share of its magnitude as its size.
_FLAT = 1e-3
# A uniform state that is smaller than this is 0, and tells nothing of the units.
_NOTHING = 1e-12


def scalar(name: str) -> sp.Symbol:
    """The symbol of a parameter, or of the period ``T``."""
    return sp.Symbol(name, real=True)


PERIOD = scalar("T")
WAVENUMBER = scalar("k")
# The whole turns of a drive's phase in one period.
LAPS = scalar("laps")
INTEGRAL = scalar("integral_value")


def by_axis(stem: str, axes: int) -> list[str]:
    """The names of a vector's components: phi, phi2, phi3, ..."""
    return [stem, *(f"{stem}{axis}" for axis in range(2, axes + 1))]


@dataclass(frozen=True)
class Integrand:
    """``weight`` times component ``left`` times a second factor.

    The factor is 1 (``"mean"``), component ``right`` (``"product"``), or that component of the
    reference point (``"overlap"``). ``"shift"`` is (u - reference) times the reference's slope.
    """

    kind: Literal["mean", "product", "overlap", "shift"]
    left: int
    right: int
    weight: float = 1.0


@dataclass(frozen=True)
class Condition:
    """``expression`` = 0, where ``INTEGRAL`` stands for the period mean of the sum of ``terms``."""

    label: str
    expression: sp.Expr
    terms: tuple[Integrand, ...] = ()

    @cached_property
    def groups(self) -> list[tuple[str, Array, Array, Array]]:
        """Each kind of term, with the left and right components and the weights of all such."""
        rows: dict[str, list[tuple[int, int, float]]] = {}
        for term in self.terms:
            rows.setdefault(term.kind, []).append((term.left, term.right, term.weight))
        columns = {
            kind: list(map(np.array, zip(*each, strict=True))) for kind, each in rows.items()
        }
        return [(kind, left, right, weights) for kind, (left, right, weights) in columns.items()]


@dataclass(frozen=True, eq=False)
class Point:
    """A solution or a guess: the profile, and the period and parameters by name."""

    profile: Profile
    values: Mapping[str, float]

    def __getitem__(self, name: str) -> float:
        return self.values[name]

    def with_values(self, values: Mapping[str, float]) -> "Point":
        return Point(self.profile, {**self.values, **values})

    def on(self, mesh: Mesh) -> "Point":
        return self if mesh is self.profile.mesh else Point(self.profile.on(mesh), self.values)

    def towards(self, other: "Point", fraction: float) -> "Point":
        """The point ``fraction`` of the way to ``other``, on this point's mesh."""
        ends = (0.0, self), (1.0, other)
        return interpolated(ends, fraction, self.profile.mesh, along_features=False)


def lagrange_weights(places: Collection[float], place: float) -> list[float]:
    return [math.prod((place - p) / (own - p) for p in places if p != own) for own in places]


def interpolated(
    points: Iterable[tuple[float, Point]], place: float, mesh: Mesh, *, along_features: bool = True
) -> Point:
    """The polynomial through the first two points at their places, and others that do no harm.

    A scalar that they all share stays exact.
    """
    known: dict[float, Point] = {}
    for own, point in points:
        if own not in known and (
            len(known) < 2 or sum(map(abs, lagrange_weights([*known, own], place))) < _MAGNIFIED
        ):
            known[own] = point
    (first, *others), weights = known.values(), lagrange_weights(known, place)
    profiles, drift = [point.profile for point in known.values()], first.profile.drift
    if along_features and first.profile.turns > _NARROW:
        pairs = zip(profiles, matching_times(profiles, weights, mesh.nodes), strict=True)
        base, *rest = (each(times) - np.outer(drift, mesh.nodes) for each, times in pairs)
    else:
        base, *rest = (each.on(mesh).periodic for each in profiles)
    periodic, values = base, dict(first.values)
    for point, own, weight in zip(others, rest, weights[1:], strict=True):
        periodic = periodic + weight * (own - base)
        values = {name: v + weight * (point[name] - first[name]) for name, v in values.items()}
    return Point(Profile(mesh, periodic, drift), values)


@dataclass(frozen=True)
class Problem:
    """Equations, extra conditions, and the scalars that are solved for.

    There are as many ``unknowns`` as ``conditions``, and the period ``"T"`` is one of them.
    Continuation frees one more parameter. The first ``dimension`` components are the wave's
    profile; each further group of that many is a solution of a linearised equation. The
    ``lifted`` components are angles whose whole turns count, as along a chain with kinks. The
    profile holds the same variables for each of the ``members`` of a cell.
    """

    system: System
    dimension: int
    conditions: tuple[Condition, ...]
    unknowns: tuple[str, ...]
    lifted: tuple[int, ...] = ()
    members: int = 1

    def __hash__(self) -> int:
        # The conditions are slow to hash, and seldom all that differs.
        return hash((self.system, self.unknowns))

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(symbol.name for symbol in self.system.parameters)

    def parameter_vector(self, point: Point) -> Array:
        return np.array([point.values[name] for name in self.parameters])

    def phase(self, point: Point, times: Array) -> Phase:
        """That of a drive at scaled times."""
        return 2 * np.pi * point[LAPS.name] * times if self.system.driven else None

    @property
    def axes(self) -> int:
        return self.system.offsets.shape[1]

    def wavenumbers(self, point: Point, by: str | None = None) -> Array:
        """The components of k, or their derivatives by one of its polar coordinates."""
        coordinates = [point[name] for name in polar_names(self.axes)]
        return np.array(cartesian(self.axes, by)(*coordinates), dtype=float)

    def lags(self, point: Point) -> Array:
        """How far back each term reads the profile, in periods."""
        delays = self.system.delays(self.parameter_vector(point))
        return self.system.offsets @ self.wavenumbers(point) + delays / point["T"]

    def lag_slopes(self, point: Point, name: str) -> Array:
        """The derivatives of ``lags`` by one scalar."""
        if name in polar_names(self.axes):
            return self.system.offsets @ self.wavenumbers(point, name)
        parameters = self.parameter_vector(point)
        if name == "T":
            return -self.system.delays(parameters) / point["T"] ** 2
        return self.system.delays(parameters, self.parameters.index(name)) / point["T"]

    def constrained(self, condition: Condition, unknown: str) -> "Problem":
        """The problem with one more condition, which is met by solving for ``unknown``."""
        return replace(
            self, conditions=(*self.conditions, condition), unknowns=(*self.unknowns, unknown)
        )

    def scales(self, point: Point) -> Array:
        """A typical size of each component, so that no tolerance depends on the user's units."""
        return _scales(self, point)

    def shared(self, sizes: Array) -> Array:
        """The largest size of each variable in a cell, since a symmetry may keep a node at rest."""
        return np.tile(sizes.reshape(self.members, -1).max(axis=0), self.members)

    def sizes(self, wave: Profile) -> Array:
        """How far each component of a wave ranges: in time or, at rest, over the cell."""
        if not wave.mesh.is_constant:
            return self.shared(wave.sizes)
        magnitudes = self.shared(np.abs(wave.mean))
        if self.members == 1:
            return magnitudes * (magnitudes.max() > _NOTHING)
        return np.maximum(self.ranges(wave), _FLAT * magnitudes)

    def ranges(self, profile: Profile) -> Array:
        """The same with no floor, so that they vanish with the wave or the pattern."""
        values = profile.values[: self.dimension]
        if profile.mesh.is_constant:
            return np.tile(np.ptp(values.reshape(self.members, -1), axis=0), self.members)
        return np.ptp(values, axis=1)

    @property
    def cell(self) -> tuple[int, int]:
        """The nodes in a block of components, and the variables of each."""
        return self.members, self.dimension // self.members

    def mesh_error(self, point: Point) -> float:
        return float(_errors(self, point).max())

    def adapted_mesh(self, point: Point, tolerance: float) -> Mesh:
        widest = widest_interval(self.wavenumbers(point))
        return point.profile.mesh.equidistributed(_errors(self, point), tolerance, widest)


def levels(values: Array, mesh: Mesh, cell: tuple[int, int]) -> Array:
    """What each component swings about: its mean in time or, at rest, over the ``cell``."""
    if not mesh.is_constant:
        return values @ mesh.weights
    return values.reshape(-1, *cell).mean(axis=1, keepdims=True).repeat(cell[0], axis=1).ravel()


@lru_cache(maxsize=4)
def _scales(problem: Problem, point: Point) -> Array:
    own, size = point.profile.part(0, problem.dimension), problem.dimension

    def bounds() -> Array:
        parameters = problem.parameter_vector(point)
        return derivative_bounds(problem.system, parameters, point.profile.values)[:size, :size]

    wave = floored(problem.sizes(own), own.values, own.drift != 0, bounds)
    linear = np.tile(wave, problem.system.size // size - 1)
    extent = np.abs(point.profile.periodic[size:] / linear[:, None]).max(initial=0)
    return np.concatenate([wave, linear * (extent or 1.0)])


@lru_cache(maxsize=4)
def _errors(problem: Problem, point: Point) -> Array:
    return point.profile.errors(problem.scales(point))


def widest_interval(wavenumber: ArrayLike) -> float:
    """The widest interval that a mesh may have, even where the profile is flat.

    Far wider than the delay, an interval's collocation points no longer see its neighbours.
    """
    lag = np.abs(wavenumber).max()
    return float(np.clip(16 * lag, 1 / 400, 1 / 6)) if lag else 1 / 6
