"""The verdict for all sizes without whole curves, by the cheapest means that leaves no doubt."""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial

from pyddemsc.arrays import Array, Vector
from pyddemsc.curves.compute import assemble
from pyddemsc.curves.neutral import conservative_stability
from pyddemsc.curves.peaks import Peak, Summit, add_peak, climb, growing, peaks_near, peaks_of
from pyddemsc.curves.search import search_right_of
from pyddemsc.curves.tracing import Tracer
from pyddemsc.curves.verdict import Verdict, verdict_of
from pyddemsc.engine.native import NativeEngine
from pyddemsc.errors import ConvergenceError, LimitError, NotIsolatedError
from pyddemsc.floquet.longwave import (
    LongWaveExpansion,
    curvatures_at_zero,
    derivatives,
    expander_at_zero,
    long_wave_expansion,
    series_at_zero,
)
from pyddemsc.floquet.modes import wave_rate
from pyddemsc.floquet.operator import Operator, Series
from pyddemsc.floquet.survey import Survey, changes
from pyddemsc.progress import Progress
from pyddemsc.wave.wave import Wave

NO_EXPANSION = LongWaveExpansion(complex(np.nan, np.nan), np.nan, np.nan)


def expansion_if_any(wave: Wave) -> LongWaveExpansion:
    try:
        return long_wave_expansion(wave)
    except (ConvergenceError, NotIsolatedError):
        return NO_EXPANSION


@dataclass(frozen=True)
class Outlook:
    """The verdict for all sizes, and what it rests on.

    Attributes
    ----------
    edge
        For a stable wave, the survey's samples left of this real part count, beside the peaks.
    """

    verdict: Verdict
    peaks: Sequence[Peak | Summit] = ()
    survey: Survey | None = None
    edge: float = 0.0


def outlook_of(wave: Wave, expansion: LongWaveExpansion, *, thorough: bool = True) -> Outlook:
    """From the survey's samples if they are clear, and else from arcs of the curves, or peaks.

    Unless it is ``thorough``, a wave whose long waves grow is not searched for peaks.
    """
    if wave.free_period:
        try:
            return Outlook(conservative_stability(wave).verdict)
        except (ConvergenceError, LimitError):
            return Outlook("undetermined")
    curving = expansion.leading > expansion.error
    if curving and not thorough:
        return Outlook("unstable")
    try:
        survey = Survey(wave, 0.0)
    except (ConvergenceError, LimitError):
        return Outlook("unstable" if curving else "undetermined")
    if not survey.slack and expansion.leading < -expansion.error and _decays(survey):
        return Outlook("stable", (), survey, -survey.error)
    rising = curving or survey.highest > survey.error
    if rising or wave.ring.axes > 1:
        peaks, complete = peaks_near(survey, wave)
        if curving or rising and (not survey.slack or growing(peaks)):
            return Outlook("unstable", peaks, survey)
        if wave.ring.axes > 1:
            return _by_peaks(wave, expansion, survey, peaks, complete)
    for tolerance in (1e-7, 1e-10):
        tracer = Tracer(wave, NativeEngine(), tolerance, Progress("", False), quick=True)
        try:
            curves = search_right_of(tracer, survey)
            verdict = assemble(wave, curves, "native", 0.0, tolerance).stability().verdict
        except (ConvergenceError, LimitError):
            # The points so far may be enough to show growth.
            highest = np.real(tracer.so_far.exponent).max(initial=0)
            return Outlook("unstable" if highest > 1e-4 * wave_rate(wave) else "undetermined")
        if verdict != "undetermined":
            break
    return Outlook(verdict, peaks_of(curves, tracer.series), survey, survey.lowest)


def _by_peaks(
    wave: Wave,
    expansion: LongWaveExpansion,
    survey: Survey,
    peaks: list[Peak | Summit],
    complete: bool,
) -> Outlook:
    """On a lattice whose samples leave doubt, the wave's own peaks decide.

    They can clear only the doubt that comes of a wave number other than the wave's.
    """
    explained = False
    if survey.slack and survey.solved:
        with suppress(ConvergenceError, NotIsolatedError):
            bending = long_wave_expansion(survey.near).leading >= 0
            explained = bending or _decays(survey) or survey.highest > survey.noise
    try:
        add_peak(peaks, peak_beside_zero(wave) if np.isfinite(expansion.error) else None)
    except ConvergenceError:
        complete = False
    verdicts = {verdict_of(peak.height - peak.error, peak.height + peak.error) for peak in peaks}
    clear = (
        explained and complete and expansion.leading < -expansion.error and verdicts <= {"stable"}
    )
    verdict: Verdict = (
        "unstable" if "unstable" in verdicts else "stable" if clear else "undetermined"
    )
    return Outlook(verdict, peaks, survey, survey.lowest)


@lru_cache(maxsize=2)
def _rays(wave: Wave) -> list[Series]:
    """Series from 0 in all directions of phi, or their opposites, those of the curvatures first."""
    expand, axes = expander_at_zero(wave), wave.ring.axes
    if axes == 1:
        return [expand(1, 11)]
    ways = np.linalg.eigh(derivatives(expand, axes)[1].real)[1].T
    span = range(-2, 3) if axes == 2 else range(-1, 2)
    mixes = [
        m for m in itertools.product(span, repeat=axes) if m > (0,) * axes and math.gcd(*m) == 1
    ]
    return [expand(mix @ ways / np.linalg.norm(mix), 11) for mix in np.array(mixes)]


def peak_beside_zero(wave: Wave) -> Peak | None:
    """The peak of a band of growth so near to 0 that the series there reach it, if there is one."""
    best, start = 0.0, None
    for ray in _rays(wave):
        steps = ray.trusted_reach() * np.geomspace(1e-5, 1, 200)
        heights = steps**2 * polynomial.polyval(steps, ray.exponents.real[2:])
        if heights.max() > best:
            best, start = heights.max(), ray.after(steps[np.argmax(heights)])
    return climb(wave, start) if start else None


def beside_zero(wave: Wave, phi: Vector) -> Series:
    """The series from 0 toward phi."""
    length = np.linalg.norm(phi)
    return (
        series_at_zero(wave, 11, phi / length) if wave.ring.axes > 1 and length else _rays(wave)[0]
    )


def _decays(survey: Survey) -> bool:
    """Whether the series at 0 and the samples beyond them show decay everywhere."""
    if survey.highest > survey.noise or survey.near.zeros > 1:
        return False
    wave, reach = survey.near, np.inf
    for ray in _rays(wave):
        steps, terms = np.linspace(0, ray.trusted_reach(), 50), ray.exponents.real[2:]
        doubt = 3 * polynomial.polyval(steps, np.append(0 * terms[:-2], np.abs(terms[-2:])))
        falling = np.logical_and.accumulate(polynomial.polyval(steps, terms) + doubt < 0)
        reach = min(reach, steps[falling].max(initial=0))
    return reach > 0 and survey.shows_decay(
        lambda phi: beside_zero(wave, phi).after(float(np.linalg.norm(phi))).exponent, reach
    )


def trends(wave: Wave, outlook: Outlook, expansion: LongWaveExpansion, other: Wave) -> Array:
    """The numbers whose signs make the verdict, and below them their changes up to a close wave.

    They are the curvature, the peaks and the survey's samples. Where the wave is unstable, only the
    positive ones matter. A change that is within its noise counts as none.
    """
    stable, survey, rows = outlook.verdict == "stable", outlook.survey, []
    if np.isfinite(expansion.leading) and (stable or expansion.leading > 0):
        for here, there in zip(curvatures_at_zero(wave), curvatures_at_zero(other), strict=True):
            if stable or here > 0:
                rows.append((here, (there - here) * (abs(there - here) > expansion.error)))
    for peak in outlook.peaks:
        if isinstance(peak, Peak) and (stable or peak.height > 0):
            mode = Operator.of(wave, peak.mode).polish(peak.mode)
            change = (Operator.of(other, mode).polish(mode).exponent - mode.exponent).real
            rows.append((peak.height, change * (abs(change) > 1e-12 * wave_rate(wave))))
    if survey is not None:
        low, high = (-np.inf, outlook.edge) if stable else (survey.error, np.inf)
        counted = {s: (low < s.exponents.real) & (s.exponents.real < high) for s in survey.samples}
        samples = [sample for sample, mask in counted.items() if mask.any()]
        if not stable:
            # One place that stays unstable is enough.
            samples = sorted(samples, key=lambda sample: -sample.exponents.real.max())[:1]
        if samples:
            rightmost = survey.counterpart(other)
        for sample in samples:
            moves = changes(sample.exponents, rightmost(sample.phi), rightmost.spacing).real
            moves *= np.abs(moves) > 1e-8 * wave_rate(wave)
            rows += zip(sample.exponents.real[counted[sample]], moves[counted[sample]], strict=True)
    return np.reshape(rows, (-1, 2)).T
