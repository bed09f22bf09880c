"""Slope and curvature of the master stability curve through 0."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Vector
from pyddemsc.errors import ConvergenceError, NotIsolatedError
from pyddemsc.floquet.modes import trivial_mode
from pyddemsc.floquet.operator import Series, operator_on
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave


@dataclass(frozen=True)
class LongWaveExpansion:
    """lambda(phi) = slope phi + curvature phi^2/2 + ... on the curve through 0.

    Attributes
    ----------
    slope
        lambda'(0), which is purely imaginary. On a lattice it is a vector.
    curvature
        lambda''(0), which is real. Where it is positive, all large rings are unstable.
        On a lattice it is a matrix, and its largest eigenvalue decides.
    error
        An estimate of the curvature's absolute error.
    """

    slope: complex | Array
    curvature: Vector
    error: float

    @property
    def group_velocity(self) -> Vector:
        """The nodes per unit of time at which a long modulation travels."""
        return (-np.asarray(self.slope).imag)[()]

    @property
    def leading(self) -> float:
        """The largest curvature in any direction."""
        if not np.ndim(self.curvature):
            return self.curvature
        return float(np.linalg.eigvalsh(self.curvature)[-1])

    @property
    def direction(self) -> Array:
        """The unit vector in phi that has that curvature."""
        way = np.linalg.eigh(np.atleast_2d(self.curvature))[1][:, -1]
        return way * np.sign(way[np.argmax(np.abs(way))])


@lru_cache(maxsize=4)
def expander_at_zero(wave: Wave) -> Callable[[Vector, int], Series]:
    return operator_on(wave, wave.profile.mesh, 0.0).expander(trivial_mode(wave))


def series_at_zero(wave: Wave, terms: int = 3, direction: Vector = 1) -> Series:
    return expander_at_zero(wave)(direction, terms)


def derivatives(expand: Callable[[Vector, int], Series], axes: int) -> tuple[Array, Array]:
    """The first and second derivatives of lambda by phi, from series along lines."""
    unit = np.eye(axes)
    along = np.array([expand(axis, 3).exponents for axis in unit])
    second = np.diag(2 * along[:, 2])
    for a, b in zip(*np.triu_indices(axes, 1), strict=True):
        mixed = expand(unit[a] + unit[b], 3).exponents[2] - along[a, 2] - along[b, 2]
        second[a, b] = second[b, a] = mixed
    return along[:, 1], second


def curvatures_at_zero(wave: Wave) -> Array:
    """The eigenvalues of the matrix of curvatures, the largest last, without an estimate."""
    return np.linalg.eigvalsh(derivatives(expander_at_zero(wave), wave.ring.axes)[1].real)


def long_wave_expansion(wave: Wave) -> LongWaveExpansion:
    """lambda'(0) and lambda''(0), from two bordered solves with the operator of (S9).

    Raises
    ------
    NotIsolatedError
        If the model has a conserved quantity, so that several curves pass through 0.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    if wave.conserved:
        raise NotIsolatedError(
            "The model has a conserved quantity, so several curves pass through 0 and no single "
            "slope or curvature describes them. Use master_stability_curves(wave).stability()."
        )
    return _expansion(wave)


@lru_cache(maxsize=4)
def _expansion(wave: Wave) -> LongWaveExpansion:
    try:
        coarse, fine = (
            derivatives(expander_at_zero(each), wave.ring.axes) for each in (wave, refined(wave))
        )
    except ConvergenceError as error:
        raise ConvergenceError(
            f"The long-wave expansion failed: {error}. It does not exist at a fold of the family."
        ) from None
    slope, curvature = 1j * fine[0].imag, fine[1].real
    size = np.abs(curvature).max() + 2 * np.abs(slope).max() ** 2 * wave.period + 2 / wave.period
    miss = float(3 * np.linalg.norm(fine[1] - coarse[1]) + 1e-13 * size)
    if wave.ring.axes == 1:
        return LongWaveExpansion(complex(slope[0]), float(curvature[0, 0]), miss)
    return LongWaveExpansion(slope, curvature, miss)
