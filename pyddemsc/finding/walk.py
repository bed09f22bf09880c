"""Following a branch through its folds, and solving wherever its parameter passes a level."""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise, starmap

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.problem import Point
from pyddemsc.engine.path import Path, Shrunk
from pyddemsc.engine.step import Step, turn
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.wave.compare import same_wave
from pyddemsc.wave.wave import Wave

USED_UP = "used up its work"


class UsedUp(str):
    """The ending of a route that was cut short, and so says nothing about its branch."""


class Complete(str):
    """The ending of a walk that has reached the end of its branch."""


class Unbounded(str):
    """The ending of a walk whose period grows without bound."""


class CutShort(Exception):
    """Thrown into a route that has used up its work, so that it says where it was."""


Route = Generator[Wave | None, None, str]


@dataclass
class Walk:
    """A ``Path`` whose points matter only at ``levels``.

    Attributes
    ----------
    describe
        A value of the parameter as the user should read it.
    ends
        Why the step from one point to another shows a period without bound, or "".
    trail
        The parameter and the period at each point so far.
    recent
        The last three points.
    steps
        All steps so far, unless it is None.
    """

    path: Path
    levels: Array
    describe: Callable[[float], str]
    ends: Callable[[Point, Point], str] = lambda *_: ""
    trail: list[tuple[float, float]] = field(default_factory=list)
    folds: list[Point] = field(default_factory=list)
    recent: list[Point] = field(default_factory=list)
    steps: list[Step] | None = None

    def waves(
        self, finish: Callable[[Point], Wave | None], first: Point, second: Point | None
    ) -> Route:
        """None for each step, and what ``finish`` makes of the solution at each level."""
        name, recent = self.path.parameter, [first]
        try:
            for point in self.path.points(first, second):
                self.trail.append((point[name], point["T"]))
                yield None
                if point is first:
                    continue
                self.recent = recent = [*recent[-2:], point]
                if self.steps is not None:
                    self.steps.append(self._step(recent[-2], point))
                changes = np.diff([each[name] for each in recent])
                if len(recent) == 3 and changes[0] * changes[1] < 0:
                    yield from map(finish, self._round_fold(recent))
                    if self._closes():
                        return Complete(self.account("closes on itself"))
                yield from map(finish, self._between(recent[-2], point, self.levels))
                if point["T"] > 100 * first["T"]:
                    ending = f"has a period that grows without bound{self._here()}"
                    return Unbounded(self.account(ending))
                if reason := self.ends(recent[-2], point):
                    return Unbounded(self.account(reason))
        except CutShort:
            return UsedUp(self.account(USED_UP + self._here()))
        except (ConvergenceError, LimitError):
            return self.account(f"stalls{self._here()}")
        if isinstance(self.path.reason, Shrunk):
            return Complete(self.account(f"shrinks to a state at rest{self._here()}"))
        return self.account(f"leads away, and was left{self._here()}")

    def has_passed(self, wave: Wave, way: float) -> bool:
        """Whether one of its ``steps`` has led through this wave, heading in this way."""
        name = self.path.parameter
        value = wave.point[name]
        for step in self.steps or ():
            if way * step.start[name] <= way * value < way * step.end[name]:
                with suppress(ConvergenceError, LimitError):
                    if same_wave(wave, wave.at_point(step.at_value(value))):
                        return True
        return False

    def account(self, ending: str) -> str:
        """What the branch did, with ``ending`` as the last thing."""
        if not self.folds:
            return f"the branch {ending}"
        places = [self.describe(fold[self.path.parameter]) for fold in self.folds]
        first, *others = dict.fromkeys(places)
        more = f" and at {len(others)} more" * bool(others)
        return f"the branch turns at a fold at {first}{more}, and {ending}"

    def _here(self) -> str:
        return f" at {self.describe(self.trail[-1][0])}" if self.trail else ""

    def _closes(self) -> bool:
        name, (*earlier, last) = self.path.parameter, self.folds
        return any(
            abs(fold[name] - last[name]) < 1e-5 * abs(last[name])
            and abs(fold["T"] / last["T"] - 1) < 2e-3
            and abs(fold[name] - following[name]) > 1e-3 * abs(last[name])
            for fold, following in pairwise(earlier)
        )

    def _step(self, start: Point, stop: Point) -> Step:
        return Step(self.path.engine, self.path.problem, self.path.norm, start, stop)

    def _round_fold(self, triple: list[Point]) -> Iterator[Point]:
        """The tip of a fold may pass a level that none of the three points does."""
        name, chain, tip = self.path.parameter, list(triple), triple[1]
        side = np.sign(tip[name] - triple[0][name])
        beyond = self.levels[side * (self.levels - tip[name]) > 0]
        with suppress(ConvergenceError):
            if found := turn(*starmap(self._step, pairwise(triple))):
                chain.insert(1 + found[1], tip := found[0])
        self.folds.append(tip)
        for start, stop in pairwise(chain):
            yield from self._between(start, stop, beyond)

    def _between(self, start: Point, stop: Point, levels: Array) -> Iterator[Point]:
        name = self.path.parameter
        passed = levels[((levels - start[name]) * (levels - stop[name]) <= 0)]
        for level in sorted(passed[passed != start[name]], key=lambda x: abs(x - start[name])):
            yield stop if level == stop[name] else self._step(start, stop).at_value(float(level))
