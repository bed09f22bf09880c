"""The whole reduced monodromy matrix P(phi) of a model without delays: the quick route.

It has N0 d eigenvalues exp(lambda T/N0), and tells nothing of their errors.
"""

from functools import cached_property, lru_cache

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.floquet.coefficients import fastest_rate
from pyddemsc.floquet.modes.operator import exponent_scale
from pyddemsc.floquet.monodromy.bloch import bloch_terms
from pyddemsc.floquet.monodromy.green import GreenMonodromy
from pyddemsc.floquet.monodromy.grid import time_grid
from pyddemsc.floquet.monodromy.product import log_eigenvalues
from pyddemsc.floquet.monodromy.propagator import propagate
from pyddemsc.floquet.monodromy.stages import StagedMonodromy
from pyddemsc.floquet.zone import wrapped
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

# N0 phi at a place that is not 0 or pi, where symmetry makes curves cross.
GENERIC_THETA = 1.1
# A change of N0 phi that moves an exponent by no more than its rounding.
_NUDGE = 1e-12
# The most entries of the matrices that are decomposed together.
_BATCH = 500_000
# A lattice is collocated at the first degree for tolerances below the third, else at the second.
_FINE_DEGREE, _COARSE_DEGREE, _FINE = 12, 10, 5e-13


def lap_shift(wave: Wave) -> complex:
    """What lambda gains when phi is read one step 2 pi/N0 higher for the same eigenvalue."""
    fraction = wave.line.fraction
    assert fraction is not None
    inverse = pow(fraction.numerator, -1, fraction.denominator)
    shift = inverse - fraction.denominator * (2 * inverse > fraction.denominator)
    return -2j * np.pi * shift / wave.line.period


class ReducedMonodromy:
    """P(phi) of a wave whose wave number is a fraction M/N0. Each phi is a row of an array."""

    def __init__(self, wave: Wave, tolerance: float) -> None:
        assert wave.classes is not None
        self.wave, self.classes = wave, wave.classes
        self.size, self.duration = wave.classes * wave.ring.dimension, wave.period / wave.classes
        limits.require_dense_size(self.size)
        self._product: GreenMonodromy | StagedMonodromy
        if wave.ring.axes == 1:
            self._product = propagate(wave, tolerance)
        else:
            grid = time_grid(wave, -fastest_rate(wave), classes=wave.classes)
            degree = _FINE_DEGREE if tolerance < _FINE else _COARSE_DEGREE
            self._product = StagedMonodromy(wave, grid, degree)
        self.stages = self._product.stages

    def spectra(self, phis: Array) -> Array:
        """All exponents at each phi. Their imaginary parts are modulo 2 pi N0/T."""
        batch = max(1, _BATCH // (self.stages * self.size**2))
        groups = np.split(phis, range(batch, len(phis), batch))
        logs = [log_eigenvalues(list(self._product.matrices(each))) for each in groups]
        return np.concatenate(logs) / self.duration

    def corrected(self, phis: Array, guesses: Array, chosen: tuple[int, ...]) -> Array:
        """Close guesses of the spectra of one stage, with the ``chosen`` exponents' errors squared.

        This is Weierstrass's method. It takes one determinant for each, not all eigenvalues.
        """
        (matrices,), result = self._product.matrices(phis), guesses.copy()
        values = np.exp(guesses * self.duration)
        for place in chosen:
            own = values[:, [place]]
            phases, sizes = np.linalg.slogdet(own[..., None] * np.eye(self.size) - matrices)
            gaps = np.where(np.arange(self.size) == place, own, own - values)
            with np.errstate(all="ignore"):
                misses = phases * np.exp(sizes - np.log(gaps).sum(axis=1))
                result[:, place] += np.log(1 - misses) / self.duration
        return result

    @cached_property
    def generic_spectrum(self) -> Array:
        """The exponents at ``GENERIC_THETA``, on the wave's line if it has one."""
        return self._at_theta(GENERIC_THETA)

    def lost_to_rounding(self, accuracy: float) -> float | None:
        """The largest real part of an exponent that rounding moves by over ``accuracy``, if any.

        A stiff pulse can have damped exponents that are this ill-conditioned, though their sum is
        not.
        """
        first, second = self.generic_spectrum, self._at_theta(GENERIC_THETA + _NUDGE)
        gaps = np.abs(wrapped(first[:, None] - second, 2 * np.pi / self.duration)).min(axis=1)
        lost = first.real[gaps > accuracy * exponent_scale(self.wave, first)]
        return float(lost.max()) if len(lost) else None

    def _at_theta(self, theta: float) -> Array:
        way = self.wave.direction or (1,) * self.wave.ring.axes
        return self.spectra(np.array([way]) * theta / self.classes)[0]


class BlochMatrix(ReducedMonodromy):
    """At rest, the exponents are the eigenvalues of B(phi) itself."""

    def __init__(self, wave: Wave, tolerance: float) -> None:
        self.wave, self.classes, self.stages = wave, 1, 1
        self.size, self.duration = wave.ring.dimension, wave.lap
        self._terms = bloch_terms(wave, rounded=tolerance > _FINE)

    def spectra(self, phis: Array) -> Array:
        factors = np.exp(1j * phis @ system_of(self.wave.ring).offsets.T)
        batch = max(1, _BATCH // self.size**2)
        groups = np.split(factors, range(batch, len(phis), batch))
        return np.concatenate([np.linalg.eigvals(np.tensordot(g, self._terms, 1)) for g in groups])


@lru_cache(maxsize=2)
def monodromy_of(wave: Wave, tolerance: float = 1e-13) -> ReducedMonodromy:
    return (BlochMatrix if wave.at_rest else ReducedMonodromy)(wave, tolerance)
