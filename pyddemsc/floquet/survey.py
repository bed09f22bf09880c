"""Cells of phi, each with a bound on the real parts in it, that are split as a search demands.

A cell is an interval on a ring, and a box on a lattice. The cells cover half of the values of phi
that differ, and the rest is their mirror image. All searches of one wave share them.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.floquet.coefficients import mean_strengths, time_scale
from pyddemsc.floquet.grid import time_grid
from pyddemsc.floquet.samples import Sample
from pyddemsc.floquet.spectrum import Exponent, Spectrum
from pyddemsc.floquet.zerocurves import ZeroCurves
from pyddemsc.floquet.zone import wrapped, zone_basis
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

# Across a first cell, no factor e^(i m phi) turns by more than this.
_LARGEST_TURN = np.pi / 3
# Nor do the slopes miss an exponent by more than this share of the spacing of its images.
_LARGEST_MISS = 1 / 8
# From so many classes on, a ring's zone is so short that one first cell will do.
_MANY_CLASSES = 24
# Over the time scale: how far left of the line the spectrum is in view, beside its bending.
_DEPTH = 1.0
# In units of a first cell. Rounding spoils the slopes on a narrower one.
_NARROWEST = 1e-10
# A cell is split at a meeting of two exponents if that accounts for this multiple of other rises.
_RESONANT = 10.0
# A meeting that is nearer to its corner than this share gets a short cell round it, down to this.
_NEAR_CORNER, _SHORTEST = 0.1, 1e-6

Place = tuple[float, ...]


class Survey:
    """The cells of one wave, for searches right of ``line``.

    ``classes`` is as for ``Spectrum``. A wave with a direction has cells along that line alone.
    The samples are ``overlaid`` with the curves through 0, which only verdicts need.
    """

    def __init__(
        self, wave: Wave, line: float, classes: int | None = None, *, overlaid: bool = True
    ) -> None:
        self.wave, self.line, self._overlaid = wave, line, overlaid
        floor = line - _DEPTH / time_scale(wave)
        grid = time_grid(wave, floor, classes=classes or 0)
        if wave.direction:
            basis = 2 * np.pi * wave.line.repeats / grid.classes * np.array([wave.direction])
        else:
            basis = zone_basis(grid.classes, grid.numerators)
        turns = np.abs(basis @ system_of(wave.ring).offsets.T) / 2
        self._counts = np.array([_cell_count(wave, row, grid.classes) for row in turns])
        self.steps = basis / (2 * self._counts[:, None])
        bending = ((turns / self._counts[:, None]) ** 2 @ mean_strengths(wave)).sum() / 4
        self.spectrum = Spectrum(wave, floor - bending, grid.classes)
        self.samples: dict[Place, Sample] = {}

    @cached_property
    def zero(self) -> ZeroCurves:
        return ZeroCurves(self.spectrum)

    @cached_property
    def roots(self) -> list["Cell"]:
        sides = [range(-count * (axis > 0), count) for axis, count in enumerate(self._counts)]
        limits.require_at_most(
            math.prod(len(side) + 1 for side in sides),
            limits.SURVEY_SAMPLES,
            "The number of samples of phi",
            "Use fewer axes or a shorter coupling, or ask about one small size.",
        )
        return [Cell(self, np.array(low), np.add(low, 1)) for low in itertools.product(*sides)]

    def at(self, phi: Array) -> Sample:
        if (key := tuple((phi + 0.0).tolist())) not in self.samples:
            self.samples[key] = Sample(self.spectrum, self.zero if self._overlaid else None, phi)
        return self.samples[key]

    def leaves(self) -> Iterator["Cell"]:
        """The cells that have not been split."""
        pending = list(self.roots)
        while pending:
            pending += (cell := pending.pop()).parts
            if not cell.parts:
                yield cell

    def refine(self, risky_in: Callable[["Cell"], Array]) -> bool:
        """Split cells until none has a risky exponent. False if the samples run out first."""
        pending, complete = list(self.roots), True
        while pending:
            cell = pending.pop()
            if (risky := risky_in(cell)).any():
                parts = cell.split(risky) if len(self.samples) < limits.SURVEY_SAMPLES else []
                pending, complete = pending + parts, complete and bool(parts)
        return complete

    def tops_above(self, level: float, *, beside_zero: bool = True) -> list[Exponent]:
        """The exponents over ``level`` that are no lower than the nearest in each neighbour.

        Without ``beside_zero``, those within the reach of the curves through 0 are left out.
        """
        tops: dict[Sample, Array] = {}
        for cell in self.leaves():
            for corner, sample in enumerate(cell.corners):
                wanted = np.isnan(sample.offsets[:, 0]) | beside_zero
                mask = tops.setdefault(sample, (sample.clear.real > level) & wanted)
                for there in (each for each in cell.neighbours(corner) if len(each.errors)):
                    gaps = there.exponents - sample.exponents[:, None]
                    nearest = np.abs(wrapped(gaps, self.spectrum.spacing)).argmin(axis=1)
                    mask &= sample.exponents.real >= there.exponents.real[nearest]
        return [
            top
            for sample, mask in tops.items()
            if mask.any()
            for top in itertools.compress(sample.own_exponents(), mask)
        ]


@lru_cache(maxsize=6)
def survey_of(wave: Wave, line: float | None = None, classes: int | None = None) -> Survey:
    """The survey that all verdicts on a wave share."""
    return Survey(wave, -1 / time_scale(wave) if line is None else line, classes)


def _cell_count(wave: Wave, turns: Array, classes: int) -> int:
    """How many first cells lie along half a side of the zone, on which each term ``turns``."""
    strengths = mean_strengths(wave)
    fewest = 1 if wave.ring.axes == 1 and classes >= _MANY_CLASSES else 2
    by_miss = np.cbrt(
        strengths @ turns**3 / 12 * wave.period / (2 * np.pi * classes * _LARGEST_MISS)
    )
    # The bending moves the floor, and with a delay the exponents in view grow like exp(-floor).
    by_bending = np.sqrt(strengths @ turns**2 / 4 * wave.ring.delays.max() * wave.ring.axes)
    return int(np.ceil(max(fewest, turns.max() / _LARGEST_TURN - 1e-9, by_miss, by_bending)))


class Cell:
    """The phi between ``low`` and ``high``, in the survey's steps, after ``depth`` splits."""

    def __init__(self, survey: Survey, low: Array, high: Array, depth: int = 0) -> None:
        self.survey, self.low, self.high, self.depth = survey, low, high, depth
        places = itertools.product(*zip(low, high, strict=True))
        self.phis = np.array([np.dot(place, survey.steps) for place in places])
        self.parts: list[Cell] = []

    @cached_property
    def corners(self) -> list[Sample]:
        return [self.survey.at(phi) for phi in self.phis]

    def neighbours(self, corner: int) -> list[Sample]:
        """The corners that an edge joins to this one, for each axis."""
        return [self.corners[corner ^ (1 << bit)] for bit in reversed(range(len(self.low)))]

    @cached_property
    def _rises(self) -> Array:
        """By the parts of ``Rises``, by axis, and by the exponents of all corners in turn."""
        rows = [
            np.array([sample.rises(there) for there in self.neighbours(corner)])
            for corner, sample in enumerate(self.corners)
        ]
        return np.concatenate(rows, axis=2).swapaxes(0, 1)

    @property
    def owners(self) -> list[tuple[Sample, int]]:
        """Each exponent of each corner in turn, as its sample and its place there."""
        return [(sample, place) for sample in self.corners for place in range(len(sample.raw))]

    @cached_property
    def heights(self) -> Array:
        """Their real parts."""
        return np.concatenate([sample.clear.real for sample in self.corners])

    @cached_property
    def errors(self) -> Array:
        return np.concatenate([sample.errors for sample in self.corners])

    @cached_property
    def ceilings(self) -> Array:
        """How high each may rise in its corner's part of the cell, its error aside."""
        return self.heights + self._rises[:2].sum(axis=(0, 1))

    @cached_property
    def farthest(self) -> Array:
        """For each that is on a curve through 0, how far from 0 that part reaches. Else NaN."""
        places = [s.offsets[:, None] + (self.phis - s.phi) / 2 for s in self.corners]
        return np.linalg.norm(np.concatenate(places), axis=2).max(axis=1)

    @cached_property
    def falling(self) -> Array:
        """Which of them stay, in that part, where the curves through 0 are known to fall."""
        return (self.farthest <= self.survey.zero.falling) & (self.heights <= 0)

    def split(self, risky: Array) -> list["Cell"]:
        """The parts of the cell, cut across the axes along which the ``risky`` exponents rise."""
        if self.parts:
            return self.parts
        smooth, resonant, meetings = self._rises[..., risky]
        causes = (smooth + resonant).max(axis=1)
        shares = np.full(len(causes), 0.5)
        # A band of growth may be far narrower than halving would soon show.
        for axis in np.flatnonzero(resonant.max(axis=1) > _RESONANT * smooth.max(axis=1)):
            owner = np.flatnonzero(risky)[top := np.argmax(resonant[axis])]
            corner = np.searchsorted(
                np.cumsum([len(s.errors) for s in self.corners]), owner, "right"
            )
            when = meetings[axis, top]
            when = when if when > _NEAR_CORNER else max(2 * when, _SHORTEST)
            shares[axis] = when if corner >> (len(causes) - 1 - axis) & 1 == 0 else 1 - when
        # Rises that are all 0 leave the longest axis as the one to cut.
        causes = causes if causes.any() else self.high - self.low
        cut = (causes >= causes.max() / 2) & (self.high - self.low > _NARROWEST)
        middle = self.low + shares * (self.high - self.low)
        sides = [
            [(a, m), (m, b)] if halved else [(a, b)]
            for a, m, b, halved in zip(self.low, middle, self.high, cut, strict=True)
        ]
        if cut.any():
            boxes = map(np.transpose, itertools.product(*sides))
            self.parts = [Cell(self.survey, low, high, self.depth + 1) for low, high in boxes]
        return self.parts
