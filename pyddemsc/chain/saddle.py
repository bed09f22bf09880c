"""Saddles of lambda(phi) + i phi v, which give the growth rate that an observer at v sees.

phi is kappa + i eta ``way``, for a real vector kappa and the *weight* eta. At a saddle the gradient
of lambda is imaginary, and its part along ``way`` is -i v. The rate is Re(lambda) - eta v.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from scipy.linalg import null_space

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.modes.longwave import derivatives
from pyddemsc.floquet.modes.operator import Mode, Operator, exponent_scale
from pyddemsc.floquet.modes.seeds import resolve_mode
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

_TERMS = 16
_MESH_TOLERANCE = 1e-8
# Shares of the radius of convergence within which a series gives the saddle, or a guess of it.
# On a lattice it is of the second order only across the way, so the bend is of the zeroth.
_EXACT, _EXACT_ON_LATTICE, _GUESS = 0.2, 3e-6, 0.45
# Over the longest offset. The series of e^(i m phi) itself holds no farther.
_LARGEST_RADIUS = 5.0
# An error is this multiple of the change on a finer mesh, and at least this share of the scale.
_SAFETY, _ROUNDING = 4.0, 1e-13
# A root of the series is tracked in so many steps. Another within this factor is as near.
_SUBSTEPS, _AS_NEAR = 6, 1.5
_EXPANSIONS = 8


class LocalSeries:
    """lambda about one mode. An offset is complex along the way, and real across it."""

    def __init__(self, wave: Wave, way: Array, guess: Mode) -> None:
        self.wave, self.way = wave, way
        guess = replace(guess, phi=np.ravel(guess.phi) + 0j)
        self.mode = resolve_mode(wave, guess, _MESH_TOLERANCE)
        self.basis = np.vstack([way, null_space(way[None]).T])
        expand = Operator.of(wave, self.mode).expander(self.mode)
        self._line = expand(way, _TERMS)
        self._across = [expand(axis, 2).zetas[1] for axis in self.basis[1:]]
        self._slope, self._curvature = derivatives(
            lambda mix, terms: expand(mix @ self.basis, terms), len(way)
        )
        self._slope[0] = self._curvature[0, 0] = 0
        self._along = [polynomial.polyder(self._line.exponents, order) for order in range(4)]

    @cached_property
    def radius(self) -> float:
        """Roughly the radius of convergence, from the last terms of zeta and of lambda."""
        sizes, last = np.abs(self._line.exponents) + 1e-200, np.arange(_TERMS - 2, _TERMS)
        own = max(((sizes[low] / sizes[last]) ** (1 / (last - low))).min() for low in (1, 2))
        longest = max(self.wave.ring.radius, 1) * np.abs(self.way).sum()
        zeta = ((self._line.sizes[last] + 1e-200) ** (-1 / last)).min()
        return float(min(own, zeta, _LARGEST_RADIUS / longest))

    @cached_property
    def error(self) -> float:
        """From a finer wave on a finer mesh, where ill conditioning shows too."""
        mode = self.mode
        finer = Operator.of(refined(self.wave), mode, mode.zeta.mesh.halved).polish(mode)
        rounding = _ROUNDING * (exponent_scale(self.wave, mode.exponent) + abs(mode.exponent.imag))
        return float(_SAFETY * abs(finer.exponent - mode.exponent) + rounding + mode.splitting)

    def derivative(self, offset: Array, order: int) -> complex:
        """Along the way."""
        return complex(polynomial.polyval(offset[0], self._along[order]))

    def exponent(self, offset: Array) -> complex:
        return self.derivative(offset, 0) + (self._slope + self._curvature @ offset / 2) @ offset

    def gradient(self, offset: Array) -> Array:
        gradient = self._slope + self._curvature @ offset
        gradient[0] += self.derivative(offset, 1)
        return gradient

    def offset_of(self, step: Array) -> Array:
        """The offset for a step of phi, or one for each row."""
        return step @ np.linalg.inv(self.basis)

    def truncation(self, offset: Array) -> float:
        """The size of the first terms that the series lacks."""
        length, sizes = np.linalg.norm(offset), np.abs(self._line.exponents)
        tail = sizes[-2:] @ length ** np.arange(_TERMS - 2, _TERMS)
        return float(tail + np.abs(self._curvature).sum() * length**3 / self.radius)

    def mode_at(self, offset: Array) -> Mode:
        mode = self._line.after(offset[0])
        zeta = mode.zeta.periodic + sum(map(np.multiply, offset[1:], self._across))
        phi = self.mode.phi + offset @ self.basis
        return Mode(self.exponent(offset), phi, replace(mode.zeta, periodic=zeta), mode.splitting)

    def correction(self, offset: Array, misses: Array) -> Array:
        """The move that removes these misses of Re(gradient) and of the velocity."""
        hessian = self._curvature.copy()
        hessian[0, 0] = self.derivative(offset, 2)
        columns = np.column_stack([hessian, 1j * hessian[:, 0]])
        step = np.linalg.lstsq(np.vstack([columns.real, columns[0].imag]), -misses, 1e-12)[0]
        return step[:-1] + 1j * step[-1] * (np.arange(len(offset)) == 0)

    def solve(self, offset: Array, velocity: float) -> Array:
        """The saddle of the series that is reached from ``offset``."""
        if not self.radius > 0:
            raise ConvergenceError("two curves cross where a saddle was sought")
        offset = np.append(self._tracked(offset, velocity), offset[1:])
        for _ in range(4):
            gradient = self.gradient(offset)
            misses = np.append(gradient.real, gradient[0].imag + velocity)
            offset = offset + self.correction(offset, misses)
            if not np.linalg.norm(offset) < _GUESS * self.radius:
                raise ConvergenceError("no saddle of lambda(phi) lies near")
        return offset

    def _tracked(self, offset: Array, velocity: float) -> complex:
        """Where two saddles meet, the one whose weight moves with the velocity goes on."""
        start, place = self.derivative(offset, 1), offset[0] / self.radius
        target = -1j * velocity - self._curvature[0] @ offset
        terms = self._along[1] * self.radius ** np.arange(_TERMS - 1)
        for slope in np.linspace(start, target, _SUBSTEPS + 1)[1:]:
            roots = np.roots(np.append(terms[:0:-1], terms[0] - slope))
            distances = np.abs(roots - place)
            near = roots[distances <= _AS_NEAR * distances.min(initial=np.inf)]
            place = max(near, key=lambda root: root.imag * (start - target).imag, default=place)
        return complex(place * self.radius)


@dataclass(frozen=True, eq=False)
class Saddle:
    """The saddle for one velocity. ``extra_error`` is an error that its series does not show."""

    series: LocalSeries
    offset: Array
    velocity: float
    extra_error: float = 0.0

    @cached_property
    def mode(self) -> Mode:
        """lambda, the complex vector phi, and zeta."""
        return self.series.mode_at(self.offset)

    @property
    def way(self) -> Array:
        return self.series.way

    @cached_property
    def weight(self) -> float:
        return weight_of(self.series.mode, self.way) + float(self.offset[0].imag)

    @cached_property
    def height(self) -> float:
        """Re(lambda)."""
        return float(self.series.exponent(self.offset).real)

    @property
    def rate(self) -> float:
        return self.height - self.weight * self.velocity

    @cached_property
    def bend(self) -> float:
        """The second derivative of the rate by the velocity. The first is minus the weight."""
        unit = np.eye(len(self.offset) + 1)[-1]
        return -float(self.series.correction(self.offset, unit)[0].imag)

    @property
    def error(self) -> float:
        return self.series.error + self.series.truncation(self.offset) + self.extra_error

    def stride(self, distance: float) -> float:
        """The change of velocity that moves phi by about this distance."""
        second, third = (abs(self.series.derivative(self.offset, order)) for order in (2, 3))
        return second * distance + third * distance**2 / 2

    def at(self, velocity: float) -> "Saddle":
        """The same saddle at a velocity close by."""
        return _converged(self.series, self.offset, velocity)


def weight_of(mode: Mode, way: Array) -> float:
    return float(np.imag(mode.phi) @ way / (way @ way))


def saddle_near(wave: Wave, way: Array, guess: Mode, velocity: float | None = None) -> Saddle:
    """By Newton's method, from a mode of this or a similar wave. By default v is the mode's own."""
    series, origin = LocalSeries(wave, way, guess), np.zeros(len(way), complex)
    own = -series.derivative(origin, 1).imag
    return _converged(series, origin, own if velocity is None else velocity)


def _converged(series: LocalSeries, offset: Array, velocity: float) -> Saddle:
    for _ in range(_EXPANSIONS):
        offset = series.solve(offset, velocity)
        share = _EXACT if len(offset) == 1 else _EXACT_ON_LATTICE
        if np.linalg.norm(offset) <= share * series.radius and np.isfinite(series.error):
            return Saddle(series, offset, float(velocity))
        series, offset = LocalSeries(series.wave, series.way, series.mode_at(offset)), 0 * offset
    raise ConvergenceError("Newton's method for a saddle of lambda(phi) stalled")
