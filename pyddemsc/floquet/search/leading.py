"""The greatest real part over all phi or over those of one torus, by branch and bound."""

import itertools
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.modes.longwave import long_waves_grow
from pyddemsc.floquet.modes.seeds import wave_rate
from pyddemsc.floquet.monodromy.grid import CAUSALITY
from pyddemsc.floquet.search.box import PhiBox
from pyddemsc.floquet.search.samples import Sample
from pyddemsc.floquet.search.survey import Cover, Survey, survey_of
from pyddemsc.floquet.spectrum import FINE, ROUGH, SETTLED, SHARP, Exponent
from pyddemsc.floquet.zone import changes, torus_phis
from pyddemsc.rounding import CLEAR, WHOLE
from pyddemsc.wave.wave import Wave

# Up to this many copies of the smallest torus, every phi of a torus is looked at.
_FEW_COPIES = 64
# Relative to the wave's rate. Once decay cannot be shown, slower growth is not searched for.
_RESOLUTION = 1e-10
# Real parts that differ by less than this share count as equal.
EQUAL = 1e-9
# So many thirds of the reach of the curves through 0 end below the phi of the largest ring.
_DESCENTS = 15
# No ring has a shorter phi, and the slopes there are the rounding of the forced zeros.
_NO_RING = 1e-8
# A ceiling holds so many times the error of the exponent that it starts from.
_NOISE = 3.0
# Relative to the wave's rate: how far rounding splits a Jordan block.
_JORDAN = 1e-6
# So many exponents of a sample are quicker to sift than to take one by one.
_CROWD = 8


@dataclass(frozen=True, eq=False)
class LeadingExponent:
    """What a search has found.

    Attributes
    ----------
    exponent
        The one with the greatest real part, forced zeros aside, or None if there is no other.
    ceiling
        A bound on all real parts. For all sizes it leaves out long waves that are known to decay.
    lowest
        The least real part that was seen.
    complete
        False if the search ran out of samples.
    survey, samples, cover
        What it rests on. A small torus needs no boxes.
    """

    exponent: Exponent | None
    ceiling: float
    lowest: float
    complete: bool
    survey: Survey
    samples: tuple[Sample, ...]
    cover: Cover | None

    @property
    def growing(self) -> bool:
        return self.exponent is not None and self.exponent.lowest > 0


def leading_exponent(
    wave: Wave,
    shape: Array | None,
    gap: float,
    line: float | None = None,
    classes: int | None = None,
) -> LeadingExponent:
    """Search all phi, or those of the torus of this ``shape``, on the wave's survey.

    A greater real part than that of the exponent is ruled out if it would change the sign, or
    exceed it by the share ``gap``. Infinity asks for the sign alone, which a rough spectrum may
    give. If errors beyond rounding hide the sign, the search is repeated on a sharper one.
    """
    # Where the period is free, real parts of 0 are the rule, and no accuracy gives them a sign.
    if gap == np.inf and not wave.free_period:
        # What fails here fails again below, unless the roughness was its cause.
        with suppress(ConvergenceError):
            found = leading_in(survey_of(wave, ROUGH, line, classes), shape, gap)
            if found.growing or found.complete and found.ceiling < 0:
                return found
    found = leading_in(survey_of(wave, FINE, line, classes), shape, gap)
    decided = found.growing or found.ceiling < CLEAR * found.survey.spectrum.rounding
    if decided or wave.free_period or not found.complete:
        return found
    return leading_in(survey_of(wave, SHARP, line, classes), shape, gap)


def leading_in(survey: Survey, shape: Array | None, gap: float) -> LeadingExponent:
    """The same on one survey."""
    return _Search(survey, shape, gap).result()


def _small_torus_phis(survey: Survey, shape: Array) -> Array | None:
    """All phi of a torus, if each is looked at."""
    wave, nodes = survey.wave, tuple(shape * survey.wave.cell)
    few = not survey.spectrum.skew.any() and wave.copies_on(nodes) <= _FEW_COPIES
    return torus_phis(wave, nodes)[0] if few else None


class _Search:
    def __init__(self, survey: Survey, shape: Array | None, gap: float) -> None:
        self.survey, self.spectrum, self.shape, self.gap = survey, survey.spectrum, shape, gap
        self.unit = None if shape is None else 2 * np.pi / shape
        self.rough, self.long_waves_known = self.spectrum.grade == ROUGH, shape is None
        # A skew may make a decay seem faster by this share, so such rivals are measured too.
        self._slack = 2 * CAUSALITY * bool(self.spectrum.skew.any() and gap < np.inf)
        self.best: Exponent | None = None
        self.samples: dict[Sample, None] = {}
        self._replaced: dict[PhiBox, Array] = {}
        self.height, self.ceiling, self.lowest = -np.inf, -np.inf, np.inf
        # Whether some real part is known not to be negative, and whether one is positive.
        self.marginal, self.growing = shape is None and not survey.zero.decays, False

    @cached_property
    def _resolution(self) -> float:
        return _RESOLUTION * wave_rate(self.survey.wave)

    def result(self) -> LeadingExponent:
        survey, shape, cover = self.survey, self.shape, None
        if shape is not None and (phis := _small_torus_phis(survey, shape)) is not None:
            for phi in itertools.takewhile(lambda _: not self._is_done(), phis):
                self.consider(survey.at(phi, series=not self.rough))
        else:
            # Of the long waves the longest lead, so the boxes need not shrink toward 0.
            if shape is not None and not self.spectrum.skew.any():
                for phi in survey.zero.longest_waves(shape):
                    self.consider(survey.at(phi))
                    self.long_waves_known = True
            if long_waves_grow(survey.wave, survey.zero.expansion):
                self.descend()
            cover = Cover(survey).refine(self._left_open, self._admit, self._is_done)
        ceiling, complete = np.inf if self._is_done() else self.ceiling, not cover or cover.complete
        if cover and ceiling < np.inf:
            ceiling = max([ceiling, *map(self._ceiling_of, filter(self._holds_any, cover.boxes))])
        found = self.best, ceiling, self.lowest, complete
        return LeadingExponent(*found, survey, tuple(self.samples), cover)

    def _is_done(self) -> bool:
        """A rough search gives up once a sign is in doubt."""
        return self.growing and self.gap == np.inf or self.rough and self.marginal

    def _admit(self, box: PhiBox) -> bool:
        for sample in box.corners if self.unit is None else ():
            self.consider(sample)
        return self._holds_any(box)

    def descend(self) -> None:
        """Look toward 0 for growing long waves, whose band may be far narrower than any box."""
        phi = self.survey.zero.peak
        for _ in range(_DESCENTS):
            near = phi if self.unit is None else np.round(phi / self.unit) * self.unit
            if self.growing or self.unit is not None and self.spectrum.skew.any():
                break
            self.consider(self.survey.at(near))
            phi = phi / 3

    def _left_open(self, box: PhiBox) -> Array:
        """The risky exponents of a box, but for those that a phi of the torus settles."""
        if self.unit is not None and (risky := self._counted(box) & self._risky(box)).any():
            narrow = (np.ptp(box.phis, axis=0) <= self.unit / 2).all()
            # On a flat curve, any point of the torus settles all boxes.
            flat = box.ceilings - box.heights <= _NOISE * box.errors + EQUAL * abs(box.heights)
            if narrow or flat[risky].all():
                self._consider_nearest(box, risky)
            if narrow or self._slack and flat[risky].all() and not self.growing:
                self._replaced[box] = risky
        return self._counted(box) & self._risky(box)

    def _ceiling_of(self, box: PhiBox) -> float:
        return (box.ceilings + box.errors)[self._counted(box)].max(initial=-np.inf)

    def _counted(self, box: PhiBox) -> Array:
        counted = ~self._replaced.get(box, np.zeros(len(box.heights), dtype=bool))
        return counted & ~box.falling if self.long_waves_known else counted

    def _risky(self, box: PhiBox) -> Array:
        """The exponents whose ceilings leave room for what the search is after."""
        clearly = box.ceilings - _NOISE * box.errors
        if self.growing:
            # No sample near the best one need show the narrow peak of a resonance.
            gaps = np.where(box.may_meet & (self.gap < np.inf), EQUAL, self.gap)
            return clearly > self.height * (1 + gaps)
        if self.marginal:
            return (clearly > self._resolution) & (np.abs(box.phis).max() > _NO_RING)
        # Splitting cannot lower a ceiling by what is not a rise.
        unsigned = (box.ceilings + box.errors >= 0) & (box.ceilings > box.heights)
        # Over all phi, the long waves of a curve through 0 lead among those that decay.
        if self.gap == np.inf or self.unit is None and self.survey.wave.zeros:
            return unsigned
        level = self.height * (1 - self.gap + self._slack)
        return unsigned | (clearly > max(level, self.survey.line))

    def consider(self, sample: Sample, chosen: Array | bool = True) -> None:
        """Take in the exponents of a sample whose phi is among those searched."""
        counted, self.samples[sample] = chosen & ~sample.forced, None
        if self.unit is None:
            falling = np.linalg.norm(sample.offsets, axis=1) <= self.survey.zero.falling
            counted &= ~falling | (sample.clear.real > 0)
        for place in self._telling(sample, np.flatnonzero(counted)).tolist():
            doubtful = self._may_decide(sample, place)
            found = sample.measured(place, thorough=doubtful and not self.rough)
            if doubtful and self.rough:
                found = replace(found, error=SETTLED * found.error)
            rival = self.height * (1 + self._slack) < found.value.real and found.highest < 0
            if self._slack and self.unit is not None and rival and not self.growing:
                found = self.spectrum.own(found)
            height, error = found.value.real, found.error
            self.ceiling = max(self.ceiling, height + error)
            self.lowest = min(self.lowest, height + error)
            self.marginal |= height + error >= 0
            # One that surely grows leads before a higher one that may not.
            if (height > error, height) > (self.growing, self.height):
                self.best, self.height, self.growing = found, height, height > error

    def _telling(self, sample: Sample, places: Array) -> Array:
        """Without those that clearly decay, and are neither the highest nor the lowest."""
        heights, errors = sample.exponents[places].real, sample.errors[places]
        if self._slack or len(places) < _CROWD:
            return places
        kept = heights > -_NOISE * errors
        kept[[heights.argmax(), (heights + errors).argmax(), (heights + errors).argmin()]] = True
        return places[kept]

    def _may_decide(self, sample: Sample, place: int) -> bool:
        """Whether the verdict may turn on the sign of an exponent."""
        height, error = sample.exponents[place].real, sample.errors[place]
        if self.growing:
            return False
        if self.survey.wave.free_period:
            # All exponents lie on the axis unless they grow, and refining mends no Jordan block.
            return bool(height > min(error, _JORDAN * wave_rate(self.survey.wave)))
        open_sign = self.rough or not self.marginal or error > self._resolution
        return bool(
            height <= SETTLED * error and (height > error or open_sign and height > -_NOISE * error)
        )

    def _holds_any(self, box: PhiBox) -> bool:
        """False if the box has no phi of the torus."""
        if self.unit is None or self.spectrum.skew.any():
            return True
        lowest, highest = box.phis.min(axis=0) / self.unit, box.phis.max(axis=0) / self.unit
        return bool((np.ceil(lowest - WHOLE) <= np.floor(highest + WHOLE)).all())

    def _consider_nearest(self, box: PhiBox, risky: Array) -> None:
        """Look at the phi of the torus that is nearest to each risky exponent of the corners."""
        assert self.unit is not None
        skew = self.spectrum.skew
        for sample, place in itertools.compress(box.owners, risky):
            exponent = sample.exponents[place]
            own = np.round(self.spectrum.own_phi(exponent, sample.phi) / self.unit) * self.unit
            if not skew.any():
                self.consider(self.survey.at(own))
                continue
            # With a skew each exponent has its own place, which moves with its imaginary part.
            for _ in range(3):
                if (step := own + exponent.imag * skew - sample.phi).any():
                    guess = np.array([exponent + sample.moves(step)[place]])
                    sample = self.survey.at(sample.phi + step)
                    exponent = guess[0] + changes(guess, sample.exponents, self.spectrum.spacing)[0]
                    place = int(np.argmin(np.abs(sample.exponents - exponent)))
            self.consider(sample, np.arange(len(sample.errors)) == place)
