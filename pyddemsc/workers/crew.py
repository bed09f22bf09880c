"""The ``workers`` of a family or a diagram: this process alone, local processes, or an executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pyddemsc import checks
from pyddemsc.engine import choose_engine
from pyddemsc.engine.cores import usable_cores
from pyddemsc.errors import EngineError
from pyddemsc.workers.local import WORKERS, LocalProcesses

Workers = int | Executor


@dataclass(frozen=True)
class Job:
    """Calling it gives the task's result. ``ready`` tells whether that is already at hand."""

    result: Callable[[], Any]
    ready: Callable[[], bool]

    def __call__(self) -> Any:
        return self.result()


@dataclass(frozen=True)
class Crew:
    """Runs tasks that use this ``engine``, side by side if it has an ``executor``."""

    engine: str
    executor: Executor | None = None

    def start(self, task: Callable[..., Any], *arguments: Any) -> Job:
        """With no executor, the task runs only when its result is asked for."""
        if self.executor is None:
            return Job(lambda: task(*arguments), lambda: False)
        future = self.executor.submit(_as_worker, self.engine, task, *arguments)
        return Job(lambda: _result(future), lambda: _succeeded(future))


@contextmanager
def crew_of(workers: Workers, engine: str) -> Iterator[Crew]:
    if isinstance(workers, Executor):
        yield Crew(engine, workers)
    elif (count := worker_count(workers)) == 1:
        yield Crew(engine)
    else:
        with local_processes(count, engine) as local:
            yield Crew(engine, local)


def worker_count(workers: int) -> int:
    """As in SciPy, -1 is all cores."""
    everyone = isinstance(workers, int) and workers == -1
    return usable_cores() if everyone else checks.whole_number(workers, "workers", WORKERS)


@contextmanager
def local_processes(count: int, engine: str) -> Iterator[Executor]:
    """As many of them as the engine has room for. They have the engines that this process has."""
    local = LocalProcesses(choose_engine(engine).make_room(count))
    try:
        yield local
    finally:
        local.shutdown(cancel_futures=True)


def _as_worker(engine: str, task: Callable[..., Any], *arguments: Any) -> Any:
    with choose_engine(engine).as_worker():
        return task(*arguments)


def _succeeded(future: Future) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _result(future: Future) -> Any:
    # In short waits, because Ctrl-C does not end a wait on Windows.
    while not future.done():
        wait([future], timeout=0.2)
    try:
        return future.result()
    except BrokenExecutor as error:
        raise EngineError(f"The workers stopped ({error}). Try workers=1.") from error
