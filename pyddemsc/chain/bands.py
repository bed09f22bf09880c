"""The bands of real phi in which a wave grows, each known by its peak."""

from typing import NamedTuple

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.chain.contour import NOISE, peak_near
from pyddemsc.chain.saddle import Saddle, saddle_near
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.floquet.modes.seeds import seed_at
from pyddemsc.floquet.search.box import PhiBox
from pyddemsc.floquet.search.survey import Cover, Survey, survey_of
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.floquet.zone import wrapped
from pyddemsc.wave.wave import Wave

# A curve whose slope foretells its change across a box to this share has no peak there.
_STEADY = 0.25
_MOST_PEAKS = 24
# Peaks whose heights, velocities and bends agree to this share are images of each other.
_SAME = 1e-7
_SEED_TOLERANCE = 1e-7
# In first boxes: how far from a crossing of curves each is picked up.
_ASIDE = 0.02


class Bands(NamedTuple):
    """The ``peaks`` up to mirror images, and a ``ceiling`` on all exponents outside their bands."""

    peaks: list[Saddle]
    ceiling: float


def bands_above(wave: Wave, way: Array, level: float) -> Bands:
    """Those in which Re(lambda) is over ``level`` by more than its own error."""

    def outside(box: PhiBox) -> Array:
        below = box.heights <= level + box.errors
        return below & ~_is_slope(box, level) & ~(box.falling & (level >= 0))

    def may_hide_a_band(box: PhiBox) -> Array:
        risky = box.ceilings > level + NOISE * box.errors
        return risky & outside(box) if risky.any() else risky

    survey = survey_of(wave)
    cover = Cover(survey).refine(may_hide_a_band)
    tops = [top for top in cover.tops_above(level) if top.lowest > level]
    complete = cover.complete and len(tops) <= _MOST_PEAKS and level >= survey.line
    peaks: list[Saddle] = []
    for top in sorted(tops, key=lambda top: -top.value.real)[:_MOST_PEAKS]:
        try:
            for peak in _peaks_at(survey, way, top):
                if not any(_is_image(peak, each) for each in peaks):
                    peaks.append(peak)
        except (ConvergenceError, LimitError):
            complete = False
    ceiling = max((c.ceilings + c.errors)[outside(c)].max(initial=level) for c in cover.boxes)
    return Bands(peaks, float(ceiling) if complete else np.inf)


def _is_slope(box: PhiBox, level: float) -> Array:
    """Which exponents can pass the level only on the way to a peak in another box."""
    steady, resonant = [], []
    for corner, sample in enumerate(box.corners):
        neighbours = box.neighbours(corner)
        moves = np.array([sample.moves(there.phi - sample.phi).real for there in neighbours])
        misses = np.abs(moves + [sample.falls_to(there) for there in neighbours])
        steady.append((misses < _STEADY * np.abs(moves)).any(axis=0))
        resonant.append(sum(sample.rises(there).resonant for there in neighbours))
    return np.concatenate(steady) & (box.heights + np.concatenate(resonant) <= level + box.errors)


def _peaks_at(survey: Survey, way: Array, top: Exponent) -> list[Saddle]:
    """One for each curve through a top. Where curves cross, a mode would be a mix of theirs."""
    wave, spectrum = survey.wave, survey.spectrum

    def around(phi: Array) -> list[tuple[float, Exponent]]:
        found = survey.at(phi + top.value.imag * spectrum.skew).own_exponents()
        gaps = wrapped(np.array([each.value for each in found]) - top.value, spectrum.spacing)
        return sorted(zip(np.abs(gaps), found, strict=True), key=lambda pair: pair[0])

    count = sum(gap <= NOISE * (each.error + top.error) for gap, each in around(top.phi))
    if count <= 1:
        return [peak_near(wave, way, seed_at(wave, top.value, top.phi, _SEED_TOLERANCE))]
    aside = _ASIDE * np.linalg.norm(survey.steps, axis=1).min() * way / np.linalg.norm(way)
    return [
        saddle_near(wave, way, seed_at(wave, each.value, each.phi, _SEED_TOLERANCE))
        for _, each in around(top.phi + aside)[:count]
    ]


def _is_image(peak: Saddle, other: Saddle) -> bool:
    own, others = [(each.rate, each.velocity, each.bend) for each in (peak, other)]
    return np.allclose(own, others, rtol=_SAME, atol=peak.error + other.error)
