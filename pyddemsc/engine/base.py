"""What an engine does."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Protocol

from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.problem import Point, Problem


class Engine(Protocol):
    """Solves any problem on the mesh that it is given. Failure raises ``ConvergenceError``."""

    name: str

    def warm_up(self) -> None:
        """Begin what the first solution will need, and do not wait for it."""
        ...

    def make_room(self, workers: int) -> int:
        """Free what this process holds for so many others, and say how many of them may run."""
        ...

    def as_worker(self) -> AbstractContextManager[None]:
        """Meanwhile this thread's solutions take one core, since other workers have the rest."""
        ...

    def correct(self, problem: Problem, guess: Point, reference: Point | None = None) -> Point:
        """The solution near ``guess``, which by default is the reference of the conditions too."""
        ...

    def correct_each(self, problem: Problem, predictions: Iterable[Point]) -> Iterator[Point]:
        """The solution at each close prediction, in their order. It may read ahead."""
        ...

    def step(self, problem: Problem, norm: Arclength, guess: Point, last: Point) -> Point:
        """One pseudo-arclength step from ``last``, as far as ``guess``. They share a mesh."""
        ...
