"""The bands of real phi in which a wave grows, each known by its peak."""

from itertools import compress

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.chain.contour import peak_near
from pyddemsc.chain.saddle import Saddle
from pyddemsc.curves.verdict import survey_of
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.floquet.modes import seed_at
from pyddemsc.floquet.samples import Sample
from pyddemsc.floquet.zone import wrapped
from pyddemsc.wave.wave import Wave

# The edge of a band is never resolved, so a cell that holds one is split only so many times.
_EDGE_DEPTH = 4
_MOST_PEAKS = 24
# Peaks whose heights, velocities and bends agree to this share are images of each other.
_SAME = 1e-5
_SEED_TOLERANCE = 1e-7


def peaks_above(wave: Wave, way: Array, level: float) -> tuple[list[Saddle], bool]:
    """The peaks of Re(lambda) over ``level``, up to mirror images, and whether these are all."""
    survey, complete = survey_of(wave), True
    pending, tops = [(cell, 0) for cell in survey.roots], dict[Sample, Array]()
    while pending:
        cell, depth = pending.pop()
        unsure = (cell.ceilings > level + cell.errors) & (cell.heights <= level)
        at_edge = depth >= _EDGE_DEPTH / wave.ring.axes and (cell.heights > level).any()
        if unsure.any() and not at_edge:
            if len(survey.samples) < limits.SURVEY_SAMPLES and (parts := cell.split(unsure)):
                pending += [(part, depth + 1) for part in parts]
                continue
            complete = False
        for corner, sample in enumerate(cell.corners):
            mask = tops.setdefault(sample, sample.clear.real > level)
            for there in (each for each in cell.neighbours(corner) if len(each.errors)):
                gaps = wrapped(there.exponents - sample.exponents[:, None], survey.spectrum.spacing)
                mask &= sample.exponents.real >= there.exponents.real[np.abs(gaps).argmin(axis=1)]
    found = [
        top for s, mask in tops.items() if mask.any() for top in compress(s.own_exponents(), mask)
    ]
    peaks: list[Saddle] = []
    for top in sorted(found, key=lambda top: -top.value.real)[:_MOST_PEAKS]:
        try:
            peak = peak_near(wave, way, seed_at(wave, top.value, top.phi, _SEED_TOLERANCE))
        except (ConvergenceError, LimitError):
            complete = False
            continue
        if not any(np.allclose(_marks(peak), _marks(each), rtol=_SAME, atol=0) for each in peaks):
            peaks.append(peak)
    return peaks, complete and len(found) <= _MOST_PEAKS


def _marks(peak: Saddle) -> tuple[float, float, float]:
    return peak.rate, peak.velocity, peak.bend
