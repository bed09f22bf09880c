"""LU factors of collocation matrices."""

import warnings

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError


class Factors:
    """The LU factors of a sparse matrix, kept dense when they would fill in anyway."""

    def __init__(self, matrix: sparse.sparray) -> None:
        matrix = sparse.csc_array(matrix)
        size = matrix.shape[0]
        if not np.isfinite(matrix.data).all():
            raise ConvergenceError("the equations or their derivatives are not finite")
        self._dense = self._sparse = None
        if size < 150 or matrix.nnz > 0.15 * size**2:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
                self._dense = scipy.linalg.lu_factor(matrix.toarray(), check_finite=False)
            if not np.diagonal(self._dense[0]).all():
                raise ConvergenceError("the Jacobian is singular")
            return
        try:
            self._sparse = splu(matrix)
        except RuntimeError:
            raise ConvergenceError("the Jacobian is singular") from None

    def solve(self, side: Array, *, adjoint: bool = False) -> Array:
        if self._sparse is not None:
            return self._sparse.solve(side, "H" if adjoint else "N")
        return scipy.linalg.lu_solve(self._dense, side, 2 if adjoint else 0, check_finite=False)

    def log_determinant(self) -> complex:
        """Its imaginary part is known only modulo 2 pi."""
        if self._sparse is not None:
            diagonal = self._sparse.U.diagonal()
            swaps = _swaps(self._sparse.perm_r[np.argsort(self._sparse.perm_c)])
        else:
            assert self._dense is not None
            diagonal = np.diagonal(self._dense[0])
            swaps = int(np.sum(self._dense[1] != np.arange(len(diagonal))))
        return complex(np.log(diagonal + 0j).sum() + 1j * np.pi * swaps)


def signed_smallest(matrix: sparse.sparray) -> float:
    """Roughly the smallest singular value of a real matrix, with the sign of its determinant.

    For collocation matrices the sign does not depend on the mesh, because the degree is even.
    """
    try:
        factors = Factors(matrix)
    except ConvergenceError:
        return 0.0
    vector = np.random.default_rng(0).standard_normal(matrix.shape[0])
    for _ in range(2):
        vector = factors.solve(factors.solve(vector / np.linalg.norm(vector), adjoint=True))
    sign = np.sign(np.cos(factors.log_determinant().imag))
    return float(sign * np.linalg.norm(vector) ** -0.5)


def _swaps(permutation: Array) -> int:
    size = len(permutation)
    graph = sparse.coo_array((np.ones(size), (np.arange(size), permutation)))
    return size - connected_components(graph, directed=False)[0]


def bordered(core: sparse.coo_array, columns: Array, rows: Array) -> sparse.coo_array:
    """``core`` with dense ``columns`` to its right, and then dense ``rows`` below."""
    height, width = core.shape
    right, below = np.nonzero(columns), np.nonzero(rows)
    places = (
        np.concatenate([core.row, right[0], below[0] + height], dtype=np.intc),
        np.concatenate([core.col, right[1] + width, below[1]], dtype=np.intc),
    )
    values = np.concatenate([core.data, columns[right], rows[below]])
    return sparse.coo_array((values, places), shape=(height + len(rows), width + columns.shape[1]))


# Dense rows get this weight, so that pivoting takes them last and the factors stay banded.
BORDER_WEIGHT = 1e-7
