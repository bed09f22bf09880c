"""Progress, shown only when asked for: as a bar where a person sees it, and else as lines."""

import sys
import time
from contextlib import ExitStack, suppress
from typing import Any, TextIO

from tqdm.std import TqdmDefaultWriteLock, tqdm

from pyddemsc.termination import terminable
from pyddemsc.threads import one_thread

# The least and the most seconds between two lines of a log, while there is progress.
_SOONEST, _LATEST = 1.0, 60.0


class _Cell:
    """A stream that keeps its last line as one output of a notebook's cell.

    On standard error the bar would be red, and an exported notebook would keep every redraw.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        from IPython.display import display

        self._output = display({"text/plain": ""}, raw=True, display_id=True)

    def write(self, text: str) -> None:
        if line := text.strip():
            self._output.update({"text/plain": line}, raw=True)


class _Log:
    """A stream that writes a bar's state as plain lines, for a log or a pipe."""

    encoding = "ascii"

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._held = stream, ""
        self._start = self._due = time.monotonic()

    def write(self, text: str) -> None:
        """Lines grow rarer as the run goes on. A bar ends with a line feed."""
        now, self._held = time.monotonic(), text.strip() or self._held
        if self._held and (now >= self._due or text.endswith("\n")):
            self._due = now + min(max((now - self._start) / 2, _SOONEST), _LATEST)
            # A log that has been closed must not end the work.
            with suppress(OSError, ValueError):
                print(self._held, file=self._stream, flush=True)
            self._held = ""


class _Bar(tqdm):
    """A bar without tqdm's lock between processes, which would start a resource tracker."""


_Bar.set_lock(TqdmDefaultWriteLock.th_lock)


def _screen() -> Any:
    """The stream for a bar, or None if there is no standard error."""
    stream = sys.stderr
    if any(kind.__module__.startswith("ipykernel.") for kind in type(stream).__mro__):
        # Spyder's console redraws a line, but cannot replace an output.
        return stream if "spyder_kernels" in sys.modules else _Cell()
    try:
        return stream if stream.isatty() else _Log(stream)
    except (AttributeError, ValueError):  # It is missing or closed.
        return None


class Progress:
    """A bar that counts steps, or that fills up to ``total``.

    Every long run has one, shown or not, so it is also where SIGTERM comes to act as Ctrl-C,
    and where BLAS keeps to one thread.
    """

    def __init__(
        self, title: str, shown: bool, *, total: float | None = None, unit: str = "point"
    ) -> None:
        self.fills = total is not None
        screen = _screen() if shown else None
        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}" if total else None
        if layout and isinstance(screen, _Log):
            layout = layout.replace("|{bar}|", " after")
        self._bar = _Bar(
            desc=title,
            total=total,
            unit=f" {unit}s",
            bar_format=layout,
            file=screen,
            disable=screen is None,
            # tqdm moves the cursor for a bar within another, which only a terminal can.
            position=0 if isinstance(screen, _Cell | _Log) else None,
        )

    def advance(self, amount: float = 1, note: str = "") -> None:
        self._bar.set_postfix_str(note, refresh=False)
        room = self._bar.total - self._bar.n if self._bar.total else amount
        self._bar.update(min(amount, room))

    def __enter__(self) -> "Progress":
        self._exits = ExitStack()
        self._exits.enter_context(terminable())
        self._exits.enter_context(one_thread())
        return self

    def __exit__(self, *_: object) -> None:
        with self._exits:
            self._bar.close()
