"""The one norm in which steps along a branch are measured, and to which they are orthogonal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import Point, Problem, levels

# The most that one step may change each of these, relative to its size.
_PROFILE_STEP, _PERIOD_STEP = 0.08, 0.06
# The latter for a narrow pulse, whose test functions oscillate as its period grows.
_PULSE_STEP = 0.025
# A mean may also move by this share of its magnitude, or by the second of its way so far. Else a
# variable that is constant in time would crawl.
_MEAN_STEP, OF_THE_WAY = 0.02, 0.3
# In periods. A wave returns unchanged when a delay has grown by one, on another branch.
_DELAY_STEP = 0.1


@dataclass(frozen=True, eq=False)
class Arclength:
    """The longest change in one step of each part of a point, on a branch in ``parameter``.

    ``swings`` are for each component about its mean, and ``delay`` is in the model's time.
    """

    parameter: str
    swings: Array
    means: Array
    scalars: Mapping[str, float]
    delay: float
    cell: tuple[int, int]

    @classmethod
    def at(
        cls,
        problem: Problem,
        point: Point,
        parameter: str,
        longest: Mapping[str, float],
        scales: Array,
        drifts: Array,
        stride: float = 1.0,
    ) -> "Arclength":
        """For components of these ``scales``, whose means may move by ``drifts`` at least."""
        swings, period = _PROFILE_STEP * scales, abs(point["T"])
        means = np.maximum(_MEAN_STEP * np.abs(point.profile.mean), drifts)
        share = max(_PERIOD_STEP / point.profile.turns, _PULSE_STEP)
        scalars = {"T": stride * share * period, **longest}
        units = stride * swings, np.maximum(stride * swings, means)
        return cls(parameter, *units, scalars, stride * _DELAY_STEP * period, problem.cell)

    @classmethod
    def between(
        cls, problem: Problem, parameter: str, first: Point, second: Point, longest: float
    ) -> "Arclength":
        """For a step that belongs to no path."""
        drifts = np.abs(second.profile.mean - first.profile.mean)
        steps, scales = {parameter: longest}, problem.scales(second)
        return cls.at(problem, second, parameter, steps, scales, drifts)

    def size(self, problem: Problem, point: Point, origin: Point) -> float:
        """The distance between two points, in longest steps. The farthest component counts."""
        change, mesh = _change(point, origin), origin.profile.mesh
        now, then = (problem.system.delays(problem.parameter_vector(p)) for p in (point, origin))
        parts = (
            np.abs(now - then).max() / self.delay,
            np.sqrt(((change * self._weighted(change, mesh)) @ mesh.weights).max()),
            *((point[name] - origin[name]) / unit for name, unit in self.scalars.items()),
        )
        return float(np.linalg.norm(parts))

    def normal(self, point: Point, origin: Point) -> tuple[Array, dict[str, float]]:
        """The weights that project a change of the profile and of the scalars on a step."""
        mesh, units = origin.profile.mesh, self.scalars.items()
        scalars = {name: (point[name] - origin[name]) / unit**2 for name, unit in units}
        return self._weighted(_change(point, origin), mesh) * mesh.weights, scalars

    def places(self, points: Sequence[Point], origin: Point) -> list[float]:
        """How far along the way from ``origin`` to the first of them each point lies."""
        profile, scalars = self.normal(points[0], origin)
        products = [
            np.vdot(profile, _change(point, origin))
            + sum(weight * (point[name] - origin[name]) for name, weight in scalars.items())
            for point in points
        ]
        return [float(each / products[0]) for each in products]

    def _weighted(self, change: Array, mesh: Mesh) -> Array:
        """A change of the profile over the squares of its units, for scalar products."""
        mean = levels(change, mesh, self.cell)[:, None]
        return (change - mean) / self.swings[:, None] ** 2 + mean / self.means[:, None] ** 2


def _change(point: Point, origin: Point) -> Array:
    return point.profile.on(origin.profile.mesh).periodic - origin.profile.periodic
