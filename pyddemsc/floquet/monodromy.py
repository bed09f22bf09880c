"""The reduced monodromy matrix P(theta) = S^m Xi(T/N0), where z[n + N0] = e^(i theta) z[n].

Its eigenvalues are exp(lambda T/N0 + i m phi), with phi = theta/N0 and m M0 = 1 (mod N0).
"""

from functools import reduce

import numpy as np
from scipy import sparse

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.floquet.product import log_eigenvalues
from pyddemsc.floquet.propagator import propagate
from pyddemsc.wave.wave import Wave

# Up to this size, all eigenvalues cost less than a few by iteration.
_DENSE = 450
_BLOCK = 8


def require_dense_size(size: int) -> None:
    limits.require_at_most(
        size,
        limits.MONODROMY_SIZE,
        "The size N0 d of the reduced monodromy matrix",
        "Use master_stability_curves with min_real, or curve_through_zero.",
    )


class ReducedMonodromy:
    """P(theta) of a wave whose wave number is a fraction M0/N0. All integration happens here."""

    def __init__(self, wave: Wave, tolerance: float = 1e-13) -> None:
        assert wave.fraction is not None
        self.nodes = nodes = wave.fraction.denominator
        self.size = nodes * wave.ring.dimension
        self.duration = wave.period / nodes
        inverse = pow(wave.fraction.numerator, -1, nodes)
        self._shift = inverse - nodes * (2 * inverse > nodes)
        # What lambda gains when phi is read one step 2 pi/N0 higher for the same eigenvalue.
        self.lap_shift = -2j * np.pi * self._shift / wave.period
        steps = propagate(wave, nodes, tolerance)
        self._entries = steps.bands.reshape(len(steps.bands), -1)
        d = wave.ring.dimension
        node, row, band, column = np.indices(steps.bands.shape[1:]).reshape(4, -1)
        self._laps, source = np.divmod(node + band - steps.left, nodes)
        self._rows, self._columns = node * d + row, source * d + column
        self._shift_laps, self._shifted = np.divmod(
            np.arange(self.size) + self._shift * d, self.size
        )

    def exponents(self, theta: float) -> Array:
        """All N0 d exponents with phi = theta/N0. Their imaginary parts are modulo 2 pi N0/T."""
        require_dense_size(self.size)
        return self._from_logs(log_eigenvalues([f.toarray() for f in self._factors(theta)]), theta)

    def rightmost(self, theta: float, min_real: float) -> Array:
        """The exponents right of ``min_real``, at a cost that suits long waves."""
        factors = [factor.tocsr() for factor in self._factors(theta)]
        modulus = np.exp(min_real * self.duration)
        if self.size > _DENSE and (values := _dominant(factors, modulus)) is not None:
            return self._from_logs(np.log(values), theta)
        require_dense_size(self.size)
        product = _apply(factors[1:], factors[0].toarray())
        # The plain product will do, unless its rounding reaches the eigenvalues that are wanted.
        if np.abs(product).max() < 1e6 * modulus:
            exponents = self._from_logs(log_eigenvalues([product]), theta)
        else:
            exponents = self.exponents(theta)
        return exponents[exponents.real > min_real]

    def _from_logs(self, logs: Array, theta: float) -> Array:
        return (logs - 1j * self._shift * theta / self.nodes) / self.duration

    def _factors(self, theta: float) -> list[sparse.coo_array]:
        def turns(laps: Array) -> Array:
            table = np.exp(1j * theta * np.arange(laps.min(), laps.max() + 1))
            return (table.real if theta in (0, np.pi) else table)[laps - laps.min()]

        entries = self._entries * turns(self._laps)
        target = np.argsort(self._shifted)[self._rows]
        entries[-1] *= turns(self._shift_laps)[target]
        rows = [self._rows] * (len(entries) - 1) + [target]
        return [
            sparse.coo_array((values, (row, self._columns)), shape=(self.size, self.size))
            for values, row in zip(entries, rows, strict=True)
        ]


def _dominant(factors: list[sparse.csr_array], modulus: float) -> Array | None:
    """The product's eigenvalues beyond ``modulus`` by orthogonal iteration, if they are few.

    Arnoldi's method stalls here, on the eigenvalues that crowd along a curve inside the circle.
    """
    basis = np.random.default_rng(0).standard_normal((factors[0].shape[0], _BLOCK))
    for steps in range(10, 3000, 10):
        basis, triangle = np.linalg.qr(_apply(factors * 10, basis))
        # How much faster than the circle the slowest direction of the block shrinks, in one step.
        gap = np.log(modulus) - np.log(abs(triangle[-1, -1]) + 1e-300) / 10
        if gap * steps > 25:
            values = np.linalg.eigvals(basis.conj().T @ _apply(factors, basis)) + 0j
            return values[np.abs(values) > modulus]
        if gap < 25 / 3000 and steps > 150:
            break
    return None


def _apply(factors: list[sparse.csr_array], vectors: Array) -> Array:
    return reduce(lambda right, left: left @ right, factors, vectors)
