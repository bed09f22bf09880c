"""Real Octave behind pexpect's PopenSpawn, which oct2py uses on Windows for want of a terminal."""

import os
import signal

import landau
import psutil
import pytest
from test_session import (  # noqa: F401
    SPIN,
    call,
    ended,
    eventually,
    functions,
    nothing_is_left,
    python,
)

from pyddemsc.engine.biftool import locate, session
from pyddemsc.engine.biftool.engine import BiftoolEngine
from pyddemsc.errors import EngineError

pytestmark = [
    pytest.mark.octave,
    pytest.mark.skipif(os.name == "nt", reason="these tests use POSIX signals"),
]

# Run as the worker starts. metakernel then takes the branches that it takes on Windows.
AS_ON_WINDOWS = """
import sys, types
if "worker.py" in " ".join(sys.orig_argv):
    import pexpect
    del pexpect.spawn
    import metakernel.pexpect
    metakernel.pexpect.os = types.SimpleNamespace(name="nt")
"""


@pytest.fixture(scope="module", autouse=True)
def as_on_windows(tmp_path_factory):
    folder = tmp_path_factory.mktemp("windows") / "Program Files (x86)" / "Zo\u00eb's OCTAVE~1"
    folder.mkdir(parents=True)
    (folder / "octave-cli").symlink_to(locate.octave_executable())
    (folder / "sitecustomize.py").write_text(AS_ON_WINDOWS)
    session.close()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OCTAVE_EXECUTABLE", str(folder / "octave-cli"))
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        yield
    session.close()


def test_calls_and_errors_go_through_pipes(call):  # noqa: F811
    pid = int(call("getpid"))
    assert psutil.Process(pid).terminal() is None
    assert call("chatter", 2.0) == 2.0
    with pytest.raises(EngineError, match="the caf\u00e9 is closed"):
        call("complain", 0.0)
    assert call("getpid") == pid


def test_no_thread_of_the_worker_waits_on_its_standard_input(call):  # noqa: F811
    # On Windows that would hang the import of NumPy.
    entry = f"/proc/{int(call('getppid'))}/fd/0"
    if not os.path.exists("/proc/self/fd"):
        pytest.skip("needs /proc")
    assert os.path.samefile(entry, os.devnull)


@pytest.mark.biftool
def test_a_wave_is_corrected():
    wave = landau.wave()
    point = BiftoolEngine().correct(wave.problem, wave.point.with_values({"k": 0.11}))
    assert point["T"] == pytest.approx(landau.period(0.11), abs=1e-8)


def test_an_octave_that_dies_is_replaced_if_idle_and_else_reported(call):  # noqa: F811
    pid = int(call("getpid"))
    os.kill(pid, signal.SIGKILL)
    eventually(lambda: ended(pid))
    pid, folder = call("getpid"), session.scratch_folder()
    with pytest.raises(EngineError, match="(?s)crashed.*last words"):
        call("crash", 0.0, timeout=30)
    assert ended(pid) and not folder.exists()


def test_a_killed_python_leaves_nothing(python, functions, tmp_path):  # noqa: F811
    process = python(SPIN, functions, tmp_path / "begun")
    pids = process.stdout.readline().split()
    eventually((tmp_path / "begun").exists)
    assert len(pids) == 2 and not any(map(ended, pids))
    process.kill()
    nothing_is_left(pids, tmp_path)
