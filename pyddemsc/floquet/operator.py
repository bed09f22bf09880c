"""The master stability equation (S9) as an eigenvalue problem on a mesh."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.collocation import require_room, shifted_times, spread_entries
from pyddemsc.bvp.linear import BORDER_WEIGHT, Factors, bordered
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

_SPLITTING = 1e-8


@dataclass(frozen=True, eq=False)
class Mode:
    """A solution (lambda, phi, zeta) of (S9), or a guess of one.

    If symmetry makes the exponent multiple, Newton's method is singular. The mode then solves
    (S9) with the tiny rate ``splitting`` times ``splitting_weights`` added to the diagonal of A_0.
    phi is one number, which on a lattice counts along the wave's line, or an array with an entry
    for each axis.
    """

    exponent: complex
    phi: Vector
    zeta: Profile
    splitting: float = 0.0

    def on(self, mesh: Mesh) -> "Mode":
        return replace(self, zeta=self.zeta.on(mesh))


@dataclass(frozen=True, eq=False)
class Series:
    """Taylor coefficients of lambda and zeta in phi, about ``mode`` and along ``direction``."""

    mode: Mode
    exponents: Array
    zetas: Array
    sizes: Array
    direction: Vector = 1

    def at(self, phi: float) -> Mode:
        return replace(self.after(phi - self.mode.phi), phi=phi)

    def after(self, step: float) -> Mode:
        phi, powers = self.mode.phi + step * self.direction, step ** np.arange(len(self.exponents))
        zeta = Profile.without_drift(self.mode.zeta.mesh, np.tensordot(powers, self.zetas, 1))
        return Mode(complex(powers @ self.exponents), phi, zeta, self.mode.splitting)

    def reach(self) -> float:
        """Roughly the radius of convergence, as far as zeta changes by no more than its size."""
        orders = np.arange(1, len(self.sizes))
        return float(np.min(np.maximum(self.sizes[1:], 1e-12) ** (-1 / orders)))

    def trusted_reach(self) -> float:
        """How far the series holds for zeta, and for Re(lambda), which may wiggle more finely."""
        reach, sizes = min(0.5 * self.reach(), 0.5), np.abs(self.exponents.real)
        for _ in range(40):
            terms = sizes * reach ** np.arange(len(sizes))
            if terms[-2:].sum() <= 1e-3 * terms[1:5].max():
                break
            reach *= 0.8
        return reach


def splitting_weights(dimension: int) -> Array:
    """Unrelated numbers in [-1, 1], one for each variable, that no symmetry maps to each other."""
    return np.random.default_rng(1).uniform(-1, 1, dimension)


class Operator:
    """lambda zeta = -zeta' + sum e^(i m phi - lambda sigma) A(t) zeta(t - m tau - sigma).

    With ``adjoint`` the coefficients are those of the adjoint equation, whose modes lie at
    (-lambda, -phi). Vectors hold values at the nodes of the collocation mesh, by node and then by
    variable, in the wave's scales.
    """

    def __init__(
        self, wave: Wave, mesh: Mesh, splitting: float = 0.0, adjoint: bool = False
    ) -> None:
        require_room(system_of(wave.ring), mesh)
        self.wave, self.mesh, self._d = wave, mesh, wave.ring.dimension
        self._splitting = splitting
        sign = -1 if adjoint else 1
        self._offsets = sign * system_of(wave.ring).offsets
        self._delays = sign * wave.ring.delays
        self._times = shifted_times(mesh.collocation_points, sign * wave.lags)
        self._scales = wave.profile.scales() ** sign
        if adjoint:
            matrices = -np.array([wave.coefficients(t)[s].mT for s, t in enumerate(self._times)])
        else:
            matrices = wave.coefficients(mesh.collocation_points)
        matrices[0] += splitting * np.diag(splitting_weights(self._d))
        self._matrices = matrices * self._scales / self._scales[:, None]
        self._pattern = np.nonzero(self._matrices.any(axis=1))
        self._columns, self._weights = mesh.stencil(self._times)
        rows = np.arange(0, self._weights.size + 1, mesh.degree + 1)
        self._shifted = sparse.csr_array((self._weights.ravel(), self._columns.ravel(), rows))
        self._unshifted = self._shifted[: mesh.size]
        self._slopes = mesh.stencil(mesh.collocation_points, slope=True)[1] / wave.period

    @staticmethod
    def of(wave: Wave, mode: Mode, mesh: Mesh | None = None) -> "Operator":
        """The operator that ``mode`` belongs to, by default on the mode's mesh."""
        return operator_on(wave, mesh or mode.zeta.mesh, mode.splitting)

    def matrix(self, couplings: Array, exponent: complex, flip: bool = False) -> sparse.coo_array:
        """T times the operator minus ``exponent``, with these factors for the terms.

        With ``flip`` it acts on functions that change sign after one period.
        """
        slots, rows, components = self._pattern
        every = np.arange(self._d)
        entries = couplings[slots, None] * self._matrices[slots, :, rows, components]
        own = np.tile(-self._slopes - exponent * self._weights[0], (self._d, 1, 1))
        values = np.concatenate([entries[..., None] * self._weights[slots], own]) * self.wave.period
        slots = np.concatenate([slots, 0 * every])
        if flip:
            values *= (1 - 2 * (np.floor(self._times[slots]) % 2))[..., None]
            values[..., -1] *= np.where(self._columns[slots, :, -1] == 0, -1, 1)
        rows, components = np.concatenate([rows, every]), np.concatenate([components, every])
        return spread_entries(self._d, rows, components, self._columns[slots], values)

    def couplings(self, phi: Vector, exponent: complex) -> Array:
        """The factor e^(i m phi - lambda sigma) of each term."""
        # A diverging iteration is told by the factorisation, which refuses what is not finite.
        with np.errstate(over="ignore", invalid="ignore"):
            return np.exp(1j * self._phases(phi) - exponent * self._delays)

    def _phases(self, phi: Vector) -> Array:
        return self._offsets @ (phi if np.ndim(phi) else np.multiply(self.wave.line.direction, phi))

    def mass(self, vector: Array, couplings: Array | None = None) -> Array:
        """Minus the matrix's derivative by lambda, times a vector. Delays need ``couplings``."""
        plain = self.wave.period * (self._unshifted @ vector.reshape(-1, self._d)).ravel()
        if couplings is None or not self._delays.any():
            return plain
        return plain + (couplings * self._delays) @ self._coupled(vector)

    def product(self, adjoint: Profile, mode: Mode) -> complex:
        """The bilinear form of a mode and an adjoint solution that the flow conserves."""
        values = self.mass(self._vector(mode.zeta), self.couplings(mode.phi, mode.exponent))
        weights = np.outer(self.mesh.widths, legendre.leggauss(self.mesh.degree)[1] / 2).ravel()
        duals = adjoint(self.mesh.collocation_points).T * self._scales * weights[:, None]
        return complex(duals.ravel() @ values / self.wave.period)

    def nearest(self, exponent: complex, phi: Vector) -> Mode:
        """A guess of the mode at ``phi`` nearest to ``exponent``, by inverse iteration."""
        shift = exponent + (1e-11 + 1e-11j) / self.wave.period
        couplings = self.couplings(phi, shift)
        factors = Factors(self.matrix(couplings, shift))
        # Two starts end on different vectors only if the exponent is multiple.
        vectors = np.random.default_rng(0).standard_normal((2, self.mesh.size * self._d)) + 0j
        for _ in range(6):
            units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
            vectors = np.array([factors.solve(self.mass(unit, couplings)) for unit in units])
        first, second = shift + 1 / np.sum(units.conj() * vectors, axis=1)
        mode = self._mode(first, phi, vectors[0])
        unit = 2 * np.pi / self.wave.period
        if abs(np.vdot(*units)) < 0.9999 and abs(first - second) < 1e-6 * (unit + abs(first)):
            return replace(mode, splitting=_SPLITTING * unit)
        return mode

    def polish(self, guess: Mode) -> Mode:
        """The mode at the guess's phi, by Newton's method."""
        vector, exponent = self._vector(guess.zeta), guess.exponent
        for _ in range(10):
            couplings = self.couplings(guess.phi, exponent)
            matrix, centre, last = self.matrix(couplings, exponent), exponent, np.inf
            factors = self._border(matrix, vector, couplings)
            # A solve costs far less than the factors, so they serve while the steps shrink fast.
            for repeat in range(12):
                residual = matrix @ vector - (exponent - centre) * self.mass(vector)
                if self._delays.any():
                    change = self.couplings(guess.phi, exponent) - couplings
                    residual += change @ self._coupled(vector)
                step = factors.solve(np.append(-residual, 0))
                size = (
                    np.abs(step[:-1]).max() / np.abs(vector).max()
                    + abs(step[-1]) * self.wave.period
                )
                if size < last / 4:
                    vector, exponent = vector + step[:-1], exponent + step[-1]
                if size < 1e-11 or (size >= last / 4 and last < (1e-4 if repeat == 1 else 1e-9)):
                    return self._mode(exponent, guess.phi, vector)
                if not size < last / 4:
                    break
                last = size
        raise ConvergenceError("Newton's method for the master stability equation stalled")

    def series(self, mode: Mode, terms: int) -> Series:
        """``terms`` Taylor coefficients about a solution, each from one bordered solve."""
        return self.expander(mode)(1, terms)

    def expander(self, mode: Mode) -> Callable[[Vector, int], Series]:
        """From a direction and a number of terms to the series. All share one factorisation."""
        couplings, vector = self.couplings(mode.phi, mode.exponent), self._vector(mode.zeta)
        factors = self._border(self.matrix(couplings, mode.exponent), vector, couplings)
        return partial(self._series, mode.on(self.mesh), factors)

    def _series(self, mode: Mode, factors: Factors, direction: Vector, terms: int) -> Series:
        vectors, exponents = [self._vector(mode.zeta)], [mode.exponent]
        couplings = self.couplings(mode.phi, mode.exponent)
        # The series of each term's factor, and that of its logarithm.
        slopes, logs = [couplings], [0 * couplings]
        coupled, masses = [], []
        for order in range(1, terms):
            coupled.append(self._coupled(vectors[-1]))
            masses.append(self.mass(vectors[-1]))
            logs.append(1j * self._phases(direction) * (order == 1))
            products = [j * logs[j] * slopes[order - j] for j in range(1, order + 1)]
            slopes.append(np.sum(products, axis=0) / order)
            side = sum(exponents[j] * masses[order - j] for j in range(1, order)) - sum(
                slopes[j] @ coupled[order - j] for j in range(1, order + 1)
            )
            solution = factors.solve(np.append(side, 0))
            vectors.append(solution[:-1])
            exponents.append(solution[-1])
            logs[order] -= solution[-1] * self._delays
            slopes[order] -= solution[-1] * self._delays * couplings
        sizes = np.sqrt(np.abs(vectors) ** 2 @ np.repeat(self.mesh.weights, self._d))
        zetas = np.array([self._profile(vector).periodic for vector in vectors])
        return Series(mode, np.array(exponents), zetas, sizes / sizes[0], direction)

    def _coupled(self, vector: Array) -> Array:
        """T A zeta(t - m tau - sigma), one row for each term."""
        shifted = (self._shifted @ vector.reshape(-1, self._d)).reshape(
            len(self._offsets), -1, self._d
        )
        products = (self._matrices * shifted[:, :, None, :]).sum(axis=-1)
        return self.wave.period * products.reshape(len(products), -1)

    def _border(self, matrix: sparse.coo_array, vector: Array, couplings: Array) -> Factors:
        row = np.repeat(self.mesh.weights, self._d) * vector.conj()
        row = np.append(BORDER_WEIGHT * row / np.abs(row).max(), 0)
        return Factors(bordered(matrix, -self.mass(vector, couplings)[:, None], row[None]))

    def _vector(self, zeta: Profile) -> Array:
        return (zeta.on(self.mesh).periodic.T / self._scales).ravel().astype(complex)

    def _profile(self, vector: Array) -> Profile:
        return Profile.without_drift(self.mesh, (vector.reshape(-1, self._d) * self._scales).T)

    def _mode(self, exponent: complex, phi: Vector, vector: Array) -> Mode:
        """The mode with zeta scaled as in (S15)."""
        vector = vector / np.abs(vector).max()
        squares = np.abs(self._profile(vector).periodic) ** 2 @ self.mesh.weights
        zeta = self._profile(vector / np.sqrt(self.wave.period * squares.sum()))
        return Mode(complex(exponent), phi, zeta, self._splitting)


@lru_cache(maxsize=4)
def operator_on(wave: Wave, mesh: Mesh, splitting: float) -> Operator:
    """Points along a curve often share a mesh, and so an operator."""
    return Operator(wave, mesh, splitting)
