"""What an engine does."""

from typing import Protocol

from pyddemsc.bvp.problem import Point, Problem


class Engine(Protocol):
    """Solves any problem on the mesh that it is given. Failure raises ``ConvergenceError``."""

    name: str

    def correct(self, problem: Problem, guess: Point) -> Point:
        """The solution near ``guess``, which is also the reference of the integral conditions."""
        ...

    def step(
        self, problem: Problem, parameter: str | None, previous: Point, last: Point, ratio: float
    ) -> Point:
        """One pseudo-arclength step from ``last``, ``ratio`` times as long as the one to it.

        A ratio between -1 and 0 gives a point of the branch between the two. Without a
        ``parameter`` to free, every fixed one keeps the value that the secant predicts.
        """
        ...
