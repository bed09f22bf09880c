"""The pairs (lambda, phi) that differ: those that (2 pi i/T, -2 pi k) and 2 pi do not connect."""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyddemsc import checks, limits
from pyddemsc.arrays import Array, Size, VectorLike
from pyddemsc.rounding import ON_EDGE
from pyddemsc.wave.wave import Wave

# In turns. A phi this far beyond pi is pi.
_AT_PI = 1e-12


def principal(wave: Wave, exponents: Array, phis: Array) -> tuple[Array, Array]:
    """The equivalent pairs with Im(lambda) in [-pi/T, pi/T) and phi in (-pi, pi].

    On a lattice, the axes of phi lie along a last axis of ``phis``.
    """
    spacing = 2 * np.pi / wave.period
    # A negative real multiplier lies on the edge; rounding must not decide on which.
    shifts = np.floor(exponents.imag / spacing + 0.5 + ON_EDGE)
    imaginary = np.maximum(exponents.imag - shifts * spacing, -np.pi / wave.period)
    turns = phis / (2 * np.pi) + np.multiply.outer(shifts, wave.wavenumber)
    return exponents.real + 1j * imaginary, 2 * np.pi * (turns - np.ceil(turns - 0.5 - _AT_PI))


def wrapped(gaps: Array, spacing: float) -> Array:
    """Differences of exponents, reduced modulo i ``spacing``."""
    return gaps - 1j * spacing * np.round(gaps.imag / spacing)


def changes(exponents: Array, moved: Array, spacing: float) -> Array:
    """How far each exponent has moved, in a spectrum close by. It is 0 for one that has left."""
    gaps = wrapped(moved - exponents[:, None], spacing)
    rows, columns = linear_sum_assignment(np.abs(gaps))
    result = np.zeros(len(exponents), complex)
    result[rows] = gaps[rows, columns]
    return result


def shortened(basis: Array, metric: Array | None = None) -> Array:
    """Rows that span the same lattice, and that adding one to another makes no shorter."""
    basis, metric = np.array(basis, dtype=float), np.eye(len(basis)) if metric is None else metric
    for _ in range(1000):
        gram = basis @ metric @ basis.T
        shares = gram / np.diag(gram) - np.eye(len(basis))
        row, other = np.unravel_index(np.argmax(np.abs(shares)), shares.shape)
        if abs(shares[row, other]) <= 0.5 + ON_EDGE:
            break
        basis[row] -= round(shares[row, other]) * basis[other]
    return basis


def _triangular(rows: Array) -> Array:
    """A triangular basis of the whole vectors that these rows span, by Euclid's algorithm."""
    rows = rows.astype(object)
    for column in range(rows.shape[1]):
        for other in range(column + 1, len(rows)):
            while rows[other, column]:
                rows[column] -= rows[column, column] // rows[other, column] * rows[other]
                rows[[column, other]] = rows[[other, column]]
    return rows[: rows.shape[1]].astype(np.int64)


def zone_basis(classes: int, numerators: Array) -> Array:
    """Short rows that span the shifts of phi which keep the real parts, for k = M/N0."""
    return _zone_basis(classes, *numerators.tolist())


@lru_cache(maxsize=16)
def _zone_basis(classes: int, *numerators: int) -> Array:
    whole = np.vstack([classes * np.eye(len(numerators), dtype=int), numerators])
    return 2 * np.pi * shortened(_triangular(whole)) / classes


def torus_basis(classes: int, numerators: Array, shape: Array) -> Array:
    """Triangular rows that span the shifts of l, in phi = 2 pi l/shape, that change nothing."""
    sides = classes // np.gcd(numerators, classes)
    crests = numerators * sides // classes * (shape // sides)
    basis = _triangular(np.vstack([np.diag(shape), crests]))
    return basis * np.sign(np.diag(basis))[:, None]


def reduced_indices(basis: Array, indices: Array) -> Array:
    """The equivalent rows l between 0 and the diagonal of the basis."""
    for axis, row in enumerate(basis):
        indices = indices - np.outer(indices[:, axis] // row[axis], row)
    return indices


def torus_phis(wave: Wave, nodes: Size) -> tuple[Array, Array]:
    """One phi for each matrix of a torus, and whether its mirror image is another.

    Such mirror images are left out.
    """
    copies, shape = wave.copies_on(nodes), np.array(wave.cells_on(nodes))
    checks.require_storable(2 * math.prod(shape.tolist()) * wave.ring.dimension)
    limits.require_at_most(
        copies,
        limits.MONODROMY_MATRICES,
        "The number of monodromy matrices",
        "Use a smaller size, or ask the curves for its stability, at any size.",
    )
    return _torus_phis(wave.classes, tuple(wave.numerators.tolist()), tuple(shape.tolist()))


@lru_cache(maxsize=4)
def _torus_phis(classes: int, numerators: VectorLike, shape: VectorLike) -> tuple[Array, Array]:
    basis = torus_basis(classes, np.array(numerators), np.array(shape))
    box = np.diag(basis)
    indices = np.indices(box.tolist()).reshape(len(box), -1).T
    images = reduced_indices(basis, -indices)
    order = np.ravel_multi_index(tuple(images.T), box.tolist()) - np.arange(len(indices))
    return 2 * np.pi * indices[order >= 0] / shape, order[order >= 0] > 0
