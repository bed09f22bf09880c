"""Slopes and curvatures where several curves pass through 0, in Jordan blocks or not.

Bordering the operator of (S9) reduces it to a small matrix, whose determinant vanishes on the
curves. As a series in lambda and mu = i phi it starts at the degree z, the number of zeros. The
roots of that part are the slopes, and the next degree gives each its curvature. Where all slopes
are 0, as a mirror symmetry makes them at rest, lambda counts as mu^2, and the roots of the lowest
part are the curvatures.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from pyddemsc.arrays import Array
from pyddemsc.bvp.linear import BORDER_WEIGHT, Factors, bordered
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import coefficient_mesh
from pyddemsc.floquet.modes.operator import Mode, Operator
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

_MOST_ZEROS = 10
# Terms of a lower degree than the number of zeros must vanish to this share.
_VANISHING = 1e-4
# A state at rest has no error of a mesh, and its slopes are 0 if their terms are below this share.
_LEVEL = 1e-8


def slopes_and_curvatures(wave: Wave) -> tuple[Array, Array]:
    """lambda'(0) and lambda''(0) of each curve through 0."""
    zeros = wave.zeros
    if zeros > _MOST_ZEROS or wave.ring.axes > 1:
        raise ConvergenceError(f"it takes rings with at most {_MOST_ZEROS} curves through 0")
    series = _determinant(_reduced(wave, zeros, 2 * zeros + 1 if wave.at_rest else zeros + 2))
    by_lambda, by_mu = np.indices(series.shape)
    if wave.at_rest:
        weights = 2 * by_lambda + by_mu
        level = series[weights == 2 * zeros]
        if level[-1] and np.abs(series[weights < 2 * zeros]).max() < _LEVEL * np.abs(level).max():
            return np.zeros(zeros, complex), -2 * (polynomial.polyroots(level) + 0j) / wave.period
    lowest, following = (
        series[np.arange(degree + 1), degree - np.arange(degree + 1)]
        for degree in (zeros, zeros + 1)
    )
    if (
        not np.abs(series[by_lambda + by_mu < zeros]).max() < _VANISHING * np.abs(lowest).max()
        or not lowest[-1]
    ):
        raise ConvergenceError("the curves do not leave 0 in proportion to phi")
    roots = polynomial.polyroots(lowest) + 0j
    with np.errstate(all="ignore"):
        bends = polynomial.polyval(roots, following)
        bends /= polynomial.polyval(roots, polynomial.polyder(lowest))
    return 1j * roots / wave.period, 2 * bends / wave.period


def adjoint_of_shift(wave: Wave, mesh: Mesh) -> Profile:
    """The adjoint solution that measures the shift in time, and no move of the positions.

    It solves the adjoint equation up to multiples of the conserved sums' weights, which a kick
    that keeps those sums does not feel.
    """
    scales, d = wave.scales, wave.ring.dimension
    moves = [wave.velocity(mesh.nodes).T, *(np.tile(u, (mesh.size, 1)) for u in wave.positions)]
    sums = [np.tile(w, (mesh.size, 1)) for w in wave.conserved]
    columns = np.reshape(
        [*(u / scales for u in moves), *(w * scales for w in sums)], (wave.zeros, -1)
    )
    rows = (np.array(moves + sums) / scales * mesh.weights[:, None]).reshape(wave.zeros, -1)
    rows *= BORDER_WEIGHT / np.abs(rows).max(axis=1, keepdims=True)
    matrix = Operator(wave, mesh, adjoint=True).matrix(np.ones(len(wave.ring.terms)), 0.0)
    solver = Factors(bordered(matrix, columns.T, np.pad(rows, ((0, 0), (0, wave.zeros)))))
    sides = np.eye(mesh.size * d + wave.zeros, len(moves), -mesh.size * d)
    basis = solver.solve(sides)[: -wave.zeros].T.reshape(-1, mesh.size, d) / scales
    duals, modes = ([Profile.without_drift(mesh, v.T) for v in each] for each in (basis, moves))
    operator = Operator(wave, mesh)
    products = [[operator.product(q, Mode(0j, 0.0, u)).real for q in duals] for u in modes]
    return Profile.without_drift(mesh, np.tensordot(np.linalg.inv(products)[:, 0], basis, 1).T)


def _reduced(wave: Wave, zeros: int, size: int) -> Array:
    """The small matrix's coefficient of (lambda T)^a mu^b, at [a, b], for a + b < ``size``."""
    operator = Operator(wave, coefficient_mesh(wave))
    offsets, delays = system_of(wave.ring).offsets[:, 0], wave.ring.delays / wave.period
    bare = operator.matrix(0 * delays, 0.0)
    orders = sorted(((a, b) for a in range(size) for b in range(size - a)), key=sum)
    matrices = {
        (a, b): operator.matrix(factors / (math.factorial(a) * math.factorial(b)), 0.0) - bare
        for a, b in orders[1:]
        if (factors := (-delays) ** a * offsets**b).any()
    }
    mass = operator.matrix(0 * delays, -1 / wave.period) - bare
    matrices[1, 0] = matrices[1, 0] - mass if (1, 0) in matrices else -mass

    core, height = operator.matrix(1 + 0 * delays, 0.0), bare.shape[0]
    columns, rows = np.random.default_rng(0).standard_normal((2, height, zeros))
    last = np.eye(height + zeros, zeros, -height)
    for _ in range(3):
        solver = Factors(
            bordered(core, columns, np.pad(rows.T, ((0, 0), (0, zeros))) * BORDER_WEIGHT)
        )
        # Almost any border will do, but the nearest to the null vectors loses the fewest digits.
        rows, columns = (
            np.linalg.qr(solver.solve(last, adjoint=side)[:height])[0] for side in (False, True)
        )
    vectors: dict[tuple[int, int], Array] = {}
    result = np.zeros((size, size, zeros, zeros))
    for a, b in orders:
        side = np.zeros((height + zeros, zeros))
        side[height:] = np.eye(zeros) * BORDER_WEIGHT * (a + b == 0)
        for (i, j), matrix in matrices.items():
            if i <= a and j <= b:
                side[:height] -= matrix @ vectors[a - i, b - j]
        vectors[a, b], result[a, b] = np.split(solver.solve(side), [height])
    return result


def _product(first: Array, second: Array) -> Array:
    """Of two series in two variables. With room after each row, it is that of series in one."""
    size = len(first)
    one, other = (np.pad(each, ((0, 0), (0, size))).ravel() for each in (first, second))
    return np.convolve(one, other)[: 2 * size**2].reshape(size, -1)[:, :size]


def _determinant(series: Array) -> Array:
    """The determinant of a matrix of series, by Laplace's expansion."""
    zeros = series.shape[2]

    @cache
    def minor(columns: tuple[int, ...]) -> Array:
        row = series[:, :, zeros - len(columns)]
        if len(columns) == 1:
            return row[..., columns[0]]
        products = [
            (-1) ** place
            * _product(row[..., column], minor(columns[:place] + columns[place + 1 :]))
            for place, column in enumerate(columns)
        ]
        return np.sum(products, axis=0)

    return minor(tuple(range(zeros)))
