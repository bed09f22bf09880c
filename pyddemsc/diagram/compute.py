"""Computing a stability diagram: find the waves, judge them along lines, and follow boundaries."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Vector
from pyddemsc.bvp.polar import polar_names
from pyddemsc.curves.stability import warn_once
from pyddemsc.curves.verdict import stability_if_any
from pyddemsc.diagram.edges import Edges
from pyddemsc.diagram.net import BARE, Net, are_same, onsets, swing, waves_at
from pyddemsc.diagram.picture import Picture, Place, Request, Stroke, best
from pyddemsc.diagram.plane import Plane, Range
from pyddemsc.diagram.result import Diagram, strokes_of
from pyddemsc.engine import engine_name
from pyddemsc.engine.path import SHRINKS
from pyddemsc.errors import ConvergenceError, Error, InputError, Interrupted, NoWaveError
from pyddemsc.family.absolute import watched_direction
from pyddemsc.family.follow import build_family
from pyddemsc.family.result import Family, SpecialPoint
from pyddemsc.family.run import Options
from pyddemsc.finding.afresh import small_waves, wave_afresh
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.progress import Progress
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, vector_of

# Cells along each side of the picture that is checked, and the most rounds of that check.
_CELLS, _MOST_ADDED = 200, 24
# An empty part of at least this share of the picture is searched afresh.
_EMPTY = 0.02


def stability_diagram(
    wave: Wave,
    parameter: str,
    span: Range,
    *,
    against: tuple[str, Range] | None = None,
    wavenumbers: Range | None = None,
    nodes: Vector = None,
    spreading: Vector = False,
    levels: int = 5,
    engine: str = "auto",
    progress: bool = False,
) -> Diagram:
    """Map where waves exist and where they are stable, in the plane of two parameters.

    Parameters
    ----------
    wave
        Any wave in the plane, or one that can be continued into it. Its other values are kept.
    parameter, span
        What varies upward, and its lowest and highest value: anything that ``continue_wave`` can
        vary. On a lattice, ``"direction"`` against k maps the plane of wave vectors.
    against
        The name and the range of what varies across.
    wavenumbers
        Short for ``against=("k", wavenumbers)``. On a lattice, k ends at the edge of the zone.
    nodes
        The ring or torus whose verdicts are mapped. The default is all sizes.
    spreading
        Whether to part the unstable region into convective and absolute, as ``continue_wave`` does.
    levels
        On how many even values of ``parameter`` the waves are judged. More lines are added where
        the picture needs them, but a closed region that touches no line is missed.

    Examples
    --------
    >>> diagram = stability_diagram(wave, "s", (0, 8), against=("K", (0.1, 1.5)), nodes=24)
    >>> diagram.verdicts(s=2.0, K=0.5)
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    plane = _checked_plane(wave, parameter, span, against, wavenumbers)
    direction = watched_direction(wave.ring, spreading)
    if nodes is not None:
        if direction is not None:
            raise InputError("spreading is about the infinite chain, so leave out nodes.")
        if {*plane.names} & {*polar_names(wave.ring.axes)}:
            raise InputError(
                "nodes needs a fixed k, because a ring holds the wave only at multiples of 1/N. "
                "Leave nodes out, or give two other parameters."
            )
        wave.copies_on(nodes := vector_of(checked_shape(wave.ring, nodes)))
    count = max(checks.whole_number(levels, "levels", 1000), 2)
    with Progress(f"Diagram ({engine_name(engine)})", progress, unit="line") as bar:
        work = _Work(plane, nodes, count, engine_name(engine), bar)
        work.options = replace(work.options, spreading=direction)
        try:
            work.run()
        except KeyboardInterrupt:
            interrupt = Interrupted("The diagram was interrupted.")
            interrupt.partial = work.result("It was interrupted.")
            raise interrupt from None
        except Error as error:
            error.partial = work.result(str(error))
            raise
    warn_once(work.failures)
    return work.result()


def _checked_plane(
    wave: Wave, parameter: str, span: Range, against: tuple[str, Range] | None, ks: Range | None
) -> Plane:
    if (against is None) == (ks is None):
        raise InputError('Give the second axis as against=("name", (low, high)) or as wavenumbers.')
    if ks is not None:
        against = "wavenumber" if "k" in wave.ring.parameters else "k", _interval(ks, "wavenumbers")
    if not isinstance(against, tuple | list) or len(against) != 2:
        raise InputError(
            f'against must be a name and a range, as in ("K", (0, 1)), not {against!r}.'
        )
    ranges = _interval(against[1], "The range in against"), _interval(span, "span")
    plane = Plane(wave, (against[0], parameter), ranges)
    if len({*plane.names}) < 2:
        raise InputError(f"Both axes are {parameter}. Name two different parameters.")
    for label, name, ends in zip(plane.labels, plane.names, ranges, strict=True):
        if name == "direction" and max(map(abs, ends)) > np.pi + 1e-4:
            raise InputError("The span of the direction must lie between -pi and pi.")
        for end in (
            ends if (own := label.removeprefix("parameters.")) in wave.ring.parameters else ()
        ):
            # This refuses a range in which a delay is negative.
            wave.ring.with_parameters({own: end})
    return plane


def _interval(ends: Range, name: str) -> Range:
    values = checks.real_array(ends, name)
    if values.shape != (2,) or values[0] == values[1]:
        raise InputError(f"{name} must be two different numbers, not {ends!r}.")
    return float(values.min()), float(values.max())


class _Work:
    def __init__(self, plane: Plane, nodes: Vector, count: int, engine: str, bar: Progress) -> None:
        self.plane, self.nodes, self.bar = plane, nodes, bar
        self.net, self.edges = Net(plane), Edges(plane, engine)
        self.levels = np.linspace(*plane.ranges[1], count)
        self.options = Options(to=0.0, engine=engine, inside=False)
        if nodes is not None:
            self.options = replace(self.options, stability="long waves", rings=[nodes])
        self.slices: dict[tuple[int, float], list[Family]] = {}
        self.strokes: list[Stroke] = []
        self.notes: list[str] = []
        self.failures = self.net.failures

    def run(self) -> None:
        plane, net = self.plane, self.net
        wave, (across, upward) = self._entered()
        for level in self.levels.tolist():
            net.add_line(0, level)
        for value in np.linspace(*plane.ranges[0], len(self.levels)).tolist():
            # On a lattice, a longer k leaves the zone in some directions.
            if value <= plane.longest(self.levels).min():
                net.add_line(1, value)
        net.add_line(1, across)
        net.spread(1, across, upward, wave)
        self._add_hopf_points()
        lines = [*((0, level) for level in self.levels.tolist()), (1, across)]
        self._settle(lines)
        if added := list(self._islands()):
            self._settle([*lines, *added])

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

    def _add_hopf_points(self) -> None:
        plane = self.plane
        for axis, level in list(self.net.lines):
            point = plane.point(plane.wave, plane.place(axis, plane.ranges[axis][0], level))
            for along, small in small_waves(
                plane.wave, point, plane.labels[axis], plane.ranges[axis]
            ):
                self.net.spread_from_onset(axis, level, along, small)
            self.bar.advance(note=f"waves at {plane.labels[1 - axis]} = {level:.6g}")

    def _islands(self) -> Iterator[tuple[int, float]]:
        """Search each large empty part afresh, and lay two lines through any wave that is there."""
        plane, net = self.plane, self.net
        for place in self._picture().empty_places(_EMPTY):
            try:
                wave = wave_afresh(plane.wave, plane.point(plane.wave, place))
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
        for axis, level in lines:
            self._judge(axis, level, plane.extent(axis, level), net.lines[axis, level])
        asked: list[Request] = []
        for _ in range(_MOST_ADDED):
            picture = self._picture()
            requests = [each for each in picture.conflicts() if each not in asked][:1]
            if not requests and not (unseen := list(picture.unseen_places())):
                return
            for place, shade in () if requests else unseen:
                requests += self._look_at(place, shade)
            for request in requests:
                asked.append(request)
                families = net.between(*request, self.edges.boundaries)
                self._follow(*request[:2], onsets(families))
                self._judge(*request, families)
        self.failures.append("Parts of the picture are not settled. Raise levels.")

    def _look_at(self, place: Place, shade: str) -> list[Request]:
        """Judge the waves at one place. Where that surprises, lines must find the boundary."""
        verdicts: list[str] = []
        # Large waves are the likeliest to be stable, and one that is settles the shade.
        for wave in sorted(
            self.net.waves(place, self.edges.boundaries), key=lambda w: -swing(w.point)
        ):
            if "stable" not in verdicts:
                found = stability_if_any(wave, self.nodes, sign_only=True)
                verdicts.append(found.verdict)
                self.failures += found.notes
        surprise = best(verdicts) != shade and self._picture().shares_area(place)
        self.strokes.append((0, place[1], place[0], place[0], best(verdicts)))
        self.bar.advance(note=f"verdicts at ({place[0]:.6g}, {place[1]:.6g})")
        lines = [(axis, place[1 - axis]) for axis in (0, 1)] * surprise
        return [(*line, self.plane.extent(*line)) for line in lines]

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

    def _judge(self, axis: int, level: float, extent: Range, bare: list[Family]) -> None:
        """Run along a line again with the user's engine, and judge each wave in the extent."""
        where = f"At {self.plane.labels[1 - axis]} = {level:.6g}"
        known = self.slices.setdefault((axis, level), [])
        self.strokes.append((axis, level, *extent, "no wave found"))
        for along, wave in _entries(bare, extent):
            if any(_has(family, along, wave) for family in known):
                continue
            for family in self.net.families(axis, level, along, wave, extent, self.options):
                known.append(family)
                stretches = family.stretches(self.nodes)
                shades = family.spreading_stretches() if family.watches_spreading else stretches
                self.strokes += strokes_of(family, shades, axis, level)
                self.failures += [f"{where}: {note}" for note in family.notes]
                if family.reason not in ("", SHRINKS) and family.values[-1] not in extent:
                    self.notes.append(f"{where} a family ends: {family.reason.rstrip('.')}.")
                self._follow(axis, level, self._edges_of(family, stretches))
        self.bar.advance(note=f"verdicts at {self.plane.labels[1 - axis]} = {level:.6g}")

    def _edges_of(
        self, family: Family, stretches: list[tuple[str, int, int]]
    ) -> Iterator[SpecialPoint]:
        """The folds, and the special points at which a stretch without growth ends."""
        ends = {
            id(family.waves[place])
            for verdict, *places in stretches
            for place in places
            if verdict in ("stable", "neutral")
        }
        for special in family.special_points:
            on_ring = self.nodes is None or special.nodes == self.nodes
            if special.kind in ("fold", "absolute") or id(special.wave) in ends and on_ring:
                yield special

    def _follow(self, axis: int, level: float, specials: Iterator[SpecialPoint]) -> None:
        for special in specials:
            self.edges.follow(special, self.plane.place(axis, special.value, level), axis)

    def _picture(self) -> Picture:
        return Picture(self.plane, self.strokes, self.edges.boundaries, _CELLS)

    def result(self, *more: str) -> Diagram:
        plane = self.plane
        return Diagram(
            plane.labels[1],
            plane.ranges[0],
            self.levels,
            tuple(tuple(self.slices.get((0, level), ())) for level in self.levels.tolist()),
            tuple(self.edges.boundaries),
            self.edges.engine,
            tuple(dict.fromkeys([*more, *self.failures, *self.notes, *self.edges.notes])),
            against=plane.labels[0],
            nodes=self.nodes,
            wave=plane.wave,
            strokes=tuple(self.strokes),
            net=tuple((*line, tuple(families)) for line, families in self.net.lines.items()),
        )


def _entries(bare: list[Family], extent: Range) -> Iterator[tuple[float, Wave]]:
    """A wave from every part of these families that lies in the extent, their starts first."""
    for family in bare:
        inside = (extent[0] <= family.values) & (family.values <= extent[1])
        if inside[0]:
            yield family.points[0].value, family.waves[0]
        for end in () if inside.all() else extent:
            yield from ((end, wave) for wave in waves_at([family], end))


def _has(family: Family, along: float, wave: Wave) -> bool:
    return any(are_same(wave, other) for other in waves_at([family], along))
