"""The cubic normal form of a simple exponent on the imaginary axis.

A mode of amplitude r drives the harmonics 0 and 2 at the order r^2, and they and the cubic terms
change its exponent by ``cubic`` r^2. Each is one solve on the wave's own mesh, whatever the ring.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.linear import BORDER_WEIGHT, Factors, bordered
from pyddemsc.bvp.newton import Linearised
from pyddemsc.bvp.problem import Point
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.shifts import shifts_on
from pyddemsc.floquet.coefficients import coefficient_mesh
from pyddemsc.floquet.operator import Mode, Operator
from pyddemsc.modulated.resonance import is_self_conjugate
from pyddemsc.wave.wave import Wave

# The share by which A changes over one step of a difference. Rounding and truncation balance here.
_SECOND_STEP, _FIRST_STEP = 2e-3, 1e-5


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


def normal_form(wave: Wave, mode: Mode, parameter: str, step: float = 1.0) -> NormalForm:
    """On the mesh of ``mode``. A ``step`` above 1 makes all differences coarser."""
    at = _Expansion(wave, mode, step)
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
        terms = at.read(wave.point, Mode(*twice, second))
        parts.append(exponent_change(at.apply(x1 - 1j * y1, terms)))
    form = NormalForm(
        exponent_change(at.change(*steady.tangent())).real,
        sum(parts).real,
        sum(map(abs, parts)),
    )
    return replace(form, quadratic=exponent_change(forcing).real) if at_zero else form


def mode_at_zero(wave: Wave) -> tuple[Mode, float]:
    """The mode of a second exponent 0 at phi = 0, and the relative change of T that it brings.

    The conditions of the wave's problem keep it apart from the zeros that symmetries force.
    """
    point = wave.point.on(mesh := coefficient_mesh(wave))
    equations = Collocation(wave.problem, point, wave.problem.unknowns)
    jacobian, size = Linearised(equations, point), point.profile.periodic.size
    vector = np.random.default_rng(0).standard_normal(size + wave.zeros)
    for _ in range(3):
        vector = jacobian.solve(np.pad(vector[:size] / np.linalg.norm(vector), (0, wave.zeros)))
    zeta = vector[:size].reshape(mesh.size, -1).T * equations.scales[:, None]
    norm = np.sqrt(np.sum(zeta**2 @ mesh.weights))
    mode = Mode(0j, np.zeros(wave.ring.axes), Profile.without_drift(mesh, zeta / norm))
    return mode, float(vector[size] / norm / wave.period)


class _Expansion:
    """The linearised equation of one mode at the collocation points, and its derivatives.

    Sides have the shape (d, points), and ``terms`` the shape (terms, d, points).
    """

    def __init__(self, wave: Wave, mode: Mode, step: float) -> None:
        self.wave, self.mesh, self._step = wave, mode.zeta.mesh, step
        self.problem, self.point = wave.problem, wave.point.on(self.mesh)
        norm = np.sqrt(np.sum(np.abs(mode.zeta.periodic) ** 2 @ self.mesh.weights))
        self.mode = replace(mode, zeta=replace(mode.zeta, periodic=mode.zeta.periodic / norm))
        self._states = self._states_at(self.point)
        self.terms = self.read(self.point, self.mode)
        parameters = self.problem.parameter_vector(self.point)
        self._entries = partial(self.problem.system.by_states, parameters=parameters)
        self._own = self._entries(self._states)

    def _states_at(self, point: Point) -> Array:
        return shifts_on(self.mesh, self.problem.lags(point)).read(point.profile)[0]

    def read(self, point: Point, mode: Mode) -> Array:
        """e^(i m phi - lambda sigma) zeta(t - m tau - sigma)."""
        system = self.problem.system
        delays = system.delays(self.problem.parameter_vector(point))
        factors = np.exp(1j * system.offsets @ mode.phi - mode.exponent * delays)
        values = shifts_on(self.mesh, self.problem.lags(point)).read(mode.zeta)[0]
        return factors[:, None, None] * values

    def apply(self, entries: Array, terms: Array) -> Array:
        rows, slots, components = self.problem.system.pattern.T
        into = np.arange(self.problem.dimension)[:, None] == rows
        return into @ (entries * terms[slots, components])

    def mass(self) -> Array:
        """Minus the derivative of the equation by lambda."""
        delayed = self.wave.ring.delays[:, None, None] * self.terms
        return self.terms[0] + self.apply(self._own, delayed)

    def derivatives(self, direction: Array) -> tuple[Array, Array]:
        """The first and second derivatives of the entries of A, as the states move that way."""
        if not direction.any():
            return 0 * self._own, 0 * self._own
        step = self._step * _SECOND_STEP * self._reach(direction)
        far, near, behind, further = (
            self._entries(self._states + share * step * direction) for share in (2, 1, -1, -2)
        )
        first = (8 * (near - behind) - (far - further)) / (12 * step)
        return first, (16 * (near + behind) - (far + further) - 30 * self._own) / (12 * step**2)

    def _reach(self, direction: Array) -> float:
        """How far the states may move that way before A changes by its own size."""
        rows, _, components = self.problem.system.pattern.T
        scales = self.wave.scales
        units = (scales[components] / scales[rows])[:, None]
        # A variable that the wave leaves at 0 has no size of its own.
        sizes = np.abs(self.point.profile.values).max(axis=1)
        reach = 1 / np.abs(direction / np.where(sizes > 0, scales, scales.max())[:, None]).max()
        moved = self._entries(self._states + _FIRST_STEP * reach * direction)
        change = np.abs((moved - self._own) * units).max() / np.abs(self._own * units).max()
        return float(reach / max(change / _FIRST_STEP, 1.0))

    def change(self, values: Array, scalars: dict[str, float]) -> Array:
        """The derivative of the mode's equation as the wave and its scalars move that way."""
        point, zeta = self.point, self.mode.zeta
        rates = [abs(move) / max(abs(point[name]), 1e-2) for name, move in scalars.items()]
        if values.any():
            read = shifts_on(self.mesh, self.problem.lags(point)).read
            rates.append(1 / self._reach(read(Profile.without_drift(self.mesh, values))[0]))
        step = self._step * _FIRST_STEP / (max(rates) or 1.0)
        slopes = zeta.slope(self.mesh.collocation_points)

        def side(share: float) -> Array:
            moved = Point(
                replace(point.profile, periodic=point.profile.periodic + share * values),
                {**point.values, **{n: point[n] + share * move for n, move in scalars.items()}},
            )
            parameters = self.problem.parameter_vector(moved)
            entries = self.problem.system.by_states(self._states_at(moved), parameters)
            return self.apply(entries, self.read(moved, self.mode)) - slopes / moved["T"]

        return (side(step) - side(-step)) / (2 * step)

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
            rows, by_parameter = np.pad([*rows, normal], ((0, 0), (0, 1))), np.append(by_parameter, 0)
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
