"""Newton's linear equations for a ``HarmonicSystem``, whose matrix is too full to factor.

With its coefficients averaged over the second angle, the matrix falls apart into one sparse block
for each harmonic. Those blocks precondition GMRES.
"""

import numpy as np
from scipy.linalg import solve_triangular

from pyddemsc.arrays import Array
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.harmonics import HarmonicSystem
from pyddemsc.bvp.linear import Factors
from pyddemsc.bvp.problem import Point
from pyddemsc.bvp.shifts import shifts_on
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.rounding import EPSILON

# Newton's method mends what a solve leaves.
_RESIDUAL = 1e-5
# Times 1/T. The blocks of the harmonics 0 and 1 are nearly singular, by the two phase shifts.
_DAMPING = 1e-2
# The relative step of central differences in the scalars.
_STEP = 1e-6
# The most directions that are kept, and the most numbers in them.
_DIRECTIONS, _NUMBERS = 400, 3 * 10**7
# A residual that keeps more than this share is no new direction (Jiranek and Rozloznik, 2010).
_STAGNANT = 0.9


class Averaged:
    """The equations by the profile: their coefficients, and the blocks of the averaged ones."""

    def __init__(self, equations: Collocation, point: Point) -> None:
        problem, system, period = equations.problem, equations.problem.system, point["T"]
        assert isinstance(system, HarmonicSystem)
        self.system, parameters = system, problem.parameter_vector(point)
        own, frequency, self.leads = system.split(parameters)
        self.shifts, self.turn = shifts_on(equations.mesh, problem.lags(point)), frequency * period
        states = system.base_states(self.shifts.read(point.profile)[0], parameters)
        rows, _, components = system.base.pattern.T
        factors = period * equations.scales[components] / equations.scales[rows]
        phase = problem.phase(point, self.shifts.times[0])
        self.entries = system.base.by_states(states, own, phase) * factors[:, None, None]
        self._means = self.entries.mean(axis=1)

    def block(self, order: int) -> Factors:
        base = self.system.base
        turned = -np.exp(1j * order * self.leads[base.pattern[:, 1], None]) * self._means
        layout = self.shifts.layout(base.pattern, base.size)
        return Factors(layout.matrix(turned, _DAMPING + 1j * order * self.turn, 1), "MMD_AT_PLUS_A")

    def harmonics(self, side: Array) -> Array:
        """Those of a vector of all samples, each as a side for its block."""
        samples = side.reshape(-1, self.system.samples, self.system.base.size).swapaxes(0, 1)
        return np.fft.rfft(samples, axis=0, norm="forward").reshape(-1, samples[0].size)


class Preconditioned:
    """The Jacobian at one point, with an optional last row. Solves share their directions."""

    def __init__(self, equations: Collocation, point: Point, last_row: Array | None = None) -> None:
        self._averaged = averaged = Averaged(equations, point)
        system = averaged.system
        self._shape = equations.mesh.size, system.samples, system.base.size
        self._reader, self._pattern = averaged.shifts.reader, system.base.pattern.tolist()
        self._entries = np.ascontiguousarray(averaged.entries.mT)
        self._rotations = system.rotations(averaged.leads).mT
        self._advection = averaged.turn * system.differentiation.T
        self._blocks = [averaged.block(order) for order in range(system.samples // 2 + 1)]
        self._rows = equations.condition_rows(point)
        if last_row is not None:
            self._rows = np.vstack([self._rows, last_row])
        self._size = size = point.profile.periodic.size
        self._rounding = np.zeros(self._rows.shape[1])
        self._rounding[size : size + len(equations.problem.conditions)] = _rounding(equations)
        self._border = np.array([_by_scalar(equations, point, n)[:size] for n in equations.free])
        self._images = np.array([self._solve_blocks(column) for column in self._border])
        try:
            schur = self._rows[:, size:] - self._rows[:, :size] @ self._images.T
            self._inverse_schur = np.linalg.inv(schur)
        except np.linalg.LinAlgError:
            raise ConvergenceError("the Jacobian is singular") from None

        most = min(_DIRECTIONS, _NUMBERS // size)
        self._directions, self._basis = np.empty((2, most, self._rows.shape[1]))
        self._triangle, self._count = np.zeros((most, most)), 0

    def solve(self, side: Array) -> Array:
        residual = self._precondition(np.where(np.abs(side) < self._rounding, 0.0, side))
        if not np.isfinite(start := np.linalg.norm(residual)):
            return np.full(len(side), np.nan)
        shares = list(self._basis[: self._count] @ residual)
        residual -= shares @ self._basis[: self._count]
        before = np.inf
        while (length := float(np.linalg.norm(residual))) > _RESIDUAL * start:
            fresh = length < _STAGNANT * before
            image = self._extend(residual / length if fresh else self._basis[self._count - 1])
            shares.append(image @ residual)
            residual, before = residual - shares[-1] * image, length
        count = self._count
        weights = solve_triangular(self._triangle[:count, :count], shares, check_finite=False)
        return weights @ self._directions[:count]

    def _extend(self, direction: Array) -> Array:
        """Keep a direction, and give the unit vector that its image adds to the basis."""
        count, basis = self._count, self._basis[: self._count]
        if count == len(self._basis):
            # A shorter step would fail in the same slow way, so this is no ``ConvergenceError``.
            raise LimitError(
                f"the linear equations were not solved in {count} iterations, so the torus is "
                "breaking up or is too steep; a looser tolerance may go further"
            )
        image = self._precondition(self._product(direction))
        # Gram and Schmidt's method keeps the basis orthogonal only if it is done twice.
        for _ in range(2):
            shares = basis @ image
            image -= shares @ basis
            self._triangle[:count, count] += shares
        self._triangle[count, count] = length = np.linalg.norm(image)
        if not length > 0:
            raise ConvergenceError("the Jacobian is singular")
        self._directions[count], self._basis[count] = direction, image / length
        self._count += 1
        return self._basis[count]

    def _product(self, vector: Array) -> Array:
        points, samples, size = self._shape
        values = vector[: self._size].reshape(self._shape).mT.reshape(points, -1)
        read = (self._reader @ values).reshape(-1, points * size, samples)
        result = (read[-1] + read[0] @ self._advection).reshape(points, size, samples)
        terms = (read[:-1] @ self._rotations).reshape(-1, points, size, samples)
        for entry, (row, slot, component) in zip(self._entries, self._pattern, strict=True):
            result[:, row] -= entry * terms[slot, :, component]
        top = result.mT.ravel() + vector[self._size :] @ self._border
        return np.concatenate([top, self._rows @ vector])

    def _precondition(self, side: Array) -> Array:
        top = self._solve_blocks(side[: self._size])
        scalars = self._inverse_schur @ (side[self._size :] - self._rows[:, : self._size] @ top)
        return np.concatenate([top - scalars @ self._images, scalars])

    def _solve_blocks(self, side: Array) -> Array:
        points, samples, size = self._shape
        pairs = zip(self._blocks, self._averaged.harmonics(side), strict=True)
        solved = [block.solve(harmonic) for block, harmonic in pairs]
        values = np.fft.irfft(solved, samples, axis=0, norm="forward")
        return values.reshape(-1, points, size).swapaxes(0, 1).ravel()


def _rounding(equations: Collocation) -> list[float]:
    """For each condition, the residual that its overlaps cannot tell from 0.

    Those that fix the modulation's phase are as large as the carrier, and cancel. Beside a large
    level, such as a conserved sum's, their rounding would turn a small modulation to and fro.
    """
    squares = equations.reference.profile.periodic**2 @ equations.mesh.weights
    return [
        EPSILON * sum(squares[term.left] for term in each.terms if term.kind == "overlap")
        for each in equations.problem.conditions
    ]


def _by_scalar(equations: Collocation, point: Point, name: str) -> Array:
    step = _STEP * (abs(point[name]) if name == "T" else max(abs(point[name]), 1e-2))
    above, below = (
        equations.residual(point.with_values({name: point[name] + move})) for move in (step, -step)
    )
    return (above - below) / (2 * step)
