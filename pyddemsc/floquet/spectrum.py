"""The one source of the exponents that verdicts rest on, each with its measured error."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import fastest_rate
from pyddemsc.floquet.monodromy.green import GreenMonodromy, as_green, footprint_of
from pyddemsc.floquet.monodromy.grid import TimeGrid, time_grid
from pyddemsc.floquet.monodromy.product import delayed_logs, dominant_logs, large_logs
from pyddemsc.floquet.monodromy.stages import StagedMonodromy
from pyddemsc.floquet.zone import wrapped
from pyddemsc.rounding import EPSILON
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

# Level 0 checks level 1, which gives the exponents. The others serve where a sign is in doubt.
_LEVELS = 4
# The degree at level 0, and that in a sharpened spectrum.
_DEGREE, _SHARP_DEGREE = 7, 11
# An error is this multiple of the change from the level before.
_SAFETY = 4.0
# A sign is settled once the real part is this many errors from 0.
_SETTLED = 25.0
# The error, relative to the size of the exponent, at which refinement ends.
_TOLERANCE = 1e-9
# Relative to the fastest rate and to N0/T. No comparison of two levels can show less.
_ROUNDING = 1e-14
# Subspace iteration goes on until it has gained exp(this) on the exponents left of the floor.
_DEPTH = 32.0
# For Arnoldi's method, each block in turn and how many delays its product spans.
_KRYLOV = (3, 3.0), (4, 1.0), (16, 1.0)
# It takes no smaller operator, and no product in which the floor decays by over exp(the second).
_SMALL, _RANGE = 150, 4.0
# Imaginary parts of phi that round to the same multiple of this share a grid.
_WEIGHT_STEP = 0.25
_SECANT_STEPS = 12
# How much of the degree is saved for each factor e by which an interval is shorter than needed.
_SAVING, _SAVING_WITH_DELAYS = 0.5, 0.25
# The first block of subspace iteration, and the fewest products in which one converges.
_BLOCK, _FEWEST_PRODUCTS = 8, 30


@dataclass(frozen=True, eq=False)
class Exponent:
    """One exponent of a wave at ``phi``, and an estimate of its absolute error."""

    value: complex
    phi: Array
    error: float

    @property
    def lowest(self) -> float:
        return self.value.real - self.error

    @property
    def highest(self) -> float:
        return self.value.real + self.error


def lowest_rate(wave: Wave) -> float:
    """A real part left of every exponent at a real phi. With delays there is none."""
    return -np.inf if wave.ring.delays.any() else -fastest_rate(wave) - 1 / wave.period


class Spectrum:
    """The exponents of a wave right of ``floor``, at any phi, real or complex.

    Imaginary parts are modulo ``spacing``. Unless ``classes`` names the wave's own N0, phi is
    counted on the skewed clock of ``floquet.monodromy.grid`` unless a method says otherwise.
    """

    def __init__(self, wave: Wave, floor: float, classes: int | None = None) -> None:
        self.wave, self.floor = wave, max(floor, lowest_rate(wave))
        self.grid = time_grid(wave, self.floor, classes=classes or 0)
        self.classes, self.skew = self.grid.classes, self.grid.skew(wave)
        self.spacing = 2 * np.pi * self.classes / wave.period
        self.rounding = _ROUNDING * (fastest_rate(wave) + self.classes / wave.period)
        self.notes: list[str] = []
        self.sharpened = False
        self._grids: dict[int, TimeGrid] = {0: self.grid}
        self._operators: dict[tuple[int, int], StagedMonodromy | GreenMonodromy] = {}
        self._krylov = list(_KRYLOV)
        self._uses: Counter[int] = Counter()
        self._block, self._unmeasured = _BLOCK, 0.0

    def at(self, phi: Array, level: int = 1) -> Array:
        """The exponents alone."""
        operator = self._operator(level, round(np.linalg.norm(np.imag(phi)) / _WEIGHT_STEP))
        return self._logs(operator, phi) / operator.duration

    def with_errors(self, phi: Array) -> tuple[Array, Array]:
        """The exponents and their errors."""
        exponents = self.at(phi)
        return exponents, self.errors_of(exponents, phi, 0)

    def errors_of(self, exponents: Array, phi: Array, level: int) -> Array:
        """The errors that another level shows. A higher one costs more, and overstates less."""
        gaps = np.abs(wrapped(self.at(phi, level) - exponents[:, None], self.spacing))
        # One that the other level does not have may lie just left of the floor there.
        changes = np.minimum(gaps.min(axis=1, initial=np.inf), exponents.real - self.floor)
        return _SAFETY * changes + self.rounding + self._unmeasured

    def measure(self, guess: complex, phi: Array, *, skewed: bool = False) -> Exponent:
        """The exponent nearest to ``guess``, refined until its sign is settled.

        phi is the wave's own, unless it is ``skewed``.
        """
        nearest = partial(self._nearest, phi, self.skew * (not skewed))
        value = nearest(guess, 1)
        changes = [abs(value - nearest(value, 0))]
        for level in range(2, _LEVELS):
            error = _SAFETY * changes[-1] + self.rounding
            accurate = error < _TOLERANCE * (abs(value.real) + 1 / self.wave.period) + self.rounding
            if accurate and abs(value.real) > _SETTLED * error:
                changes = changes[-1:]
                break
            value, previous = nearest(value, level), value
            changes.append(abs(value - previous))
        # At the level of rounding, one change may be small by chance.
        return Exponent(value, phi, _SAFETY * max(changes[-2:]) + self.rounding + self._unmeasured)

    def sharpen(self) -> None:
        """Raise the degree of every level, and take its wave from a finer mesh."""
        self.sharpened = True
        self._operators.clear()
        self._uses.clear()

    def own_phi(self, exponent: complex, phi: Array) -> Array:
        """The wave's own phi for an exponent that ``at`` has given."""
        return phi - exponent.imag * self.skew

    def _nearest(self, phi: Array, skew: Array, guess: complex, level: int) -> complex:
        """With a skew the exponent's place depends on itself, which the secant method solves."""
        before = None
        for _ in range(_SECANT_STEPS):
            gaps = wrapped(self.at(phi - 1j * guess * skew, level) - guess, self.spacing)
            gap = complex(min(gaps, key=abs, default=self.floor - guess.real))
            if not skew.any() or abs(gap) <= self.rounding + EPSILON * abs(guess):
                break
            if before and abs(gap) > abs(before[1]) / 2:
                break
            move = gap * (guess - before[0]) / (before[1] - gap) if before else gap
            before, guess = (guess, gap), guess + move
        return guess + gap

    def _wave_for(self, level: int) -> Wave:
        """The wave on ever finer meshes, so that levels differ by its error too."""
        wave = self.wave
        try:
            for _ in range(min(level, 2) + self.sharpened):
                wave = refined(wave)
        except ConvergenceError as error:
            self._unmeasured = wave.error * fastest_rate(wave)
            self.notes = [f"{error} The errors of the exponents allow for that."]
        return wave

    def _operator(self, level: int, weight: int) -> StagedMonodromy | GreenMonodromy:
        if weight not in self._grids:
            self._grids[weight] = time_grid(
                self.wave, self.floor, weight * _WEIGHT_STEP, self.classes
            )
        if (level, weight) not in self._operators:
            grid, wave = self._grids[weight], self._wave_for(level)
            # A part of one interval needs a lower degree, but less so if a delay reads it again.
            gain = _SAVING_WITH_DELAYS if self.wave.ring.delays.any() else _SAVING
            usual = _SHARP_DEGREE if self.sharpened else _DEGREE
            degree = int(np.ceil(usual / (1 - gain * np.log(min(grid.needed, 1.0)))))
            degree += level * (2 if degree > 4 else 1)
            self._operators[level, weight] = StagedMonodromy(wave, grid, degree)
        operator = self._operators[level, weight]
        # Green's functions are built once the work so far has cost as much as they will. A weight
        # would magnify the far entries that they drop.
        if not weight and isinstance(operator, StagedMonodromy):
            footprint = footprint_of(self.wave, self.grid)
            self._uses[level] += 1
            if footprint and self._uses[level] == len(footprint.phis):
                self._operators[level, 0] = as_green(operator, self.grid, footprint) or operator
        return self._operators[level, weight]

    def _logs(self, operator: StagedMonodromy | GreenMonodromy, phi: Array) -> Array:
        """By Arnoldi's method with delays, else by subspace iteration or from the whole matrix."""
        factors, least = operator.factors(phi), self.floor * operator.duration
        memory = self.wave.ring.delays.max() / operator.duration
        while self._krylov and memory and operator.size > _SMALL and -least < _RANGE:
            block, delays = self._krylov[0]
            steps = math.ceil(min(delays * memory, _RANGE / max(-least, EPSILON)))
            # A whole number of periods would make the exponents of uncoupled nodes multiple.
            steps += math.gcd(steps, self.classes) > 1
            if (logs := delayed_logs(factors, least, block, steps)) is not None:
                return logs
            del self._krylov[0]
        # Over one delay, a block gains only a small factor on the exponents that crowd beyond it.
        patience = int(40 + 16 * memory + self.classes * (6 if operator.size < 450 else 20))
        # The dense way costs as much as this many products with a vector.
        dense = operator.size + len(factors) * operator.size**3 / operator.work / 4
        # A block seldom converges in less than the time of a period.
        fewest = max(_FEWEST_PRODUCTS, self.classes)
        while (affordable := dense // self._block) > fewest and operator.size > 3 * self._block:
            patience = min(patience, int(affordable))
            if (logs := dominant_logs(factors, least, self._block, _DEPTH, patience)) is not None:
                return logs
            self._block *= 2
        limits.require_dense_size(operator.size)
        logs = large_logs(factors, least, self._block, _DEPTH)
        self._block = max(self._block, 2 * len(logs))
        return logs
