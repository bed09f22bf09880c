"""One curve by continuation of (S10)-(S16) in phi, on either engine, until it closes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.pieces import Piece
from pyddemsc.curves.walk import Walk
from pyddemsc.engine.base import Engine
from pyddemsc.errors import ConvergenceError, Error, Interrupted
from pyddemsc.progress import Progress
from pyddemsc.seeds.modes import trivial_mode
from pyddemsc.seeds.operator import Mode
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave


@dataclass
class Unfinished:
    """What a computation of curves had when it stopped: closed curves, and every point so far."""

    curves: list[Curve] = field(default_factory=list)
    phi: list[float] = field(default_factory=list)
    exponent: list[complex] = field(default_factory=list)


class Tracer:
    """Traces the curves of one wave."""

    def __init__(self, wave: Wave, engine: Engine, tolerance: float, bar: Progress) -> None:
        self.wave, self.engine, self.tolerance, self.bar = wave, engine, tolerance, bar
        self.fine = refined(wave)
        self.so_far = Unfinished()

    @contextmanager
    def keeping_points(self) -> Iterator[None]:
        """Attach the work so far to whatever stops it."""
        try:
            yield
        except KeyboardInterrupt:
            interrupt = Interrupted(f"Interrupted after {len(self.so_far.phi)} points.")
            interrupt.partial = self.so_far
            raise interrupt from None
        except ConvergenceError as error:
            failure = ConvergenceError(
                f"The continuation of a curve ({self.engine.name} engine) stopped after "
                f"{len(self.so_far.phi)} points: {error}. Set min_real to leave out strongly damped "
                "curves, loosen the tolerance, or try the other engine."
            )
            failure.partial = self.so_far
            raise failure from None
        except Error as error:
            error.partial = self.so_far
            raise

    def through_zero(self) -> Curve:
        """The curve of the seed (0, 0, y'), which is its own mirror image."""
        seed = trivial_mode(self.wave)
        half, end = self._follow(seed, 1, 0.0, skip_start=True)
        return self._symmetric(half, end)

    def through(self, seed: Mode, splitting: float = 0.0) -> list[Curve]:
        """The curve of any seed and, if that is another curve, its mirror image."""
        ahead, end = self._follow(seed, 1, splitting)
        if end is None:
            mirror = [piece.mirrored() for piece in ahead[::-1]]
            return [Curve.from_pieces(self.wave, pieces) for pieces in (ahead, mirror)]
        behind, _ = self._follow(seed, -1, splitting)
        return [self._symmetric(behind[::-1] + ahead, end)]

    def _symmetric(self, half: list[Piece], end: complex | None) -> Curve:
        if end is None:
            raise ConvergenceError("a curve closed without meeting its mirror image")
        mirror = [piece.mirrored(end, half[-1].stop) for piece in half[::-1]]
        return Curve.from_pieces(self.wave, half + mirror)

    def _follow(
        self, seed: Mode, direction: int, splitting: float, skip_start: bool = False
    ) -> tuple[list[Piece], complex | None]:
        """Pieces from the seed to where the curve meets its mirror image, and lambda there.

        If the curve comes back to the seed first, lambda is None.
        """
        pieces: list[Piece] = []
        walk = Walk(self.wave, self.fine, self.engine, self.tolerance, splitting, direction)
        for piece in walk.pieces(seed, self._record):
            # Half the span of all curves together is enough, since the rest is its mirror image.
            self.bar.advance(
                (piece.stop - piece.start) / (np.pi * self.wave.ring.dimension)
                if self.bar.fills
                else 1
            )
            origin = walk.origin
            stops = [
                (phi, value)
                for phi, value in self._mirror_points(piece)
                if not skip_start or abs(phi - origin.phi) > 1e-9
            ]
            stops += [(phi, None) for phi in self._returns(piece, origin)]
            if stops:
                phi, value = min(stops, key=lambda stop: direction * stop[0])
                ends = (piece.start, phi) if direction > 0 else (phi, piece.stop)
                return [*pieces, piece.between(*ends)], value
            pieces.append(piece)
            if abs(piece.stop - origin.phi) > 2 * np.pi * (self.wave.ring.dimension + 0.5):
                break
        raise ConvergenceError("a curve does not close")

    def _record(self, mode: Mode) -> None:
        self.so_far.phi.append(mode.phi)
        self.so_far.exponent.append(mode.exponent)

    def _images(
        self, piece: Piece, exponent: complex, phi: float, unit: float
    ) -> tuple[Array, Array]:
        """The pairs (lambda + i q unit/T, phi + (a - q k) unit) that the piece may pass."""
        levels = (
            (piece(np.linspace(piece.start, piece.stop, 9)).imag - exponent.imag)
            * self.wave.period
            / unit
        )
        shifts = np.arange(np.floor(levels.min()), np.ceil(levels.max()) + 1)
        phis = piece.start + (phi - unit * shifts * self.wave.wavenumber - piece.start) % unit
        inside = phis <= piece.stop
        return (exponent + 1j * unit * shifts / self.wave.period)[inside], phis[inside]

    def _mirror_points(self, piece: Piece) -> list[tuple[float, complex]]:
        """Where (conj lambda, -phi) is equivalent to (lambda, phi), and the curve is its own image."""
        allowed = 10 * piece.error
        return [
            (phi, complex(value))
            for value, phi in zip(*self._images(piece, 0j, 0.0, np.pi), strict=True)
            if abs((piece(phi) - value).imag) <= allowed
            and abs(piece(phi, 1).real) * (piece.stop - piece.start) <= 100 * allowed
        ]

    def _returns(self, piece: Piece, origin: Mode) -> list[float]:
        return [
            phi
            for value, phi in zip(
                *self._images(piece, origin.exponent, origin.phi, 2 * np.pi), strict=True
            )
            if abs(phi - origin.phi) > 1e-9 and abs(piece(phi) - value) <= 10 * piece.error
        ]
