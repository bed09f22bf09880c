"""Families, boundaries and diagrams that tell convective from absolute, against closed forms."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from kicked_chains import Ginzburg, diffusive
from paper import ACCURACY
from test_absolute_boundary import CASES

import pyddemsc as pm
from pyddemsc.diagram.picture import REGIONS
from pyddemsc.plots.canvas import panels

EXACT = Ginzburg(diffusive(1), 1 / 12, 0.2)


@cache
def family():
    return pm.continue_wave(EXACT.wave(), "gamma", 2.5, spreading=True, engine="native")


def test_a_family_has_three_stretches(tmp_path):
    found = family()
    eckhaus, change = found.special_points
    assert (eckhaus.kind, change.kind, found.notes) == ("eckhaus", "absolute", ())
    there = replace(EXACT, gamma=change.value)
    assert there.bound(0.0) == pytest.approx(0, abs=1e-8)
    assert there.height(change.weight) == pytest.approx(0, abs=1e-8)
    assert [(name, found.values[stop]) for name, _, stop in found.spreading_stretches()] == [
        ("stable", eckhaus.value),
        ("convective", change.value),
        ("absolute", 2.5),
    ]
    assert [name for name, *_ in found.stretches()] == ["stable", "unstable"]
    for value, kind in zip(found.values, found.table()["spreading"], strict=True):
        if value > eckhaus.value and value != change.value:
            growing = replace(EXACT, gamma=value).bound(0.0) > 1e-9
            assert kind == ("absolute" if growing else "convective")
    labels = found.plot(panels()[1][0]).get_legend_handles_labels()[1]
    assert {"convective", "absolute", "absolute instability"} <= {*labels}
    assert "convective" in found._summary().text()
    pm.save(found, tmp_path / "family.npz")
    assert pm.load(tmp_path / "family.npz").spreading_stretches() == found.spreading_stretches()


@pytest.mark.long
def test_a_convective_stretch_within_one_step_of_a_backward_run():
    start = replace(EXACT, k=1 / 20, gamma=12.0, beta=20.0)
    found = pm.continue_wave(start.wave(), "gamma", 0.0, spreading=True, engine="native")
    assert [name for name, *_ in found.spreading_stretches()] == [
        "absolute",
        "convective",
        "stable",
    ]
    change = found.special_points[0]
    assert replace(start, gamma=change.value).bound(0.0) == pytest.approx(0, abs=1e-8)


@pytest.mark.long("biftool")
def test_a_boundary(engine):
    boundary = pm.continue_boundary(family().special_points[1], "alpha", 1.02, engine=engine)
    assert (boundary.kind, boundary.complete, boundary.engine) == ("absolute", True, engine)
    gamma, alpha = boundary.places[-1]
    there = replace(EXACT, gamma=gamma, alpha=alpha)
    assert there.bound(0.0) == pytest.approx(0, abs=ACCURACY[engine])
    assert there.height(boundary.table()["weight"][-1]) == pytest.approx(0, abs=1e-6)


@pytest.mark.long
def test_a_lattice_along_a_direction():
    exact, direction = CASES["lattice"]
    with pytest.raises(pm.InputError, match="give a direction"):
        pm.continue_wave(exact.wave(), "gamma", 1.1, spreading=True)
    way = np.divide(direction, np.linalg.norm(direction))
    found = pm.continue_wave(exact.wave(), "gamma", 1.5, spreading=direction, engine="native")
    change = next(point for point in found.special_points if point.kind == "absolute")
    last = pm.continue_boundary(change, "alpha", 1.301, engine="native").places[-1]
    for gamma, alpha in ((change.value, 1.3), last):
        there = replace(exact, gamma=gamma, alpha=alpha)
        assert there.bound(0.0, way) == pytest.approx(0, abs=1e-7)


@pytest.mark.long
def test_a_one_way_coupling_is_bisected():
    # Nothing comes back, so a fixed node has the exponents of its own terms alone.
    exact, twist = Ginzburg(((1, -1, 0),), 0.2, -0.5, alpha=0.5), 0.4 * np.pi
    found = pm.continue_wave(exact.wave(), "gamma", -1.5, spreading=True, engine="native")
    (change,) = (point for point in found.special_points if point.kind == "absolute")
    gamma = -(1 / (2 * exact.square) + np.cos(twist)) / np.sin(twist)
    assert change.value == pytest.approx(gamma, abs=1e-6)
    assert "absolute at gamma" in found._summary().text() and np.isnan(change.frequency)
    with pytest.raises(pm.ConvergenceError, match="no saddle"):
        pm.continue_boundary(change, "alpha", 0.6, engine="native")


@pytest.mark.long
def test_a_diagram_has_three_regions():
    against = "gamma", (0.2, 2.5)
    diagram = pm.stability_diagram(
        EXACT.wave(),
        "alpha",
        (0.9, 1.2),
        against=against,
        spreading=True,
        levels=2,
        engine="native",
    )
    assert sorted(each.kind for each in diagram.boundaries) == ["absolute", "eckhaus"]
    gammas, alphas, regions = diagram.regions(60)
    seen = set()
    for row, column in [(10, 3), (30, 18), (50, 22), (20, 26), (40, 55)]:
        there = replace(EXACT, gamma=gammas[column], alpha=alphas[row])
        kind = "absolute" if there.bound(0.0) > 1e-9 else "convective"
        seen.add(kind := kind if there.height(0.0) > 1e-9 else "stable")
        assert REGIONS[regions[row, column]] == kind
    assert {REGIONS[code] for code in regions.flat} == seen
    assert len(seen) == 3 and not diagram.notes


def test_requests_that_make_no_sense():
    wave, change = EXACT.wave(), family().special_points[1]
    with pytest.raises(pm.InputError, match="leave out stability"):
        pm.continue_wave(wave, "gamma", 1.0, spreading=True, stability="long waves")
    with pytest.raises(pm.InputError, match="leave out nodes"):
        pm.stability_diagram(
            wave, "alpha", (1, 2), against=("gamma", (0, 1)), spreading=True, nodes=12
        )
    with pytest.raises(pm.InputError, match="unstable on both sides"):
        pm.switch_branch(change, 2.0)
