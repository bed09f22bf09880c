"""A sharper bound on the growth at a fixed node, for which each frequency has its own contour.

At a fixed node the response is analytic in lambda right of the spectrum of any one contour. So
nothing grows faster than a level if, at each Im(lambda), some contour has no exponent above it.
"""

from typing import Any

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.chain.contour import Contour
from pyddemsc.floquet.search.box import PhiBox
from pyddemsc.floquet.search.survey import survey_of
from pyddemsc.wave.wave import Wave

# Im(lambda) counts modulo 2 pi/T and up to its sign. That range is cut into so many bins.
_BINS = 1024
# The boxes are split so many times, or into so many, before a frequency is given up.
_ROUNDS, _MOST_BOXES = 12, 200


def is_clear(wave: Wave, contours: list[Contour], level: float) -> bool:
    """Whether each frequency is below the level at real phi, or on one of the contours."""
    levels = {survey_of(wave): level} | {each.survey: level - each.decay for each in contours}
    leaves = {survey: survey.roots() for survey, own in levels.items() if survey.line <= own}
    among = np.ones(_BINS, dtype=bool)
    for _ in range(_ROUNDS):
        masks, certain = dict[PhiBox, Any](), among
        for survey, boxes in leaves.items():
            masks |= {box: _above(box, levels[survey]) for box in boxes}
            among = among & np.any([masks[box].any(axis=0) for box in boxes], axis=0)
            seen = np.concatenate([each.clear for box in boxes for each in box.corners])
            above = seen[seen.real > levels[survey]].imag
            certain = certain & _bins(wave, above, np.zeros(1)).any(axis=0)
        if not among.any() or certain.any() or sum(map(len, leaves.values())) > _MOST_BOXES:
            break
        for survey, boxes in leaves.items():
            risky = [(box, (masks[box] & among).any(axis=1)) for box in boxes]
            leaves[survey] = [
                part for box, own in risky if own.any() for part in box.refined(own) or [box]
            ]
    return not among.any()


def _above(box: PhiBox, level: float) -> Array:
    """For each exponent of the corners, the frequencies at which it may exceed the level."""
    risky = (box.ceilings + box.errors > level) & ~(box.falling & (level >= 0))
    exponents = np.concatenate([sample.exponents for sample in box.corners])
    moves = [
        sum(np.abs(sample.moves(there.phi - sample.phi)) for there in box.neighbours(corner))
        for corner, sample in enumerate(box.corners)
    ]
    # Each answers for half of the box. The other half allows for the bend of its curve.
    reaches = np.concatenate(moves) + box.ceilings - box.heights + box.errors
    return _bins(box.corners[0].spectrum.wave, exponents.imag, reaches) & risky[:, None]


def _bins(wave: Wave, frequencies: Array, reaches: Array) -> Array:
    unit = np.pi / wave.period / _BINS
    places = np.abs((frequencies / unit + _BINS) % (2 * _BINS) - _BINS)
    return np.abs(np.arange(_BINS) + 0.5 - places[:, None]) <= reaches[:, None] / unit + 0.5
