"""A path of modulated waves, which adds harmonics as it adapts the mesh."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.bvp import newton
from pyddemsc.bvp.problem import Point
from pyddemsc.bvp.refine import resolve
from pyddemsc.engine.base import Engine
from pyddemsc.engine.branch import Branch
from pyddemsc.engine.path import Path
from pyddemsc.errors import LimitError
from pyddemsc.modulated.wave import ModulatedWave
from pyddemsc.problem.modulation import ModulatedProblem, modulated_problem, resampled
from pyddemsc.wave.wave import Wave

# A torus that needs more is no longer smooth, for all that double precision can tell.
_MOST_HARMONICS = 150
_MOST_UNKNOWNS = 150_000
# DDE-Biftool factors the nearly full matrix, which at this size takes minutes and gigabytes.
_MOST_BIFTOOL_UNKNOWNS = 12_000
# New harmonics aim this far below the tolerance, and at an amplitude up to this much larger.
_SPARE, _FORESEEN = 10.0, 1.3
# Of the way to the target.
_FIRST_STEP = 1e-3


@dataclass
class ModulatedPath(Path):
    """``problem`` has the harmonics of the last point."""

    problem: ModulatedProblem

    def resolved(self, *starts: Point) -> list[Point]:
        """The first points, with enough harmonics and intervals. The last needs the most."""
        points, correct = list(starts), self.engine.correct
        while True:
            points = [resolve(self.problem, point, self.tolerance, correct) for point in points]
            if (error := self.problem.truncation_error(points[-1])) <= self.tolerance:
                return points
            wider = self._widened(self.problem.spectrum(points[-1]), error, *points)
            points = [correct(self.problem, point) for point in wider]

    def _second(self, first: Point) -> Point:
        """A short step, so that the harmonics of the first point still serve."""
        self.first_step = _FIRST_STEP * self._range
        return super()._second(first)

    def _next(self, branch: Branch, ratio: float) -> tuple[Point, float]:
        # A step that lacks harmonics is taken again, so their growth over it is foreseen.
        before, sizes = map(self.problem.spectrum, (branch.previous, branch.last))
        growth = np.clip(1 + ratio * (1 - before[0] / sizes[0]), 1, _FORESEEN)
        sizes = sizes * growth ** np.arange(1, len(sizes) + 1)
        error = sizes[-2:].max() if self.problem.harmonics < _MOST_HARMONICS else 0.0
        while True:
            if error > self.tolerance:
                previous, last = self._widened(sizes, error, branch.previous, branch.last)
                # Both move onto the wider branch, or no step from them would meet its prediction.
                branch.norm = self.measure_from(last)
                step = partial(self.engine.step, self.problem, self.norm)
                previous = step(previous.on(last.profile.mesh), last)
                branch.problem, branch.previous, branch.earlier = self.problem, previous, ()
                branch.last = step(last, previous)
            point, correction = super()._next(branch, ratio)
            sizes, error = self.problem.spectrum(point), self.problem.truncation_error(point)
            if error <= self.tolerance:
                return point, correction

    def _widened(self, sizes: Array, error: float, *points: Point) -> list[Point]:
        """The points with as many harmonics as the decay of these ``sizes`` foretells."""
        count = len(sizes)
        decay = np.log(sizes[count // 3 :].max() / error + 1) / max(count - 2 - count // 3, 1)
        needed = np.log(_SPARE * error / self.tolerance) / max(decay, 1e-3)
        more = min(count + int(np.clip(np.ceil(needed), 2, max(count / 2, 2))), _MOST_HARMONICS)
        mesh, size = points[0].profile.mesh, self.problem.base.dimension
        if more == count or (2 * more + 1) * size * mesh.size > _MOST_UNKNOWNS:
            raise LimitError(
                f"{count} harmonics leave an error of {error:.0e}, so the torus is breaking up or "
                "is too steep; a looser tolerance may go further"
            )
        require_affordable(self.engine, (2 * more + 1) * size * mesh.size)
        self.problem = modulated_problem(self.problem.base, more)
        return [resampled(point, size, more) for point in points]


def require_affordable(engine: Engine, unknowns: int) -> None:
    if engine.name == "biftool":
        limits.require_at_most(
            unknowns,
            _MOST_BIFTOOL_UNKNOWNS,
            "The number of unknowns for DDE-Biftool",
            'Use engine="native", or a looser tolerance.',
        )


def wave_between(before: Wave, after: ModulatedWave, name: str, value: float) -> ModulatedWave:
    """The wave at a value between two neighbours of a family, as accurate as they are."""
    earlier, later = resampled(before.point, after.ring.dimension, after.harmonics), after.point
    guess = later.towards(earlier, (later[name] - value) / (later[name] - earlier[name]))
    return after.at_point(newton.solve(after.problem, guess.with_values({name: value})))
