"""Verdicts on the user's own ring along a family, and the cheaper ways to judge a family."""

import csv

import islands
import landau
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq

import pyddemsc as pm


def growth(s, nodes):
    return islands.growth(s, 0.5, islands.motions(s, 0.5)[0], nodes)


@pytest.fixture(scope="module")
def family():
    return pm.continue_wave(islands.wave(1.0), "s", 1.6, rings=[6], engine="native")


def test_a_small_ring_stays_stable_for_longer(family):
    (first, _, edge), (second, _, _) = family.stretches(nodes=6)
    assert (first, second) == ("stable", "unstable")
    assert family.values[edge] == pytest.approx(brentq(growth, 1.0, 1.6, args=6), abs=1e-8)
    assert family.stretches()[0][2] < edge
    assert "On 6 nodes: stable from 1 to" in str(family._summary())


def test_each_point_has_the_leading_exponent_of_any_ring(family):
    table = family.table(nodes=12)
    assert table["re_lambda"] == pytest.approx([growth(s, 12) for s in family.values], abs=1e-8)
    assert family.points[0].stability(12).exponent.real == table["re_lambda"][0]
    # That ring was not watched, so the step in which its verdict changes stays open.
    assert [each[0] for each in family.stretches(12)] == ["stable", "undetermined", "unstable"]
    with pytest.raises(pm.InputError, match="multiple of 6"):
        family.stretches(nodes=8)


def test_the_csv_and_the_plot_show_the_ring(family, tmp_path):
    pm.save(family, tmp_path / "family.npz")
    pm.write_csv(pm.load(tmp_path / "family.npz"), tmp_path / "family.csv")
    with open(tmp_path / "family.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["verdict_6"], rows[-1]["verdict_6"]) == ("stable", "unstable")
    assert float(rows[-1]["re_lambda_6"]) == pytest.approx(growth(1.6, 6), abs=1e-8)
    lines = family.plot(Figure().subplots(), nodes=6).lines
    assert [(line.get_label(), line.get_linestyle()) for line in lines[:2]] == [
        ("stable", "-"), ("unstable", "--"),
    ]  # fmt: skip


def test_a_ring_holds_only_single_waves_of_a_family_in_k():
    family = pm.continue_wave(landau.wave(0.1), "k", 0.11, engine="native")
    assert family.verdicts(10)[:2] == ["stable", "does not fit"]


def test_long_waves_find_the_eckhaus_point_and_claim_no_stability(engine):
    k = 1 / 6
    family = pm.continue_wave(landau.wave(k), "alpha", 0.7, stability="long waves", engine=engine)
    start = pm.continue_wave(family.waves[-1], "alpha", 1.3, stability="long waves", engine=engine)
    (eckhaus,) = start.special_points
    assert eckhaus.value == pytest.approx(landau.eckhaus_alpha(k), abs=1e-8)
    assert [each[0] for each in start.stretches()] == ["unstable", "undetermined"]
    with pytest.raises(pm.InputError, match="True, False or"):
        pm.continue_wave(landau.wave(k), "alpha", 0.7, stability="short waves")


@pytest.mark.parametrize(
    ("rate", "edges"),
    [
        ("p - 0.7", [0.7]),
        (
            "-3 + 3.5*exp(-((p - 0.5)/0.06)^2)",
            0.5 + 0.06 * np.sqrt(np.log(3.5 / 3)) * np.array([-1, 1]),
        ),
        ("0.5 - 200*(p - 0.5)^2", [0.45, 0.55]),
        ("-0.05", []),
    ],
)
def test_a_family_misses_nothing_that_comes_into_view(rate, edges):
    phase = "1 + 0.2*(sin(th[1] - th) + sin(th[-1] - th))"
    equations = {"th": phase, "w": f"({rate})*w - 0.3*(w[2] + 2*w + w[-2])"}
    ring = pm.Ring(equations, {"p": 0.0}, angles=["th"])
    wave = pm.correct_wave(ring, np.outer(np.arange(16), [np.pi / 8, 0]), 2 * np.pi, 0.0)
    family = pm.continue_wave(wave, "p", 1.0, engine="native")
    assert [point.value for point in family.special_points] == pytest.approx(edges, abs=1e-7)
    for point in family.points:
        if point.verdict != "undetermined":
            grows = np.searchsorted(edges, point.value) % 2
            assert point.verdict == ("unstable" if grows else "stable")


def test_a_strong_one_way_coupling_gives_no_false_fold():
    equations = {
        "u": "w*u^2 - 0.45*u + 4*(u[1] - 2*u + u[-1])",
        "w": "A - w - w*u^2 + 365*(w[1] - w)",
    }
    hopf = pm.find_hopf(pm.Ring(equations, {"A": 3.2}), 1 / 40, "A", (3.2, 3.0), state=[7, 0.065])
    wave = pm.continue_from_hopf(hopf, 2.0, stability=False, engine="native").waves[-1]
    family = pm.continue_wave(wave, "k", 1 / 20, stability="long waves", engine="native")
    found = [(point.kind, point.value) for point in family.special_points]
    assert family.complete and found == [("eckhaus", pytest.approx(0.0301163, abs=1e-7))]


def test_a_step_in_a_delay_does_not_leap_to_the_waves_next_island():
    start = islands.wave(4.0, 1.5)
    family = pm.continue_wave(start, "s", 4 + 4 * start.period, stability=False, engine="native")
    assert np.diff(family.values).max() < 0.15 * max(wave.period for wave in family.waves)
