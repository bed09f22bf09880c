"""Families, boundaries, branches and diagrams of locked states, in files and from the shell."""

import numpy as np
import pytest
from driven import DUFFING, LANDAU, MATHIEU, STEP, assert_agrees, duffing, mathieu, step
from paper import EXAMPLES

import pyddemsc as pm
from pyddemsc.cli.main import main

EDGES = [1.2214353350, 1.3900744814]
ADLER = pm.Ring(
    {"x": "1 + A*sin(w*t - x) + 0.3*(sin(x[1] - x) + sin(x[-1] - x))"},
    {"A": 0.2, "w": 1.1},
    angles=["x"],
)


@pytest.fixture(scope="module")
def sliding():
    return pm.find_wave(STEP, 3, spacing=2 * np.pi / 3)


@pytest.mark.long("biftool")
def test_the_edges_of_a_step_are_folds(sliding, engine):
    family = pm.continue_wave(sliding, "F", 2, bounds=(0, 2), engine=engine, stability=False)
    assert family.complete
    assert sorted(point.value for point in family.special_points) == pytest.approx(EDGES, abs=1e-9)
    edge = pm.continue_boundary(family.special_points[0], "A", 1.1, engine=engine).points[-1]
    assert_agrees(step(edge.value, 1.1), edge.wave, 3, accuracy=1e-7)
    assert np.abs(pm.floquet_exponents(edge.wave, 3)).min() < 1e-6


def test_the_frequency_is_a_parameter(engine):
    family = pm.continue_wave(pm.find_wave(DUFFING, 6), "w", 1.1, engine=engine, stability=False)
    assert family.waves[-1].period == pytest.approx(2 * np.pi / 1.1)
    assert_agrees(duffing(w=1.1), family.waves[-1], 6)


def test_a_response_passes_through_a_drive_of_zero():
    wave = pm.find_wave(DUFFING, 6)
    off, reverse = (pm.continue_wave(wave, "A", to, engine="native") for to in (0, -0.6))
    assert off.complete and reverse.complete
    assert off.waves[-1].samples() == pytest.approx(0, abs=1e-12)
    assert reverse.waves[-1].samples() == pytest.approx(-wave.samples(), abs=1e-8)


def test_a_parameter_in_kappa_cannot_vary():
    ring = pm.Ring({"x": "x[1] - 2*x + cos(w*(t - n/c))"}, {"w": np.pi, "c": 2})
    with pytest.raises(pm.InputError, match="kappa"):
        pm.continue_wave(pm.find_wave(ring, 4), "w", 3)


@pytest.mark.long("biftool")
def test_parametric_resonance_doubles_the_period(engine):
    family = pm.continue_wave(pm.find_wave(MATHIEU, 4), "A", 0.3, rings=[4], engine="native")
    first, waving = family.special_points
    assert (first.kind, pm.criticality(first).kind) == ("period_doubling", "supercritical")
    for special, cell in ((first, 1), (waving, 2)):
        branch = pm.switch_branch(special, special.value + 0.002, engine=engine, stability=False)
        wave = branch.waves[-1]
        assert (wave.drive_periods, wave.cell) == (2, cell)
        assert np.ptp(wave.samples()) > 0.05
        assert_agrees(mathieu(special.value + 0.002), wave, 4, accuracy=1e-8)


def test_a_torus_is_born_where_the_locked_oscillator_is_too_weak():
    """In the frame of the drive it is a Hopf point, at |z|^2 = 1/2."""
    wave = pm.find_wave(LANDAU.with_parameters({"A": 1, "w": 2}), 3)
    (special,) = pm.continue_wave(wave, "w", 2.8, rings=[3], engine="native").special_points
    assert special.value == pytest.approx(1 + np.sqrt(2 - 1 / 4), abs=1e-8)
    torus = pm.switch_branch(special, special.value + 0.002, engine="native", stability=False)
    last = torus.waves[-1]
    run = pm.simulate(last, duration=20, samples=9, tolerance=1e-11)
    assert run.states == pytest.approx(last.state(3, run.times), abs=1e-6)
    rate = pm.criticality(special).growth * 0.002
    assert last.stability().exponent.real == pytest.approx(-2 * rate, rel=0.02)


def test_an_arnold_tongue():
    ranges = {"span": (0.05, 0.3), "against": ("w", (0.6, 1.4)), "levels": 2}
    diagram = pm.stability_diagram(pm.find_wave(ADLER, 4), "A", **ranges, engine="native")
    assert {boundary.kind for boundary in diagram.boundaries} == {"fold"}
    places = np.vstack([boundary.places for boundary in diagram.boundaries])
    assert np.abs(places[:, 0] - 1) == pytest.approx(places[:, 1], abs=1e-7)
    assert (places[:, 0].min(), places[:, 0].max()) == pytest.approx((0.7, 1.3))
    assert sorted(diagram.verdicts(w=1.05, A=0.2)) == ["stable", "unstable"]
    assert not diagram.verdicts(w=1.3, A=0.1)


@pytest.mark.long
def test_a_diagram_finds_the_other_steps(sliding):
    ranges = {"span": (1.6, 1.8), "against": ("F", (0, 2.55)), "levels": 4}
    diagram = pm.stability_diagram(sliding, "A", **ranges, engine="native")
    assert {round(family.waves[0].drift["x"]) for family in diagram.slices[0]} == {0, 1, 2}


def test_files_keep_the_turns_of_a_pinned_chain(tmp_path):
    wave = pm.find_wave(STEP.with_parameters({"F": 0.1}), 3, spacing=2 * np.pi / 3)
    pm.save(pm.continue_wave(wave, "A", 1.02, engine="native"), tmp_path / "family.npz")
    assert_agrees(step(0.1, 1.02), pm.load(tmp_path / "family.npz").waves[-1], 6)


def test_the_command_line(tmp_path, capsys):
    model = str(EXAMPLES / "gallery" / "shapiro.toml")
    options = ["--k", "-1/3", "--parameter", "F", "--to", "2", "--bounds", "0,2"]
    assert main(["family", model, *options, "--engine", "native", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "fold at F = 1.39007448" in printed and "fold at F = 1.22143533" in printed
