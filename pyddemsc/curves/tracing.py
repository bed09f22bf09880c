"""One curve by continuation of (S10)-(S16) in phi, on either engine, until it closes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from pyddemsc.bvp.problem import Point
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.pieces import Piece
from pyddemsc.curves.walk import Walk
from pyddemsc.engine.base import Engine
from pyddemsc.errors import ConvergenceError, Error, Interrupted
from pyddemsc.floquet.modes import trivial_mode
from pyddemsc.floquet.operator import Mode
from pyddemsc.progress import Progress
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
                f"{len(self.so_far.phi)} points: {error}. Set min_real to leave out strongly "
                "damped curves, loosen the tolerance, or try the other engine."
            )
            failure.partial = self.so_far
            raise failure from None
        except Error as error:
            error.partial = self.so_far
            raise

    def through_zero(self) -> Curve:
        """The curve of the seed (0, 0, y'), which is its own mirror image."""
        return self._symmetric(*self._follow(trivial_mode(self.wave), 1))

    def through(self, seed: Mode) -> list[Curve]:
        """The curve of any seed and, if that is another curve, its mirror image."""
        ahead, end = self._follow(seed, 1)
        if end is None:
            mirror = [piece.mirrored() for piece in ahead[::-1]]
            return [Curve.from_pieces(self.wave, pieces) for pieces in (ahead, mirror)]
        behind, _ = self._follow(seed, -1)
        return [self._symmetric(behind[::-1] + ahead, end)]

    def _symmetric(self, half: list[Piece], end: complex | None) -> Curve:
        if end is None:
            raise ConvergenceError("a curve closed without meeting its mirror image")
        mirror = [piece.mirrored(end, half[-1].stop) for piece in half[::-1]]
        return Curve.from_pieces(self.wave, half + mirror)

    def _follow(self, seed: Mode, direction: int) -> tuple[list[Piece], complex | None]:
        """Pieces from the seed to where the curve meets its mirror image, and lambda there.

        If the curve comes back to the seed first, lambda is None.
        """
        pieces: list[Piece] = []
        walk = Walk(self.wave, self.fine, self.engine, self.tolerance, seed, direction)
        # All curves together span 2 pi d, and half of that is the mirror image of the rest.
        work = np.pi * self.wave.ring.dimension
        for piece in walk.pieces(self._record):
            self.bar.advance((piece.stop - piece.start) / work if self.bar.fills else 1)
            stops: list[tuple[float, complex | None]] = [
                (phi, value)
                for phi, value in self._meetings(piece, 0j, 0.0, np.pi)
                if abs((piece(phi) - value).imag) <= self._slack(piece)
                and abs(piece(phi, 1).real) * (piece.stop - piece.start) <= 100 * self._slack(piece)
            ]
            stops += [
                (phi, None)
                for phi, value in self._meetings(piece, walk.origin.exponent, seed.phi, 2 * np.pi)
                if abs(piece(phi) - value) <= self._slack(piece) + 10 * walk.origin.error
            ]
            stops = [stop for stop in stops if abs(stop[0] - seed.phi) > 1e-9]
            if stops:
                phi, value = min(stops, key=lambda stop: direction * stop[0])
                ends = (piece.start, phi) if direction > 0 else (phi, piece.stop)
                return [*pieces, piece.between(*ends)], value
            pieces.append(piece)
            if abs(piece.stop - seed.phi) > 2 * work + np.pi:
                break
        raise ConvergenceError("a curve does not close")

    def _record(self, point: Point) -> None:
        self.so_far.phi.append(point["phi"])
        self.so_far.exponent.append(complex(point["growth"], point["frequency"]))

    def _slack(self, piece: Piece) -> float:
        """How far apart two exponents may be and still count as one."""
        return 10 * piece.error + 1e-8 * (abs(piece.coefficients[0]) + 1 / self.wave.period)

    def _meetings(
        self, piece: Piece, exponent: complex, phi: float, unit: float
    ) -> list[tuple[float, complex]]:
        """The pairs (phi + (a - q k) unit, lambda + i q unit/T) that the piece may pass.

        With the unit 2 pi they are equivalent to the given pair. With pi and (0, 0) they are the
        pairs that are equivalent to their own mirror images.
        """
        spacing = unit / self.wave.period
        levels = (piece(np.linspace(piece.start, piece.stop, 9)).imag - exponent.imag) / spacing
        shifts = np.arange(np.floor(levels.min()), np.ceil(levels.max()) + 1)
        phis = piece.start + (phi - unit * shifts * self.wave.wavenumber - piece.start) % unit
        pairs = zip(phis.tolist(), (exponent + 1j * spacing * shifts).tolist(), strict=True)
        return [pair for pair in pairs if pair[0] <= piece.stop]
