"""Steps along a curve. SciPy finds each point; Taylor series at the points join them."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pyddemsc.arrays import number_of
from pyddemsc.bvp import newton
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.bvp.refine import resolve
from pyddemsc.curves.pieces import TERMS, Piece, gap, hermite
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import coefficient_mesh, fastest_rate
from pyddemsc.floquet.modes.operator import Mode, Operator, Series, exponent_scale
from pyddemsc.floquet.modes.seeds import resolve_mode
from pyddemsc.problem.master import master_problem, mode_of, point_of
from pyddemsc.rounding import CLEAR, SLACK, TINY
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

_ORDERS = TERMS // 2
_LONGEST_STEP = 0.8
_MOST_STEPS = 5000
# A branch point that is nearer than this in phi is passed on an arc.
_BRANCH_POINT = 0.004
_ARC = np.linspace(0, np.pi, 9)[1:-1]
# Relative to the fastest rate: the rounding in an exponent.
_ROUNDING = 3e-14
# A step in phi that is shorter than this has stalled.
_SHORTEST_STEP = 1e-9
# A coarser mesh is worth its check if it has no more than this share of the intervals.
_WORTH_COARSENING = 0.8
# Exponents converge faster than profiles do, so a mesh may have this multiple of the tolerance.
MESH_SHARE = 30
# A mesh is halved so many times, or until that stops helping within the second of the tolerance.
_MOST_HALVINGS, _NEAR_ENOUGH = 5, 1e3
# Series from both ends make a piece this much more accurate than either is alone.
_HERMITE_GAIN = 3e5
# A step may be so many times as long as the one before.
_GROWTH = 2.5
# Beside a square root the terms' ratios agree to this share. No gap starts nearer than the second.
_SQUARE_ROOT, _NEAREST_GAP = 0.02, 1e-6


@dataclass(frozen=True)
class Knot:
    """A point of the extended problem, the series about it, and the error of its exponent."""

    point: Point
    series: Series
    error: float

    @property
    def exponent(self) -> complex:
        return complex(self.point["growth"], self.point["frequency"])


class CurveWalk:
    """Follows the curve of ``seed`` toward larger phi.

    The wave does not change along a curve, so only (S11) is solved at each point. A ``predicting``
    walk also solves the wave on each mesh, so that its points solve all of (S10)-(S16) there.
    """

    def __init__(
        self, wave: Wave, tolerance: float, seed: Mode, *, predicting: bool = False
    ) -> None:
        self.predicting = predicting
        self.wave, self.tolerance, self.direction = wave, tolerance, 1
        self.split = seed.splitting > 0
        self.mesh_tolerance = max(MESH_SHARE * tolerance, SLACK * wave.error)
        # Both meshes share this much error, so their difference does not show it.
        self.floor = _ROUNDING * (fastest_rate(wave) + 1 / wave.period) + seed.splitting
        self._coarse_error = 0.0
        self.origin = self._start(seed)

    def reversed(self) -> "CurveWalk":
        """The walk from the same origin in the other direction."""
        other = copy.copy(self)
        other.direction = -self.direction
        return other

    def steps(self) -> Iterator[tuple[Knot, Piece]]:
        """Each knot after the origin, with the piece of the curve that leads to it."""
        previous, knot, mesh = None, self.origin, self.origin.point.profile.mesh
        for _ in range(_MOST_STEPS):
            landing = self._over_branch_point(knot)
            if landing is None:
                following, piece = self._advance(knot, previous, mesh)
                previous = knot.point
            else:
                following, previous = self._start(landing), None
                left, right = (k.series.mode for k in (knot, following)[:: self.direction])
                piece = gap(
                    number_of(left.phi), left.exponent, number_of(right.phi), right.exponent
                )
            knot = following
            yield knot, piece
            mesh = self._next_mesh(knot, piece)

    def allowed(self, knot: Knot) -> float:
        return self.tolerance * exponent_scale(self.wave, knot.exponent) + self.floor

    @property
    def problem(self) -> Problem:
        return master_problem(self.wave.problem, self.split, self.wave.direction)

    def _start(self, guess: Mode) -> Knot:
        if self.predicting:
            point = self._correct(point_of(self.wave, guess))
            return self._knot(
                resolve(self.problem, point, self.mesh_tolerance, lambda _, at: self._correct(at))
            )
        return self._knot(point_of(self.wave, resolve_mode(self.wave, guess, self.mesh_tolerance)))

    def _correct(self, guess: Point) -> Point:
        wave = _solved_on(self.wave, guess.profile.mesh) if self.predicting else self.wave
        mode = mode_of(guess, wave.ring.dimension)
        return point_of(wave, Operator.of(wave, mode).polish(mode))

    def _knot(self, point: Point) -> Knot:
        """Check the exponent on a finer mesh, and refine while that helps."""
        best = self._checked(point)
        for _ in range(_MOST_HALVINGS):
            excess = best.error / self.allowed(best)
            if excess <= 1:
                break
            # A small zeta hides its error from the mesh, yet a large adjoint can amplify it.
            mesh = best.point.profile.mesh
            mesh = mesh.narrowed(mesh.widths.max() / 2)
            finer = self._checked(self._correct(best.point.on(mesh)))
            if finer.error > best.error / 2 and excess < _NEAR_ENOUGH:
                self.tolerance *= 2 * excess
                break
            best = finer
        return best

    def _checked(self, point: Point) -> Knot:
        mode = mode_of(point, self.wave.ring.dimension)
        operator = Operator.of(refined(self.wave), mode, mode.zeta.mesh.halved)
        series = operator.series(operator.polish(mode), _ORDERS)
        error = 2 * abs(series.mode.exponent - mode.exponent) + self.floor
        if not self.predicting:
            exponent = series.mode.exponent
            point = point.with_values({"growth": exponent.real, "frequency": exponent.imag})
        return Knot(point, series, error)

    def _advance(self, knot: Knot, previous: Point | None, mesh: Mesh) -> tuple[Knot, Piece]:
        """The next knot, as far away as the series and the interpolation allow."""
        phi, series, allowed = knot.point["phi"], knot.series, self.allowed(knot)
        orders = np.arange(_ORDERS - 2, _ORDERS)
        smooth = (_HERMITE_GAIN * allowed / (np.abs(series.exponents[orders]) + TINY)) ** (
            1 / orders
        )
        behind = np.inf if previous is None else abs(phi - previous["phi"])
        length = min(0.5 * series.reach(), *smooth, _GROWTH * behind, _LONGEST_STEP)
        failure = "the steps became too small"
        while length > _SHORTEST_STEP:
            try:
                guess = series.at(phi + self.direction * length)
                following = self._start(guess.on(mesh))
                piece = self._join(knot, following)
                if piece.error <= 2 * (allowed + knot.error + following.error):
                    return following, piece
            except ConvergenceError as error:
                failure = str(error)
            length /= 2
        raise ConvergenceError(f"at lambda = {series.mode.exponent:.4g}, {failure}")

    def _next_mesh(self, knot: Knot, piece: Piece) -> Mesh:
        """The knot's mesh, or a coarser one whose error is still lost beside that of the piece.

        The curve through 0 starts on the wave's own mesh, which suits a far tighter tolerance.
        """
        mesh, spare = knot.point.profile.mesh, piece.error / CLEAR
        if (
            not self.predicting
            or piece.rough
            or max(SLACK * knot.error, self._coarse_error) > spare
        ):
            return mesh
        coarse = self.problem.adapted_mesh(knot.point, self.tolerance)
        # Neither the point nor the check on halved intervals shows a narrow pulse of A(t).
        sharp = coefficient_mesh(self.wave) is not self.wave.profile.mesh
        if sharp or coarse.intervals > _WORTH_COARSENING * mesh.intervals:
            return mesh
        try:
            self._coarse_error = self._checked(self._correct(knot.point.on(coarse))).error
        except ConvergenceError:
            self._coarse_error = np.inf
        return coarse if self._coarse_error <= spare else mesh

    def _join(self, *knots: Knot) -> Piece:
        """The piece through the knots' exponents, with the derivatives of the series."""
        left, right = (
            (k.point["phi"], np.append(k.exponent, k.series.exponents[1:]))
            for k in knots[:: self.direction]
        )
        piece = hermite(*left, *right)
        return replace(piece, error=piece.error + max(knot.error for knot in knots))

    def _over_branch_point(self, knot: Knot) -> Mode | None:
        """The mode beyond a branch point just ahead, if there is one on the real axis of phi.

        Where two exponents meet, the way round through Im(phi) > 0 tells which goes on as which.
        """
        series = knot.series
        if series.reach() > SLACK * _BRANCH_POINT:
            return None
        # The coefficients of a square root have these ratios.
        orders = np.arange(_ORDERS - 2, _ORDERS)
        ahead = series.exponents[orders - 1] / series.exponents[orders] * (1 - 1.5 / orders)
        distance = self.direction * ahead[-1].real
        if (
            not 0 < distance < _BRANCH_POINT
            or np.abs(ahead - ahead[-1].real).max() > _SQUARE_ROOT * distance
        ):
            return None
        # The gap's error must not decide the verdict, so near the axis it starts later.
        if (
            SLACK * abs(series.exponents[1]) * distance > abs(knot.exponent.real)
            and distance > _NEAREST_GAP
        ):
            return None
        operator = Operator.of(self.wave, series.mode)
        start = series.mode.phi
        arc = self.direction * (1 - np.cos(_ARC)) + 1j * np.sin(_ARC)
        for phi in [*(start + distance * arc), start + 2 * self.direction * distance]:
            series = operator.series(operator.polish(series.at(phi)), _ORDERS)
        return series.mode.on(knot.point.profile.mesh)


@lru_cache(maxsize=4)
def _solved_on(wave: Wave, mesh: Mesh) -> Wave:
    """The wave as collocation on this mesh has it, or as it is where that is singular."""
    with suppress(ConvergenceError):
        return wave.at_point(newton.solve(wave.problem, wave.point.on(mesh)))
    return wave
