"""Calls in one queue, and the Octaves that take them. More start only while calls wait."""

import os
import queue
import sys
import threading
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyddemsc.engine.biftool.locate import octave_command, require_octave
from pyddemsc.engine.biftool.process import WorkerProcess
from pyddemsc.errors import EngineError

_START_SECONDS = 120.0


@dataclass(eq=False)
class Call:
    """A request that one of the first ``octaves`` may take, and its reply once it is ``done``."""

    request: Any
    seconds: float
    octaves: int
    reply: tuple[str, Any] = ("lost", "")
    done: threading.Event = field(default_factory=threading.Event)
    repeated: bool = False

    def finish(self, outcome: str, value: Any) -> None:
        self.reply = outcome, value
        self.done.set()


@dataclass(eq=False)
class _Octave:
    worker: WorkerProcess
    ready: bool = False
    call: Call | None = None
    inbox: "queue.SimpleQueue[Call | None]" = field(default_factory=queue.SimpleQueue)


class Pool:
    """Each Octave has a thread that waits for it, so callers are free to work meanwhile."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._octaves: list[_Octave] = []
        self._waiting: list[Call] = []

    def first_folder(self) -> Path:
        """The private folder of the first Octave, which begins to start if there is none."""
        with self._lock:
            for octave in list(self._octaves):
                if octave.ready and octave.call is None and not octave.worker.is_alive():
                    self._end(octave)
            if not self._octaves:
                self._launch()
            return self._octaves[0].worker.folder

    def submit(self, call: Call) -> None:
        with self._lock:
            self._waiting.append(call)
            self._dispatch()

    def withdraw(self, calls: Collection[Call]) -> None:
        """Drop those of the calls that have not begun."""
        with self._lock:
            self._waiting = [call for call in self._waiting if call not in calls]

    def abandon(self, calls: Collection[Call]) -> None:
        """Drop the calls, and end every Octave that is not busy with another."""
        with self._lock:
            self.withdraw(calls)
            for octave in list(self._octaves):
                if octave.call is None or octave.call in calls:
                    self._end(octave)
            self._dispatch()

    def close(self) -> None:
        """End all Octaves. Every call that is under way is lost."""
        with self._lock:
            self._fail_waiting("lost", "")
            for octave in list(self._octaves):
                self._end(octave)

    def disown(self) -> None:
        """In a forked child, where the lock may be held for good, let go of the parent's."""
        for octave in self._octaves:
            octave.worker.disown()

    def _assign(self) -> None:
        for place, octave in enumerate(self._octaves):
            if octave.ready and octave.call is None:
                octave.call = next((call for call in self._waiting if place < call.octaves), None)
                if octave.call:
                    self._waiting.remove(octave.call)
                    octave.inbox.put(octave.call)

    def _dispatch(self) -> None:
        """Give waiting calls to idle Octaves, and start more for those that are left."""
        self._assign()
        unserved = len(self._waiting) - sum(not octave.ready for octave in self._octaves)
        room = max((call.octaves for call in self._waiting), default=0) - len(self._octaves)
        try:
            for _ in range(min(unserved, room)):
                self._launch()
        except EngineError as error:
            self._not_started(str(error))

    def _launch(self) -> None:
        require_octave()
        octave = _Octave(WorkerProcess(octave_command()))
        self._octaves.append(octave)
        threading.Thread(target=self._serve, args=(octave,), daemon=True).start()

    def _end(self, octave: _Octave) -> None:
        if octave in self._octaves:
            octave.worker.close()
            octave.inbox.put(None)
            self._octaves.remove(octave)

    def _not_started(self, message: str) -> None:
        # If memory allows no further Octave, those that run do the work.
        if self._octaves:
            self._assign()
        else:
            self._fail_waiting("unstarted", message)

    def _fail_waiting(self, outcome: str, value: str) -> None:
        while self._waiting:
            self._waiting.pop().finish(outcome, value)

    def _serve(self, octave: _Octave) -> None:
        failure = _start(octave.worker)
        with self._lock:
            if octave not in self._octaves:
                return
            if failure:
                self._end(octave)
                self._not_started(failure)
                return
            octave.ready = True
            self._dispatch()
        while call := octave.inbox.get():
            self._run(octave, call)

    def _run(self, octave: _Octave, call: Call) -> None:
        worker, outcome, value = octave.worker, "stale", None
        try:
            if worker.is_alive():
                outcome, value = worker.ask(call.request, call.seconds)
        except Exception as error:  # The caller waits for an answer, whatever happens here.
            outcome, value = "lost", f"{type(error).__name__}: {error}"
        if outcome == "lost":
            value = value or worker.printed()
        with self._lock:
            # An Octave that died while idle has lost nothing, so the call gets a second try.
            again = outcome == "stale" and octave in self._octaves and not call.repeated
            octave.call = None
            # One that was cut short is in an unknown state, and its reply could come late.
            if outcome not in ("value", "error"):
                self._end(octave)
            if again:
                call.repeated = True
                self._waiting.insert(0, call)
            else:
                call.finish(outcome, value)
            self._dispatch()


def _start(worker: WorkerProcess) -> str | None:
    """Have the worker start its Octave, and say why if it does not."""
    outcome, cause = worker.ask([os.path.abspath(entry) for entry in sys.path], _START_SECONDS)
    if outcome == "value":
        return None
    if outcome == "timeout":
        cause = f"It gave no answer in {_START_SECONDS:g} s."
    return (
        f"Octave ({' '.join(worker.command)}) did not start. Check that it runs in a terminal, or "
        f"set OCTAVE_EXECUTABLE to one that does.\n{cause or worker.printed()}".strip()
    )
