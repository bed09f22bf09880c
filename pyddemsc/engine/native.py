"""The built-in engine: sparse collocation with SciPy."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext

from pyddemsc.bvp import newton
from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.problem import Point, Problem


class NativeEngine:
    name = "native"

    def warm_up(self) -> None:
        pass

    def make_room(self, workers: int) -> int:
        return workers

    def as_worker(self) -> AbstractContextManager[None]:
        return nullcontext()

    def correct(self, problem: Problem, guess: Point, reference: Point | None = None) -> Point:
        return newton.solve(problem, guess, reference)

    def correct_each(self, problem: Problem, predictions: Iterable[Point]) -> Iterator[Point]:
        return (self.correct(problem, point) for point in predictions)

    def step(self, problem: Problem, norm: Arclength, guess: Point, last: Point) -> Point:
        return newton.solve_across(problem, guess, last, norm)
