"""Special points between two points of a family, located by Brent's method along the branch."""

import bisect
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from pyddemsc.arrays import Size, VectorLike
from pyddemsc.bvp.newton import distance_to_singularity, misfit
from pyddemsc.bvp.problem import Point, interpolated
from pyddemsc.curves.peaks import Peak, climb
from pyddemsc.curves.stability import Stability, Verdict
from pyddemsc.curves.verdict import stability_of
from pyddemsc.engine.step import ROOT, Step, root
from pyddemsc.errors import ConvergenceError, Error
from pyddemsc.family.measured import MeasuredPoint
from pyddemsc.family.result import LONG_WAVE, SpecialPoint
from pyddemsc.floquet.coefficients import has_false_exponents, time_scale
from pyddemsc.floquet.modes.longwave import curvatures_at_zero, derivatives_at_zero
from pyddemsc.floquet.modes.seeds import resolve_mode, seed_at, smooth_mode
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.floquet.zone import torus_phis
from pyddemsc.modulated.resonance import is_self_conjugate
from pyddemsc.rounding import CLEAR, SLACK
from pyddemsc.wave.wavenumber import size_of, vector_of

# Two roots are one within this share of a step, and the edge of a band is found to the second.
_SAME_PLACE, _BAND = 1e-5, 1e-6
# A threshold of rounding has no sharper place than this share of a step.
_UNPINNING = 0.05
# A test function must fall to this share of its size, or its change of sign was a pole or a jump.
_VANISHING = 1e-3
# A crossing whose place is in doubt by more than this share of the step is not reported.
_VAGUE = 0.1
# Of the mesh of a mode that is only climbed from, and of one that is reported.
_SEED, _REPORTED = 1e-5, 1e-7
# Times 1/T: the rounding in the height of a peak.
_ROUNDING = 1e-12
# Within this share of a step of a branch point, waves are interpolated from those beside it.
_BRIDGE = 1e-3
# The scaled residual that such a wave may leave.
_SOLVED = 1e-8
# Times 1/T: how far from 0 that rounding may move an exponent.
_AT_ZERO = 1e-4

Found = tuple[float, SpecialPoint]


class Segment:
    """The measured points along one step of a family in ``label``.

    ``found`` holds the special points so far, each with its place, in order.
    """

    def __init__(self, step: Step, label: str, start: MeasuredPoint, end: MeasuredPoint) -> None:
        self.step, self.label, self.start, self.end = step, label, start, end
        self.parameter = step.norm.parameter
        self.notes: list[str] = []
        self.found: list[Found] = []
        self._measured = {0.0: start, 1.0: end}
        self._roots: list[float] = []
        self._bridges: list[float] = []
        self.peaks_compared = False

    def part(self, start: MeasuredPoint, end: MeasuredPoint) -> "Segment":
        step = replace(self.step, start=start.point, end=end.point)
        return Segment(step, self.label, start, end)

    def at(self, place: float) -> MeasuredPoint:
        if place not in self._measured:
            self._measured[place] = self.start.at(self._solution(place))
        return self._measured[place]

    def _solution(self, place: float) -> Point:
        """Where branches cross, Newton's method stalls, or rounding leads it onto another."""
        centre = next((each for each in self._bridges if abs(each - place) < _BRIDGE), None)
        if centre is None:
            try:
                return self.step.at(place)
            except ConvergenceError:
                self._bridge(centre := place)
        around = centre + _BRIDGE * np.array([-1, 1, -2, 2, -3, 3, -4, 4])
        piers = [(each, self.step.at(each)) for each in around[(around > 0) & (around < 1)][:4]]
        point = interpolated(piers, place, self.step.end.profile.mesh, along_features=False)
        if not misfit(self.step.problem, point) < _SOLVED:
            raise ConvergenceError("Newton's method stalled")
        return point

    def _bridge(self, centre: float) -> None:
        kept = {0.0, 1.0, *(place for place, _ in self.found)}
        self._bridges.append(centre)
        self._measured = {
            place: measured
            for place, measured in self._measured.items()
            if place in kept or abs(place - centre) >= _BRIDGE
        }

    def note(self, loss: str, error: Error) -> None:
        ends = [f"{end.point[self.parameter]:.8g}" for end in (self.start, self.end)]
        self.notes.append(
            f"{loss} between {self.label} = {' and '.join(ends)}: {error}".rstrip(".") + "."
        )

    def verdicts(self, nodes: Size | None) -> set[Verdict]:
        return {self.start.verdict(nodes), self.end.verdict(nodes)}

    def search(self, rings: Sequence[Size], *, inside: bool = True) -> None:
        """Locate what needs no survey. Crossings ``inside`` an unstable stretch may be left out."""
        start = self.start
        sizes = [None] * start.all_sizes + list(rings)
        ends, free = (start, self.end), start.wave.free_period
        stable = [nodes for nodes in sizes if self.verdicts(nodes) == {"stable"}]
        watched = [
            n
            for n in rings
            if n not in stable and not free and (inside or self.verdicts(n) != {"unstable"})
        ]
        # A determinant changes sign only if a real multiplier grows at one end, at its phi.
        real = {n: any(end.has_real_growth(n) for end in ends) for n in watched}
        self._add(self._folds(at_fixed_k=not stable and all(real.values())))
        self._add(self._long_waves())
        if free:
            self._add(self._doublings() if sizes and not start.wave.at_rest else ())
            self._add(edge for nodes in sizes for edge in self._band(nodes))
            return
        crossings = {nodes: self._crossing_ranks(nodes) for nodes in watched}
        skipped = None in stable or not inside and self.verdicts(None) == {"unstable"}
        if start.all_sizes and not skipped or any(crossings[n] and real[n] for n in watched):
            self._add_doublings()
        for nodes, ranks in crossings.items():
            self._add_crossings(self._crossings(nodes, ranks))
        if start.wave.at_rest and start.wave.zeros != self.end.wave.zeros and sizes:
            self._add(self._unpinning(sizes))

    def search_folds(self) -> None:
        """Locate only where the parameter turns."""
        self._add(
            each for each in self._folds(at_fixed_k=False, own=True) if each[1].kind == "fold"
        )

    def explains(self, nodes: Size | None) -> bool:
        """Whether a special point accounts for a change of this verdict, if there is one."""
        changed = self.verdicts(nodes) == {"stable", "unstable"}
        return not changed or any(nodes is None or point.is_on(nodes) for _, point in self.found)

    def compare_peaks(self) -> None:
        """Survey both ends, and locate where the peaks cross that grow at only one."""
        before, after = self.start.peaks, self.end.peaks
        if not self.peaks_compared and before is not None and after is not None:
            self.peaks_compared = True
            if not self._is_eckhaus(len(before), len(after)):
                self._add_crossings(self._touches(before, after))

    def early_growth(self) -> MeasuredPoint | None:
        """An unstable wave on the stable side of all special points, which shows a missing one.

        The search at the unstable end stops at the first growth, and need not see the earliest.
        """
        forward = self.start.verdict() == "stable"
        if not self.found or not (self.end if forward else self.start).may_grow_far_from_zero:
            return None
        if any(point.kind == "sliding" for _, point in self.found):
            # Its place is too rough to have a stable side.
            return None
        place = self.found[0][0] - _SAME_PLACE if forward else self.found[-1][0] + _SAME_PLACE
        measured = self.at(place) if 0 < place < 1 else None
        # Beside an Eckhaus point the long waves are marginal, which makes a whole verdict costly.
        possible = measured and (measured.near_peaks or measured.may_grow_far_from_zero)
        return measured if measured and possible and measured.verdict() == "unstable" else None

    def _is_eckhaus(self, before: int, after: int) -> bool:
        """Whether the only peak is born at an Eckhaus point, or at its twin doubling."""
        if sorted([before, after]) != [0, 1] or all(p.kind != "eckhaus" for _, p in self.found):
            return False
        growing = self.start if before else self.end
        return (
            growing.peaks == growing.near_peaks and not self.at(self.found[-before][0]).near_peaks
        )

    def _add(self, found: Iterable[Found]) -> None:
        for each in found:
            bisect.insort(self.found, each, key=lambda each: each[0])

    def _add_crossings(self, crossings: Iterable[Found]) -> None:
        """Named kinds win over crossings of the same mode. Each other size keeps its own."""
        for place, crossing in crossings:
            same = [
                index
                for index, (at, known) in enumerate(self.found)
                if abs(at - place) < _SAME_PLACE and known.kind not in LONG_WAVE
            ]
            for index in same:
                at, known = self.found[index]
                if crossing.nodes is None or known.is_on(crossing.nodes):
                    if crossing.nodes and not known.nodes:
                        nodes, count = crossing.nodes, crossing.multiplicity
                        self.found[index] = at, replace(known, nodes=nodes, multiplicity=count)
                    break
            else:
                # Special points that coincide share one point of the family.
                at, twin = self.found[same[0]] if same else (place, crossing)
                self._add([(at, replace(crossing, wave=twin.wave, value=twin.value))])

    def _band(self, nodes: Size | None) -> Iterator[Found]:
        """Where growth first exceeds its error, on one ring or on any. It is 0 on one side."""
        if self.verdicts(nodes) != {"neutral", "unstable"}:
            return
        growing: dict[float, Stability] = {}

        def sign(place: float) -> float:
            found = stability_of(self.at(place).wave, nodes, sign_only=True)
            self.notes += found.notes
            growing.update({place: found} if found.verdict == "unstable" else {})
            return 1.0 if place in growing else -1.0

        edge = root(sign, share=_BAND)
        place = min(growing, key=lambda each: abs(each - edge))
        point = self._point(place, "band", 1j * growing[place].exponent.imag, growing[place].phi)
        yield place, replace(point, nodes=nodes)

    def _root(self, test: Callable[[MeasuredPoint], float], noise: float) -> float | None:
        """Where ``test`` changes sign, if it does so by more than its noise."""
        ends = test(self.start), test(self.end)
        if not (ends[0] * ends[1] < 0 and max(map(abs, ends)) > SLACK * noise):
            return None
        small = max(noise / CLEAR, ROOT * min(map(abs, ends)))

        def value(place: float) -> float:
            result = ends[int(place)] if place in (0, 1) else test(self.at(place))
            return result if abs(result) > small else 0.0

        # Special points often lie close together, as on long pulses, so known ones are tried first.
        low, high = 0.0, 1.0
        for place in self._roots:
            if low < place < high:
                low, high = (place, high) if value(place) * ends[0] > 0 else (low, place)
        self._roots.append(root(value, low, high))
        return self._roots[-1]

    def _singular(self, test: Callable[[MeasuredPoint], float]) -> float | None:
        """The root of a determinant, unless it is that of a false exponent."""
        before, after = test(self.start), test(self.end)
        if before * after >= 0 or not has_false_exponents(self.end.wave):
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

    def _sharp_root(self, test: Callable[[MeasuredPoint], float]) -> float | None:
        """As ``_singular``, but a finer mesh corrects a determinant that is nearly flat."""
        before, after, noise = test(self.start), test(self.end), self.end.noise
        place = self._singular(test)
        faint = before * after < 0 and noise < max(abs(before), abs(after)) <= SLACK * noise
        if not faint and (place is None or noise < _SAME_PLACE * abs(after - before)):
            return place
        near = before / (before - after) if place is None else place
        finer = replace(self.step, end=self.end.halved.point).at(near)
        shift = test(self.start.at(finer)) - test(self.at(near))
        moved = self._root(lambda measured: test(measured) + shift, noise / SLACK)
        return place if moved is None else moved

    def _point(
        self, place: float, kind: str, exponent: complex = 0j, phi: VectorLike | None = None
    ) -> SpecialPoint:
        measured = self.at(place)
        phi = vector_of(np.zeros(measured.wave.ring.axes) if phi is None else phi)
        return SpecialPoint(
            kind, measured.wave, self.label, measured.point[self.parameter], exponent, phi
        )

    def _folds(self, *, at_fixed_k: bool, own: bool = False) -> Iterator[Found]:
        """Turning points of the parameter, and other passages of a real exponent through 0.

        A family that holds something other than k has a determinant of its ``own`` for the first.
        """
        problem = self.step.problem
        held = problem.unknowns != self.start.wave.problem.unknowns
        if at_fixed_k or own and not held:
            yield from self._fold(lambda measured: measured.singularity, may_turn=not held)
        if held:
            test = cache(lambda measured: distance_to_singularity(problem, measured.point))
            yield from self._fold(test, may_turn=True)

    def _fold(self, test: Callable[[MeasuredPoint], float], *, may_turn: bool) -> Iterator[Found]:
        if (place := self._singular(test)) is not None:
            before, here, after = (self.at(p).point[self.parameter] for p in (0.0, place, 1.0))
            if may_turn and (here - before) * (here - after) >= 0:
                yield place, self._point(place, "fold")
            # At a branch point both determinants vanish.
            # That of a pattern may also do so for the sake of its anchors.
            elif not self.end.wave.at_rest and all(
                abs(place - known) > _SAME_PLACE for known, _ in self.found
            ):
                yield place, self._point(place, "crossing")

    def _long_waves(self) -> Iterator[Found]:
        if np.isfinite([end.expansion.leading for end in (self.start, self.end)]).all():
            for rank in range(self.start.wave.ring.axes):
                yield from self._long_wave(rank)

    def _long_wave(self, rank: int) -> Iterator[Found]:
        """Where one eigenvalue of the matrix of curvatures is zero."""
        ends = self.start.expansion, self.end.expansion

        def curvature(measured: MeasuredPoint) -> float:
            if measured in (self.start, self.end):
                return measured.expansion.principal[rank]
            return curvatures_at_zero(measured.wave)[rank]

        size = max(abs(curvature(end)) for end in (self.start, self.end))
        if not size:
            return
        # At a fold the curvature changes sign through a pole, which this product bridges.
        folding = bool(self.found) and self.start.singularity * self.end.singularity < 0
        if folding and self.start.wave.zeros > 1:
            # Past the pole another curve may lead, so the signs at the ends tell nothing.
            return

        def test(measured: MeasuredPoint) -> float:
            value = curvature(measured)
            return (
                size * np.tanh(value / size) * np.sign(measured.singularity) if folding else value
            )

        noise = max(end.error for end in ends)
        place = self._root(test, noise)
        if place is not None and abs(curvature(self.at(place))) < _VANISHING * size + noise:
            point = self._point(place, "eckhaus")
            if (wave := point.wave).ring.axes > 1:
                bends = derivatives_at_zero(wave)[1].real
                way = np.linalg.eigh(bends)[1][:, rank]
                across = 2 * (way @ wave.wavenumber) ** 2 < np.sum(np.square(wave.wavenumber))
                kind = "zigzag" if across else "eckhaus"
                point = replace(point, kind=kind, direction=tuple(way.tolist()))
            yield place, point

    def _add_doublings(self) -> None:
        """At rest the eigenvalues are cheap, and two of them that cross at once do not cancel."""
        wave = self.end.wave
        if not wave.at_rest:
            self._add(self._doublings())
        else:
            twice = size_of(np.multiply(wave.cell, 2))
            found = self._crossings(twice, self._crossing_ranks(twice, real=True))
            self._add_crossings(
                (place, replace(each, exponent=0j, nodes=None, multiplicity=1))
                for place, each in found
            )

    def _unpinning(self, sizes: Sequence[Size | None]) -> Iterator[Found]:
        """Where the exponent of a slide sinks below rounding, if that changes a verdict."""
        if any(self.verdicts(nodes) == {"stable", "unstable"} for nodes in sizes):
            zeros = self.start.wave.zeros
            place = root(lambda at: (self.at(at).wave.zeros == zeros) - 0.5, share=_UNPINNING)
            yield place, self._point(place, "sliding")

    def _doublings(self) -> Iterator[Found]:
        for a in itertools.product((0, 1), repeat=self.step.problem.axes):
            if (place := self._sharp_root(partial(MeasuredPoint.doubling, a=a))) is not None:
                point = self.at(place).point
                pair = 1j * np.pi / point["T"], np.pi * (a - self.step.problem.wavenumbers(point))
                found = self._point(place, "period_doubling", *pair)
                if not (own := found.wave.ring.only_nodes) or found.is_on(own):
                    yield place, found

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
        # Those that have just crossed are the lowest.
        for peak in sorted(peaks, key=lambda peak: peak.value.real)[: gained + 1]:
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
        self, peak: Exponent, home: MeasuredPoint, other: MeasuredPoint, taken: list[float]
    ) -> Iterator[Found]:
        """Where a peak crosses, unless its mode clearly grows at the other end too."""
        mode = seed_at(home.wave, peak.value, peak.phi if len(peak.phi) > 1 else peak.phi[0], _SEED)
        if resolve_mode(other.wave, mode, _SEED).exponent.real > _VAGUE * peak.value.real:
            return

        # A peak that merges with 0 has no height, and so crosses nothing. Where nothing else ends
        # the stability, it must have been born left of the axis within the step.
        alone = not self.found and other.verdict() == "stable"
        absent = Peak(replace(mode, exponent=complex(-peak.value.real * alone)), np.inf)

        @cache
        def followed(measured: MeasuredPoint) -> Peak:
            # At another wave, the sample may lie beyond the valley, so climb from the top.
            top = None if measured is home else followed(home)
            return climb(measured.wave, top.mode if top and top is not absent else mode) or absent

        noise = _ROUNDING / home.wave.period

        def height(measured: MeasuredPoint) -> float:
            # Nearer to a multiple crossing than its own error, a mode cannot be followed.
            top = followed(measured)
            lost = abs(top.height) < max(top.mode.splitting, top.error / SLACK) < np.inf
            return 0.0 if lost and measured not in (self.start, self.end) else top.height

        place = self._root(height, noise)
        if place is None and abs(followed(other).height) + followed(other).error <= CLEAR * noise:
            # A point of the family happens to lie on the crossing.
            place = float(other is self.end)
        if place is not None:
            top = followed(self.at(place))
            # On long pulses a peak's whole rise may be little more than its error.
            uncertainty = top.error / abs(followed(self.start).height - followed(self.end).height)
            distinct = uncertainty < _VAGUE and all(
                abs(place - known) > uncertainty for known in taken
            )
            if distinct and abs(top.height) < _VANISHING / SLACK * peak.value.real + top.error:
                point = self._point(place, "crossing", top.mode.exponent, top.mode.phi)
                yield place, replace(point, touching=True)

    def _crossing_ranks(self, nodes: Size, *, real: bool = False) -> list[tuple[int, int]]:
        """The exponents of a ring that grow at one end only, each by its phi and its rank there."""
        ranks, rows = [], zip(self.start.growing(nodes), self.end.growing(nodes), strict=True)
        for row, ends in enumerate(rows):
            fewer, more = sorted(ends, key=len)
            # Where a slide becomes free, its exponent is no longer counted, but crosses nothing.
            if row or self.start.wave.zeros == self.end.wave.zeros:
                crossed = range(len(fewer), len(more))
                ranks += [(row, rank) for rank in crossed if not (real and more[rank].imag)]
        return ranks

    def _crossings(self, nodes: Size, ranks: list[tuple[int, int]]) -> Iterator[Found]:
        """One special point for each place at which some of those cross."""
        (phis, paired), found = torus_phis(self.end.wave, nodes), dict[float, list[Any]]()
        row_of = cache(lambda measured, index: measured.ring_row(phis[index]))

        def growth(index: int, rank: int, measured: MeasuredPoint) -> float:
            at_end = measured in (self.start, self.end)
            row = measured.signed_row(nodes, phis[index]) if at_end else row_of(measured, index)
            return float(row[rank].real) if rank < len(row) else -1 / time_scale(measured.wave)

        noise = SLACK * self.end.noise / self.end.wave.period

        def located(index: int, rank: int) -> float | None:
            place = self._root(partial(growth, index, rank), noise)
            # Rounding in the wave would split a multiple exponent 0 into two crossings.
            if place is not None and not index and not self._bridges:
                sizes = np.abs(row_of(measured := self.at(place), 0)) * measured.wave.period
                if np.count_nonzero(sizes < _AT_ZERO) > 1:
                    self._bridge(self._roots.pop())
                    return located(index, rank)
            return place

        for index, rank in ranks:
            if (place := located(index, rank)) is not None:
                place = next((p for p in found if abs(p - place) < _SAME_PLACE), place)
                found.setdefault(place, []).append((index, row_of(self.at(place), index)[rank]))
        for place, modes in found.items():
            wave, (index, exponent) = self.at(place).wave, modes[0]
            # A phi that is its own mirror image lists each complex exponent beside its conjugate.
            shares = [
                1 if paired[i] or is_self_conjugate(wave, z.imag, phis[i]) else 0.5
                for i, z in modes
            ]
            mode = smooth_mode(wave, exponent, phis[index], _REPORTED)
            point = self._point(place, "crossing", mode.exponent, mode.phi)
            yield place, replace(point, nodes=nodes, multiplicity=math.ceil(sum(shares)))
