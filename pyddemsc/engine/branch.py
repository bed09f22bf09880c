"""A branch of solutions that grows step by step on an adapting mesh, with either engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import Point, Problem, interpolated
from pyddemsc.engine.base import Engine
from pyddemsc.errors import ConvergenceError

# With so many earlier points, Newton's method mostly needs one factorisation.
_EARLIER = 2
# Shares of the tolerance: the error at which a mesh is renewed, and that which it is made for.
_TIGHT, _AIM = 1 / 3, 1 / 2


@dataclass
class Branch:
    """The last two points of a branch, and the ``earlier`` ones that help to predict the next."""

    engine: Engine
    problem: Problem
    norm: Arclength
    previous: Point
    last: Point
    tolerance: float
    earlier: Sequence[Point] = ()

    def attempt(self, ratio: float) -> Point:
        """The next point, resolved to the tolerance. The branch stays as it is."""
        mesh = self.next_mesh()
        for _ in range(4):
            ends = self.predicted(ratio, mesh), self.last.on(mesh)
            point = self.engine.step(self.problem, self.norm, *ends)
            if self.problem.mesh_error(point) <= self.tolerance:
                return point
            mesh = self._adapted(point)
        raise ConvergenceError("the mesh cannot follow the solution")

    def predicted(self, ratio: float, mesh: Mesh) -> Point:
        """A guess of the point that lies ``ratio`` times the last step ahead."""
        last, *points = (each.on(mesh) for each in (self.last, self.previous, *self.earlier))
        places = [0.0, *self.norm.places(points, last)]
        # Beyond a sharp turn, the places of earlier points fall again.
        behind = np.logical_and.accumulate(np.diff(places, prepend=-1) > 0)
        return interpolated(
            compress(zip(places, (last, *points), strict=True), behind), -ratio, mesh
        )

    def shorten(self, share: float) -> None:
        """Move the previous point close to the last, so that the secant is nearly the tangent."""
        self.previous, self.earlier = self.attempt(-share), ()
        if (mesh := self.previous.profile.mesh) is not self.last.profile.mesh:
            # At a loose tolerance, the branch of another mesh may pass beside the last point.
            ends = self.last.on(mesh), self.previous
            self.last = self.engine.step(self.problem, self.norm, *ends)

    def accept(self, point: Point) -> None:
        self.earlier = [self.previous, *self.earlier][:_EARLIER]
        self.previous, self.last = self.last, point

    def next_mesh(self) -> Mesh:
        """A new mesh only if the last is nearly too coarse, or far too fine."""
        mesh, adapted = self.last.profile.mesh, self._adapted(self.last)
        tight = self.problem.mesh_error(self.last) > _TIGHT * self.tolerance
        misfit = not 0.8 < adapted.intervals / mesh.intervals < 1.25
        return adapted if tight or misfit else mesh

    def _adapted(self, point: Point) -> Mesh:
        return self.problem.adapted_mesh(point, _AIM * self.tolerance)
