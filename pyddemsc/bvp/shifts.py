"""Reading a function at a mesh's collocation points and their shifts, and matrices made of that."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from pyddemsc.arrays import Array
from pyddemsc.bvp.linear import DENSE, Matrix
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.profile import Profile


def shifted_times(times: Array, lags: Array) -> Array:
    """Scaled times s - lag, with the terms along a new first axis."""
    return np.add.outer(-lags, times)


class Shifts:
    """The stencils of each term's lag. The first lag is 0.

    Attributes
    ----------
    times, columns, weights
        Of shape (terms, points), with the stencil along a third axis.
    """

    def __init__(self, mesh: Mesh, lags: Array) -> None:
        self.mesh, self.times = mesh, shifted_times(mesh.collocation_points, lags)
        columns, weights, self.slopes = mesh.collocation_stencil
        others = mesh.stencil(self.times[1:])
        self.columns = np.concatenate([columns[None], others[0]])
        self.weights = np.concatenate([weights[None], others[1]])
        self._layouts: dict[tuple[int, bytes], MatrixPattern] = {}

    @cached_property
    def reader(self) -> sparse.csr_array:
        """The values for each term, and then the slopes."""
        weights = np.concatenate([self.weights, self.slopes[None]])
        return rows_of(np.concatenate([self.columns, self.columns[:1]]), weights, self.mesh.size)

    def read(self, profile: Profile) -> tuple[Array, Array]:
        """The states, of shape (terms, components, points), and the slopes by scaled time."""
        drift, states = (
            profile.drift[:, None],
            np.empty((len(self.times), *profile.periodic.shape), profile.periodic.dtype),
        )
        if self.mesh.is_constant:
            states[:] = profile.periodic
            return states, 0 * profile.periodic
        for place, values in enumerate(profile.periodic):
            np.einsum("tps,tps->tp", values.take(self.columns), self.weights, out=states[:, place])
        slopes = np.einsum(
            "cps,ps->cp", profile.periodic.take(self.columns[0], axis=1), self.slopes
        )
        return states + drift * self.times[:, None] if drift.any() else states, slopes + drift

    def layout(self, pattern: Array, size: int) -> "MatrixPattern":
        if (key := (size, pattern.tobytes())) not in self._layouts:
            self._layouts[key] = MatrixPattern(self, pattern, size)
        return self._layouts[key]


def shifts_on(mesh: Mesh, lags: Array) -> Shifts:
    """Newton's steps, the operator of (S9) and the test functions mostly share their stencils."""
    # A period that has collapsed shows in the residual, and must not break the look-up.
    return _shifts_on(mesh, (np.where(np.isfinite(lags), lags, 0) + 0.0).tobytes())


@lru_cache(maxsize=4)
def _shifts_on(mesh: Mesh, lags: bytes) -> Shifts:
    return Shifts(mesh, np.frombuffer(lags))


def rows_of(columns: Array, weights: Array, width: int) -> sparse.csr_array:
    """The matrix with one row for each stencil."""
    starts = np.arange(0, weights.size + 1, weights.shape[-1], dtype=np.intc)
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(starts) - 1, width))


class MatrixPattern:
    """Where the entries of a collocation matrix lie, for ``pattern`` and the diagonal.

    A row of ``pattern`` is (equation, term, component). Unknowns are ordered by node and then by
    component, which keeps the matrix banded.
    """

    def __init__(self, shifts: Shifts, pattern: Array, size: int) -> None:
        terms, every = len(shifts.times), np.arange(size)
        keys = np.append((pattern @ [terms * size, size, 1]), every * (terms * size + 1))
        keys, places = np.unique(keys, return_inverse=True)
        rows, self._slots, components = np.unravel_index(keys, (size, terms, size))
        self._places, self._diagonal = places[:-size], places[-size:]
        self._times, self._slopes = shifts.times, shifts.slopes
        self._weights = shifts.weights.swapaxes(0, 1).take(self._slots, axis=1)
        columns = shifts.columns.swapaxes(0, 1).take(self._slots, axis=1)
        self._wraps = columns[..., -1] == 0
        columns *= size
        columns += components.astype(np.intc)[:, None]
        points, _, stencil = columns.shape
        starts = np.append(0, np.cumsum(np.tile(np.bincount(rows) * stencil, points)))
        self._indices = columns.ravel(), starts.astype(np.intc)

    @cached_property
    def _flat(self) -> Array:
        columns, starts = self._indices
        return np.repeat(np.arange(len(starts) - 1) * (len(starts) - 1), np.diff(starts)) + columns

    def matrix(
        self, entries: Array, diagonal: Array | complex, slope: float, flip: bool = False
    ) -> Matrix:
        """The terms times ``entries``, plus u times ``diagonal``, plus u' times ``slope``.

        With ``flip`` it acts on functions that change sign after one period.
        """
        factors = np.zeros(self._weights.shape[:2], np.result_type(entries, diagonal))
        factors[:, self._places] = entries.T
        factors[:, self._diagonal] += diagonal
        values, slopes = factors[..., None] * self._weights, slope * self._slopes
        for place in self._diagonal:
            values[:, place] += slopes
        if flip:
            values *= (1 - 2 * (np.floor(self._times[self._slots].T) % 2))[..., None]
            values[..., -1] *= np.where(self._wraps, -1, 1)
        size = len(self._indices[1]) - 1
        if size <= DENSE:
            dense = np.zeros(size * size, values.dtype)
            np.add.at(dense, self._flat, values.ravel())
            return dense.reshape(size, size)
        # SciPy sorts the indices in place when it sees fit.
        return sparse.csr_array((values.ravel(), *(a.copy() for a in self._indices)), (size, size))
