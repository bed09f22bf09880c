"""Files of format 1 still load, and hold the closed forms of the Stuart-Landau ring."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import pyddemsc as pm
from pyddemsc import load, save
from pyddemsc.saving.schema import CLASSES, build

DATA = Path(__file__).parents[1] / "data" / "format1"
S = -np.pi / 4
RHO2, OMEGA = 1 + np.cos(S), 2 + np.sin(S)


def exact(q, sign=1):
    e = np.exp(1j * np.asarray(q)) - 1
    return -RHO2 + e * np.cos(S) + sign * np.sqrt(RHO2**2 - e**2 * np.sin(S) ** 2)


def eckhaus_alpha(k):
    return np.sin(2 * np.pi * k) ** 2 / np.cos(2 * np.pi * k) - np.cos(2 * np.pi * k)


@pytest.fixture(params=["as kept", "saved again"])
def read(request, tmp_path):
    def read(name):
        result = load(DATA / f"{name}.npz")
        if request.param == "as kept":
            return result
        save(result, tmp_path / name)
        return load(tmp_path / name)

    return read


def test_every_kind_of_result_has_a_file():
    kept = {type(load(path)).__name__ for path in DATA.parent.glob("format*/*.npz")}
    assert set(CLASSES) - kept == {"Mesh", "Profile", "FamilyPoint", "ScanPoint"}


def test_models(read):
    assert read("ring") == pm.read_model(DATA / "landau.toml")
    assert dict(read("chromatic").parameters) == {"a_A": 1, "a_B": 2}
    assert (read("torus").shape, read("torus").nodes) == ((5, 3), 15)


def test_wave_and_simulation(read):
    wave, run = read("wave"), read("simulation")
    assert (wave.period, wave.wavenumber) == approx((2 * np.pi / OMEGA, 1 / 8))
    assert (wave.samples() ** 2).sum(axis=1) == approx(RHO2)
    z = run.states @ [1, 1j]
    assert z == approx(z[0] * np.exp(1j * OMEGA * run.times[:, None]), abs=1e-6)


def test_curves_and_verdicts(read):
    q = 2 * np.pi * np.arange(24) / 24
    expected = np.sort(np.concatenate([exact(q), exact(q, -1)]).real)[::-1]
    assert read("curves").exponents(24).real == approx(expected, abs=1e-8)
    assert read("curve")(q).real == approx(exact(q).real, abs=1e-8)
    assert read("stability").exponent.real == approx(exact(np.pi / 4).real)
    assert (read("sizes").stable, read("sizes").first_not_stable) == ((8, 16, 24, 32), None)
    assert read("expansion").curvature == approx(np.sin(S) ** 2 / RHO2 - np.cos(S))
    assert read("unfinished").exponent[1] == approx(exact(0.1))


def test_bundle_response_and_hopf_point(read):
    bundle, response, hopf = read("bundle"), read("response"), read("hopf")
    growth = np.linalg.norm(bundle(2.0)) / np.linalg.norm(bundle(0.0))
    assert growth == approx(np.exp(2 * exact(np.pi / 4).real))
    assert np.linalg.norm(response([0.0, 1.0]), axis=1) == approx(1 / OMEGA / np.sqrt(RHO2))
    assert (hopf.value, hopf.period) == approx((-np.cos(S), 2 * np.pi / OMEGA))


def test_family_keeps_its_parameters_and_shared_waves(read):
    family = read("family")
    table = family.table()
    assert table["alpha"] == approx(family.values)
    assert table["alpha"][table["special"] == "eckhaus"] == approx([0], abs=1e-8)
    assert (family.at(0.3).samples() ** 2).sum(axis=1) == approx(0.3 + np.cos(S))
    assert family.waves[0].ring.expressions is family.waves[-1].ring.expressions
    assert read("special").value == approx(0, abs=1e-8)


def test_boundary_diagram_and_scan(read):
    for table in read("boundary").table(), read("diagram").table():
        assert table["alpha"] == approx(eckhaus_alpha(table["k"]), abs=1e-8)
    assert read("diagram").regions(50)[2][25, [0, -1]].tolist() == [3, 1]
    assert read("scan").array("verdict").tolist() == ["unstable", "stable"]
    assert read("scan").array("period") == approx(2 * np.pi / OMEGA)


def test_a_diagram_is_migrated_and_answers_for_its_places(read):
    diagram = read("diagram")
    assert (diagram.against, diagram.nodes, len(diagram.net)) == ("k", None, 2)
    alpha = eckhaus_alpha(0.1245)
    found = [diagram.verdicts(k=0.1245, alpha=alpha + gap) for gap in (-0.002, 0.002)]
    assert found == [["unstable"], ["stable"]]


def test_so_is_one_that_a_later_format_has_only_passed_on():
    diagram = load(DATA / "diagram.npz")
    kept = {field.name: getattr(diagram, field.name) for field in fields(diagram)}
    again = build("Diagram", kept | {"wave": None, "strokes": (), "net": ()})
    assert again.regions(50)[2][25, [0, -1]].tolist() == [3, 1]
