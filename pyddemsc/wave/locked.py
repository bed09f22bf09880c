"""Reading a locked state off a series of a driven ring, which is seen once in each period."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from pyddemsc.arrays import Array, Vector, VectorLike
from pyddemsc.model.cells import Sides, grouped, possible_cells
from pyddemsc.model.drive import Drive, is_whole
from pyddemsc.model.numeric import angle_mask, kink_mask
from pyddemsc.model.positions import leader_of, phase_of
from pyddemsc.model.units import floored_on
from pyddemsc.wave.correct import Spend, correct_rough
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import size_of, vector_of

# Motion below this share of the largest values so far may be nothing but a decay to rest.
_STILL = 1e-3
# With delays the state is a history, so it must recur at so many periods in a row.
_IN_A_ROW = 3
# Cells are compared at so many times in each period of the drive.
_COMPARED = 16
# The most periods of the drive that are looked back on, and the samples that show the swing in one.
LONGEST, COARSE = 512, 64


def lags_on(drive: Drive, axis: int, side: int, cells: int, periods: int) -> list[float]:
    """Each k that a state of so many periods of the drive can have on so many cells of a side."""
    own = side * drive.lags[axis]
    crests = (own + np.arange(periods)) * cells / periods
    return [round(each) % cells / cells for each in crests.tolist() if is_whole(each)]


class Gauge:
    """Distances between states of the user's nodes, in units of the swing in ``motion``.

    ``largest`` holds the magnitude that each variable has had.
    """

    def __init__(self, frame: Frame, motion: Array, largest: Array) -> None:
        self.frame, self.ring, self.angles = frame, frame.ring, angle_mask(frame.ring)
        self.kinks = kink_mask(self.ring)
        self._nodes = tuple(range(-1 - self.ring.axes, -1))
        swings = np.ptp(motion, axis=0).reshape(-1, self.ring.dimension).max(axis=0)
        self.least = _STILL * np.where(self.angles | frame.directions.any(axis=0), 1e-3, largest)
        self.still = bool((swings <= self.least).all())
        sizes = np.maximum(np.where(self.angles, np.minimum(swings, 1), swings), self.least)
        self.sizes = floored_on(self.ring, sizes, motion)

    def drift(self, change: Array) -> Array:
        """The part of a change (..., *shape, d) that moves all positions or phases alike."""
        mean = change.mean(axis=self._nodes, keepdims=True)
        drift = mean @ self.frame.along
        if (phase := phase_of(self.ring)) is not None:
            first = change.reshape(*mean.shape[:-1], -1)
            drift = drift + first[..., leader_of(phase), None] * phase
        return drift

    def turns(self, change: Array) -> Array:
        """The whole turns of angles in it. Kinks make them only all together."""
        mean = change @ self.kinks / max(self.kinks.sum(), 1)
        angles = np.where(self.kinks, mean[..., None].mean(self._nodes, keepdims=True), change)
        return 2 * np.pi * np.round(angles / (2 * np.pi)) * self.angles

    def size(self, change: Array, *, drifting: bool = True) -> Array:
        """The largest entry, apart from those parts. A kink or a breather is on few nodes."""
        change = change - self.drift(change) * drifting
        return np.abs((change - self.turns(change)) / self.sizes).max(axis=(*self._nodes, -1))

    def recurrences(self, strobe: Array) -> Array:
        """How far the last of states a period apart is from each earlier one, last first."""
        count = min(_IN_A_ROW, len(strobe) - 1) if self.ring.delays.any() else 1
        rows = (strobe[: len(strobe) - back] for back in range(count))
        return np.max([self.size(r[-1] - r[-2::-1][: len(strobe) - count]) for r in rows], axis=0)


class Lap:
    """The ``states`` at even times over so many ``periods`` of the drive, with both ends.

    They begin at the ``start``, in units of the lap. The lap is closed by force.
    """

    def __init__(self, gauge: Gauge, states: Array, periods: int, start: float = 0.0) -> None:
        self.gauge, self.periods, self.shape = gauge, periods, states.shape[1:-1]
        assert gauge.ring.drive
        self.drive, self._count = gauge.ring.drive, len(states) - 1
        self._times = np.linspace(start, start + 1, len(states))
        self._states = states - replace(gauge.frame, twist=0.0).even(self.shape)
        self._change = states[-1] - states[0]
        self._turns = gauge.turns(self._change - gauge.drift(self._change))

    @cached_property
    def _spline(self) -> CubicSpline:
        periodic = self._states - np.multiply.outer(self._times, self._change)
        periodic += self._times[0] * (self._change - self._turns)
        periodic[-1] = periodic[0]
        return CubicSpline(self._times, periodic, bc_type="periodic")

    def __call__(self, times: Array) -> Array:
        """The states without the positions' spacing and drift."""
        return self._spline(times) + np.multiply.outer(times, self._turns)

    def lag(self, axis: int, side: int) -> tuple[float, float]:
        """How nearly the nodes repeat after so many along an axis, and with which k."""
        times, count = np.linspace(0, 1, _COMPARED * self.periods, False), self.shape[axis]
        ahead = np.roll(self(times), -side, 1 + axis)
        twist = np.ravel(np.broadcast_to(self.gauge.frame.twist, len(self.shape)))[axis]
        np.moveaxis(ahead, 1 + axis, 0)[count - side :] += count * twist * self.gauge.kinks
        lags = lags_on(self.drive, axis, side, count // side, self.periods)
        misses = (self.gauge.size(ahead - self(times - k), drifting=False).max() for k in lags)
        return min(zip(misses, lags, strict=True), default=(math.inf, 0.0))

    def smallest_cell(self, limit: float) -> tuple[Sides, Vector] | None:
        """The first cell, with its k, whose nodes repeat within the limit."""
        for sides in possible_cells(self.gauge.ring, self.shape):
            misses, lags = zip(*map(self.lag, range(len(sides)), sides), strict=True)
            if max(misses) <= limit:
                return sides, vector_of(lags)
        return None

    def corrected(
        self,
        sides: Sides,
        wavenumber: VectorLike,
        tolerance: float,
        spend: Spend,
        flat: bool = False,
    ) -> Wave:
        """The wave near the motion of the first cell or, if ``flat``, near its mean."""
        gauge, cells = self.gauge, self.gauge.frame.in_cells(sides)
        states = self(np.arange(self._count) / self._count)
        states -= gauge.turns(states[0])
        own = states[:, *map(slice, sides)]
        # Only the mean over all nodes carries a conserved sum exactly.
        means = [each.reshape(-1, gauge.ring.dimension).mean(axis=0) for each in (states, own)]
        own = own + (means[0] - means[1]) * ~gauge.angles
        if (flat or gauge.still) and not self._turns.any():
            # What is left of a decay toward 0 would pass for the size of a variable.
            mean = own.mean(axis=0)
            own = np.broadcast_to(np.where(np.abs(mean) < gauge.least, 0, mean), own.shape)
        samples = grouped(cells.ring, own).reshape(self._count, -1)
        options = {"spacing": cells.spacing, "tolerance": tolerance, "spend": spend}
        period = self.periods * self.drive.period
        return correct_rough(cells.ring, samples, period, wavenumber, **options)  # type: ignore[arg-type]

    def distance_to(self, wave: Wave) -> float:
        times = np.linspace(0, 1, _COMPARED * self.periods, False)
        states = wave.state(size_of(self.shape), times * wave.period)
        even = replace(self.gauge.frame, twist=0.0).even(self.shape)
        return float(self.gauge.size(states - even - self(times)).max())
