"""The cubic normal form of a simple exponent on the imaginary axis.

A mode of amplitude r drives the harmonics 0 and 2 at the order r^2, and they and the cubic terms
change its exponent by ``cubic`` r^2. Each is one solve on the wave's own mesh, whatever the ring.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.linear import BORDER_WEIGHT, Factors, bordered
from pyddemsc.bvp.newton import Linearised
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.shifts import shifts_on
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import coefficient_mesh
from pyddemsc.floquet.modes.operator import Mode, Operator
from pyddemsc.language.evaluation import compile_numpy
from pyddemsc.language.formula import PHASE, Formula, state_symbol
from pyddemsc.model.system import System
from pyddemsc.modulated.resonance import EXACT, RESONANT_ORDERS, detuning, is_self_conjugate
from pyddemsc.wave.wave import Wave

# An anchor's drive below this share of a change of the pattern, in the time T, is rounding.
_STILL = 1e-6


@dataclass(frozen=True)
class NormalForm:
    """r' = (growth (p - p_c) + quadratic r + cubic r^2) r, where r is a root mean square.

    ``size`` is the sum of the sizes of the parts of ``cubic``, which may cancel. ``quadratic`` is
    0 except at (0, 0), and at rest where three times the mode is that. Where four times is, the
    mode as it is given adds the real part of ``locking`` to ``cubic``, and the mode half a node on
    subtracts it. The square of a partner's amplitude adds at most ``cross`` times itself.
    """

    growth: float
    cubic: float
    size: float
    quadratic: float = 0.0
    locking: complex = 0j
    cross: float = 0.0


def normal_form(wave: Wave, mode: Mode, parameter: str, partner: Mode | None = None) -> NormalForm:
    """On the mesh of ``mode``. A ``partner`` is a second mode on the axis, of a state at rest."""
    terms = _Terms(wave, mode, parameter)
    own, back = terms.own, _conjugate(terms.own)
    # With the mean square 1 of zeta, the perturbation is r zeta, or r zeta/sqrt(2) + conjugate.
    parts = [
        terms.by_mean(own) / 2,
        terms.direct(own, own, back) / (6 if terms.is_real(own) else 4),
    ]
    if not terms.is_real(own):
        parts.append(terms.driven(own, own, back) / 4)
    form = NormalForm(terms.growth(), sum(parts).real, sum(map(abs, parts)))
    if terms.at_zero or terms.is_locked(back, back):
        form = replace(
            form, quadratic=abs(terms.quadratic(back)) / (2 if terms.at_zero else 8**0.5)
        )
    elif not terms.is_real(own) and terms.is_locked(back, back, back):
        locking = terms.direct(back, back, back) + 3 * terms.driven(back, back, back)
        form = replace(form, locking=locking / 12)
    return replace(form, cross=_cross(terms, _unit(partner))) if partner else form


def _cross(terms: "_Terms", partner: Mode) -> float:
    own, back, both = terms.own, _conjugate(terms.own), (partner, _conjugate(partner))
    parts = [terms.by_mean(partner), terms.direct(own, *both)]
    parts += [terms.driven(own, *both), terms.driven(own, *both[::-1])]
    # Where k is 1/4, one more term acts, whose sign depends on the places of the two modes.
    locking = [
        terms.direct(b, b, back) + terms.driven(b, b, back) + 2 * terms.driven(b, back, b)
        for b in both
        if not terms.is_real(b) and terms.is_locked(b, b, back)
    ]
    return sum(parts).real / 2 + sum(map(abs, locking)) / 4


def _conjugate(mode: Mode) -> Mode:
    zeta = replace(mode.zeta, periodic=mode.zeta.periodic.conj())
    return Mode(mode.exponent.conjugate(), -mode.phi, zeta)


def _unit(mode: Mode) -> Mode:
    norm = np.sqrt(np.sum(np.abs(mode.zeta.periodic) ** 2 @ mode.zeta.mesh.weights))
    return replace(mode, zeta=replace(mode.zeta, periodic=mode.zeta.periodic / norm))


class _Terms:
    """What products of modes add to the exponent of the ``own`` one."""

    def __init__(self, wave: Wave, mode: Mode, parameter: str) -> None:
        self._at = at = _Expansion(wave, mode)
        self.own, self.at_zero = at.mode, at.is_at_zero
        self._operator, self._steady = Operator(wave, at.mesh), _Steady(at, parameter)

    def is_real(self, mode: Mode) -> bool:
        return is_self_conjugate(self._at.wave, mode.exponent.imag, mode.phi)

    def is_locked(self, *modes: Mode) -> bool:
        """Whether their product varies just as the own mode of a state at rest does."""
        frequency = sum(mode.exponent.imag for mode in modes) - self.own.exponent.imag
        phi, wave = sum(mode.phi for mode in modes) - self.own.phi, self._at.wave
        return wave.at_rest and detuning(wave, frequency, phi, 1) < RESONANT_ORDERS * EXACT

    def growth(self) -> float:
        return self._exponent_change(self._at.change(*self._steady.tangent())).real

    def quadratic(self, mode: Mode) -> complex:
        return self._exponent_change(self._second(mode, mode))

    def direct(self, a: Mode, b: Mode, c: Mode) -> complex:
        """Through the third derivatives of the equations."""
        at = self._at
        plus, minus = (at.derivatives(at.read(a) + way * at.read(b))[1] for way in (1, -1))
        return self._exponent_change(at.apply((plus - minus) / 4, at.read(c)))

    def by_mean(self, mode: Mode) -> complex:
        """Through the change of the wave itself that a mode and its conjugate drive."""
        response = self._steady.response(self._second(mode, _conjugate(mode)).real)
        return self._exponent_change(self._at.change(*response))

    def driven(self, a: Mode, b: Mode, c: Mode) -> complex:
        """Through ``c`` and the harmonic that the other two drive."""
        at, operator = self._at, self._operator
        exponent, phi, side = a.exponent + b.exponent, a.phi + b.phi, -at.flat(self._second(a, b))
        if self.is_locked(_conjugate(a), _conjugate(b)):
            vector = self._bordered.solve(np.append(side.conj(), 0j))[:-1].conj()
        else:
            matrix = operator.matrix(operator.couplings(phi, exponent), exponent)
            vector = Factors(matrix).solve(side)
        return self._exponent_change(self._second(c, Mode(exponent, phi, at.profile(vector))))

    def _second(self, a: Mode, b: Mode) -> Array:
        return self._at.apply(self._at.derivatives(self._at.read(a))[0], self._at.read(b))

    @cached_property
    def _bordered(self) -> Factors:
        at, operator, mode = self._at, self._operator, self.own
        matrix = operator.matrix(operator.couplings(mode.phi, mode.exponent), mode.exponent)
        row = np.append(BORDER_WEIGHT * at.normal(at.wave.scales), 0)
        return Factors(bordered(matrix, at.flat(at.mass())[:, None], row[None]))

    def _exponent_change(self, side: Array) -> complex:
        """That which a small term in the mode's equation brings."""
        if self.at_zero:
            return self._steady.exponent_change(side)
        return complex(self._bordered.solve(np.append(self._at.flat(side), 0j))[-1])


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
    _require_still(wave, vector)
    zeta = vector[:size].reshape(mesh.size, -1).T * equations.scales[:, None]
    norm = np.sqrt(np.sum(zeta**2 @ mesh.weights))
    mode = Mode(0j, np.zeros(wave.ring.axes), Profile.without_drift(mesh, zeta / norm))
    return mode, float(vector[size] / norm / wave.period)


def _require_still(wave: Wave, change: Array) -> None:
    """An anchor's drive only roughly stands for a drift, so a change that needs one is refused."""
    scalars = dict(zip(wave.problem.unknowns, change[wave.ring.dimension :], strict=False))
    drives = [scalars[f"slide{axis + 1}"] for axis in getattr(wave, "anchors", ())]
    if np.abs(drives).max(initial=0) * wave.period > _STILL * np.abs(change).max():
        raise ConvergenceError("the pattern starts to drift here")


@lru_cache(maxsize=64)
def _entry_derivatives(system: System) -> Callable[..., list]:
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
        self.mode, self.is_at_zero = _unit(mode), mode.exponent == 0 and not np.any(mode.phi)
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
            found = _entry_derivatives(self.problem.system)(
                *rows[0], *self._parameters, *rows[1], *moves, self._phase
            )
        table = np.reshape(np.broadcast_arrays(*found, rows[0][0])[:-1], (2, -1, self.mesh.size))
        if not np.isfinite(table).all():
            raise ConvergenceError("the equations have no third derivative on this state")
        return table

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
        if at.is_at_zero:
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
        _require_still(self._at.wave, solution := self._solve(side))
        return self._parts(solution)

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
