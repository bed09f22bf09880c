"""Uniform states, at rest or with drifting positions, and their branches in a parameter."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import matrix_balance
from scipy.optimize import root

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.structure import Weights
from pyddemsc.model.units import floored_on
from pyddemsc.wave.frame import Frame

# One step of a branch moves the parameter by at most this share of its span, and a variable by
# this share of its size.
_PARAMETER_STEP = 1 / 400
_STATE_STEP = 1 / 40
_MOST_STEPS = 4000
# Newton's steps beyond convergence, for an equation whose terms are all rounding errors.
_EXTRA_STEPS = 8
# Below this, a singular value is the rounding error of the difference quotient by the parameter.
_RANK = 1e-9


class Uniform(NamedTuple):
    """All nodes in one ``state``, apart from the frame's spacing and the positions' ``drifts``."""

    frame: Frame
    state: Array
    drifts: Array

    @property
    def terms(self) -> Array:
        frame = self.frame
        if frame.positions or frame.ring.kinks:
            return frame.uniform_terms(self.state, self.drifts)
        return self.state[None].repeat(len(frame.ring.terms), axis=0)

    @classmethod
    def of(cls, frame: Frame, unknowns: Array) -> "Uniform":
        """From the state followed by the drifts."""
        return cls(frame, unknowns[: frame.ring.dimension], unknowns[frame.ring.dimension :])

    def residual(self, anchor: Array, held: Array) -> Array:
        """The sums with the weights ``held`` keep the values that they have at ``anchor``."""
        ring = self.frame.ring
        sides = system_of(ring)(self.terms, parameter_values(ring))
        moving = self.drifts @ self.frame.directions
        return np.concatenate([sides - moving, held @ (self.state - anchor)])

    def jacobian(self, held: Array) -> tuple[Array, Array]:
        """That of the residual by the state and the drifts, and the same without cancellation."""
        ring, moves, size = self.frame.ring, self.frame.directions, len(self.state)
        matrices = system_of(ring).jacobians(self.terms, parameter_values(ring))
        matrix = np.zeros((size + len(held), size + len(moves)))
        matrix[:size, :size], matrix[size:, :size] = matrices.sum(axis=0), held
        if len(moves):
            matrix[:size, size:] = -moves.T - np.tensordot(ring.delays, matrices, 1) @ moves.T
        bounds = np.abs(matrix)
        bounds[:size, :size] = np.abs(matrices).sum(axis=0)
        return matrix, bounds


def _held(frame: Frame, conserved: Weights) -> Array:
    return np.reshape([*conserved, *frame.positions], (-1, frame.ring.dimension))


def _newton_step(
    residual: Array, matrix: Array, bounds: Array, units: Array, rank: float
) -> tuple[Array, float]:
    """The shortest step in ``units``, and the size of the residual in them.

    Least squares, because a conserved quantity makes one equation redundant.
    """
    if not (np.isfinite(matrix).all() and np.isfinite(residual).all()):
        return np.full(len(units), np.nan), np.nan
    rows = np.where(bounds.any(axis=1), bounds @ units, 1.0)
    step = np.linalg.lstsq(matrix * units / rows[:, None], -residual / rows, rank)[0]
    return step, float(np.abs(residual / rows).max())


def uniform_state(frame: Frame, guess: Array, conserved: Weights = ()) -> Uniform:
    """The uniform state near ``guess``, with the same value of each ``conserved`` sum."""
    size, held = len(guess), _held(frame, conserved)
    unknowns = start = np.append(guess, np.zeros(len(frame.positions)))

    def square_residual(unknowns: Array) -> Array:
        return Uniform.of(frame, unknowns).residual(guess, frame.directions)

    for attempt in range(2):
        settled = 0
        for _ in range(30):
            uniform = Uniform.of(frame, unknowns)
            residual, (matrix, bounds) = uniform.residual(guess, held), uniform.jacobian(held)
            if not np.isfinite(bounds).all():
                break
            units = matrix_balance(bounds[:size, :size], permute=False, separate=True)[1][0]
            units = np.append(units, np.abs(frame.directions) @ units)
            step, miss = _newton_step(residual, matrix, bounds, units, 1e-13)
            unknowns = unknowns + step * units
            extent = np.abs([*unknowns / units, *start / units]).max() + np.abs(frame.step).max()
            if np.abs(step).max() <= 1e-13 * extent and miss <= 1e-9 * extent:
                # Balancing fails where one variable only drives another. The extent is then that
                # of the largest unit, and says little of the rest, so each equation is asked too.
                reach = np.maximum(np.abs(unknowns), np.abs(start))
                terms = bounds[:size] @ reach
                tiny = np.abs(unknowns / units) <= 1e-13 * extent
                settled += 1
                if settled > _EXTRA_STEPS or (np.abs(residual[:size]) <= 1e-9 * terms).all():
                    found = _without_noise(square_residual, unknowns, tiny, 1e-13 * terms)
                    return Uniform.of(frame, found)
        if not attempt:
            unknowns = root(square_residual, start).x
    raise ConvergenceError(
        f"No uniform state at rest was found near {guess}. Give one as state=, or narrow the span."
    )


def _without_noise(
    residual: Callable[[Array], Array], unknowns: Array, tiny: Array, rounding: Array
) -> Array:
    """What Newton's method leaves of a 0 must not pass for the variable's size."""
    allowed = 2 * np.abs(residual(unknowns)[: len(rounding)]) + rounding
    for dropped in [tiny, *np.diag(tiny)[tiny]]:
        zeroed = np.where(dropped, 0.0, unknowns)
        if (np.abs(residual(zeroed)[: len(rounding)]) <= allowed).all():
            unknowns = zeroed
    return unknowns


class UniformBranch:
    """The uniform states that ``first`` leads to, followed by arclength and so through folds.

    A point is an array of the state, the drifts and the parameter, which starts at ``span[0]``.
    ``farthest`` is the point so far that is nearest to ``span[1]``.
    """

    def __init__(
        self,
        frame_at: Callable[[float], Frame],
        span: tuple[float, float],
        first: Uniform,
        conserved: Weights,
    ) -> None:
        self.frame_at, self.span = lru_cache(maxsize=2)(frame_at), span
        self.anchor, self._held = first.state, _held(first.frame, conserved)
        self.farthest = self._start = np.concatenate([first.state, first.drifts, span[:1]])
        self._stride = (span[1] - span[0]) * _PARAMETER_STEP
        self._direction = self._tangent()
        # A variable that starts at 0 shows its size only by how fast it moves.
        sizes = np.maximum(_STATE_STEP * np.abs(self._start), np.abs(self._direction))
        self._units = np.append(self._floored(sizes), abs(self._stride))

    def _floored(self, sizes: Array) -> Array:
        """Units for the state and the drifts, from sizes that may be 0 or rounding errors."""
        frame, size = self.frame_at(self.span[0]), len(self.anchor)
        units = floored_on(frame.ring, sizes[:size], self.anchor)
        units = np.where(sizes[:size].any(), units, _STATE_STEP)
        return np.append(units, np.maximum(sizes[size:-1], units.max()))

    def uniform(self, point: Array) -> Uniform:
        return Uniform.of(self.frame_at(float(point[-1])), point[:-1])

    def points(self, stride: float = 1.0) -> Iterator[Array]:
        """The points, until the branch leaves the span or stalls. ``stride`` lengthens steps."""
        last, secant, length = self._start, self._direction, 1.0
        low, high = sorted(self.span)
        yield last
        for _ in range(_MOST_STEPS):
            guess = last + length * secant / np.linalg.norm(secant / self._units)
            if landing := not low < guess[-1] < high:
                end = np.clip(guess[-1], low, high)
                guess = last + (guess - last) * (end - last[-1]) / (guess[-1] - last[-1])
                guess[-1] = end
            try:
                point = self.nearest(guess, held=landing)
            except ConvergenceError:
                point = np.nan * guess
            # A point far from the prediction may lie on another branch.
            if not np.linalg.norm((point - guess) / self._units) <= 0.3 * length + 1e-4:
                if (length := length / 2) < 1e-6:
                    return
                continue
            if (point[-1] - self.farthest[-1]) * self._stride > 0:
                self.farthest = point
            yield point
            if landing:
                return
            last, secant, length = point, point - last, min(2 * length, stride)
            self._units[:-1] = np.maximum(self._units[:-1], _STATE_STEP * np.abs(point[:-1]))

    def nearest(self, guess: Array, *, held: bool = False) -> Array:
        """The point of the branch beside ``guess``, at the same parameter if that is ``held``."""
        point, units = guess, np.append(self._units[:-1], 0.0 if held else self._units[-1])
        for _ in range(12):
            residual = self.uniform(point).residual(self.anchor, self._held)
            # A state at 0 often solves the equations exactly, at every value.
            if not residual.any():
                return point
            step, miss = _newton_step(residual, *self._linearised(point, residual), units, _RANK)
            point = point + step * units
            if not min(self.span) <= point[-1] <= max(self.span):
                break
            if np.abs(step).max() < 1e-8 and miss < 1e-6:
                return point
        raise ConvergenceError(f"The uniform state is lost near the value {guess[-1]:.6g}.")

    def _linearised(self, point: Array, residual: Array) -> tuple[Array, Array]:
        uniform = self.uniform(point)
        matrix, bounds = uniform.jacobian(self._held)
        # Toward the middle, since the model may not be defined outside the span.
        nudge = np.copysign(self._stride / 100, sum(self.span) / 2 - point[-1])
        nudged = uniform._replace(frame=self.frame_at(float(point[-1] + nudge)))
        slopes = (nudged.residual(self.anchor, self._held) - residual)[:, None] / nudge
        return np.hstack([matrix, slopes]), np.hstack([bounds, np.abs(slopes)])

    def _tangent(self) -> Array:
        residual = self.uniform(self._start).residual(self.anchor, self._held)
        matrix, bounds = self._linearised(self._start, residual)
        units = self._floored(np.abs(self._start))
        side = matrix[:, -1] * self._stride
        step, _ = _newton_step(side, matrix[:, :-1], bounds[:, :-1], units, 1e-13)
        return np.append(np.nan_to_num(step) * units, self._stride)
