"""The spectrum on a contour of phi with a fixed imaginary part, which bounds all growth."""

from dataclasses import dataclass, fields, replace

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.chain.saddle import Saddle, saddle_near, weight_of
from pyddemsc.curves.peaks import climb
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.floquet.coefficients import fastest_rate, time_scale
from pyddemsc.floquet.modes.operator import Mode
from pyddemsc.floquet.modes.seeds import seed_at
from pyddemsc.floquet.monodromy.grid import time_grid
from pyddemsc.floquet.search.box import PhiBox
from pyddemsc.floquet.search.survey import Cover, Survey
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.wave import Wave

# A ceiling holds so many times the error of the exponent that it starts from.
NOISE = 3.0
# A weight may raise the fastest rate by this factor. The cost of the spectrum rises with it.
_FASTEST = 50.0
_SEED_TOLERANCE = 1e-7
# For each corner of a box. A search that has added so many samples keeps the bound that it has.
_SAMPLES = 100


@dataclass(frozen=True, eq=False, repr=False)
class WeightedWave(Wave):
    """A wave whose exponents at phi are the plain wave's at phi + i ``weight``, less ``decay``.

    The factors are part of each A_m, so that every bound on rates and slopes allows for them.
    """

    weight: tuple[float, ...] = ()
    decay: float = 0.0

    @staticmethod
    def of(wave: Wave, weight: Array, decay: float = 0.0) -> "WeightedWave":
        own = {field.name: getattr(wave, field.name) for field in fields(wave)}
        kind = WeightedPattern if isinstance(wave, Pattern) else WeightedWave
        return kind(**own, weight=tuple(weight.tolist()), decay=decay)

    @property
    def _factors(self) -> Array:
        return np.exp(-system_of(self.ring).offsets @ self.weight - self.decay * self.ring.delays)

    def coefficients(self, times: Array) -> Array:
        matrices = (super().coefficients(times).T * self._factors).T
        matrices[0] -= self.decay * np.eye(self.ring.dimension)
        return matrices

    def entries(self, times: Array) -> Array:
        return self._weighted(super().entries(times))

    def entries_and_logs(self, times: Array) -> tuple[Array, Array]:
        entries, logs = super().entries_and_logs(times)
        return self._weighted(entries), logs

    def _weighted(self, entries: Array) -> Array:
        factors = self._factors[system_of(self.ring).pattern[:, 1]]
        return (entries.T * factors - self.decay * _diagonal(self)).T


@dataclass(frozen=True, eq=False, repr=False)
class WeightedPattern(WeightedWave, Pattern):
    """The same for a state at rest."""


def _diagonal(wave: Wave) -> Array:
    """Which of the system's entries lie on the diagonal of A_0."""
    rows, slots, columns = system_of(wave.ring).pattern.T
    return (rows == columns) & (slots == 0)


class Contour:
    """All phi = kappa + i ``weight`` ``way``, where no real part over ``height`` is expected.

    The exponents of its ``survey`` are too low by ``decay``.
    """

    def __init__(self, wave: Wave, way: Array, weight: float, height: float) -> None:
        self.wave, self.way = wave, way
        # With delays, the exponents between 0 and a great height are many, and of no interest.
        self.decay = height if _diagonal(wave).sum() == wave.ring.dimension else 0.0
        self._height, shift = height - self.decay, weight * way
        line = min(self._height, 0.0)
        weighted = WeightedWave.of(wave, shift, self.decay)
        if fastest_rate(weighted) > _FASTEST * (fastest_rate(wave) + 1 / wave.period):
            raise LimitError(f"the weight Im(phi) = {weight:.3g} makes the coupling too strong")
        grid = None if wave.at_rest else time_grid(weighted, line - 1 / time_scale(wave))
        # On a skewed clock this contour has the exponents of that height, and so the same verdict.
        self._shift = shift - self._height * grid.skew(wave) if grid else shift
        weighted = WeightedWave.of(wave, self._shift, self.decay)
        self.survey = Survey(weighted, line, grid.classes if grid else 1, overlaid=False)

    def search(self, tolerance: float) -> tuple[Exponent | None, float]:
        """The top, if it is over the height by more than ``tolerance``, and a bound on all."""
        best: Exponent | None = None

        def admit(box: PhiBox) -> bool:
            nonlocal best
            for sample, place in box.owners:
                found = Exponent(complex(sample.exponents[place]), sample.phi, sample.errors[place])
                if found.lowest > (best.lowest if best else self._height + tolerance):
                    best = found
            return True

        def risky_in(box: PhiBox) -> Array:
            level = (best.lowest if best else self._height) + tolerance
            return box.ceilings > level + NOISE * box.errors

        def is_spent() -> bool:
            return len(self.survey.samples) > most

        cover = Cover(self.survey)
        most = len(cover.boxes) + _SAMPLES * 2**self.wave.ring.axes
        boxes = cover.refine(risky_in, admit, is_spent).boxes
        ceiling = max((box.ceilings + box.errors).max(initial=self.survey.line) for box in boxes)
        return best, float(ceiling + self.decay)

    def saddle_above(self, top: Exponent) -> Saddle:
        """The saddle at the peak beside an exponent that ``search`` has given."""
        phi = top.phi + 1j * top.value * self.survey.spectrum.skew
        seed = seed_at(self.survey.wave, top.value, phi, _SEED_TOLERANCE)
        seed = replace(seed, exponent=seed.exponent + self.decay, phi=seed.phi + 1j * self._shift)
        return peak_near(self.wave, self.way, seed)


def peak_near(wave: Wave, way: Array, seed: Mode) -> Saddle:
    """A local maximum of Re(lambda) on the seed's contour: the saddle for its group velocity."""
    shift, seed = weight_of(seed, way) * way, replace(seed, phi=seed.phi.real)
    try:
        peak = climb(WeightedWave.of(wave, shift), seed)
    except ConvergenceError:
        # Newton's method for the saddle may still succeed, and raises if it does not.
        peak = None
    mode = peak.mode if peak else seed
    return saddle_near(wave, way, replace(mode, phi=mode.phi + 1j * shift))
