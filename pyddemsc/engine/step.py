"""The branch between two of its points, and the one way in which anything is located on it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.problem import Point, Problem, interpolated
from pyddemsc.engine.base import Engine
from pyddemsc.errors import ConvergenceError
from pyddemsc.rounding import SLACK

# The share of a step to which a root is found.
ROOT = 1e-9
# A solution has not left the branch if it is this share of the step from its guess, or the second
# of a longest step.
_ON_BRANCH, _CLOSE = 0.3, 1e-3
# The share of a step to which a turn is found. The parameter's error is the square of it.
_TURN = 1e-4


def root(
    test: Callable[[float], float], low: float = 0.0, high: float = 1.0, share: float = ROOT
) -> float:
    """The place on a step at which ``test`` changes sign, by Brent's method. It may jump there."""
    return float(brentq(test, low, high, xtol=share))


@dataclass
class Step:
    """A place on it runs from 0 at ``start`` to 1 at ``end``."""

    engine: Engine
    problem: Problem
    norm: Arclength
    start: Point
    end: Point

    def __post_init__(self) -> None:
        self._points = {0.0: self.start, 1.0: self.end}

    @cached_property
    def length(self) -> float:
        return self.norm.size(self.problem, self.start, self.end)

    def at(self, place: float) -> Point:
        if place not in self._points:
            guess = interpolated(self._around(place), place, self.end.profile.mesh)
            self._points[place] = self.engine.step(self.problem, self.norm, guess, self.end)
        return self._points[place]

    def _around(self, place: float) -> list[tuple[float, Point]]:
        """The nearest known points on either side, and the next nearest."""
        low = max(known for known in self._points if known < place)
        high = min(known for known in self._points if known > place)
        others = sorted({*self._points} - {low, high}, key=lambda other: abs(other - place))
        return [(each, self._points[each]) for each in (high, low, *others[:1])]

    def at_value(self, value: float) -> Point:
        """The solution at a value of the parameter that lies between those of the ends."""
        name, end = self.norm.parameter, self.end
        ends = (end[name], end), (self.start[name], self.start)
        guess = interpolated(ends, value, end.profile.mesh)
        with suppress(ConvergenceError):
            point = self.engine.correct(self.problem, guess.with_values({name: value}))
            miss = self.norm.size(self.problem, point, guess)
            # Round a fold, the same value lies just outside the step too.
            inside = miss > _CLOSE and 0 <= self.norm.places([self.start, point], end)[1] <= 1
            if miss <= _CLOSE or inside and miss <= _ON_BRANCH * self.length:
                return point
        # Near a fold or an onset, a solve at a fixed parameter may leave the branch.
        near = self.at(root(lambda place: self.at(place)[name] - value))
        return self.engine.correct(self.problem, near.with_values({name: value}))


def turn(before: Step, after: Step) -> tuple[Point, bool] | None:
    """Where the parameter turns back, and whether that is on the later of two steps.

    None if it does not, as where only a change of the discretisation has reversed it.
    """
    name = after.norm.parameter
    sign = np.sign(after.end[name] - after.start[name])

    def at(place: float) -> Point:
        return after.at(place) if place > 0 else before.at(1 + place)

    place = minimize_scalar(
        lambda p: sign * at(p)[name], bounds=(-1, 1), options={"xatol": _TURN}
    ).x
    return None if abs(place) > 1 - SLACK * _TURN else (at(place), bool(place > 0))
