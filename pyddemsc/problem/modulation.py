"""The problem of a modulated wave x_n(t) = Y(t/T - n k, frequency t + n phi)."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.harmonics import FREQUENCY, HarmonicSystem
from pyddemsc.bvp.krylov import Averaged
from pyddemsc.bvp.problem import INTEGRAL, Condition, Integrand, Point, Problem
from pyddemsc.bvp.profile import Profile
from pyddemsc.model.units import derivative_bounds, floored

# The harmonics beyond the last whose size is estimated: half as many again, or this many.
_FEWEST_AHEAD = 6


@dataclass(frozen=True)
class ModulatedProblem(Problem):
    """Its components are the profiles at even values of the second angle, one after another."""

    system: HarmonicSystem
    base: Problem = field(kw_only=True)

    @property
    def harmonics(self) -> int:
        return self.system.samples // 2

    def scales(self, point: Point) -> Array:
        size, samples, base = self.dimension, self.system.samples, self.system.base
        values = point.profile.values.reshape(samples, size, -1).swapaxes(0, 1).reshape(size, -1)
        sizes = np.maximum(np.ptp(values, axis=1), 1e-3 * np.abs(values).max(axis=1))
        sizes = self.base.shared(sizes)

        def bounds() -> Array:
            own = self.system.split(self.parameter_vector(point))[0]
            return derivative_bounds(base, own, values)

        return np.tile(floored(sizes, values, point.profile.drift[:size] != 0, bounds), samples)

    def spectrum(self, point: Point) -> Array:
        """The largest size of each harmonic from the first on, relative to the scales."""
        sizes = np.abs(harmonics_of(point.profile, self.dimension)[1:]).max(axis=2)
        return 2 * (sizes / self.scales(point)[: self.dimension]).max(axis=1)

    def truncation_error(self, point: Point) -> float:
        """The size of the last two harmonics, and of the next ones that their residual calls for.

        A resonance lifts some harmonics far above their neighbours, so the last alone may mislead.
        """
        count = self.harmonics + max(self.harmonics // 2, _FEWEST_AHEAD)
        wider = resampled(point, self.dimension, count)
        equations = Collocation(modulated_problem(self.base, count), wider, self.unknowns)
        averaged = Averaged(equations, wider)
        sides = averaged.harmonics(equations.residual(wider)[: wider.profile.periodic.size])
        orders = range(self.harmonics + 1, count + 1)
        missing = [2 * np.abs(averaged.block(h).solve(sides[h])).max() for h in orders]
        return float(max(*missing, *self.spectrum(point)[-2:]))


@lru_cache(maxsize=16)
def modulated_problem(base: Problem, harmonics: int) -> ModulatedProblem:
    """The conditions of ``base`` hold in the mean over the second angle."""
    size, samples = base.dimension, 2 * harmonics + 1
    whole = size * samples
    starts = range(0, whole, size)

    def averaged(condition: Condition) -> Condition:
        terms = tuple(
            Integrand(term.kind, term.left + start, term.right + start, term.weight / samples)
            for start in starts
            for term in condition.terms
        )
        return replace(condition, terms=terms)

    # A central difference serves for the reference's slope, and has far fewer terms.
    slope = tuple(
        Integrand("overlap", i, (i + side * size) % whole, side)
        for i in range(whole)
        for side in (1, -1)
    )
    phase = Condition("no shift of the modulation against the reference", INTEGRAL, slope)
    return ModulatedProblem(
        _system(base.system, samples),
        size,
        (*map(averaged, base.conditions), phase),
        (*base.unknowns, FREQUENCY.name),
        tuple(start + i for start in starts for i in base.lifted),
        base=base,
    )


_system = lru_cache(maxsize=16)(HarmonicSystem)


def harmonics_of(samples: Profile, dimension: int) -> Array:
    """y_0, y_1, ... in Y = sum y_h e^(i h b), of shape (harmonics + 1, dimension, nodes)."""
    values = samples.periodic.reshape(-1, dimension, samples.mesh.size)
    return np.fft.rfft(values, axis=0, norm="forward")


def samples_of(mean: Profile, harmonics: Array, count: int) -> Profile:
    """The profiles at the angles that ``count`` harmonics need. Missing harmonics are 0."""
    spectra = np.concatenate([mean.periodic[None], harmonics])
    values = np.fft.irfft(spectra, 2 * count + 1, axis=0, norm="forward")
    return Profile(mean.mesh, values.reshape(-1, mean.mesh.size), np.tile(mean.drift, len(values)))


def resampled(point: Point, dimension: int, count: int) -> Point:
    """A point of a modulated problem as one of the problem with ``count`` harmonics."""
    spectra = harmonics_of(point.profile, dimension)
    mean = replace(point.profile.part(0, dimension), periodic=spectra[0].real)
    return Point(samples_of(mean, spectra[1:], count), point.values)
