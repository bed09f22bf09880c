"""Special points between two points of a family, located by Brent's method along the branch."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq

from pyddemsc.arrays import Vector
from pyddemsc.bvp.newton import distance_to_singularity
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.peaks import Peak, climb
from pyddemsc.curves.verdict import stability_of
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError, Error
from pyddemsc.family.probe import Probe
from pyddemsc.family.result import LONG_WAVE, SpecialPoint
from pyddemsc.floquet.modes.longwave import curvatures_at_zero, derivatives, expander_at_zero
from pyddemsc.floquet.modes.seeds import resolve_mode, seed_at
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.floquet.zone import torus_phis
from pyddemsc.rounding import CLEAR, SLACK
from pyddemsc.wave.wavenumber import vector_of

_BISECTIONS = 20
# Shares of a step: that to which a root is found, and that within which two roots are one.
_ROOT, _SAME_PLACE = 1e-9, 1e-5
# A test function must fall to this share of its size, or its change of sign was a pole or a jump.
_VANISHING = 1e-3
# A crossing whose place is in doubt by more than this share of the step is not reported.
_VAGUE = 0.1
# Of the mesh of a mode that is only climbed from, and of one that is reported.
_SEED, _REPORTED = 1e-5, 1e-7
# Times 1/T: the rounding in the height of a peak.
_ROUNDING = 1e-12

Found = tuple[float, SpecialPoint]


@dataclass
class Segment:
    """The branch between two probes. A place on it runs from 0 to 1.

    ``found`` holds the special points so far, each with its place, in order.
    """

    path: Path
    label: str
    start: Probe
    end: Probe

    def __post_init__(self) -> None:
        self._probes = {0.0: self.start, 1.0: self.end}
        self._roots: list[float] = []
        self.notes: list[str] = []
        self.found: list[Found] = []
        self._far_peaks_compared = False

    def at(self, place: float) -> Probe:
        if place not in self._probes:
            path, last = self.path, self.end.point
            previous = self.start.point.on(last.profile.mesh)
            point = path.engine.step(path.problem, path.parameter, previous, last, place - 1)
            self._probes[place] = self.start.at(point)
        return self._probes[place]

    def note(self, loss: str, error: Error) -> None:
        ends = [f"{end.point[self.path.parameter]:.8g}" for end in (self.start, self.end)]
        self.notes.append(
            f"{loss} between {self.label} = {' and '.join(ends)}: {error}".rstrip(".") + "."
        )

    def share(self, point: Point, origin: Point, far: Point) -> float:
        """How far along the way from ``origin`` to ``far`` a point on their mesh lies."""
        name, scales = self.path.parameter, self.path.problem.scales(origin)[:, None]
        weights, extent = np.sqrt(origin.profile.mesh.weights), np.ptp(self.path.bounds)
        near, whole = (
            np.append(
                (each.profile.periodic - origin.profile.periodic) / scales * weights,
                [each["T"] / origin["T"] - 1, (each[name] - origin[name]) / extent],
            )
            for each in (point, far)
        )
        return float(near @ whole / (whole @ whole))

    def search(self, rings: Sequence[Vector], *, inside: bool = True) -> None:
        """Locate what needs no survey. Crossings ``inside`` an unstable stretch may be left out."""
        start, end, wave = self.start, self.end, self.start.wave
        self._add(self._folds())
        self._add(self._long_waves())
        if start.all_sizes or rings:
            self._add(self._doublings())
        if wave.free_period:
            sizes = [None] * start.all_sizes + list(rings)
            self._add(edge for nodes in sizes for edge in self._band(nodes))
            return
        if start.all_sizes and (inside or start.verdict != end.verdict) and not self._is_eckhaus():
            self._add_crossings(self._touches(start.near_peaks, end.near_peaks))
        for nodes in rings:
            self._add_crossings(self._crossings(nodes, inside))

    def _is_eckhaus(self) -> bool:
        """Whether the only peak beside 0 is born at an Eckhaus point, or at its twin doubling."""
        counts = [len(end.near_peaks) for end in (self.start, self.end)]
        if sorted(counts) != [0, 1] or all(point.kind != "eckhaus" for _, point in self.found):
            return False
        return not self.at(self.found[-counts[0]][0]).near_peaks

    def compare_far_peaks(self) -> None:
        """Survey both ends, and locate where the peaks cross that grow at only one."""
        if not self._far_peaks_compared:
            self._far_peaks_compared = True
            before, after = self.start.far_peaks, self.end.far_peaks
            if before is not None and after is not None:
                self._add_crossings(self._touches(before, after))

    def _add(self, found: Iterable[Found]) -> None:
        self.found = sorted([*self.found, *found], key=lambda each: each[0])

    def _add_crossings(self, crossings: Iterable[Found]) -> None:
        """Named kinds win over crossings at the same place."""
        for place, crossing in crossings:
            for index, (at, known) in enumerate(self.found):
                if abs(at - place) < _SAME_PLACE and known.kind not in LONG_WAVE:
                    self.found[index] = at, replace(known, nodes=known.nodes or crossing.nodes)
                    break
            else:
                self._add([(place, crossing)])

    def _band(self, nodes: int | None) -> Iterator[Found]:
        """Where growth first exceeds its error, on one ring or on any. It is 0 on one side."""
        ends = {p: stability_of(self.at(p).wave, nodes, sign_only=True) for p in (0.0, 1.0)}
        if {end.verdict for end in ends.values()} != {"neutral", "unstable"}:
            return
        calm, growing = sorted(ends, key=lambda place: ends[place].verdict)
        leading = ends[growing]
        for _ in range(_BISECTIONS):
            middle = (calm + growing) / 2
            found = stability_of(self.at(middle).wave, nodes, sign_only=True)
            self.notes += found.notes
            if found.verdict == "unstable":
                growing, leading = middle, found
            else:
                calm = middle
        point = self._point(growing, "band", 1j * leading.exponent.imag, leading.phi)
        yield growing, replace(point, nodes=nodes)

    def _root(self, test: Callable[[Probe], float], noise: float) -> float | None:
        """Where ``test`` changes sign, if it does so by more than its noise."""
        ends = test(self.start), test(self.end)
        if not (ends[0] * ends[1] < 0 and max(map(abs, ends)) > SLACK * noise):
            return None
        small = max(noise / CLEAR, _ROOT * min(map(abs, ends)))

        def value(place: float) -> float:
            result = ends[int(place)] if place in (0, 1) else test(self.at(place))
            return result if abs(result) > small else 0.0

        # Special points often lie close together, as on long pulses, so known ones are tried first.
        low, high = 0.0, 1.0
        for place in self._roots:
            if low < place < high:
                low, high = (place, high) if value(place) * ends[0] > 0 else (low, place)
        self._roots.append(float(brentq(value, low, high, xtol=_ROOT)))
        return self._roots[-1]

    def _singular(self, test: Callable[[Probe], float]) -> float | None:
        """The root of a determinant, unless it is that of a false exponent."""
        before, after = test(self.start), test(self.end)
        if before * after >= 0 or not self.end.has_false_exponents:
            return self._root(test, self.end.noise)
        least = min(abs(before), abs(after))
        try:
            if abs(test(self.at(before / (before - after)).halved)) > least / 2:
                return None
            place = self._root(test, self.end.noise)
        except ConvergenceError:
            # Newton's method stalls on a false exponent, and passes a true one.
            return None
        true = place is not None and abs(test(self.at(place).halved)) < _VANISHING * least
        return place if true else None

    def _point(
        self, place: float, kind: str, exponent: complex = 0j, phi: Vector = None
    ) -> SpecialPoint:
        probe = self.at(place)
        phi = vector_of(np.zeros(probe.wave.ring.axes) if phi is None else phi)
        return SpecialPoint(
            kind, probe.wave, self.label, probe.point[self.path.parameter], exponent, phi
        )

    def _folds(self) -> Iterator[Found]:
        """Turning points of the parameter, and other passages of a real exponent through 0."""
        problem, parameter = self.path.problem, self.path.parameter
        held = "k" in problem.unknowns or problem.unknowns != self.start.wave.problem.unknowns
        tests = [lambda probe: probe.singularity]
        if held:
            tests.append(lambda probe: distance_to_singularity(problem, probe.point))
        for test in tests:
            if (place := self._singular(test)) is not None:
                before, here, after = (self.at(p).point[parameter] for p in (0.0, place, 1.0))
                turning = (here - before) * (here - after) >= 0 and test is tests[-1]
                yield place, self._point(place, "fold" if turning else "crossing")

    def _long_waves(self) -> Iterator[Found]:
        if np.isfinite([end.expansion.leading for end in (self.start, self.end)]).all():
            for rank in range(self.start.wave.ring.axes):
                yield from self._long_wave(rank)

    def _long_wave(self, rank: int) -> Iterator[Found]:
        """Where one eigenvalue of the matrix of curvatures is zero."""
        ends = self.start.expansion, self.end.expansion

        def curvature(probe: Probe) -> float:
            if probe in (self.start, self.end):
                return np.linalg.eigvalsh(np.atleast_2d(probe.expansion.curvature))[rank]
            return curvatures_at_zero(probe.wave)[rank]

        size = max(abs(curvature(end)) for end in (self.start, self.end))
        # At a fold the curvature changes sign through a pole, which this product bridges.
        folding = bool(self.found) and self.start.singularity * self.end.singularity < 0
        if folding and self.start.wave.zeros > 1:
            # Past the pole another curve may lead, so the signs at the ends tell nothing.
            return

        def test(probe: Probe) -> float:
            value = curvature(probe)
            return size * np.tanh(value / size) * np.sign(probe.singularity) if folding else value

        noise = max(end.error for end in ends)
        place = self._root(test, noise)
        if place is not None and abs(curvature(self.at(place))) < _VANISHING * size + noise:
            point = self._point(place, "eckhaus")
            if (wave := point.wave).ring.axes > 1:
                bends = derivatives(expander_at_zero(wave), wave.ring.axes)[1].real
                way = np.linalg.eigh(bends)[1][:, rank]
                across = 2 * (way @ wave.wavenumber) ** 2 < np.sum(np.square(wave.wavenumber))
                kind = "zigzag" if across else "eckhaus"
                point = replace(point, kind=kind, direction=tuple(way.tolist()))
            yield place, point

    def _doublings(self) -> Iterator[Found]:
        for a in itertools.product((0, 1), repeat=self.path.problem.axes):
            if (place := self._singular(partial(Probe.doubling, a=a))) is not None:
                point = self.at(place).point
                pair = 1j * np.pi / point["T"], np.pi * (a - self.path.problem.wavenumbers(point))
                yield place, self._point(place, "period_doubling", *pair)

    def _touches(self, before: list[Exponent], after: list[Exponent]) -> list[Found]:
        """Peaks that are right of the imaginary axis at one end only, and cross at a new place."""
        if not (gained := abs(len(after) - len(before))):
            return []
        (fewer, _), (more, peaks) = sorted(
            [(self.start, before), (self.end, after)], key=lambda end: len(end[1])
        )
        known = self.found
        taken = [place for place, point in known if point.kind not in LONG_WAVE]
        found: list[Found] = []
        failures = []
        for peak in peaks:
            try:
                found += self._touch(peak, more, fewer, taken)
            except ConvergenceError as error:
                # Beside a fold, a real exponent at phi = 0 cannot be told from the trivial one. It
                # has a test function of its own.
                if peak.phi.any() or abs(peak.value.imag) > 4 * peak.error:
                    failures.append(error)
        # A peak that a known special point brings need not be followed.
        if failures and len(found) + len(known) < gained:
            self.note("A crossing may have been missed", failures[0])
        return found

    def _touch(
        self, peak: Exponent, home: Probe, other: Probe, taken: list[float]
    ) -> Iterator[Found]:
        """Where a peak crosses, unless its mode clearly grows at the other end too."""
        mode = seed_at(home.wave, peak.value, peak.phi if len(peak.phi) > 1 else peak.phi[0], _SEED)
        if resolve_mode(other.wave, mode, _SEED).exponent.real > _VAGUE * peak.value.real:
            return

        @cache
        def followed(probe: Probe) -> Peak:
            # A peak that merges with 0 has no height, and so crosses nothing.
            return climb(probe.wave, mode) or Peak(replace(mode, exponent=0j), np.inf)

        place = self._root(lambda probe: followed(probe).height, _ROUNDING / home.wave.period)
        if place is not None:
            top = followed(self.at(place))
            # On long pulses a peak's whole rise may be little more than its error.
            doubt = top.error / abs(followed(self.start).height - followed(self.end).height)
            distinct = doubt < _VAGUE and all(abs(place - known) > doubt for known in taken)
            if distinct and abs(top.height) < _VANISHING / SLACK * peak.value.real + top.error:
                point = self._point(place, "crossing", top.mode.exponent, top.mode.phi)
                yield place, replace(point, touching=True)

    def changes_on(self, nodes: Vector) -> bool:
        """Whether a ring has a growing exponent at just one end."""
        if self.start.wave.free_period:
            return False
        rows = [end.growing_row(nodes) for end in (self.start, self.end)]
        return rows.count(None) == 1

    def _grows_throughout(self, nodes: Vector) -> bool:
        index = self.start.growing_row(nodes)
        return index is not None and bool((self.end.ring_row(nodes, index).real > 0).any())

    def _crossings(self, nodes: Vector, inside: bool) -> Iterator[Found]:
        if not inside and self._grows_throughout(nodes):
            return
        counts = [
            [np.count_nonzero(row.real > 0) for row in probe.ring(nodes)]
            for probe in (self.start, self.end)
        ]
        places: list[float] = []
        rows = enumerate(zip(*counts, strict=True))
        for index in ((row, rank) for row, ends in rows for rank in range(min(ends), max(ends))):
            if index[1] and not inside:
                continue
            test = partial(_ring_growth, nodes, index)
            place = self._root(test, SLACK * self.end.noise / self.end.wave.period)
            if place is not None and not any(
                abs(place - other) < _SAME_PLACE / SLACK for other in places
            ):
                places.append(place)
                probe = self.at(place)
                exponent = probe.ring_row(nodes, index[0])[index[1]]
                mode = seed_at(
                    probe.wave, exponent, torus_phis(probe.wave, nodes)[0][index[0]], _REPORTED
                )
                yield (
                    place,
                    replace(self._point(place, "crossing", mode.exponent, mode.phi), nodes=nodes),
                )


def _ring_growth(nodes: Vector, index: tuple[int, int], probe: Probe) -> float:
    row = probe.ring_row(nodes, index[0])
    return float(row[index[1]].real) if index[1] < len(row) else probe.ring_spectrum.floor
