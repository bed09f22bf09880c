"""The edge of pinning: the fold of the front at rest."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import sparse

from pyddemsc.arrays import Array
from pyddemsc.bvp import newton
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.refine import Solver
from pyddemsc.errors import ConvergenceError
from pyddemsc.fronts.window import fitted
from pyddemsc.wave.front import Windowed
from pyddemsc.wave.front_equation import rest_problem

AnyFront = TypeVar("AnyFront", bound=Windowed)

# In planes. One of these places is near enough to the fold for Newton's method.
_PLACES = tuple((np.arange(8) / 8 - 0.5).tolist())
# In planes. No symmetry makes a state at rest so far from another. The second is a short slide.
_TRIAL_SHIFT, _BESIDE = 0.1373, 0.03
# Times the fastest rate. The spring hides the sign of the exponent of a front that is pushed back
# at a lower speed.
_FREE = 3e-10


def _held(front: Windowed, shift: float, free: str = "excess") -> Point:
    """The state at rest in that place, with whatever value of ``free`` it needs."""
    problem = rest_problem(front.chain, front.window)
    problem = replace(problem, unknowns=(*problem.unknowns[:-1], free))
    return newton.solve(problem, front.snapshot(shift).with_values({"give": 0.0}))


def slides(front: Windowed) -> bool:
    """Whether the lattice holds a front at rest by too little to tell from a free slide."""
    with suppress(ConvergenceError):
        return abs(_held(front, _TRIAL_SHIFT)["excess"]) < _FREE * front.fastest_rate
    return False


def _softest(problem: Problem, point: Point) -> tuple[float, Array]:
    """The real exponent nearest to 0, and its mode."""
    equations = Collocation(problem, point, problem.unknowns)
    rates, modes = np.linalg.eig(-sparse.csr_array(equations.jacobian(point)[0]).toarray())
    nearest = np.argmin(np.abs(rates))
    mode = modes[:, nearest].real * equations.scales
    return float(rates[nearest].real), mode / np.linalg.norm(mode)


def fold_start(front: Windowed, free: str) -> tuple[Problem, Point]:
    """The problem of the fold, solved for ``free``, and a guess from a front at rest beside it."""
    point, size = front.point, front.ring.dimension
    rate, mode = _softest(front.problem, point)
    # The spring must add to the change of the exponent with the place, or the two could cancel.
    rising = True
    with suppress(ConvergenceError):
        rising = _softest(front.problem, _held(front, _BESIDE))[0] > rate
    values = np.hstack([point.profile.periodic.reshape(-1, size), mode.reshape(-1, size)])
    profile = Profile.without_drift(point.profile.mesh, values.reshape(-1, 1))
    spring = abs(point["spring"]) * (1 if rising else -1)
    problem = rest_problem(front.chain, front.window, True)
    problem = replace(problem, unknowns=(*problem.unknowns, free))
    return problem, Point(profile, {**point.values, "spring": spring})


def pinning_edge(
    front: AnyFront, free: str, side: float, solver: Solver, places: Sequence[float] = _PLACES
) -> AnyFront:
    """The front at rest at the highest value of ``free`` that has one, or for -1 the lowest."""
    points = []
    for place in places:
        with suppress(ConvergenceError):
            points.append(_held(front, place, free))
    if not points:
        raise ConvergenceError("no front at rest lies beside this one")
    rest = front.at_point(max(points, key=lambda point: side * point[free]))
    # The spring pulls toward the guess, and has no pull left in a second solution.
    return rest.at_point(solver(*fitted(rest, *fold_start(rest, free))))
