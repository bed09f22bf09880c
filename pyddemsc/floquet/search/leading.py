"""The greatest real part over all phi or over those of one torus, by branch and bound."""

import heapq
import itertools
from dataclasses import dataclass

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.floquet.modes.longwave import long_waves_grow
from pyddemsc.floquet.modes.seeds import wave_rate
from pyddemsc.floquet.search.cell import Cell
from pyddemsc.floquet.search.samples import Sample
from pyddemsc.floquet.search.survey import Survey
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.floquet.zone import changes, torus_phis
from pyddemsc.rounding import CLEAR, WHOLE

# Up to this many copies of the smallest torus, every phi of a torus is looked at.
_FEW_COPIES = 64
# Relative to the wave's rate. Once decay cannot be shown, slower growth is not searched for.
_RESOLUTION = 1e-10
# Real parts that differ by less than this share count as equal.
EQUAL = 1e-9
# So many thirds of the reach of the curves through 0 end below the phi of the largest ring.
_DESCENTS = 15
# A ceiling holds so many times the error of the exponent that it starts from.
_NOISE = 3.0
# Relative to the wave's rate: how far rounding splits a Jordan block.
_JORDAN = 1e-6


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
    """

    exponent: Exponent | None
    ceiling: float
    lowest: float
    complete: bool

    @property
    def growing(self) -> bool:
        return self.exponent is not None and self.exponent.lowest > 0


def leading_exponent(survey: Survey, shape: Array | None, gap: float) -> LeadingExponent:
    """Search all phi, or those of the torus of this ``shape``.

    A greater real part than that of the exponent is ruled out if it would change the sign, or
    exceed it by the share ``gap``. Infinity asks for the sign alone. If errors beyond rounding hide
    the sign, the search is repeated on a sharper spectrum.
    """
    found = _searched(survey, shape, gap)
    decided = found.growing or found.ceiling < CLEAR * survey.spectrum.rounding
    # Where the period is free, real parts of 0 are the rule, and no accuracy gives them a sign.
    if found.complete and not (decided or survey.wave.free_period or survey.spectrum.sharpened):
        survey.sharpen()
        return _searched(survey, shape, gap)
    return found


def _searched(survey: Survey, shape: Array | None, gap: float) -> LeadingExponent:
    search = _Search(survey, shape, gap)
    wave = survey.wave
    unskewed = not survey.spectrum.skew.any()
    nodes = None if shape is None else tuple(shape * wave.cell)
    if nodes and unskewed and wave.copies_on(nodes) <= _FEW_COPIES:
        for phi in torus_phis(wave, nodes)[0]:
            search.consider(survey.at(phi))
        return search.result()
    # Of the long waves the longest lead, so the cells need not shrink toward 0.
    for phi in survey.zero.longest_waves(shape) if shape is not None and unskewed else ():
        search.consider(survey.at(phi))
        search.long_waves_known = True
    if long_waves_grow(wave):
        search.descend()
    search.run()
    return search.result()


class _Search:
    def __init__(self, survey: Survey, shape: Array | None, gap: float) -> None:
        self.survey, self.spectrum, self.gap = survey, survey.spectrum, gap
        self.unit = None if shape is None else 2 * np.pi / shape
        self.long_waves_known = shape is None
        self.best: tuple[Sample, int] | None = None
        self.height, self.ceiling, self.lowest, self.complete = -np.inf, -np.inf, np.inf, True
        # Whether some real part is known not to be negative, and whether one is positive.
        self.marginal, self.growing = shape is None and not survey.zero.falling, False
        self._resolution = _RESOLUTION * wave_rate(survey.wave)
        self._budget = len(survey.samples) + limits.SURVEY_SAMPLES
        self._order = itertools.count()

    def run(self) -> None:
        heap: list[tuple[float, int, Cell]] = []
        fresh = self.survey.roots
        while not (self.growing and self.gap == np.inf):
            for cell in filter(self._holds_any, fresh):
                for sample in cell.corners if self.unit is None else ():
                    self.consider(sample)
                if self.growing and self.gap == np.inf:
                    break
                top = cell.ceilings[self._counted(cell)].max(initial=-np.inf)
                heapq.heappush(heap, (-top, next(self._order), cell))
            if not heap or self.growing and self.gap == np.inf:
                break
            fresh = self._visit(heapq.heappop(heap)[2])
        if self.growing and self.gap == np.inf:
            self.ceiling = np.inf

    def descend(self) -> None:
        """Look toward 0 for growing long waves, whose band may be far narrower than any cell."""
        phi = self.survey.zero.peak
        for _ in range(_DESCENTS):
            near = phi if self.unit is None else np.round(phi / self.unit) * self.unit
            if self.growing or self.unit is not None and self.spectrum.skew.any():
                break
            self.consider(self.survey.at(near))
            phi = phi / 3

    def _visit(self, cell: Cell) -> list[Cell]:
        """The parts of the cell, unless it is settled."""
        counted = self._counted(cell)
        if self.unit is not None and (risky := counted & self._risky(cell)).any():
            narrow = (np.ptp(cell.phis, axis=0) <= self.unit / 2).all()
            # On a flat curve, any point of the torus settles all cells.
            flat = cell.ceilings - cell.heights <= _NOISE * cell.errors + EQUAL * abs(cell.heights)
            if narrow or flat[risky].all():
                self._consider_nearest(cell, risky)
            if narrow:
                counted &= ~risky
        if (risky := counted & self._risky(cell)).any():
            if len(self.survey.samples) < self._budget and (parts := cell.refined(risky)):
                return parts
            self.complete = False
        self.ceiling = max(
            self.ceiling, (cell.ceilings + cell.errors)[counted].max(initial=-np.inf)
        )
        return []

    def _counted(self, cell: Cell) -> Array:
        return ~cell.falling if self.long_waves_known else np.ones(len(cell.heights), dtype=bool)

    def _risky(self, cell: Cell) -> Array:
        """The exponents whose ceilings leave room for what the search is after."""
        clearly = cell.ceilings - _NOISE * cell.errors
        if self.growing:
            return clearly > self.height * (1 + self.gap)
        if self.marginal:
            return clearly > self._resolution
        # Splitting cannot lower a ceiling by what is not a rise.
        unsigned = (cell.ceilings + cell.errors >= 0) & (cell.ceilings > cell.heights)
        if self.unit is None or self.gap == np.inf:
            return unsigned
        return unsigned | (clearly > max(self.height * (1 - self.gap), self.survey.line))

    def consider(self, sample: Sample, chosen: Array | bool = True) -> None:
        """Take in the exponents of a sample whose phi is among those searched."""
        counted = chosen & ~sample.forced
        if self.unit is None:
            falling = np.linalg.norm(sample.offsets, axis=1) <= self.survey.zero.falling
            counted &= ~falling | (sample.clear.real > 0)
        for place in np.flatnonzero(counted).tolist():
            value, error = sample.measured(place, thorough=self._may_decide(sample, place))
            height = value.real
            self.ceiling = max(self.ceiling, height + error)
            self.lowest = min(self.lowest, height + error)
            self.marginal |= height + error >= 0
            # One that surely grows leads before a higher one that may not.
            if (height > error, height) > (self.growing, self.height):
                self.best, self.height, self.growing = (sample, place), height, height > error

    def _may_decide(self, sample: Sample, place: int) -> bool:
        """Whether the verdict may turn on the sign of an exponent."""
        height, error = sample.exponents[place].real, sample.errors[place]
        if self.growing:
            return False
        if self.survey.wave.free_period:
            # All exponents lie on the axis unless they grow, and refining mends no Jordan block.
            return bool(height > min(error, _JORDAN * wave_rate(self.survey.wave)))
        open_sign = not self.marginal or error > self._resolution
        return bool(height > error or open_sign and height > -_NOISE * error)

    def _holds_any(self, cell: Cell) -> bool:
        """False if the cell has no phi of the torus."""
        if self.unit is None or self.spectrum.skew.any():
            return True
        lowest, highest = cell.phis.min(axis=0) / self.unit, cell.phis.max(axis=0) / self.unit
        return bool((np.ceil(lowest - WHOLE) <= np.floor(highest + WHOLE)).all())

    def _consider_nearest(self, cell: Cell, risky: Array) -> None:
        """Look at the phi of the torus that is nearest to each risky exponent of the corners."""
        assert self.unit is not None
        skew = self.spectrum.skew
        for sample, place in itertools.compress(cell.owners, risky):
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

    def result(self) -> LeadingExponent:
        if self.best is None:
            return LeadingExponent(None, self.ceiling, self.lowest, self.complete)
        sample, place = self.best
        value, error = sample.measured(place, thorough=False)
        found = Exponent(value, self.spectrum.own_phi(value, sample.phi), error)
        return LeadingExponent(found, self.ceiling, self.lowest, self.complete)
