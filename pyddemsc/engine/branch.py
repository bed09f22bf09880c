"""A branch of solutions that grows step by step on an adapting mesh, with either engine."""

from dataclasses import dataclass

from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.engine.base import Engine
from pyddemsc.errors import ConvergenceError


@dataclass
class Branch:
    """The last two points of a branch."""

    engine: Engine
    problem: Problem
    norm: Arclength
    previous: Point
    last: Point
    tolerance: float

    def attempt(self, ratio: float) -> Point:
        """The next point, resolved to the tolerance. The branch stays as it is."""
        mesh = self.next_mesh()
        for _ in range(4):
            ends = self.previous.on(mesh), self.last.on(mesh)
            point = self.engine.step(self.problem, self.norm, *ends, ratio)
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
            self.last = self.engine.step(self.problem, self.norm, *ends, -1.0)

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
