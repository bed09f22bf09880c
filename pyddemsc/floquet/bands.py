"""Growth on a Hamiltonian or reversible lattice, which appears only where two exponents meet.

Such a band of phi can be far narrower than any grid. But the square of the two exponents'
difference is smooth through it, so the secant method on its derivative finds the band's centre.
"""

from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np
import scipy.linalg
from scipy.optimize import minimize_scalar

from pyddemsc.arrays import Array
from pyddemsc.floquet.monodromy import ReducedMonodromy
from pyddemsc.floquet.propagator import coefficient_bounds
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

_INTERVALS = 24
_TOWARD_ZERO = 6
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Reading:
    """The logarithms of P(theta)'s eigenvalues, forced zeros aside, with slopes and errors."""

    theta: float
    logs: Array
    slopes: Array
    errors: Array

    @property
    def growth(self) -> float:
        """The largest real part that exceeds its error, or 0."""
        return float(self.logs.real[self.logs.real > self.errors].max(initial=0))


def _turn(difference: Array) -> Array:
    return difference - 2j * np.pi * np.round(difference.imag / (2 * np.pi))


class Bands:
    """Readings of the reduced monodromy matrix for 0 <= theta <= pi. k must be a fraction."""

    def __init__(self, wave: Wave) -> None:
        self.wave = wave
        self.monodromy = ReducedMonodromy(refined(wave), 3e-14)
        # The same matrix from a coarser profile and a looser integration shows both errors.
        self._check = ReducedMonodromy(wave, 3e-13)
        # Each matrix is in the units of its own wave.
        units = coefficient_bounds(wave)[0] / coefficient_bounds(refined(wave))[0]
        self._rescale = np.tile(units[:, None] / units, (self.monodromy.nodes,) * 2)
        self.at = cache(self._read)

    def _read(self, theta: float) -> Reading:
        def product(monodromy: ReducedMonodromy, at: float) -> Array:
            factors = [factor.toarray() for factor in monodromy.factors(at / monodromy.nodes)]
            return reduce(lambda right, left: left @ right, factors)

        matrix = product(self.monodromy, theta)
        values, left, right = scipy.linalg.eig(matrix, left=True)
        change = (product(self.monodromy, theta + _NUDGE) - matrix) / _NUDGE
        size = np.linalg.norm(matrix, 2)
        other = self._rescale * product(self._check, theta)
        noise = np.linalg.norm(other - matrix, 2) + 1e-14 * size
        with np.errstate(all="ignore"):
            overlaps = np.sum(left.conj() * right, axis=0)
            slopes = np.sum(left.conj() * (change @ right), axis=0) / (overlaps * values)
            errors = noise / np.abs(overlaps)
            # At a Jordan block the condition number is no guide: the error is a root of the noise.
            if errors.max() > (root := np.sqrt(noise * size)):
                moved = np.abs(values[:, None] - np.linalg.eigvals(other)).min(axis=1)
                errors = np.minimum(errors, np.maximum(root, moved))
            errors, logs = 5 * errors / np.abs(values), np.log(values)
        kept = np.argsort(np.abs(logs))[self.wave.zeros if theta == 0 else 0 :]
        return Reading(theta, logs[kept], np.nan_to_num(slopes[kept]), errors[kept])

    @cached_property
    def _survey(self) -> tuple[list[Reading], list[Reading]]:
        speed = np.median([np.abs(self.at(theta).slopes).max() for theta in (0.7, 1.7, 2.7)])
        count = int(_INTERVALS * np.clip(np.ceil(speed), 1, 10))
        steps = np.append(0.5 ** np.arange(_TOWARD_ZERO, 0, -1), np.arange(1, count + 1))
        thetas = np.append(0.0, np.pi * (steps / count))
        grid = [self.at(theta) for theta in thetas.tolist()]
        widths = np.append(np.diff(thetas), np.pi / count)
        meetings = []
        for place, reading in enumerate(grid[1:], 1):
            gaps = _turn(reading.logs - reading.logs[:, None])
            with np.errstate(all="ignore"):
                moves = -(gaps / (reading.slopes - reading.slopes[:, None])).real
            near = (-0.7 * widths[place - 1] < moves) & (moves < 0.7 * widths[place])
            for pair in np.argwhere(np.triu(near, 1)):
                meetings.append(
                    self._meeting(reading, pair, moves[*pair], thetas[1], widths[place])
                )
        return grid, meetings

    def _meeting(
        self, reading: Reading, pair: Array, move: float, least: float, width: float
    ) -> Reading:
        """The reading at which two exponents are closest, or grow most."""

        def trend() -> float:
            return (_turn(np.diff(reading.logs[pair])) * np.diff(reading.slopes[pair])).real.item()

        best, closing = reading, float(np.abs(np.diff(reading.slopes[pair])).item())
        for _ in range(12):
            theta = float(np.clip(reading.theta + np.clip(move, -width, width), least, np.pi))
            move, before = theta - reading.theta, trend()
            if abs(move) * closing < max(reading.errors[pair].min(), 1e-4 * best.growth * width):
                break
            first, gap = reading.logs[pair[0]], _turn(np.diff(reading.logs[pair])) / 2
            middle = first + gap + move * reading.slopes[pair].mean()
            reading = self.at(theta)
            pair = np.argsort(np.abs(_turn(reading.logs - middle)))[:2]
            best = reading if reading.growth >= best.growth else best
            if trend() == before:
                break
            move *= trend() / (before - trend())
        return best

    @property
    def readings(self) -> list[Reading]:
        """A grid that is finer toward long waves, and every meeting of two exponents."""
        return [*self._survey[0], *self._survey[1]]

    @cached_property
    def peaks(self) -> list[Reading]:
        """A reading at the top of each band of growth."""
        grid, meetings = self._survey
        tops = [reading for reading in meetings if reading.growth]
        for place, reading in enumerate(grid):
            around = grid[max(place - 1, 0) : place + 2]
            if reading.growth and reading.growth == max(each.growth for each in around):
                ends = around[0].theta, around[-1].theta
                top = minimize_scalar(
                    lambda theta: -self.at(theta).growth, bounds=ends, options={"xatol": 1e-6}
                )
                tops += [reading, self.at(top.x)]
        return tops
