"""Eigenvalues of a product of matrices, accurate even where the product itself would underflow."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.monodromy.krylov import outer_basis
from pyddemsc.rounding import EPSILON, TINY

# A larger matrix gets one sweep fewer, and one up to the second is not worth deflating.
_LARGE, _SMALL = 100, 60
# A block is split off at a corner below the first or, across a gap of exp(the third), the second.
_SPLIT, _SPLIT_AT_GAP, _WIDE_GAP = 1e-13, 1e-9, 40
# The greatest logarithm that a float holds, and the greatest by which a matrix is scaled.
_OVERFLOW, _MOST_SCALING = 700, 50
# Entries may exceed the wanted eigenvalues by exp(this) before their rounding matters.
_PLAIN_RANGE = 14
# A matrix is squared at most so many times, while its entries stay within exp(the second) of 1.
_MOST_SQUARINGS, _POWER_RANGE = 12, 4
# The products that such a power gets to show its dominant subspace.
_PATIENCE = 40
# Between two orthogonalisations, a block may gain exp(this) on the circle.
_STRIDE_RANGE = 6
# The residual of an eigenvector, relative to its eigenvalue and to the product's largest entry.
_RESIDUAL, _RESIDUAL_FLOOR = 1e-6, 1e-11


def log_eigenvalues(factors: Sequence[Array]) -> Array:
    """Logarithms of the eigenvalues of ``factors[-1] @ ... @ factors[0]``.

    Orthogonal iteration turns the product into a graded triangular matrix times a nearly
    block-diagonal unitary one. The QR algorithm keeps the small eigenvalues of such a matrix.
    Factors may be stacks of matrices, which share the cost of the loops.
    """
    size, stack = factors[0].shape[-1], factors[0].shape[:-2]
    if len(factors) == 1:
        return _logs(factors[0])
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((size, size)))[0]
    for _ in range(3 if size < _LARGE else 2):
        start, triangles = basis, []
        for factor in factors:
            basis, triangle = np.linalg.qr(factor @ basis)
            triangles.append(triangle)
    grades, product = _graded_product(triangles)
    turn = start.conj().mT @ basis
    logs = [_graded_logs(grades[i], product[i], turn[i]) for i in np.ndindex(stack)]
    return np.reshape(logs, (*stack, size))


def _graded_logs(grades: Array, product: Array, turn: Array) -> Array:
    """Logarithms of the eigenvalues of diag(exp(grades)) @ product @ turn."""
    size = len(grades)
    below = np.maximum.accumulate(np.abs(turn)[::-1], axis=0)[::-1]
    corner = np.diagonal(np.maximum.accumulate(below, axis=1), -1)
    # Across a wide gap the iteration has converged, and what is left in the corner is rounding.
    gaps = np.minimum.accumulate(grades)[:-1] - np.maximum.accumulate(grades[::-1])[-2::-1]
    cuts = [
        0,
        *(1 + np.flatnonzero(corner < np.where(gaps > _WIDE_GAP, _SPLIT_AT_GAP, _SPLIT))),
        size,
    ]
    logs = []
    for block in map(slice, cuts[:-1], cuts[1:]):
        middle = grades[block].max() - min(np.ptp(grades[block]) / 2, _OVERFLOW / 2)
        rows = np.exp(np.clip(grades[block] - middle, -_OVERFLOW, _OVERFLOW))[:, None]
        logs.append(middle + _logs(rows * (product[block, block] @ turn[block, block])))
    return np.concatenate(logs)


def large_logs(factors: Sequence[Any], least: float, block: int, depth: float) -> Array:
    """Those logarithms whose real part is over ``least``, to about exp(-``depth``).

    The factors need only multiply. ``block`` is a guess of how many there are, with some to spare.
    """
    unit = np.eye(factors[0].shape[0])
    with np.errstate(over="ignore", invalid="ignore"):
        product = _apply(factors, unit)
    # The plain product will do, unless its rounding reaches the eigenvalues that are wanted.
    if len(factors) == 1 or np.log(np.abs(product).max() + TINY) < least + _PLAIN_RANGE:
        logs = _deflated_logs(product, least, block, depth)
    else:
        logs = log_eigenvalues([factor @ unit for factor in factors])
    return logs[logs.real > least]


def _deflated_logs(matrix: Array, least: float, block: int, depth: float) -> Array:
    """Those on a small subspace with all the eigenvalues that are wanted, if there is one.

    A power of the matrix parts them from the rest, and costs far less than its eigenvalues.
    """
    if len(matrix) <= max(_SMALL, 4 * block):
        return _logs(matrix)
    power = matrix * np.exp(min(-least, _MOST_SCALING))
    for _ in range(_MOST_SQUARINGS):
        if not abs(np.log(np.abs(power).max() + TINY)) < _POWER_RANGE:
            break
        power = power @ power
    while 4 * block < len(matrix) and least > -_MOST_SCALING:
        basis = _dominant_basis([power], 0.0, block, depth, _PATIENCE)
        if (logs := _logs_on(basis, [matrix], least)) is not None:
            return logs
        block *= 3
    return _logs(matrix)


def dominant_logs(
    factors: Sequence[Any], least: float, block: int, depth: float, patience: int
) -> Array | None:
    """The same without any dense matrix. None if ``block`` is too small."""
    return _logs_on(_dominant_basis(factors, least, block, depth, patience), factors, least)


def delayed_logs(factors: Sequence[Any], least: float, block: int, steps: int) -> Array | None:
    """The same for a history that is ``steps`` products long. None where that is out of reach."""

    def apply(vectors: Array) -> Array:
        return _apply([*factors] * steps, vectors) * np.exp(-least * steps)

    with np.errstate(over="ignore", invalid="ignore"):
        basis = outer_basis(apply, factors[0].shape[0], block)
    return _logs_on(basis, factors, least)


def _logs_on(basis: Array | None, factors: Sequence[Any], least: float) -> Array | None:
    """None if there is no basis, or if a value on it is no eigenvalue of the whole product.

    The last directions of a block never converge, and can give such a value anywhere.
    """
    if basis is None:
        return None
    if not basis.size:
        return np.empty(0, complex)
    image, triangles = _sweep(factors, basis, 1)
    overlap = basis.conj().T @ image
    logs = log_eigenvalues([*triangles[:-1], overlap @ triangles[-1]])
    grades, product = _graded_product(triangles)
    scaled = np.exp(grades - grades.max())[:, None] * product
    values, vectors = np.linalg.eig(overlap @ scaled)
    residuals = np.linalg.norm((image - basis @ overlap) @ (scaled @ vectors), axis=0)
    wanted = np.log(np.abs(values) + TINY) + grades.max() > least
    false = residuals > _RESIDUAL * np.abs(values) + _RESIDUAL_FLOOR
    return None if (wanted & false).any() else logs[logs.real > least]


def _dominant_basis(
    factors: Sequence[Any], least: float, block: int, depth: float, patience: int
) -> Array | None:
    """Orthogonal iteration, for at most about ``patience`` products.

    Arnoldi's method stalls here, on the eigenvalues that crowd along a curve inside the circle.
    """
    basis = np.random.default_rng(0).standard_normal((factors[0].shape[0], block))
    basis = np.linalg.qr(basis)[0]
    # How much more than the circle the slowest direction of the block has shrunk.
    lead, steps, stride = 0.0, 0, 1
    while lead < depth or steps < 3:
        basis, triangles = _sweep(factors, basis, stride)
        growth = np.log(np.abs(np.diagonal(triangles, 0, 1, 2)) + TINY).sum(axis=0) / stride
        rate = least - growth.min()
        lead, steps = max(lead + rate * stride, 0.0), steps + stride
        if steps > patience / 4 and lead + rate * (patience - steps) < depth and lead < depth:
            return None
        stride = int(
            np.clip(_STRIDE_RANGE / max(growth.max() - least, EPSILON), 1, max(10, patience // 8))
        )
    return basis


def _sweep(factors: Sequence[Any], basis: Array, stride: int) -> tuple[Array, list[Array]]:
    """An orthonormal basis of the image under ``stride`` products, and the triangles on the way."""
    triangles = []
    for group in [[*factors] * stride] if stride > 1 else [[factor] for factor in factors]:
        basis, triangle = np.linalg.qr(_apply(group, basis))
        triangles.append(triangle)
    return basis, triangles


def _apply(factors: Sequence[Any], vectors: Array) -> Array:
    return reduce(lambda right, left: left @ right, factors, vectors)


def _graded_product(triangles: Sequence[Array]) -> tuple[Array, Array]:
    """The product as diag(exp(grades)) @ matrix."""
    grades, unit = np.zeros(triangles[0].shape[:-1]), np.eye(triangles[0].shape[-1])
    product = unit
    for triangle in triangles:
        # A factor may wipe out a direction altogether.
        triangle = triangle + TINY**0.5 * unit * (np.abs(triangle) < TINY**0.5)
        sizes = np.abs(triangle)
        with np.errstate(divide="ignore"):
            logs = np.log(sizes) + grades[..., None, :]
        grades = logs.max(axis=-1)
        phases = triangle / np.maximum(sizes, TINY)
        product = (phases * np.exp(logs - grades[..., None])) @ product
        largest = np.abs(product).max(axis=-1)
        grades, product = grades + np.log(largest), product / largest[..., None]
    return grades, product


def _logs(matrix: Array) -> Array:
    if not np.isfinite(matrix).all():
        raise ConvergenceError("the monodromy matrix overflows")
    values = np.linalg.eigvals(matrix)
    return np.log(np.where(values == 0, TINY, values) + 0j)
