"""Stretches of a curve lambda(phi), each a Chebyshev series."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from pyddemsc.arrays import Array

TERMS = 16
NODES = chebyshev.chebpts1(TERMS)
FROM_VALUES = np.linalg.inv(chebyshev.chebvander(NODES, TERMS - 1))
AT_START = (-1.0) ** np.arange(TERMS)


@dataclass(frozen=True, eq=False)
class Piece:
    """lambda over ``start <= phi <= stop``. It is ``rough`` if it holds a branch point."""

    start: float
    stop: float
    coefficients: Array
    error: float
    rough: bool = False

    def __call__(self, phi: Array | float, derivative: int = 0) -> Array:
        half = (self.stop - self.start) / 2
        series = chebyshev.chebder(self.coefficients, derivative, scl=1 / half)
        return chebyshev.chebval((phi - self.start) / half - 1, series)

    def mirrored(self, exponent: complex = 0j, phi: float = 0.0) -> "Piece":
        """The image under (lambda, phi) -> (conj lambda, -phi), about a point that it fixes."""
        series = self.coefficients.conj() * AT_START
        series[0] += 2j * exponent.imag
        return Piece(2 * phi - self.stop, 2 * phi - self.start, series, self.error, self.rough)

    def moved(self, left: complex, right: complex) -> "Piece":
        """The piece with its ends moved by these amounts, and its error grown to allow for that."""
        orders = 1 if self.rough else TERMS // 2
        change = _from_ends(orders)[:, ::orders] @ np.array([left, right])
        error = self.error + 2 * max(abs(left), abs(right))
        return replace(self, coefficients=self.coefficients + change, error=error)

    def between(self, start: float, stop: float) -> "Piece":
        values = self(start + (stop - start) * (NODES + 1) / 2)
        return replace(self, start=start, stop=stop, coefficients=FROM_VALUES @ values)


def ceilings(series: Array) -> Array:
    """An upper bound on each real Chebyshev series."""
    return series[:, 0] + np.abs(series[:, 1:]).sum(axis=1)


@cache
def _from_ends(orders: int) -> Array:
    """The matrix from ``orders`` Taylor coefficients at each of -1 and 1 to a Chebyshev series."""
    basis = np.eye(2 * orders)
    rows = [
        chebyshev.chebval(end, chebyshev.chebder(basis, order)) / math.factorial(order)
        for end in (-1, 1)
        for order in range(orders)
    ]
    return np.pad(np.linalg.inv(rows), ((0, TERMS - 2 * orders), (0, 0)))


def hermite(start: float, left: Array, stop: float, right: Array) -> Piece:
    """The piece with the given Taylor coefficients at its ends.

    Its error is what dropping the last coefficient at each end would change.
    """
    powers = ((stop - start) / 2) ** np.arange(len(left))
    full, shorter = (
        _from_ends(count) @ np.concatenate([(left * powers)[:count], (right * powers)[:count]])
        for count in (len(left), len(left) - 1)
    )
    return Piece(start, stop, full, float(np.abs(full - shorter).sum()))


def gap(start: float, left: complex, stop: float, right: complex) -> Piece:
    """A straight piece across a branch point."""
    series = _from_ends(1) @ np.array([left, right])
    return Piece(start, stop, series, 2 * abs(right - left), rough=True)
