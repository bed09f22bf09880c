"""Collecting the points of a family, with their verdicts and the special points between them."""

from collections.abc import Sequence

import numpy as np

from pyddemsc.arrays import Vector
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.stability import Verdict
from pyddemsc.engine.native import NativeEngine
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError, LimitError, ModelError
from pyddemsc.family.probe import Probe
from pyddemsc.family.result import LONG_WAVE, FamilyPoint, SpecialPoint
from pyddemsc.family.run import Judging
from pyddemsc.family.special import Segment
from pyddemsc.family.trends import Trend, trends
from pyddemsc.floquet.modes.longwave import NO_EXPANSION
from pyddemsc.rounding import CLEAR
from pyddemsc.wave.wave import Wave

Contents = tuple[tuple[FamilyPoint, ...], tuple[SpecialPoint, ...], tuple[str, ...]]

# The most points that doubts may add to one step, and the most halvings of one that fails.
_MOST_ADDED, _DEEPEST = 30, 4
# A tangent must not cross zero within this share of a step that shows no change, nor within this
# share of the way to a special point.
_QUIET_STEP, _BEFORE_SPECIAL = 0.75, 0.4
# The share of a step over which slopes are measured.
_NUDGE = 0.02
# Special points that are closer than this share of a step have no stretch between them.
_APART = 1e-4
# Within an unstable stretch, the growing peaks are counted once in so many steps.
_STEPS_PER_COUNT = 8


class Record:
    """The points so far. Segments stay open until a survey has shown the peaks at their end."""

    def __init__(
        self,
        path: Path,
        template: Wave,
        label: str,
        judged: Judging,
        rings: Sequence[Vector],
        inside: bool,
    ) -> None:
        self.path, self.template, self.label = path, template, label
        self.judged, self.rings, self.inside = judged, rings, inside
        self._points: list[FamilyPoint] = []
        self._specials: list[SpecialPoint] = []
        self._notes: list[str] = []
        self._open: list[Segment] = []
        self._doubtful: list[Segment] = []
        self._trends: dict[Probe, tuple[Point, list[Trend]]] = {}
        self._last: Probe | None = None
        self._added = 0.0

    def add(self, point: Point) -> Wave:
        all_sizes = self.judged is True
        probe = self._last.at(point) if self._last else Probe(self.template, point, all_sizes)
        try:
            probe.wave.require_smooth()
        except ModelError as error:
            raise ConvergenceError(str(error)) from None
        if self._last and self.judged:
            self._step(self._last, probe, 0)
        else:
            self._append(probe)
            self._last = probe
        return probe.wave

    def close(self) -> None:
        """Look for the crossings that the last stretch may hide."""
        if self._open:
            self._compare_peaks(self._open)

    def contents(self) -> Contents:
        """The points, the special points and the notes."""
        self._flush()
        return tuple(self._points), tuple(self._specials), tuple(dict.fromkeys(self._notes))

    def _step(self, start: Probe, end: Probe, depth: int) -> None:
        self._added = self._added + 0.5 if depth else 0
        segment = Segment(self.path, self.label, start, end)
        changed = {start.verdict, end.verdict} == {"stable", "unstable"}
        try:
            segment.search(self.rings, inside=self.inside)
            if changed:
                segment.compare_far_peaks()
            changed |= any(segment.changes_on(nodes) for nodes in self.rings)
            unexplained = changed and not segment.found
        except ConvergenceError:
            if depth >= _DEEPEST:
                raise
            segment.found, unexplained = [], True
        doubtful = self._is_doubtful(segment)
        persistent = doubtful and not segment.found
        shallow, room = depth < _DEEPEST, self._added < _MOST_ADDED
        if (unexplained or doubtful) and shallow or persistent and room:
            middle = segment.at(0.5)
            self._step(start, middle, depth + 1)
            self._step(middle, end, depth + 1)
            return
        if unexplained:
            where = self._where(end)
            segment.notes.append(f"No special point explains the new verdict at {where}.")
        self._doubtful += [segment] * persistent
        self._trends.pop(start, None)
        self._open.append(segment)
        self._last = end
        if self.judged is not True or not self.inside:
            self._flush()
        elif end.verdict != "unstable" or len(self._open) >= _STEPS_PER_COUNT:
            self._compare_peaks(self._open)
            self._flush()

    def _compare_peaks(self, segments: list[Segment]) -> None:
        """Bisect for each segment across which the number of growing peaks changes."""
        before, after = segments[0].start.far_count, segments[-1].end.far_count
        if before is None or after is None or before == after:
            return
        if len(segments) > 1:
            self._compare_peaks(segments[: len(segments) // 2])
            self._compare_peaks(segments[len(segments) // 2 :])
            return
        try:
            segments[0].compare_far_peaks()
        except ConvergenceError as error:
            segments[0].note("A crossing may have been missed", error)

    def _is_doubtful(self, segment: Segment) -> bool:
        """Whether the slopes at an end foretell a change of a verdict well before any known one.

        Two changes of sign within a step cancel, but the tangents at both ends then cross zero.
        """
        start, end, places = segment.start, segment.end, [place for place, _ in segment.found]
        if not (start.all_sizes or self.rings) or not places and start.verdict != end.verdict:
            return False
        ahead = _BEFORE_SPECIAL * min(places) if places else _QUIET_STEP
        behind = _BEFORE_SPECIAL * (1 - max(places)) if places else _QUIET_STEP
        return self._lasts(segment, start, end) < ahead or self._lasts(segment, end, start) < behind

    def _lasts(self, segment: Segment, end: Probe, other: Probe) -> float:
        """How much of the segment the verdicts at one end last, by the slopes there."""
        path, far = self.path, other.point.on(end.point.profile.mesh)
        try:
            if end not in self._trends:
                # Only an estimate comes of this point, so it does not need the family's engine.
                point = NativeEngine().step(path.problem, path.parameter, far, end.point, -_NUDGE)
                self._trends[end] = point, list(trends(end, end.at(point), self.rings))
        except (ConvergenceError, LimitError) as error:
            segment.note("A change of the verdict and back may have been missed", error)
            return np.inf
        point, found = self._trends[end]
        share = segment.share(point, end.point, far)
        return min((trend.lasts(share) for trend in found), default=np.inf)

    def _flush(self) -> None:
        while self._open:
            segment = self._open.pop(0)
            self._notes += segment.notes
            if any(segment is each for each in self._doubtful) and not segment.found:
                self._append(segment.at(0.5), "undetermined")
            places = [place for place, _ in segment.found]
            for before, (place, special) in zip(places[:1] + places, segment.found, strict=False):
                # A ring's stretch between two crossings needs a point to be judged at.
                if self.rings and place - before > _APART:
                    self._append(segment.at((before + place) / 2))
                self._append_special(segment.at(place), special)
            self._append(segment.end)
        self._doubtful = []

    def _where(self, probe: Probe) -> str:
        return f"{self.label} = {probe.point[self.path.parameter]:.8g}"

    def _append_special(self, probe: Probe, special: SpecialPoint) -> None:
        self._specials.append(special)
        if special.kind not in LONG_WAVE and special.exponent == 0:
            probe.expansion = NO_EXPANSION
        # An exponent is on the axis here, so only another one can decide.
        expansion = NO_EXPANSION if special.kind in LONG_WAVE else probe.expansion
        clear = expansion.leading > CLEAR * expansion.error
        self._append(probe, "unstable" if clear else "undetermined")

    def _append(self, probe: Probe, verdict: Verdict | None = None) -> None:
        verdict = verdict or (probe.verdict if self.judged else "undetermined")
        expansion = probe.expansion if self.judged else NO_EXPANSION
        value = probe.point[self.path.parameter]
        slope = complex(np.sum(expansion.slope * self.path.problem.wavenumbers(probe.point, "k")))
        self._points.append(FamilyPoint(probe.wave, value, slope, expansion.leading, verdict))
        self._notes += [f"At {self._where(probe)}: {note}" for note in probe.notes]
