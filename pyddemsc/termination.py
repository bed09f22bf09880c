"""SIGTERM, by which a cluster ends a job, as an interrupt that keeps the work so far."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn


class Terminated(KeyboardInterrupt):
    """SIGTERM arrived."""


def _terminate(*_: object) -> NoReturn:
    raise Terminated


@contextmanager
def terminable() -> Iterator[None]:
    """Within this, SIGTERM raises ``Terminated``. A program's own handler stays as it is."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
