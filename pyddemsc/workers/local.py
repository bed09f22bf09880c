"""The default executor: fresh Python processes that live and die one by one.

``ProcessPoolExecutor`` runs the user's script again in each worker, and fails every task when
one worker dies.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import IO, Any, cast

from pyddemsc.errors import EngineError
from pyddemsc.threads import ONE_THREAD

WORKERS = 1024
_STARTS = 3
_CLOSE_SECONDS = 10.0


class WorkerDied(EngineError):
    """A worker process ended while it ran a task."""


class _Process:
    def __init__(self) -> None:
        self.handle = subprocess.Popen(
            [sys.executable, "-P", "-m", "pyddemsc.workers.process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={
                **os.environ,
                **ONE_THREAD,
                "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            },
            # Out of reach of the terminal's Ctrl-C, which is for the parent to act on.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._requests = cast(IO[bytes], self.handle.stdin)
        self._replies = cast(IO[bytes], self.handle.stdout)

    def ask(self, request: bytes | None) -> bytes:
        """The reply to a request or, without one, the worker's greeting."""
        try:
            if request is not None:
                pickle.dump(request, self._requests)
                self._requests.flush()
            return pickle.load(self._replies)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise WorkerDied(f"its process ended with the status {self.close()}") from None

    def hang_up(self) -> None:
        with contextlib.suppress(OSError):
            self._requests.close()

    def close(self) -> int:
        self.hang_up()
        try:
            self.handle.wait(_CLOSE_SECONDS)
        except subprocess.TimeoutExpired:
            self.handle.kill()
        self._replies.close()
        return self.handle.wait()


class LocalProcesses(Executor):
    """Runs importable functions in up to ``workers`` processes, with one BLAS thread each.

    A process that dies fails its own task with ``WorkerDied``, and is replaced.
    ``shutdown(cancel_futures=True)`` also ends the tasks that are running.
    """

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._tasks: queue.SimpleQueue[tuple[Future, bytes] | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._processes: dict[int, _Process] = {}
        self._closed = self._cancelled = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        if self._closed:
            raise RuntimeError("The executor has been shut down.")
        future: Future = Future()
        self._tasks.put((future, pickle.dumps((fn, args, kwargs))))
        if (slot := len(self._threads)) < self._workers:
            self._threads.append(threading.Thread(target=self._serve, args=(slot,), daemon=True))
            self._threads[-1].start()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed = True
        if cancel_futures:
            self._cancelled = True
            for process in list(self._processes.values()):
                process.hang_up()
        for _ in self._threads:
            self._tasks.put(None)
        for thread in self._threads if wait else ():
            thread.join(_CLOSE_SECONDS if cancel_futures else None)
        if wait:
            # Only one that is stuck in compiled code is left.
            for process in list(self._processes.values()):
                process.handle.kill()

    def _serve(self, slot: int) -> None:
        while task := self._tasks.get():
            future, request = task
            if self._cancelled:
                future.cancel()
            if not future.set_running_or_notify_cancel():
                continue
            try:
                succeeded, outcome = pickle.loads(self._live(slot).ask(request))
            except Exception as error:
                succeeded, outcome = False, error
            (future.set_result if succeeded else future.set_exception)(outcome)
        if slot in self._processes:
            self._processes[slot].close()
            del self._processes[slot]

    def _live(self, slot: int) -> _Process:
        if process := self._processes.get(slot):
            if process.handle.poll() is None:
                return process
            process.close()
        cause = "the executor was shut down"
        for _ in range(_STARTS):
            if self._cancelled:
                break
            try:
                process = self._processes[slot] = _Process()
                process.ask(None)
                if not self._cancelled:
                    return process
            except (OSError, WorkerDied) as error:
                cause = str(error)
        raise BrokenExecutor(f"No worker could be started: {cause}")
