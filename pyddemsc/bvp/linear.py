"""LU factors of collocation matrices."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import get_lapack_funcs
from scipy.sparse.linalg import splu

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError

# Sparse, or a NumPy array if it is small.
Matrix = Any

# Dense factors are quicker below this size, or with over this share of the entries.
_SMALL, _FULL = 150, 0.15
# Up to this size, they are quicker if they also spare the making of a sparse matrix.
DENSE = 240
# Dense rows get this weight, so that pivoting takes them last and the factors stay banded.
BORDER_WEIGHT = 1e-7


class Factors:
    """The LU factors of a sparse matrix, kept dense when they would fill in anyway.

    The ordering is SuperLU's. ``"MMD_AT_PLUS_A"`` fills less, if the matrix has no dense border.
    A pivot stays on the diagonal while it is this ``threshold`` times the largest in its column.
    """

    def __init__(self, matrix: Matrix, ordering: str = "COLAMD", threshold: float = 1.0) -> None:
        size, self._real = matrix.shape[0], not np.iscomplexobj(matrix)
        if not isinstance(matrix, np.ndarray):
            matrix = (
                matrix.toarray()
                if size < _SMALL or matrix.nnz > _FULL * size**2
                else matrix.tocsc()
            )
        if not np.isfinite(matrix if isinstance(matrix, np.ndarray) else matrix.data).all():
            raise ConvergenceError("the equations or their derivatives are not finite")
        self._sparse = None
        if isinstance(matrix, np.ndarray):
            factorise, self._substitute = get_lapack_funcs(("getrf", "getrs"), (matrix,))
            *self._dense, singular = factorise(matrix)
            if singular:
                raise ConvergenceError("the Jacobian is singular")
            return
        try:
            self._sparse = splu(matrix, ordering, threshold, relax=1, panel_size=2)
        except RuntimeError:
            raise ConvergenceError("the Jacobian is singular") from None

    def solve(self, side: Array, *, adjoint: bool = False) -> Array:
        if self._real and np.iscomplexobj(side):
            real, imaginary = (self.solve(part, adjoint=adjoint) for part in (side.real, side.imag))
            return real + 1j * imaginary
        if self._sparse is not None:
            return self._sparse.solve(side, "H" if adjoint else "N")
        return self._substitute(*self._dense, side, trans=2 if adjoint else 0)[0]

    def with_last_column(self, column: Array) -> "Solver":
        """A solver of the matrix with another last column, by the Sherman-Morrison formula."""
        return _Updated(self, self.solve(column))

    def log_determinant(self) -> complex:
        """Its imaginary part is known only modulo 2 pi."""
        if self._sparse is not None:
            diagonal = self._sparse.U.diagonal()
            swaps = _swaps(self._sparse.perm_r[np.argsort(self._sparse.perm_c)])
        else:
            diagonal = np.diagonal(self._dense[0])
            swaps = int(np.sum(self._dense[1] != np.arange(len(diagonal))))
        return complex(np.log(diagonal + 0j).sum() + 1j * np.pi * swaps)


class _Updated:
    def __init__(self, factors: Factors, image: Array) -> None:
        self._factors, self._image = factors, image

    def solve(self, side: Array) -> Array:
        solution = self._factors.solve(side)
        last = solution[-1] / self._image[-1]
        return np.append(solution[:-1] - last * self._image[:-1], last)


Solver = Factors | _Updated


def irregular(size: int) -> Array:
    """A vector with a share of every direction, at less cost than random numbers."""
    return np.cos(np.arange(size) ** 2.0)


def signed_smallest(matrix: Matrix) -> float:
    """Roughly the smallest singular value of a real matrix, with the sign of its determinant.

    For collocation matrices the sign does not depend on the mesh, because the degree is even.
    """
    try:
        factors = Factors(matrix)
    except ConvergenceError:
        return 0.0
    vector = irregular(matrix.shape[0])
    for _ in range(2):
        vector = factors.solve(factors.solve(vector / np.linalg.norm(vector), adjoint=True))
    sign = np.sign(np.cos(factors.log_determinant().imag))
    return float(sign * np.linalg.norm(vector) ** -0.5)


def _swaps(permutation: Array) -> int:
    """The size less the number of cycles, each of which is told by its least member."""
    members = least = np.arange(len(permutation))
    for _ in range(len(permutation).bit_length()):
        least, permutation = np.minimum(least, least[permutation]), permutation[permutation]
    return int(np.count_nonzero(least != members))


def bordered(core: Matrix, columns: Array, rows: Array) -> Matrix:
    """The square ``core`` with dense ``columns`` to its right, and then dense ``rows`` below."""
    size, whole = core.shape[0], core.shape[0] + len(rows)
    if isinstance(core, np.ndarray):
        dense = np.empty((whole, whole), np.result_type(core, columns, rows), order="F")
        dense[:size, :size], dense[:size, size:], dense[size:] = core, columns, rows
        return dense

    def extended(matrix: sparse.sparray, lines: Array) -> tuple[Array, Array, Array]:
        """The arrays of a compressed matrix with more rows or columns, whichever it lists."""
        kept = lines != 0
        ends = matrix.indptr[-1] + np.cumsum(kept.sum(axis=1))
        return (
            np.concatenate([matrix.data, lines[kept]]),
            np.concatenate([matrix.indices, np.nonzero(kept)[1]], dtype=np.intc),
            np.concatenate([matrix.indptr, ends], dtype=np.intc),
        )

    tall = sparse.csr_array(extended(core, rows[:, :size]), (whole, size)).tocsc()
    return sparse.csc_array(extended(tall, np.vstack([columns, rows[:, size:]]).T), (whole, whole))
