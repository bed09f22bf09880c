"""What stops a continuation in real Octave, seen through the public calls."""

# Fixtures are imported, and then named as arguments.
# ruff: noqa: F811

import os
import signal
import threading

import landau
import numpy as np
import platformdirs
import psutil
import pytest
from processes import octaves_of
from test_session import (  # noqa: F401
    CTRL_C,
    codes,
    ended,
    eventually,
    functions,
    nothing_is_left,
    python,
)

import pyddemsc as pm
from pyddemsc.engine.biftool.engine import BiftoolEngine
from pyddemsc.engine.biftool.pool import Pool

pytestmark = pytest.mark.skipif(os.name == "nt", reason="these tests use POSIX signals")


@pytest.fixture(scope="module")
def wave():
    return landau.wave()


@pytest.fixture
def ctrl_c():
    # A test run in the background inherits an ignored SIGINT.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def strike(driver, number, fault, patch, folder, begun):
    """Make ``fault`` happen in one call of a driver. The calls before it are left to finish."""
    submit, run, calls = Pool.submit, Pool._run, []

    def counted(pool, call):
        if call.request[0] == driver:
            calls.append(call)
        submit(pool, call)

    def faulty(pool, octave, call):
        if calls[number - 1 : number] == [call]:
            eventually(lambda: all(each.done.is_set() for each in calls[: number - 1]))
            _, (settings, *points), paths = call.request
            if fault == "error":
                call.request = driver, [{**settings, "prefix": "absent_"}, *points], paths
            elif fault == "timeout":
                call.seconds = 0.01
            else:
                # A real call could be over before the signal comes.
                call.request = "spin", [codes(begun)], [str(folder)]
                pid = int(octave.worker.ask(("getpid", [], []), 60)[1])
                threading.Thread(target=signal_when_busy, args=(pid,), daemon=True).start()
        run(pool, octave, call)

    def signal_when_busy(pid):
        eventually(begun.exists)
        if fault == "crash":
            os.kill(pid, signal.SIGSEGV)
        else:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    patch.setattr(Pool, "submit", counted)
    patch.setattr(Pool, "_run", faulty)


def curves(wave):
    pm.master_stability_curves(wave, engine="biftool")


def family(wave):
    pm.continue_wave(wave, "k", to=0.15, engine="biftool", stability=False)


@pytest.mark.biftool
@pytest.mark.parametrize(
    ("job", "driver", "number"), [(curves, "pm_correct", 5), (family, "pm_step", 2)]
)
@pytest.mark.parametrize(
    ("fault", "kind", "cause"),
    [
        ("error", pm.EngineError, "(?s)Octave failed in pm_.*absent_sys"),
        ("ctrl_c", pm.Interrupted, "(?i)interrupted"),
        ("timeout", pm.EngineError, "timed out after 0.01 s"),
        ("crash", pm.EngineError, "crashed"),
    ],
)
def test_the_points_are_kept_and_the_next_call_works(
    wave, job, driver, number, fault, kind, cause, monkeypatch, ctrl_c, functions, tmp_path
):
    with monkeypatch.context() as patch, pytest.raises(kind, match=cause) as caught:
        strike(driver, number, fault, patch, functions, tmp_path / "begun")
        job(wave)
    partial = caught.value.partial
    if job is curves:
        found, exact = partial.exponent, landau.exponent(0.1, partial.phi)
    else:
        assert not partial.complete
        found, exact = [each.period for each in partial.waves], landau.period(partial.values)
    assert len(found) >= 3
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-6)

    point = BiftoolEngine().correct(wave.problem, wave.point.with_values({"k": 0.11}))
    assert point["T"] == pytest.approx(landau.period(0.11), abs=1e-8)


CONTINUATION = """
sys.path.insert(0, sys.argv[1])
import landau, pyddemsc as pm
from pyddemsc.engine import cores

cores.usable_cores = lambda: 3
wave = landau.wave()
while True:
    pm.master_stability_curves(wave, engine="biftool")
"""


@pytest.mark.biftool
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_none_of_several_octaves_and_no_folder(python, tmp_path, name):
    process = python(CTRL_C + CONTINUATION, os.path.dirname(landau.__file__), PYDDEMSC_OCTAVES="")
    parent = psutil.Process(process.pid)
    eventually(lambda: len(octaves_of(parent)) == 3)
    # They have all started, and are at work on the curves.
    spent = {octave: octave.cpu_times().user for octave in octaves_of(parent)}
    eventually(lambda: all(each.cpu_times().user > then + 0.5 for each, then in spent.items()))
    pids = [child.pid for child in parent.children(recursive=True)]
    assert not any(ended(octave.pid) for octave in spent) and list((tmp_path / "temp").iterdir())
    process.send_signal(getattr(signal, name))
    assert process.wait(60) != 0
    nothing_is_left(pids, tmp_path)


def test_without_biftool_only_auto_falls_back(wave, tmp_path, monkeypatch):
    monkeypatch.delenv("DDEBIFTOOL_PATH", raising=False)
    monkeypatch.setattr(platformdirs, "user_data_path", lambda *_, **__: tmp_path)
    for job in (curves, family):
        with pytest.raises(pm.EngineError, match="Run `pyddemsc setup`"):
            job(wave)
    assert pm.master_stability_curves(wave).engine == "native"
    assert pm.continue_wave(wave, "k", to=0.101, stability=False).engine == "native"
