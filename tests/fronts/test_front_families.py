"""Families of fronts and pulses, their boundaries and diagrams, files and commands."""

import csv
import json
from functools import cache

import numpy as np
import pytest
from paper import EXAMPLES
from pytest import approx

import pyddemsc as pm
from pyddemsc.cli import main
from pyddemsc.diagram.picture import REGIONS

pytestmark = pytest.mark.filterwarnings("ignore::pyddemsc.StoppedEarly")

LAW = "d*(u[1] - 2*u + u[-1]) + u*(1 - u)*(u - a)"
EDGE = 0.3724263524


@cache
def nagumo(d, a):
    return pm.find_front(pm.Ring({"u": LAW}, {"d": d, "a": a}), [1], [0])


@cache
def to_pinning(engine="native"):
    return pm.continue_wave(
        nagumo(0.05, 0.1 if engine == "native" else 0.35), "a", 0.5, engine=engine
    )


def softest(front):
    """The leading eigenvalue of a clamped Nagumo chain, once the state is seen to be at rest."""
    u, (d, a) = front.state(200)[:, 0], front.ring.parameters.values()
    assert np.abs(d * np.diff(u, 2) + (u * (1 - u) * (u - a))[1:-1]).max() < 1e-8
    slopes = -3 * u**2 + 2 * (1 + a) * u - a - 2 * d
    return np.linalg.eigvalsh(np.diag(slopes) + d * np.eye(200, k=-1))[-1]


def test_a_family_ends_at_pinning_without_crawling(engine):
    family = to_pinning(engine)
    (special,) = family.special_points
    assert (special.kind, special.wave.speed, family.engine) == ("pinning", 0, engine)
    assert special.value == approx(EDGE, abs=1e-10)
    assert special.wave is family.waves[-1] and "pinned" in family.reason
    assert len(family) <= 60 and family.stretches() == [("stable", 0, len(family) - 1)]
    assert softest(special.wave) == approx(0, abs=1e-9)


def test_fronts_between_the_points_and_in_the_last_gap():
    for a in 0.2, 0.372:
        assert to_pinning().at(a).speed == approx(nagumo(0.05, a).speed, abs=1e-10)


@pytest.mark.long("biftool")
def test_exact_speeds_while_the_ends_move_and_the_window_grows(engine):
    # u = m + r tanh(b n - c t), with b = 1/r.
    z = "((u - r^2)/r)"
    law = f"u[1] - 2*u + u[-1] + r*(1 - {z}^2)*(2*s^2*{z}/(1 - s^2*{z}^2) - 0.1)"
    front = pm.find_front(pm.Ring({"u": law}, {"r": 1, "s": "tanh(1/r)"}), [0], [2])
    family = pm.continue_wave(front, "r", 2.2, engine=engine, stability=False)
    assert family.complete and family.waves[-1].window > 1.5 * front.window
    assert [wave.speed for wave in family.waves] == approx(0.1 * family.values, abs=1e-9)
    assert family.waves[-1].right == approx([2.2**2 + 2.2])


@pytest.mark.parametrize("d, start", [(1, 0.4), (5, 0.4), (1, 0.5), (5, 0.5)])
def test_weak_pinning(d, start):
    family = pm.continue_wave(nagumo(d, start), "a", 0.6, engine="native", stability=False)
    assert [each.kind for each in family.special_points] == ["pinning"]
    assert family.values[-1] == approx(0.5, abs=1e-7)
    assert softest(family.waves[-1]) == approx(0, abs=1e-9)


@pytest.mark.long("biftool")
def test_a_pinned_front_is_followed_until_it_leaves(engine):
    family = pm.continue_wave(nagumo(0.05, 0.6), "a", 0.7, engine=engine)
    assert [(each.kind, each.value) for each in family.special_points] == [
        ("pinning", approx(1 - EDGE, abs=1e-10))
    ]
    assert family.stretches() == [("stable", 0, len(family) - 1)]


def test_the_edge_of_pinning_is_a_boundary(engine):
    (special,) = to_pinning().special_points
    to = 3 if engine == "native" else 0.06
    boundary = pm.continue_boundary(special, "d", to, engine=engine)
    assert boundary.complete and boundary.kind == "pinning"
    assert [softest(each.wave) for each in boundary.points] == approx([0] * len(boundary), abs=1e-8)
    assert (boundary.places[:, 0] < 0.5 + 1e-9).all()


@pytest.mark.long
def test_an_eigenvalue_that_crosses_is_located():
    # v' is linear, and h shifts its exponents.
    laws = {"u": LAW, "v": "(7*u*(1 - u) - h)*v + 2*(v[1] - 2*v + v[-1])"}
    front = pm.find_front(pm.Ring(laws, {"d": 1, "a": 0.25, "h": 1}), [1, 0], [0, 0])
    family = pm.continue_wave(front, "h", 1.3, engine="native")
    (special,) = family.special_points
    assert special.kind == "eigenvalue"
    assert special.value == approx(1 + front.stability().exponent.real, abs=1e-8)
    assert [verdict for verdict, *_ in family.stretches()] == ["unstable", "stable"]


def test_a_family_ends_where_an_end_state_loses_stability():
    laws = {"u": LAW, "v": "(h*u - 1)*v"}
    front = pm.find_front(pm.Ring(laws, {"d": 1, "a": 0.25, "h": 0.3}), [1, 0], [0, 0])
    family = pm.continue_wave(front, "h", 1.5, engine="native", stability=False)
    assert [(each.kind, each.value) for each in family.special_points] == [("essential", approx(1))]


@pytest.mark.long
def test_the_fast_and_the_slow_pulse_meet_in_a_fold(engine):
    pulse = pm.find_pulse(pm.read_model(EXAMPLES / "fhn.toml", {"eps": 0.15}))
    family = pm.continue_wave(pulse, "eps", 0.2, engine=engine)
    (fold,) = family.special_points
    assert [verdict for verdict, *_ in family.stretches()] == ["stable", "unstable"]
    assert (fold.kind, fold.value) == ("fold", approx(0.1632301012, abs=1e-7))
    slow = family.waves[-1]
    found = slow.stability()
    assert slow.speed < fold.wave.speed < pulse.speed and found.part == "point"
    # A simulation leaves the slow pulse at that rate.
    start = {"nodes": 400, "perturbation": 1e-8, "tolerance": 1e-12}
    run = pm.simulate(slow, duration=24 / slow.speed, samples=7, **start)
    gaps = np.abs(run.states - slow.state(400, run.times)).max(axis=(1, 2))
    growth = np.log(gaps[-1] / gaps[-2]) / run.times[1]
    assert growth == approx(found.exponent.real, rel=0.02)
    boundary = pm.continue_boundary(fold, "c", 1.1, engine=engine)
    assert boundary.complete and boundary.points[-1].value > fold.value
    assert abs(boundary.points[-1].wave.stability().exponent) < 1e-3


def test_the_cone_of_propagation_failure(tmp_path):
    diagram = pm.stability_diagram(
        nagumo(0.05, 0.1), "d", (0.02, 0.2), against=("a", (0.1, 0.9)), levels=2, engine="native"
    )
    assert diagram.complete and [each.kind for each in diagram.boundaries] == ["pinning"] * 2
    assert sorted(each.at(0.05).value for each in diagram.boundaries) == approx([EDGE, 1 - EDGE])
    across, upward, regions = diagram.regions(81)
    row = regions[np.argmin(np.abs(upward - 0.05))]
    assert [REGIONS[code] for code in row[[5, 40, 75]]] == ["stable", "pinned", "stable"]
    pm.save(diagram, tmp_path / "cone.npz")
    (front,) = pm.load(tmp_path / "cone.npz").waves(a=0.75, d=0.1)
    assert front.speed == approx(-0.0967985657, abs=1e-10)
    assert "pinning" in diagram.plot().get_legend_handles_labels()[1]


def test_a_family_over_directions():
    law = "0.05*(u[1, 0] + u[-1, 0] + u[0, 1] + u[0, -1] - 4*u) + u*(1 - u)*(u - 0.38)"
    front = pm.find_front(pm.Lattice({"u": law}), [1], [0], direction=(1, 0))
    family = pm.continue_wave(front, "direction", (1, 1), engine="native", stability=False)
    table = family.table()
    assert table["direction"] == approx(np.arctan([0, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1]))
    # The front is pinned along the axis only.
    assert table["speed"][0] == 0 and (table["speed"][1:] > 0).all()
    assert table["speed"][-1] == approx(nagumo(0.1, 0.38).speed / np.sqrt(2), abs=1e-10)


def test_files(tmp_path):
    family = to_pinning()
    pm.save([family, family.waves[0].stability()], tmp_path / "all.npz")
    loaded, verdict = pm.load(tmp_path / "all.npz")
    assert verdict == family.waves[0].stability() == loaded.waves[0].stability()
    assert loaded.at(0.2).speed == approx(family.at(0.2).speed, abs=1e-12)
    for front in loaded.waves[0], loaded.waves[-1]:
        pm.write_csv(front, tmp_path / "front.csv")
        places, values = np.loadtxt(tmp_path / "front.csv", delimiter=",", skiprows=1).T
        assert values == approx(front.along(places)[:, 0]) and values[0] > 0.99 > 0.01 > values[-1]
    pm.write_csv(loaded, tmp_path / "family.csv")
    with open(tmp_path / "family.csv") as file:
        assert [*csv.reader(file)][0] == ["a", "speed", "verdict", "special"]


def test_the_plot_tells_the_two_spectra_apart():
    lines = pm.plot_front_spectrum(nagumo(1, 0.25)).get_lines()
    tops = {line.get_label(): max(line.get_xdata()) for line in lines}
    names = "essential, left", "essential, right", "point spectrum"
    assert [tops[name] for name in names] == approx([-0.75, -0.25, 0])


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    model = f'[equations]\nu = "{LAW}"\n[parameters]\nd = 0.05\na = 0.33\n'
    (tmp_path / "n.toml").write_text(model)

    def facts(line, status=0):
        assert main([*line.split(), "--json", "--quiet"]) == status
        return json.loads(capsys.readouterr().out)

    found = facts("front n.toml --left 1 --right 0")
    assert found["wave"]["speed"] == approx(nagumo(0.05, 0.33).speed)
    assert found["stability"]["verdict"] == "stable"
    line = "family n.toml --wave results/front.npz --parameter a --to 0.5 --engine native"
    assert facts(line, 3)["special_points"][0]["value"] == approx(EDGE)
    line = "boundary results/family.npz --parameter d --to 0.06 --engine native"
    assert facts(line)["kind"] == "pinning"
