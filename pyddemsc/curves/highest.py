"""The wave's own leading exponent, from the best samples of a search."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.curves.peaks import climb
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.modes.operator import Mode
from pyddemsc.floquet.modes.seeds import seed_at, wave_rate
from pyddemsc.floquet.monodromy.grid import CAUSALITY
from pyddemsc.floquet.search.leading import EQUAL, LeadingExponent, leading_in
from pyddemsc.floquet.search.survey import Survey
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.rounding import CLEAR
from pyddemsc.wave.wave import Wave

# A search over all phi leaves room for peaks that are higher by this share, and those are climbed.
RIVALS = 1e-4
# A sample beside such a peak lies below the best by less than so many times that share.
_BESIDE = 3.0
# Beyond so many peaks, the room that the search has left joins the error.
_MOST_PEAKS = 8
# Of the mesh of a mode, and of its exponent against the spectrum's.
_MODE_TOLERANCE, _SAME_EXPONENT = 1e-8, 1e-6
# Relative to the wave's rate. An exponent with a larger error is refined before it is stated.
_ACCURATE = 1e-11
# Each search at a new height shrinks the uncertainty at least by the factor 2 CAUSALITY.
_MOST_HEIGHTS = 12


def mode_at(wave: Wave, exponent: Exponent) -> Mode:
    return seed_at(wave, exponent.value, exponent.phi, _MODE_TOLERANCE, _SAME_EXPONENT)


def leading_own(found: LeadingExponent, shape: Array | None) -> Exponent:
    """A skew can put growing peaks in the wrong order, but tells which exceed a given height."""
    top, survey = _best(found, shape), found.survey
    if not survey.spectrum.skew.any() or top.value.real < CLEAR * top.error:
        return top
    gap = RIVALS if shape is None else EQUAL
    for _ in range(_MOST_HEIGHTS):
        former, found = top, leading_in(survey.at_height(top.value.real), shape, gap)
        if found.growing:
            top = max(top, _best(found, shape), key=lambda each: each.lowest)
        if found.complete and top.lowest <= former.highest:
            return top
        if not found.complete:
            break
    return _up_to(top, found.ceiling + 2 * CAUSALITY * abs(found.ceiling - former.value.real))


def _best(found: LeadingExponent, shape: Array | None) -> Exponent:
    """The best sample of a torus, or the highest of the peaks beside the best samples."""
    assert found.exponent is not None
    survey, best = found.survey, found.exponent
    if shape is not None or found.cover is None or survey.wave.zeros and not found.growing:
        return _own(survey, best)
    starts = [best]
    for start in found.cover.tops_above(best.value.real - _BESIDE * RIVALS * abs(best.value.real)):
        # Mirror images have one height, and so have the places on a flat curve.
        if all(start.highest < each.lowest or each.highest < start.lowest for each in starts):
            starts.append(start)
    tops = [_peak(survey, start) for start in starts[:_MOST_PEAKS]]
    top = max(tops, key=lambda each: each.value.real)
    return _up_to(top, found.ceiling) if len(starts) > _MOST_PEAKS else top


def _peak(survey: Survey, start: Exponent) -> Exponent:
    """The peak beside a sample: by Newton's method or, where that fails, by more samples."""
    wave, start = survey.wave, _own(survey, start)
    if start.lowest <= 0 and (wave.zeros or start.highest >= 0):
        return start
    with suppress(ConvergenceError):
        if peak := climb(wave, mode_at(wave, start)):
            top = survey.spectrum.measure(peak.mode.exponent, np.asarray(peak.mode.phi))
            if top.lowest * start.lowest > 0 and top.highest >= start.lowest:
                return top
    found = leading_in(survey, None, EQUAL)
    assert found.exponent is not None
    top = _own(survey, found.exponent)
    return replace(top, error=top.error + max(found.ceiling - found.exponent.highest, 0))


def _own(survey: Survey, exponent: Exponent) -> Exponent:
    return survey.spectrum.own(exponent, _ACCURATE * wave_rate(survey.wave))


def _up_to(exponent: Exponent, ceiling: float) -> Exponent:
    return replace(exponent, error=float(np.fmax(exponent.error, ceiling - exponent.value.real)))
