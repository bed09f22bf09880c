"""What the survey of one wave tells about similar waves, so that they need none of their own.

A real part moves by about as much as the coefficients of the linearised equation do. Those that
this could bring to the axis are critical, and are solved again by Newton's method.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import coefficient_bounds, coefficient_mesh, time_scale
from pyddemsc.floquet.gershgorin import rate_bounds
from pyddemsc.floquet.modes import resolve_mode, seed_at, wave_rate
from pyddemsc.floquet.operator import Mode
from pyddemsc.floquet.samples import Sample
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.floquet.survey import Survey
from pyddemsc.floquet.zerocurves import ZeroCurves
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

# Resonances move with the period and with the phases between nodes, which no mean of a coefficient
# shows. So the first may change by this share, and the second by this angle.
_PERIOD_CHANGE, _PHASE_CHANGE = 0.2, 0.2
# Of the mesh of a critical mode. Relative to the wave's rate, its exponent is within the second.
_TOLERANCE, _ERROR = 1e-8, 1e-6
# The factor on an estimate: of a rise, or of one variable's effect on the others.
_SAFETY = 2.0
# A corrected mode whose cosine with its guess is smaller may belong to another curve.
_PARALLEL = 0.7
# So much of a spectrum's ``work`` costs what one critical mode does. The others bound their number.
_WORK_OF_A_MODE, _FEWEST, _MOST = 5e6, 2, 24
# A view that holds more exponents at one phi is made shallower, by this factor.
_CROWD, _SHALLOWER = 10, 0.6


@dataclass(frozen=True, eq=False)
class Evidence:
    """What shows that a wave ``grows`` or decays.

    Attributes
    ----------
    phis, modes
        Places on the curves through 0, and the critical modes.
    ceiling
        For decay, a bound on the other real parts in view, or else the depth of the view.
    """

    grows: bool
    phis: Array
    modes: tuple[Mode, ...] = ()
    ceiling: float = -np.inf


class _Bound(NamedTuple):
    """An exponent, the ceiling round it, and how far along a curve through 0 that part reaches."""

    sample: Sample
    place: int
    ceiling: float
    farthest: float


class Margin:
    """The distance of a surveyed spectrum from the axis, and the ``peaks`` that lie beyond it."""

    def __init__(self, survey: Survey, peaks: list[Exponent]) -> None:
        self.survey, self.peaks = survey, peaks
        self._modes: dict[object, Mode] = {}

    def line_for(self, wave: Wave) -> float:
        """The line of the next survey. A deep view lasts long, but a crowded one costs much."""
        crowded = any(len(sample.raw) > _CROWD for sample in self.survey.samples.values())
        kept = 0.0 if wave.ring.delays.any() else self.survey.line * _SHALLOWER**crowded
        return min(kept, -1 / time_scale(wave))

    def used_up(self, wave: Wave) -> float:
        """1 where an exponent that was out of view may have reached the axis."""
        own = self.survey.wave
        turns = system_of(own.ring).offsets @ np.subtract(wave.wavenumber, own.wavenumber).ravel()
        turns += wave.ring.delays / wave.period - own.ring.delays / own.period
        return max(
            self.distance(own, wave) / self.survey.depth,
            abs(np.log(wave.period / own.period)) / _PERIOD_CHANGE,
            2 * np.pi * np.abs(turns).max() / _PHASE_CHANGE,
        )

    def distance(self, first: Wave, second: Wave) -> float:
        """By how much the mean coefficients of two waves differ, as a rate."""
        before, (rows, slots, _) = _means(first), system_of(first.ring).pattern.T
        changes = np.abs(_means(second) - before).max(axis=0)
        if (later := np.abs(second.ring.delays - first.ring.delays)[slots]).any():
            changes += before[1] * np.minimum(later * self._fastest_frequency, 2)
        weights = np.maximum(self._weights(first), self._weights(second))
        return float(np.bincount(rows, changes * weights).max(initial=0))

    def _weights(self, wave: Wave) -> Array:
        """How much a change of each entry of the A_m counts.

        A strongly damped variable follows the others. A change of its equation reaches them only
        in the ratio of its effect on them to its damping.
        """
        (rows, slots, columns), size = system_of(wave.ring).pattern.T, wave.ring.dimension
        units, depth = coefficient_bounds(self.survey.wave)[0], self.survey.depth
        weights = units[columns] / units[rows] * np.exp(depth * wave.ring.delays[slots])
        (means, sizes), own = _means(wave) * weights, rows == columns
        damping = -np.bincount(rows, np.where(slots == 0, means, sizes) * own, size)
        reach = depth + _SAFETY * np.bincount(columns, sizes * ~own, size)
        return weights * (reach / np.maximum(damping, reach))[rows]

    def evidence(self, zero: ZeroCurves) -> Evidence | None:
        """For the wave of these curves through 0. None if it needs a survey of its own."""
        try:
            return self._growth(zero.wave) if self.peaks else self._decay(zero)
        except ConvergenceError:
            return None

    def _growth(self, wave: Wave) -> Evidence | None:
        peak = max(self.peaks, key=lambda each: each.lowest)
        mode = self._carried(peak, peak, wave)
        growing = mode.exponent.real > _ERROR * wave_rate(wave)
        return Evidence(True, np.empty((0, wave.ring.axes)), (mode,)) if growing else None

    def _decay(self, zero: ZeroCurves) -> Evidence | None:
        wave = zero.wave
        if self.used_up(wave) >= 1 or not zero.falling:
            return None
        change = self.distance(self.survey.wave, wave)
        on_series = [each for each in self._bounds if each.farthest <= zero.falling]
        others = [each for each in self._bounds if not each.farthest <= zero.falling]
        ceilings: dict[tuple[Sample, int], float] = {}
        for sample, place, ceiling, _ in others:
            ceilings[sample, place] = max(ceiling, ceilings.get((sample, place), -np.inf))
        critical = {key: c for key, c in ceilings.items() if c + _SAFETY * change >= 0}
        most = np.clip(self.survey.spectrum.work / _WORK_OF_A_MODE, _FEWEST, _MOST)
        if len(critical) > most or max(critical.values(), default=-np.inf) >= 0:
            return None
        modes = []
        for (sample, place), ceiling in sorted(critical.items(), key=lambda item: -item[1]):
            exponent = sample.own_exponents()[place]
            modes.append(self._carried((sample, place), exponent, wave))
            rise = max(modes[-1].exponent.real - exponent.value.real, 0)
            if ceiling + _SAFETY * rise + _ERROR * wave_rate(wave) >= 0:
                return None
        phis = [each.sample.offsets[each.place] for each in on_series]
        highest = max((c for key, c in ceilings.items() if key not in critical), default=-np.inf)
        return Evidence(
            False,
            np.unique(np.reshape(phis, (-1, wave.ring.axes)), axis=0),
            tuple(modes),
            max(highest + change, -self.survey.depth),
        )

    @cached_property
    def _bounds(self) -> list[_Bound]:
        return [
            _Bound(*owner, ceiling, farthest)
            for cell in self.survey.leaves()
            for owner, ceiling, farthest in zip(
                cell.owners, cell.ceilings + cell.errors, cell.farthest, strict=True
            )
        ]

    @cached_property
    def _fastest_frequency(self) -> float:
        return float(rate_bounds(self.survey.wave, -self.survey.depth)[0].max())

    def _carried(self, key: object, exponent: Exponent, wave: Wave) -> Mode:
        """The mode of a surveyed exponent on another wave, from where it was solved last."""
        if key not in self._modes:
            self._modes[key] = seed_at(self.survey.wave, exponent.value, exponent.phi, _TOLERANCE)
        self._modes[key] = carried(self._modes[key], wave)
        return self._modes[key]


def carried(guess: Mode, wave: Wave) -> Mode:
    """The mode of a similar wave, solved for this one."""
    mode = resolve_mode(wave, guess, _TOLERANCE)
    mesh, scales = mode.zeta.mesh, wave.scales[:, None]
    old, new = (m.zeta.on(mesh).periodic / scales * np.sqrt(mesh.weights) for m in (guess, mode))
    if abs(np.vdot(old, new)) < _PARALLEL * np.linalg.norm(old) * np.linalg.norm(new):
        raise ConvergenceError("a critical mode has changed into another")
    return mode


@lru_cache(maxsize=8)
def _means(wave: Wave) -> Array:
    """The mean of each entry of the A_m over a period, and that of its size."""
    mesh = coefficient_mesh(wave)
    entries = wave.entries(mesh.nodes)
    return np.array([entries, np.abs(entries)]) @ mesh.weights
