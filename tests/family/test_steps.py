"""Steps along branches with variables that are constant in time, through folds, and round loops."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import pyddemsc as pm

PHASE = "1 + 0.3*(sin(th[1] - th) + sin(th[-1] - th))"
TIMES = 2 * np.pi * np.arange(32) / 32
# Any warning fails: neither FarFromGuess nor one of NumPy's may come.
pytestmark = pytest.mark.filterwarnings(
    "error::pyddemsc.errors.FarFromGuess", "error::RuntimeWarning"
)


def beside_synchrony(side, level, **parameters):
    """u = sin(th) + v, where v is at rest and obeys v' = ``side``."""
    law = side.replace("v", "(u - sin(th))") + " + cos(th)"
    ring = pm.Ring({"th": PHASE, "u": law}, parameters, angles=["th"])
    return pm.correct_wave(ring, np.column_stack([TIMES, np.sin(TIMES) + level]), 2 * np.pi, 0)


def level_of(wave):
    angle, u = wave(0.0)
    return u - np.sin(angle)


@pytest.mark.long("biftool")
def test_a_model_in_polar_form(engine):
    ring = pm.Ring({"th": f"r^2 + {PHASE}", "r": "r*(a - r^2)"}, {"a": 1.0}, angles=["th"])
    wave = pm.correct_wave(ring, np.column_stack([TIMES, 0 * TIMES + 1.05]), np.pi, 0)
    family = pm.continue_wave(wave, "a", 3, stability=False, engine=engine)
    assert family.complete and len(family) < 50
    assert [each.period for each in family.waves] == approx(2 * np.pi / (1 + family.values))


def test_a_laser_with_feedback():
    def frequency(phase):
        def miss(omega):
            return omega - 0.005 * (np.sin(phase - 100 * omega) - 4 * np.cos(phase - 100 * omega))

        return brentq(miss, -0.0105, -0.001)

    equations = {
        "E": "(1 + 4j)*n*E + 0.005*exp(1j*ph)*E(t - 100)",
        "n": "0.005*(0.1 - n - abs2(E)*(2*n + 1))",
    }
    carriers = -0.005 * np.cos(100 * frequency(0))
    field = np.sqrt((0.1 - carriers) / (2 * carriers + 1)) * np.exp(-1j * TIMES)
    samples = np.column_stack([field.real, field.imag, 0 * TIMES + 1.01 * carriers])
    ring = pm.Ring(equations, {"ph": 0.0}, complex=["E"])
    wave = pm.correct_wave(ring, samples, -2 * np.pi / frequency(0), 0)
    family = pm.continue_wave(wave, "ph", 1.0, stability=False, engine="native")
    assert family.complete and len(family) < 100
    assert family.waves[-1].period == approx(-2 * np.pi / frequency(1), rel=1e-9)


def test_a_branch_on_which_only_a_constant_grows():
    ring = pm.Ring({"th": PHASE, "u": "a*u - u^3"}, {"a": -0.5}, angles=["th"])
    wave = pm.correct_wave(ring, np.column_stack([TIMES, 0 * TIMES]), 2 * np.pi, 0)
    (pitchfork,) = pm.continue_wave(wave, "a", 0.5, engine="native").special_points
    # The nodes' u are not coupled, so the modes of every phi cross together.
    with pytest.warns(pm.Incomplete, match="Several modes"):
        branch = pm.switch_branch(pitchfork, 0.5, engine="native")
    assert branch.complete and len(branch) < 50
    assert [each(0.0)[1] ** 2 for each in branch.waves] == approx(branch.values)


@pytest.mark.parametrize(("offset", "unit"), [(300, 1), (0, 1e-6), (0, 1e8)])
def test_both_folds_of_a_constant_in_any_unit(offset, unit):
    law, helpers = f"{unit}*(a + v - v^3)", {"v": f"u/{unit} - {offset}"}
    ring = pm.Ring({"th": PHASE, "u": law}, {"a": -1.0}, angles=["th"], helpers=helpers)
    samples = np.column_stack([TIMES, 0 * TIMES + unit * (offset - 1.3)])
    wave = pm.correct_wave(ring, samples, 2 * np.pi, 0)
    family = pm.continue_wave(wave, "a", 1, stability=False, engine="native")
    folds = 2 / 27**0.5 * np.array([1, -1])
    assert [each.value for each in family.special_points] == approx(folds, abs=1e-10)


def test_a_constant_that_is_far_from_its_guess_still_warns():
    ring = pm.Ring({"th": PHASE, "u": "-1 - u"}, angles=["th"])
    with pytest.warns(pm.FarFromGuess):
        pm.correct_wave(ring, np.column_stack([TIMES, 0 * TIMES + 1]), 2 * np.pi, 0)


@pytest.mark.long("biftool-True")
@pytest.mark.parametrize("stability", [True, False])
def test_a_fold_at_the_parameter_zero(stability, engine):
    wave = beside_synchrony("a - v^2", 0.3, a=0.09)
    with pytest.warns(pm.StoppedEarly, match="turned back"):
        family = pm.continue_wave(wave, "a", -0.1, stability=stability, engine=engine)
    assert [(each.kind, each.value) for each in family.special_points] == [
        ("fold", approx(0, abs=1e-10))
    ]
    assert level_of(family.waves[-1]) == approx(-0.3)


@pytest.mark.parametrize("stability", [True, False])
@pytest.mark.parametrize("start", [0.0, 0.9999])
def test_a_closed_branch_is_complete_after_one_lap(start, stability):
    wave = beside_synchrony("1 - a^2 - v^2", np.sqrt(1 - start**2), a=start)
    options = {"bounds": (-2, 2), "stability": stability, "engine": "native"}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        family = pm.continue_wave(wave, "a", 2, **options)
    turns = np.unwrap(np.arctan2(family.values, list(map(level_of, family.waves))))
    assert family.complete and 2 * np.pi - 1e-6 < turns[-1] - turns[0] < 2.2 * np.pi
    assert [each.value for each in family.special_points][:2] == approx([1, -1], abs=1e-9)


def test_a_closed_boundary_is_complete_after_one_lap():
    wave = beside_synchrony("1 - a^2 - b^2 - v^2", 0.6, a=0.8, b=0.0)
    with pytest.warns(pm.StoppedEarly):
        (fold,) = pm.continue_wave(wave, "a", 2, stability=False, engine="native").special_points
    boundary = pm.continue_boundary(fold, "b", 2, bounds=(-2, 2), engine="native")
    turns = np.unwrap(np.arctan2(*boundary.places.T[::-1]))
    assert boundary.complete and turns[-1] == approx(2 * np.pi)
    assert np.hypot(*boundary.places.T) == approx(1, abs=1e-8)


def test_a_stretch_ends_at_its_special_point_however_close_the_next_point_is():
    wave = beside_synchrony("a - v", 0.0, a=0.0)
    values, verdicts = (1, 2, 2 + 1e-9, 3), ("stable", "undetermined", "unstable", "unstable")
    points = [
        pm.FamilyPoint(replace(wave), v, 0j, 0.0, name)
        for v, name in zip(values, verdicts, strict=True)
    ]
    special = pm.SpecialPoint("crossing", points[1].wave, "a", 2.0)
    family = pm.Family(tuple(points), (special,), "a", "k", None, "native", "")
    assert family.stretches() == [("stable", 0, 1), ("unstable", 1, 3)]


@pytest.mark.parametrize("start", [1 / 9, 1 / 13, 1 / 31])
def test_steps_on_fractions_pass_a_fold_in_k(start):
    # r^2 = 1 +- sqrt(0.3 - 2 (1 - cos(2 pi k))/3)
    law = "(-0.7 + 1j + 2*abs2(z) - abs2(z)^2)*z + (z[1] - 2*z + z[-1])/3"
    size = np.sqrt(1 + np.sqrt(0.3 - 2 * (1 - np.cos(2 * np.pi * start)) / 3))
    circle = size * np.column_stack([np.cos(TIMES), np.sin(TIMES)])
    wave = pm.correct_wave(pm.Ring({"z": law}, complex=["z"]), circle, 2 * np.pi, start)
    with pytest.warns(pm.StoppedEarly, match="turned back"):
        family = pm.continue_wave(wave, "k", 0.3, engine="native")
    folds = [each.value for each in family.special_points if each.kind == "fold"]
    assert folds == approx([np.arccos(0.55) / (2 * np.pi)], abs=1e-9) and len(family) < 70
