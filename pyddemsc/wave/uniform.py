"""Uniform states, at rest or with drifting positions, from a rough guess."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import matrix_balance
from scipy.optimize import root

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.structure import Weights
from pyddemsc.wave.frame import Frame

# Newton's steps beyond convergence, for an equation whose terms are all rounding errors.
_EXTRA_STEPS = 8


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


def _newton_step(
    residual: Array, matrix: Array, bounds: Array, units: Array
) -> tuple[Array, float]:
    """The shortest step in ``units``, and the size of the residual in them.

    Least squares, because a conserved quantity makes one equation redundant.
    """
    if not (np.isfinite(matrix).all() and np.isfinite(residual).all()):
        return np.full(len(units), np.nan), np.nan
    rows = np.where(bounds.any(axis=1), bounds @ units, 1.0)
    step = np.linalg.lstsq(matrix * units / rows[:, None], -residual / rows, 1e-13)[0]
    return step, float(np.abs(residual / rows).max())


def uniform_state(frame: Frame, guess: Array, conserved: Weights = ()) -> Uniform:
    """The uniform state near ``guess``, with the same value of each ``conserved`` sum."""
    size, held = len(guess), np.reshape([*conserved, *frame.positions], (-1, len(guess)))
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
            step, miss = _newton_step(residual, matrix, bounds, units)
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
