"""Making a diagram: find the waves, judge them along lines, and follow the boundaries."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyddemsc.arrays import Size, Vector
from pyddemsc.curves.stability import Stability
from pyddemsc.curves.verdict import stability_if_any
from pyddemsc.diagram.balloon import columns, families_at
from pyddemsc.diagram.edges import Edges
from pyddemsc.diagram.net import BARE, Net, edges_of, onsets
from pyddemsc.diagram.picture import Picture, Place, Request, VerdictInterval, best
from pyddemsc.diagram.plane import Plane, Range
from pyddemsc.diagram.result import Diagram, intervals_of, shade_of
from pyddemsc.engine.path import Shrunk, simplest
from pyddemsc.errors import ConvergenceError, NoWaveError
from pyddemsc.family.follow import build_family
from pyddemsc.family.fronts import Pinned
from pyddemsc.family.result import Family, SpecialPoint
from pyddemsc.family.run import Options
from pyddemsc.finding.afresh import small_waves, wave_afresh
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.progress import Progress
from pyddemsc.wave.compare import swing
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.wave import Wave
from pyddemsc.workers.crew import Crew

# Cells along each side of the picture that is checked, and the most rounds of that check.
_CELLS, _MOST_ADDED = 200, 24
# An empty part of at least this share of the picture is searched afresh.
_EMPTY = 0.02


class Work:
    def __init__(
        self,
        plane: Plane,
        nodes: Size | None,
        spreading: Vector | None,
        count: int,
        crew: Crew,
        bar: Progress,
    ) -> None:
        self.plane, self.nodes, self.crew, self.bar = plane, nodes, crew, bar
        self.net, self.edges = Net(plane), Edges(plane, crew)
        self.levels = np.linspace(*plane.ranges[1], count)
        self.options = replace(
            BARE, engine=crew.engine, stability=True, spreading=spreading, inside=False
        )
        if nodes is not None:
            self.options = replace(self.options, stability="long waves", rings=[nodes])
        self.slices: dict[tuple[int, float], list[Family]] = {}
        self.intervals: list[VerdictInterval] = []
        self.notes: list[str] = []
        self._checked: set[Request] = set()
        self.failures = self.net.failures

    def run(self) -> None:
        plane, net = self.plane, self.net
        if plane.is_balloon:
            self._run_balloon()
            return
        wave, (across, upward) = self._entered()
        for level in self.levels.tolist():
            net.add_line(0, level)
        for value in np.linspace(*plane.ranges[0], len(self.levels)).tolist():
            # On a lattice, a longer k leaves the zone in some directions.
            if value <= plane.longest(self.levels).min():
                net.add_line(1, value)
        net.add_line(1, across)
        # Workers start up and look for Hopf points while the first wave is spread.
        searches = {line: self.crew.start(_small_waves, plane, *line) for line in net.lines}
        net.spread(1, across, upward, wave)
        for (axis, level), search in searches.items():
            for along, small in search():
                net.spread_from_onset(axis, level, along, small)
            self.bar.advance(note=f"waves at {plane.labels[1 - axis]} = {level:.6g}")
        if wave.ring.drive:
            self._other_steps()
        lines = [*((0, level) for level in self.levels.tolist()), (1, across)]
        self._settle(lines)
        if added := list(self._islands()):
            self._settle([*lines, *added])

    def _run_balloon(self) -> None:
        """Each line starts from its neighbour's patterns, outward from the first one's k."""
        plane, net, first = self.plane, self.net, self.plane.wave
        assert isinstance(first, Pattern)
        along, (low, high) = first.point[plane.names[1]], plane.ranges[1]
        if first.varies:
            # The first pattern may lie outside the picture. Its line then only starts the others.
            start = 1, first.length, along, first, (min(low, along), max(high, along))
            net.lines[start[:2]] = net.families(*start, BARE)
        ks = columns(plane, len(self.levels))
        for k in sorted(ks, key=lambda k: abs(k - first.length)):
            net.lines[1, k] = families_at(net, k, self.levels.tolist())
            self.bar.advance(note=f"patterns at k = {k:.6g}")
        self._judge([((1, k, (low, high)), net.lines[1, k]) for k in ks])

    def _entered(self) -> tuple[Wave, tuple[float, float]]:
        """The first wave, continued into the rectangle if need be, and its place."""
        wave, place = self.plane.wave, []
        for label, ends in zip(self.plane.labels, self.plane.ranges, strict=True):
            own = wave.point[scalar_name(wave, label)]
            place.append(float(np.clip(own, *ends)))
            if place[-1] != own:
                approach = build_family(wave, label, replace(BARE, to=place[-1]))
                if not approach.complete:
                    raise ConvergenceError(
                        f"The wave reaches no value of {label} in its range: {approach.reason}. "
                        "Move the range, or start from a wave inside it."
                    )
                wave = approach.waves[-1]
        return wave, (place[0], place[1])

    def _other_steps(self) -> None:
        """No family leads from one locking range to the next, so search along each line."""
        plane, net = self.plane, self.net
        levels, known = self.levels.tolist(), set[Family]()
        # Each line takes other places, so that together they leave narrow gaps.
        places = np.linspace(*plane.ranges[0], 2 * len(levels) * (len(levels) - 1) + 1).tolist()
        pending = list(zip(places, itertools.cycle(levels)))
        while pending:
            along, level = pending.pop()
            if not any(net.waves_at(net.lines[0, level], along)):
                with suppress(NoWaveError):
                    found = wave_afresh(plane.wave, plane.point(plane.wave, (along, level)))
                    net.spread(0, level, along, found)
            # A narrow range crosses no upright line, so look beside it on the next lines.
            for row, own in enumerate(levels):
                for family in (each for each in net.lines[0, own] if each not in known):
                    known.add(family)
                    inside = np.linspace(family.values.min(), family.values.max(), 5)[1:-1].tolist()
                    pending += itertools.product(inside, levels[max(row - 1, 0) : row + 2])

    def _islands(self) -> Iterator[tuple[int, float]]:
        """Search each large empty part afresh, and lay two lines through any wave that is there."""
        plane, net = self.plane, self.net
        places = list(self._picture().empty_places(_EMPTY))
        points = (plane.point(plane.wave, place) for place in places)
        searches = [self.crew.start(wave_afresh, plane.wave, point) for point in points]
        for place, search in zip(places, searches, strict=True):
            try:
                wave = search()
            except NoWaveError:
                continue
            for axis, level in enumerate(place[::-1]):
                known = net.between(axis, level, plane.extent(axis, level), self.edges.boundaries)
                net.lines.setdefault((axis, level), known)
                yield axis, level
            net.spread(0, place[1], place[0], wave)

    def _settle(self, lines: list[tuple[int, float]]) -> None:
        """Judge these lines, and then add lines until the picture is consistent."""
        plane, net = self.plane, self.net
        self._close_onsets()
        self._judge([((*line, plane.extent(*line)), net.lines[line]) for line in lines])
        asked: list[Request] = []
        for _ in range(_MOST_ADDED):
            picture = self._picture()
            requests = [each for each in picture.conflicts() if each not in asked][:1]
            if not requests and self._retracts(picture):
                continue
            if not requests and not (unseen := list(picture.places_to_check())):
                return
            requests = requests or self._look_at(unseen)
            asked += requests
            self._judge(
                [
                    (each, net.between(*each, self.edges.boundaries))
                    for each in dict.fromkeys(requests)
                ]
            )
        self.failures.append("Parts of the picture are not settled. Raise levels.")

    def _retracts(self, picture: Picture) -> bool:
        """Take back each part of a line that a verdict in its middle contradicts, if any."""
        before = self.intervals
        for request, shade in picture.passages():
            if request in self._checked:
                continue
            self._checked.add(request)
            axis, level, extent = request
            place = self.plane.place(axis, sum(extent) / 2, level)
            verdict, notes = _best_verdict(self.net.waves(place, self.edges.boundaries), self.nodes)
            self.failures += notes
            if verdict != shade:
                self.intervals = [
                    part for each in self.intervals for part in _outside(each, request)
                ]
                self.intervals.append((0, place[1], place[0], place[0], verdict))
        return self.intervals is not before

    def _look_at(self, places: list[tuple[Place, str]]) -> list[Request]:
        """Judge the waves at these places. Where a shade is wrong, lines must find the boundary."""
        places = [(self._simplified(place), shade) for place, shade in places]
        waves = (self.net.waves(place, self.edges.boundaries) for place, _ in places)
        tasks = [self.crew.start(_best_verdict, each, self.nodes) for each in waves]
        picture, lines = self._picture(), list[tuple[int, float]]()
        for (place, shade), task in zip(places, tasks, strict=True):
            verdict, notes = task()
            self.failures += notes
            reached = picture.shares_area(place)
            # A spot does not tell convective from absolute, but the lines of its area do.
            if reached and verdict == "unstable" and shade in ("convective", "absolute"):
                verdict = shade
            self.intervals.append((0, place[1], place[0], place[0], verdict))
            self.bar.advance(note=f"verdicts at ({place[0]:.6g}, {place[1]:.6g})")
            if reached and verdict != shade and not lines:
                lines = [(axis, place[1 - axis]) for axis in (0, 1)]
        return [(*line, self.plane.extent(*line)) for line in lines]

    def _simplified(self, place: Place) -> Place:
        """The place in the same cell at which k is the simplest fraction, if k runs across."""
        plane = self.plane
        if not self.options.on_fractions(plane.wave, plane.labels[0]):
            return place
        ends = np.clip(
            place[0] + np.array([-0.5, 0.5]) * plane.widths[0] / _CELLS, *plane.ranges[0]
        )
        return float(np.clip(float(simplest(*ends) or place[0]), *ends)), place[1]

    def _close_onsets(self) -> None:
        """Follow each onset, and enter the waves that are born where it crosses a line."""
        net, done = self.net, 0
        while True:
            for (axis, level), families in net.lines.items():
                self._follow(axis, level, onsets(families))
            new, done = self.edges.boundaries[done:], len(self.edges.boundaries)
            if not new:
                return
            for axis, level in net.lines:
                for along, small in net.births(axis, level, self.plane.extent(axis, level), new):
                    net.spread_from_onset(axis, level, along, small)

    def _judge(self, lines: list[tuple[Request, list[Family]]]) -> None:
        """Judge each wave of these families in the extent of their line, and follow its edges."""
        tasks = [
            self.crew.start(
                _judged,
                self.plane,
                self.options,
                request,
                bare,
                [*self.slices.get(request[:2], ())],
            )
            for request, bare in lines
        ]
        for ((axis, level, extent), bare), task in zip(lines, tasks, strict=True):
            self._follow(axis, level, onsets(bare))
            families, failures = task()
            self.failures += failures
            self.slices.setdefault((axis, level), []).extend(families)
            self.intervals.append((axis, level, *extent, "no wave found"))
            where = f"{self.plane.labels[1 - axis]} = {level:.6g}"
            for family in families:
                stretches = family.stretches(self.nodes)
                shades = family.spreading_stretches() if family.watches_spreading else stretches
                self.intervals += intervals_of(family, shades, axis, level)
                self.failures += [f"At {where}: {note}" for note in family.notes]
                short = family.reason and not isinstance(family.reason, Shrunk | Pinned)
                if short and family.values[-1] not in extent:
                    self.notes.append(f"At {where} a family ends: {family.reason.rstrip('.')}.")
                self._follow(axis, level, edges_of(family, self.nodes))
            self.bar.advance(note=f"verdicts at {where}")

    def _follow(self, axis: int, level: float, specials: Iterator[SpecialPoint]) -> None:
        for special in () if self.plane.is_balloon else specials:
            self.edges.follow(special, self.plane.place(axis, special.value, level), axis)

    def _picture(self) -> Picture:
        return Picture(self.plane, self.intervals, self.edges.boundaries, _CELLS)

    def result(self, *more: str) -> Diagram:
        plane = self.plane
        # A balloon has no boundaries, so its judged families must tell where its edges are.
        lines = self.slices if plane.is_balloon else self.net.lines
        return Diagram(
            plane.labels[1],
            plane.ranges[0],
            self.levels,
            tuple(tuple(self.slices.get((0, level), ())) for level in self.levels.tolist()),
            tuple(self.edges.boundaries),
            self.crew.engine,
            tuple(dict.fromkeys([*more, *self.failures, *self.notes, *self.edges.notes])),
            against=plane.labels[0],
            nodes=self.nodes,
            wave=plane.wave,
            strokes=tuple(self.intervals),
            net=tuple((*line, tuple(families)) for line, families in lines.items()),
        )


def _outside(interval: VerdictInterval, request: Request) -> list[VerdictInterval]:
    """What is left of an interval without that part of a line."""
    (axis, level, start, stop, verdict), (low, high) = interval, request[2]
    if (axis, level) != request[:2] or start == stop:
        return [interval]
    parts = (start, min(stop, low)), (max(start, high), stop)
    return [(axis, level, first, last, verdict) for first, last in parts if first < last]


def _small_waves(plane: Plane, axis: int, level: float) -> list[tuple[float, Wave]]:
    point = plane.point(plane.wave, plane.place(axis, plane.ranges[axis][0], level))
    return list(small_waves(plane.wave, point, plane.labels[axis], plane.ranges[axis]))


def _best_verdict(waves: list[Wave], nodes: Size | None) -> tuple[str, list[str]]:
    """The verdict that shades the place of these waves, and the notes on the way."""
    found: list[Stability] = []
    shades: list[str] = []
    # Large waves are the likeliest to be stable, and one that is settles the shade.
    for wave in sorted(waves, key=lambda wave: -swing(wave)):
        if all(each.verdict != "stable" for each in found):
            found.append(stability_if_any(wave, nodes, sign_only=True))
            shades.append(shade_of(wave, found[-1].verdict))
    return best(shades), [note for each in found for note in each.notes]


def _judged(
    plane: Plane, options: Options, request: Request, bare: list[Family], known: list[Family]
) -> tuple[list[Family], list[str]]:
    """Run along a line again with the user's engine: the new families, and the failures."""
    net, (axis, level, extent), found = Net(plane), request, list[Family]()
    for along, wave in _entries(net, bare, extent):
        if not net.is_among(wave, [*known, *found], along):
            found += net.families(axis, level, along, wave, extent, options)
    return found, net.failures


def _entries(net: Net, bare: list[Family], extent: Range) -> Iterator[tuple[float, Wave]]:
    """A wave from every part of these families that lies in the extent, their starts first."""
    for family in bare:
        inside = (extent[0] <= family.values) & (family.values <= extent[1])
        if inside[0]:
            yield family.points[0].value, family.waves[0]
        for end in () if inside.all() else extent:
            yield from ((end, wave) for wave in net.waves_at([family], end))
