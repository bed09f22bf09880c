"""The bands of real phi in which a wave grows, each known by its peak."""

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.chain.contour import peak_near
from pyddemsc.chain.saddle import Saddle
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.floquet.modes.seeds import seed_at
from pyddemsc.floquet.search.cell import Cell
from pyddemsc.floquet.search.survey import Cover, survey_of
from pyddemsc.wave.wave import Wave

# The edge of a band is never resolved, so a cell that holds one is split only so many times.
_EDGE_DEPTH = 4
_MOST_PEAKS = 24
# Peaks whose heights, velocities and bends agree to this share are images of each other.
_SAME = 1e-5
_SEED_TOLERANCE = 1e-7


def peaks_above(wave: Wave, way: Array, level: float) -> tuple[list[Saddle], bool]:
    """The peaks of Re(lambda) over ``level``, up to mirror images, and whether these are all."""

    def may_hide_a_band(cell: Cell) -> Array:
        at_edge = cell.depth >= _EDGE_DEPTH / wave.ring.axes and (cell.heights > level).any()
        return (cell.ceilings > level + cell.errors) & (cell.heights <= level) & (not at_edge)

    cover = Cover(survey_of(wave)).refine(may_hide_a_band)
    found, complete = cover.tops_above(level), cover.complete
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
