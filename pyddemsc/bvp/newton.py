"""Damped Newton iteration on the collocation equations."""

import numpy as np
from scipy import sparse

from pyddemsc.arrays import Array
from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.blocks import BlockTriangular, blocks_of
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.harmonics import HarmonicSystem
from pyddemsc.bvp.krylov import Preconditioned
from pyddemsc.bvp.linear import BORDER_WEIGHT, Factors, Matrix, bordered, signed_smallest
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.errors import ConvergenceError
from pyddemsc.rounding import TINY

# The last step is below the first, and leaves an error below the second.
_CONVERGED, _LEFT = 1e-10, 1e-12
# A state at rest has no error of a mesh, and the sign of a slide needs all its digits.
_LEFT_AT_REST = 1e-16
# Below this size, a step that no longer shrinks is rounding noise of an ill-conditioned problem.
_NOISE = 1e-6
# A solve costs far less than the factors, so they serve if they need no more than so many steps.
_REUSES = 7
# The least share of a Newton step that is tried, and the same where there is a way out.
_DAMPING, _IN_A_STEP = 1e-3, 0.1
# Up to so many unknowns, an extended problem is quicker to factor whole.
_WHOLE = 600


class Linearised:
    """The factored Jacobian at one point, with an optional last row."""

    def __init__(self, equations: Collocation, point: Point, last_row: Array | None = None) -> None:
        core, columns, rows = equations.jacobian(point)
        if last_row is not None:
            rows = np.vstack([rows, last_row])
        sizes = np.abs(rows).max(axis=1)
        self._weights = np.ones(core.shape[0] + len(rows))
        self._weights[core.shape[0] :] = BORDER_WEIGHT / np.where(sizes > 0, sizes, 1)
        rows = rows * self._weights[core.shape[0] :, None]
        self.factors = Factors(bordered(core, columns, rows))

    def solve(self, side: Array) -> Array:
        return self.factors.solve(self._weights * side)


def solve(problem: Problem, guess: Point, reference: Point | None = None) -> Point:
    """The solution near ``guess``, on its mesh.

    With the last point of a branch as ``reference`` it gives up soon, for a shorter step.
    """
    equations = Collocation(problem, reference or guess, problem.unknowns)
    return _iterate(equations, guess, None, 30, _IN_A_STEP if reference else _DAMPING)


def solve_across(problem: Problem, guess: Point, origin: Point, norm: Arclength) -> Point:
    """The solution with the parameter free, on the plane through ``guess`` across the step."""
    equations = Collocation(problem, origin, (*problem.unknowns, norm.parameter))
    profile, by_name = norm.normal(guess, origin)
    scalars = [by_name.get(name, 0.0) for name in equations.free]
    return _iterate(
        equations, guess, np.append(profile.T * equations.scales, scalars), 10, _IN_A_STEP
    )


def _solver_for(
    problem: Problem, point: Point
) -> type[Linearised | BlockTriangular | Preconditioned]:
    if isinstance(problem.system, HarmonicSystem):
        return Preconditioned
    large = point.profile.periodic.size > _WHOLE
    return BlockTriangular if large and len(blocks_of(problem)) > 1 else Linearised


def _iterate(
    equations: Collocation,
    point: Point,
    normal: Array | None,
    iterations: int,
    least: float,
) -> Point:
    def residual(at: Point) -> Array:
        # The guess lies on the plane and every step keeps to it.
        values = equations.residual(at)
        return values if normal is None else np.append(values, 0.0)

    units = np.ones(point.profile.periodic.size + len(equations.free))
    units[-len(equations.free) :] = [
        point[name] if name == "T" else max(abs(point[name]), 1.0) for name in equations.free
    ]

    def length(step: Array) -> float:
        return float(np.abs(step / units).max())

    current, kind = residual(point), _solver_for(equations.problem, point)
    left = _LEFT_AT_REST if equations.mesh.is_constant else _LEFT
    for _ in range(iterations):
        jacobian = kind(equations, point, normal)
        step = -jacobian.solve(current)
        size, damping, fresh = length(step), 1.0, True
        if not np.isfinite(size):
            raise ConvergenceError("the equations or their derivatives are not finite")
        while True:
            trial = equations.moved(point, damping * step)
            after = residual(trial)
            following = -jacobian.solve(after)
            remaining = length(following) if trial["T"] > 0 else np.inf
            rate = remaining / (size + TINY)
            if damping == 1 and remaining < _CONVERGED and (fresh or rate * remaining < left):
                return equations.moved(trial, following)
            if rate < 1 - damping / 2:
                point, current, step, size, fresh = trial, after, following, remaining, False
                if damping < 1 or remaining * rate**_REUSES > left:
                    break
            elif not fresh:
                break
            elif size < _NOISE:
                return trial
            elif (damping := damping / 2) < least:
                raise ConvergenceError("Newton's method stalled")
    raise ConvergenceError(f"Newton's method did not converge in {iterations} steps")


def _balanced_jacobian(equations: Collocation, point: Point) -> tuple[Matrix, Array, Array]:
    """The Jacobian with unit border, and the factors that its rows and columns were given."""
    core, border, rows = equations.jacobian(point)
    height = core.shape[0]
    columns, weights = np.ones((2, height + len(rows)))
    lengths = np.linalg.norm(np.vstack([border, rows[:, height:]]), axis=0)
    columns[height:] = 1 / np.maximum(lengths, 1e-300)
    weights[height:] = 1 / np.maximum(np.linalg.norm(rows * columns, axis=1), 1e-300)
    balanced = bordered(core, border * columns[height:], rows * columns * weights[height:, None])
    return balanced, weights, columns


def solve_least_squares(problem: Problem, guess: Point) -> Point:
    """Levenberg-Marquardt iteration: slower than Newton's, but it bears a singular Jacobian."""
    equations = Collocation(problem, guess, problem.unknowns)
    point, damping = guess, 1.0
    for _ in range(60):
        matrix, weights, columns = _balanced_jacobian(equations, point)
        residual = weights * equations.residual(point)
        if np.abs(residual).max() < 1e-9:
            break
        unit = damping * sparse.eye_array(len(residual))
        augmented = Factors(sparse.block_array([[unit, matrix], [matrix.T, -unit]]))
        step = augmented.solve(np.concatenate([-residual, 0 * residual]))[len(residual) :]
        trial = equations.moved(point, columns * step)
        size = np.linalg.norm(weights * equations.residual(trial))
        if trial["T"] > 0 and size < np.linalg.norm(residual):
            point, damping = trial, max(damping / 3, 1e-5)
        elif damping > 1e3:
            break
        else:
            damping *= 4
    if not np.abs(residual).max() < 1e-3:
        raise ConvergenceError("no solution lies near the guess")
    return point


def misfit(problem: Problem, point: Point) -> float:
    """The largest scaled residual, which a least-squares solution may leave."""
    equations = Collocation(problem, point, problem.unknowns)
    return float(np.abs(_balanced_jacobian(equations, point)[1] * equations.residual(point)).max())


def distance_to_singularity(problem: Problem, point: Point) -> float:
    """``signed_smallest`` of the scaled Jacobian: roughly a rate, in units of 1/T."""
    return signed_smallest(
        _balanced_jacobian(Collocation(problem, point, problem.unknowns), point)[0]
    )
