"""Each special point keeps its own size and name, and none is reported that is none."""

import itertools
from collections import Counter

import numpy as np
import paper
import pytest
from pytest import approx

import pyddemsc as pm

TIMES = 2 * np.pi * np.arange(16) / 16
SIDES = (1, 0), (-1, 0), (0, 1), (0, -1)


def swift_hohenberg():
    """Synchrony beside u, which grows at g - 0.2 (2 cos(phi1) + 2 cos(phi2) - 3)^2."""
    once, twice = {(0, 0): -3, **dict.fromkeys(SIDES, 1)}, Counter()
    for (first, one), (second, other) in itertools.product(once.items(), repeat=2):
        twice[first[0] + second[0], first[1] + second[1]] += one * other
    equations = {
        "th": "1 + 0.3*(" + " + ".join(f"sin(th[{i}, {j}] - th)" for i, j in SIDES) + ")",
        "u": "g*u - u^3 " + " ".join(f"{-0.2 * c:+}*u[{i}, {j}]" for (i, j), c in twice.items()),
    }
    lattice = pm.Lattice(equations, {"g": -0.33}, angles=["th"])
    return pm.correct_wave(lattice, np.column_stack([TIMES, 0 * TIMES]), 2 * np.pi, (0, 0))


def test_two_sizes_that_cross_together_each_have_their_own_point_and_verdicts(tmp_path):
    sizes = [(2, 6), (6, 2)]
    options = {"rings": sizes, "stability": "long waves", "engine": "native"}
    pm.save(pm.continue_wave(swift_hohenberg(), "g", 0.05, **options), tmp_path / "family.npz")
    family = pm.load(tmp_path / "family.npz")
    assert [(each.nodes, each.mode) for each in family.special_points] == [
        ((2, 6), (0, 1)), ((6, 2), (1, 0)),
    ]  # fmt: skip
    for nodes in sizes:
        (first, _, edge), (second, _, _) = family.stretches(nodes)
        assert (first, second) == ("stable", "unstable")
        assert family.values[edge] == approx(0, abs=1e-9)


def test_modes_that_cross_together_are_counted():
    options = {"rings": [(6, 6)], "stability": "long waves", "engine": "native"}
    (crossing,) = pm.continue_wave(swift_hohenberg(), "g", 0.05, **options).special_points
    assert crossing.multiplicity == 2 and "2 modes" in str(crossing)


def test_two_growing_exponents_that_merge_are_no_bifurcation():
    equations = {
        "x": "(0.5*y - (0.5 + nu)*x - 0.328578*x^3 + c)/0.6",
        "y": "0.5*x + 0.1*y - z - c",
        "z": "y",
    }
    ring = pm.Ring(equations, {"nu": -0.5}, helpers={"c": "0.933578*(y - x)^3"})
    hopf = pm.find_hopf(ring, 0, "nu", (-0.9, 0), state=[0, 0, 0])
    with np.errstate(invalid="raise"):
        pitchfork = pm.continue_from_hopf(hopf, -0.6, engine="native").special_points[-1]
    assert (pitchfork.bifurcation, pitchfork.value) == ("pitchfork", approx(-0.58703, abs=1e-5))
    branch = pm.switch_branch(pitchfork, -0.6, engine="native")
    found = [(each.bifurcation, each.value) for each in branch.special_points]
    assert found == [("torus", approx(-0.591650, abs=1e-6))]


@pytest.fixture(scope="module")
def held():
    options = {"hold": "period", "stability": "long waves", "engine": "native"}
    with pytest.warns(pm.StoppedEarly, match="turned back"):
        family = pm.continue_wave(paper.pulse(20), "eps", 0.3, **options)
    return {special.kind: special for special in family.special_points}


def test_the_fold_of_a_ring_on_a_family_that_holds_the_period(held):
    crossing = held["crossing"]
    assert (crossing.bifurcation, crossing.value) == ("fold", approx(0.1627468402, abs=1e-9))
    with pytest.raises(pm.InputError, match="A fold has no"):
        pm.criticality(crossing)
    # The waves of that k do turn back there.
    wave = paper.pulse_at(crossing.wave.wavenumber)
    with pytest.warns(pm.StoppedEarly, match="turned back"):
        family = pm.continue_wave(wave, "eps", 0.3, stability=False, engine="native")
    assert family.special_points[0].value == approx(crossing.value, abs=1e-9)


@pytest.mark.parametrize("hold", ["period", "tau"])
def test_a_boundary_of_folds_keeps_what_their_family_holds(hold, engine):
    # The frequency is w = 1 + a + b cos(2 pi k), and tau is 2 pi k/w.
    law = "1 + a + b*cos(th[1] - th) + 0.5*(sin(th[1] - th) + sin(th[-1] - th))"
    start, to = (0.05, -1.0) if hold == "period" else (0.2, 10.0)
    ring = pm.Ring({"th": law}, {"a": 0.0, "b": 0.8 if hold == "period" else -2.0}, angles=["th"])
    ring = ring.with_parameters({"a": 0.0 if hold == "period" else 2.0})
    a, b = ring.parameters.values()
    period = 2 * np.pi / (1 + a + b * np.cos(2 * np.pi * start))
    wave = pm.correct_wave(ring, TIMES, period, start)
    options = {"hold": hold, "stability": False, "engine": "native"}
    with pytest.warns(pm.StoppedEarly):
        fold = pm.continue_wave(wave, "a", to, **options).special_points[0]
    boundary = pm.continue_boundary(fold, "b", 1.02 * b, engine=engine)
    assert boundary.complete
    for point, b in zip(boundary.points, boundary.values, strict=True):
        angle = 2 * np.pi * point.wave.wavenumber
        assert getattr(point.wave, hold) == approx(getattr(wave, hold), rel=1e-8)
        assert -b * np.sin(angle) == approx(1 / wave.tau if hold == "tau" else 0, abs=1e-7)
    with pytest.raises(pm.InputError, match="gives way"):
        pm.continue_boundary(fold, "k", 0.3)


def test_a_point_of_the_family_that_lies_on_a_crossing():
    law = "1 + 0.2*(sin(th[1] - th) + sin(th[-1] - th))"
    for value in (0.075, 0.175, 0.275):
        equations = {"th": law, "w": f"(p - {value})*w - 0.3*(w[2] + 2*w + w[-2])"}
        ring = pm.Ring(equations, {"p": 0.0}, angles=["th"])
        wave = pm.correct_wave(ring, np.column_stack([TIMES, 0 * TIMES]), 2 * np.pi, 0.0)
        family = pm.continue_wave(wave, "p", 1.0, engine="native")
        assert [each.value for each in family.special_points] == approx([value], abs=1e-9)
        assert [verdict for verdict, _, _ in family.stretches()] == ["stable", "unstable"]


def test_a_closed_boundary_goes_all_round_though_its_wave_never_changes():
    law = "1 + 0.2*(sin(th[1] - th) + sin(th[-1] - th))"
    ring = pm.Ring({"th": law, "w": "(1 - p^2 - q^2)*w"}, {"p": -2.0, "q": 0.3}, angles=["th"])
    wave = pm.correct_wave(ring, np.column_stack([TIMES, 0 * TIMES]), 2 * np.pi, 0.0)
    options = {"rings": [1], "stability": "long waves", "engine": "native"}
    crossing = pm.continue_wave(wave, "p", 0.0, **options).special_points[0]
    boundary = pm.continue_boundary(crossing, "q", 2.0, bounds=(-2, 2), engine="native")
    assert boundary.complete and np.hypot(*boundary.places.T) == approx(1, abs=1e-7)
    assert boundary.places[-1] == approx(boundary.places[0], abs=1e-6)
