"""The program of a local worker: it answers pickled calls until its input closes."""

import os
import pickle
import queue
import sys
import threading
from typing import IO


def main() -> None:
    # Opened first, so that it takes the place of a standard error that is missing.
    nowhere = os.open(os.devnull, os.O_RDWR)
    source, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, importing NumPy or SciPy hangs while a thread waits on the standard input.
    os.dup2(nowhere, 0)
    # Whatever a library prints must not get among the replies.
    os.dup2(nowhere if sys.stderr is None else 2, 1)
    requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
    busy = threading.Event()
    threading.Thread(target=_listen, args=(source, requests, busy), daemon=True).start()
    _reply(replies, b"ready")
    while (request := requests.get()) is not None:
        try:
            function, arguments, keywords = pickle.loads(request)
            reply = pickle.dumps((True, function(*arguments, **keywords)))
        except Exception as error:
            reply = pickle.dumps((False, error))
        busy.clear()
        _reply(replies, reply)


def _reply(replies: IO[bytes], reply: bytes) -> None:
    try:
        pickle.dump(reply, replies)
        replies.flush()
    except OSError:
        os._exit(1)


def _listen(
    source: IO[bytes], requests: "queue.SimpleQueue[bytes | None]", busy: threading.Event
) -> None:
    with source:
        while True:
            try:
                request = pickle.load(source)
            except (EOFError, OSError, pickle.UnpicklingError):
                break
            busy.set()
            requests.put(request)
    # The scan has ended or was killed, so nobody waits for the result.
    if busy.is_set():
        os._exit(1)
    requests.put(None)


if __name__ == "__main__":
    main()
