"""The verdict on one wave of a family, by the cheapest means that leaves no doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial

from pyddemsc.arrays import Array
from pyddemsc.curves.compute import assemble
from pyddemsc.curves.search import search_right_of
from pyddemsc.curves.tracing import Tracer
from pyddemsc.curves.verdict import Verdict
from pyddemsc.engine.native import NativeEngine
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.family.peaks import Peak, Summit, peaks_near, peaks_of
from pyddemsc.floquet.longwave import LongWaveExpansion, series_at_zero
from pyddemsc.floquet.modes import wave_rate
from pyddemsc.floquet.operator import Operator
from pyddemsc.floquet.rightmost import Rightmost
from pyddemsc.floquet.survey import Survey, changes
from pyddemsc.progress import Progress
from pyddemsc.wave.wave import Wave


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


def outlook_of(wave: Wave, expansion: LongWaveExpansion) -> Outlook:
    """From the survey's samples if they are clear, and else from arcs of the curves."""
    curving = expansion.curvature > expansion.error
    try:
        survey = Survey(wave, 0.0)
    except (ConvergenceError, LimitError):
        return Outlook("unstable" if curving else "undetermined")
    if not survey.slack and expansion.curvature < -expansion.error and _decays(wave, survey):
        return Outlook("stable", (), survey, -survey.error)
    if curving or survey.highest > survey.error:
        return Outlook("unstable", peaks_near(survey, wave, survey.error), survey)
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


def _decays(wave: Wave, survey: Survey) -> bool:
    """Whether the series at 0 and the samples beyond it show decay everywhere."""
    if survey.highest > survey.error:
        return False
    series = series_at_zero(wave, 11)
    phis = np.linspace(0, series.trusted_reach(), 50)
    terms = series.exponents.real[2:]
    doubt = 3 * polynomial.polyval(phis, np.abs(terms) * (np.arange(len(terms)) >= len(terms) - 2))
    falling = np.logical_and.accumulate(polynomial.polyval(phis, terms) + doubt < 0)
    return bool(falling[1]) and survey.shows_decay(series, phis[falling][-1])


def trends(wave: Wave, outlook: Outlook, expansion: LongWaveExpansion, other: Wave) -> Array:
    """The numbers whose signs make the verdict, and below them their changes up to a close wave.

    They are the curvature, the peaks and the survey's samples. Where the wave is unstable, only the
    positive ones matter. A change that is within its noise counts as none.
    """
    stable, survey, rows = outlook.verdict == "stable", outlook.survey, []
    if stable and np.isfinite(expansion.curvature) or expansion.curvature > 0:
        here, there = (2 * series_at_zero(each).exponents[2].real for each in (wave, other))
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
            near = replace(other, wavenumber=survey.near.wavenumber)
            rightmost = Rightmost(near, survey.rightmost.floor)
        for sample in samples:
            moves = changes(sample.exponents, rightmost(sample.phi), rightmost.spacing).real
            moves *= np.abs(moves) > 1e-8 * wave_rate(wave)
            rows += zip(sample.exponents.real[counted[sample]], moves[counted[sample]], strict=True)
    return np.reshape(rows, (-1, 2)).T
