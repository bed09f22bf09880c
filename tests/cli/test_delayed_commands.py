"""A model file with a delay, through each command."""

import json
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from delayed import Landau

import pyddemsc as pm
from pyddemsc.cli import main
from pyddemsc.engine.biftool import locate

EXACT = Landau(((0.8, 1, 0.4),), 0.1, s=0.5)
MODEL = """[equations]
u = "(alpha - r)*u - (2 - 0.3*r)*v + 0.8*u[1](t - 0.4*s)"
v = "(alpha - r)*v + (2 - 0.3*r)*u + 0.8*delay(v[1], 0.4*s)"

[helpers]
r = "u^2 + v^2"

[parameters]
alpha = 1.0
s = 0.5

[initial]
u = "cos(2*pi*n/N)"
v = "-sin(2*pi*n/N)"
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ring.toml").write_text(MODEL)

    def run(command):
        engine = [] if command.startswith("export") else ["--engine", "native"]
        assert main([*command.split(), *engine]) == 0
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in command else printed

    return run


def test_curves_say_whether_the_cut_was_chosen(run):
    assert "chosen for you" in run("curves ring.toml --nodes 10")
    assert pm.load("results/curves.npz").wave.period == pytest.approx(EXACT.period, abs=1e-9)
    given = run("curves ring.toml --wave results/curves.npz --min-real -0.5 --out given --json")
    assert (given["min_real"], given["min_real_chosen"]) == (-0.5, False)
    listed = np.loadtxt("given/exponents.csv", delimiter=",", skiprows=1)[:, 2]
    assert np.sort(listed) == pytest.approx(np.sort(EXACT.spectrum(10, -0.5).real), abs=1e-8)


def test_a_family_and_its_boundary_down_to_no_delay(run):
    run("family ring.toml --nodes 8 --set s=0.02 --set alpha=0.6 --parameter alpha --to 0.3")
    run("boundary results/family.npz --parameter s --to 0 --out edge")
    edge = pm.load("edge/boundary.npz")
    assert edge.complete and edge.values[[0, -1]].tolist() == [0.02, 0]
    for s, point in zip(edge.values, edge.points, strict=True):
        exact = replace(EXACT, s=s, k=1 / 8, alpha=point.value)
        assert exact.curvature() == pytest.approx(0, abs=1e-6)


def test_a_diagram_over_the_delay(run):
    ranges = "--span 0.5,0.501 --wavenumbers 0.1,0.1001 --levels 2"
    run(f"diagram ring.toml --nodes 10 --parameter s {ranges}")
    diagram = pm.load("results/diagram.npz")
    assert EXACT.curvature() < 0 and (diagram.regions(10)[2] == 3).all()
    wave = diagram.slices[-1][0].waves[-1]
    assert wave.period == pytest.approx(replace(EXACT, s=0.501, k=wave.wavenumber).period)


def test_a_scan_over_the_delay(run):
    run("scan ring.toml --nodes 10 --grid s=0,1.5 --workers 1")
    table = np.genfromtxt("results/scan.csv", delimiter=",", names=True, dtype=None)
    assert table["period"] == pytest.approx([replace(EXACT, s=s).period for s in (0, 1.5)])
    assert table["verdict"].tolist() == ["stable", "unstable"]


def test_the_waves_of_a_ring(run):
    run("waves ring.toml --nodes 2")
    found = {round(2 * wave.wavenumber): (wave, s) for wave, s in pm.load("results/waves.npz")}
    assert sorted(found) == [0, 1]
    for wave, stability in found.values():
        exact = replace(EXACT, k=wave.wavenumber)
        exponents = exact.spectrum(2, -2.0)
        leading = np.delete(exponents, np.argmin(np.abs(exponents))).real.max()
        assert (wave.period, stability.exponent.real) == pytest.approx((exact.period, leading))


@pytest.mark.biftool
def test_the_export_runs_in_plain_octave(run):
    run("export ring.toml --nodes 10 --out job")
    octave = [locate.require_octave(), "--norc", "--no-history", "job/continue_curve.m"]
    done = subprocess.run(octave, stdin=subprocess.DEVNULL, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stderr
    phi, real, imaginary, period = np.loadtxt("job/curve.csv", delimiter=",", skiprows=1).T
    assert phi.max() > 2 * np.pi / 10 and period == pytest.approx(EXACT.period, abs=1e-6)
    assert np.abs(EXACT.characteristic(phi, real + 1j * imaginary)).max() < 1e-6
