"""The master stability equation (S9) as an eigenvalue problem on a mesh."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from typing import overload

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from pyddemsc.arrays import Array, Phi, number_of
from pyddemsc.bvp.collocation import require_room
from pyddemsc.bvp.linear import BORDER_WEIGHT, Factors, Matrix, Solver, bordered
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.shifts import rows_of, shifts_on
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.numeric import system_of
from pyddemsc.rounding import TINY
from pyddemsc.wave.wave import Wave

_SPLITTING = 1e-8
# Factors serve an exponent this close to their own, relative to ``exponent_scale``.
_SAME_EXPONENT = 1e-10
# Newton's method has converged at this step. One that stops shrinking below the second is
# rounding, and so is one below the third that follows new factors.
_CONVERGED, _NOISE, _FRESH_NOISE = 1e-11, 1e-9, 1e-4
# Two eigenvectors with a smaller cosine differ, and their exponents are one within this share.
_PARALLEL, _MULTIPLE = 0.9999, 1e-6
# A series holds while its last terms are this share of its first.
_TAIL = 1e-3
# A reach at which it does not hold shrinks by this factor, at most so many times.
_SHRINK, _MOST_SHRINKS = 0.8, 40
# Terms of zeta below this share are rounding.
_FAINTEST = 1e-12
# Times 1/T: inverse iteration starts this far off the singular matrix, and takes so many steps.
_OFFSET, _INVERSE_STEPS = 1e-11 + 1e-11j, 6
# The most factorisations in Newton's method, and the most steps with each.
_MOST_FACTORS, _MOST_REPEATS = 10, 12


@dataclass(frozen=True, eq=False)
class Mode:
    """A solution (lambda, phi, zeta) of (S9), or a guess of one.

    If symmetry makes the exponent multiple, Newton's method is singular. The mode then solves
    (S9) with the tiny rate ``splitting`` times ``splitting_weights`` added to the diagonal of A_0.
    phi is one number, which on a lattice counts along the wave's line, or an array with an entry
    for each axis.
    """

    exponent: complex
    phi: Phi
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
    direction: Phi = 1

    def at(self, phi: float) -> Mode:
        return replace(self.after(phi - number_of(self.mode.phi)), phi=phi)

    def after(self, step: float) -> Mode:
        phi, powers = self.mode.phi + step * self.direction, step ** np.arange(len(self.exponents))
        zeta = Profile.without_drift(self.mode.zeta.mesh, np.tensordot(powers, self.zetas, 1))
        return Mode(complex(powers @ self.exponents), phi, zeta, self.mode.splitting)

    def reach(self) -> float:
        """Roughly the radius of convergence, as far as zeta changes by no more than its size."""
        orders = np.arange(1, len(self.sizes))
        return float(np.min(np.maximum(self.sizes[1:], _FAINTEST) ** (-1 / orders)))

    def trusted_reach(self, wanted: float = 0.0) -> float:
        """How far the series holds for zeta, and for Re(lambda), which may wiggle more finely.

        Up to ``wanted``, zeta may change by more than its size, as long as its series converges.
        """
        last = max(*self.sizes[-2:], TINY)
        converging = (_TAIL / last) ** (1 / (len(self.sizes) - 1))
        reach = min(max(0.5 * self.reach(), min(wanted, converging)), 0.5)
        sizes = np.abs(self.exponents.real)
        for _ in range(_MOST_SHRINKS):
            terms = sizes * reach ** np.arange(len(sizes))
            if terms[-2:].sum() <= _TAIL * terms[1:5].max():
                break
            reach *= _SHRINK
        return reach


@overload
def exponent_scale(wave: Wave, exponent: complex) -> float: ...
@overload
def exponent_scale(wave: Wave, exponent: Array) -> Array: ...
def exponent_scale(wave: Wave, exponent: complex | Array) -> float | Array:
    """2 pi/T + abs(Re(lambda)), to which tolerances of exponents are relative."""
    return 2 * np.pi / wave.period + np.abs(np.asarray(exponent).real)


def _plain(values: Array | complex) -> Array:
    """Real numbers where they are, since their factors and solves cost less."""
    array = np.asarray(values)
    return array if array.imag.any() else array.real


@cache
def splitting_weights(dimension: int) -> Array:
    """Unrelated numbers in [-1, 1], one for each variable, that no symmetry maps to each other."""
    return np.random.default_rng(1).uniform(-1, 1, dimension)


class Operator:
    """lambda zeta = -zeta' + sum e^(i m phi - lambda sigma) A(t) zeta(t - m tau - sigma).

    With ``adjoint`` the coefficients are those of the adjoint equation, whose modes lie at
    (-lambda, -phi). Vectors hold values at the nodes of the collocation mesh, by node and then by
    variable, in the wave's scales. With a ``skew``, phi is counted as in ``monodromy.grid``.
    """

    def __init__(
        self,
        wave: Wave,
        mesh: Mesh,
        splitting: float = 0.0,
        adjoint: bool = False,
        skew: tuple[float, ...] = (),
    ) -> None:
        require_room(system_of(wave.ring), mesh)
        self.wave, self.mesh, self._d = wave, mesh, wave.ring.dimension
        self._splitting = splitting
        sign = -1 if adjoint else 1
        self._offsets = sign * system_of(wave.ring).offsets
        self._delays = sign * wave.ring.delays + (self._offsets @ skew if skew else 0)
        self._shifts = shifts = shifts_on(mesh, sign * wave.lags)
        self._scales = wave.scales**sign
        system, every = system_of(wave.ring), np.arange(self._d)
        rows, slots, components = system.pattern.T
        if adjoint:
            rows, components = components, rows
            entries = np.empty((len(slots), mesh.size))
            for slot, times in enumerate(shifts.times):
                entries[slots == slot] = -wave.entries(times)[slots == slot]
        else:
            entries = wave.entries(mesh.collocation_points)
        entries *= (wave.period * self._scales[components] / self._scales[rows])[:, None]
        self._diagonal = wave.period * splitting * splitting_weights(self._d)
        used = entries.any(axis=1)
        self._entries, self._slots = entries[used], slots[used]
        self._pattern = np.column_stack([rows, slots, components])[used]
        self._into_rows = rows[used, None] == every
        # Each variable is read once for each term that needs it, the node's own first.
        reads = np.append(every, (slots * self._d + components)[used])
        self._reads, places = np.unique(reads, return_inverse=True)
        self._read_by = places[self._d :]
        self._polished: tuple[Mode, Factors] | None = None

    @staticmethod
    def of(wave: Wave, mode: Mode, mesh: Mesh | None = None) -> "Operator":
        """The operator that ``mode`` belongs to, by default on the mode's mesh."""
        return operator_on(wave, mesh or mode.zeta.mesh, mode.splitting)

    def matrix(self, couplings: Array, exponent: complex, flip: bool = False) -> Matrix:
        """T times the operator minus ``exponent``, with these factors for the terms.

        With ``flip`` it acts on functions that change sign after one period.
        """
        entries = _plain(couplings)[self._slots, None] * self._entries
        diagonal = self._diagonal - _plain(exponent) * self.wave.period
        return self._shifts.layout(self._pattern, self._d).matrix(entries, diagonal, -1, flip)

    def couplings(self, phi: Phi, exponent: complex) -> Array:
        """The factor e^(i m phi - lambda sigma) of each term."""
        # A diverging iteration is told by the factorisation, which refuses what is not finite.
        with np.errstate(over="ignore", invalid="ignore"):
            return np.exp(1j * self._phases(phi) - exponent * self._delays)

    def _phases(self, phi: Phi) -> Array:
        return self._offsets @ (phi if np.ndim(phi) else np.multiply(self.wave.line.direction, phi))

    def mass(self, vector: Array, couplings: Array | None = None) -> Array:
        """Minus the matrix's derivative by lambda, times a vector. Delays need ``couplings``."""
        factors = 0 * self._delays if couplings is None else _plain(couplings) * self._delays
        return self._sum(self._parts(vector), factors, 1.0)

    def product(self, adjoint: Profile, mode: Mode) -> complex:
        """The bilinear form of a mode and an adjoint solution that the flow conserves."""
        values = self.mass(self._vector(mode.zeta), self.couplings(mode.phi, mode.exponent))
        weights = np.outer(self.mesh.widths, legendre.leggauss(self.mesh.degree)[1] / 2).ravel()
        duals = adjoint(self.mesh.collocation_points).T * self._scales * weights[:, None]
        return complex(duals.ravel() @ values / self.wave.period)

    def nearest(self, exponent: complex, phi: Phi) -> Mode:
        """A guess of the mode at ``phi`` nearest to ``exponent``, by inverse iteration."""
        shift = exponent + _OFFSET / self.wave.period
        couplings = self.couplings(phi, shift)
        factors = Factors(self.matrix(couplings, shift))
        # Two starts end on different vectors only if the exponent is multiple.
        vectors = np.random.default_rng(0).standard_normal((2, self.mesh.size * self._d)) + 0j
        for _ in range(_INVERSE_STEPS):
            units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
            vectors = np.array([factors.solve(self.mass(unit, couplings)) for unit in units])
        first, second = shift + 1 / np.sum(units.conj() * vectors, axis=1)
        mode = self._mode(first, phi, vectors[0])
        unit = 2 * np.pi / self.wave.period
        if abs(np.vdot(*units)) < _PARALLEL and abs(first - second) < _MULTIPLE * (
            unit + abs(first)
        ):
            return replace(mode, splitting=_SPLITTING * unit)
        return mode

    def polish(self, guess: Mode) -> Mode:
        """The mode at the guess's phi, by Newton's method."""
        vector, exponent = self._vector(guess.zeta), guess.exponent
        for _ in range(_MOST_FACTORS):
            couplings = self.couplings(guess.phi, exponent)
            matrix, centre, last = self.matrix(couplings, exponent), exponent, np.inf
            factors = self._border(matrix, vector, couplings)
            # A solve costs far less than the factors, so they serve while the steps shrink fast.
            for repeat in range(_MOST_REPEATS):
                residual = matrix @ vector
                if repeat:
                    change = self.couplings(guess.phi, exponent) - couplings
                    residual = residual + self._sum(self._parts(vector), change, centre - exponent)
                step = factors.solve(np.append(-residual, 0))
                size = (
                    np.abs(step[:-1]).max() / np.abs(vector).max()
                    + abs(step[-1]) * self.wave.period
                )
                if size < last / 4:
                    vector, exponent = vector + step[:-1], exponent + step[-1]
                if size < _CONVERGED or (
                    size >= last / 4 and last < (_FRESH_NOISE if repeat == 1 else _NOISE)
                ):
                    mode = self._mode(exponent, guess.phi, vector)
                    if abs(exponent - centre) < _SAME_EXPONENT * exponent_scale(self.wave, centre):
                        self._polished = mode, factors
                    return mode
                if not size < last / 4:
                    break
                last = size
        raise ConvergenceError("Newton's method for the master stability equation stalled")

    def series(self, mode: Mode, terms: int) -> Series:
        """``terms`` Taylor coefficients about a solution, each from one bordered solve."""
        return self.expander(mode)(1, terms)

    def expander(self, mode: Mode) -> Callable[[Phi, int], Series]:
        """From a direction and a number of terms to the series. All share one factorisation."""
        couplings, vector = self.couplings(mode.phi, mode.exponent), self._vector(mode.zeta)
        if (polished := self._polished) and polished[0] is mode:
            factors = polished[1].with_last_column(np.append(-self.mass(vector, couplings), 0))
        else:
            factors = self._border(self.matrix(couplings, mode.exponent), vector, couplings)
        return partial(self._series, mode.on(self.mesh), factors)

    def _series(self, mode: Mode, factors: Solver, direction: Phi, terms: int) -> Series:
        """The recurrence runs in i phi, which keeps it real where the mode is."""
        vector = self._vector(mode.zeta)
        couplings = _plain(self.couplings(mode.phi, mode.exponent))
        kind = np.result_type(vector, couplings, _plain(mode.exponent))
        vectors, exponents = np.zeros((terms, len(vector)), kind), np.zeros(terms, kind)
        parts = np.empty((terms, len(self._slots) + self._d, self.mesh.size), kind)
        # The series of each term's factor, and that of its logarithm.
        slopes, logs = np.zeros((2, terms + 1, len(couplings)), kind)
        vectors[0], slopes[0], logs[1] = vector, couplings, self._phases(direction)
        for order in range(1, terms):
            parts[order - 1] = self._parts(vectors[order - 1])
            orders = np.arange(order, 0, -1)
            slopes[order] = orders @ (logs[orders] * slopes[:order]) / order
            side = self._sum(parts[:order], -slopes[orders], exponents[orders])
            solution = factors.solve(np.append(side, 0))
            solution = solution if np.iscomplexobj(vectors) else solution.real
            vectors[order], exponents[order] = solution[:-1], solution[-1]
            logs[order] -= solution[-1] * self._delays
            slopes[order] -= solution[-1] * self._delays * couplings
        # At a fold the sizes overflow, and the series then has no reach.
        with np.errstate(over="ignore"):
            sizes = np.sqrt(np.abs(vectors) ** 2 @ np.repeat(self.mesh.weights, self._d))
        turns = np.array([1, 1j, -1, -1j])[np.arange(terms) % 4]
        zetas = vectors.reshape(terms, -1, self._d).mT * np.outer(turns, self._scales)[..., None]
        exponents = np.append(mode.exponent, (turns * exponents)[1:])
        return Series(mode, exponents, np.ascontiguousarray(zetas), sizes / sizes[0], direction)

    @cached_property
    def _reader(self) -> sparse.csr_array:
        slots, components = np.divmod(self._reads.astype(np.intc), self._d)
        columns = self._shifts.columns[slots] * self._d + components[:, None, None]
        return rows_of(columns, self._shifts.weights[slots], self.mesh.size * self._d)

    def _parts(self, vector: Array) -> Array:
        """Each entry of T A times zeta(t - m tau - sigma) at all points, and then T zeta."""
        values = self._reader @ vector.real
        if np.iscomplexobj(vector):
            values = values + 1j * (self._reader @ vector.imag)
        values = values.reshape(-1, self.mesh.size)
        own = self.wave.period * values[: self._d]
        return np.concatenate([self._entries * values[self._read_by], own])

    def _sum(self, parts: Array, couplings: Array, own: Array | complex) -> Array:
        """The sum of parts with a factor for each term, and one for zeta. All may be stacks."""
        coupled = couplings[..., self._slots, None] * self._into_rows
        factors = np.concatenate([coupled, np.multiply.outer(own, np.eye(self._d))], axis=-2)
        return (parts.reshape(-1, self.mesh.size).T @ factors.reshape(-1, self._d)).ravel()

    def _border(self, matrix: Matrix, vector: Array, couplings: Array) -> Factors:
        row = np.repeat(self.mesh.weights, self._d) * vector.conj()
        row = np.append(BORDER_WEIGHT * row / np.abs(row).max(), 0)
        return Factors(bordered(matrix, -self.mass(vector, couplings)[:, None], row[None]))

    def _vector(self, zeta: Profile) -> Array:
        return _plain((zeta.on(self.mesh).periodic.T / self._scales).ravel())

    def _profile(self, vector: Array) -> Profile:
        return Profile.without_drift(self.mesh, (vector.reshape(-1, self._d) * self._scales).T)

    def _mode(self, exponent: complex, phi: Phi, vector: Array) -> Mode:
        """The mode with zeta scaled as in (S15)."""
        vector = vector / complex(np.abs(vector).max())
        squares = np.abs(self._profile(vector).periodic) ** 2 @ self.mesh.weights
        zeta = self._profile(vector / np.sqrt(self.wave.period * squares.sum()))
        return Mode(complex(exponent), phi, zeta, self._splitting)


@lru_cache(maxsize=4)
def operator_on(wave: Wave, mesh: Mesh, splitting: float) -> Operator:
    """Points along a curve often share a mesh, and so an operator."""
    return Operator(wave, mesh, splitting)
