"""Slope and curvature of the master stability curve through 0."""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Phi
from pyddemsc.display import Shown, Summary
from pyddemsc.errors import ConvergenceError, InputError, NotIsolatedError
from pyddemsc.floquet.coefficients import coefficient_mesh
from pyddemsc.floquet.modes.operator import Mode, Operator, Series, operator_on
from pyddemsc.floquet.modes.seeds import mode_near, trivial_mode
from pyddemsc.floquet.modes.several import slopes_and_curvatures
from pyddemsc.rounding import CLEAR, TINY
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

# Relative rounding in the slopes and in one curvature, and in those from a determinant's series.
_ROUNDING, _SERIES_ROUNDING = 1e-13, 1e-11
# A curvature may be off by this multiple of the relative error of the profile.
_AMPLIFICATION = 100.0
# Slopes that differ by less than this share are one, and have no curvature each.
_SAME_SLOPE = 1e-5
# The share of the distance to a meeting of two curves at which one stands clear of the other.
_APART = 0.02
# The error of a curvature is this multiple of its change with the mesh, or of several the second.
_SAFETY, _SERIES_SAFETY = 3, 6


@dataclass(frozen=True)
class LongWaveExpansion(Shown):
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
    slopes, curvatures
        Where symmetries lead several curves through 0, those of each, the least stable first.
        The fields above are then that one's. A slope with a real part is a modulational
        instability, and makes ``curvature`` infinite.
    """

    slope: complex | Array
    curvature: float | Array
    error: float
    slopes: tuple[complex, ...] = ()
    curvatures: tuple[complex, ...] = ()

    @property
    def group_velocity(self) -> float | Array:
        """The nodes, or cells, per unit of time at which a long modulation travels."""
        return (-np.asarray(self.slope).imag)[()]

    @property
    def principal(self) -> Array:
        """The curvatures along the principal directions, the largest last."""
        matrix = isinstance(self.curvature, np.ndarray)
        return np.linalg.eigvalsh(self.curvature) if matrix else np.array([self.curvature])

    @property
    def leading(self) -> float:
        """The largest curvature in any direction."""
        return float(self.principal[-1])

    @property
    def direction(self) -> Array:
        """The unit vector in phi that has that curvature."""
        way = np.linalg.eigh(np.atleast_2d(self.curvature))[1][:, -1]
        return way * np.sign(way[np.argmax(np.abs(way))])

    def _summary(self) -> Summary:
        facts = {
            "slope": self.slope,
            "group velocity": self.group_velocity,
            "curvature": self.curvature,
            "error": f"{self.error:.0e}",
        }
        if np.ndim(self.curvature) and np.isfinite(self.curvature).all():
            facts |= {"largest curvature": self.leading, "its direction": self.direction}
        return Summary(
            "Long-wave expansion", facts, {"slopes": self.slopes, "curvatures": self.curvatures}
        )


# SuperLU reserves thirty times the matrix for each of these.
@lru_cache(maxsize=2)
def expander_at_zero(wave: Wave, skew: tuple[float, ...] = ()) -> Callable[[Phi, int], Series]:
    mesh = coefficient_mesh(wave)
    operator = Operator(wave, mesh, skew=skew) if skew else operator_on(wave, mesh, 0.0)
    return operator.expander(trivial_mode(wave))


def series_at_zero(wave: Wave, terms: int = 3) -> Series:
    return expander_at_zero(wave)(1, terms)


def derivatives(expand: Callable[[Phi, int], Series], axes: int) -> tuple[Array, Array]:
    """The first and second derivatives of lambda by phi, from series along lines."""
    unit = np.eye(axes)
    along = np.array([expand(axis, 3).exponents for axis in unit])
    second = np.diag(2 * along[:, 2])
    for a, b in itertools.combinations(range(axes), 2):
        mixed = expand(unit[a] + unit[b], 3).exponents[2] - along[a, 2] - along[b, 2]
        second[a, b] = second[b, a] = mixed
    return along[:, 1], second


@lru_cache(maxsize=16)
def derivatives_at_zero(wave: Wave) -> tuple[Array, Array]:
    return derivatives(expander_at_zero(wave), wave.ring.axes)


def curvatures_at_zero(wave: Wave) -> Array:
    """The eigenvalues of the matrix of curvatures, the largest last, without an estimate."""
    if wave.zeros > 1:
        return slopes_and_curvatures(wave)[1].real.max(keepdims=True)
    return np.linalg.eigvalsh(derivatives_at_zero(wave)[1].real)


def long_wave_expansion(wave: Wave) -> LongWaveExpansion:
    """lambda'(0) and lambda''(0), from two bordered solves with the operator of (S9).

    Raises
    ------
    ConvergenceError
        At a fold, or if two curves pass through 0 with the same slope, unless the state is at
        rest and all slopes are 0.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    wave.require_periodic()
    wave.ring.require_size(None, "the long waves of large rings")
    require_curve_through_zero(wave)
    return _expansion(wave) if wave.zeros == 1 else _several(wave)


def require_curve_through_zero(wave: Wave) -> None:
    if not wave.zeros:
        raise InputError(
            "No curve of this state has to pass through 0, since the lattice or a drive holds it "
            "in its place. Use master_stability_curves."
        )


NO_EXPANSION = LongWaveExpansion(complex(np.nan, np.nan), np.nan, np.nan)


@lru_cache(maxsize=16)
def expansion_if_any(wave: Wave) -> LongWaveExpansion:
    """NaN stands for an expansion that does not exist, as at a fold."""
    try:
        return (_expansion if wave.zeros == 1 else _several)(wave) if wave.zeros else NO_EXPANSION
    except (ConvergenceError, NotIsolatedError):
        return NO_EXPANSION


@lru_cache(maxsize=16)
def rough_expansion(wave: Wave) -> LongWaveExpansion | None:
    """The same from the wave's own mesh alone, if no curvature is anywhere near its error."""
    if wave.zeros == 1:
        with suppress(ConvergenceError):
            rough = _stated(wave, *derivatives_at_zero(wave))
            error = rough.error * (1 + _AMPLIFICATION * wave.error / _ROUNDING)
            if np.abs(rough.principal).min() > CLEAR * error:
                return replace(rough, error=error)
    return None


def expansion_for_signs(wave: Wave) -> LongWaveExpansion:
    return rough_expansion(wave) or expansion_if_any(wave)


def long_waves_grow(wave: Wave, expansion: LongWaveExpansion | None = None) -> bool:
    expansion = expansion or expansion_if_any(wave)
    # Where the period is free the curves do not bend, and only a real slope can grow.
    return expansion.leading == np.inf if wave.free_period else expansion.leading > expansion.error


def mode_beside_zero(wave: Wave) -> Mode:
    """A mode of the leading curve through 0, at a phi where it stands clear of the others."""
    expansion = _several(wave)
    slopes, curvatures = np.array(expansion.slopes), np.array(expansion.curvatures)
    gaps = np.abs(slopes[1:] - slopes[0]) / (np.abs(curvatures[1:]) + abs(curvatures[0]) + TINY)
    phi = float(min(_APART * gaps.min(), _APART / (1 + np.abs(slopes).max() * wave.period)))
    phi = phi or _APART / math.sqrt(1 + np.abs(curvatures).max() * wave.period)
    return mode_near(wave, complex(slopes[0] * phi + curvatures[0] * phi**2 / 2), phi)


@lru_cache(maxsize=16)
def _several(wave: Wave) -> LongWaveExpansion:
    try:
        (rough, bent), (slopes, curvatures) = map(slopes_and_curvatures, (wave, refined(wave)))
        apart = rough - slopes[:, None] if slopes.any() else bent - curvatures[:, None]
        partners = np.abs(apart).argmin(axis=1)
        size = np.abs(slopes).max() + 1 / wave.period
        uncertainty = np.abs(rough[partners] - slopes).max() + _ROUNDING * size
        gaps = np.abs(slopes - slopes[:, None])[np.triu_indices(len(slopes), 1)]
        if slopes.any() and not gaps.min() > CLEAR * uncertainty + _SAME_SLOPE * size:
            raise ConvergenceError("two curves pass through 0 with the same slope")
    except ConvergenceError as error:
        raise ConvergenceError(
            f"The long-wave expansion failed: {error}. Use master_stability_curves(wave)."
        ) from None
    rounding = _SERIES_ROUNDING * (np.abs(curvatures).max() + size**2 * wave.period)
    miss = float(_SERIES_SAFETY * np.abs(bent[partners] - curvatures).max() + rounding)
    # Rounding must not choose among the curves of a Hamiltonian lattice, which do not bend.
    bends = np.where(np.abs(curvatures.real) > miss, curvatures.real, 0.0)
    order = np.lexsort((-slopes.imag, -bends, -slopes.real))
    slopes, curvatures = slopes[order].tolist(), curvatures[order].tolist()
    curvature = np.inf if slopes[0].real else curvatures[0].real
    return LongWaveExpansion(slopes[0], curvature, miss, tuple(slopes), tuple(curvatures))


@lru_cache(maxsize=16)
def _expansion(wave: Wave) -> LongWaveExpansion:
    try:
        coarse, fine = map(derivatives_at_zero, (wave, refined(wave)))
    except ConvergenceError as error:
        raise ConvergenceError(
            f"The long-wave expansion failed: {error}. It does not exist at a fold of the family."
        ) from None
    expansion, change = _stated(wave, *fine), float(np.linalg.norm(fine[1] - coarse[1]))
    return replace(expansion, error=expansion.error + _SAFETY * change)


def _stated(wave: Wave, first: Array, second: Array) -> LongWaveExpansion:
    """The derivatives as users see them, with their rounding error."""
    slope, curvature = 1j * first.imag, second.real
    size = np.abs(curvature).max() + 2 * np.abs(slope).max() ** 2 * wave.period + 2 / wave.period
    miss = float(_ROUNDING * size)
    if wave.ring.axes == 1:
        return LongWaveExpansion(complex(slope[0]), float(curvature[0, 0]), miss)
    return LongWaveExpansion(slope, curvature, miss)
