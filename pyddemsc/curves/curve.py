"""One master stability curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from pyddemsc.arrays import Array
from pyddemsc.curves.pieces import AT_START, TERMS, Piece, ceilings
from pyddemsc.display import Shown, Summary
from pyddemsc.errors import ConvergenceError, InputError
from pyddemsc.rounding import EPSILON, ON_EDGE, WHOLE
from pyddemsc.wave.wave import Wave

_TO_SLOPES = chebyshev.chebder(np.eye(TERMS), axis=1)
# A drawing has at least so many points on each piece, and the second in all.
_PER_PIECE, _POINTS = 8, 400
# On a piece of length 2, rounding moves a double root or an end by less than this.
_LOCAL = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Shown):
    """A curve lambda(phi). Call it with any real phi to get lambda.

    Once round a closed curve, Im(lambda) grows by ``2 pi shift/T`` and phi by
    ``2 pi (turns - shift k)``, which leads to an equivalent solution of the master stability
    equation. An arc, which ends left of ``min_real``, has 0 for both, and gives NaN past its ends.

    On a lattice, phi counts along ``wave.direction``, and T and k are those of ``wave.line``.

    Attributes
    ----------
    knots
        The values of phi between which the curve is one polynomial.
    coefficients, errors, rough
        For each of these pieces: its Chebyshev series, an estimate of its absolute error, and
        whether it holds a branch point, where two exponents meet.
    """

    wave: Wave
    knots: Array
    coefficients: Array
    errors: Array
    rough: Array
    turns: int
    shift: int

    @classmethod
    def from_pieces(cls, wave: Wave, pieces: Sequence[Piece], closed: bool = True) -> "Curve":
        parts = (
            np.array([pieces[0].start, *(piece.stop for piece in pieces)]),
            np.array([piece.coefficients for piece in pieces]),
            np.array([piece.error for piece in pieces]),
            np.array([piece.rough for piece in pieces]),
        )
        return cls.closing(wave, *parts) if closed else cls(wave, *parts, 0, 0)

    @classmethod
    def closing(
        cls, wave: Wave, knots: Array, coefficients: Array, errors: Array, rough: Array
    ) -> "Curve":
        """The closed curve, with the windings that its ends show."""
        rise = float((coefficients[-1].sum() - coefficients[0] @ AT_START).imag)
        shift = round(rise * wave.line.period / (2 * np.pi))
        turns = float(knots[-1] - knots[0]) / (2 * np.pi) + shift * wave.line.wavenumber
        if abs(turns - round(turns)) > ON_EDGE:
            raise ConvergenceError("a master stability curve does not close")
        return cls(wave, knots, coefficients, errors, rough, round(turns), shift)

    @property
    def closed(self) -> bool:
        return bool(self.turns or self.shift)

    @property
    def span(self) -> float:
        """How far phi runs before the curve closes or ends."""
        if not self.closed:
            return float(self.knots[-1] - self.knots[0])
        return 2 * np.pi * (self.turns - self.shift * self.wave.line.wavenumber)

    @property
    def winding(self) -> int | None:
        """How many exponents a closed curve gives to the smallest ring, if there is one."""
        k = self.wave.line.fraction
        if k is None or not self.closed:
            return None
        return self.turns * k.denominator - self.shift * k.numerator

    @property
    def error(self) -> float:
        """An estimate of the largest absolute error of lambda."""
        return float(self.errors.max())

    @cached_property
    def phi(self) -> Array:
        """Increasing values of phi, once round the curve and close enough for drawing it."""
        pieces = len(self.errors)
        places = np.linspace(0, pieces, pieces * max(_PER_PIECE, -(-_POINTS // pieces)) + 1)
        return np.interp(places, np.arange(pieces + 1), self.knots)

    @cached_property
    def exponent(self) -> Array:
        """lambda at ``phi``. Its imaginary part is continuous, not reduced to a strip."""
        return self(self.phi)

    def __call__(self, phi: ArrayLike) -> Array:
        if np.iscomplexobj(phi := np.asarray(phi)):
            if phi.imag.any():
                raise InputError(
                    "A curve holds lambda only for real phi. For the growth of a local "
                    "disturbance, which complex phi describe, use spreading(wave)."
                )
            phi = phi.real
        laps, piece, local = self._locate(phi.astype(float, copy=False))
        later = latest = np.zeros(local.shape, complex)
        twice = 2 * local + 0j
        for terms in self.coefficients.T[:0:-1]:
            later, latest = terms[piece] + twice * later - latest, later
        value = self.coefficients[piece, 0] + local * later - latest
        if not self.closed:
            return np.where(np.abs(local) <= 1 + _LOCAL, value, np.nan)[()]
        return value + laps * 2j * np.pi * self.shift / self.wave.line.period

    def piece_at(self, phi: Array) -> Array:
        return self._locate(phi)[1]

    def _locate(self, phi: Array) -> tuple[Array, Array, Array]:
        laps = np.floor((phi - self.knots[0]) / self.span) * self.closed
        inside = phi - laps * self.span
        piece = self.knots[1:-1].searchsorted(inside, "right")
        start, stop = self.knots[piece], self.knots[piece + 1]
        return laps, piece, 2 * (inside - start) / (stop - start) - 1

    def ring_indices(self, nodes: int) -> Array:
        """The whole numbers l for which phi = 2 pi l/N runs once round the curve."""
        indices = self.ring_range(nodes)
        return np.arange(indices.start, indices.stop)

    def ring_range(self, nodes: int) -> range:
        """The same numbers, without storing them."""
        nodes //= np.prod(self.wave.cell).item()
        low, high = self.knots[[0, -1]] * nodes / (2 * np.pi)
        if not self.closed:
            return range(int(np.ceil(low)), int(np.floor(high)) + 1)
        first = int(np.ceil(low - WHOLE))
        return range(first, first + round(self.span * nodes / (2 * np.pi)))

    @cached_property
    def extremes(self) -> Array:
        """Values of phi between which Re(lambda) is monotonic."""
        return self._extremes(np.arange(len(self.errors)))

    @cached_property
    def _top(self) -> tuple[float, float]:
        """Where Re(lambda) is highest, and its value there."""
        series = self.coefficients.real
        phis = self._extremes(np.flatnonzero(ceilings(series) >= series.sum(axis=1).max()))
        heights = self(phis).real
        return float(phis[np.argmax(heights)]), float(heights.max())

    def _extremes(self, pieces: Array) -> Array:
        """All knots, and the turning points of Re(lambda) on these pieces."""
        found = [self.knots]
        slopes = self.coefficients.real[pieces] @ _TO_SLOPES
        turning = np.abs(slopes[:, 0]) <= np.abs(slopes[:, 1:]).sum(axis=1)
        for piece, slope in zip(pieces[turning], slopes[turning], strict=True):
            roots = chebyshev.chebroots(chebyshev.chebtrim(slope, EPSILON * np.abs(slope).max()))
            roots = roots.real[(np.abs(roots.imag) < _LOCAL) & (np.abs(roots.real) < 1)]
            found.append(np.interp(roots, [-1, 1], self.knots[piece : piece + 2]))
        return np.sort(np.concatenate(found))

    @property
    def max_real(self) -> float:
        return self._top[1]

    def real_integral(self) -> tuple[float, float]:
        """The integral of Re(lambda) over phi/(2 pi), and its error."""
        means = self.coefficients.real[:, ::2] @ (1 / (1 - np.arange(0, TERMS, 2) ** 2))
        widths = np.diff(self.knots) / (2 * np.pi)
        return float(means @ widths), float(self.errors @ widths)

    def passages(self, exponent: complex, phi: float) -> tuple[Array, Array]:
        """Where the curve may pass a pair (lambda + 2 pi i q/T, phi - 2 pi q k), and its miss."""
        spacing, heights = 2 * np.pi / self.wave.line.period, self.coefficients.imag
        lowest = -ceilings(-heights).max() - exponent.imag
        highest = ceilings(heights).max() - exponent.imag
        shifts = np.arange(np.floor(lowest / spacing), np.ceil(highest / spacing) + 1)[:, None]
        bases = phi - 2 * np.pi * shifts * self.wave.line.wavenumber
        laps = np.arange(np.ceil(self.span / (2 * np.pi)))
        start = self.knots[0] - ON_EDGE * self.closed
        phis = start + (bases - start) % (2 * np.pi) + 2 * np.pi * laps
        inside = phis < start + self.span
        targets = np.broadcast_to(exponent + 1j * spacing * shifts, phis.shape)
        return phis[inside], np.abs(self(phis[inside]) - targets[inside])

    def centred(self, phi: float | None = None) -> "Curve":
        """The equivalent curve whose point at ``phi`` has Im(lambda) and phi nearest to zero.

        By default that is its rightmost point.
        """
        phi = self._top[0] if phi is None else phi
        shifts = np.round(self(phi).imag * self.wave.line.period / (2 * np.pi))
        move = 2 * np.pi * shifts * self.wave.line.wavenumber
        move -= 2 * np.pi * np.round((phi + move) / (2 * np.pi))
        coefficients = self.coefficients.copy()
        coefficients[:, 0] -= 2j * np.pi * shifts / self.wave.line.period
        # Pieces far from the new centre go once round, so that it lies in the middle.
        middles = (self.knots[:-1] + self.knots[1:]) / 2
        laps = -np.round((middles - phi) / self.span) * self.closed
        coefficients[:, 0] += laps * 2j * np.pi * self.shift / self.wave.line.period
        starts = self.knots[:-1] + laps * self.span + move
        order = np.argsort(starts)
        return replace(
            self,
            knots=np.append(starts[order], starts[order[0]] + self.span),
            coefficients=coefficients[order],
            errors=self.errors[order],
            rough=self.rough[order],
        )

    def __repr__(self) -> str:
        kind = f"of winding {self.winding}" if self.closed else "with open ends"
        return (
            f"<Curve {kind}: Re(lambda) from {self.exponent.real.min():.6g} "
            f"to {self.max_real:.6g}, error {self.error:.0e}>"
        )

    def _summary(self) -> Summary:
        facts = {
            "winding": self.winding if self.closed else "open ends",
            "lowest Re λ": self.exponent.real.min(),
            "highest Re λ": 0.0 if abs(self.max_real) <= self.error else self.max_real,
            "error": f"{self.error:.0e}",
        }
        return Summary(f"Master stability curve at k = {self.wave.label}", facts)
