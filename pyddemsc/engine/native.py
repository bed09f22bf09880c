"""The built-in engine: sparse collocation with SciPy."""

from pyddemsc.bvp import newton
from pyddemsc.bvp.problem import Point, Problem


class NativeEngine:
    name = "native"

    def correct(self, problem: Problem, guess: Point) -> Point:
        return newton.solve(problem, guess)

    def step(
        self, problem: Problem, parameter: str | None, previous: Point, last: Point, ratio: float
    ) -> Point:
        guess = last.towards(previous, -ratio)
        if parameter is None:
            return newton.solve(problem, guess, iterations=10)
        # The floor keeps the parameter from dominating the arclength where it turns round.
        unit = max(10 * abs(last[parameter] - previous[parameter]), 0.3 * abs(last[parameter]))
        scales = {"T": last["T"], parameter: unit or 1.0}
        return newton.solve_across(problem, guess, last, parameter, scales)
