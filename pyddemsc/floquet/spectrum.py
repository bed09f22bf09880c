"""The one source of the exponents that verdicts rest on, each with its measured error."""

import copy
import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import fastest_rate
from pyddemsc.floquet.monodromy import outer
from pyddemsc.floquet.monodromy.green import Footprint, GreenMonodromy, as_green, footprint_of
from pyddemsc.floquet.monodromy.grid import (
    CAUSALITY,
    TimeGrid,
    classes_for,
    skew_of,
    time_grid,
)
from pyddemsc.floquet.monodromy.patch import patch_of
from pyddemsc.floquet.monodromy.propagator import FixedSteps
from pyddemsc.floquet.monodromy.sparse import SparseStage
from pyddemsc.floquet.monodromy.stages import StagedMonodromy
from pyddemsc.floquet.zone import changes, wrapped
from pyddemsc.rounding import EPSILON, TINY
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

# The grades of a spectrum. A rough one gives signs, and needs no wave on a finer mesh.
ROUGH, FINE, SHARP = 0, 1, 2
# Level 0 checks level 1, which gives the exponents. The others serve where a sign is in doubt.
_LEVELS = 4
# By grade, the degree of collocation at level 0.
_DEGREES = 5, 7, 11
# An error is this multiple of the change from the level before.
_SAFETY = 4.0
# A sign is settled once the real part is this many errors from 0.
SETTLED = 25.0
# The error, relative to the size of the exponent, at which refinement ends.
_TOLERANCE = 1e-9
# Relative to the fastest rate and to N0/T. No comparison of two levels can show less.
_ROUNDING = 1e-14
# Up to this N0 d, explicit steps at a wave's own fraction are quicker than a simpler one's skew.
_OWN_SIZE = 250
# For Arnoldi's method, each block in turn and how many delays its product spans.
_KRYLOV = (3, 3.0), (4, 1.0), (16, 1.0)
# It takes no product in which the floor decays by over exp(this).
_RANGE = 4.0
# Nor an operator up to the first size or, if the delays are shorter than its step, the second.
_SMALL, _SMALL_IF_SHORT = 150, 250
# Beside dense stages, the rest of building Green's functions costs as much as so many of them.
_TRANSFORM = 4
# A history of so many steps stays in sparse stages, which give its left vectors.
_LONG = 3
# Imaginary parts of phi that round to the same multiple of this share a grid.
_WEIGHT_STEP = 0.25
# The key of an accurate grid for real phi, beside a rough one.
_UNWEIGHTED = -1
_SECANT_STEPS = 12
# How much of the degree is saved for each factor e by which an interval is shorter than needed.
_SAVING, _SAVING_WITH_DELAYS = 0.5, 0.25
# The first block of subspace iteration, and the fewest products in which one converges.
_BLOCK, _FEWEST_PRODUCTS = 5, 30

Monodromy = StagedMonodromy | GreenMonodromy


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


def discretisation(wave: Wave, floor: float, classes: int | None, grade: int) -> FixedSteps | int:
    """Explicit steps for the signs of a mild wave on a ring, and else classes for collocation."""
    if wave.at_rest:
        return 1
    plain = grade == ROUGH and wave.ring.axes == 1 and not wave.ring.delays.any()
    simplest = partial(classes_for, wave, floor, rough=grade == ROUGH)
    if not classes and wave.classes and wave.classes * wave.ring.dimension > _OWN_SIZE:
        classes = simplest()
    explicit = plain and wave.classes and classes in (None, wave.classes)
    if explicit and (steps := FixedSteps(wave)).is_mild:
        return steps
    return classes or simplest()


class Spectrum:
    """The exponents of a wave right of ``floor``, at any phi, real or complex.

    Imaginary parts are modulo ``spacing``. Unless ``classes`` names the wave's own N0, phi is
    counted on the skewed clock of ``monodromy.grid`` unless a method says otherwise. A caller may
    give the ``choice`` that ``discretisation`` has made. A skew keeps a real part on its side of
    ``height``, and changes its distance from there by a bounded share.
    """

    def __init__(
        self,
        wave: Wave,
        floor: float,
        classes: int | None = None,
        grade: int = FINE,
        choice: FixedSteps | int | None = None,
        height: float = 0.0,
    ) -> None:
        floor, rough = max(floor, lowest_rate(wave)), grade == ROUGH
        choice = choice or discretisation(wave, floor, classes, grade)
        grid = time_grid(wave, floor, 0.0, choice, rough) if isinstance(choice, int) else choice
        self._describe(wave, floor, grade, grid.classes, grid.numerators, height)
        self._grids = {0: grid}
        self._patch = patch_of(self.classes, *self.numerators)
        self._operators: dict[tuple[int, int], Monodromy] = {}
        self._known: dict[tuple[int, ...], tuple[Array, outer.Eigenspace]] = {}
        self._krylov, self._small = list(_KRYLOV), _SMALL if self.memory >= 1 else _SMALL_IF_SHORT
        self._uses: Counter[int] = Counter()
        self._block = _BLOCK

    def _describe(
        self, wave: Wave, floor: float, grade: int, classes: int, numerators: Array, height: float
    ) -> None:
        """Set all that does not depend on how the exponents are computed."""
        self.wave, self.floor, self.grade = wave, max(floor, lowest_rate(wave)), grade
        self.classes, self.numerators = classes, numerators
        self.skew, self.height = skew_of(wave, classes, numerators), height
        self.spacing = 2 * np.pi * classes / wave.lap
        self.rounding = _ROUNDING * (fastest_rate(wave) + classes / wave.period)
        self.notes: list[str] = []
        # How many steps of the operator the longest delay spans.
        self.memory = wave.ring.delays.max() * classes / wave.period
        # Beside a Jordan block, an exponent moves like the root of the wave's error.
        self._push = wave.error * fastest_rate(wave) * 2 * np.pi / wave.period * (grade == ROUGH)
        self._unmeasured = 0.0

    def at(self, phi: Array, level: int = 1) -> Array:
        """The exponents alone."""
        return self.solved(phi, level, paired=False).exponents

    def with_errors(self, phi: Array) -> tuple[Array, Array]:
        """The exponents and their errors."""
        solution = self.solved(phi)
        return solution.exponents, solution.errors()

    def solved(self, phi: Array, level: int = 1, *, paired: bool = True) -> "Solution":
        """Equivalent phi share one eigen-solve, and so do mirror images."""
        place, mirror = ((level, *self._patch.place(side * phi.real)) for side in (1, -1))
        if phi.imag.any():
            space = self._eigenspace(phi, level, paired, real=False)
        elif place in self._known or mirror in self._known:
            former, space = self._known.get(place) or self._known[mirror]
            if place not in self._known:
                former, space = -former, space.conjugate()
            space = self._patch.frame(phi - former, self.operator(phi, level).size).undone(space)
        else:
            space = self._eigenspace(phi, level, paired, real=place == mirror and any(phi))
            if paired:
                self._known[place] = phi, space
        return Solution(self, phi, space.logs / (self.wave.period / self.classes), space)

    def of_close(self, wave: Wave) -> "Spectrum":
        """That of a very close wave on the same steps, whose levels serve only for differences."""
        if wave.ring.delays.any() != self.wave.ring.delays.any():
            return Spectrum(wave, self.floor, self.classes, self.grade)
        close = copy.copy(self)
        close.wave, close._operators, close._known, close._uses = wave, {}, {}, Counter()
        return close

    def error_from(self, change: Any, apart: Any = 0.0) -> Any:
        """The error of an exponent that has changed so much from one level to another.

        The wave's error moves it less the farther it is known to be ``apart`` from all others.
        """
        apart = np.minimum(apart, 2 * np.pi / self.wave.period)
        pushed = self._push / (apart + math.sqrt(self._push) + TINY)
        return _SAFETY * change + self.rounding + self._unmeasured + pushed

    def measure(self, guess: complex, phi: Array, *, skewed: bool = False) -> Exponent:
        """The exponent nearest to ``guess``, refined until its sign is settled.

        phi is the wave's own, unless it is ``skewed``.
        """
        nearest = partial(self._nearest, phi, self.skew * (not skewed))
        value = nearest(guess, 1)
        moves = [abs(value - nearest(value, 0))]
        for level in range(2, _LEVELS):
            error = _SAFETY * moves[-1] + self.rounding
            accurate = error < _TOLERANCE * (abs(value.real) + 1 / self.wave.period) + self.rounding
            if accurate and abs(value.real) > SETTLED * error:
                moves = moves[-1:]
                break
            value, previous = nearest(value, level), value
            moves.append(abs(value - previous))
        # At the level of rounding, one change may be small by chance.
        return Exponent(value, phi, float(self.error_from(max(moves[-2:]))))

    def own(self, exponent: Exponent, accuracy: float = 0.0) -> Exponent:
        """One from a sample as the wave's own, refined unless it has this accuracy already.

        The series at 0 may have given a better one than any matrix does.
        """
        distortion = 2 * CAUSALITY * abs(exponent.value.real - self.height) * self.skew.any()
        rough = replace(exponent, error=exponent.error + distortion)
        if rough.error < accuracy:
            return rough
        return min(self.measure(exponent.value, exponent.phi), rough, key=lambda each: each.error)

    def own_phi(self, exponent: complex, phi: Array) -> Array:
        """The wave's own phi for an exponent that ``at`` has given."""
        return phi - exponent.imag * self.skew

    def _nearest(self, phi: Array, skew: Array, guess: complex, level: int) -> complex:
        """With a skew the exponent's place depends on itself, which the secant method solves."""
        before = None
        for _ in range(_SECANT_STEPS):
            skewed = phi - 1j * (guess - self.height) * skew
            gaps = wrapped(self.at(skewed, level) - guess, self.spacing)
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
            for _ in range((min(level, 2) + self.grade - FINE) * (self.grade != ROUGH)):
                wave = refined(wave)
        except ConvergenceError as error:
            self._unmeasured = wave.error * fastest_rate(wave)
            self.notes = [f"{error} The errors of the exponents allow for that."]
        return wave

    def operator(self, phi: Array, level: int) -> Monodromy:
        """The one that serves this phi."""
        weight = round(math.hypot(*phi.imag) / _WEIGHT_STEP)
        coarse = self.grade == ROUGH and isinstance(self._grids[0], TimeGrid) and not self.memory
        if coarse and level > 1 and not weight:
            # Crossings are located at these levels, for which a rough grid is too coarse.
            weight = _UNWEIGHTED
        if weight not in self._grids:
            size = max(weight, 0) * _WEIGHT_STEP
            self._grids[weight] = time_grid(self.wave, self.floor, size, self.classes)
        if (level, weight) not in self._operators:
            self._operators[level, weight] = self._built(self._grids[weight], level)
        return self._operators[level, weight]

    def factors(self, phi: Array, level: int, *, whole: bool = False) -> list[Any]:
        """Those of that operator, to be used ``whole`` or else on a few vectors."""
        operator, grid = self.operator(phi, level), self._grids[0]
        # Green's functions are built once the work so far has cost as much as they will. A weight
        # would magnify the far entries that they drop.
        if isinstance(operator, StagedMonodromy) and operator is self._operators.get((level, 0)):
            costly = operator.is_dense or whole and self.memory < _LONG
            if costly and self._footprint and isinstance(grid, TimeGrid):
                self._uses[level] += 1
                if self._uses[level] == len(self._footprint.phis) + _TRANSFORM * operator.is_dense:
                    operator = as_green(operator, grid, self._footprint) or operator
                    self._operators[level, 0] = operator
        return operator.factors(phi - 1j * self.height * self.skew if self.height else phi)

    @cached_property
    def _footprint(self) -> Footprint | None:
        grid = self._grids[0]
        return footprint_of(self.wave, grid) if isinstance(grid, TimeGrid) else None

    def _built(self, grid: FixedSteps | TimeGrid, level: int) -> Monodromy:
        if isinstance(grid, FixedSteps):
            return grid.green(self._wave_for(level), level)
        # A part of one interval needs a lower degree, but less so if a delay reads it again.
        gain = _SAVING_WITH_DELAYS if self.memory else _SAVING
        degree = math.ceil(_DEGREES[self.grade] / (1 - gain * np.log(min(grid.needed, 1.0))))
        degree += level * (2 if degree > 4 else 1)
        # Unless a disturbance reaches most classes, the matrices are banded and better sparse.
        banded = self._footprint and 2 * len(self._footprint.offsets) < self.classes
        dense = self._small if self.memory or banded else np.inf
        return StagedMonodromy(self._wave_for(level), grid, degree, dense)

    def _eigenspace(self, phi: Array, level: int, paired: bool, real: bool) -> outer.Eigenspace:
        """By Arnoldi's method for a long history, and in ``real`` arithmetic if it can be."""
        factors, operator = self.factors(phi, level, whole=True), self.operator(phi, level)
        least = self.floor * operator.duration
        frame = self._patch.frame(phi, operator.size) if real else None
        while self._krylov and self.memory and operator.size > self._small and -least < _RANGE:
            block, delays = self._krylov[0]
            steps = math.ceil(min(delays * self.memory, _RANGE / max(-least, EPSILON)))
            # A whole number of periods would make the exponents of uncoupled nodes multiple.
            steps += math.gcd(steps, self.classes) > 1
            if found := outer.by_arnoldi(factors, steps, least, block, frame):
                # A left vector costs about as much as one step does in two more of these solves.
                cheap = paired and self.memory >= _LONG and len(found.logs) <= steps
                return outer.with_left_vectors(found, factors) if cheap else found
            del self._krylov[0]
        if frame and not isinstance(factors[0], SparseStage):
            return frame.undone(self._outer(operator, frame.real_form(factors), paired))
        return self._outer(operator, factors, paired)

    def _outer(self, operator: Monodromy, factors: list[Any], paired: bool) -> outer.Eigenspace:
        """By subspace iteration, or from the whole matrix."""
        least = self.floor * operator.duration
        # Over one delay, a block gains only a small factor on the exponents that crowd beyond it.
        patience = int(40 + 16 * self.memory + self.classes * (6 if operator.size < 450 else 20))
        # The dense way costs as much as this many products with a vector.
        dense = operator.size + len(factors) * operator.size**3 / operator.work / 4
        # A block seldom converges in less than the time of a period.
        fewest = max(_FEWEST_PRODUCTS, self.classes)
        while (affordable := dense // self._block) > fewest and operator.size > 3 * self._block:
            patience = min(patience, int(affordable))
            if found := outer.by_iteration(factors, least, self._block, patience):
                return found
            self._block *= 2
        limits.require_dense_size(operator.size)
        found = outer.from_whole(factors, least, self._block, paired)
        self._block = max(self._block, 2 * len(found.logs))
        return found


@dataclass(frozen=True, eq=False)
class Solution:
    """One eigen-solve. Its vectors give the errors, and the slopes in phi and along a family."""

    spectrum: Spectrum
    phi: Array
    exponents: Array
    space: outer.Eigenspace

    def near(self, phi: Array, level: int = 1, close: Spectrum | None = None) -> Array:
        """The exponents at a phi close by, at another level, or of a ``close`` wave."""
        spectrum, space = close or self.spectrum, self.space
        if not len(self.exponents):
            return self.exponents
        operator = spectrum.operator(phi, level)
        own, other = self.spectrum.operator(self.phi, 1).history, operator.history
        # A wave with a delay shares no steps with one that has none.
        if space.left is None or bool(spectrum.memory) != bool(self.spectrum.memory):
            return spectrum.at(phi, level)
        if own == other:
            return space.moved(spectrum.factors(phi, level)) / operator.duration
        steps = math.ceil(spectrum.memory)
        graded = steps * np.ptp(space.logs.real) > _RANGE
        if graded or not own or not other or own.intervals != other.intervals:
            return spectrum.at(phi, level)
        maps = own.resampling(other), other.resampling(own)
        return space.resampled(spectrum.factors(phi, level), *maps, steps) / operator.duration

    def errors(self, level: int = 0) -> Array:
        """The errors that another level shows. A higher one costs more, and overstates less."""
        spectrum, own = self.spectrum, self.exponents
        other = self.near(self.phi, level) if level else self._coarse
        gaps = np.abs(wrapped(other - own[:, None], spectrum.spacing))
        # One that the other level does not have may lie just left of the floor there.
        moves = np.minimum(gaps.min(axis=1, initial=np.inf), own.real - spectrum.floor)
        return spectrum.error_from(np.abs(moves), self.apart)

    @cached_property
    def apart(self) -> Array:
        """The distance from each exponent to the nearest other, which may lie at the floor."""
        gaps = np.abs(wrapped(self.exponents - self.exponents[:, None], self.spectrum.spacing))
        np.fill_diagonal(gaps, self.exponents.real - self.spectrum.floor)
        return gaps.min(axis=1, initial=np.inf)

    def changes_to(self, close: Spectrum) -> Array:
        """How far each exponent moves on the way to a very close wave."""
        spacing = self.spectrum.spacing
        coarse = self.exponents + changes(self.exponents, self._coarse, spacing)
        return changes(coarse, self.near(self.phi, 0, close), spacing)

    @cached_property
    def _coarse(self) -> Array:
        return self.near(self.phi, 0)
