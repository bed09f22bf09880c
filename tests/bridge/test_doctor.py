import shutil

import platformdirs
import pytest

from pyddemsc.cli import main
from pyddemsc.engine.biftool import doctor, install, locate, session


@pytest.fixture
def altered_copy(tmp_path, monkeypatch):
    """A copy of DDE-Biftool that a test may damage, in an Octave of its own."""
    folder = shutil.copytree(locate.require_biftool(), tmp_path / "ddebiftool")
    monkeypatch.setenv("DDEBIFTOOL_PATH", str(folder))
    session.close()
    yield folder
    session.close()


@pytest.mark.biftool
def test_a_working_installation(capsys):
    assert main(["doctor"]) == 0
    output = capsys.readouterr().out
    assert f"version {session.call('version')}" in output and "closed form" in output
    assert ("the pinned commit" in output) == install.is_pinned(locate.require_biftool())
    assert "FAILED" not in output


def test_each_missing_part_has_a_remedy(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("DDEBIFTOOL_PATH", raising=False)
    monkeypatch.setattr(platformdirs, "user_data_path", lambda *_, **__: tmp_path)
    monkeypatch.setattr(locate, "octave_executable", lambda: None)
    monkeypatch.setattr(locate, "has_oct2py", lambda: False)
    assert main(["doctor"]) == 1
    output = capsys.readouterr().out
    assert output.count("FAILED") == 4
    for remedy in ("apt install", "brew install", "winget", "install oct2py", "pyddemsc setup"):
        assert remedy in output


def test_wrong_variables_are_findings(tmp_path, monkeypatch):
    monkeypatch.setenv("OCTAVE_EXECUTABLE", str(tmp_path / "none"))
    monkeypatch.setenv("DDEBIFTOOL_PATH", str(tmp_path))
    octave, _, biftool, run = doctor.diagnose()
    assert "OCTAVE_EXECUTABLE" in octave.detail and "DDEBIFTOOL_PATH" in biftool.detail
    assert not (octave.ok or biftool.ok or run.ok)


@pytest.mark.biftool
def test_a_damaged_copy_is_found_out(altered_copy):
    # Only a real continuation shows that an inner function is gone.
    (altered_copy / "p_dot.m").unlink()
    *_, biftool, run = doctor.diagnose()
    assert biftool.ok and "unpinned" in biftool.detail
    assert not run.ok and "p_dot" in run.detail and "pyddemsc setup" in run.detail

    (altered_copy / "p_correc.m").unlink()
    biftool = doctor.diagnose()[2]
    assert not biftool.ok and "lacks p_correc" in biftool.detail


@pytest.mark.biftool
def test_a_wrong_number_fails(monkeypatch):
    step = doctor.BiftoolEngine.step

    def inaccurate(*arguments):
        point = step(*arguments)
        return point.with_values({"growth": point["growth"] + 1e-5})

    monkeypatch.setattr(doctor.BiftoolEngine, "step", inaccurate)
    run = doctor.diagnose()[-1]
    assert not run.ok and "wrong by 1.0e-05" in run.detail
