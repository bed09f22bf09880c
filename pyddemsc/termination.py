"""SIGTERM, by which a cluster ends a job, as an interrupt that keeps the work so far."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn


class Termination:
    """The handler. It remembers the signal, since the interrupt may be wrapped on its way up."""

    arrived = False

    def __call__(self, *_: object) -> NoReturn:
        self.arrived = True
        raise KeyboardInterrupt


@contextmanager
def terminable() -> Iterator[Termination]:
    """Within this, SIGTERM acts as Ctrl-C. A program's own handler stays as it is."""
    handler, main = Termination(), threading.current_thread() is threading.main_thread()
    if main and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, handler)
    try:
        yield handler
    finally:
        if signal.getsignal(signal.SIGTERM) is handler:
            _restore()


def _restore() -> None:
    if isinstance(signal.getsignal(signal.SIGTERM), Termination):
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


# A pool ends its forked workers by SIGTERM, and they have nothing to keep.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore)
