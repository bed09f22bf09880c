"""Briggs' test on a ring: can a band of growth be pushed below a level without a pinch?

Each phi of the band is moved so that Re(lambda) falls and Im(lambda) stays. If neighbours part on
the way, a saddle lies between them. If none do, a fixed node sees nothing above that level.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from pyddemsc.chain.saddle import LocalSeries, Saddle
from pyddemsc.errors import ConvergenceError

# Shares of a series' radius: one step, and the distance at which a new series is made.
_STEP, _FAR = 0.25, 0.25
# A step covers at most this share of the distance to the nearest saddle.
_CAUTION = 0.3
# Two values of phi that differ by less than this share of the radius are one.
_SAME = 1e-3
_MOST_STEPS = 300


class _Place(NamedTuple):
    series: LocalSeries
    offset: complex

    @property
    def phi(self) -> complex:
        return complex(self.series.mode.phi[0] + self.offset * self.series.way[0])

    def derivative(self, order: int, step: complex = 0) -> complex:
        return self.series.derivative(np.array([self.offset + step]), order)

    def after(self, step: complex) -> "_Place":
        series, offset = self.series, self.offset + step
        if abs(offset) <= _FAR * series.radius:
            return _Place(series, offset)
        return _Place(LocalSeries(series.wave, series.way, series.mode_at(np.array([offset]))), 0j)


def descends(peak: Saddle, level: float) -> bool:
    """Whether the band round a peak at real phi can be moved to Re(lambda) <= ``level``."""
    top = _Place(peak.series, complex(peak.offset[0]))
    return peak.height <= level or all(_side_descends(top, side, level) for side in (-1, 1))


def _side_descends(place: _Place, side: int, level: float) -> bool:
    below = _moved(place, complex(level, place.derivative(0).imag))
    for _ in range(_MOST_STEPS):
        step = side * _STEP * place.series.radius
        if last := place.derivative(0, step).real <= level:
            step = brentq(lambda s, at=place: at.derivative(0, s).real - level, 0, step)
        place = place.after(step)
        target = complex(level, place.derivative(0).imag)
        beside, below = _moved(below, target), _moved(place, target)
        if abs(beside.phi - below.phi) > _SAME * below.series.radius:
            return False
        if last:
            return True
    return False


def _moved(place: _Place, target: complex) -> _Place:
    """The root phi(lambda), followed along the straight line to ``target``."""
    for _ in range(_MOST_STEPS):
        value, slope, bend, third = map(place.derivative, range(4))
        nearest = abs(slope) / (abs(bend) + np.sqrt(abs(slope * third)) + 1e-300)
        room = abs(slope) * min(_STEP * place.series.radius, _CAUTION * nearest)
        if not room:
            break
        share, step = min(room / (abs(target - value) + 1e-300), 1.0), 0j
        for _ in range(5):
            miss = place.derivative(0, step) - value - share * (target - value)
            step -= miss / place.derivative(1, step)
        place = place.after(step)
        if share == 1:
            return place
    raise ConvergenceError("a root phi(lambda) runs into a saddle")
