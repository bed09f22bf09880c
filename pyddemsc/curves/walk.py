"""Steps along a curve. The engine finds each point; Taylor series at the points join them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pyddemsc.bvp.problem import Point
from pyddemsc.bvp.refine import resolve
from pyddemsc.curves.pieces import TERMS, Piece, gap, hermite
from pyddemsc.engine.base import Engine
from pyddemsc.engine.branch import Branch
from pyddemsc.errors import ConvergenceError
from pyddemsc.problem.master import master_problem, mode_of, point_of
from pyddemsc.seeds.operator import Mode, Operator, Series
from pyddemsc.wave.wave import Wave

_ORDERS = TERMS // 2
_LONGEST_STEP = 0.8
_BRANCH_POINT = 0.004


@dataclass(frozen=True)
class Knot:
    """A point of the engine, the series about it, and the error of its exponent."""

    point: Point
    series: Series
    error: float


class Walk:
    """Follows one curve in one ``direction`` of phi. ``fine`` is the wave on a finer mesh."""

    def __init__(
        self,
        wave: Wave,
        fine: Wave,
        engine: Engine,
        tolerance: float,
        splitting: float,
        direction: int,
    ) -> None:
        self.wave, self.fine, self.engine = wave, fine, engine
        self.tolerance, self.splitting, self.direction = tolerance, splitting, direction
        self.problem = master_problem(wave.problem, splitting > 0)
        # Exponents converge faster than profiles do.
        self.mesh_tolerance = max(30 * tolerance, 10 * wave.error)
        self.widest = 1.0

    def pieces(self, seed: Mode, record: Callable[[Mode], None]) -> Iterator[Piece]:
        """Pieces of the curve from the seed on, without end."""
        knot = self._start(seed)
        self.origin = knot.series.mode
        record(self.origin)
        branch, previous = None, None
        for _ in range(5000):
            landing = self._over_branch_point(knot.series)
            if landing is not None:
                following, branch, previous = self._start(landing), None, None
                ends = sorted((k.point["phi"], k.series.exponents[0]) for k in (knot, following))
                piece = gap(*ends[0], *ends[1])
            else:
                if previous is not None:
                    branch = Branch(
                        self.engine,
                        self.problem,
                        "phi",
                        previous.point,
                        knot.point,
                        self.mesh_tolerance,
                        self.widest,
                    )
                following, piece = self._advance(knot, branch)
                previous = knot
            knot = following
            record(mode_of(knot.point, self.wave.ring.dimension))
            yield piece

    def _allowed(self, exponent: complex) -> float:
        return self.tolerance * (2 * np.pi / self.wave.period + abs(exponent.real))

    def _start(self, guess: Mode) -> Knot:
        start = point_of(self.wave, guess).with_values({"splitting": self.splitting})
        point = self.engine.correct(self.problem, start)
        return self._knot(resolve(self.problem, point, self.mesh_tolerance, self.engine.correct))

    def _knot(self, point: Point) -> Knot:
        """Check the engine's exponent on a finer mesh, and refine while that helps."""
        best = self._checked(point)
        for _ in range(5):
            if best.error <= self._allowed(best.series.mode.exponent):
                break
            # A small zeta hides its error from the mesh, yet a large adjoint can amplify it.
            mesh = best.point.profile.mesh
            mesh = mesh.narrowed(mesh.widths.max() / 2)
            finer = self._checked(self.engine.correct(self.problem, best.point.on(mesh)))
            if finer.error > best.error / 2 and best.error < 1e3 * self._allowed(
                best.series.mode.exponent
            ):
                self.tolerance *= 2 * best.error / self._allowed(best.series.mode.exponent)
                break
            best, self.widest = finer, mesh.widths.max()
        return best

    def _checked(self, point: Point) -> Knot:
        mode = mode_of(point, self.wave.ring.dimension)
        operator = Operator(self.fine, mode.zeta.mesh.divided(2), self.splitting)
        series = operator.series(operator.polish(mode), _ORDERS)
        rounding = 1e-13 * (abs(mode.exponent) + 1 / self.wave.period)
        return Knot(point, series, 2 * abs(series.mode.exponent - mode.exponent) + rounding)

    def _advance(self, knot: Knot, branch: Branch | None) -> tuple[Knot, Piece]:
        """The next knot, as far away as the secant predictor and the interpolation allow."""
        phi, series = knot.point["phi"], knot.series
        allowed = self._allowed(series.mode.exponent)
        orders = np.arange(_ORDERS - 2, _ORDERS)
        smooth = np.min(
            (3e5 * allowed / (np.abs(series.exponents[orders]) + 1e-300)) ** (1 / orders)
        )
        length = min(0.5 * series.reach(), smooth, _LONGEST_STEP / max(self.wave.ring.radius, 1))
        if branch is not None:
            behind = abs(phi - branch.previous["phi"])
            length = min(length, 2.5 * behind)
        failure = "the steps became too small"
        while length > 1e-9:
            try:
                if branch is None:
                    guess = series.at(phi + self.direction * length)
                    following = self._start(
                        replace(guess, zeta=guess.zeta.on(knot.point.profile.mesh))
                    )
                else:
                    following = self._knot(branch.attempt(length / behind))
                if self.direction * (following.point["phi"] - phi) > length / 10:
                    piece = self._join(knot, following)
                    if piece.error <= 2 * (allowed + knot.error + following.error) + self.splitting:
                        return following, piece
            except ConvergenceError as error:
                failure = str(error)
            length /= 2
            if branch is not None and length < behind / 8:
                branch = None
        raise ConvergenceError(f"at lambda = {series.mode.exponent:.4g}, {failure}")

    def _join(self, *knots: Knot) -> Piece:
        """The piece through the engine's values, with the derivatives of the series."""
        ends = []
        for knot in knots[:: self.direction]:
            value = complex(knot.point["growth"], knot.point["frequency"])
            ends += [knot.point["phi"], np.append(value, knot.series.exponents[1:])]
        piece = hermite(*ends)
        return replace(piece, error=piece.error + max(k.error for k in knots) + self.splitting)

    def _over_branch_point(self, series: Series) -> Mode | None:
        """The mode beyond a branch point just ahead, if there is one on the real axis of phi.

        Where two exponents meet, the way round through Im(phi) > 0 tells which goes on as which.
        """
        if series.reach() > 10 * _BRANCH_POINT:
            return None
        # The coefficients of a square root have these ratios.
        orders = np.arange(_ORDERS - 2, _ORDERS)
        ahead = series.exponents[orders - 1] / series.exponents[orders] * (1 - 1.5 / orders)
        distance = self.direction * ahead[-1].real
        if (
            not 0 < distance < _BRANCH_POINT
            or np.abs(ahead - ahead[-1].real).max() > 0.02 * distance
        ):
            return None
        operator = Operator(self.fine, series.mode.zeta.mesh, self.splitting)
        start = series.mode.phi
        arc = self.direction * (1 - np.cos(_ARC)) + 1j * np.sin(_ARC)
        for phi in [*(start + distance * arc), start + 2 * self.direction * distance]:
            series = operator.series(operator.polish(series.at(phi)), _ORDERS)
        coarse = series.mode.zeta.mesh
        return replace(
            series.mode, zeta=series.mode.zeta.on(replace(coarse, edges=coarse.edges[::2]))
        )


_ARC = np.linspace(0, np.pi, 9)[1:-1]
