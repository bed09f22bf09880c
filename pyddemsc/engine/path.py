"""Following a branch through folds until its parameter leaves a range."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import starmap

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.arclength import OF_THE_WAY, Arclength
from pyddemsc.bvp.problem import Point, Problem, levels
from pyddemsc.bvp.refine import resolve
from pyddemsc.engine.base import Engine
from pyddemsc.engine.branch import Branch
from pyddemsc.engine.step import Step
from pyddemsc.errors import ConvergenceError
from pyddemsc.wave.wavenumber import nearest_fraction

_CORRECTION = 0.3
# A parameter that gives way may change by this share of its size, or the second of a step.
_YIELDING_STEP, _AT_ZERO = 0.2, 0.01
# The first step is this share of the longest. One that fails shrinks by at most the second.
_FIRST_STEP, _RETREAT = 0.5, 0.2
# A wave that has shrunk may take steps that are so many times as long.
_SHRUNK = 3.0
# A branch ends where its swing has fallen to this share of the largest.
SHRUNK_TO = 5e-3
# A step that leaves less than this share of the swing has fallen onto the state at rest.
_AT_REST = 0.02
# Less than this share of the last point is nothing.
_DUST = 1e-12
# To end on a fraction, a step may take from one of these shares of its length to the next
# number. A step that is shorter than the last need not.
_SHORTEST, _LONGEST, _FINEST = (0.5, 0.7, 0.9), 1.3, 1e-5
# The cost of a verdict grows like the denominator plus this.
_FIXED_COST = 50

# A step to a fraction that is this multiple of the length that it aimed at is close to a fold.
_OVERSHOOT = 1.1

# A lap is also told at this point, because a step round a fold may not pass the first one's value.
_SECOND_MARK = 4
# At the end of a lap, a parameter is back within this share of its longest step.
_CLOSED = 1e-2


class NaturalEnd(str):
    """The reason of a run that has reached the end of its branch."""


class Shrunk(NaturalEnd):
    """That of one whose wave has come to rest."""


class Stalled(ConvergenceError):
    """No further step of a path converges."""


def simplest(one: float, other: float) -> Fraction | None:
    """The simplest fraction between two values, unless they are too close to hold a simple one."""
    value, slack = (one + other) / 2, abs(one - other) / 2
    count = nearest_fraction(value, slack) if slack > _FINEST else 0
    return Fraction(round(value * count), count) if count else None


@dataclass
class Path:
    """A continuation from a start toward ``target``. It also ends at the other ``bounds``.

    One step changes the parameter by at most ``resolution`` times the ``span``, by default the
    distance to the target. A ``stride`` above 1 allows larger changes of the profile and the
    period, where no test function has to be sampled. With ``fractions``, steps end on simple
    fractions of the parameter where they can. ``longest`` bounds the change of any scalar in one
    step, and for the parameter replaces ``resolution``. The ``yielding`` unknowns are parameters
    that give way, and may be all that moves at a fold. If ``same`` tells that the path is back at
    its start, it ends there.
    """

    engine: Engine
    problem: Problem
    parameter: str
    target: float
    bounds: tuple[float, float]
    tolerance: float
    max_points: int
    resolution: float = 0.1
    span: float = 0.0
    stride: float = 1.0
    first_step: float = np.inf
    fractions: bool = False
    longest: Mapping[str, float] = field(default_factory=dict)
    yielding: tuple[str, ...] = ()
    same: Callable[[Point, Point], bool] | None = None
    reason: str = ""

    def points(self, first: Point, second: Point | None = None) -> Iterator[Point]:
        """The points, from ``first`` on. Afterwards ``reason`` says why they ended."""
        self._range = self.span or abs(self.target - first[self.parameter]) or np.ptp(self.bounds)
        self._steps = {self.parameter: self._range * self.resolution, **self.longest}
        self.measure_from(first)
        yield first
        if second is None and first[self.parameter] == self.target:
            return
        second = second or self._second(first)
        self._measure_at(second)
        yield second
        branch = Branch(self.engine, self.problem, self.norm, first, second, self.tolerance)
        marks = [(first, second)]
        ratio, largest = 2.0, np.zeros(self.problem.dimension)
        creeping = 0
        for count in range(self.max_points - 2):
            if branch.last[self.parameter] in (self.target, *self.bounds):
                break
            try:
                point, correction = self._next(branch, ratio)
                # Toward the edge of a function's domain, steps would shrink without end.
                creeping = creeping + 1 if self._size(point, branch.last) < 1e-4 else 0
                if creeping > 5:
                    raise ConvergenceError("its steps stay too short")
            except ConvergenceError as error:
                raise Stalled(
                    f"the continuation stalled at {branch.last[self.parameter]:.8g} ({error}); the "
                    "branch may end there or meet another, so try to come from the other side"
                ) from None
            laps = (self._lap_end(branch.last, point, *mark) for mark in marks)
            if end := next(filter(None, laps), None):
                yield end
                return
            marks += [(branch.last, point)] * (count == _SECOND_MARK)
            branch.accept(point)
            branch.norm = self._measure_at(point)
            ratio = float(np.clip(0.5 * _CORRECTION / max(correction, 1e-9), 0.5, 2.0))
            yield point
            ranges = self.problem.ranges(point.profile)
            largest = np.maximum(largest, ranges)
            shrunk = (ranges < SHRUNK_TO * np.maximum(largest, 1e-5 * largest.max())).all()
            # The response to a drive has no onset, and may be as small as it likes.
            if shrunk and not self.problem.system.driven:
                self.reason = Shrunk(
                    "the pattern shrinks to the uniform state"
                    if point.profile.mesh.is_constant
                    else "the wave shrinks to a state at rest, as at a Hopf point"
                )
                return
        value = branch.last[self.parameter]
        if value in self.bounds and value != self.target:
            self.reason = f"it turned back and reached {value:.8g}; widen bounds to go on"
        elif value != self.target:
            self.reason = f"it used up its {self.max_points} points; raise max_points to go on"

    def measure_from(self, point: Point) -> Arclength:
        """Start the ``norm`` afresh."""
        self._largest, self._levels = self.problem.scales(point), list[Array]()
        return self._measure_at(point)

    def _measure_at(self, point: Point) -> Arclength:
        scales = self.problem.scales(point)
        self._largest = np.maximum(self._largest, scales)
        # A wave that has shrunk goes on shrinking, and may do so in longer steps.
        scales = np.clip(self._largest / 2, scales, _SHRUNK * scales)
        # The response to a drive passes through 0 with the drive.
        scales = np.maximum(scales, _AT_REST * self._largest * self.problem.system.driven)
        self._levels.append(np.append(point.profile.mean, [point[name] for name in self.yielding]))
        drifts, steps = OF_THE_WAY * np.ptp(self._levels, axis=0), dict(self._steps)
        # Only the first step shows the unit of a parameter that gives way, which may start at 0.
        for place, name in enumerate(self.yielding if len(self._levels) > 1 else (), len(scales)):
            first, second = (level[place] for level in self._levels[:2])
            least = max(_YIELDING_STEP * abs(first), _AT_ZERO * steps[self.parameter])
            steps.setdefault(name, max(least, abs(second - first) / _FIRST_STEP, drifts[place]))
        drifts = drifts[: len(scales)]
        units = steps, scales, drifts, self.stride
        self.norm = Arclength.at(self.problem, point, self.parameter, *units)
        return self.norm

    def _size(self, point: Point, origin: Point) -> float:
        return self.norm.size(self.problem, point, origin)

    def _lap_end(self, last: Point, point: Point, mark: Point, following: Point) -> Point | None:
        """The solution of an earlier point, if the step passes it again in the same direction."""
        name, value = self.parameter, mark[self.parameter]
        way = np.sign(following[name] - value)
        if self.same and way * last[name] < way * value <= way * point[name]:
            with suppress(ConvergenceError):
                end = Step(self.engine, self.problem, self.norm, last, point).at_value(value)
                # A parameter that gives way need not show in the wave.
                gaps = (
                    abs(end[each] - mark[each]) / self.norm.scalars[each] for each in self.yielding
                )
                return end if max(gaps, default=0) < _CLOSED and self.same(end, mark) else None
        return None

    def _through_rest(self, point: Point, origin: Point) -> bool:
        """At rest the parameter is free, and beyond lie the same waves, half a period later."""
        if self.problem.system.driven:
            return False
        mesh, size = origin.profile.mesh, self.problem.dimension
        swings = np.array([each.profile.on(mesh).values[:size] for each in (point, origin)])
        swings -= np.array([levels(each, mesh, self.problem.cell) for each in swings])[..., None]
        overlap, own = (swings * swings[1]) @ mesh.weights @ self.norm.swings[:size] ** -2
        return bool(overlap < _AT_REST * own)

    def _at(self, guess: Point, value: float, last: Point) -> Point:
        guess, last = guess.with_values({self.parameter: value}), last.on(guess.profile.mesh)
        # The phase is held against the last point, or its drift would be extrapolated ever further.
        point = self.engine.correct(self.problem, guess, last)
        if self.problem.system.driven:
            # Where the drive is off, rounding would pass for the size of a variable.
            left = np.abs(point.profile.periodic).max(axis=1) > _DUST * self.problem.scales(last)
            periodic = point.profile.periodic * left[:, None]
            point = Point(replace(point.profile, periodic=periodic), point.values)
        return resolve(self.problem, point, self.tolerance, self.engine.correct)

    def _station(self, value: float, change: float) -> float | None:
        """The simple fraction on which a step of about this length should end, if any."""
        ranges = ((value + share * change, value + _LONGEST * change) for share in _SHORTEST)
        choices = (
            [each for each in starmap(simplest, ranges) if each is not None]
            if self.fractions
            else []
        )
        # Take the least cost for the way made.
        choices.sort(key=lambda each: (_FIXED_COST + each.denominator) / abs(each - value))
        return float(choices[0]) if choices else None

    @np.errstate(all="ignore")
    def _second(self, first: Point) -> Point:
        value = first[self.parameter]
        change = self.target - value
        change *= min(_FIRST_STEP * self._steps[self.parameter] / abs(change), 1.0)
        change = float(np.clip(change, -self.first_step, self.first_step))
        for _ in range(12):
            try:
                # A sum may pass the target by a rounding error, and the run would never end there.
                aim = self.target if change == self.target - value else self._station(value, change)
                point = self._at(first, value + change if aim is None else aim, first)
                if (size := self._size(point, first)) < _LONGEST:
                    return point
                change = (point[self.parameter] - value) * max(_SHORTEST[-1] / size, _RETREAT)
            except ConvergenceError:
                change *= _RETREAT
        raise ConvergenceError("no solution lies beside the start, which may be a fold")

    @np.errstate(all="ignore")
    def _next(self, branch: Branch, ratio: float) -> tuple[Point, float]:
        """The next point, and how far it lies from the prediction, relative to the step."""
        last, previous = branch.last, branch.previous
        behind = self._size(previous, last)
        ratio, failure = min(ratio, 1 / behind), "the branch turns too sharply"
        value, change = last[self.parameter], last[self.parameter] - previous[self.parameter]
        ends = self.target, *self.bounds
        ahead = [(abs((end - value) / change), end) for end in ends if (end - value) * change > 0]
        room, end = min(ahead, default=(np.inf, np.nan))
        # Near a fold a fraction may have no solution, and steps that shrink would never pass the
        # fold. So only the first attempt aims at one.
        station = self._station(value, ratio * change)
        while ratio * behind > 1e-6:
            landing, free = room <= 1.2 * ratio, ratio
            aim = end if landing else station
            ratio = ratio if aim is None else (aim - value) / change
            guess = last.towards(previous, -ratio)
            try:
                if aim is None:
                    point = branch.attempt(ratio)
                else:
                    point = self._at(branch.predicted(ratio, branch.next_mesh()), aim, last)
                miss = self._size(point, guess)
                # A step round a fold may pass the bound behind it too.
                passed = any((point[self.parameter] - e) * (value - e) < 0 for e in ends)
                passed = passed or self._through_rest(point, last)
                if aim is not None and not landing:
                    passed = passed or self._size(point, last) > _OVERSHOOT * behind * ratio
                # The last step sets the secant's own error, which does not shrink with this one.
                if (
                    not passed
                    and miss <= _CORRECTION * behind * ratio * max(1, 2 / (1 + ratio)) + 1e-6
                ):
                    return point, miss / (behind * ratio)
            except ConvergenceError as error:
                failure = str(error)
            ratio, station = ratio / 2 if landing or aim is None else free, None
            if ratio < 0.1:
                branch.shorten(0.1)
                if self._size(branch.previous, branch.last) > behind / 2:
                    break
                return self._next(branch, 1.0)
        if room * behind <= 1e-6:
            return self._at(last, end, last), 0.0
        raise ConvergenceError(failure)
