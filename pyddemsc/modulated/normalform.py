"""The cubic normal form of a simple exponent on the imaginary axis.

A mode of amplitude r drives the harmonics 0 and 2 at the order r^2, and they and the cubic terms
change its exponent by ``cubic`` r^2. Each is one solve on the wave's own mesh, whatever the ring.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.linear import BORDER_WEIGHT, Factors, bordered
from pyddemsc.bvp.newton import Linearised
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.shifts import shifts_on
from pyddemsc.floquet.coefficients import coefficient_mesh
from pyddemsc.floquet.modes.operator import Mode, Operator
from pyddemsc.language.evaluation import compile_numpy
from pyddemsc.language.formula import PHASE, Formula, state_symbol
from pyddemsc.model.system import System
from pyddemsc.modulated.resonance import is_self_conjugate
from pyddemsc.wave.wave import Wave


@dataclass(frozen=True)
class NormalForm:
    """r' = (growth (p - p_c) + quadratic r + cubic r^2) r, where r is a root mean square.

    ``size`` is the sum of the sizes of the parts of ``cubic``, which may cancel. ``quadratic`` is
    0 except at (0, 0).
    """

    growth: float
    cubic: float
    size: float
    quadratic: float = 0.0


def normal_form(wave: Wave, mode: Mode, parameter: str) -> NormalForm:
    """On the mesh of ``mode``."""
    at = _Expansion(wave, mode)
    real = is_self_conjugate(wave, mode.exponent.imag, mode.phi)
    operator, steady = Operator(wave, at.mesh), _Steady(at, parameter)
    if at_zero := mode.exponent == 0 and not np.any(mode.phi):
        exponent_change: Callable[[Array], complex] = steady.exponent_change
    else:
        exponent_change = _projection(operator, at)
    # With the mean square 1 of zeta, the perturbation is r zeta, or r zeta/sqrt(2) + conjugate.
    (x1, x2), (y1, y2) = at.derivatives(at.terms.real), at.derivatives(at.terms.imag)
    forcing = at.apply(x1 + 1j * y1, at.terms.conj()).real / 2
    parts = [
        exponent_change(at.change(*steady.response(forcing))),
        exponent_change(at.apply(x2 + y2, at.terms)) / (6 if real else 4),
    ]
    if not real:
        twice = 2 * mode.exponent, 2 * mode.phi
        factors = Factors(operator.matrix(operator.couplings(twice[1], twice[0]), twice[0]))
        second = at.profile(factors.solve(-at.flat(at.apply(x1 + 1j * y1, at.terms) / 4)))
        terms = at.read(Mode(*twice, second))
        parts.append(exponent_change(at.apply(x1 - 1j * y1, terms)))
    form = NormalForm(
        exponent_change(at.change(*steady.tangent())).real,
        sum(parts).real,
        sum(map(abs, parts)),
    )
    return replace(form, quadratic=exponent_change(forcing).real) if at_zero else form


def moved_wave(wave: Wave, mode: Mode, parameter: str, step: float) -> Wave:
    """The wave a very short step along its family, where Newton's method may be singular."""
    at = _Expansion(wave, mode)
    (values, scalars), profile = _Steady(at, parameter).tangent(), at.point.profile
    moved = at.point.with_values({name: at.point[name] + step * by for name, by in scalars.items()})
    profile = replace(profile, periodic=profile.periodic + step * values)
    return wave.at_point(replace(moved, profile=profile))


def mode_at_zero(wave: Wave) -> tuple[Mode, float]:
    """The mode of a second exponent 0 at phi = 0, and the relative change of T that it brings.

    The conditions of the wave's problem keep it apart from the zeros that symmetries force.
    """
    point = wave.point.on(mesh := coefficient_mesh(wave))
    equations = Collocation(wave.problem, point, wave.problem.unknowns)
    jacobian, size = Linearised(equations, point), point.profile.periodic.size
    vector = np.random.default_rng(0).standard_normal(size + len(wave.problem.unknowns))
    for _ in range(3):
        vector = jacobian.solve(
            np.pad(vector[:size] / np.linalg.norm(vector), (0, len(wave.problem.unknowns)))
        )
    zeta = vector[:size].reshape(mesh.size, -1).T * equations.scales[:, None]
    norm = np.sqrt(np.sum(zeta**2 @ mesh.weights))
    mode = Mode(0j, np.zeros(wave.ring.axes), Profile.without_drift(mesh, zeta / norm))
    return mode, float(vector[size] / norm / wave.period)


@lru_cache(maxsize=64)
def entry_derivatives(system: System) -> Callable[..., list]:
    """From the inputs of a system and a move of them to the first and second derivatives of A."""
    formula, inputs = Formula(), [*system.states, *system.parameters]
    own = [system.gradients[row][state_symbol(slot, i)] for row, slot, i in system.pattern]
    moves = {symbol: sp.Symbol(f"d{symbol}", real=True) for symbol in inputs}
    first = formula.along(formula.adopt(system.formula, own), moves)
    second = formula.along(first, {symbol: moves[symbol] for symbol in system.states})
    return compile_numpy([*inputs, *moves.values(), PHASE], [*first, *second], formula)


class _Expansion:
    """The linearised equation of one mode at the collocation points, and its derivatives.

    Sides have the shape (d, points), and ``terms`` the shape (terms, d, points).
    """

    def __init__(self, wave: Wave, mode: Mode) -> None:
        self.wave, self.mesh = wave, mode.zeta.mesh
        self.problem, self.point = wave.problem, wave.point.on(self.mesh)
        norm = np.sqrt(np.sum(np.abs(mode.zeta.periodic) ** 2 @ self.mesh.weights))
        self.mode = replace(mode, zeta=replace(mode.zeta, periodic=mode.zeta.periodic / norm))
        self._shifts = shifts_on(self.mesh, wave.lags)
        self._states = self._shifts.read(self.point.profile)[0]
        self._parameters = self.problem.parameter_vector(self.point)
        self._phase = wave.phase(self.mesh.collocation_points)
        self._entries = self.problem.system.by_states(self._states, self._parameters, self._phase)
        self.terms = self.read(self.mode)

    def _factors(self, mode: Mode) -> Array:
        phases = self.problem.system.offsets @ mode.phi
        return np.exp(1j * phases - mode.exponent * self.wave.ring.delays)[:, None, None]

    def read(self, mode: Mode) -> Array:
        """e^(i m phi - lambda sigma) zeta(t - m tau - sigma)."""
        return self._factors(mode) * self._shifts.read(mode.zeta)[0]

    def apply(self, entries: Array, terms: Array) -> Array:
        rows, slots, components = self.problem.system.pattern.T
        into = np.arange(self.problem.dimension)[:, None] == rows
        return into @ (entries * terms[slots, components])

    def mass(self) -> Array:
        """Minus the derivative of the equation by lambda."""
        delayed = self.wave.ring.delays[:, None, None] * self.terms
        return self.terms[0] + self.apply(self._entries, delayed)

    def derivatives(self, states: Array, parameters: Array | float = 0.0) -> Array:
        """The first and second derivatives of the entries of A, as its inputs move that way."""
        rows = [each.reshape(-1, self.mesh.size) for each in (self._states, states)]
        moves = np.broadcast_to(parameters, len(self._parameters))
        with np.errstate(all="ignore"):
            found = entry_derivatives(self.problem.system)(
                *rows[0], *self._parameters, *rows[1], *moves, self._phase
            )
        return np.reshape(np.broadcast_arrays(*found, rows[0][0])[:-1], (2, -1, self.mesh.size))

    def change(self, values: Array, scalars: dict[str, float]) -> Array:
        """The derivative of the mode's equation as the wave and its scalars move that way."""
        problem, point, mode = self.problem, self.point, self.mode
        lags = sum(problem.lag_slopes(point, name) * move for name, move in scalars.items())
        moves = np.array([scalars.get(name, 0.0) for name in problem.parameters])
        delays = sum(
            problem.system.delays(self._parameters, int(i)) * moves[i]
            for i in np.flatnonzero(moves)
        )
        wave_slopes, slopes = (
            each.slope(self._shifts.times.ravel()).reshape(-1, *self._shifts.times.shape)
            for each in (point.profile, mode.zeta)
        )
        later = np.reshape(lags, (-1, 1, 1))
        states = self._shifts.read(Profile.without_drift(self.mesh, values))[0]
        entries = self.derivatives(states - later * wave_slopes.swapaxes(0, 1), moves)[0]
        terms = later * self._factors(mode) * slopes.swapaxes(0, 1)
        terms += mode.exponent * np.reshape(delays, (-1, 1, 1)) * self.terms
        stretched = slopes[:, 0] * scalars["T"] / point["T"] ** 2
        return self.apply(entries, self.terms) - self.apply(self._entries, terms) + stretched

    def flat(self, side: Array, scales: Array | None = None) -> Array:
        """A side as one of the equations of an ``Operator``, or of others with these scales."""
        units = self.wave.scales if scales is None else scales
        return self.wave.period * (side.T / units).ravel()

    def profile(self, vector: Array) -> Profile:
        values = vector.reshape(self.mesh.size, -1) * self.wave.scales
        return Profile.without_drift(self.mesh, values.T)

    def normal(self, scales: Array) -> Array:
        """A row that keeps a solution orthogonal to zeta."""
        row = (self.mode.zeta.periodic.conj() * self.mesh.weights / scales[:, None]).T.ravel()
        return row / np.abs(row).max()


def _projection(operator: Operator, at: _Expansion) -> Callable[[Array], complex]:
    """From a small term in the mode's equation to the change of its exponent."""
    mode = at.mode
    matrix = operator.matrix(operator.couplings(mode.phi, mode.exponent), mode.exponent)
    row = np.append(BORDER_WEIGHT * at.normal(at.wave.scales), 0)
    factors = Factors(bordered(matrix, at.flat(at.mass())[:, None], row[None]))
    adjoint = factors.solve(np.eye(1, len(row), len(row) - 1)[0] + 0j, adjoint=True)[:-1]
    return lambda side: complex(np.vdot(adjoint, at.flat(side)))


class _Steady:
    """How the wave itself gives way to a small term, with its period and its other unknowns.

    If the mode lies at (0, 0), its exponent is one more unknown, which keeps the matrix regular.
    """

    def __init__(self, at: _Expansion, parameter: str) -> None:
        self._at, self._parameter, self._unknowns = at, parameter, at.problem.unknowns
        equations = Collocation(at.problem, at.point, (*self._unknowns, parameter))
        core, columns, rows = equations.jacobian(at.point)
        self._scales, self._size = equations.scales, core.shape[0]
        by_parameter = np.concatenate([columns[:, -1], rows[:, -1]])
        columns, rows = columns[:, :-1], rows[:, :-1]
        if at.mode.exponent == 0 and not np.any(at.mode.phi):
            columns = np.column_stack([columns, at.flat(at.mass().real, self._scales)])
            normal = np.pad(at.normal(self._scales).real, (0, len(rows)))
            rows, by_parameter = (
                np.pad([*rows, normal], ((0, 0), (0, 1))),
                np.append(by_parameter, 0),
            )
        weights = BORDER_WEIGHT / np.abs(rows).max(axis=1)
        self._factors = Factors(bordered(core, columns, rows * weights[:, None]))
        by_parameter[self._size :] *= weights
        self._by_parameter = by_parameter

    def response(self, side: Array) -> tuple[Array, dict[str, float]]:
        return self._parts(self._solve(side))

    def tangent(self) -> tuple[Array, dict[str, float]]:
        """The derivative of the wave by the parameter."""
        values, scalars = self._parts(self._factors.solve(-self._by_parameter))
        return values, {**scalars, self._parameter: 1.0}

    def exponent_change(self, side: Array) -> complex:
        return complex(self._solve(side.real)[-1])

    def _solve(self, side: Array) -> Array:
        extra = len(self._by_parameter) - self._size
        return self._factors.solve(np.pad(self._at.flat(side, self._scales), (0, extra)))

    def _parts(self, vector: Array) -> tuple[Array, dict[str, float]]:
        values = vector[: self._size].reshape(self._at.mesh.size, -1) * self._scales
        return values.T, dict(zip(self._unknowns, vector[self._size :].tolist(), strict=False))
