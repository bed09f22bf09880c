import json
import os
import re
import subprocess

import landau
import numpy as np
import platformdirs
import pytest
from scipy.io import loadmat, savemat

import pyddemsc as pm
from pyddemsc.cli import main
from pyddemsc.engine.biftool import locate
from pyddemsc.saving.octave import export_octave


@pytest.fixture(scope="module")
def wave():
    return landau.wave()


def run_script(folder, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "DDEBIFTOOL_PATH"}
    return subprocess.run(
        [locate.require_octave(), "--norc", "--no-history", folder / "continue_curve.m"],
        cwd=folder.parent,
        env={**environment, **variables},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )


def change_start(folder, **values):
    data = loadmat(folder / "start.mat")
    savemat(folder / "start.mat", {**{k: v for k, v in data.items() if k[0] != "_"}, **values})


@pytest.mark.biftool
@pytest.mark.long
def test_plain_octave_continues_the_whole_curve(wave, tmp_path, monkeypatch):
    library = tmp_path / "Zo\u00eb's library"
    library.symlink_to(locate.require_biftool())
    monkeypatch.setenv("DDEBIFTOOL_PATH", str(library))
    folder = tmp_path / "Zo\u00eb's job"
    export_octave(wave, folder)
    run = run_script(folder)
    assert run.returncode == 0, run.stderr
    phi, real, imaginary, period = np.loadtxt(folder / "curve.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(phi[[0, -1]], [-np.pi, np.pi], atol=1e-9)
    assert 0 < np.diff(phi).min() <= np.diff(phi).max() < 0.2
    np.testing.assert_allclose(real + 1j * imaginary, landau.exponent(0.1, phi), rtol=0, atol=1e-6)
    np.testing.assert_allclose(period, landau.period(0.1), rtol=0, atol=1e-6)


@pytest.mark.biftool
def test_the_script_says_what_is_wrong(wave, tmp_path):
    folder, library = tmp_path / "job", str(locate.require_biftool())
    export_octave(wave, folder)
    # This end is not where the curve is at that phi, as after a jump to another curve.
    change_start(folder, biftool=np.zeros(0, np.uint8), phi_end=0.1)
    run = run_script(folder)
    assert run.returncode and "Set DDEBIFTOOL_PATH" in run.stderr
    run = run_script(folder, DDEBIFTOOL_PATH=library)
    assert run.returncode and "did not close" in run.stderr
    written = (folder / "curve.csv").stat()
    run = run_script(folder, DDEBIFTOOL_PATH=library)
    assert run.returncode and "curve.csv is already there" in run.stderr
    assert (folder / "curve.csv").stat().st_mtime_ns == written.st_mtime_ns


@pytest.mark.biftool
def test_the_script_leaves_a_curve_that_appears_meanwhile(wave, tmp_path):
    export_octave(wave, tmp_path)
    change_start(tmp_path, phi_end=0.1, exponent_end=landau.exponent(0.1, 0.1))
    helper = tmp_path / "pm_branch.m"
    lines = helper.read_text().splitlines()
    lines.insert(1, f"dlmwrite('{tmp_path / 'curve.csv'}', 7);")
    helper.write_text("\n".join(lines))
    run = run_script(tmp_path)
    (ours,) = set(tmp_path.glob("*.csv")) - {tmp_path / "curve.csv"}
    assert run.returncode and str(ours) in run.stderr and ours.read_text().startswith("phi,")
    assert (tmp_path / "curve.csv").read_text() == "7\n"


def test_the_command_needs_no_octave_and_writes_matlab_syntax(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("DDEBIFTOOL_PATH", raising=False)
    monkeypatch.setenv("OCTAVE_EXECUTABLE", str(tmp_path / "none"))
    monkeypatch.setattr(platformdirs, "user_data_path", lambda *_, **__: tmp_path)
    model, folder = tmp_path / "model.toml", tmp_path / "job"
    model.write_text(landau.MODEL.replace("alpha - u**2", "alpha + 0.01*exprel(v) - u**2"))
    command = ["export", str(model), "--nodes", "10", "--k", "1/10", "--out", str(folder)]
    assert main([*command, "--json", "--quiet"]) == 0
    assert sorted(json.loads(capsys.readouterr().out)["files"]) == sorted(
        map(str, folder.iterdir())
    )
    assert "p2: beta = 2.0" in (folder / "README.txt").read_text()

    text = "".join(path.read_text() for path in folder.glob("*.m"))
    called = set(re.findall(r"\bpm_\w+", text))
    assert "pm_exprel" in called and called == {path.stem for path in folder.glob("pm_*.m")}
    code = re.sub(r"(?m)^\s*%.*|(?<![\w)])'(?:[^'\n]|'')*'", "", text)
    assert not re.search(r'[#"!]|\*\*|[-+*/]=|\bend(if|for|function|switch)|\bprintf', code)


def test_nothing_is_overwritten_unasked(wave, tmp_path):
    (tmp_path / "sys_rhs.m").write_text("mine")
    with pytest.raises(pm.FileError, match="already holds sys_rhs.m"):
        export_octave(wave, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert tmp_path / "sys_rhs.m" in export_octave(wave, tmp_path, overwrite=True)
    assert (tmp_path / "sys_rhs.m").read_text().startswith("function f = sys_rhs")
