"""A Stuart-Landau lattice in a model file, through each command."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from delayed import Landau
from pytest import approx

import pyddemsc as pm
from pyddemsc.cli import main
from pyddemsc.files.modelfile import read_initial_table

COUPLINGS = tuple((c, m, 0) for c, m in [(0.5, (1, 0)), (0.5, (-1, 0)), (0.3, (0, 1))])
EXACT = Landau(COUPLINGS, (1 / 8, 0.0), alpha=0.5)
MODEL = """[equations]
u = "(alpha - r)*u - (2 - 0.3*r)*v + 0.5*(u[1, 0] + u[-1, 0]) + 0.3*u[0, 1]"
v = "(alpha - r)*v + (2 - 0.3*r)*u + 0.5*(v[1, 0] + v[-1, 0]) + 0.3*v[0, 1]"

[helpers]
r = "u^2 + v^2"

[parameters]
alpha = 0.5

[initial]
u = "cos(2*pi*i/L1)"
v = "-sin(2*pi*n1/L1)"
"""


@pytest.fixture(autouse=True)
def in_a_folder_with_the_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.toml").write_text(MODEL)


@pytest.fixture
def run(capsys):
    def run(command, status=0):
        engine = [] if command.startswith("export") else ["--engine", "native"]
        assert main([*command.split(), *engine, "--json", "--force"]) == status
        return json.loads(capsys.readouterr().out)

    return run


def table(name):
    return np.genfromtxt(f"results/{name}.csv", delimiter=",", names=True)


def miss(rows):
    phis = np.column_stack([rows["phi1"], rows["phi2"]])
    exponents = rows["re_lambda"] + 1j * rows["im_lambda"]
    # The closed form has one of the pairs that shifts by 2 pi/T make equivalent.
    shifts = 2 * np.pi * np.arange(-4, 5)
    return max(
        min(
            abs(EXACT.characteristic(phi - q * np.array(EXACT.k), exponent + 1j * q / EXACT.period))
            for q in shifts
        )
        for phi, exponent in zip(phis, exponents, strict=True)
    )


def test_a_model_file_with_several_offsets_is_a_lattice():
    lattice = pm.read_model("m.toml")
    assert type(lattice) is pm.Lattice and lattice.axes == 2
    state = read_initial_table("m.toml", lattice, (4, 3))
    assert state @ [1, 1j] == approx(np.outer([1, -1j, -1, 1j], np.ones(3)))
    Path("m.toml").write_text(MODEL + "[lattice]\n")
    assert pm.read_model("m.toml") == lattice
    Path("m.toml").write_text(MODEL + "[lattice]\nshape = [4, 3]\n")
    with pytest.raises(pm.ModelError, match="takes no entries"):
        pm.read_model("m.toml")
    Path("m.toml").write_text('[equations]\nu = "u[1, 0, 0]"\n[initial]\nu = "n3/L3 + j"')
    cubic = read_initial_table("m.toml", pm.read_model("m.toml"), (1, 2, 2))
    assert cubic.ravel().tolist() == [0, 0.5, 1, 1.5]
    assert pm.read_state(state, lattice, (4, 3)) == approx(state)
    with pytest.raises(pm.InputError, match="2 sides and then its 2 variable"):
        pm.read_state(state.reshape(12, 2), lattice)


def test_curves(run):
    facts = run("curves m.toml --nodes 8,2 --rings 8x3,4000x2000 --along 0,1")
    assert (facts["wave"]["k"], facts["wave"]["period"]) == ([1 / 8, 0], approx(EXACT.period))
    assert [each["nodes"] for each in facts["rings"]] == [[8, 3], [4000, 2000]]
    leading = np.sort(EXACT.spectrum((8, 3), -1).real)[-2]
    assert facts["rings"][0]["exponent"]["re"] == approx(leading)
    curvatures = [EXACT.curvature(axis) for axis in np.eye(2)]
    assert np.diag(facts["long_waves"]["curvature"]) == approx(curvatures, abs=1e-6)
    assert facts["long_waves"]["group_velocity"][1] == approx(-0.3)
    assert len(table("exponents")) == 48 and miss(table("exponents")[::5]) < 1e-7
    assert not table("curves")["phi1"].any() and miss(table("curves")[:400:80]) < 1e-7


def test_a_family_to_a_vector(run):
    facts = run("family m.toml --k 1/8,0 --to 1/9,0 --max-points 3", 3)
    k = tuple(facts["last"]["k"])
    assert 1 / 9 <= k[0] < 1 / 8 and k[1] == 0
    assert facts["last"]["period"] == approx(replace(EXACT, k=k).period)
    assert pm.load("results/family.npz").waves[-1].wavenumber == k


def test_a_hopf_point():
    hopf = pm.find_hopf(pm.read_model("m.toml"), (1 / 8, 0), "alpha", (-2, 0))
    assert (hopf.value, hopf.period) == approx((-0.3 - np.sqrt(0.5), np.pi))


def test_waves(run):
    facts = run("waves m.toml --nodes 2x1")
    assert facts["nodes"] == [2, 1] and [wave["k"] for wave in facts["waves"]] == [[0, 0]]
    assert facts["waves"][0]["period"] == approx(replace(EXACT, k=(0.0, 0.0)).period)
    assert pm.load("results/waves.npz").nodes == (2, 1)


def test_export_continues_the_wave_to_a_k_that_the_torus_lacks(run):
    facts = run("export m.toml --nodes 8x1 --k 1/8,1/16 --along 0,1")
    assert facts["wavenumber"] == [1 / 8, 1 / 16]
    assert facts["period"] == approx(replace(EXACT, k=(1 / 8, 1 / 16)).period)
    assert "phi times (0, 1)" in Path("results/README.txt").read_text()


def test_a_scan_in_the_direction_of_k(run):
    command, k = "scan m.toml --k 1/8,0 --grid direction=pi/2 --workers 1", (0.0, 1 / 8)
    assert [run(command)["reused"] for _ in range(2)] == [0, 1]
    assert table("scan")["period"] == approx(replace(EXACT, k=k).period)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("curves m.toml", "--nodes 20x20"),
        ("curves m.toml --nodes 8", "as in --nodes 20x20"),
        ("curves m.toml --k 1/8", "as in --k 1/20,0"),
        ("curves m.toml --k 1/8,0 --rings 8,4", "as in --rings 20x20,40x40"),
        ("curves m.toml --k 1/8,0 --rings 12x5", "such as (8, 5) or (16, 5)"),
        ("curves m.toml --k 1/8,0 --along 1,0.5", "whole numbers"),
        ("curves m.toml --series m.toml", "holds no table of numbers"),
        ("curves fhn --nodes 20x10", "one axis"),
        ("curves fhn --nodes 20 --along 1", "for lattices"),
        ("waves m.toml", "--nodes 20x20"),
        ("family fhn --nodes 20 --to 0,05", "one number"),
        ("family m.toml --k 1/8,0 --parameter alpha --to 1,2", "one number"),
        ("family m.toml --k 1/8,0 --to 0.2 --waves-on 8", "command waves"),
        ("scan m.toml --k 1/8,0 --grid alpha=1 --rings 8x2", "all sizes at once"),
        ("scan m.toml --nodes 8x2 --grid alpha=1 --simulate", "simulates none"),
        ("compare m.toml some.mat", "rings only"),
    ],
)
def test_mistakes_are_named(command, message, capsys):
    assert main([*command.split(), "--engine", "native"]) == 2
    assert message in capsys.readouterr().err
