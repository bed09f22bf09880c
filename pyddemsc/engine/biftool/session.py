"""Calls of Octave functions. Octaves start as calls need them, and are replaced when lost."""

import atexit
import math
import os
import re
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from pyddemsc.engine.biftool.pool import Call, Pool
from pyddemsc.engine.cores import most_octaves
from pyddemsc.errors import EngineError, InputError

DEFAULT_TIMEOUT = 600.0
# One Python prepares points too slowly to keep more Octaves busy.
_USEFUL_OCTAVES = 8
# Enough work to do while Octave starts, and little to lose if the first call fails.
_BACKLOG = 32

_pool = Pool()
_octaves = ContextVar("octaves", default=_USEFUL_OCTAVES)


def call(
    function: str, *arguments: Any, paths: Sequence[Path] = (), timeout: float | None = None
) -> Any:
    """Run an Octave function and return its first output.

    The arguments are floats, ASCII strings, arrays and dicts of these, and a 1-d array arrives as
    a row. A struct comes back as a dict, a 1 x 1 matrix as a number, and any other as a 2-d array.
    The ``paths`` stay on Octave's path until it ends. The ``timeout`` leaves out Octave's start,
    and is by default ``PYDDEMSC_OCTAVE_TIMEOUT`` or 600 s. Threads share their process's Octaves.

    Raises
    ------
    EngineError
        If Octave is missing, reports an error, crashes or runs out of time. The next call works,
        as it does after Ctrl-C.
    """
    (value,) = call_each(function, [arguments], paths=paths, timeout=timeout)
    return value


def call_each(
    function: str,
    arguments: Iterable[Sequence[Any]],
    *,
    paths: Sequence[Path] = (),
    timeout: float | None = None,
) -> Generator[Any, None, None]:
    """The value of ``call`` for each set of arguments, in their order.

    Several Octaves share the calls, and work while ``arguments`` makes further sets.
    """
    if not re.fullmatch(r"[A-Za-z_]\w*", function, re.ASCII):
        raise InputError(f"{function!r} is not the name of an Octave function.")
    seconds, octaves = _seconds(timeout), min(most_octaves(), _octaves.get())
    entries = [_path_entry(path) for path in paths]
    calls: deque[Call] = deque()

    def collect(backlog: int) -> Iterator[Any]:
        while calls and (len(calls) > backlog or calls[0].done.is_set()):
            # In short waits, because Ctrl-C does not end a wait on Windows.
            if calls[0].done.wait(0.2):
                yield _value(function, calls.popleft())

    try:
        for each in arguments:
            _require_ascii(each)
            calls.append(Call((function, each, entries), seconds, octaves))
            _pool.submit(calls[-1])
            yield from collect(_BACKLOG)
        yield from collect(0)
    except KeyboardInterrupt:
        _pool.abandon(calls)
        raise
    finally:
        _pool.withdraw(calls)


def _value(function: str, finished: Call) -> Any:
    outcome, value = finished.reply
    if outcome == "value":
        return value
    if outcome == "unstarted":
        raise EngineError(value)
    if outcome == "error":
        raise EngineError(f"Octave failed in {function}: {value}")
    if outcome == "timeout":
        raise EngineError(
            f"Octave timed out after {finished.seconds:g} s in {function}, and was stopped. "
            "Set PYDDEMSC_OCTAVE_TIMEOUT to more seconds if the problem is large."
        )
    raise EngineError(
        f"Octave crashed or was killed in {function}; too little memory is a common cause. "
        "The next call starts a new Octave." + (f" The last output was:\n{value}" if value else "")
    )


@contextmanager
def one_octave() -> Iterator[None]:
    """Meanwhile this thread's calls all go to the first Octave."""
    token = _octaves.set(1)
    try:
        yield
    finally:
        _octaves.reset(token)


def close() -> None:
    """End all Octaves and remove their temporary folders. A later call starts another."""
    _pool.close()


def close_idle() -> None:
    """End the Octaves that no call is using."""
    _pool.abandon(())


def scratch_folder() -> Path:
    """A private folder that lasts as long as the first Octave, which this begins to start."""
    return _pool.first_folder()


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
    global _pool
    _pool.disown()
    _pool = Pool()


atexit.register(close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
