"""Choosing the window of a front, and following a branch whose window changes."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from pyddemsc import limits
from pyddemsc.bvp import newton
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.refine import Solver, resolve
from pyddemsc.engine.native import NativeEngine
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError
from pyddemsc.rounding import SLACK
from pyddemsc.wave.correct import TOLERANCE
from pyddemsc.wave.front import Windowed, window_of
from pyddemsc.wave.front_equation import rest_problem

# The planes to add ahead and behind. Negative ones are cut off.
Margins = tuple[int, int]

# The rate at which a tail decays is read where it falls by the first factor. That ends the second
# factor above the leak, and above the third height, under which the errors of the mesh may show.
_FALL, _ABOVE_LEAK, _LOWEST = 1e3, 10.0, 1e-8
# A tail that has not begun to decay below this is given this multiple of its room.
_HIGH, _MORE_ROOM = 3e-3, 2.0
# The widest interval of a new part of the mesh, as a share of the window.
_PADDING = 1 / 12
# A mesh with this error shows a tail well enough to choose a window.
_ROUGH = 1e-5
_MOST_ROUNDS = 16
# As for ``Path``. The test functions of a front do not oscillate as those of a wave train do.
STRIDE = 6.0


def margins(front: Windowed, aim: float) -> Margins:
    """Those with which each tail should end at the height ``aim``."""
    places = front.profile.mesh.nodes * front.window - front.centre
    low = max(_ABOVE_LEAK * front.leak, _LOWEST)
    high, more = min(_FALL * low, 0.1), []
    for side, room in (-1, front.centre), (1, front.window - front.centre):
        inner, outer = ((side * places)[front.tails > h].max(initial=0.0) for h in (high, low))
        if low > _HIGH:
            needed = _MORE_ROOM * room
        else:
            # At rest, the tail may cross either height anywhere between two planes.
            length = (outer - inner + front.pinned) / math.log(high / low)
            needed = outer + length * math.log(low / aim) + front.reach + 1
        more.append(math.ceil(needed - room))
    return more[0], more[1]


def moved_window(point: Point, more: Margins) -> Point:
    """The point with these margins, on which it goes on as it ends."""
    old, mesh = window_of(point), point.profile.mesh
    new = old + sum(more)
    limits.require_at_most(
        new,
        limits.FRONT_WINDOW,
        "The number of nodes that the tails of the front need",
        "A state at its end is nearly unstable, or the grid is very fine.",
    )
    if mesh.is_constant:
        rows = point.profile.periodic.reshape(old, -1)[
            np.clip(np.arange(new) - more[0], 0, old - 1)
        ]
        profile = Profile.without_drift(mesh, rows.reshape(-1, 1))
        return Point(profile, {**point.values, "window": float(new)})
    edges = (mesh.edges * old + more[0]) / new
    kept = edges[np.abs(edges - 0.5) < 0.5 - 0.5 / new]
    wider = Mesh(np.concatenate([[0.0], kept, [1.0]])).narrowed(_PADDING)
    profile = Profile.sampled(
        wider,
        lambda s: point.profile(np.clip((s * new - more[0]) / old, 0, 1)),
        point.profile.drift,
    )
    return Point(profile, {**point.values, "k": 1 / new, "T": point["T"] * new / old})


def problem_for(template: Windowed, problem: Problem, point: Point) -> Problem:
    """The same problem on the window of this point."""
    if not point.profile.mesh.is_constant or problem.members == (window := window_of(point)):
        return problem
    fold = problem.cell[1] > template.ring.dimension
    return replace(rest_problem(template.chain, window, fold), unknowns=problem.unknowns)


def fitted(
    template: Windowed,
    problem: Problem,
    guess: Point,
    solver: Solver = newton.solve,
    tolerance: float = TOLERANCE,
) -> tuple[Problem, Point]:
    """The solution near a guess, on a window and a mesh that meet the tolerance."""
    aim, tries = tolerance / SLACK, 0
    for _ in range(_MOST_ROUNDS):
        point = solver(problem, guess)
        front, error = template.at_point(point), problem.mesh_error(point)
        short = front.leak > SLACK * tolerance
        if not short and error <= tolerance:
            return problem, point
        if not short or error > max(min(front.leak, SLACK * _ROUGH), tolerance):
            wanted = np.clip(front.leak / SLACK, tolerance, _ROUGH) if short else tolerance
            guess = point.on(problem.adapted_mesh(point, float(wanted)))
            continue
        more = margins(front, aim)
        if (tries := tries + 1) > 2:
            # A slower tail has come out from under the one that was measured.
            more = max(more[0], front.window // 8), max(more[1], front.window // 8)
        guess = moved_window(point, more)
        problem = problem_for(template, problem, guess)
    raise ConvergenceError(
        f"the tails stay at {front.leak:.0e} and the error of the mesh at {error:.0e}"
    )


def widened(front: Windowed, share: float) -> Windowed:
    """The front solved again with this share more room on either side."""
    rooms = front.centre, front.window - front.centre
    guess = moved_window(front.point, (math.ceil(share * rooms[0]), math.ceil(share * rooms[1])))
    # At a fold Newton's method fails, and the tails go on as they end.
    with suppress(ConvergenceError):
        return front.at_point(newton.solve(problem_for(front, front.problem, guess), guess))
    return front.at_point(guess)


@dataclass
class WindowPath(Path):
    """``problem`` has the window of the last point, and so have the ``recent`` points up to it."""

    template: Windowed = field(init=False)
    recent: list[Point] = field(default_factory=list)

    def points(self, first: Point, second: Point | None = None) -> Iterator[Point]:
        # The errors of a looser mesh would hide the tails.
        self.tolerance = min(self.tolerance, TOLERANCE)
        self.span = self.span or abs(self.target - first[self.parameter])
        solving = self.engine.correct, self.tolerance
        self.problem, first = fitted(self.template, self.problem, first, *solving)
        self.recent, starts = [], [first]
        while True:
            points = super().points(*starts)
            for point in points:
                if point is starts[0] and self.recent:
                    continue
                if more := self._change(point, may_shrink=point not in starts):
                    starts = self._restarts(point, more)
                    break
                self.recent = [*self.recent[-2:], point]
                yield point
            else:
                return

    def _change(self, point: Point, *, may_shrink: bool) -> Margins | None:
        front = self.template.at_point(point)
        more = margins(front, self.tolerance / SLACK)
        if front.leak > SLACK * self.tolerance:
            return more if may_shrink else (max(more[0], 0) + 2, max(more[1], 0) + 2)
        return more if may_shrink and 2 * sum(more) < -front.window else None

    def _restarts(self, point: Point, more: Margins) -> list[Point]:
        """The last point and the new one, on the new window."""
        values = {}
        if point.profile.mesh.is_constant:
            # A front that has grown wider needs another spring too.
            spring = self.template.at_point(point).point["spring"]
            values["spring"] = math.copysign(spring, point["spring"])
        *self.recent, guess = (
            moved_window(p, more).with_values(values) for p in (*self.recent, point)
        )
        last = self.recent[-1]
        self.problem = problem_for(self.template, self.problem, guess)
        norm = self.measure_from(last)

        def across(problem: Problem, guess: Point) -> Point:
            return self.engine.step(problem, norm, guess, last.on(guess.profile.mesh))

        landed = point[self.parameter] in (self.target, *self.bounds)
        solver: Solver = self.engine.correct if landed else across
        return [last, resolve(self.problem, solver(self.problem, guess), self.tolerance, solver)]


def moved_to(front: Windowed, name: str, value: float) -> Windowed:
    """The front of the same branch at a value nearby, with no fold in between."""
    low, high = sorted([front.point[name], value])
    path = WindowPath(NativeEngine(), front.problem, name, value, (low, high), TOLERANCE, 200)
    path.template, path.resolution, path.stride = front, 2.0, STRIDE
    *_, last = path.points(front.point)
    if path.reason:
        raise ConvergenceError(f"That front was not reached: {path.reason}.")
    return front.at_point(last)
