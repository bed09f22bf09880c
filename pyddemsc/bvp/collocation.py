"""A problem discretised by Gauss collocation: its residual and its exact, sparse Jacobian."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.bvp.harmonics import HarmonicSystem
from pyddemsc.bvp.linear import Matrix
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import INTEGRAL, Condition, Point, Problem
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.shifts import Shifts, shifts_on
from pyddemsc.language.evaluation import compile_numpy
from pyddemsc.model.system import System
from pyddemsc.model.units import NEGLIGIBLE

# A component that varies by less than this share of its scale is constant.
_CONSTANT = 1e-6


def require_room(system: System, mesh: Mesh) -> None:
    # With harmonics, the matrices are those of the blocks in ``bvp.krylov``.
    block = system.base if isinstance(system, HarmonicSystem) else system
    blocks = system.size // block.size
    limits.require_at_most(
        blocks * (len(block.pattern) + block.size) * mesh.size * (mesh.degree + 1),
        limits.COLLOCATION_ENTRIES,
        "The number of entries of the collocation matrix",
        "Use fewer variables, a smaller radius or a looser tolerance.",
    )


@lru_cache(maxsize=256)
def _compiled(expression: sp.Expr) -> tuple[list[str], Callable[..., list]]:
    symbols = sorted(expression.free_symbols, key=str)
    outputs = [expression, *(expression.diff(symbol) for symbol in symbols)]
    return [symbol.name for symbol in symbols], compile_numpy(symbols, outputs)


class _Values(NamedTuple):
    """What the residual and the Jacobian at one point share."""

    point: Point
    parameters: Array
    shifts: Shifts
    states: Array
    slopes: Array
    sides: Array
    conditions: list[tuple[float, dict[str, float]]]


class Collocation:
    """The equations of ``problem`` on the mesh of ``reference``, with the scalars ``free``.

    Unknowns and residuals are divided by the problem's scales.
    """

    def __init__(self, problem: Problem, reference: Point, free: Sequence[str]) -> None:
        self.problem, self.reference, self.free = problem, reference, tuple(free)
        self.mesh = reference.profile.mesh
        require_room(problem.system, self.mesh)
        self.scales = problem.scales(reference)
        self._last: _Values | None = None
        self._reference_slope = reference.profile.slopes
        # The slope of a constant is rounding, which a large change of its level would magnify.
        self._reference_slope[
            np.ptp(reference.profile.values, axis=1) < _CONSTANT * self.scales
        ] = 0
        own = self.scales[: problem.dimension]
        if own.min() < NEGLIGIBLE * own.max():
            # In very unlike units, the rounding errors of one variable would set the phase.
            self._reference_slope /= self.scales[:, None] ** 2

    def moved(self, point: Point, step: Array) -> Point:
        """``point`` after a step in the scaled unknowns."""
        change = step[: -len(self.free)].reshape(self.mesh.size, -1).T * self.scales[:, None]
        profile = Profile(self.mesh, point.profile.periodic + change, point.profile.drift)
        scalars = zip(self.free, step[-len(self.free) :], strict=True)
        return Point(profile, {**point.values, **{n: float(point[n] + s) for n, s in scalars}})

    def residual(self, point: Point) -> Array:
        known = self._at(point)
        misses = self._flat(known.slopes - point["T"] * known.sides)
        return np.concatenate([misses, [value for value, _ in known.conditions]])

    def jacobian(self, point: Point) -> tuple[Matrix, Array, Array]:
        """The equations by the profile, the same by the scalars, and the conditions by both."""
        (shifts, entries, columns, rows), system = self.derivatives(point), self.problem.system
        return shifts.layout(system.pattern, system.size).matrix(entries, 0, 1), columns, rows

    def derivatives(self, point: Point) -> tuple[Shifts, Array, Array, Array]:
        """The same, with the stencils and the entries of the system's pattern for the first."""
        _, parameters, shifted, states, _, sides, _ = self._at(point)
        system, period, times = self.problem.system, point["T"], shifted.times
        rows, slots, components = system.pattern.T
        phase = self.problem.phase(point, times[0])
        entries = -period * system.by_states(states, parameters, phase)
        scaled = entries * (self.scales[components] / self.scales[rows])[:, None]

        def by_scalar(name: str) -> Array:
            if name == "T":
                column = -sides
            else:
                index = self.problem.parameters.index(name)
                column = -period * system.by_parameter(index, states, parameters, phase)
            if (shifts := self.problem.lag_slopes(point, name)).any():
                slopes = point.profile.slope(times.ravel()).reshape(-1, *times.shape)
                moves = entries * shifts[slots, None] * slopes[components, slots]
                column -= (np.arange(system.size)[:, None] == rows) @ moves
            return column

        border = np.column_stack([self._flat(by_scalar(name)) for name in self.free])
        return shifted, scaled, border, self.condition_rows(point)

    def condition_rows(self, point: Point) -> Array:
        pairs = zip(self.problem.conditions, self._at(point).conditions, strict=True)
        return np.array([self._row(each, point, slopes) for each, (_, slopes) in pairs])

    def _at(self, point: Point) -> _Values:
        """The Jacobian is mostly wanted where the residual has just been."""
        if self._last is None or self._last.point is not point:
            problem, parameters = self.problem, self.problem.parameter_vector(point)
            shifts = shifts_on(self.mesh, problem.lags(point))
            states, slopes = shifts.read(point.profile)
            conditions = [self._condition(each, point) for each in problem.conditions]
            sides = problem.system(states, parameters, problem.phase(point, shifts.times[0]))
            self._last = _Values(point, parameters, shifts, states, slopes, sides, conditions)
        return self._last

    def _flat(self, rows: Array) -> Array:
        return (rows / self.scales[:, None]).T.ravel()

    def _factors(self, kind: str, point: Point) -> tuple[Array, Array]:
        """The two tables whose rows are multiplied and integrated."""
        values, reference = point.profile.periodic, self.reference.profile.periodic
        match kind:
            case "mean":
                return values, np.ones_like(values)
            case "overlap":
                return values, reference
            case "shift":
                return values - reference, self._reference_slope
        return values, values

    def _condition(self, condition: Condition, point: Point) -> tuple[float, dict[str, float]]:
        """Its value, and its derivatives by the scalars and by its integral."""
        integral = 0.0
        for kind, left, right, weights in condition.groups:
            first, second = self._factors(kind, point)
            integral += weights @ (first[left] * second[right]) @ self.mesh.weights
        names, function = _compiled(condition.expression)
        value, *slopes = function(*(integral if n == INTEGRAL.name else point[n] for n in names))
        return value, dict(zip(names, slopes, strict=True))

    def _row(self, condition: Condition, point: Point, slopes: dict[str, float]) -> Array:
        gradient = np.zeros_like(point.profile.periodic)
        every = np.arange(len(gradient))[:, None]
        for kind, left, right, weights in condition.groups:
            second = self._factors(kind, point)[1] * self.mesh.weights
            for own, other in [(left, right), (right, left)][: 1 + (kind == "product")]:
                gradient += (every == own) * weights @ second[other]
        by_profile = slopes.get(INTEGRAL.name, 0.0) * gradient * self.scales[:, None]
        return np.append(by_profile.T, [slopes.get(name, 0.0) for name in self.free])
