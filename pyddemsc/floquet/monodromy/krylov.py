"""The eigenvectors of a delay's monodromy operator outside a circle, by block Arnoldi iteration.

The eigenvalues of one short step crowd toward the circle. Those of the steps over a whole delay
fall off toward 0, and a Krylov space then needs few more vectors than are wanted.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import schur

from pyddemsc.arrays import Array

# Eigenvalues outside this share of the circle must converge, so that none on it is missed.
_BUFFER = 0.85
# Of the subspace, relative to the largest eigenvalue.
_RESIDUAL = 1e-13
# An eigenvector that the start holds by less than this share may stay unseen.
_UNSEEN = 1e-8
# Beside a larger eigenvalue than this, rounding spoils those on the circle.
LARGEST = 1e4
# Eigenvalues that differ by less than this share count as one multiple one.
_MULTIPLE = 1e-6
_FEWEST_STEPS, _MOST_VECTORS = 6, 900


def outer_basis(apply: Callable[[Array], Array], size: int, block: int) -> Array | None:
    """An orthonormal basis for the eigenvalues outside the unit circle, and a few just inside.

    None if there are too many, if one is over ``LARGEST``, or if one may repeat ``block`` times.
    """
    most = min(size // 2, _MOST_VECTORS) // block * block
    start = np.linalg.qr(apply(np.random.default_rng(0).standard_normal((size, block))))[0]
    # Rows keep each product with the basis so far contiguous.
    rows, matrix = np.empty((most + block, size), start.dtype), np.zeros((most, most), start.dtype)
    rows[:block], filtered, due = start.T, np.eye(block), _FEWEST_STEPS * block
    for end in range(block, most + 1, block):
        new, rest = apply(np.ascontiguousarray(rows[end - block : end].T)), np.eye(block)
        if not np.abs(new).max() < LARGEST:
            return None
        # The second pass removes the rounding of the first.
        for _ in range(2):
            known = (rows[:end] @ new.conj()).conj()
            matrix[:end, end - block : end] += known @ rest
            new, triangle = np.linalg.qr(new - (known.T @ rows[:end]).T)
            rest = triangle @ rest
        filtered = rest @ filtered
        if end >= due and np.abs(filtered).max() < _UNSEEN:
            form, vectors, count = schur(matrix[:end, :end], sort=_is_outer, output=_kind(matrix))
            values = np.linalg.eigvals(form[:count, :count])
            largest = np.abs(values).max(initial=1)
            if np.abs(rest @ vectors[-block:, :count]).max(initial=0) < _RESIDUAL * largest:
                equal = np.abs(values - values[:, None]) < _MULTIPLE * np.abs(values)
                sound = largest < LARGEST and equal.sum(axis=1).max(initial=0) < block
                return rows[:end].T @ vectors[:, :count] if sound else None
            due = end + end // 10
        if end < most:
            rows[end : end + block], matrix[end : end + block, end - block : end] = new.T, rest
    return None


def _is_outer(real: complex, imaginary: float = 0.0) -> bool:
    return abs(real + 1j * imaginary) > _BUFFER


def _kind(matrix: Array) -> str:
    return "complex" if np.iscomplexobj(matrix) else "real"
