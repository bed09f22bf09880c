"""Collecting the points of a family, with their verdicts and the special points between them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.stability import Verdict
from pyddemsc.engine import choose_engine
from pyddemsc.engine.path import simplest
from pyddemsc.engine.step import Step
from pyddemsc.errors import ConvergenceError, ModelError
from pyddemsc.family.measured import MeasuredPoint
from pyddemsc.family.result import LONG_WAVE, FamilyPoint, SpecialPoint
from pyddemsc.family.run import Options
from pyddemsc.family.special import Segment
from pyddemsc.family.tangents import TangentTest
from pyddemsc.floquet.modes.longwave import NO_EXPANSION
from pyddemsc.problem.parameters import family_problem, scalar_name
from pyddemsc.rounding import CLEAR
from pyddemsc.wave.wave import Wave

Contents = tuple[tuple[FamilyPoint, ...], tuple[SpecialPoint, ...], tuple[str, ...]]

# The most points that a suspicion may add to one step, and the most halvings of one that fails.
_MOST_ADDED, _DEEPEST = 30, 4
# The most halvings of a step in which tangents would show nothing, and of one that is known
# to hold a narrow feature.
_BLIND, _NARROW = 2, 6
# Special points that are closer than this share of a step have no stretch between them.
_APART = 1e-4
# The shares of a step between which its middle may move, to lie on a simple fraction.
_MIDDLE = 1 / 3, 2 / 3
# A section has so many steps. At its end the growing peaks are counted, and nothing else carries
# over, so sections may be judged side by side.
SECTION = 8


class Record:
    """The points so far. Segments stay open until a survey has shown the peaks at their end."""

    def __init__(self, template: Wave, label: str, options: Options) -> None:
        self.template, self.label, self.options = template, label, options
        self.engine, self.parameter = choose_engine(options.engine), scalar_name(template, label)
        self.problem = family_problem(template, label, options.hold, options.solve_for)
        self.rings, self.all_sizes = (
            list(options.rings),
            options.stability is True and not template.ring.only_nodes,
        )
        self._counts_peaks = self.all_sizes and options.inside
        self._sizes = [None] * self.all_sizes + ([] if template.free_period else self.rings)
        self._tangents = TangentTest(self._sizes)
        self._points: list[FamilyPoint] = []
        self._specials: list[SpecialPoint] = []
        self._notes: list[str] = []
        self._open: list[Segment] = []
        self._suspect: list[Segment] = []
        self._last: MeasuredPoint | None = None
        self._waiting: Segment | None = None
        self._steps, self._added = 0, 0.0

    def add(self, point: Point, norm: Arclength) -> Wave:
        measured = MeasuredPoint(self.template, point, self.all_sizes)
        require_smooth(measured.wave)
        if self._last is None:
            for nodes in self.rings if self.options.stability else ():
                measured.verdict(nodes)
            self._append(measured)
        else:
            step = Step(self.engine, self.problem, norm, self._last.point, point)
            segment = Segment(step, self.label, self._last, measured)
            self._advance(segment) if self.options.stability else self._pass(segment)
            self._steps += 1
        self._last = measured
        if self.options.stability and self._steps % SECTION == 0:
            self.close()
        return measured.wave

    def close(self) -> None:
        """Look for the crossings that the last stretch may hide."""
        self._advance(None)
        self._settle()
        self._tangents = TangentTest(self._sizes)

    def _advance(self, ahead: Segment | None) -> None:
        """A step is judged once the next is known, which mostly shows that it hides nothing."""
        segment, self._waiting, self._tangents.ahead = self._waiting, None, ahead
        if segment:
            self._judge(segment, 0)
        self._waiting = ahead

    def _settle(self) -> None:
        if self._open and self._counts_peaks:
            self._compare_peaks(self._open)
        self._flush()

    def contents(self) -> Contents:
        """The points, the special points and the notes."""
        self._flush()
        return tuple(self._points), tuple(self._specials), tuple(dict.fromkeys(self._notes))

    def _pass(self, segment: Segment) -> None:
        """With no verdicts, a fold is sought only in the two steps between which the way turns."""
        pair, name = [*self._open, segment], self.parameter
        ways = {np.sign(each.end.point[name] - each.start.point[name]) for each in pair}
        if ways == {-1, 1}:
            for each in (each for each in pair if not each.found):
                try:
                    each.search_folds()
                except ConvergenceError as error:
                    each.note("A fold was not located", error)
        self._flush()
        self._open = [segment]

    def _judge(self, segment: Segment, depth: int) -> None:
        self._added = self._added + 0.5 if depth else 0
        early = None
        try:
            segment.search(self.rings, inside=self.options.inside)
            verdicts = segment.verdicts(None)
            if self.all_sizes and verdicts > {"unstable"}:
                segment.compare_peaks()
                early = segment.early_growth() if "stable" in verdicts else None
            unexplained = bool(early) or not all(map(segment.explains, [None, *self.rings]))
        except ConvergenceError:
            if depth >= _DEEPEST:
                raise
            segment.found, unexplained = [], True
        shallow, room = depth < _DEEPEST, self._added < _MOST_ADDED
        suspect = not (unexplained and shallow) and self._tangents.suspects(segment)
        persistent = suspect and not segment.found
        suspect |= depth < _BLIND and self._tangents.is_blind(segment)
        halve = (unexplained or suspect) and shallow or persistent and room
        if halve or room and depth < _NARROW and self._tangents.may_hide_band(segment):
            middle = early or self._middle(segment)
            self._judge(segment.part(segment.start, middle), depth + 1)
            self._judge(segment.part(middle, segment.end), depth + 1)
            return
        if unexplained:
            where = self._where(segment.end)
            segment.notes.append(f"No special point explains the new verdict at {where}.")
        self._suspect += [segment] * persistent
        self._open.append(segment)
        self._tangents.passed(segment)
        if not self._counts_peaks or segment.peaks_compared or segment.end.verdict() != "unstable":
            self._settle()

    def _middle(self, segment: Segment) -> MeasuredPoint:
        """In a family in k it lies on a simple fraction, where a verdict costs the least."""
        first, last = (end.point[self.parameter] for end in (segment.start, segment.end))
        # Round a fold, the ends' values do not bracket the middle's.
        if self.options.on_fractions(self.template, self.label) and all(
            point.kind != "fold" for _, point in segment.found
        ):
            with suppress(ConvergenceError):
                if value := simplest(*np.interp(_MIDDLE, (0, 1), (first, last))):
                    return segment.start.at(segment.step.at_value(float(value)))
        return segment.at(0.5)

    def _compare_peaks(self, segments: list[Segment]) -> None:
        """Bisect for each segment across which the number of growing peaks changes."""
        before, after = segments[0].start.peaks, segments[-1].end.peaks
        if before is None or after is None or len(before) == len(after):
            return
        if len(segments) > 1:
            self._compare_peaks(segments[: len(segments) // 2])
            self._compare_peaks(segments[len(segments) // 2 :])
            return
        try:
            segments[0].compare_peaks()
        except ConvergenceError as error:
            segments[0].note("A crossing may have been missed", error)

    def _flush(self) -> None:
        while self._open:
            segment, before = self._open.pop(0), 0.0
            self._notes += segment.notes
            if segment in self._suspect and not segment.found:
                self._append(segment.at(0.5), "undetermined")
            for place, special in segment.found:
                # A ring's stretch between two crossings needs a point to be judged at.
                if self.rings and before and place - before > _APART:
                    self._append(segment.at((before + place) / 2))
                hold, solve_for = self.options.hold, self.options.solve_for
                self._specials.append(replace(special, hold=hold, solve_for=solve_for))
                if place != before:
                    self._append_special(segment.at(before := place), special)
            if before < 1:
                self._append(segment.end)
        self._suspect = []

    def _where(self, measured: MeasuredPoint) -> str:
        return f"{self.label} = {measured.point[self.parameter]:.8g}"

    def _append_special(self, measured: MeasuredPoint, special: SpecialPoint) -> None:
        if not self.options.stability or special.kind not in LONG_WAVE and special.exponent == 0:
            measured.expansion = NO_EXPANSION
        # An exponent is on the axis here, so only another one can decide.
        expansion = NO_EXPANSION if special.kind in LONG_WAVE else measured.expansion
        clear = expansion.leading > CLEAR * expansion.error
        self._append(measured, "unstable" if clear else "undetermined")

    def _append(self, measured: MeasuredPoint, verdict: Verdict | None = None) -> None:
        judged = self.options.stability
        verdict = verdict or (measured.verdict() if judged else "undetermined")
        expansion = measured.expansion if judged else NO_EXPANSION
        slope = complex(np.sum(expansion.slope * self.problem.wavenumbers(measured.point, "k")))
        point = FamilyPoint(
            measured.wave, measured.point[self.parameter], slope, expansion.leading, verdict
        )
        self._points.append(point.keep(measured.stabilities.values()))
        self._notes += [f"At {self._where(measured)}: {note}" for note in measured.notes]


def require_smooth(wave: Wave) -> None:
    """A family ends where it meets a kink of the equations, and keeps its points."""
    try:
        wave.require_smooth()
    except ModelError as error:
        raise ConvergenceError(str(error)) from None
