"""The growth rate as a function of the velocity, from packets and from bounds."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import bisect

from pyddemsc.arrays import Array
from pyddemsc.chain.packet import SaddleTable

# So many parts of each interval of a table show even a rate that only touches a level.
_FINE = 256


@dataclass(frozen=True, eq=False, repr=False)
class Rates:
    """What is known of the growth rate.

    Attributes
    ----------
    packets
        For each packet, the columns of a ``SaddleTable``.
    contours
        Rows of a weight eta and a bound on Re(lambda) there.
    ties
        Ranges of the velocity between two packets that tie.
    cone
        The least and greatest velocity at which anything can travel.
    """

    packets: tuple[Array, ...]
    contours: Array
    ties: tuple[tuple[float, float], ...]
    cone: tuple[float, float]

    def evaluate(self, velocity: Array) -> tuple[Array, Array, Array]:
        """The rate of the highest packet or NaN, that packet's own error, and an upper bound."""
        rates, errors = np.full((2, len(velocity)), np.nan)
        for packet in self.packets:
            own, own_errors = SaddleTable(*packet)(velocity)
            higher = ~(own <= rates) & ~np.isnan(own)
            rates[higher], errors[higher] = own[higher], own_errors[higher]
        weights, ceilings = self.contours.T
        bounds = (ceilings - np.outer(velocity, weights)).min(axis=1, initial=np.inf)
        loose = np.isnan(rates)
        for low, high in self.ties:
            loose |= (low < velocity) & (velocity < high)
        bounds = np.where(loose, np.fmax(bounds, rates + errors), rates + errors)
        beyond = (velocity < self.cone[0]) | (velocity > self.cone[1])
        rates[beyond], errors[beyond], bounds[beyond] = -np.inf, 0, -np.inf
        return rates, errors, bounds

    def velocities(self, parts: int = 4) -> Array:
        """Increasing velocities that resolve all packets."""
        return np.unique(np.concatenate([SaddleTable(*each).grid(parts) for each in self.packets]))

    def edge(self, side: int, mix: tuple[float, float, float], level: float = 0.0) -> float:
        """The outermost velocity at which a mix of rate, error and bound is over ``level``."""

        def above(velocity: Array) -> Array:
            parts = zip(mix, self.evaluate(velocity), strict=True)
            return np.sum([share * part for share, part in parts if share], axis=0) > level

        grid = self.velocities(_FINE)[::side]
        if not len(inside := np.flatnonzero(above(grid))):
            return np.nan
        if inside[-1] == len(grid) - 1:
            return float(grid[-1]) if grid[-1] == self.cone[side > 0] else np.nan
        ends = grid[inside[-1] :][:2]
        return float(bisect(lambda v: above(np.array([v]))[0] - 0.5, *ends, xtol=1e-15, disp=False))
