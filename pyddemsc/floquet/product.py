"""Eigenvalues of a product of matrices, accurate even where the product itself would underflow."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from pyddemsc.arrays import Array


def log_eigenvalues(factors: Sequence[Array]) -> Array:
    """Logarithms of the eigenvalues of ``factors[-1] @ ... @ factors[0]``.

    Orthogonal iteration turns the product into a graded triangular matrix times a nearly
    block-diagonal unitary one. The QR algorithm keeps the small eigenvalues of such a matrix.
    """
    if len(factors) == 1:
        return _logs(factors[0])
    size = len(factors[0])
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((size, size)))[0]
    for _ in range(3 if size < 100 else 2):
        start, triangles = basis, []
        for factor in factors:
            basis, triangle = np.linalg.qr(factor @ basis)
            triangles.append(triangle)
    grades, product = _graded_product(triangles)
    turn = start.conj().T @ basis
    below = np.maximum.accumulate(np.abs(turn)[::-1], axis=0)[::-1]
    corner = np.diagonal(np.maximum.accumulate(below, axis=1), -1)
    cuts = [0, *(1 + np.flatnonzero(corner < 1e-13)), size]
    logs = []
    for block in map(slice, cuts[:-1], cuts[1:]):
        middle = (grades[block].max() + grades[block].min()) / 2
        rows = np.exp(np.clip(grades[block] - middle, -700, 700))[:, None]
        logs.append(middle + _logs(rows * (product[block, block] @ turn[block, block])))
    return np.concatenate(logs)


def _graded_product(triangles: Sequence[Array]) -> tuple[Array, Array]:
    """The product as diag(exp(grades)) @ matrix."""
    grades, product = np.zeros(len(triangles[0])), np.eye(len(triangles[0]))
    for triangle in triangles:
        sizes = np.abs(triangle)
        with np.errstate(divide="ignore"):
            logs = np.log(sizes) + grades
        grades = logs.max(axis=1)
        phases = triangle / np.where(sizes > 0, sizes, 1)
        product = (phases * np.exp(logs - grades[:, None])) @ product
        largest = np.abs(product).max(axis=1)
        grades, product = grades + np.log(largest), product / largest[:, None]
    return grades, product


def _logs(matrix: Array) -> Array:
    values = scipy.linalg.eigvals(matrix, check_finite=False)
    return np.log(np.where(values == 0, 1e-300, values))
