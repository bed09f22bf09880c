"""The reduced monodromy matrix P(theta) = S^m Xi(T/N0), where z[n + N0] = e^(i theta) z[n].

Its eigenvalues are exp(lambda T/N0 + i m phi), with phi = theta/N0 and m M0 = 1 (mod N0).
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from pyddemsc import limits
from pyddemsc.arrays import Array, Vector
from pyddemsc.floquet.coefficients import fastest_rate
from pyddemsc.floquet.grid import time_grid
from pyddemsc.floquet.product import log_eigenvalues
from pyddemsc.floquet.propagator import propagate
from pyddemsc.floquet.stages import StagedMonodromy
from pyddemsc.wave.wave import Wave

_BATCH = 500_000


def require_dense_size(size: int) -> None:
    limits.require_at_most(
        size,
        limits.MONODROMY_SIZE,
        "The size N0 d of the reduced monodromy matrix",
        "Use master_stability_curves with min_real, or curve_through_zero.",
    )


def _shift(wave: Wave) -> int:
    fraction = wave.line.fraction
    assert fraction is not None
    nodes = fraction.denominator
    inverse = pow(fraction.numerator, -1, nodes)
    return inverse - nodes * (2 * inverse > nodes)


def lap_shift(wave: Wave) -> complex:
    """What lambda gains when phi is read one step 2 pi/N0 higher for the same eigenvalue."""
    return -2j * np.pi * _shift(wave) / wave.line.period


class LatticeMonodromy:
    """All exponents of a lattice without delays, in the manner of ``ReducedMonodromy``."""

    def __init__(self, wave: Wave, tolerance: float = 1e-13) -> None:
        assert wave.classes is not None
        require_dense_size(wave.classes * wave.ring.dimension)
        self._wave = wave
        grid = time_grid(wave, -fastest_rate(wave), classes=wave.classes)
        degree = 12 if tolerance < 5e-13 else 10
        self._stages = StagedMonodromy(wave, grid, degree)
        self.size, self.duration = self._stages.size, self._stages.duration

    @property
    def nodes(self) -> int:
        return self._stages.nodes // self._wave.line.repeats

    @property
    def lap_shift(self) -> complex:
        return lap_shift(self._wave)

    def exponents(self, theta: float) -> Array:
        return self.at(theta / self.nodes)

    def spectra(self, thetas: Sequence[float] | Array) -> Array:
        return np.array([self.exponents(theta) for theta in thetas])

    def at(self, phi: Vector) -> Array:
        place = phi if np.ndim(phi) else np.multiply(self._wave.line.direction, phi)
        factors = [factor @ np.eye(self.size) for factor in self._stages.factors(place)]
        return log_eigenvalues(factors) / self.duration


class ReducedMonodromy:
    """P(theta) of a wave whose wave number is a fraction M0/N0. All integration happens here."""

    def __init__(self, wave: Wave, tolerance: float = 1e-13) -> None:
        assert wave.fraction is not None
        self.nodes = nodes = wave.fraction.denominator
        self.size = nodes * wave.ring.dimension
        self.duration = wave.period / nodes
        self._shift, self.lap_shift = _shift(wave), lap_shift(wave)
        steps = propagate(wave, nodes, tolerance)
        self.steps = len(steps.bands)
        self._entries = steps.bands.reshape(self.steps, -1)
        d = wave.ring.dimension
        node, row, band, column = np.indices(steps.bands.shape[1:]).reshape(4, -1)
        laps, source = np.divmod(node + band - steps.left, nodes)
        self._columns = source * d + column
        self._rows, self._laps = (np.tile(a, (self.steps, 1)) for a in (node * d + row, laps))
        # The last step takes in S^m, which moves its rows.
        crossings, self._rows[-1] = np.divmod(self._rows[-1] - self._shift * d, self.size)
        self._laps[-1] -= crossings

    def exponents(self, theta: float) -> Array:
        """All N0 d exponents with phi = theta/N0. Their imaginary parts are modulo 2 pi N0/T."""
        return self.spectra([theta])[0]

    def spectra(self, thetas: Sequence[float] | Array) -> Array:
        """The same for several theta, which costs little more where there are many small steps."""
        require_dense_size(self.size)
        batch = max(1, _BATCH // (self.steps * self.size**2))
        groups = (thetas[first : first + batch] for first in range(0, len(thetas), batch))
        logs = [log_eigenvalues(list(self._dense(np.array(each)))) for each in groups]
        phis = np.array(thetas)[:, None] / self.nodes
        return (np.concatenate(logs) - 1j * self._shift * phis) / self.duration

    def corrected(self, thetas: Array, guesses: Array, chosen: Sequence[int]) -> Array:
        """Close guesses of the spectra of one step, with the ``chosen`` exponents' errors squared.

        This is Weierstrass's method. It takes one determinant for each, not all eigenvalues.
        """
        (matrices,), result = self._dense(thetas), guesses.copy()
        values = np.exp(guesses * self.duration + 1j * self._shift * thetas[:, None] / self.nodes)
        for place in chosen:
            own = values[:, [place]]
            phases, sizes = np.linalg.slogdet(own[..., None] * np.eye(self.size) - matrices)
            gaps = np.where(np.arange(self.size) == place, own, own - values)
            with np.errstate(all="ignore"):
                misses = phases * np.exp(sizes - np.log(gaps).sum(axis=1))
                result[:, place] += np.log(1 - misses) / self.duration
        return result

    def _dense(self, thetas: Array) -> Array:
        """Each step for each theta."""
        laps, parts = self._by_laps
        steps = parts @ _turns(np.outer(laps, thetas))
        return steps.T.reshape(len(thetas), -1, self.size, self.size).swapaxes(0, 1)

    @cached_property
    def _by_laps(self) -> tuple[Array, sparse.coo_array]:
        """The powers of e^(i theta), and the flattened steps' coefficients of each."""
        lowest, width = self._laps.min(), np.ptp(self._laps) + 1
        rows = np.arange(len(self._rows))[:, None] * self.size + self._rows
        places = (rows * self.size + self._columns).ravel(), self._laps.ravel() - lowest
        shape = len(rows) * self.size**2, width
        return lowest + np.arange(width), sparse.coo_array((self._entries.ravel(), places), shape)

    def at(self, phi: Vector) -> Array:
        return self.exponents(np.asarray(phi).item() * self.nodes)


def _turns(angles: Array) -> Array:
    """e^(i angles), real if all are, since real eigenvalue problems cost less."""
    turns = np.exp(1j * angles)
    return turns.real if (np.abs(turns.imag) <= 1e-15 * np.abs(angles)).all() else turns


Monodromy = ReducedMonodromy | LatticeMonodromy


@lru_cache(maxsize=2)
def monodromy_of(wave: Wave, tolerance: float = 1e-13) -> Monodromy:
    return (ReducedMonodromy if wave.ring.axes == 1 else LatticeMonodromy)(wave, tolerance)
