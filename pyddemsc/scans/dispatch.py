"""Hand points to any executor, and tell a point's failure from a worker's."""

import itertools
import pickle
import queue
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass

from pyddemsc.errors import EngineError
from pyddemsc.scans.grid import Values
from pyddemsc.scans.job import Job, cause_of, evaluate, evaluate_in_turn
from pyddemsc.scans.result import ScanPoint

_IN_FLIGHT = 2048
# By name, because Dask is optional.
_DEATHS = ("WorkerDied", "KilledWorker")


@dataclass(frozen=True)
class Workers:
    """An executor. If it has more processes than may hold an Octave, they take ``turns``.

    Only so many then run at once, and each ends its Octave after every point.
    """

    executor: Executor
    turns: int | None = None


def dispatch(
    workers: Workers, job: Job, points: Iterable[Values], finish: Callable[[ScanPoint], None]
) -> None:
    """Call ``finish`` in this thread with each point's result, as it arrives.

    A point whose worker died runs again at the end, alone. Only a second death is its own fault.
    """
    packed = pickle.dumps(job)
    for suspect, _ in _run(workers, packed, points, finish):
        for values, cause in _run(workers, packed, [suspect], finish):
            failure = (
                f"The worker died at this point, and again when it ran alone ({cause}). "
                "Too little memory is a common cause."
            )
            finish(ScanPoint(values, job.engine, failure=failure))


def _run(
    workers: Workers, packed: bytes, points: Iterable[Values], finish: Callable[[ScanPoint], None]
) -> list[tuple[Values, str]]:
    """Run the points, and return those whose worker died, each with the cause."""
    waiting, task = iter(points), evaluate_in_turn if workers.turns else evaluate
    running: dict[Future, Values] = {}
    arrived: queue.SimpleQueue[Future] = queue.SimpleQueue()
    deaths: list[tuple[Values, str]] = []
    try:
        while True:
            for values in itertools.islice(waiting, (workers.turns or _IN_FLIGHT) - len(running)):
                try:
                    future = workers.executor.submit(task, packed, values, uuid.uuid4().hex)
                except Exception as error:
                    raise _broken(cause_of(error)) from error
                running[future] = values
                future.add_done_callback(arrived.put)
            if not running:
                return deaths
            try:
                # In short waits, because Ctrl-C does not end a wait on Windows.
                future = arrived.get(timeout=0.2)
            except queue.Empty:
                continue
            values = running.pop(future)
            if future.cancelled():
                raise _broken("it cancelled a task")
            if (problem := future.exception()) is None:
                finish(future.result())
            elif type(problem).__name__ in _DEATHS:
                deaths.append((values, cause_of(problem)))
            else:
                raise _broken(cause_of(problem)) from problem
    finally:
        for future in running:
            if not future.cancel() and future.done() and future.exception() is None:
                finish(future.result())


def _broken(cause: str) -> EngineError:
    return EngineError(
        f"The executor stopped working ({cause}). No point is blamed, and a scan with a folder "
        "resumes from there. Check that the workers run and have this version of pyddemsc, or "
        "leave executor out: the default one replaces workers that die. A ProcessPoolExecutor "
        'also needs the script\'s work under `if __name__ == "__main__":`.'
    )
