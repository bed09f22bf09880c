"""What stops a continuation in real Octave, seen through the public calls."""

import itertools
import os
import signal
import threading

import landau
import numpy as np
import platformdirs
import psutil
import pytest
from test_session import ended, eventually, nothing_is_left, python  # noqa: F401

import pyddemsc as pm
from pyddemsc.engine.biftool import session
from pyddemsc.engine.biftool.engine import BiftoolEngine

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


def strike_in_second_step(fault, patch):
    """Make ``fault`` happen in the second call of br_contn, which is otherwise left alone."""
    call, steps = session.call, itertools.count(1)

    def faulty(function, *arguments, **options):
        if function == "pm_step" and next(steps) == 2:
            pid = int(call("getpid"))
            if fault == "error":
                arguments = ({**arguments[0], "prefix": "absent_"}, *arguments[1:])
            elif fault == "timeout":
                patch.setenv("PYDDEMSC_OCTAVE_TIMEOUT", "0.01")
            else:
                octave = psutil.Process(pid)
                idle = octave.cpu_times().user
                threading.Thread(target=strike, args=(octave, idle), daemon=True).start()
        return call(function, *arguments, **options)

    def strike(octave, idle):
        eventually(lambda: octave.cpu_times().user > idle + 0.02)
        if fault == "crash":
            octave.send_signal(signal.SIGSEGV)
        else:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    patch.setattr(session, "call", faulty)


def curves(wave):
    pm.master_stability_curves(wave, engine="biftool")


def family(wave):
    pm.continue_wave(wave, "k", to=0.15, engine="biftool", stability=False)


@pytest.mark.biftool
@pytest.mark.parametrize("job", [curves, family])
@pytest.mark.parametrize(
    ("fault", "kind", "cause"),
    [
        ("error", pm.EngineError, "(?s)Octave failed in pm_step.*absent_sys"),
        ("ctrl_c", pm.Interrupted, "(?i)interrupted"),
        ("timeout", pm.EngineError, "timed out after 0.01 s"),
        ("crash", pm.EngineError, "crashed"),
    ],
)
def test_the_points_are_kept_and_the_next_call_works(
    wave, job, fault, kind, cause, monkeypatch, ctrl_c
):
    with monkeypatch.context() as patch, pytest.raises(kind, match=cause) as caught:
        strike_in_second_step(fault, patch)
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
call = session.call

def announced(function, *arguments, **options):
    if function == "pm_step":
        print(int(call("getpid")), int(call("getppid")))
    return call(function, *arguments, **options)

session.call = announced
pm.master_stability_curves(landau.wave(), engine="biftool")
"""


@pytest.mark.biftool
def test_sigterm_leaves_no_octave_and_no_folder(python, tmp_path):  # noqa: F811
    process = python(CONTINUATION, os.path.dirname(landau.__file__))
    pids = process.stdout.readline().split()
    octave = psutil.Process(int(pids[0]))
    idle = octave.cpu_times().user
    eventually(lambda: octave.cpu_times().user > idle + 0.02)
    assert not any(map(ended, pids)) and list((tmp_path / "temp").iterdir())
    process.terminate()
    assert process.wait(60) == -signal.SIGTERM
    nothing_is_left(pids, tmp_path)


def test_without_biftool_only_auto_falls_back(wave, tmp_path, monkeypatch):
    monkeypatch.delenv("DDEBIFTOOL_PATH", raising=False)
    monkeypatch.setattr(platformdirs, "user_data_path", lambda *_, **__: tmp_path)
    for job in (curves, family):
        with pytest.raises(pm.EngineError, match="Run `pyddemsc setup`"):
            job(wave)
    assert pm.master_stability_curves(wave).engine == "native"
    assert pm.continue_wave(wave, "k", to=0.101, stability=False).engine == "native"
