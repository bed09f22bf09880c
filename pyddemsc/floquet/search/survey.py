"""Boxes of phi, each with a bound on the real parts in it, that are split as a search demands.

The boxes cover half of the values of phi that differ, and the rest is their mirror image. All
searches of one wave share the samples, and each has boxes of its own, so none depends on another.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.floquet.bloch import spectrum_of
from pyddemsc.floquet.coefficients import couplings, time_scale
from pyddemsc.floquet.monodromy.grid import FEW_CLASSES, numerators_of
from pyddemsc.floquet.search.box import PhiBox
from pyddemsc.floquet.search.samples import Sample
from pyddemsc.floquet.search.zerocurves import ZeroCurves
from pyddemsc.floquet.spectrum import FINE, Exponent, discretisation
from pyddemsc.floquet.zone import zone_basis
from pyddemsc.rounding import ON_EDGE
from pyddemsc.wave.wave import Wave

# Across a first box, no factor e^(i m phi) turns by more than this.
_LARGEST_TURN = np.pi / 3
# Nor do the slopes miss an exponent by more than this share of the spacing of its images.
_LARGEST_MISS = 1 / 8
# From so many classes on, a ring's zone is so short that one first box will do.
_MANY_CLASSES = 24
# Over the time scale: how far left of the line the spectrum is in view, beside its bending.
_DEPTH = 1.0
# Over the period: the most bending. Deeper exponents in view would cost more than further boxes.
_DEEPEST = 12.0
# A slope that accounts for less than this share of the fall to the next sample is that of a top.
_LEVEL = 0.1

Place = tuple[float, ...]


class Survey:
    """The samples of one wave, for searches right of ``line``.

    ``classes``, ``grade`` and ``height`` are as for ``Spectrum``. A wave with a direction has boxes
    along that line alone. The samples are ``overlaid`` with the curves through 0, which only
    verdicts need.
    """

    def __init__(
        self,
        wave: Wave,
        line: float,
        classes: int | None = None,
        grade: int = FINE,
        *,
        overlaid: bool = True,
        height: float = 0.0,
    ) -> None:
        self.wave, self.line, self._overlaid = wave, line, overlaid
        floor = line - _DEPTH / time_scale(wave)
        choice = discretisation(wave, floor, classes, grade)
        classes = choice if isinstance(choice, int) else choice.classes
        if wave.direction:
            basis = 2 * np.pi * wave.line.repeats / classes * np.array([wave.direction])
        else:
            basis = zone_basis(classes, numerators_of(wave, classes))
        offsets, strengths = couplings(wave)
        turns = np.abs(basis @ offsets.T) / 2
        self._counts = np.array([_box_count(wave, row, strengths, classes) for row in turns])
        self.steps = basis / (2 * self._counts[:, None])
        bending = ((turns / self._counts[:, None]) ** 2 @ strengths).sum() / 4
        self.spectrum = spectrum_of(wave, floor - bending, classes, grade, choice, height)
        self.samples: dict[Place, Sample] = {}

    @cached_property
    def zero(self) -> ZeroCurves:
        return ZeroCurves(self.spectrum)

    def at_height(self, height: float) -> "Survey":
        """One whose skew does no harm at this real part, which must be far from 0 for a matrix."""
        survey = Survey(self.wave, self.line, self.spectrum.classes, overlaid=False, height=height)
        survey.zero = self.zero
        return survey

    def roots(self) -> list[PhiBox]:
        sides = [range(-count * (axis > 0), count) for axis, count in enumerate(self._counts)]
        limits.require_at_most(
            math.prod(len(side) + 1 for side in sides),
            limits.SURVEY_SAMPLES,
            "The number of samples of phi",
            "Use fewer axes or a shorter coupling, or ask about one small size.",
        )
        return [
            PhiBox(self.at, self.steps, low, low + 1)
            for low in map(np.array, itertools.product(*sides))
        ]

    def at(self, phi: Array, *, series: bool = True) -> Sample:
        """Without the ``series`` of the curves through 0, only their zeros are known."""
        if (key := (series, *(phi + 0.0).tolist())) not in self.samples:
            zero = self.zero if series else ZeroCurves(self.spectrum, reach=0.0)
            self.samples[key] = Sample(self.spectrum, zero if self._overlaid else None, phi)
        return self.samples[key]


class Cover:
    """The ``boxes`` of one search, which together hold every phi of a survey."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.boxes = survey, dict.fromkeys(survey.roots())
        self.complete = True

    def refine(
        self,
        risky_in: Callable[[PhiBox], Array],
        admit: Callable[[PhiBox], bool] = lambda _: True,
        done: Callable[[], bool] = lambda: False,
    ) -> "Cover":
        """Split boxes, the highest first, until none has a risky exponent or the search is done.

        Each new box is shown to ``admit``, which may leave it out. The cover is not ``complete``
        if the samples run out first.
        """
        heap: list[tuple[float, int, PhiBox]] = []
        fresh, order, samples = list(self.boxes), itertools.count(), set[Sample]()
        while fresh or heap:
            for box in fresh:
                if not done() and admit(box) and not done():
                    samples.update(box.corners)
                    heapq.heappush(heap, (-box.ceilings.max(initial=-np.inf), next(order), box))
            if done() or not heap:
                break
            box, fresh = heapq.heappop(heap)[2], []
            if (risky := risky_in(box)).any():
                if len(samples) < limits.SURVEY_SAMPLES and (fresh := box.refined(risky)):
                    del self.boxes[box]
                    self.boxes |= dict.fromkeys(fresh)
                self.complete &= bool(fresh)
        return self

    def tops_above(self, level: float, *, beside_zero: bool = True) -> list[Exponent]:
        """The exponents over ``level`` beside which their curves peak.

        Without ``beside_zero``, those within the reach of the curves through 0 are left out.
        """
        tops: dict[Sample, Array] = {}
        rising: dict[tuple[Sample, int], Array] = {}
        for box in self.boxes:
            for corner, sample in enumerate(box.corners):
                wanted = np.isnan(sample.offsets[:, 0]) | beside_zero
                mask = tops.setdefault(sample, (sample.clear.real > level) & wanted)
                for axis, there in enumerate(box.neighbours(corner) if mask.any() else ()):
                    falls = sample.falls_to(there)
                    mask &= falls >= -np.minimum(sample.spectrum.rounding, sample.errors)
                    # At an end of the zone, one that falls inward has its peak in a mirror image.
                    level_here = sample.moves(there.phi - sample.phi).real >= -_LEVEL * np.abs(
                        falls
                    )
                    rising[sample, axis] = level_here | rising.get((sample, axis), level_here)
        for (sample, _), mask in rising.items():
            tops[sample] &= mask
        return [
            top
            for sample, mask in tops.items()
            if mask.any()
            for top in itertools.compress(sample.own_exponents(), mask)
        ]


def survey_of(
    wave: Wave, grade: int = FINE, line: float | None = None, classes: int | None = None
) -> Survey:
    """The survey that all verdicts on a wave share."""
    # So few classes are never given up for a simpler fraction, whoever asks.
    classes = wave.classes if (wave.classes or np.inf) <= FEW_CLASSES else classes
    return _shared(wave, usual_line(wave) if line is None else line, classes, grade)


def usual_line(wave: Wave) -> float:
    """A verdict looks left of this only for a ring that has no exponent right of it."""
    return -1 / time_scale(wave)


_shared = lru_cache(maxsize=6)(Survey)


def _box_count(wave: Wave, turns: Array, strengths: Array, classes: int) -> int:
    """How many first boxes lie along half a side of the zone, on which each term ``turns``."""
    fewest = 1 if wave.ring.axes == 1 and classes >= _MANY_CLASSES else 2
    by_miss = np.cbrt(strengths @ turns**3 / 12 * wave.lap / (2 * np.pi * classes * _LARGEST_MISS))
    # The bending moves the floor, and with a delay the exponents in view grow like exp(-floor).
    time = max(wave.ring.delays.max(), wave.period / _DEEPEST)
    by_bending = np.sqrt(strengths @ turns**2 / 4 * time * wave.ring.axes)
    return int(np.ceil(max(fewest, turns.max() / _LARGEST_TURN - ON_EDGE, by_miss, by_bending)))
