"""The Octave session, against real Octave."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import platformdirs
import psutil
import pytest

from pyddemsc.engine.biftool import locate, session
from pyddemsc.engine.biftool.cache import cached_folder
from pyddemsc.errors import EngineError, InputError

pytestmark = [
    pytest.mark.octave,
    pytest.mark.skipif(os.name == "nt", reason="these tests use POSIX signals"),
]

FUNCTIONS = {
    "same": "y = x;",
    "chatter": "disp('noise'); warning('noise'); fprintf(stderr, 'noise\\n'); y = x",
    "complain": "error('the caf\u00e9 is closed');",
    "crash": "disp('last words'); fflush(stdout); kill(getpid(), 11); pause(30);",
    "prompt": "y = input('well? ');",
    # It makes the file x to say that it has begun.
    "spin": "fclose(fopen(char(x), 'w')); while true, y = 1; end",
    # It returns once x.count calls are in the folder x.room at the same time.
    "meet": "y = [x.label, getpid()]; room = char(x.room); "
    "fclose(fopen(fullfile(room, num2str(getpid())), 'w')); "
    "while numel(readdir(room)) < x.count + 2, pause(0.02); end",
}
PRELUDE = """
import os, sys
from pathlib import Path
from pyddemsc.engine.biftool import session
"""
# A test run in the background inherits an ignored SIGINT.
CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"


@pytest.fixture(scope="module")
def functions(tmp_path_factory):
    folder = tmp_path_factory.mktemp("functions") / 'Zo\u00eb\'s "m" files'
    folder.mkdir()
    for name, body in FUNCTIONS.items():
        (folder / f"{name}.m").write_text(f"function y = {name}(x)\n{body}\nend\n", "utf-8")
    session.close()  # Most tests here follow one Octave, and earlier ones may have left several.
    yield folder
    session.close()


@pytest.fixture
def call(functions):
    return lambda *arguments, **options: session.call(*arguments, paths=[functions], **options)


@pytest.fixture
def python(tmp_path):
    """Start a script in its own process group, with the empty folder ``temp`` as TMPDIR."""
    started = []
    (tmp_path / "temp").mkdir()

    def start(code, *arguments, cwd=tmp_path, **variables):
        (tmp_path / "script.py").write_text(PRELUDE + code)
        process = subprocess.Popen(
            [sys.executable, "-u", tmp_path / "script.py", *arguments],
            env={**os.environ, "TMPDIR": str(tmp_path / "temp"), **variables},
            cwd=cwd,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()


def codes(path):
    return np.array(list(os.fsencode(path)), dtype=float)


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def ended(pid):
    try:
        process = psutil.Process(int(pid))
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
    except psutil.NoSuchProcess:
        return True


def nothing_is_left(pids, tmp_path):
    eventually(lambda: all(map(ended, pids)))
    eventually(lambda: not list((tmp_path / "temp").iterdir()))


def test_plain_data_makes_the_trip_exactly(call):
    matrix = np.random.default_rng(0).normal(size=(300, 200))
    back = call("same", {"text": 'it\'s "%s"', "inner": {"x": np.pi}, "z": 1j * matrix})
    assert type(back) is dict and type(back["inner"]) is dict
    assert (back["text"], back["inner"]) == ('it\'s "%s"', {"x": np.pi})
    np.testing.assert_array_equal(back["z"], 1j * matrix)
    assert call("num2cell", np.arange(2.0)) == [0.0, 1.0]
    assert "oct2py" not in sys.modules


def test_an_error_gives_the_cause_and_keeps_the_same_octave(call):
    pid = call("getpid")
    with pytest.raises(EngineError, match="(?s)complain: the caf\u00e9 is closed.*at line 2"):
        call("complain", 0.0)
    with pytest.raises(EngineError, match="no_such_function"):
        call("no_such_function")
    assert call("getpid") == pid


def test_bad_requests_are_refused(call, monkeypatch, tmp_path):
    with pytest.raises(InputError, match="not the name"):
        call("disp(1); same")
    with pytest.raises(InputError, match="ASCII"):
        call("same", {"name": "\u00e9"})
    with pytest.raises(EngineError, match="splits paths"):
        session.call("pi", paths=[tmp_path / "a:b"])
    for seconds in ("soon", "0", "nan"):
        monkeypatch.setenv("PYDDEMSC_OCTAVE_TIMEOUT", seconds)
        with pytest.raises(InputError, match="PYDDEMSC_OCTAVE_TIMEOUT"):
            call("pi")


def test_an_argument_that_cannot_be_sent_is_an_error_and_no_endless_wait(call):
    with pytest.raises(EngineError, match="pickle"):
        call("same", threading.Lock())


def test_threads_share_one_octave_and_get_their_own_answers(call, monkeypatch):
    session.close()
    monkeypatch.setenv("PYDDEMSC_OCTAVES", "1")
    with ThreadPoolExecutor(2) as pool:
        pids = set(pool.map(lambda _: call("getpid"), range(2)))
        assert list(pool.map(lambda x: call("same", x), range(30))) == list(range(30))
    assert pids == {call("getpid")}  # It outlives the thread that started it.


def test_a_time_out_stops_octave(call, tmp_path, monkeypatch):
    pid, folder = call("getpid"), session.scratch_folder()
    with monkeypatch.context() as patch, pytest.raises(EngineError, match="timed out after 0.3 s"):
        patch.setenv("PYDDEMSC_OCTAVE_TIMEOUT", "0.3")
        call("spin", codes(tmp_path / "begun"))
    assert ended(pid) and not folder.exists()
    assert call("same", 2.0) == 2.0


@pytest.mark.parametrize(("function", "cause"), [("crash", "last words"), ("prompt", "prompt")])
def test_a_lost_octave_is_reported_and_replaced(call, function, cause):
    pid, folder = call("getpid"), session.scratch_folder()
    with pytest.raises(EngineError, match=f"(?s)crashed.*{cause}"):
        call(function, 0.0, timeout=30)
    assert ended(pid) and not folder.exists()
    assert call("same", 2.0) == 2.0


def test_an_octave_that_died_while_idle_is_replaced(call):
    pid = int(call("getpid"))
    os.kill(pid, signal.SIGKILL)
    eventually(lambda: ended(pid))
    assert call("same", 2.0) == 2.0


def test_a_killed_worker_leaves_nothing(call, tmp_path):
    pid, worker, folder = call("getpid"), call("getppid"), session.scratch_folder()

    def kill():
        eventually((tmp_path / "begun").exists)
        os.kill(int(worker), signal.SIGKILL)

    threading.Thread(target=kill).start()
    with pytest.raises(EngineError, match="killed in spin"):
        call("spin", codes(tmp_path / "begun"), timeout=60)
    eventually(lambda: ended(pid))
    assert not folder.exists()


def test_a_broken_octave_is_reported_with_its_output(call, tmp_path, monkeypatch):
    broken = tmp_path / "octave"
    broken.write_text("#!/bin/sh\necho 'liboctave is missing' >&2\nexit 1\n")
    broken.chmod(0o755)
    session.close()
    monkeypatch.setenv("OCTAVE_EXECUTABLE", str(broken))
    with pytest.raises(EngineError, match="(?s)did not start.*liboctave is missing"):
        call("pi")


def test_octave_is_started_through_a_command_with_arguments(call, tmp_path, monkeypatch):
    # It takes its words as Flatpak does, and passes the rest to the real Octave.
    wrapper = tmp_path / "flatpak"
    wrapper.write_text(
        '#!/bin/sh\n[ "$1 $3" = "run org.octave.Octave" ] || exit 1\nexport SHARED="$2"\n'
        f'shift 3\nexec "{locate.octave_executable()}" "$@"\n'
    )
    wrapper.chmod(0o755)
    session.close()
    monkeypatch.setenv("OCTAVE_EXECUTABLE", f"'{wrapper}' run org.octave.Octave")
    assert call("getenv", "SHARED") == f"--filesystem={session.scratch_folder()}"
    session.close()


def test_the_cache_can_be_cleared_between_calls(tmp_path, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    first, second = ({f"f{n}.m": f"function y = f{n}()\ny = {n};\nend\n"} for n in (1, 2))
    assert session.call("f1", paths=[cached_folder(first)]) == 1
    shutil.rmtree(tmp_path / "cache")
    assert session.call("f2", paths=[cached_folder(second)]) == 2
    assert session.call("f1", paths=[cached_folder(first)]) == 1


def test_generated_files_need_no_writable_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # Unlike permissions, this stops the superuser too.
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "file")
    folder = cached_folder({"seven.m": "function y = seven()\ny = 7;\nend\n"})
    assert session.call("seven", paths=[folder]) == 7
    session.close()
    assert not folder.exists()


SPIN = """
import numpy as np
print(int(session.call("getpid")), int(session.call("getppid")))
try:
    session.call("spin", np.array(list(os.fsencode(sys.argv[2])), float), paths=[sys.argv[1]])
except KeyboardInterrupt:
    print("interrupted, then", session.call("same", 2.0, paths=[sys.argv[1]]))
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_in_the_middle_of_a_call(python, functions, tmp_path, name):
    process = python(CTRL_C + SPIN, functions, tmp_path / "begun")
    pids = process.stdout.readline().split()
    eventually((tmp_path / "begun").exists)
    assert len(pids) == 2 and list((tmp_path / "temp").iterdir())
    os.killpg(process.pid, getattr(signal, name))  # The whole group, as a terminal does.
    output = process.communicate(timeout=60)[0]
    assert output == ("interrupted, then 2.0\n" if name == "SIGINT" else "")
    nothing_is_left(pids, tmp_path)


def test_a_kill_while_octave_starts(python, tmp_path):
    process, seen = python("session.call('pi'); input()"), set()

    def octave_has_begun():
        for child in psutil.Process(process.pid).children(recursive=True):
            seen.add(child.pid)
            with contextlib.suppress(psutil.Error):
                if "--interactive" in child.cmdline():
                    return True
        return False

    eventually(octave_has_begun)
    process.kill()
    nothing_is_left(seen, tmp_path)


POOL = """
import multiprocessing

def work(x):
    return int(session.call("getpid")), session.call("plus", x, 1.0)

if __name__ == "__main__":
    mine = work(0.0)[0]
    with multiprocessing.get_context(sys.argv[1]).Pool(2) as pool:
        pids, sums = zip(*pool.map(work, [1.0, 2.0]))
    assert sums == (2.0, 3.0) and mine not in pids and work(0.0)[0] == mine
    print(mine, *pids)
"""


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_each_process_of_a_pool_has_its_own_octave(python, tmp_path, method):
    process = python(POOL, method, PYTHONWARNINGS="ignore::DeprecationWarning")
    output = process.communicate(timeout=120)[0]
    assert process.returncode == 0, output
    nothing_is_left(output.split(), tmp_path)


FORK = """
import threading
pid = int(session.call("getpid"))
if os.fork() == 0:
    sys.stdin.read()
    os._exit(0)
print(pid)
threading.Event().wait()
"""


def test_a_forked_child_does_not_keep_the_parents_octave(python, tmp_path):
    process = python(FORK, PYTHONWARNINGS="ignore::DeprecationWarning")
    pid = process.stdout.readline()
    process.kill()
    nothing_is_left([pid], tmp_path)


QUIET = """
import signal
before = dict(os.environ), signal.getsignal(signal.SIGINT)
print(session.call("chatter", 2.0, paths=[sys.argv[1]]))
assert (dict(os.environ), signal.getsignal(signal.SIGINT)) == before
print(int(session.call("getpid")), int(session.call("getppid")))
print(session.scratch_folder())
"""


@pytest.mark.parametrize("name", ["Zo\u00eb's work", 'a "b" \\n $c'])
def test_odd_folders_a_talkative_octaverc_and_no_display(python, functions, tmp_path, name):
    folder = tmp_path / name
    folder.mkdir()
    (folder / ".octaverc").write_text("disp('hello'); PS1('? '); input('name? ');\n")
    (folder / "octave-workspace").write_text("the user's own")
    (folder / "octave-cli").symlink_to(locate.octave_executable())
    before = sorted(folder.iterdir())
    variables = {
        **dict.fromkeys(("HOME", "TMPDIR"), str(folder)),
        "OCTAVE_EXECUTABLE": str(folder / "octave-cli"),
        "PYTHONPATH": os.pathsep.join(sys.path),
        "DISPLAY": "",
    }
    output = python(QUIET, functions, cwd=folder, **variables).communicate(timeout=60)[0]
    assert len(output.splitlines()) == 3, output
    result, pids, scratch = output.splitlines()
    assert result == "2.0"
    # A normal exit waits for all of this.
    assert all(map(ended, pids.split())) and not Path(scratch).exists()
    assert sorted(folder.iterdir()) == before


def test_a_jupyter_kernel_can_be_interrupted_and_shut_down(functions, tmp_path, monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(tmp_path / "runtime"))
    paths, begun = f"paths=[{str(functions)!r}]", tmp_path / "begun"
    cells = [
        PRELUDE + "session.call('pi');",
        "from pyddemsc.progress import Progress\nwith Progress('Curves', True, total=1) as bar:\n"
        "    bar.advance()",
        f"session.call('spin', {codes(begun).tolist()}, {paths})",
        f"print(session.call('chatter', 2.0, {paths}), int(session.call('getpid')), "
        "session.scratch_folder())",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    client = NotebookClient(notebook, timeout=60, allow_errors=True, kernel_name="python3")

    def interrupt():
        eventually(begun.exists)
        os.killpg(client.km.provisioner.pgid, signal.SIGINT)  # What Jupyter's stop button does.

    threading.Thread(target=interrupt, daemon=True).start()
    client.execute()
    first, bar, (stopped,), (printed,) = (cell.outputs for cell in notebook.cells)
    result, pid, folder = printed.text.strip().split(maxsplit=2)
    assert (first, stopped.ename, result) == ([], "KeyboardInterrupt", "2.0")
    assert "Curves" in str(bar)  # A notebook is no terminal, but keeps its progress bars.
    eventually(lambda: ended(pid) and not Path(folder).exists())
