"""Start, talk to and end one worker process."""

import contextlib
import os
import pickle
import queue
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import IO, Any, cast

import platformdirs

from pyddemsc.engine.biftool import worker
from pyddemsc.errors import EngineError
from pyddemsc.threads import ONE_THREAD

_CLOSE_SECONDS = 5.0
_DROPPED_VARIABLES = ("OCT2PY_", "OCTAVE_CLI_OPTIONS", "OCTAVE_PATH", "DISPLAY", "WAYLAND_DISPLAY")


class WorkerProcess:
    """A running ``worker.py``. Its first request is the module search path, and starts Octave."""

    def __init__(self, command: list[str]) -> None:
        self.command = command
        self._inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self.folder = _private_folder()
        try:
            self._log = tempfile.TemporaryFile(buffering=0, dir=self.folder.parent)  # noqa: SIM115
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-u", worker.__file__, str(self.folder)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                bufsize=0,
                # Not its folder, which the launcher of a virtual environment would hold on Windows.
                cwd=self.folder.anchor,
                env=_environment(command, self.folder),
                # Out of reach of the terminal's Ctrl-C, which is for the parent to act on.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            shutil.rmtree(self.folder, ignore_errors=True)
            raise EngineError(f"No process could be started for Octave: {error}") from error
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)
        threading.Thread(target=self._listen, name="pyddemsc-octave", daemon=True).start()

    def _listen(self) -> None:
        with self._replies:
            worker.forward(self._replies, self._inbox)
        self._inbox.put(pickle.dumps(("lost", "")))

    def is_alive(self) -> bool:
        return self._process.poll() is None and self.folder.is_dir()

    def ask(self, request: Any, seconds: float) -> tuple[str, Any]:
        """The worker's reply, or ``("timeout", None)``."""
        with contextlib.suppress(OSError, ValueError):  # The listener reports a dead worker.
            worker.send(self._requests, request)
        try:
            return pickle.loads(self._inbox.get(timeout=min(seconds, threading.TIMEOUT_MAX)))
        except queue.Empty:
            return "timeout", None

    def printed(self) -> str:
        """What the worker and a failing Octave printed, without Python's tracebacks."""
        try:
            self._log.seek(0)
            lines = self._log.read().decode(errors="replace").splitlines()
        except (OSError, ValueError):
            return ""
        noise = (" ", "Traceback", "During handling", "The above", "oct2py.utils", "error: ignor")
        return "\n".join([line for line in lines if line and not line.startswith(noise)][-6:])

    def close(self) -> None:
        """End the worker, its Octave and its folder, and wait for that."""
        self._requests.close()
        try:
            self._process.wait(_CLOSE_SECONDS)
        except subprocess.TimeoutExpired:
            if sys.platform == "win32":
                self._process.kill()
            else:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        self._log.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def disown(self) -> None:
        """In a forked child, let go of the parent's worker without disturbing it."""
        for pipe in (self._requests, self._replies, self._log):
            pipe.close()
        self._process.returncode = 0  # Or Popen would warn that it is still running.


def _private_folder() -> Path:
    """A new temporary folder, with a path that oct2py can paste into Octave code."""
    for root in (None, "/tmp", "/var/tmp"):
        with contextlib.suppress(OSError):
            path = Path(root or tempfile.gettempdir()).resolve().as_posix()
            if path.isprintable() and not any(mark in path for mark in ('"', "\\", os.pathsep)):
                return Path(tempfile.mkdtemp(prefix="pyddemsc-", dir=path))
    raise EngineError(
        "There is no temporary folder for Octave. Set TMPDIR to a folder that you can write, "
        "with no double quote or backslash in its path."
    )


def _environment(command: list[str], folder: Path) -> dict[str, str]:
    kept = {
        name: value for name, value in os.environ.items() if not name.startswith(_DROPPED_VARIABLES)
    }
    program, *arguments = command
    if Path(program).name == "flatpak" and "run" in arguments:
        # The sandbox has a /tmp of its own, and the worker a home of its own.
        arguments.insert(arguments.index("run") + 1, f"--filesystem={folder}")
        kept.setdefault("FLATPAK_USER_DIR", platformdirs.user_data_dir("flatpak"))
    return {
        **kept,
        **ONE_THREAD,
        **dict.fromkeys(("TMPDIR", "TEMP", "TMP", "OCT2PY_TEMP_DIR"), str(folder)),
        # oct2py splits this as a POSIX shell would, on every system.
        "OCTAVE_EXECUTABLE": shlex.join([Path(program).as_posix(), *arguments]),
        "OCTAVE_CLI_OPTIONS": "--no-history",
        "OCTAVE_HISTFILE": str(folder / "history"),
        "OCT2PY_BACKEND": "disable",
        "OCT2PY_LOAD_OCTAVERC": "false",
    }
