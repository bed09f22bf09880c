"""Special points between two points of a family, located by Brent's method along the branch."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq

from pyddemsc.arrays import Vector
from pyddemsc.bvp.newton import distance_to_singularity
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.peaks import Peak, climb
from pyddemsc.curves.verdict import stability_of
from pyddemsc.engine.native import NativeEngine
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError, Error, LimitError
from pyddemsc.family.probe import Probe
from pyddemsc.family.result import LONG_WAVE, SpecialPoint
from pyddemsc.floquet.longwave import curvatures_at_zero, derivatives, expander_at_zero
from pyddemsc.floquet.modes import resolve_mode, seed_at
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.floquet.zone import torus_phis
from pyddemsc.wave.wavenumber import vector_of

_NUDGE = 0.02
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
    """The branch between two probes. A place on it runs from 0 to 1."""

    path: Path
    label: str
    start: Probe
    end: Probe

    def __post_init__(self) -> None:
        self._probes = {0.0: self.start, 1.0: self.end}
        self._roots: list[float] = []
        self.notes: list[str] = []

    def at(self, place: float) -> Probe:
        if place not in self._probes:
            path, last = self.path, self.end.point
            previous = self.start.point.on(last.profile.mesh)
            point = path.engine.step(path.problem, path.parameter, previous, last, place - 1)
            self._probes[place] = Probe(self.start.wave, point)
        return self._probes[place]

    def lasting_share(self, end: Probe) -> float:
        """How much of the segment the verdict at one end lasts, by the slopes there."""
        other = self.start if end is self.end else self.end
        if end.verdict == "undetermined":
            return np.inf
        path, origin = self.path, end.point
        far = other.point.on(origin.profile.mesh)
        try:
            if end.beside is None:
                # Only an estimate comes of this point, so it does not need the family's engine.
                point = NativeEngine().step(path.problem, path.parameter, far, origin, -_NUDGE)
                close = end.wave.at_point(point)
                end.beside = point, end.trends(close)
        except (ConvergenceError, LimitError) as error:
            self._note("A change of the verdict and back may have been missed", error)
            return np.inf
        point, (values, changes) = end.beside
        slopes = changes / self._share(point, origin, far)
        with np.errstate(divide="ignore", invalid="ignore"):
            zeros = np.where(values * slopes < 0, -values / slopes, np.inf)
        if not len(zeros):
            return np.inf
        return float(zeros.min() if end.verdict == "stable" else zeros.max())

    def _note(self, loss: str, error: Error) -> None:
        ends = [f"{end.point[self.path.parameter]:.8g}" for end in (self.start, self.end)]
        self.notes.append(
            f"{loss} between {self.label} = {' and '.join(ends)}: {error}".rstrip(".") + "."
        )

    def _share(self, point: Point, origin: Point, far: Point) -> float:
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

    def special_points(self, rings: Sequence[Vector]) -> list[Found]:
        """Each special point with its place, in order. Named kinds win over crossings."""
        found = [*self._folds(), *self._long_waves(), *self._doublings()]
        if self.start.wave.free_period:
            found += [edge for nodes in (None, *rings) for edge in self._band(nodes)]
            return sorted(found, key=lambda each: each[0])
        touches = self._touches(found)
        for place, crossing in [*touches, *(c for n in rings for c in self._crossings(n))]:
            twins = [
                i
                for i, (at, known) in enumerate(found)
                if abs(at - place) < _SAME_PLACE and known.kind not in LONG_WAVE
            ]
            if not twins:
                found.append((place, crossing))
            elif crossing.nodes:
                at, known = found[twins[0]]
                found[twins[0]] = at, replace(known, nodes=known.nodes or crossing.nodes)
        return sorted(found, key=lambda each: each[0])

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
            if found.verdict == "unstable":
                growing, leading = middle, found
            else:
                calm = middle
        point = self._point(growing, "band", 1j * leading.exponent.imag, leading.phi)
        yield growing, replace(point, nodes=nodes)

    def _root(self, test: Callable[[Probe], float], noise: float) -> float | None:
        """Where ``test`` changes sign, if it does so by more than its noise."""
        ends = test(self.start), test(self.end)
        if not (ends[0] * ends[1] < 0 and max(map(abs, ends)) > 10 * noise):
            return None
        small = max(noise / 100, _ROOT * min(map(abs, ends)))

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
            if (place := self._root(test, self.end.noise)) is not None:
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
        folding = self.start.singularity * self.end.singularity < 0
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
            if (place := self._root(partial(_doubling, a), self.end.noise)) is not None:
                point = self.at(place).point
                pair = 1j * np.pi / point["T"], np.pi * (a - self.path.problem.wavenumbers(point))
                yield place, self._point(place, "period_doubling", *pair)

    def _touches(self, known: list[Found]) -> list[Found]:
        """Peaks that are right of the imaginary axis at one end only, and cross at a new place."""
        try:
            fewer, more = sorted((self.start, self.end), key=lambda end: len(end.unstable_peaks))
        except LimitError as error:
            self._note("A crossing may have been missed", error)
            return []
        gained = len(more.unstable_peaks) - len(fewer.unstable_peaks)
        # On a lattice, an end whose long waves grow has not been searched for peaks.
        if not gained or fewer.wave.ring.axes > 1 and fewer.expansion.leading > 0:
            return []
        taken = [place for place, point in known if point.kind not in LONG_WAVE]
        found: list[Found] = []
        failures = []
        for peak in more.unstable_peaks:
            try:
                found += self._touch(peak, more, fewer, taken)
            except ConvergenceError as error:
                # Beside a fold, a real exponent at phi = 0 cannot be told from the trivial one. It
                # has a test function of its own.
                if peak.phi.any() or abs(peak.value.imag) > 4 * peak.error:
                    failures.append(error)
        # A peak that a known special point brings need not be followed.
        if failures and len(found) + len(known) < gained:
            self._note("A crossing may have been missed", failures[0])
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
            if distinct and abs(top.height) < _VANISHING / 10 * peak.value.real + top.error:
                point = self._point(place, "crossing", top.mode.exponent, top.mode.phi)
                yield place, replace(point, touching=True)

    def _crossings(self, nodes: Vector) -> Iterator[Found]:
        counts = [
            [np.count_nonzero(row.real > 0) for row in probe.ring(nodes)]
            for probe in (self.start, self.end)
        ]
        places: list[float] = []
        rows = enumerate(zip(*counts, strict=True))
        for index in ((row, rank) for row, ends in rows for rank in range(min(ends), max(ends))):
            test = partial(_ring_growth, nodes, index)
            place = self._root(test, 10 * self.end.noise / self.end.wave.period)
            if place is not None and not any(
                abs(place - other) < _SAME_PLACE / 10 for other in places
            ):
                places.append(place)
                probe = self.at(place)
                exponent = probe.ring(nodes)[index[0]][index[1]]
                mode = seed_at(
                    probe.wave, exponent, torus_phis(probe.wave, nodes)[0][index[0]], _REPORTED
                )
                yield (
                    place,
                    replace(self._point(place, "crossing", mode.exponent, mode.phi), nodes=nodes),
                )


def _doubling(a: tuple[int, ...], probe: Probe) -> float:
    return probe.doubling(a)


def _ring_growth(nodes: Vector, index: tuple[int, int], probe: Probe) -> float:
    row = probe.ring(nodes)[index[0]]
    return float(row[index[1]].real) if index[1] < len(row) else probe.ring_floor
