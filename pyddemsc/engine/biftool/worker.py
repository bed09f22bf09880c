"""A program that hosts oct2py and one Octave for another Python process.

oct2py starts an Octave on import, changes the environment and signal handlers, swallows Ctrl-C
and leaves folders behind. Here none of that touches the user's process. When that process ends,
however abruptly, the worker ends its Octave and removes its folder.

It runs as a script and imports nothing of pyddemsc.
"""

import contextlib
import gc
import importlib
import os
import pickle
import queue
import shlex
import shutil
import signal
import sys
import threading
import time
from typing import IO, Any, NoReturn

_HEADER_BYTES = 8
_OUTPUT_LINES = 8
_PIPE_POLL_SECONDS = 0.002


def send(pipe: IO[bytes], message: Any) -> None:
    """Write one message to an unbuffered pipe."""
    body = pickle.dumps(message)
    rest = memoryview(len(body).to_bytes(_HEADER_BYTES, "big") + body)
    while rest:
        rest = rest[pipe.write(rest) :]


def forward(pipe: IO[bytes], inbox: "queue.SimpleQueue[bytes]") -> None:
    """Move pickled messages from an unbuffered pipe to ``inbox`` until the pipe closes."""
    with contextlib.suppress(EOFError, OSError, ValueError):
        while True:
            inbox.put(_read(pipe, int.from_bytes(_read(pipe, _HEADER_BYTES), "big")))


def _read(pipe: IO[bytes], size: int) -> bytes:
    data = bytearray()
    while len(data) < size:
        if not (chunk := pipe.read(min(size - len(data), 1 << 16))):
            raise EOFError
        data += chunk
    return bytes(data)


class _Crash(Exception):
    """Octave ended in the middle of a call."""


class _Host:
    """Replies are ``("value", result)``, ``("error", text)`` or, if Octave is lost, ``"lost"``."""

    def __init__(self, folder: str) -> None:
        self.folder = folder
        self.octave: Any = None
        # pexpect's spawn, or its PopenSpawn where there are no pseudo-terminals, as on Windows.
        self.child: Any = None
        self.paths: set[str] = set()

    def start(self) -> tuple[str, Any]:
        try:
            # Imports make much that lasts and no garbage, so collecting would only slow them.
            gc.disable()
            self._adapt_spawn()
            # Nothing is drawn, and each call would send these settings for a prompt of 6 ms.
            importlib.import_module("octave_kernel.kernel").OctaveEngine.plot_settings = None
            import oct2py
        except Exception as error:
            return "lost", f"oct2py cannot be imported: {error}"
        gc.freeze()
        gc.enable()
        if not hasattr(oct2py, "octave"):
            return "lost", ""  # oct2py has printed why, and the parent reads that.
        self.octave = oct2py.octave
        # oct2py would answer a crash with a new Octave, which lacks our paths.
        self.octave.restart = self._crashed
        self.octave.eval("crash_dumps_octave_core(false);")
        return "value", None

    def _adapt_spawn(self) -> None:
        """Step in where oct2py, on import, has metakernel start Octave.

        No public interface gives Octave's process, so pyproject.toml bounds both packages.
        """
        pexpect: Any = importlib.import_module("metakernel.pexpect")
        original = pexpect.spawnu

        def spawn(command: str, **options: Any) -> Any:
            # octave_kernel quotes the path as for a POSIX shell, and on Windows metakernel would
            # leave those quotes in it. The parent, not pexpect's 30 s, limits a slow start.
            program, *arguments = shlex.split(command)
            self.child = original(program, **{**options, "args": arguments, "timeout": None})
            if hasattr(self.child, "proc"):
                # Its reads never block, so by default it polls 10,000 times a second.
                self.child.delayafterread = _PIPE_POLL_SECONDS
            return self.child

        pexpect.spawnu = spawn

    def _is_running(self) -> bool:
        if hasattr(self.child, "proc"):
            return self.child.proc.poll() is None
        return self.child.isalive()

    def _kill(self) -> None:
        if hasattr(self.child, "proc"):
            self.child.proc.kill()
            self.child.proc.wait()
        elif not self.child.terminated:
            os.killpg(self.child.pid, signal.SIGKILL)
            os.waitpid(self.child.pid, 0)

    def _crashed(self) -> NoReturn:
        raise _Crash

    def call(self, function: str, arguments: tuple[Any, ...], paths: list[str]) -> tuple[str, Any]:
        from oct2py import Oct2PyError

        if not self._is_running():
            return "stale", None
        output: list[str] = []

        def keep(line: str) -> None:
            output[:] = [*output, line][-_OUTPUT_LINES:]

        try:
            self._add_paths([path for path in paths if path not in self.paths])
            # Octave forgets a folder that vanishes, as when the cache is cleared.
            self.paths = set(filter(os.path.isdir, self.paths))
            result = self.octave.feval(function, *arguments, nout=1, stream_handler=keep)
            return "value", _plain(result)
        except Oct2PyError as error:
            return "error", str(error).removeprefix("Octave evaluation error:\nerror: ")
        except _Crash:
            return "lost", "\n".join(output).strip()[-2000:]
        except Exception as error:
            return "lost", f"{type(error).__name__}: {error}"

    def _add_paths(self, paths: list[str]) -> None:
        if paths:
            # As numbers: no quoting to get wrong, and MAT files garble accents in strings.
            codes = " ".join(str(byte) for byte in os.fsencode(os.pathsep.join(paths[::-1])))
            self.octave.eval(f"addpath(char([{codes}]));")
            self.paths.update(paths)

    def finish(self, *_: object) -> NoReturn:
        """End Octave, remove the folder and exit, from any thread and at any stage."""
        # Just after its launch Octave has no pid here, but it exits when its input closes.
        with contextlib.suppress(Exception):
            self._kill()
        # Windows removes neither an open file nor a process's working folder.
        if hasattr(self.child, "proc"):
            with contextlib.suppress(Exception):
                self.octave.exit()
        os.chdir(os.path.dirname(self.folder))
        for _attempt in range(20):  # A start-up under way may still be adding files.
            shutil.rmtree(self.folder, ignore_errors=True)
            if not os.path.exists(self.folder):
                break
            time.sleep(0.05)
        if sys.platform != "win32":
            # The worker's own group, which holds oct2py's short trial run of Octave.
            with contextlib.suppress(OSError):
                os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(0)


def _plain(value: Any) -> Any:
    """``value`` without oct2py's classes, whose unpickling would import oct2py in the parent."""
    import numpy as np

    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray):
        array = np.asarray(value)
        if names := array.dtype.names:
            return [{name: _plain(item[name]) for name in names} for item in array.ravel()]
        return [_plain(item) for item in array.ravel()] if array.dtype == object else array
    return value


def _serve(folder: str) -> None:
    host, parent = _Host(folder), os.getppid()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    # The pipes get descriptors of their own, out of reach of whatever prints or prompts. On
    # Windows, importing NumPy also hangs while a thread waits on the standard input.
    requests, replies = os.fdopen(os.dup(0), "rb", 0), os.fdopen(os.dup(1), "wb", 0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def watch_pipe() -> None:
        forward(requests, inbox)
        host.finish()

    def watch_parent() -> None:
        # A process forked behind Python's back may hold the pipe open after the parent is gone.
        while os.getppid() == parent:
            time.sleep(0.5)
        host.finish()

    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), host.finish)
    for watch in (watch_pipe, watch_parent):
        threading.Thread(target=watch, daemon=True).start()
    try:
        os.chdir(folder)
        sys.path[:] = pickle.loads(inbox.get())
        # Only now, since Python needs the real home to find the user's packages.
        os.environ["HOME"] = folder
        send(replies, host.start())
        while True:
            send(replies, host.call(*pickle.loads(inbox.get())))
    except Exception as error:
        print(f"{type(error).__name__}: {error}", flush=True)
    finally:
        host.finish()


if __name__ == "__main__":
    _serve(sys.argv[1])
