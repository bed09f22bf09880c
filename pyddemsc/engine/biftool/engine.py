"""The engine that has DDE-Biftool's ``p_correc`` and ``br_contn`` solve a problem."""

import hashlib
from functools import lru_cache
from typing import Any

import numpy as np

from pyddemsc.bvp.collocation import require_room
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.engine.biftool import session
from pyddemsc.engine.biftool.cache import cached_folder
from pyddemsc.engine.biftool.clock import clocked, with_clock
from pyddemsc.engine.biftool.locate import require_biftool
from pyddemsc.engine.biftool.points import free_indices, from_psol, to_psol
from pyddemsc.engine.biftool.render import render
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

    def correct(self, problem: Problem, guess: Point) -> Point:
        return self._run("pm_correct", problem, guess, free_indices(clocked(problem)))

    def step(
        self, problem: Problem, parameter: str | None, previous: Point, last: Point, ratio: float
    ) -> Point:
        free = free_indices(clocked(problem), *filter(None, [parameter]))
        length = {"ratio": float(ratio), "arclength": float(parameter is not None)}
        before = to_psol(clocked(problem), with_clock(problem, previous))
        return self._run("pm_step", problem, last, free, before, length)

    def _run(
        self, driver: str, problem: Problem, point: Point, free: list[float], *more: Any
    ) -> Point:
        require_room(problem.system, point.profile.mesh)
        wider, start = clocked(problem), with_clock(problem, point)
        prefix, files = _functions(wider)
        settings = {"prefix": prefix, "free": np.array(free), **accuracies(problem, point)}
        paths = [self._folder, shipped("octave"), cached_folder(files)]
        reply = session.call(driver, settings, to_psol(wider, start), *more, paths=paths)
        if not reply["success"]:
            raise ConvergenceError("DDE-Biftool's Newton iteration did not converge")
        found = from_psol(wider, reply, start)
        values = {name: found[name] for name in point.values}
        return Point(found.profile.part(0, problem.system.size), values)
