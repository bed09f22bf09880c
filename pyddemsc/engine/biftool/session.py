"""One Octave for the whole process, started by the first call and replaced when it is lost."""

import atexit
import math
import os
import re
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyddemsc.engine.biftool.locate import require_octave
from pyddemsc.engine.biftool.process import WorkerProcess
from pyddemsc.errors import EngineError, InputError

DEFAULT_TIMEOUT = 600.0
_START_SECONDS = 120.0

_lock = threading.RLock()
_worker: WorkerProcess | None = None


def call(
    function: str, *arguments: Any, paths: Sequence[Path] = (), timeout: float | None = None
) -> Any:
    """Run an Octave function and return its first output.

    Threads take turns with one Octave, and each process has its own.

    Parameters
    ----------
    function
        The name of the function.
    *arguments
        Floats, ASCII strings, arrays and dicts of these. A 1-d array arrives as a row.
    paths
        Folders to put on Octave's path, where they stay until this Octave ends.
    timeout
        Seconds for the call, without the start of Octave. The default is the environment
        variable ``PYDDEMSC_OCTAVE_TIMEOUT``, or 600.

    Returns
    -------
    object
        A struct as a dict, a 1 x 1 matrix as a number, and any other as a 2-d array.

    Raises
    ------
    EngineError
        If Octave is missing, reports an error, crashes or runs out of time. The next call works,
        as it does after Ctrl-C.
    """
    if not re.fullmatch(r"[A-Za-z_]\w*", function, re.ASCII):
        raise InputError(f"{function!r} is not the name of an Octave function.")
    _require_ascii(arguments)
    seconds = _seconds(timeout)
    request = (function, arguments, [_path_entry(path) for path in paths])
    with _lock:
        outcome, value = _ask(request, seconds)
        if outcome == "stale":  # Octave died while idle, so nothing is lost.
            outcome, value = _ask(request, seconds)
    if outcome == "value":
        return value
    if outcome == "error":
        raise EngineError(f"Octave failed in {function}: {value}")
    if outcome == "timeout":
        raise EngineError(
            f"Octave timed out after {seconds:g} s in {function}, and was stopped. "
            "Set PYDDEMSC_OCTAVE_TIMEOUT to more seconds if the problem is large."
        )
    raise EngineError(
        f"Octave crashed or was killed in {function}; too little memory is a common cause. "
        "The next call starts a new Octave." + (f" The last output was:\n{value}" if value else "")
    )


def close() -> None:
    """End Octave and remove its temporary folder. A later call starts another."""
    # No lock: at exit, a daemon thread may be in a call that never ends.
    global _worker
    worker, _worker = _worker, None
    if worker is not None:
        worker.close()


def scratch_folder() -> Path:
    """A private folder, removed when the present Octave ends."""
    with _lock:
        return _live_worker().folder


def _live_worker() -> WorkerProcess:
    global _worker
    worker = _worker
    if worker is None or not worker.is_alive():
        close()
        worker = _worker = WorkerProcess(require_octave())
    return worker


def _ask(request: Any, seconds: float) -> tuple[str, Any]:
    worker, outcome = _live_worker(), "interrupted"
    try:
        if not worker.ready:
            _start_octave(worker)
        outcome, value = worker.ask(request, seconds)
        return outcome, (value or worker.printed()) if outcome == "lost" else value
    finally:
        # An Octave that was cut short is in an unknown state, and its reply could come late.
        if outcome not in ("value", "error"):
            close()


def _start_octave(worker: WorkerProcess) -> None:
    outcome, cause = worker.ask([os.path.abspath(entry) for entry in sys.path], _START_SECONDS)
    if outcome == "timeout":
        cause = f"It gave no answer in {_START_SECONDS:g} s."
    if outcome != "value":
        raise EngineError(
            f"Octave ({worker.executable}) did not start. Check that it runs in a terminal, or "
            f"set OCTAVE_EXECUTABLE to one that does.\n{cause or worker.printed()}".strip()
        )
    worker.ready = True


def _seconds(timeout: float | None) -> float:
    name = "PYDDEMSC_OCTAVE_TIMEOUT" if timeout is None else "timeout"
    given = (os.environ.get(name) or DEFAULT_TIMEOUT) if timeout is None else timeout
    try:
        seconds = float(given)
    except (TypeError, ValueError):
        seconds = math.nan
    if not seconds > 0:
        raise InputError(f"{name} must be a positive number of seconds, not {given!r}.")
    return seconds


def _require_ascii(value: Any) -> None:
    # Octave would silently cut such a string short as it reads oct2py's MAT file.
    if isinstance(value, str) and not value.isascii():
        raise InputError(f"Only ASCII text can be passed to Octave, not {value!r}.")
    if isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            _require_ascii(item)


def _path_entry(path: Path) -> str:
    entry = os.path.abspath(path)
    if os.pathsep in entry:
        raise EngineError(
            f"Octave cannot use the folder {entry}, because it splits paths at {os.pathsep!r}. "
            "Rename or move the folder."
        )
    return entry


def _after_fork() -> None:
    global _lock, _worker
    if _worker is not None:
        _worker.disown()
    _lock, _worker = threading.RLock(), None


atexit.register(close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
