"""A branch of solutions that grows step by step on an adapting mesh, with either engine."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.engine.base import Engine
from pyddemsc.engine.native import NativeEngine
from pyddemsc.errors import ConvergenceError

# A solution that is this near to its guess, relative to its size, has not left the branch.
_SAME_BRANCH = 0.1


@dataclass
class Branch:
    """The last two points of a branch."""

    engine: Engine
    problem: Problem
    parameter: str
    previous: Point
    last: Point
    tolerance: float

    def attempt(self, ratio: float) -> Point:
        """The next point, resolved to the tolerance. The branch stays as it is."""
        mesh = self.next_mesh()
        for _ in range(4):
            ends = self.previous.on(mesh), self.last.on(mesh)
            point = self.engine.step(self.problem, self.parameter, *ends, ratio)
            if self.problem.mesh_error(point) <= self.tolerance:
                return point
            mesh = self._adapted(point)
        raise ConvergenceError("the mesh cannot follow the solution")

    def shorten(self, share: float) -> None:
        """Move the previous point close to the last, so that the secant is nearly the tangent."""
        self.previous = self.attempt(-share)
        if (mesh := self.previous.profile.mesh) is not self.last.profile.mesh:
            # At a loose tolerance, the branch of another mesh may pass beside the last point.
            ends = self.last.on(mesh), self.previous
            self.last = self.engine.step(self.problem, self.parameter, *ends, -1.0)

    def accept(self, point: Point) -> None:
        self.previous, self.last = self.last, point

    def next_mesh(self) -> Mesh:
        """A new mesh only if the last is nearly too coarse, or far too fine."""
        mesh, adapted = self.last.profile.mesh, self._adapted(self.last)
        tight = self.problem.mesh_error(self.last) > self.tolerance / 10
        misfit = not 0.8 < adapted.intervals / mesh.intervals < 1.25
        return adapted if tight or misfit else mesh

    def _adapted(self, point: Point) -> Mesh:
        return self.problem.adapted_mesh(point, self.tolerance / 10)


def point_between(problem: Problem, name: str, before: Point, after: Point, value: float) -> Point:
    """The solution at this value of the parameter, on the step between two points of a branch."""
    engine, before = NativeEngine(), before.on(after.profile.mesh)

    def distance(first: Point, second: Point) -> float:
        change = (first.profile.periodic - second.profile.periodic) / problem.scales(after)[:, None]
        return np.abs(change).max() + abs(first["T"] / second["T"] - 1)

    guess = after.towards(before, (after[name] - value) / (after[name] - before[name]))
    with suppress(ConvergenceError):
        point = engine.correct(problem, guess.with_values({name: value}))
        if distance(point, guess) <= max(distance(before, after), _SAME_BRANCH):
            return point

    def along(share: float) -> Point:
        if share in (0, 1):
            return before if share else after
        return engine.step(problem, name, before, after, -share)

    # Near a fold or an onset, a solve at a fixed parameter may leave the branch.
    near = along(brentq(lambda share: along(share)[name] - value, 0, 1, xtol=1e-10))
    return engine.correct(problem, near.with_values({name: value}))
