"""A Dask cluster as an executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from pyddemsc.errors import EngineError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Connect to a running scheduler, and leave it running afterwards."""
    try:
        from distributed import Client
    except ImportError:
        raise EngineError("A scheduler needs Dask: pip install 'pyddemsc[dask]'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise EngineError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise EngineError(
                f"The scheduler at {address} got no worker in {_WORKER_SECONDS} s. Start some "
                "with `dask worker ADDRESS --nthreads 1`."
            ) from None
        yield client.get_executor(pure=False)
