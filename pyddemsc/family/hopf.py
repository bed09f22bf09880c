"""The cubic normal form at a Hopf point of the uniform state.

It is the first Lyapunov coefficient by projection, with the characteristic matrix of the delays
and of phi in place of the Jacobian.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.problem import Point
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.numeric import fastest_rate_at
from pyddemsc.modulated.normalform import entry_derivatives
from pyddemsc.modulated.resonance import EXACT, off_whole
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.rounding import SLACK
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.hopf import HopfPoint, small_wave
from pyddemsc.wave.rest import characteristic_roots
from pyddemsc.wave.uniform import Uniform
from pyddemsc.wave.wave import Wave

# An error is at least this share of the parts of a coefficient.
_ROUNDING = 1e-10
# Relative to the fastest rate: the rounding error of a root.
_ROOT = 1e-13
# Relative to the frequency: roots this close are the same, even in a Jordan block.
_SAME = 1e-5
# On a larger ring or torus than this, only the multiples of k are searched for other modes.
_MOST_NODES = 1024
_NEWTON_STEPS = 3

_MIRRORED = "the waves of k and -k are born together, and the coefficient is that of one alone"


class HopfDirection(NamedTuple):
    """The terms of ``Criticality``, and whether the sign of ``cubic`` ``decides`` its kind."""

    cubic: float = math.nan
    error: float = math.nan
    growth: float = math.nan
    remark: str = ""
    decides: bool = False


class _Mode(NamedTuple):
    """The small wave ``vector`` e^(rate t + i n phi)."""

    rate: complex
    phi: Array
    vector: Array

    def conjugate(self) -> "_Mode":
        return _Mode(self.rate.conjugate(), -self.phi, self.vector.conj())


def hopf_direction(hopf: HopfPoint) -> HopfDirection:
    """The coefficient of the traveling wave, and what other modes on the axis make of it."""
    wave = small_wave(hopf)[0]
    name = scalar_name(wave, hopf.label)
    own = _Mode(2j * np.pi / hopf.period, -2 * np.pi * np.ravel(hopf.wavenumber), hopf.vector)
    others, offset = _other_modes(hopf, wave, own)
    multiple = f"the root is multiple: {1 + len(others)} modes lie on the imaginary axis together"
    if any(_is_harmonic(each, own) for each in others):
        return HopfDirection(remark=multiple)
    mirrored = len(others) == 1 and _is_opposite(others[0], own)
    modes = [own, *others * mirrored]
    try:
        growth, cubics, errors = _measured(_Rest(wave, wave.point, hopf.state), name, modes, offset)
    except np.linalg.LinAlgError:
        raise ConvergenceError("the uniform state is degenerate") from None
    found = HopfDirection(float(cubics[0, 0]), float(errors[0, 0]), growth)
    if not mirrored:
        return found._replace(remark=multiple * bool(others), decides=not others)
    if found.cubic >= -found.error or _saturates(cubics + errors):
        return found._replace(remark=_MIRRORED, decides=True)
    return found._replace(
        remark=f"{_MIRRORED}; a mixture of the two, such as a standing wave, may be subcritical"
    )


def _saturates(cubics: Array) -> bool:
    """Whether r_i' = r_i sum_j cubics[i, j] r_j^2 takes every pair of amplitudes to 0."""
    (first, on_first), (on_second, second) = cubics
    mutual = max(on_first, 0) * max(on_second, 0)
    return bool(first < 0 and second < 0 and mutual < first * second)


def _is_harmonic(mode: _Mode, own: _Mode) -> bool:
    """Whether the powers of ``own``, up to its cube, drive the mode in resonance."""
    return any(_is_at(mode, j * own.rate, j * own.phi, own) for j in range(4))


def _is_opposite(mode: _Mode, own: _Mode) -> bool:
    """Whether it is a wave of -k, at any frequency that makes no resonance."""
    moving = mode.rate.imag > _SAME * own.rate.imag and off_whole(own.phi / np.pi) > EXACT
    return bool(moving) and _is_at(mode, mode.rate, -own.phi, own) and not _is_harmonic(own, mode)


def _is_at(mode: _Mode, rate: complex, phi: Array, own: _Mode) -> bool:
    same = abs(mode.rate - rate) < _SAME * abs(own.rate)
    return bool(same) and off_whole((mode.phi - phi) / (2 * np.pi)) < EXACT


def _wavenumbers(wave: Wave) -> Array:
    """Those of the model's own size, or of twice the smallest ring or square that holds k.

    That has the images of k under the symmetries of a ring, of a square and of two sublattices.
    """
    side = wave.ring.nodes or 2 * (wave.classes or _MOST_NODES)
    if wave.classes and side % wave.classes == 0 and side**wave.ring.axes <= _MOST_NODES:
        return np.array(list(itertools.product(range(side), repeat=wave.ring.axes))) / side
    multiples = np.outer(range(-2, 3), wave.wavenumber)
    return multiples[np.unique(np.round(multiples / EXACT) % round(1 / EXACT), True, axis=0)[1]]


def _other_modes(hopf: HopfPoint, wave: Wave, own: _Mode) -> tuple[list[_Mode], float]:
    """Those on the axis, without conjugates and forced zeros, and how far ``own`` may be off it."""
    frame = Frame(hopf.ring, hopf.positions, hopf.spacings)
    terms, modes = Uniform(frame, hopf.state, np.array(hopf.drifts)).terms, []
    for wavenumber in _wavenumbers(wave):
        rates, vectors = characteristic_roots(hopf.ring, terms, wavenumber)
        kept = np.argsort(np.abs(rates))[(wave.zeros - 1) * (not wavenumber.any()) :]
        modes += [_Mode(rates[i], -2 * np.pi * wavenumber, vectors[:, i]) for i in kept]
    same = [z for z in modes if _is_at(z, own.rate, own.phi, own)]
    if not same:
        raise ConvergenceError("the uniform state has no root on the imaginary axis here")
    found = min(same, key=lambda z: abs(z.rate - own.rate))
    offset = abs(found.rate - own.rate) + _ROOT * fastest_rate_at(hopf.ring, terms)
    still = _SAME * abs(own.rate)
    return [
        z
        for z in modes
        if z is not found and z.rate.imag > -still and abs(z.rate.real) <= SLACK * offset
    ], offset


def _measured(
    rest: "_Rest", parameter: str, modes: list[_Mode], offset: float
) -> tuple[float, Array, Array]:
    """The growth, the coefficients and their errors, which a state just beside shows."""
    growth = rest.growth(rest.polished(modes[0]), parameter)
    if not growth:
        raise ConvergenceError("the root does not move with the parameter")
    cubics, sizes = rest.cubics(modes)
    beside = rest.moved(parameter, SLACK * offset / growth).cubics(modes)[0]
    return growth, cubics, SLACK * np.abs(beside - cubics) + _ROUNDING * sizes


class _Rest:
    """The equations of ``wave`` about a uniform ``state``, with the scalars of ``point``."""

    def __init__(self, wave: Wave, point: Point, state: Array) -> None:
        self.wave, self.point, self.state = wave, point, state
        self._problem, self._system = wave.problem, wave.problem.system
        self._parameters = self._problem.parameter_vector(point)
        self._terms = np.tile(state, (len(self._system.terms), 1))
        self._delays = self._system.delays(self._parameters)
        self._matrices = self._system.jacobians(self._terms, self._parameters)

    def _factors(self, rate: complex, phi: Array) -> Array:
        return np.exp(1j * self._system.offsets @ phi - rate * self._delays)

    def _read(self, mode: _Mode) -> Array:
        return np.outer(self._factors(mode.rate, mode.phi), mode.vector)

    def _matrix(self, rate: complex, phi: Array) -> Array:
        coupled = np.tensordot(self._factors(rate, phi), self._matrices, 1)
        return rate * np.eye(len(self.state)) - coupled

    def _linear(self, terms: Array) -> Array:
        return np.einsum("tab,tb->a", self._matrices, terms)

    def _bordered(self, mode: _Mode) -> Array:
        mass = mode.vector + self._linear(self._delays[:, None] * self._read(mode))
        matrix = np.column_stack([self._matrix(mode.rate, mode.phi), mass])
        return np.vstack([matrix, np.append(mode.vector.conj(), 0)])

    def _rate_change(self, mode: _Mode, sides: Array) -> Array:
        """What each small term in the mode's equation adds to its rate."""
        adjoint = np.linalg.inv(self._bordered(mode))[-1, :-1]
        return sides @ adjoint

    def polished(self, mode: _Mode) -> _Mode:
        """By Newton's method, with a vector of length 1."""
        for _ in range(_NEWTON_STEPS):
            residual = self._matrix(mode.rate, mode.phi) @ mode.vector
            step = np.linalg.solve(self._bordered(mode), np.append(-residual, 0))
            vector = mode.vector + step[:-1]
            mode = _Mode(mode.rate + step[-1], mode.phi, vector / np.linalg.norm(vector))
        return mode

    def _derivatives(self, move: Array, terms: Array, parameters: Array | float = 0.0) -> Array:
        """The first and second derivatives of the linearised sides of ``terms`` along a move."""
        moves = np.broadcast_to(parameters, len(self._parameters))
        with np.errstate(all="ignore"):
            entries = entry_derivatives(self._system)(
                *self._terms.ravel(), *self._parameters, *move.ravel(), *moves
            )
        if not np.isfinite(entries).all():
            raise ConvergenceError("the equations have no third derivative at the uniform state")
        rows, slots, components = self._system.pattern.T
        into = rows[:, None] == np.arange(len(self.state))
        return np.reshape(entries, (2, -1)) * terms[slots, components] @ into

    def _by_scalar(self, name: str) -> Array:
        index = self._problem.parameters.index(name)
        return self._system.by_parameter(index, self._terms, self._parameters)

    def _steady(self, side: Array) -> tuple[Array, Array]:
        """How the state and the scalars give way to a term, while sums and centres stay."""
        unknowns, size = self._problem.unknowns[1:], len(self.state)
        held = np.reshape([*self.wave.conserved, *self.wave.positions], (-1, size))
        matrix = np.column_stack([self._matrices.sum(axis=0), *map(self._by_scalar, unknowns)])
        matrix = np.vstack([matrix, np.pad(held, ((0, 0), (0, len(unknowns))))])
        solution = np.linalg.solve(matrix, np.pad(-side, (0, len(held))))
        scalars = np.zeros(len(self._parameters), solution.dtype)
        scalars[[self._problem.parameters.index(name) for name in unknowns]] = solution[size:]
        return solution[:size], scalars

    def _tangent(self, parameter: str) -> tuple[Array, Array]:
        state, scalars = self._steady(self._by_scalar(parameter))
        scalars[self._problem.parameters.index(parameter)] = 1
        return state, scalars

    def moved(self, parameter: str, step: float) -> "_Rest":
        """A very short step along the branch, and a step of Newton's method onto it."""
        state, scalars = self._tangent(parameter)
        back, gains = self._steady(self._system(self._terms, self._parameters))
        values = self._parameters + step * scalars + gains
        point = self.point.with_values(dict(zip(self._problem.parameters, values, strict=True)))
        return _Rest(self.wave, point, self.state + step * state + back)

    def growth(self, mode: _Mode, parameter: str) -> float:
        (state, scalars), terms = self._tangent(parameter), self._read(mode)
        side = self._derivatives(state + 0 * self._terms, terms, scalars)[0]
        later = self._system.delays(self._parameters, self._problem.parameters.index(parameter))
        side -= mode.rate * self._linear(later[:, None] * terms)
        return float(self._rate_change(mode, side).real)

    def _driven(self, first: _Mode, second: _Mode, third: _Mode) -> Array:
        """The term that ``third`` forms with what the product of the other two drives."""
        side = self._derivatives(self._read(first), self._read(second))[0]
        rate, phi = first.rate + second.rate, first.phi + second.phi
        if first.rate.imag * second.rate.imag < 0 and off_whole(phi / (2 * np.pi)) < EXACT:
            state, scalars = self._steady(side)
            return self._derivatives(state + 0 * self._terms, self._read(third), scalars)[0]
        response = _Mode(rate, phi, np.linalg.solve(self._matrix(rate, phi), side))
        return self._derivatives(self._read(response), self._read(third))[0]

    def _parts(self, target: _Mode, a: _Mode, b: _Mode, c: _Mode) -> Array:
        """The parts of the cubic term of the amplitudes a b conj(c), in the target's equation."""
        c = c.conjugate()
        plus, minus = (
            self._derivatives(self._read(a) + sign * self._read(b), self._read(c))[1] / 4
            for sign in (1, -1)
        )
        driven = [self._driven(*each) for each in ((a, b, c), (a, c, b), (b, c, a))]
        return self._rate_change(target, np.array([plus, -minus, *driven]))

    def cubics(self, guesses: list[_Mode]) -> tuple[Array, Array]:
        """What r_j^2 adds to the growth of mode i, at most, and the size of its parts."""
        modes = list(map(self.polished, guesses))
        cubics, sizes = np.zeros((2, len(modes), len(modes)))
        for (i, a), (j, b) in itertools.product(enumerate(modes), repeat=2):
            # r^2 is twice the square of a complex amplitude.
            parts = self._parts(a, a, b, b) / (4 if i == j else 2)
            cubics[i, j], sizes[i, j] = parts.sum().real, np.abs(parts).sum()
            # Where k is 1/4 and the frequencies agree, one more term acts, of either sign.
            if i != j and _is_at(a, 2 * b.rate - a.rate, 2 * b.phi - a.phi, a):
                cubics[i, j] += abs(self._parts(a, b, b, a).sum()) / 4
        return cubics, sizes
