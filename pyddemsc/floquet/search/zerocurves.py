"""The curves through 0 beside phi = 0, where their real parts are too small for any matrix."""

import itertools
import math
from dataclasses import replace
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.polynomial import polynomial

from pyddemsc.arrays import Array, number_of
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import fastest_rate, has_false_exponents
from pyddemsc.floquet.modes.longwave import (
    LongWaveExpansion,
    expander_at_zero,
    expansion_for_signs,
    expansion_if_any,
    rough_expansion,
)
from pyddemsc.floquet.modes.operator import Series
from pyddemsc.floquet.spectrum import ROUGH, Exponent, Spectrum
from pyddemsc.floquet.zone import shortened, wrapped, zone_basis
from pyddemsc.rounding import CLEAR, TINY
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

# A ring's series has more terms, since it has one ray where a lattice has many.
_TERMS, _TERMS_ON_A_RING = 11, 21
# For signs it needs no more if the curve bends by this over T, since the matrix then sees its rest.
_PLAIN_TO_SEE = 0.1
# With a shorter reach than this, so many terms would overflow.
_OVERFLOWING = 1e-4
# A false exponent shows in the later terms, which cut the reach of the first to below this share.
_SPOILED = 0.3
# The curve of a long pulse closes at phi = 2 pi k. Its series may serve up to this share of that.
_CLOSING = 0.7
# A phi that is shorter than this is 0. The largest ring has 6e-8.
_ORIGIN = 1e-10
# Times 1/T. The forced zeros of an accurate wave are far nearer to 0, even in a Jordan block.
_FORCED = 1e-3
# Times 1/T: how far rounding splits a Jordan block.
_JORDAN = 1e-6
# An exponent lies on a curve if it misses it by no more than so many of their errors.
_MATCH = 10.0
# Without a series, Re(lambda)/phi^2 is read at radii that shrink by this factor, so many times.
_SHRINK, _RADII = 4.0, 9
# Between the rays, the ratio may differ by this share of its largest size.
_BETWEEN_RAYS = 0.05
# Shares of the reach: where signs are read, and where peaks are sought on any scale or closely.
_EVEN, _ALL_SCALES = np.linspace(0, 1, 50), np.geomspace(1e-6, 1, 300)
_CLOSELY = np.linspace(0, 1, 200) ** 2


class ZeroCurves:
    """Polynomials along rays from phi = 0, one for each forced zero.

    A single curve has its Taylor series. Several, or one whose series does not exist, are
    parabolas through the spectrum at the radius at which those are most accurate.

    Attributes
    ----------
    reach
        The length of phi up to which the polynomials hold.
    falling
        The length up to which their real parts are clearly negative.
    """

    def __init__(self, spectrum: Spectrum, reach: float | None = None) -> None:
        self.spectrum, self.wave = spectrum, spectrum.wave
        self._known: dict[tuple[float, ...], tuple[Array, Array]] = {}
        self._series, self._parabolas = cache(self._series_along), cache(self._parabolas_along)
        if reach is not None:
            self.reach = reach

    @cached_property
    def _is_rough(self) -> bool:
        """Whether the wave's own mesh will do."""
        if self.spectrum.grade != ROUGH or rough_expansion(self.wave) is None:
            return False
        if not has_false_exponents(self.wave):
            return True
        series = self._series_along(_unit(np.ones(self.wave.ring.axes)), self.wave)
        return series.reach() > _SPOILED * replace(series, sizes=series.sizes[:4]).reach()

    @cached_property
    def expansion(self) -> LongWaveExpansion:
        return (expansion_for_signs if self._is_rough else expansion_if_any)(self.wave)

    @cached_property
    def _analytic(self) -> bool:
        return self.wave.zeros == 1 and bool(np.isfinite(self.expansion.error))

    @property
    def has_tops(self) -> bool:
        return self._analytic and self.wave.ring.axes == 1

    @cached_property
    def rays(self) -> list[tuple[float, ...]]:
        """Unit vectors in all directions or their opposites, among them those of the curvatures."""
        axes = self.wave.ring.axes
        span = range(-2, 3) if axes == 2 else range(-1, 2)
        mixes = itertools.product(span, repeat=axes)
        ways = np.array([mix for mix in mixes if mix > (0,) * axes and math.gcd(*mix) == 1])
        if self._analytic:
            ways = ways @ np.linalg.eigh(np.atleast_2d(self.expansion.curvature))[1].T
        return [_unit(way) for way in ways]

    @cached_property
    def reach(self) -> float:
        if self.has_tops:
            return min(map(self._reach_of, self._ring_series))
        if self._analytic:
            return min(self._series(ray).trusted_reach() for ray in self.rays)
        basis = zone_basis(self.spectrum.classes, self.spectrum.numerators)
        zone = np.linalg.norm(basis, axis=1).min()
        radius, previous = zone / _SHRINK**2, np.inf
        for _ in range(_RADII):
            errors = self._parabolas(self.rays[0], radius)[1]
            if errors.max() >= previous and previous < np.inf:
                break
            radius, previous = radius / _SHRINK, errors.max()
        return float(radius * _SHRINK)

    @cached_property
    def falling(self) -> float:
        lengths = self.reach * _EVEN
        ratios = []
        for terms, errors in map(self._polynomials, self.rays):
            ratios.append(polynomial.polyval(lengths, (terms.real + errors)[2:]).max(axis=0))
        highest = np.max(ratios, axis=0)
        if not self._analytic and len(ratios) > 1:
            highest += _BETWEEN_RAYS * np.abs(ratios).max()
        return float(lengths[np.logical_and.accumulate(highest < 0)].max(initial=0))

    def longest_waves(self, shape: Array) -> Array:
        """The phi of a torus that lead among those within ``falling``, or none if that is open."""
        if len(shape) == 1:
            lengths = (first := 2 * np.pi / shape[0]) + max(self.falling - first, 0) * _EVEN
            heights = polynomial.polyval(lengths, self._polynomials(self.rays[0])[0].real)
            return np.array([[first]]) if (heights <= heights[:, :1]).all() else np.empty(0)
        lengths = self.falling * _EVEN[1:]
        for terms, _ in map(self._polynomials, self.rays):
            if not (polynomial.polyval(lengths, polynomial.polyder(terms.real)) < 0).all():
                return np.empty(0)
        if not self._analytic:
            return np.empty(0)
        basis = shortened(np.diag(2 * np.pi / shape), -np.asarray(self.expansion.curvature))
        mixes = np.array(list(itertools.product((-1, 0, 1), repeat=len(shape))))
        return mixes[len(mixes) // 2 + 1 :] @ basis

    @property
    def peak(self) -> Array:
        """The phi within reach at which a real part is greatest. Parabolas have it at the end."""
        if not self._analytic:
            return self.reach * np.array(self.rays[0])
        lengths = self.reach * _ALL_SCALES
        heights = np.array(
            [polynomial.polyval(lengths, self._polynomials(r)[0].real).max(0) for r in self.rays]
        )
        ray, place = np.unravel_index(np.argmax(heights), heights.shape)
        return np.array(self.rays[ray]) * lengths[place]

    @cached_property
    def tops(self) -> list[Exponent]:
        """On a ring with one curve, its peaks within reach that clearly grow."""
        if not self.has_tops:
            return []
        lengths = self.reach * _CLOSELY
        values, errors = (polynomial.polyval(lengths, p)[0] for p in self._polynomials((1.0,)))
        rising = np.diff(values.real, prepend=0, append=-np.inf) > 0
        return [
            Exponent(values[i], self.spectrum.own_phi(values[i], lengths[i : i + 1]), errors[i])
            for i in np.flatnonzero(rising[:-1] & ~rising[1:] & (values.real > errors))
        ]

    @property
    def rises_beyond(self) -> bool:
        """Whether the last of the ``tops`` is only where the series ends."""
        if not self.tops:
            return False
        before, end = polynomial.polyval(
            self.reach * _CLOSELY[-2:], self._polynomials((1.0,))[0].real
        )[0]
        return bool(end > max(before, 0))

    def overlay(self, phi: Array, exponents: Array, errors: Array) -> tuple[Array, Array, Array]:
        """The spectrum at phi, with the polynomials' values wherever those are more accurate.

        The third result holds the equivalent phi beside 0 of each exponent, or NaN if it has none.
        """
        spectrum, period = self.spectrum, self.wave.period
        exponents, errors = exponents.copy(), errors.copy()
        places = np.full((len(exponents), len(phi)), np.nan)
        shifts = np.arange(spectrum.classes)
        turns = phi / (2 * np.pi) + np.outer(shifts, spectrum.numerators / spectrum.classes)
        offsets = 2 * np.pi * (turns - np.round(turns))
        lengths = np.linalg.norm(offsets, axis=1)
        # A closed curve passes one exponent at several phi, of which the nearest to 0 counts.
        for shift in np.argsort(lengths)[: np.count_nonzero(lengths <= self.reach + _ORIGIN)]:
            forced = lengths[shift] < _ORIGIN
            offset = offsets[shift] * (not forced)
            for value, error, slack in zip(*self._at(offset), strict=True):
                value += 2j * np.pi * shift / period
                gaps = np.abs(wrapped(exponents - value, spectrum.spacing))
                gaps[~np.isnan(places[:, 0])] = np.inf
                if forced and not gaps.min(initial=np.inf) < _FORCED / period:
                    raise ConvergenceError(
                        "The spectrum lacks a zero that the wave's symmetries force, so the "
                        "profile is not an accurate wave. Correct it at a tighter tolerance."
                    )
                if not len(gaps):
                    break
                own = np.argmin(gaps)
                if forced or gaps[own] <= _MATCH * (errors[own] + slack):
                    places[own] = offset
                    if error < errors[own]:
                        exponents[own], errors[own] = value, error
        return exponents, errors, places

    def _at(self, phi: Array) -> tuple[Array, Array, Array]:
        """The exponents, the errors of their real parts, and those of the whole."""
        length = float(np.linalg.norm(phi))
        if not length:
            zeros = np.zeros(self.wave.zeros)
            return zeros + 0j, zeros, zeros
        # The mirror image of a ray is its opposite.
        sign = np.sign(phi[np.argmax(np.abs(phi))])
        terms, errors = self._polynomials(_unit(sign * phi))
        orders = np.arange(len(terms))
        values, bounds = (sign * length) ** orders @ terms, length**orders @ errors
        last = length ** orders[-2:] @ np.abs(terms[-2:])
        if not self._analytic:
            last = np.abs(values) / _MATCH**2 + _JORDAN / self.wave.period
        return values, bounds, bounds + last

    def _polynomials(self, ray: tuple[float, ...]) -> tuple[Array, Array]:
        """Coefficients by power and curve, and those of a bound on the error of the real part."""
        if not self._analytic:
            return self._parabolas(ray, self.reach)
        if ray in self._known:
            return self._known[ray]
        series = self._ring_series[0] if self.has_tops else self._series(ray)
        terms = series.exponents[:, None]
        errors = np.zeros(terms.shape)
        # So far from 0, the errors of the higher terms count too.
        if self._is_rough:
            sizes = np.abs(series.exponents) + series.sizes * fastest_rate(self.wave)
            errors[3:, 0] = CLEAR * self.wave.error * sizes[3:]
        elif self.has_tops:
            errors[3:, 0] = 3 * np.abs(self._ring_series[1].exponents.real - terms[:, 0].real)[3:]
        errors[2] = self.expansion.error / 2
        errors[-2:] += 3 * np.abs(terms[-2:].real)
        return self._known.setdefault(ray, (terms, errors))

    @cached_property
    def _ring_series(self) -> list[Series]:
        """On a ring, the series from a finer and from a coarser mesh, or the one rough series."""
        if self._is_rough:
            return [self._series((1.0,))]
        series = [self._series_along((1.0,), wave) for wave in (refined(self.wave), self.wave)]
        reaches = list(map(self._reach_of, series))
        if min(reaches) < max(reaches) / 2:
            # Under a strong coupling, one mesh may have a false exponent that spoils its series.
            del series[int(np.argmin(reaches))]
            series.insert(0, self._series_along((1.0,), refined(refined(self.wave))))
        return series

    def _reach_of(self, series: Series) -> float:
        return series.trusted_reach(2 * np.pi * _CLOSING * abs(number_of(self.wave.wavenumber)))

    def _series_along(self, ray: tuple[float, ...], wave: Wave | None = None) -> Series:
        skew = [tuple(self.spectrum.skew.tolist())] if self.spectrum.skew.any() else []
        own = wave or (self.wave if self._is_rough else refined(self.wave))
        return _series_of(own, ray, _terms_for(self.wave, self.spectrum.grade == ROUGH), *skew)

    def _parabolas_along(self, ray: tuple[float, ...], radius: float) -> tuple[Array, Array]:
        """Through the exponents at this radius. Those at twice the radius show the error."""
        zeros, readings = self.wave.zeros, []
        for length in (radius, 2 * radius):
            exponents, errors = self.spectrum.with_errors(length * np.array(ray))
            nearest = np.argsort(np.abs(exponents))[:zeros]
            if len(nearest) < zeros:
                return np.zeros((3, zeros), complex), np.outer([0, 0, 1 / TINY], np.ones(zeros))
            order = nearest[np.argsort(exponents[nearest].real)]
            readings.append((exponents[order], errors[order] / length**2, length))
        (values, bounds, _), (far, far_bounds, _) = readings
        ratios = values.real / radius**2
        bounds = bounds + np.abs(far.real / (2 * radius) ** 2 - ratios) + far_bounds
        terms = np.array([0 * ratios, 1j * values.imag / radius, ratios])
        return terms, np.outer([0, 0, 1], bounds)


@lru_cache(maxsize=8)
def _terms_for(wave: Wave, rough: bool) -> int:
    if wave.ring.axes > 1:
        return _TERMS
    expansion, edge = rough and rough_expansion(wave), np.pi * number_of(wave.wavenumber)
    if expansion and abs(expansion.leading) * edge**2 * wave.period > _PLAIN_TO_SEE:
        return _TERMS
    return _TERMS_ON_A_RING if expander_at_zero(wave)(1, 4).reach() > _OVERFLOWING else _TERMS


@lru_cache(maxsize=8)
def _series_of(wave: Wave, ray: tuple[float, ...], terms: int, *skew: tuple[float, ...]) -> Series:
    return expander_at_zero(wave, *skew)(np.array(ray), terms)


def series_heights(wave: Wave, like: Wave, phis: Array) -> Array:
    """Re(lambda) on the single curve through 0, with no error, by a series ``like`` a wave's.

    It is NaN where the series fails, as when a false exponent has spoilt it.
    """

    def height(phi: Array) -> float:
        length, way = np.linalg.norm(phi), _unit(phi * np.sign(phi[np.argmax(phi != 0)]))
        series = _series_of(wave, tuple(np.round(way, 12)), _terms_for(like, True))
        spoilt = has_false_exponents(wave) and series.trusted_reach(float(length)) < length / 2
        return np.nan if spoilt else polynomial.polyval(length, series.exponents.real)

    return np.array(list(map(height, phis)))


def _unit(vector: Array) -> tuple[float, ...]:
    return tuple((vector / np.linalg.norm(vector)).tolist())
