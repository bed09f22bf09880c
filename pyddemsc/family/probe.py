"""What is measured at each point of a family: test functions, and the verdict."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.linear import signed_smallest
from pyddemsc.bvp.newton import distance_to_singularity
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.compute import assemble
from pyddemsc.curves.search import search_right_of
from pyddemsc.curves.tracing import Tracer
from pyddemsc.curves.verdict import Verdict
from pyddemsc.engine.native import NativeEngine
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.family.peaks import Peak, peaks_of
from pyddemsc.floquet.longwave import LongWaveExpansion, long_wave_expansion, series_at_zero
from pyddemsc.floquet.modes import wave_rate
from pyddemsc.floquet.operator import Operator, operator_on
from pyddemsc.floquet.rightmost import Rightmost
from pyddemsc.floquet.survey import Survey, changes
from pyddemsc.progress import Progress
from pyddemsc.wave.wave import Wave

NO_EXPANSION = LongWaveExpansion(complex(np.nan, np.nan), np.nan, np.nan)


@dataclass(frozen=True)
class Outlook:
    """The part of the spectrum that lies near or right of the imaginary axis."""

    verdict: Verdict
    peaks: list[Peak]
    survey: Survey | None


class Probe:
    """Measurements of one wave, each made at most once."""

    def __init__(self, template: Wave, point: Point) -> None:
        self.point, self.wave = point, template.at_point(point)
        self._rings: dict[int, list[Array]] = {}
        # A point close by on the branch, and the result of ``trends`` there.
        self.beside: tuple[Point, Array, Array] | None = None

    @property
    def noise(self) -> float:
        """The size below which the sign of ``singularity`` or ``doublings`` means nothing."""
        return 1e-11 + self.wave.error

    @cached_property
    def expansion(self) -> LongWaveExpansion:
        try:
            return NO_EXPANSION if self.wave.conserved else long_wave_expansion(self.wave)
        except ConvergenceError:
            return NO_EXPANSION

    @cached_property
    def singularity(self) -> float:
        """Changes sign where a real exponent passes 0 at phi = 0."""
        return distance_to_singularity(self.wave.problem, self.wave.point)

    @cached_property
    def doublings(self) -> list[float]:
        """For a = 0 and 1: changes sign where i pi/T is an exponent at phi = pi (a - k)."""
        # With the unwrapped k, a means the same all along the family.
        laps = round(self.point["k"] - self.wave.wavenumber)
        operator = operator_on(self.wave, self.wave.profile.mesh, 0.0)
        offsets = self.wave.problem.system.offsets[:, 0]
        signs = [(-1.0) ** ((a + laps) * offsets) for a in (0, 1)]
        return [signed_smallest(operator.matrix(each, 0.0, flip=True)) for each in signs]

    @cached_property
    def outlook(self) -> Outlook:
        """From arcs of the curves at a loose tolerance, and at a tight one if that leaves doubt."""
        wave, result = self.wave, Outlook("undetermined", [], None)
        for tolerance in (1e-7, 1e-10):
            tracer = Tracer(wave, NativeEngine(), tolerance, Progress("", False), quick=True)
            try:
                curves, survey = search_right_of(tracer, 0.0, whole=False)
                verdict = assemble(wave, curves, "native", 0.0, tolerance).stability().verdict
            except (ConvergenceError, LimitError):
                # The points so far may be enough to show growth.
                highest = np.real(tracer.so_far.exponent).max(initial=0)
                return Outlook("unstable", [], None) if highest > 1e-4 * wave_rate(wave) else result
            result = Outlook(verdict, peaks_of(curves, tracer.series), survey)
            if verdict != "undetermined" or self.expansion.curvature > self.expansion.error:
                break
        return result

    @property
    def unstable_peaks(self) -> list[Peak]:
        return [peak for peak in self.outlook.peaks if peak.height > peak.error]

    @property
    def verdict(self) -> Verdict:
        """The verdict for all sizes."""
        return (
            "unstable" if self.expansion.curvature > self.expansion.error else self.outlook.verdict
        )

    def trends(self, other: Wave) -> tuple[Array, Array]:
        """The numbers whose signs make the verdict, and their changes up to a wave close by.

        They are the curvature, the peaks, and the real parts of the samples that lie farther left.
        Where the wave is unstable, only the positive ones matter.
        """
        wave, stable, rows = self.wave, self.verdict == "stable", []
        if stable and np.isfinite(self.expansion.curvature) or self.expansion.curvature > 0:
            here, there = (2 * series_at_zero(each).exponents[2].real for each in (wave, other))
            rows.append((here, (there - here) * (abs(there - here) > self.expansion.error)))
        for peak in self.outlook.peaks if stable else self.unstable_peaks:
            mode = Operator.of(wave, peak.mode).polish(peak.mode)
            change = (Operator.of(other, mode).polish(mode).exponent - mode.exponent).real
            rows.append((peak.height, change * (abs(change) > 1e-12 * wave_rate(wave))))
        survey = self.outlook.survey
        deep = (
            [s for s in survey.samples if (s.exponents.real < survey.lowest).any()]
            if survey
            else []
        )
        if survey and deep and stable:
            near = replace(other, wavenumber=survey.near.wavenumber)
            rightmost = Rightmost(near, survey.rightmost.floor)
            for sample in deep:
                moves = changes(sample.exponents, rightmost(sample.phi), rightmost.spacing)
                pairs = zip(sample.exponents.real, moves.real, strict=True)
                rows += [pair for pair in pairs if pair[0] < survey.lowest]
        values, moved = np.reshape(rows, (-1, 2)).T
        return values, moved

    def ring(self, nodes: int) -> list[Array]:
        """The leading exponents of a ring for each phi = 2 pi l/N up to pi/N0, but no forced 0."""
        if nodes not in self._rings:
            rightmost = Rightmost(self.wave, self.ring_floor, precise=True)
            places = range(self.wave.copies_on(nodes) // 2 + 1)
            rows = [rightmost(2 * np.pi * place / nodes) for place in places]
            rows[0] = rows[0][np.argsort(np.abs(rows[0]))[1 + len(self.wave.conserved) :]]
            self._rings[nodes] = [row[np.argsort(-row.real)] for row in rows]
        return self._rings[nodes]

    @property
    def ring_floor(self) -> float:
        return -2 / self.wave.period
