"""Settings of the whole process that hold while a computation runs, on any number of threads.

BLAS keeps to one thread. The matrices are small, and NumPy and SciPy each bring a pool whose
threads spin against the other's. With two threads a family takes up to twice as long, and three
times beside another job.
"""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be found.
from threadpoolctl import ThreadpoolController

# The same for a process that is started with this environment.
ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)

_controller = cache(ThreadpoolController)
_lock, _limit = threading.Lock(), ExitStack()
_users = 0


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit holds for the whole process, until the last of its users has ended."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


@contextmanager
def ignoring(category: type[Warning], module: str) -> Iterator[None]:
    """Hide one module's warnings. ``catch_warnings`` can leave a filter behind among threads."""
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", None, category, re.compile(re.escape(module)), 0))
    try:
        yield
    finally:
        with suppress(ValueError):  # The program has reset its filters.
            filters.remove(entry)
