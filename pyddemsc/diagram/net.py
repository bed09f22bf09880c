"""Every wave that can be reached along lines across a diagram, before any is judged.

Each family starts others where it crosses a line of the other axis. So a wave is found even if it
is joined to the first one only by a long way round.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from pyddemsc.arrays import Array, Size
from pyddemsc.diagram.plane import Plane, Range
from pyddemsc.engine.path import SHRUNK_TO, Shrunk
from pyddemsc.errors import ConvergenceError
from pyddemsc.family.boundary import Boundary, build_boundary
from pyddemsc.family.follow import build_family
from pyddemsc.family.result import Family, SpecialPoint
from pyddemsc.family.run import Options, Until
from pyddemsc.wave.compare import same_wave, swing
from pyddemsc.wave.correct import resolved
from pyddemsc.wave.pattern import Fractions, Pattern
from pyddemsc.wave.stretch import stretched
from pyddemsc.wave.wave import Wave

# The axis that a line runs along, its value on the other axis, and its families.
Line = tuple[int, float, tuple[Family, ...]]

# Places on a line that differ by less than this share of its length are one.
_SAME_PLACE = 1e-12
# Small waves that differ by less than this share in place and in period have the same onset.
_SAME_ONSET = 2e-3
# The most families on one line. More are a sign of a continuum of waves.
_MOST_FAMILIES = 40
# As for ``Path``. Lines that cross check each other, which the steps of one family cannot.
STRIDE = 2.0
# These families only lead to waves, which are refined before they are judged or returned.
BARE = Options(
    to=0.0,
    engine="native",
    stability=False,
    stride=STRIDE,
    tolerance=1e-8,
    max_points=400,
    past_pinning=True,
)


class Net:
    """Lines, each with the families along it, and the ``failures`` that may have lost waves."""

    def __init__(self, plane: Plane, lines: Iterable[Line] = ()) -> None:
        self.plane = plane
        self.lines = {(axis, level): list(families) for axis, level, families in lines}
        self.failures: list[str] = []
        self._crossings: dict[tuple[Family, float], list[Wave]] = {}

    def add_line(self, axis: int, level: float) -> None:
        self.lines.setdefault((axis, level), [])

    def waves_at(self, families: Iterable[Family], value: float) -> Iterator[Wave]:
        """Where two lines cross, each asks for the other's waves, so they are kept."""
        for family in families:
            if (family, value) not in self._crossings:
                self._crossings[family, value] = []
                # Right at a fold Newton's method fails, and another line will meet that wave.
                with suppress(ConvergenceError):
                    self._crossings[family, value] = family.all_at(value)
            yield from self._crossings[family, value]

    def is_among(self, wave: Wave, families: Iterable[Family], value: float) -> bool:
        return any(same_wave(wave, other) for other in self.waves_at(families, value))

    def spread(self, axis: int, level: float, along: float, wave: Wave) -> None:
        """Enter a wave on a line, and all that it leads to."""
        pending = [(axis, level, along, wave)]
        while pending:
            axis, level, along, wave = pending.pop(0)
            known = self.lines[axis, level]
            families = self.new_families(
                known, axis, level, along, wave, self.plane.extent(axis, level)
            )
            known += families
            if families and isinstance(wave, Pattern):
                # Its twin has a crest between two nodes where it has one on a node, or the reverse.
                twins = (replace(t, period=wave.period) for t in stretched(wave, wave.fractions))
                pending += [(axis, level, along, twin) for twin in twins]
            for other in (value for way, value in self.lines if way != axis):
                waves = self.waves_at(families, other)
                pending += [(1 - axis, other, level, each) for each in waves]

    def spread_from_onset(self, axis: int, level: float, along: float, small: Wave) -> None:
        extent, known = self.plane.extent(axis, level), self.lines[axis, level]
        if start := self._grown(known, axis, level, along, small, extent):
            self.spread(axis, level, *start)

    def between(
        self, axis: int, level: float, extent: Range, boundaries: Iterable[Boundary]
    ) -> list[Family]:
        """The families on a further line, from the nearest line or onset on either side of it."""
        others = [value for way, value in self.lines if way != axis]
        low, high = self.plane.extent(axis, level)
        low = max([low, *(value for value in others if value <= extent[0])])
        high = min([high, *(value for value in others if value >= extent[1])])
        found: list[Family] = []
        for along in (value for value in others if low <= value <= high):
            for wave in self.waves_at(self.lines[1 - axis, along], level):
                found += self.new_families(found, axis, level, along, wave, (low, high))
        for along, small in self.births(axis, level, (low, high), boundaries):
            if start := self._grown(found, axis, level, along, small, (low, high)):
                found += self.new_families(found, axis, level, *start, (low, high))
        return found

    def waves(self, place: tuple[float, float], boundaries: Iterable[Boundary]) -> list[Wave]:
        """Every wave at a place, from the shortest period on, or from the widest pattern."""
        found: list[Wave] = []
        for axis, along in list(enumerate(place))[self.plane.is_balloon :]:
            level = place[1 - axis]
            families = self.lines.get((axis, level))
            families = families or self.between(axis, level, (along, along), boundaries)
            waves: list[Wave] = []
            for family in families:
                with self._noting(axis, level, "a wave is missing"):
                    waves += map(resolved, family.all_at(along))
            for wave in waves:
                found += [wave] * (not any(same_wave(wave, other) for other in found))
        return sorted(found, key=lambda wave: -swing(wave) if wave.at_rest else wave.period)

    def families(
        self, axis: int, level: float, along: float, wave: Wave, extent: Range, options: Options
    ) -> list[Family]:
        """The families from a wave to either end of a line, through their folds."""
        plane, found = self.plane, []
        first = plane.point(wave, plane.place(axis, along, level))
        if plane.is_balloon and isinstance(wave, Pattern):
            options = replace(options, until=_until_other(wave.fractions))
        for end in (end for end in extent if abs(end - along) > _SAME_PLACE * plane.widths[axis]):
            bounds = min(extent[0], along), max(extent[1], along)
            # The steps do not depend on where the wave has entered the line.
            run = replace(options, to=end, bounds=bounds, span=bounds[1] - bounds[0], first=first)
            with self._noting(axis, level, "a family could not start"):
                found.append(build_family(wave, plane.labels[axis], run))
            if found and is_closed(found[-1].values, found[-1].reason):
                break
        return found

    def _note(self, axis: int, level: float, text: str) -> None:
        self.failures.append(f"At {self.plane.labels[1 - axis]} = {level:.6g} {text.rstrip('.')}.")

    @contextmanager
    def _noting(self, axis: int, level: float, loss: str) -> Iterator[None]:
        try:
            yield
        except ConvergenceError as error:
            self._note(axis, level, f"{loss}: {error}")

    def new_families(
        self, known: list[Family], axis: int, level: float, along: float, wave: Wave, extent: Range
    ) -> list[Family]:
        inside = extent[0] <= along <= extent[1]
        if not inside or self.is_among(wave, known, along):
            return []
        if len(known) >= _MOST_FAMILIES:
            self._note(axis, level, f"only the first {_MOST_FAMILIES} families were followed")
            return []
        return self.families(axis, level, along, wave, extent, BARE)

    def _grown(
        self, known: list[Family], axis: int, level: float, along: float, small: Wave, extent: Range
    ) -> tuple[float, Wave] | None:
        """The widest wave that a small one grows into, unless a known family ends at this onset."""
        for onset in onsets(known):
            gaps = (
                (onset.value - along) / self.plane.widths[axis],
                onset.wave.period / small.period - 1,
            )
            if np.abs(gaps).max() < _SAME_ONSET:
                return None
        plane = self.plane
        first = plane.point(small, plane.place(axis, along, level))
        for end in extent if extent[0] <= along <= extent[1] else ():
            run = replace(BARE, to=end, bounds=extent, first=first, until=_until_smaller(small))
            with self._noting(axis, level, "the waves of an onset could not start"):
                family = build_family(small, plane.labels[axis], run)
                if len(family) > 2:
                    widest = max(family.points, key=lambda point: swing(point.wave))
                    return widest.value, widest.wave
        return None

    def births(
        self, axis: int, level: float, extent: Range, boundaries: Iterable[Boundary]
    ) -> Iterator[tuple[float, Wave]]:
        """Where the onsets among these boundaries cross a line, with the small wave there."""
        labels = self.plane.labels
        for onset in (each for each in boundaries if each.kind == "onset"):
            along, gaps = onset.places[:, axis], onset.places[:, 1 - axis] - level
            inside = np.clip(along, *extent) - along
            for i in np.flatnonzero((gaps[:-1] * gaps[1:] <= 0) & (inside[:-1] * inside[1:] <= 0)):
                start = replace(onset.points[i], parameter=labels[axis], value=along[i])
                # Where an onset runs along the line, it has no one crossing.
                with suppress(ConvergenceError):
                    part = build_boundary(start, labels[1 - axis], level, engine="native")
                    if part.complete:
                        yield part.points[-1].value, part.points[-1].wave


def onsets(families: Iterable[Family]) -> Iterator[SpecialPoint]:
    """The ends at which families shrink to rest."""
    for family in families:
        last = family.points[-1]
        # A saved family has only the words of its reason.
        flat = last.wave.at_rest and swing(last.wave) < SHRUNK_TO * max(map(swing, family.waves))
        if flat or isinstance(family.reason, Shrunk):
            yield SpecialPoint("onset", last.wave, family.parameter, last.value)


def edges_of(family: Family, nodes: Size | None) -> Iterator[SpecialPoint]:
    """The folds, and the bifurcations at which a stretch without growth ends."""
    ends = {
        id(family.waves[place])
        for verdict, *places in family.stretches(nodes)
        for place in places
        if verdict in ("stable", "neutral")
    }
    for special in (each for each in family.special_points if each.kind != "sliding"):
        on_ring = nodes is None or special.nodes == nodes
        if special.kind in ("fold", "absolute", "pinning") or id(special.wave) in ends and on_ring:
            yield special


def is_closed(values: Array, reason: str) -> bool:
    """Whether a run has come round to a wave that it had, and so to one of its values."""
    return not reason and len(values) > 3 and values[-1] in values[:-2]


def _until_other(wavenumber: Fractions) -> Until:
    """Once another harmonic is the strongest, a pattern belongs to another k."""
    return lambda _, wave: isinstance(wave, Pattern) and not wave.has_wavenumber(wavenumber)


def _until_smaller(first: Wave) -> Until:
    return lambda _, wave: swing(wave) < swing(first)
