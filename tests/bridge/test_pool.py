"""Several real Octaves that share calls, and the limits on their number."""

# Fixtures are imported, and then named as arguments.
# ruff: noqa: F811

import os
import signal
import subprocess
import sys

import psutil
import pytest
from processes import octaves_of
from test_session import CTRL_C, codes, ended, eventually, functions, python  # noqa: F401

from pyddemsc.engine import cores
from pyddemsc.engine.biftool import locate, session
from pyddemsc.errors import EngineError, InputError

pytestmark = pytest.mark.skipif(os.name == "nt", reason="these tests use POSIX signals")


@pytest.fixture
def three_cores(monkeypatch):
    monkeypatch.setattr(cores, "usable_cores", lambda: 3)
    monkeypatch.delenv("PYDDEMSC_OCTAVES", raising=False)
    session.close()
    yield
    session.close()


@pytest.mark.octave
@pytest.mark.parametrize(("variable", "count"), [("9", 3), ("2", 2)])
def test_octaves_work_side_by_side_and_answer_in_order(
    three_cores, functions, tmp_path, monkeypatch, variable, count
):
    monkeypatch.setenv("PYDDEMSC_OCTAVES", variable)
    calls = [[{"label": float(n), "room": codes(tmp_path), "count": count}] for n in range(40)]
    replies = session.call_each("meet", calls, paths=[functions], timeout=60)
    labels, pids = zip(*(reply[0] for reply in replies), strict=True)
    assert labels == tuple(range(40))
    assert len(set(pids)) == count == len(octaves_of(psutil.Process()))


@pytest.mark.octave
def test_single_calls_and_workers_of_a_scan_start_one_octave(three_cores):
    pids = {session.call("getpid") for _ in range(3)}
    with session.one_octave():
        pids |= set(session.call_each("getpid", [[]] * 10))
    assert pids == {octave.pid for octave in octaves_of(psutil.Process())} and len(pids) == 1


@pytest.mark.octave
def test_one_octave_does_the_work_if_no_other_starts(three_cores, tmp_path, monkeypatch):
    pid, broken = session.call("getpid"), tmp_path / "octave"
    broken.write_text('#!/bin/sh\ntouch "$(dirname "$0")/tried"\nexit 1\n')
    broken.chmod(0o755)
    monkeypatch.setenv("OCTAVE_EXECUTABLE", str(broken))
    assert locate.octave_executable() == str(broken)
    eventually(
        lambda: (
            set(session.call_each("getpid", [[]] * 10)) == {pid} and (tmp_path / "tried").exists()
        )
    )


@pytest.mark.octave
def test_the_values_before_a_failure_arrive_and_the_calls_after_it_are_dropped(
    three_cores, tmp_path
):
    marker = tmp_path / "late"
    late = f"fclose(fopen(char([{' '.join(map(str, os.fsencode(marker)))}]), 'w'))"
    with session.one_octave():
        replies = session.call_each("eval", [["1"], ["error('no')"], ["pause(1); ans = 2"], [late]])
        assert next(replies) == 1
        with pytest.raises(EngineError, match="failed in eval"):
            next(replies)
        assert session.call("plus", 1.0, 2.0) == 3
    assert not marker.exists()


SPIN_ALL = """
import numpy as np
from pyddemsc.engine import cores

cores.usable_cores = lambda: 3
calls = [[np.array(list(os.fsencode(f"{sys.argv[2]}/{n}")), float)] for n in range(5)]
try:
    list(session.call_each("spin", calls, paths=[sys.argv[1]]))
except KeyboardInterrupt:
    print("interrupted")
    input()
"""


@pytest.mark.octave
def test_ctrl_c_ends_all_busy_octaves_while_python_lives_on(python, functions, tmp_path):
    (begun := tmp_path / "begun").mkdir()
    process = python(CTRL_C + SPIN_ALL, functions, begun, PYDDEMSC_OCTAVES="")
    eventually(lambda: len(list(begun.iterdir())) == 3)
    octaves = octaves_of(parent := psutil.Process(process.pid))
    process.send_signal(signal.SIGINT)
    assert len(octaves) == 3 and process.stdout.readline() == "interrupted\n"
    assert all(ended(octave.pid) for octave in octaves) and not parent.children()
    assert len(list(begun.iterdir())) == 3 and not list((tmp_path / "temp").iterdir())


@pytest.mark.parametrize("value", ["0", "-1", "1.5", "many"])
def test_a_bad_number_of_octaves_is_refused(value, monkeypatch):
    monkeypatch.setenv("PYDDEMSC_OCTAVES", value)
    with pytest.raises(InputError, match="PYDDEMSC_OCTAVES must be a whole number"):
        session.call("pi")


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_only_the_cores_that_a_process_is_bound_to_count():
    code = (
        "import os; from pyddemsc.engine.cores import most_octaves\n"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); print(most_octaves())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], timeout=60).strip() == b"1"


V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "count"),
    [
        ("0::/\n", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/a/b\n", {"a/b/cpu.max": "max 100000\n", "a/cpu.max": "50000 100000\n"}, 1),
        ("0::/a\n", {"a/cpu.max": "max 100000\n", "b/cpu.max": "50000 100000\n"}, 16),
        ("0::/\n", {"cpu.max": "6400000 100000\n"}, 16),
        ("4:cpu,cpuacct:/docker/1\n0::/\n", {**V1, "cpu/cpu.cfs_quota_us": "400000\n"}, 4),
        ("4:cpu:/\n", {**V1, "cpu/cpu.cfs_quota_us": "-1\n"}, 16),
    ],
)
def test_the_quota_of_a_control_group_limits_the_cores(groups, files, count, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    assert cores.usable_cores(tmp_path) == 16
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.usable_cores(tmp_path) == count
