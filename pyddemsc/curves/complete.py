"""Checks that no curve is missing, and that the curves agree with a verdict."""

from collections.abc import Sequence

import numpy as np

from pyddemsc.arrays import Array, number_of
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.stability import Stability
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import mean_traces
from pyddemsc.floquet.modes.operator import exponent_scale
from pyddemsc.floquet.search.samples import Sample
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.rounding import SLACK
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import text_of

# Exponents that differ by less than this share of their size count as one.
_SAME = 1e-6
# The relative error that rounding leaves in Liouville's sum.
_SUM = 1e-9
# A step in phi that reaches the pieces on both sides of a knot.
_BESIDE = 1e-12


def require_complete(wave: Wave, curves: Sequence[Curve]) -> None:
    """Check that no curve is missing or doubled: by the windings, and by Liouville's formula."""
    turns, shift = sum(c.turns for c in curves), sum(c.shift for c in curves)
    total, error = np.sum([curve.real_integral() for curve in curves], axis=0)
    offsets, line = wave.problem.system.offsets, wave.line
    own = (offsets @ line.direction == 0) & (offsets @ wave.numerators % (wave.classes or 1) == 0)
    expected, count = line.repeats * mean_traces(wave) @ own, line.repeats * wave.ring.dimension
    allowed = 3 * error + (_SUM + SLACK * wave.error) * (abs(expected) + 1 / wave.period)
    if (turns, shift) != (count, 0) or not abs(total - expected) <= allowed:
        failure = ConvergenceError(
            f"The curves are not complete: they wind ({turns}, {shift}) times instead of "
            f"({count}, 0), and their mean real parts add up to {total:.10g} instead "
            f"of {expected:.10g}. Set min_real to leave out the most damped ones."
        )
        failure.partial = list(curves)
        raise failure


def require_explained(
    curves: Sequence[Curve], sample: Sample, floor: float, cause: Exception | None = None
) -> None:
    """Check that the curves hold all exponents of a sample that lie right of ``floor``."""
    missing = unexplained(curves, sample, floor)
    if sample.spectrum.skew.any():
        missing = [each for each in missing if not _passed_when_measured(curves, sample, each)]
    if missing:
        since = f", since {cause}" if cause else ""
        failure = ConvergenceError(
            f"The curves are not complete: they miss the exponent {missing[0].value:.6g} at phi = "
            f"{text_of(missing[0].phi)}{since}. Try another min_real, or a tighter tolerance."
        )
        failure.partial = list(curves)
        raise failure


def unexplained(curves: Sequence[Curve], sample: Sample, floor: float) -> list[Exponent]:
    """The exponents right of ``floor`` that too few curves pass, the rightmost first."""
    wave, found = sample.spectrum.wave, sample.own_exponents()
    values, missing = np.array([each.value for each in found]), []
    for each in (each for each in found if each.value.real >= floor):
        radius = each.error + _SAME * exponent_scale(wave, each.value)
        passing = count_passages(curves, each.value, on_line(wave, each.phi), radius)
        if passing < np.count_nonzero(np.abs(values - each.value) <= radius / 2):
            missing.append(each)
    return sorted(missing, key=lambda each: -each.value.real)


def _passed_when_measured(curves: Sequence[Curve], sample: Sample, rough: Exponent) -> bool:
    """Where two curves nearly meet, the first order of a skew says little of an exponent."""
    wave, exact = sample.spectrum.wave, sample.spectrum.measure(rough.value, rough.phi)
    scale, phi = exponent_scale(wave, exact.value), on_line(wave, exact.phi)
    copies = sum(abs(each.value - rough.value) <= _SAME * scale for each in sample.own_exponents())
    radius = min(exact.error, rough.error) + _SAME * scale
    return count_passages(curves, exact.value, phi, radius) >= copies


def count_passages(curves: Sequence[Curve], exponent: complex, phi: float, radius: float) -> int:
    """How often the curves pass this pair, within ``radius`` and their own errors."""
    count = 0
    for curve in curves:
        phis, misses = curve.passages(exponent, phi)
        count += int(np.sum(misses <= radius + 3 * curve.errors[curve.piece_at(phis)]))
    return count


def on_line(wave: Wave, phi: Array) -> float:
    direction = np.array(wave.line.direction)
    return float(phi @ direction / (direction @ direction))


def disagreement(curves: Sequence[Curve], found: Stability) -> str:
    """What is wrong, if the curves show growth that the verdict has missed."""
    growth = -np.inf
    for curve in curves:
        phis = curve.extremes
        if found.nodes is not None:
            step = 2 * np.pi * number_of(curve.wave.cell) / number_of(found.nodes)
            phis = step * np.add.outer(np.round(phis / step), [-1, 0, 1]).ravel()
        errors = np.max(
            [curve.errors[curve.piece_at(phis + by)] for by in (-_BESIDE, _BESIDE)], axis=0
        )
        growth = np.nanmax([growth, *(curve(phis).real - 3 * errors)])
    if found.verdict == "unstable" or growth <= (found.error if found.verdict == "neutral" else 0):
        return ""
    return f"The curves reach the growth rate {growth:.3g}, which the search over phi did not find."
