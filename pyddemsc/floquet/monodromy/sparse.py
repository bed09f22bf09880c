"""Stages as sparse equations, for large states. Most of a long history only grows older in them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyddemsc.arrays import Array
from pyddemsc.bvp.linear import Factors, irregular
from pyddemsc.errors import ConvergenceError

# Up to so many entries, the map from a history to the new values is kept as a dense matrix.
_DENSE_MAP = 40_000
# The ways to factorise, the quickest first, and the relative residual that one must meet. The first
# ordering holds only for pivots on the diagonal: with others it can fill in without bound.
_PIVOTING = ("MMD_AT_PLUS_A", 0.0), ("COLAMD", 0.1), ("COLAMD", 1.0)
_RESIDUAL = 1e-13


def checked_factors(matrix: sparse.csc_array) -> Factors:
    """Pivots that wander round the classes can make the factors grow without bound."""
    side = irregular(matrix.shape[0])
    for ordering, threshold in _PIVOTING:
        factors = Factors(matrix, ordering, threshold)
        solution = factors.solve(side)
        size = np.abs(matrix.data).max() * np.abs(solution).max()
        if np.abs(matrix @ solution - side).max() <= _RESIDUAL * size:
            return factors
    raise ConvergenceError("rounding spoils the equations of the monodromy operator")


class Part:
    """Equations in a state followed by new values, among which the next state is the ``output``."""

    def __init__(self, matrix: sparse.csc_array, output: Array) -> None:
        self.matrix, self.output, self.source = matrix, output, -matrix[:, : len(output)]
        self.solver = checked_factors(matrix[:, len(output) :])

    def advance(self) -> tuple[Array, Callable[[Array], Array]]:
        """The entries of the state that are read, and the map from them to the new values."""
        read = np.flatnonzero(np.diff(self.source.indptr))
        source = self.source[:, read]
        if source.shape[0] * len(read) <= _DENSE_MAP:
            return read, self.solver.solve(source.toarray()).dot
        return read, lambda values: self.solver.solve(source @ values)


class SparseStage(NamedTuple):
    parts: list[Part]
    shape: tuple[int, int]

    def __matmul__(self, states: Array) -> Array:
        for part in self.parts:
            new = part.solver.solve(part.source @ states)
            states = np.concatenate([states, new]).take(part.output, axis=0)
        return states


def repeated(stages: Sequence[SparseStage], steps: int) -> Callable[[Array], Array]:
    """The product of the stages to a power. The history stays in place while it grows."""
    parts, size = [part for stage in stages for part in stage.parts], stages[0].shape[0]
    places, end, plan = np.arange(size), size, []
    for part, (read, advance) in [(part, part.advance()) for part in parts] * steps:
        new = np.arange(end, end := end + part.matrix.shape[0])
        plan.append((advance, places[read], slice(new[0], end)))
        places = np.append(places, new)[part.output]

    def power(states: Array) -> Array:
        values = np.empty((end, states.shape[1]), np.result_type(states, parts[0].matrix.dtype))
        values[:size] = states
        for advance, read, new in plan:
            values[new] = advance(values.take(read, axis=0))
        return values[places]

    return power


def left_vectors(stages: Sequence[SparseStage], values: Array) -> Array:
    """A row for each of these eigenvalues, by inverse iteration on the new values of one step.

    In an eigenvector, an entry that is n steps old is a new value over the eigenvalue to the n.
    """
    size, blocks = stages[0].shape[0], []
    places, end = np.arange(size), size
    for part in (part for stage in stages for part in stage.parts):
        block, new = part.matrix.tocoo(), np.arange(end, end := end + part.matrix.shape[0])
        places = np.append(places, new)
        blocks.append((block.data, new[block.row] - size, places[block.col]))
        places = places[part.output]
    entries, rows, columns = map(np.concatenate, zip(*blocks, strict=True))
    origins, ages = np.arange(end), np.zeros(end, dtype=int)
    while len(old := np.flatnonzero(origins < size)):
        origins[old], ages[old] = places[origins[old]], ages[old] + 1
    sides = np.random.default_rng(0).standard_normal((len(values), end - size)) + 0j
    # All these matrices have one pattern, whose entries are polynomials in 1/value.
    cells, which = np.unique(rows * end + origins[columns] - size, return_inverse=True)
    transposed = sparse.csc_array((np.ones(len(cells)), np.divmod(cells, end)[::-1]))
    polynomials = sparse.csr_array((entries, (which, ages[columns])))
    for side, value in zip(sides, values, strict=True):
        transposed.data = polynomials @ value ** -np.arange(polynomials.shape[1])
        side[:] = checked_factors(transposed).solve(side)
    # An entry counts by what the equations read of it, now and as it grows older.
    left = sparse.csr_array((entries, (columns, rows))) @ sides.T
    for age in range(ages.max(), 0, -1):
        own = np.flatnonzero(ages == age)
        left[own] /= values
        left[places[own]] += left[own]
    return (left[:size] / np.abs(left[:size]).max(axis=0)).T
