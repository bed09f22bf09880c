"""One curve by continuation of (S10)-(S16) in phi, on either engine, until it closes or ends.

SciPy walks along the curve. With DDE-Biftool its points are predictions: the engine corrects them
while the walk goes on, and the curve is then drawn through the engine's exponents.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from pyddemsc.bvp.problem import Point
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.pieces import Piece
from pyddemsc.curves.walk import CurveWalk, Knot
from pyddemsc.engine.base import Engine
from pyddemsc.errors import ConvergenceError, Error, Interrupted
from pyddemsc.floquet.modes.operator import Mode
from pyddemsc.floquet.modes.seeds import trivial_mode
from pyddemsc.progress import Progress
from pyddemsc.rounding import CLEAR, ON_EDGE, SLACK
from pyddemsc.wave.wave import Wave

# Rounding parts the engines by no more than this many tolerances.
_DISAGREEMENT = 100
# Relative to their size, exponents that differ by less than this are one.
_SAME = 1e-8
# Places on a piece at which its exit is sought, and at which its range is taken.
_EXITS, _LEVELS = 201, 9


@dataclass
class Unfinished:
    """What a computation of curves had when it stopped: closed curves, and every point so far."""

    curves: list[Curve] = field(default_factory=list)
    phi: list[float] = field(default_factory=list)
    exponent: list[complex] = field(default_factory=list)


@dataclass
class _Stretch:
    """Pieces from a seed on. They end back at the seed, at the level, or at a ``mirror`` point.

    That is the exponent at which the curve meets its mirror image. The last piece reaches beyond
    the ``end`` in phi until the stretch is finished.
    """

    pieces: list[Piece] = field(default_factory=list)
    closed: bool = False
    mirror: complex | None = None
    end: float = np.nan

    def finish(self, direction: int, moves: list[complex]) -> None:
        """Move the exponent at each knot, from the seed on, and cut the last piece short."""
        if any(moves):
            pairs = zip(self.pieces, pairwise(moves), strict=True)
            self.pieces = [piece.moved(*ends[::direction]) for piece, ends in pairs]
        last = self.pieces[-1]
        ends = (last.start, self.end) if direction > 0 else (self.end, last.stop)
        self.pieces[-1] = last.between(*ends)


class Tracer:
    """Traces the curves of one wave, as far as they stay right of ``level``."""

    def __init__(self, wave: Wave, engine: Engine, tolerance: float, bar: Progress) -> None:
        self.wave, self.engine, self.tolerance, self.bar = wave, engine, tolerance, bar
        self.level = -np.inf
        self.so_far = Unfinished()
        # All curves together span 2 pi d, and half of that is the mirror image of the rest.
        self._work = np.pi * wave.ring.dimension * wave.line.repeats
        engine.warm_up()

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
        half, _ = self._stretches(trivial_mode(self.wave), both_ways=False)
        return self._symmetric(half.pieces, _Stretch(mirror=0j), half)

    def through(self, seed: Mode) -> list[Curve]:
        """The curve of any seed and, if that is another curve, its mirror image."""
        ahead, behind = self._stretches(seed, both_ways=True)
        pieces = behind.pieces[::-1] + ahead.pieces
        if ahead.mirror is not None or behind.mirror is not None:
            return [self._symmetric(pieces, behind, ahead)]
        images = pieces, [piece.mirrored() for piece in pieces[::-1]]
        return [Curve.from_pieces(self.wave, each, ahead.closed) for each in images]

    def _symmetric(self, half: list[Piece], behind: _Stretch, ahead: _Stretch) -> Curve:
        if ahead.closed or behind.closed:
            raise ConvergenceError("a curve closed without meeting its mirror image")
        if ahead.mirror is not None:
            image = [piece.mirrored(ahead.mirror, half[-1].stop) for piece in half[::-1]]
            return Curve.from_pieces(self.wave, half + image, behind.mirror is not None)
        assert behind.mirror is not None
        image = [piece.mirrored(behind.mirror, half[0].start) for piece in half[::-1]]
        return Curve.from_pieces(self.wave, image + half, closed=False)

    def _stretches(self, seed: Mode, both_ways: bool) -> tuple[_Stretch, _Stretch]:
        """The stretch ahead of the seed, and the one behind it unless the first has closed."""
        predicting = self.engine.name != "native"
        walk = CurveWalk(self.wave, self.tolerance, seed, predicting=predicting)
        back, ahead, behind = walk.reversed(), _Stretch(), _Stretch()

        def knots() -> Iterator[Knot]:
            yield walk.origin
            yield from self._follow(walk, ahead)
            if both_ways and not ahead.closed:
                yield from self._follow(back, behind)

        moves: list[complex] = []
        solved = self._corrected(walk, knots()) if predicting else ((k, k) for k in knots())
        for predicted, knot in solved:
            self._record(knot)
            if moves:
                # Only now, because the walk may be far ahead of the engine.
                self._advance([*ahead.pieces, *behind.pieces][len(moves) - 1])
            moves.append(knot.exponent - predicted.exponent)
        count = len(ahead.pieces) + 1
        ahead.finish(1, moves[:count])
        if behind.pieces:
            behind.finish(-1, moves[:1] + moves[count:])
        return ahead, behind

    def _corrected(self, walk: CurveWalk, knots: Iterator[Knot]) -> Iterator[tuple[Knot, Knot]]:
        """Each predicted knot, and the same with the engine's solution as its point."""
        waiting: deque[Knot] = deque()
        stalls: list[ConvergenceError] = []

        def predictions() -> Iterator[Point]:
            try:
                for knot in knots:
                    waiting.append(knot)
                    yield knot.point
            except ConvergenceError as error:
                stalls.append(error)  # The points before it still count as work done.

        for point in self.engine.correct_each(walk.problem, predictions()):
            predicted = waiting.popleft()
            knot = replace(predicted, point=point)
            miss = abs(knot.exponent - predicted.exponent)
            if not miss <= _DISAGREEMENT * (walk.allowed(knot) + knot.error):
                raise ConvergenceError(
                    f"at lambda = {predicted.exponent:.4g}, the two engines disagree by {miss:.1e}"
                )
            yield predicted, knot
        if stalls:
            raise stalls[0]

    def _follow(self, walk: CurveWalk, stretch: _Stretch) -> Iterator[Knot]:
        """The walk's knots, until the stretch that they fill has its end."""
        origin, direction = walk.origin, walk.direction
        start = origin.point["phi"]
        for knot, piece in walk.steps():
            stretch.pieces.append(piece)
            yield knot
            stops: list[tuple[float, bool, complex | None]] = [
                (phi, False, value)
                for phi, value in self._meetings(piece, 0j, 0.0, np.pi)
                if abs((piece(phi) - value).imag) <= self._slack(piece)
                and abs(piece(phi, 1).real) * (piece.stop - piece.start)
                <= CLEAR * self._slack(piece)
            ]
            stops += [
                (phi, True, None)
                for phi, value in self._meetings(piece, origin.exponent, start, 2 * np.pi)
                if abs(piece(phi) - value) <= self._slack(piece) + SLACK * origin.error
            ]
            stops = [stop for stop in stops if abs(stop[0] - start) > ON_EDGE]
            stops += [(phi, False, None) for phi in self._exits(piece, direction)]
            if stops:
                first = min(stops, key=lambda stop: direction * stop[0])
                stretch.end, stretch.closed, stretch.mirror = first
                return
            if abs(piece.stop - start) > 2 * self._work + np.pi and not self.wave.ring.delays.any():
                break
        raise ConvergenceError("a curve does not close")

    def _exits(self, piece: Piece, direction: int) -> list[float]:
        """Just past the place where the piece first falls below the level, if it does."""
        phis = np.linspace(piece.start, piece.stop, _EXITS)[::direction][1:]
        return phis[piece(phis).real < self.level][:1].tolist()

    def _record(self, knot: Knot) -> None:
        self.so_far.phi.append(knot.point["phi"])
        self.so_far.exponent.append(knot.exponent)

    def _advance(self, piece: Piece) -> None:
        self.bar.advance((piece.stop - piece.start) / self._work if self.bar.fills else 1)

    def _slack(self, piece: Piece) -> float:
        """How far apart two exponents may be and still count as one."""
        return SLACK * piece.error + _SAME * (abs(piece.coefficients[0]) + 1 / self.wave.period)

    def _meetings(
        self, piece: Piece, exponent: complex, phi: float, unit: float
    ) -> list[tuple[float, complex]]:
        """The pairs (phi + (a - q k) unit, lambda + i q unit/T) that the piece may pass.

        With the unit 2 pi they are equivalent to the given pair. With pi and (0, 0) they are the
        pairs that are equivalent to their own mirror images.
        """
        spacing = unit / self.wave.line.period
        levels = (
            piece(np.linspace(piece.start, piece.stop, _LEVELS)).imag - exponent.imag
        ) / spacing
        shifts = np.arange(np.floor(levels.min()), np.ceil(levels.max()) + 1)
        phis = piece.start + (phi - unit * shifts * self.wave.line.wavenumber - piece.start) % unit
        pairs = zip(phis.tolist(), (exponent + 1j * spacing * shifts).tolist(), strict=True)
        return [pair for pair in pairs if pair[0] <= piece.stop]
