"""Following the highest packet outward in the velocity, and checking it against the spectrum.

A saddle that is the top of its contour gives the rate exactly. Between two such saddles of
different packets lies a tie, in which the contours only bound the rate.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import takewhile

import numpy as np
from scipy.optimize import brentq

from pyddemsc.arrays import Array
from pyddemsc.chain.bands import Bands, bands_above
from pyddemsc.chain.contour import Contour, peak_near
from pyddemsc.chain.packet import SaddleTable, follow, is_limit, tabulate
from pyddemsc.chain.rates import Rates
from pyddemsc.chain.saddle import Saddle, saddle_near
from pyddemsc.curves.highest import mode_at
from pyddemsc.curves.stability import Stability
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.floquet.coefficients import mean_strengths, time_scale
from pyddemsc.floquet.modes.longwave import expansion_if_any, long_waves_grow
from pyddemsc.floquet.modes.seeds import trivial_mode
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

# Relative to a packet's own rate. A rival that is higher by less only adds to its error.
_GAP = 1e-8
# Relative to the typical rate. It guides the search for packets, and enters no verdict.
_ROUGH = 1e-4
# Over the time scale: the typical rate of a wave on which nothing grows.
_QUIET_RATE = 0.3
# So many contours may be searched on the way to one goal.
_MOST_CONTOURS = 16
# From one contour to the next, no term's factor grows by much more than exp(this).
_WEIGHT_STEP = 1.5
# Where a packet is lost, the weight is doubled, or grows by so many radii of its series.
_LEAP = 2.0
# Relative to the typical rate. Two saddles that differ by less are one, with that as its error.
_SAME = 1e-6
# So many of Newton's steps, cut to this share, bring a contour to the level that ends a range.
_EDGE_STEPS, _NEARLY = 2, 0.9


class Sweep:
    """The packets of one wave along ``way``, over a range of velocities that grows on demand.

    Attributes
    ----------
    tracks
        The packets, as far as they are the highest.
    hidden
        Packets within a tie that are the top of no contour.
    failures
        For the side -1 or 1, why the range can grow no further there.
    """

    def __init__(self, wave: Wave, way: Array, stability: Stability) -> None:
        self.wave, self.way = wave, way
        growing = stability.exponent.real > stability.error
        self.scale = stability.exponent.real if growing else _QUIET_RATE / time_scale(wave)
        highest = max(stability.exponent.real, 0.0 if wave.zeros else -np.inf)
        self.contours = [(0.0, highest + stability.error)]
        self.tracks: list[list[Saddle]] = []
        self.hidden: list[list[Saddle]] = []
        self.ties: list[tuple[float, float]] = []
        self.failures: dict[int, str] = {}
        self.cone = {side: _fastest(wave, side * way) * side + 0.0 for side in (-1, 1)}
        self._budget, self._tables = _MOST_CONTOURS, dict[int, Array]()
        self._bands: dict[float, Bands] = {}
        if growing or not wave.zeros and stability.verdict == "stable":
            top = Exponent(stability.exponent, np.ravel(stability.phi), stability.error)
            first = last = peak_near(wave, way, mode_at(wave, top))
        elif wave.zeros == 1 and stability.verdict == "stable":
            first = last = saddle_near(wave, way, trivial_mode(wave))
        else:
            # At phi = 0 several curves meet, so the packets are picked up on either side.
            speed = mean_strengths(wave) @ np.abs(system_of(wave.ring).offsets @ way)
            first, last = (self._top(side * self.scale / (speed or 1)) for side in (-1, 1))
        self.ends = {-1: first, 1: last}
        self._join(first, last)

    def rates(self) -> Rates:
        for track in self.tracks + self.hidden:
            if id(track) not in self._tables:
                self._tables[id(track)] = np.array(tabulate(track, self.scale))
        cone = self.cone[-1], self.cone[1]
        return Rates(tuple(self._tables.values()), np.array(self.contours), tuple(self.ties), cone)

    def reach(self, velocity: float, level: float = -np.inf) -> None:
        """Widen the range toward a velocity, but only until the rate is below ``level``."""
        side = 1 if velocity > self.ends[1].velocity else -1
        self._budget = _MOST_CONTOURS
        while side not in self.failures:
            end, target = self.ends[side], float(np.clip(velocity, self.cone[-1], self.cone[1]))
            if side * (target - end.velocity) <= 0 or end.rate < level:
                return
            # The velocity 0 decides the kind, so it gets a saddle and a contour of its own.
            try:
                self._advance(side, 0.0 if end.velocity * target < 0 else target, level)
            except (ConvergenceError, LimitError) as error:
                self.failures[side] = str(error)

    def _advance(self, side: int, target: float, level: float) -> None:
        start = self.ends[side]
        offsets, delays = system_of(self.wave.ring).offsets @ self.way, self.wave.ring.delays

        def due(saddle: Saddle) -> bool:
            logs = offsets * (start.weight - saddle.weight) + delays * (
                start.height - saddle.height
            )
            return saddle.rate < level or logs[mean_strengths(self.wave) > 0].max() > _WEIGHT_STEP

        track = follow(start, target, self.scale, lambda s: due(s) or s.bend > 0)
        last = track[-1]
        if last.bend <= 0 and (last.velocity == target or due(last)):
            for _ in range(_EDGE_STEPS * (len(track) > 1)):
                # The rate is concave, so these steps stay below the level.
                if (excess := _NEARLY * (level - last.rate)) > 0 and side * last.weight > 0:
                    with suppress(ConvergenceError):
                        last = track[-1] = last.at(last.velocity - excess / last.weight)
            end = self._check(track)
        else:
            far = max(side * saddle.weight for saddle in track) or _ROUGH * last.series.radius
            weight = side * (far + min(abs(far), _LEAP * last.series.radius))
            end = self._top(weight, start.rate + weight * start.velocity)
        if end is not track[-1]:
            self._join(*(start, end)[::side])
        elif is_limit(end):
            self.cone[side] = 0.0
        self.ends[side] = end

    def rival_of(self, saddle: Saddle) -> tuple[Saddle | None, float]:
        """A higher top on the saddle's contour, and the contour's ceiling."""
        return self._search(saddle.weight, saddle.height, _GAP * abs(saddle.rate) + saddle.error)

    def _check(self, track: list[Saddle]) -> Saddle:
        """The top of the last saddle's contour. If that is the saddle itself, the track is kept."""
        last = track[-1]
        rival, ceiling = self.rival_of(last)
        if rival:
            return rival
        # The spectrum is another discretisation, and must show this height, neither more nor less.
        extra_error = abs(ceiling - last.height)
        track[:] = [
            replace(saddle, extra_error=max(saddle.extra_error, extra_error)) for saddle in track
        ]
        self.tracks.append(track)
        return track[-1]

    def _top(self, weight: float, height: float = 0.0) -> Saddle:
        """The top of a contour, which lies no more than a typical rate below ``height``."""
        top, _ = self._search(weight, height - 2 * self.scale, _ROUGH * self.scale)
        if top is None:
            raise ConvergenceError(f"the spectrum is not resolved where Im(phi) = {weight:.3g}")
        return top

    def _search(
        self, weight: float, height: float, tolerance: float
    ) -> tuple[Saddle | None, float]:
        self._budget -= 1
        if self._budget < 0:
            raise ConvergenceError("too many packets take turns as the highest")
        contour = Contour(self.wave, self.way, weight, height)
        top, ceiling = contour.search(tolerance)
        # A skewed clock shows only on which side of the height the top lies.
        if top is None or not contour.survey.spectrum.skew.any():
            self.contours.append((weight, ceiling))
        return contour.saddle_above(top) if top else None, ceiling

    def _join(self, left: Saddle, right: Saddle) -> None:
        """Add the packets between two saddles that are tops."""
        sides, size = [], self.scale + min(abs(left.rate), abs(right.rate))
        same = _SAME * size + left.error + right.error
        for start, end in ((left, right), (right, left)):
            track = self._under(start, end.velocity, end.weight, end.height + _ROUGH * size + same)
            last = track[-1]
            # The velocity of a packet may stand still while its weight grows, as behind a pulse.
            apart = abs(last.velocity - end.velocity) * (abs(last.weight) + abs(end.weight))
            miss = apart + abs(last.rate - end.rate)
            if miss <= same and (dent := _dent(track)) <= _ROUGH * size:
                track = [
                    replace(each, extra_error=each.extra_error + miss + dent) for each in track
                ]
                self.tracks.append(track if last.velocity == end.velocity else [*track, end])
                return
            sides.append(track)
        if not (left.velocity < right.velocity and left.weight < right.weight):
            raise ConvergenceError("the greatest real part is not convex in Im(phi), as it must be")
        weight, height, tie = self._corner(*sides)
        tolerance = _ROUGH * (self.scale + abs(height - weight * tie[0])) + same
        rival, ceiling = self._search(weight, height, tolerance)
        if rival:
            self._join(left, rival)
            self._join(rival, right)
            return
        sides = [[*takewhile(lambda s: s.rate + weight * s.velocity <= ceiling, t)] for t in sides]
        tables = [tabulate(track, self.scale) for track in sides if track]
        if len(tables) < 2:
            raise ConvergenceError(f"a saddle lies above the spectrum where Im(phi) = {weight:.3g}")
        self.tracks += [_while_above(sides[0], tables[1]), _while_above(sides[1], tables[0])]
        self.ties.append(tie)
        for peak in self.peaks:
            others = np.array([table(np.array([peak.velocity]))[0] for table in tables])
            if tie[0] < peak.velocity < tie[1] and not (others > peak.rate - peak.error).any():
                for velocity in tie:
                    track = self._under(peak, velocity, weight, ceiling)
                    self.hidden.append([peak, *takewhile(lambda s: s.bend < 0, track[1:])])

    def _under(self, start: Saddle, target: float, weight: float, height: float) -> list[Saddle]:
        """A packet for as long as it keeps to the bound of a contour. Above, it plays no part."""

        def over(saddle: Saddle) -> bool:
            return saddle.rate + weight * saddle.velocity > height + saddle.error

        track = follow(start, target, self.scale, over)
        return track[:-1] if len(track) > 1 and over(track[-1]) else track

    def _corner(
        self, left: list[Saddle], right: list[Saddle]
    ) -> tuple[float, float, tuple[float, float]]:
        """The weight and the height at which two packets tie, and the velocity of each there."""
        curves = []
        for track in (left, right):
            concave = 1 + sum(1 for _ in takewhile(lambda s: s.bend < 0, track[1:]))
            table = tabulate(track[: concave + 1], self.scale)
            curves.append((table.grid(), table(table.grid())[0]))

        def lead(weight: float) -> float:
            first, second = ((rates + weight * grid).max() for grid, rates in curves)
            return float(first - second)

        low, high = left[0].weight, right[0].weight
        weight = low if lead(low) <= 0 else high if lead(high) >= 0 else brentq(lead, low, high)
        heights = [rates + weight * grid for grid, rates in curves]
        ends = sorted(float(c[0][np.argmax(h)]) for c, h in zip(curves, heights, strict=True))
        return weight, float(max(map(np.max, heights))), (ends[0], ends[1])

    def bands(self, level: float) -> Bands:
        if level not in self._bands:
            self._bands[level] = bands_above(self.wave, self.way, level)
        return self._bands[level]

    @cached_property
    def peaks(self) -> list[Saddle]:
        """The saddles at real phi that do not decay."""
        wave, peaks = self.wave, self.bands(0.0).peaks
        regular = wave.zeros == 1 and np.isfinite(expansion_if_any(wave).error)
        if regular and not long_waves_grow(wave):
            return [*peaks, saddle_near(wave, self.way, trivial_mode(wave))]
        return peaks


def _dent(track: list[Saddle]) -> float:
    """A bound on how far the rate sags below its concave hull. A packet may tie with itself."""
    velocities, weights = np.transpose(sorted((s.velocity, s.weight) for s in track))
    falls = np.maximum.accumulate(weights) - weights
    return float(falls.max() * (np.diff(velocities) @ (falls[1:] > 0)))


def _while_above(track: list[Saddle], other: SaddleTable) -> list[Saddle]:
    """Once another packet has overtaken it, a saddle may cease to contribute."""
    rates, errors = other(np.array([saddle.velocity for saddle in track]))
    below = np.flatnonzero(rates - errors > [saddle.rate + saddle.error for saddle in track])
    return track[: below[0] + 1] if len(below) else track


def _fastest(wave: Wave, way: Array) -> float:
    """No disturbance outruns this along the way: one-way coupling gives 0, and delays a limit."""
    leaps = -system_of(wave.ring).offsets @ way
    forward = (leaps > 1e-12) & (mean_strengths(wave) > 0)
    with np.errstate(divide="ignore"):
        return float((leaps[forward] / wave.ring.delays[forward]).max(initial=0))
