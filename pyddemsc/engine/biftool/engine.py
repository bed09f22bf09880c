"""The engine that has DDE-Biftool's ``p_correc`` and ``br_contn`` solve a problem.

A Newton step costs DDE-Biftool far more than a whole solution costs SciPy, so SciPy predicts each
point. DDE-Biftool's iteration starts there, judges convergence, and gives the result.
"""

import hashlib
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing, suppress
from functools import lru_cache
from typing import Any

import numpy as np

from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.collocation import require_room
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.engine.biftool import session
from pyddemsc.engine.biftool.cache import cached_folder
from pyddemsc.engine.biftool.clock import clocked, with_clock, without_clock
from pyddemsc.engine.biftool.locate import require_biftool
from pyddemsc.engine.biftool.points import free_indices, from_psol, to_psol
from pyddemsc.engine.biftool.render import render
from pyddemsc.engine.cores import most_octaves
from pyddemsc.engine.native import NativeEngine
from pyddemsc.errors import ConvergenceError
from pyddemsc.resources import shipped

_PLACEHOLDER = "PREFIX_"


@lru_cache(maxsize=64)
def _functions(problem: Problem) -> tuple[str, dict[str, str]]:
    """The generated files, under a prefix of their own, since one Octave serves many problems."""
    files = render(problem, _PLACEHOLDER)
    prefix = f"pm{hashlib.sha256(''.join(files.values()).encode()).hexdigest()[:16]}_"
    return prefix, {
        name.replace(_PLACEHOLDER, prefix): text.replace(_PLACEHOLDER, prefix)
        for name, text in files.items()
    }


def accuracies(problem: Problem, point: Point) -> dict[str, float]:
    """DDE-Biftool's tolerances, which are absolute residuals, for the units of this problem."""
    scales, period = problem.scales(point), point["T"]
    # One more Newton step follows the test, so the error ends near the square of this.
    halting = 1e-6 * min(scales.min() / period, 1.0)
    rounding = 1e-11 * max(100 * scales.max() / period, scales.max() ** 2, period, 1.0)
    return {"halting": halting, "minimal": 10 * halting + rounding}


class BiftoolEngine:
    name = "biftool"

    def __init__(self) -> None:
        self._folder = require_biftool()

    def warm_up(self) -> None:
        session.scratch_folder()

    def make_room(self, workers: int) -> int:
        session.close_idle()
        return min(workers, most_octaves())

    def as_worker(self) -> AbstractContextManager[None]:
        return session.one_octave()

    def correct(self, problem: Problem, guess: Point, reference: Point | None = None) -> Point:
        self.warm_up()
        prediction = guess
        with suppress(ConvergenceError), np.errstate(all="ignore"):
            prediction = NativeEngine().correct(problem, guess, reference)
        (point,) = self._run("pm_correct", problem, [(prediction, reference or guess)])
        return point

    def correct_each(self, problem: Problem, predictions: Iterable[Point]) -> Iterator[Point]:
        return self._run("pm_correct", problem, ((point, point) for point in predictions))

    def step(self, problem: Problem, norm: Arclength, guess: Point, last: Point) -> Point:
        self.warm_up()
        prediction = guess
        with suppress(ConvergenceError), np.errstate(all="ignore"):
            prediction = NativeEngine().step(problem, norm, guess, last)
        (point,) = self._run("pm_step", problem, [(prediction, last)], norm.parameter)
        return point

    def _run(
        self, driver: str, problem: Problem, pairs: Iterable[tuple[Point, Point]], *freed: str
    ) -> Iterator[Point]:
        """The driver's solution for each pair of a prediction and a reference."""
        wider = clocked(problem)
        prefix, files = _functions(wider)
        settings = {"prefix": prefix, "free": np.array(free_indices(wider, *freed))}
        sent: deque[Point] = deque()

        def arguments(pair: tuple[Point, Point]) -> list[dict[str, Any]]:
            require_room(problem.system, pair[0].profile.mesh)
            sent.append(pair[0])
            psols = [to_psol(wider, with_clock(problem, point)) for point in pair]
            return [settings | accuracies(problem, pair[1]), *psols]

        paths = [self._folder, shipped("octave"), cached_folder(files)]
        with closing(session.call_each(driver, map(arguments, pairs), paths=paths)) as replies:
            for reply in replies:
                if not reply["success"]:
                    raise ConvergenceError("DDE-Biftool's Newton iteration did not converge")
                prediction = sent.popleft()
                found = from_psol(wider, reply, with_clock(problem, prediction))
                values = {name: found[name] for name in prediction.values}
                yield Point(without_clock(problem, found.profile), values)
