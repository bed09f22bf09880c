"""Which stretches of a boundary are soft and which hard, and where that changes."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.engine.step import root
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.family.criticality import Criticality, criticality
from pyddemsc.family.result import SpecialPoint

DIRECTED = ("crossing", "period_doubling")
# Stretches start from at most this many even points, and bisect between those that differ.
_SAMPLES = 24
# The share of a step to which a change is located.
_ROOT = 1e-6
# There the coefficient is this far below or above its size at the ends, or it has only jumped.
_FAR = 100.0
# A coordinate that varies by less than this share of the other holds only rounding.
_CONSTANT = 1e-6
_MEANINGS = {
    "zero": "the coefficient passes through 0",
    "pole": "the coefficient has a pole, at a resonance",
    "unlocated": "the change was not located within its step",
}

# From a point, a second parameter and its value to the point of the same boundary there.
Follow = Callable[[SpecialPoint, str, float], SpecialPoint]


class Change(NamedTuple):
    """Where soft turns hard. Only at a ``"zero"`` is that a degenerate bifurcation."""

    kind: Literal["zero", "pole", "unlocated"]
    place: tuple[float, float]

    def __str__(self) -> str:
        return f"At ({self.place[0]:.8g}, {self.place[1]:.8g}) {_MEANINGS[self.kind]}."


class Directions:
    """The directions at the points of a boundary, each computed when it is first needed."""

    def __init__(
        self, points: Sequence[SpecialPoint], second: str, places: Array, follow: Follow
    ) -> None:
        self._points, self._second, self._places, self._follow = points, second, places, follow
        self._known: dict[int, Criticality] = {}
        self._changes: dict[int, Change] = {}

    def at(self, index: int) -> Criticality:
        if index not in self._known:
            self._known[index] = _direction(self._points[index])
        return self._known[index]

    @cached_property
    def _samples(self) -> list[int]:
        count = len(self._points)
        return np.linspace(0, count - 1, min(count, _SAMPLES)).round().astype(int).tolist()

    def _steps(self) -> list[int]:
        """The points after which the kind differs. All that are known by now count."""
        pending, found = list(itertools.pairwise(sorted({*self._samples, *self._known}))), []
        while pending:
            low, high = pending.pop()
            if self.at(low).kind == self.at(high).kind:
                continue
            middle = (low + high) // 2
            found += [low] * (middle == low)
            pending += [(low, middle), (middle, high)] * (middle > low)
        return sorted(found)

    def _is_reversal(self, step: int) -> bool:
        return "undetermined" not in (self.at(step).kind, self.at(step + 1).kind)

    def changes(self) -> list[Change]:
        return [self._change(step) for step in self._steps() if self._is_reversal(step)]

    def stretches(self) -> list[tuple[str, Array]]:
        """A step that has an undetermined end is undetermined."""
        places, found, start = self._places, [], 0
        head = places[:0]
        for step in [*self._steps(), None]:
            kind = self.at(start).kind
            stop = len(places) if step is None else step + 1
            if step is not None and self._is_reversal(step):
                joint = np.array([self._change(step).place])
            else:
                last = step is None or kind != "undetermined"
                joint = places[stop - 1 : stop] if last else places[stop : stop + 1]
            rows = np.vstack([head, places[start:stop], joint])
            found.append((str(kind), rows[np.append(True, np.diff(rows, axis=0).any(axis=1))]))
            head, start = joint, stop
        return found

    def _change(self, step: int) -> Change:
        if step not in self._changes:
            try:
                self._changes[step] = self._located(step)
            except (ConvergenceError, LimitError):
                across, upward = self._places[step : step + 2].mean(axis=0).tolist()
                self._changes[step] = Change("unlocated", (across, upward))
        return self._changes[step]

    def _located(self, step: int) -> Change:
        ends, start = self._places[step : step + 2], self._points[step]
        # The coordinate that moves most drives, since the other may turn back within the step.
        extents = np.ptp(self._places, axis=0)
        axis = int(np.argmax(np.ptp(ends, axis=0) / (extents + _CONSTANT * extents.max())))
        labels = start.parameter, self._second
        start = replace(start, parameter=labels[1 - axis], value=float(ends[0, 1 - axis]))
        outer = [self.at(index).coefficient for index in (step, step + 1)]
        size = math.sqrt(-outer[0] * outer[1])

        @cache
        def measured(share: float) -> tuple[Array, Criticality]:
            if share in (0, 1):
                return ends[int(share)], self.at(step + int(share))
            place = ends[0] + share * (ends[1] - ends[0])
            point = self._follow(start, labels[axis], float(place[axis]))
            place[1 - axis] = point.value
            return place, _direction(point)

        def test(share: float) -> float:
            """It passes smoothly through 0 at a pole too."""
            ratio = measured(share)[1].coefficient / size
            # Right at a pole there is no coefficient.
            if math.isnan(ratio):
                return 0.0
            ratios[share] = abs(ratio)
            return ratio / (1 + ratio**2)

        ratios: dict[float, float] = {}
        middle = root(test, share=_ROOT)
        place, found = measured(middle)
        ratio = math.inf if found.resonance else ratios[min(ratios, key=lambda s: abs(s - middle))]
        if 1 / _FAR < ratio < _FAR:
            raise ConvergenceError("the coefficient jumps")
        return Change("zero" if ratio < 1 else "pole", (float(place[0]), float(place[1])))


def _direction(point: SpecialPoint) -> Criticality:
    # A point inherits the count of the boundary's start, where modes may have met by chance.
    return criticality(replace(point, multiplicity=1))


def direction_columns(found: Sequence[Criticality | None]) -> dict[str, Array]:
    """None stands for a point that has no direction."""
    return {
        "criticality": np.array([each.kind if each else "" for each in found]),
        "coefficient": np.array([each.coefficient if each else math.nan for each in found]),
    }
