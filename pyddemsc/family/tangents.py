"""Whether a verdict may change and change back within one step of a family.

Two changes of sign within a step cancel, but the tangents at both ends then cross zero.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from pyddemsc.arrays import Vector
from pyddemsc.engine.native import NativeEngine
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.family.probe import Probe
from pyddemsc.family.special import Segment
from pyddemsc.family.trends import QUIET_STEP, Trend, is_straight, trend
from pyddemsc.floquet.coefficients import mean_diagonals
from pyddemsc.wave.wave import Wave

# A tangent must not cross zero within this share of the way to a special point.
_BEFORE_SPECIAL = 0.4
# The share of a step over which slopes are measured.
_NUDGE = 0.02
# The share of its size by which a rate may miss the line through the two points before.
_ABRUPT = 0.1


class TangentTest:
    """For the verdicts on these ``sizes``, along segments that follow one another."""

    def __init__(self, sizes: Sequence[Vector]) -> None:
        self._sizes = sizes
        # The steps before and after the segment in question.
        self._behind: Segment | None = None
        self.ahead: Segment | None = None
        self._trends: dict[tuple[Probe, Vector], Trend] = {}
        self._close_waves: dict[Probe, tuple[Wave, float]] = {}

    def doubts(self, segment: Segment) -> bool:
        """Whether the slopes at an end foretell a change well before any known one."""
        try:
            return any(self._doubts(segment, nodes) for nodes in self._sizes)
        except (ConvergenceError, LimitError) as error:
            segment.note("A change of the verdict and back may have been missed", error)
            return False

    def is_blind(self, segment: Segment) -> bool:
        """Whether no tangent would show a change, by comparison with a point beside the segment.

        Both ends may lie on crossings, or an exponent that is out of view may rise abruptly.
        """
        for probes, ratio in () if segment.found else islice(self._triples(segment), 1):
            for nodes in self._sizes:
                verdicts = segment.verdicts(nodes)
                if verdicts == {"undetermined"} != {probes[0].verdict(nodes)}:
                    return True
                if verdicts == {"stable"} and _is_abrupt(probes, ratio):
                    return True
        return False

    def passed(self, segment: Segment) -> None:
        """Forget all other points, whose surveys take much memory."""
        self._behind, ends = segment, (segment.start, segment.end, self.ahead and self.ahead.end)
        self._trends = {key: each for key, each in self._trends.items() if key[0] in ends}
        self._close_waves = {key: each for key, each in self._close_waves.items() if key in ends}

    def _doubts(self, segment: Segment, nodes: Vector) -> bool:
        ends, places = (segment.start, segment.end), [place for place, _ in segment.found]
        if not places and len(segment.verdicts(nodes)) > 1:
            return False
        trends = [self._trend(probe, nodes) for probe in ends]
        for probes, ratio in () if places else self._triples(segment):
            if is_straight([self._trend(probe, nodes) for probe in probes], ratio):
                return False
        rooms = [QUIET_STEP] * 2
        if places:
            rooms = [_BEFORE_SPECIAL * min(places), _BEFORE_SPECIAL * (1 - max(places))]
        return any(
            own.margins and own.lasts(*self._close_to(probe, segment)) < room
            for probe, own, room in zip(ends, trends, rooms, strict=True)
        )

    def _triples(self, segment: Segment) -> Iterator[tuple[list[Probe], float]]:
        """A point beside the segment and then its ends, with the ratio of the two steps."""
        triples = [[self.ahead.end, segment.end, segment.start]] if self.ahead else []
        if self._behind and not self._behind.found:
            triples.insert(0, [self._behind.start, segment.start, segment.end])
        for probes in triples:
            yield probes, segment.step.length / segment.part(*probes[:2]).step.length

    def _trend(self, probe: Probe, nodes: Vector) -> Trend:
        if (probe, nodes) not in self._trends:
            self._trends[probe, nodes] = trend(probe, nodes)
        return self._trends[probe, nodes]

    def _close_to(self, probe: Probe, segment: Segment) -> tuple[Wave, float]:
        """A wave close to an end, on its mesh, and its share of the way to the other."""
        other, way = (segment.end, 1) if probe is segment.start else (segment.start, -1)
        # Only an estimate comes of this point, so it does not need the family's engine.
        step = replace(segment.step, engine=NativeEngine(), start=other.point, end=probe.point)
        if probe not in self._close_waves:
            wave = probe.wave.at_point(step.at(1 - _NUDGE))
            self._close_waves[probe] = wave, way * _NUDGE * step.length
        wave, distance = self._close_waves[probe]
        return wave, way * distance / step.length


def _is_abrupt(probes: list[Probe], ratio: float) -> bool:
    """Whether the variables' own rates miss the line through the first two points."""
    first, second, third = (mean_diagonals(probe.wave) for probe in probes)
    size = np.abs([second, third]).max(axis=0).sum(axis=0) + 2 * np.pi / probes[1].wave.period
    return bool((np.abs(third - second - ratio * (second - first)) > _ABRUPT * size).any())
