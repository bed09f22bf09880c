"""The built-in engine: sparse collocation with SciPy."""

from pyddemsc.bvp import newton
from pyddemsc.bvp.problem import Point, Problem


class NativeEngine:
    name = "native"

    def correct(self, problem: Problem, guess: Point) -> Point:
        return newton.solve(problem, guess)

    def step(
        self, problem: Problem, parameter: str, previous: Point, last: Point, ratio: float
    ) -> Point:
        # The floor keeps the parameter from dominating the arclength where it turns round.
        unit = max(10 * abs(last[parameter] - previous[parameter]), 0.3 * abs(last[parameter]))
        scales = {"T": last["T"], parameter: unit or 1.0}
        return newton.solve_across(problem, last.towards(previous, -ratio), last, parameter, scales)
