"""SIGTERM keeps the work so far, and a log shows how far that got."""

import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import landau
import paper
import pytest

import pyddemsc as pm
from pyddemsc.atomic import atomic_write
from pyddemsc.termination import terminable

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot catch SIGTERM")


def test_a_family_that_is_terminated_saves_its_points(tmp_path):
    pm.save(paper.pulse(20), tmp_path / "wave.npz")
    words = [
        "family",
        "fhn",
        "--wave",
        "wave.npz",
        "--to",
        "1/2000",
        "--engine",
        "native",
        "--out",
        "out",
    ]
    command = [sys.executable, "-m", "pyddemsc", *words]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        lines = [next(line for line in process.stderr if "k = " in line)]
        process.terminate()
        lines += process.stderr
    assert process.returncode == 143 and all(line[:-1].isprintable() for line in lines)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["partial.npz"]
    family = pm.load(tmp_path / "out" / "partial.npz")
    assert len(family) and family.reason == "it was interrupted"


def test_a_write_that_is_terminated_leaves_no_file(tmp_path):
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "result.npz"):
        signal.raise_signal(signal.SIGTERM)
    assert not list(tmp_path.iterdir()) and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_programs_own_handler_is_kept():
    caught = []
    before = signal.signal(signal.SIGTERM, lambda *_: caught.append(True))
    try:
        with terminable():
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert caught == [True]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_worker_that_a_scan_forks_dies_of_the_signal():
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        pm.scan(landau.wave(), {"alpha": [1]}, executor=executor, engine="native")
        assert executor.submit(signal.getsignal, signal.SIGTERM).result() is signal.SIG_DFL
