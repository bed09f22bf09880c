"""The spectrum on a contour of phi with a fixed imaginary part, which bounds all growth."""

import heapq
import itertools
from dataclasses import dataclass, fields, replace

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.chain.saddle import Saddle, saddle_near, weight_of
from pyddemsc.curves.peaks import climb
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import time_scale
from pyddemsc.floquet.grid import time_grid
from pyddemsc.floquet.modes import seed_at
from pyddemsc.floquet.operator import Mode
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.floquet.survey import Cell, Survey
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

# A ceiling holds so many times the error of the exponent that it starts from.
_NOISE = 3.0
_SEED_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class WeightedWave(Wave):
    """A wave whose exponents at phi are those of the plain wave at phi + i ``weight``.

    The factors are part of each A_m, so that every bound on rates and slopes allows for them.
    """

    weight: tuple[float, ...] = ()

    @classmethod
    def of(cls, wave: Wave, weight: Array) -> "WeightedWave":
        own = {field.name: getattr(wave, field.name) for field in fields(Wave)}
        return cls(**own, weight=tuple(weight.tolist()))

    @property
    def _factors(self) -> Array:
        return np.exp(-system_of(self.ring).offsets @ self.weight)

    def coefficients(self, times: Array) -> Array:
        return (super().coefficients(times).T * self._factors).T

    def entries(self, times: Array) -> Array:
        return (super().entries(times).T * self._factors[system_of(self.ring).pattern[:, 1]]).T


class Contour:
    """All phi = kappa + i ``weight`` ``way``, where no real part over ``height`` is expected."""

    def __init__(self, wave: Wave, way: Array, weight: float, height: float) -> None:
        self.wave, self.way, self.weight, self.height = wave, way, weight, height
        line, shift = min(height, 0.0), weight * way
        grid = time_grid(WeightedWave.of(wave, shift), line - 1 / time_scale(wave))
        # On a skewed clock this contour has the exponents of that height, and so the same verdict.
        self._shift = shift - height * grid.skew(wave)
        self.survey = Survey(WeightedWave.of(wave, self._shift), line, grid.classes, overlaid=False)

    def search(self, tolerance: float) -> tuple[Exponent | None, float]:
        """The top, if it is over the height by more than ``tolerance``, and a bound on all."""
        survey, order, ceiling = self.survey, itertools.count(), -np.inf
        heap: list[tuple[float, int, Cell]] = []
        fresh, best, level = survey.roots, None, self.height + tolerance
        while fresh or heap:
            for cell in fresh:
                for sample in cell.corners:
                    for value, error in zip(sample.exponents, sample.errors, strict=True):
                        if value.real - error > (best.lowest if best else level):
                            best = Exponent(complex(value), sample.phi, error)
                heapq.heappush(heap, (-cell.ceilings.max(initial=-np.inf), next(order), cell))
            if best:
                level = best.lowest + tolerance
            cell = heapq.heappop(heap)[2]
            risky = cell.ceilings > level + _NOISE * cell.errors
            affordable = len(survey.samples) < limits.SURVEY_SAMPLES
            if not (fresh := cell.split(risky) if risky.any() and affordable else []):
                ceiling = max(ceiling, (cell.ceilings + cell.errors).max(initial=survey.line))
        return best, float(ceiling)

    def saddle_above(self, top: Exponent) -> Saddle:
        """The saddle at the peak beside an exponent that ``search`` has given."""
        phi = top.phi + 1j * top.value * self.survey.spectrum.skew
        seed = seed_at(self.survey.wave, top.value, phi, _SEED_TOLERANCE)
        return peak_near(self.wave, self.way, replace(seed, phi=seed.phi + 1j * self._shift))


def peak_near(wave: Wave, way: Array, seed: Mode) -> Saddle:
    """A local maximum of Re(lambda) on the seed's contour: the saddle for its group velocity."""
    shift, seed = weight_of(seed, way) * way, replace(seed, phi=np.real(seed.phi))
    try:
        peak = climb(WeightedWave.of(wave, shift), seed)
    except ConvergenceError:
        # Newton's method for the saddle may still succeed, and raises if it does not.
        peak = None
    mode = peak.mode if peak else seed
    return saddle_near(wave, way, replace(mode, phi=mode.phi + 1j * shift))
