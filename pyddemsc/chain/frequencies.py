"""A sharper bound on the growth at a fixed node, for which each frequency has its own contour.

At a fixed node the response is analytic in lambda right of the spectrum of any one contour. So
nothing grows faster than a level if, at each Im(lambda), some contour has no exponent above it.
"""

from typing import Any

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.chain.contour import Contour
from pyddemsc.floquet.search.cell import Cell
from pyddemsc.floquet.search.survey import survey_of
from pyddemsc.wave.wave import Wave

# Im(lambda) counts modulo 2 pi/T and up to its sign. That range is cut into so many bins.
_BINS = 1024
# The cells are split so many times, or into so many, before a frequency is given up.
_ROUNDS, _MOST_CELLS = 12, 200


def is_clear(wave: Wave, contours: list[Contour], level: float) -> bool:
    """Whether each frequency is below the level at real phi, or on one of the contours."""
    levels = {survey_of(wave): level} | {each.survey: level - each.decay for each in contours}
    leaves = {survey: survey.roots() for survey, own in levels.items() if survey.line <= own}
    among = np.ones(_BINS, dtype=bool)
    for _ in range(_ROUNDS):
        masks, certain = dict[Cell, Any](), among
        for survey, cells in leaves.items():
            masks |= {cell: _above(cell, levels[survey]) for cell in cells}
            among = among & np.any([masks[cell].any(axis=0) for cell in cells], axis=0)
            seen = np.concatenate([each.clear for cell in cells for each in cell.corners])
            above = seen[seen.real > levels[survey]].imag
            certain = certain & _bins(wave, above, np.zeros(1)).any(axis=0)
        if not among.any() or certain.any() or sum(map(len, leaves.values())) > _MOST_CELLS:
            break
        for survey, cells in leaves.items():
            risky = [(cell, (masks[cell] & among).any(axis=1)) for cell in cells]
            leaves[survey] = [
                part for cell, own in risky if own.any() for part in cell.refined(own) or [cell]
            ]
    return not among.any()


def _above(cell: Cell, level: float) -> Array:
    """For each exponent of the corners, the frequencies at which it may exceed the level."""
    risky = (cell.ceilings + cell.errors > level) & ~(cell.falling & (level >= 0))
    exponents = np.concatenate([sample.exponents for sample in cell.corners])
    moves = [
        sum(np.abs(sample.moves(there.phi - sample.phi)) for there in cell.neighbours(corner))
        for corner, sample in enumerate(cell.corners)
    ]
    # Each answers for half of the cell. The other half allows for the bend of its curve.
    reaches = np.concatenate(moves) + cell.ceilings - cell.heights + cell.errors
    return _bins(cell.corners[0].spectrum.wave, exponents.imag, reaches) & risky[:, None]


def _bins(wave: Wave, frequencies: Array, reaches: Array) -> Array:
    unit = np.pi / wave.period / _BINS
    places = np.abs((frequencies / unit + _BINS) % (2 * _BINS) - _BINS)
    return np.abs(np.arange(_BINS) + 0.5 - places[:, None]) <= reaches[:, None] / unit + 0.5
