import contextlib
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import psutil
import pytest
from processes import octaves_of
from scan_support import Inline, assert_closed_form, landau_wave, saved, wait_until

import pyddemsc as pm
from pyddemsc.engine.biftool import session
from pyddemsc.engine.cores import usable_cores
from pyddemsc.scans.run import scan
from pyddemsc.workers.local import LocalProcesses

ALPHAS = [1 + step / 10 for step in range(10)]
# It has no __main__ guard.
SCRIPT = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parent)!r})
from scan_support import landau_wave
from pyddemsc.scans.run import scan
print("started", flush=True)
try:
    scan(landau_wave(), {{"alpha": {ALPHAS}}}, folder="out", workers=2, engine="native")
except KeyboardInterrupt as interrupt:
    print(len(interrupt.partial))
"""


def gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_killed_scan_resumes_without_redoing_work(tmp_path, name):
    prelude = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    (tmp_path / "script.py").write_text(prelude + SCRIPT)
    folder = tmp_path / "out"
    with subprocess.Popen(
        [sys.executable, "script.py"], cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as script:
        try:
            wait_until(lambda: len(saved(folder)) >= 2 or script.poll() is not None)
            workers = psutil.Process(script.pid).children()
        finally:
            script.send_signal(getattr(signal, name))
        printed = script.stdout.read().split()
    assert len(workers) == 2
    wait_until(lambda: all(map(gone, workers)))
    before = saved(folder)
    assert 2 <= len(before) < len(ALPHAS)
    assert printed[0] == "started" and len(printed) == 1 + (name == "SIGINT")
    if name == "SIGINT":
        assert int(printed[1]) >= len(before)
        return
    executor = Inline()
    result = scan(
        landau_wave(), {"alpha": ALPHAS}, folder=folder, executor=executor, engine="native"
    )
    assert (result.reused, len(executor.ran)) == (len(before), len(ALPHAS) - len(before))
    assert before.items() < saved(folder).items()
    assert_closed_form(result)


class Deadly(LocalProcesses):
    """Its worker dies at alpha = 2 every time, and at alpha = 3 the first time."""

    deaths = [2, 2, 2, 3]

    def submit(self, fn, /, *args):
        if args[1]["alpha"] in self.deaths:
            self.deaths = list(self.deaths)
            self.deaths.remove(args[1]["alpha"])
            return super().submit(os._exit, 9)
        return super().submit(fn, *args)


def test_only_a_point_that_kills_its_worker_twice_is_blamed():
    with Deadly(2) as executor:
        result = scan(landau_wave(), {"alpha": [2, 3, 1]}, executor=executor, engine="native")
    assert result.array().tolist() == ["failed", "stable", "stable"]
    assert "ran alone" in result.points[0].failure and "status 9" in result.points[0].failure


def test_workers_have_one_blas_thread_and_may_print(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    with LocalProcesses(1) as executor:
        assert executor.submit(print, "noise", flush=True).result() is None
        assert executor.submit(os.getenv, "OPENBLAS_NUM_THREADS").result() == "1"


def test_no_thread_of_a_worker_waits_on_its_standard_input():
    # On Windows that would hang the import of NumPy.
    with LocalProcesses(1) as executor:
        assert os.path.samestat(executor.submit(os.fstat, 0).result(), os.stat(os.devnull))


NO_STDERR = """
import os
from pyddemsc.workers.local import LocalProcesses
os.close(2)
held = open(os.devnull)  # It takes that number, and is not inherited.
with LocalProcesses(1) as executor:
    print(executor.submit(os.write, 1, b"noise").result())
"""


def test_workers_need_no_standard_error():
    # As under pythonw on Windows.
    assert subprocess.check_output([sys.executable, "-c", NO_STDERR], timeout=60).strip() == b"5"


def test_workers_that_cannot_start_blame_no_point(tmp_path, monkeypatch):
    wave = landau_wave()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    with pytest.raises(pm.EngineError, match="No worker could be started"):
        scan(wave, {"alpha": [1, 2]}, folder=tmp_path, engine="native")
    assert not saved(tmp_path)


def test_a_broken_pool_of_the_user_blames_no_point(tmp_path):
    wave, options = landau_wave(), {"folder": tmp_path, "engine": "native"}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert_closed_form(scan(wave, {"alpha": [1]}, executor=pool, **options))
        pool.submit(os._exit, 1)
        with pytest.raises(pm.EngineError, match="No point is blamed") as caught:
            scan(wave, {"alpha": [1, 2]}, executor=pool, **options)
    assert caught.value.partial.array().tolist() == ["stable", "pending"]
    assert len(saved(tmp_path)) == 1


@pytest.mark.biftool
def test_two_processes_have_an_octave_each():
    with LocalProcesses(2) as executor:
        grid = {"alpha": [-0.1, 0.5], "k": [1 / 8]}
        result = scan(landau_wave(1 / 8, -0.1), grid, executor=executor)
        octaves = [
            octaves_of(worker)
            for worker in psutil.Process().children()
            if not gone(worker) and "pyddemsc.workers.process" in worker.cmdline()
        ]
    assert [len(own) for own in octaves] == [1, 1]
    wait_until(lambda: all(gone(octave) for own in octaves for octave in own))
    assert {point.engine for point in result.points} == {"biftool"}
    assert result.array().tolist() == [["unstable"], ["stable"]]
    assert_closed_form(result, 1e-6)


@pytest.mark.biftool
@pytest.mark.parametrize("limit", ["cores", "variable", "pool"])
@pytest.mark.long("pool", "variable")
def test_a_scan_runs_no_more_octaves_than_there_are_cores(limit, monkeypatch):
    monkeypatch.setenv("PYDDEMSC_OCTAVES", "" if limit == "cores" else "1")
    allowed = min(usable_cores(), 2) if limit == "cores" else 1
    if limit == "cores":
        monkeypatch.setattr("pyddemsc.engine.cores.usable_cores", lambda: allowed)
    session.close()
    session.call("pi")  # The caller's own Octave counts too.
    grid, counts = {"alpha": [1, 1.01, 1.02]}, set()
    with ThreadPoolExecutor(1) as thread, ProcessPoolExecutor(3, get_context("spawn")) as pool:
        where = {"executor": pool} if limit == "pool" else {"workers": 3}
        running = thread.submit(scan, landau_wave(), grid, **where)
        while not running.done():
            counts.add(len(octaves_of(psutil.Process())))
            time.sleep(0.05)
    assert max(counts) == allowed
    assert {point.engine for point in running.result().points} == {"biftool"}
    assert_closed_form(running.result(), 1e-6)
    wait_until(lambda: not octaves_of(psutil.Process()))
