"""Eigenvalues of a product of matrices, accurate even where the product itself would underflow."""

from collections.abc import Sequence

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.rounding import TINY

# A larger matrix gets one sweep fewer.
_LARGE = 100
# A block is split off at a corner below the first or, across a gap of exp(the third), the second.
_SPLIT, _SPLIT_AT_GAP, _WIDE_GAP = 1e-13, 1e-9, 40
# The greatest logarithm that a float holds.
_OVERFLOW = 700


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
    grades, product = graded_product(triangles)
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


def graded_product(triangles: Sequence[Array]) -> tuple[Array, Array]:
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
