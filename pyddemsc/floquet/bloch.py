"""The spectrum of a state at rest: the eigenvalues of its Bloch matrix B(phi)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from pyddemsc.arrays import Array
from pyddemsc.floquet.coefficients import coefficient_bounds
from pyddemsc.floquet.monodromy.bloch import bloch_terms
from pyddemsc.floquet.monodromy.outer import Eigenspace
from pyddemsc.floquet.monodromy.propagator import FixedSteps
from pyddemsc.floquet.spectrum import FINE, Solution, Spectrum
from pyddemsc.floquet.zone import changes
from pyddemsc.model.numeric import system_of
from pyddemsc.rounding import EPSILON, TINY
from pyddemsc.wave.rest import generator, history_degree, polished_roots
from pyddemsc.wave.wave import Wave

# A matrix up to this size is quicker to solve again than to project.
_TINY_MATRIX = 12
# A projection that magnifies more than this lies beside a Jordan block.
_OBLIQUE = 1e4
# Times 1/T. A projection's error of second order would swamp the change of so weak a pinning.
_FAINT = 1e-4
# A coupling below this share of their distance moves two eigenvalues only in second order.
_WEAK = 1e-2


class BlochSpectrum(Spectrum):
    """Nothing is discretised, so the levels differ only by rounding and by the state's error."""

    def __init__(self, wave: Wave, floor: float, grade: int = FINE, height: float = 0.0) -> None:
        self._describe(wave, floor, grade, 1, np.zeros(wave.ring.axes, int), height)
        self.units = coefficient_bounds(wave)[0]
        self._solutions: dict[tuple[object, ...], Solution] = {}

    def solved(self, phi: Array, level: int = 1, *, paired: bool = True) -> Solution:
        if (key := (min(level, 2), paired, *(phi + 0.0).tolist())) not in self._solutions:
            terms, delays = self.terms(phi, level), self.wave.ring.delays
            delayed = bool(terms[delays > 0].any())
            degree = history_degree(terms, delays, self.floor) if delayed else 0
            space = _right_of(0.0 if delayed else self.floor, self.matrix(terms, degree), paired)
            exponents = space.logs + (self.floor if delayed else 0.0)
            if delayed and len(exponents):
                exponents = polished_roots(terms, delays, exponents)[0]
            self._solutions[key] = BlochSolution(self, phi, exponents, space, degree)
        return self._solutions[key]

    def of_close(self, wave: Wave) -> Spectrum:
        return BlochSpectrum(wave, self.floor, self.grade)

    def terms(self, phi: Array, level: int, units: Array | None = None) -> Array:
        """Each A_m with its factor. They are real where they can be, which is far quicker."""
        factors = np.exp(1j * system_of(self.wave.ring).offsets @ phi)
        if (np.abs(factors.imag) < 8 * EPSILON * np.abs(factors)).all():
            factors = factors.real
        units = self.units if units is None else units
        terms = bloch_terms(self._wave_for(level), rounded=level != 1) * (units / units[:, None])
        return factors[:, None, None] * terms

    def matrix(self, terms: Array, degree: int) -> Array:
        """B(phi) or, with a history of this degree, the generator less the floor."""
        if degree:
            return generator(terms, self.wave.ring.delays, degree, self.floor)
        return terms.sum(axis=0)


def _right_of(floor: float, matrix: Array, paired: bool) -> Eigenspace:
    if not paired or len(matrix) <= _TINY_MATRIX:
        values = np.linalg.eigvals(matrix) + 0j
        return Eigenspace(values[values.real >= floor])
    values, left, right = linalg.eig(matrix, left=True, check_finite=False)
    kept = values.real >= floor
    left, right = left[:, kept].conj().T, right[:, kept]
    products = left @ right
    if kept.any() and linalg.svdvals(products)[-1] > 1 / _OBLIQUE:
        return Eigenspace(values[kept], right, np.linalg.solve(products, left))
    return Eigenspace(values[kept])


def _moves(values: Array, matrix: Array) -> Array:
    """From ``values`` to the eigenvalues of a matrix that is nearly their diagonal.

    Only those whose coupling is not small against their distance need an eigen-solve.
    """
    moves = np.diag(matrix) - values
    couplings = np.abs(matrix * matrix.T)
    np.fill_diagonal(couplings, 0)
    gaps = np.abs(values - values[:, None])
    close = np.flatnonzero((couplings > (_WEAK * gaps) ** 2).any(axis=1))
    if len(close):
        moved = np.linalg.eigvals(matrix[np.ix_(close, close)])
        moves[close] = changes(values[close], moved, 1 / TINY)
    return moves


@dataclass(frozen=True, eq=False)
class BlochSolution(Solution):
    spectrum: BlochSpectrum
    degree: int

    def near(self, phi: Array, level: int = 1, close: Spectrum | None = None) -> Array:
        spectrum, (left, right) = close or self.spectrum, (self.space.left, self.space.right)
        assert isinstance(spectrum, BlochSpectrum)
        if not len(self.exponents):
            return self.exponents
        if close and np.abs(self.exponents).min() * spectrum.wave.period < _FAINT:
            return spectrum.at(phi, level)
        # On a fine grid the damped modes cancel most of the second order, so it is left out.
        terms = spectrum.terms(self.phi, level, self.spectrum.units)
        if (turns := system_of(spectrum.wave.ring).offsets @ (phi - self.phi)).any():
            terms = (1 + 1j * turns[:, None, None]) * terms
        # A delay or a delayed term that is 0 for only one of the states changes the size.
        if left is not None and right is not None and bool(spectrum.memory) == bool(self.degree):
            matrix = spectrum.matrix(terms, self.degree)
            if len(matrix) == len(right):
                return self.exponents + _moves(self.space.logs, left @ matrix @ right)
        return spectrum.at(phi, level)


def spectrum_of(
    wave: Wave,
    floor: float,
    classes: int | None = None,
    grade: int = FINE,
    choice: FixedSteps | int | None = None,
    height: float = 0.0,
) -> Spectrum:
    """The ``Spectrum`` that suits the state."""
    if wave.at_rest:
        return BlochSpectrum(wave, floor, grade, height)
    return Spectrum(wave, floor, classes, grade, choice, height)
