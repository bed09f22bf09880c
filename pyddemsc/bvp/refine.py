"""Solving on meshes that adapt until the solution is resolved."""

from collections.abc import Callable

from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.errors import ConvergenceError

Solver = Callable[[Problem, Point], Point]


def resolve(problem: Problem, point: Point, tolerance: float, solver: Solver) -> Point:
    """Refine the mesh of the solution ``point`` until its error is below ``tolerance``."""
    for _ in range(10):
        if problem.mesh_error(point) <= tolerance:
            return point
        point = solver(problem, point.on(problem.adapted_mesh(point, tolerance)))
    raise ConvergenceError(
        f"the mesh error stays at {problem.mesh_error(point):.1e}, above the tolerance "
        f"{tolerance:.1e}, so the profile may not be smooth"
    )
