"""Branches beside their parents, and the beat of a modulated wave, against closed forms."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

import pyddemsc as pm
from pyddemsc.plots.canvas import panels

CLOCK = "1 + 0.3*(sin(th[1] - th) + sin(th[-1] - th))"
SPREAD, ALTERNATE = "0.2*(u[1] - 2*u + u[-1])", "-0.2*(u[1] + 2*u + u[-1])"
QUICK = {"engine": "native", "stability": "long waves"}
BARE = {"engine": "native", "stability": False}
# On each branch u = sqrt(m) times a sign or a rotation, so its real part has the range 2 sqrt(m).
SIDES = {
    "modulated": f"(m + 0.37j - abs2(u))*u + {SPREAD}",
    "period × 2": f"(m + 0.5j - abs2(u) - 0.1)*u + 0.1*exp(1j*th)*conj(u) + {SPREAD}",
    "cell of 2": f"m*u - u^3 + {ALTERNATE}",
}


def at_rest(side, k=0.0):
    ring = pm.Ring(
        {"th": CLOCK, "u": side}, {"m": -0.02}, angles=["th"], complex=["u"] * ("j" in side)
    )
    samples = np.zeros((16, ring.dimension))
    samples[:, 0] = 2 * np.pi * np.arange(16) / 16
    return pm.correct_wave(ring, samples, 2 * np.pi, k)


@cache
def families(name):
    parent = pm.continue_wave(at_rest(SIDES[name]), "m", 0.03, rings=[4], **QUICK)
    options = {"tolerance": 1e-3} if name == "modulated" else QUICK
    return parent, pm.switch_branch(parent.special_points[0], 0.03, **options)


def lines(ax, label):
    return [line.get_xydata() for line in ax.lines if line.get_label() == label]


@pytest.mark.parametrize(
    ("name", "bifurcation"),
    [("modulated", "torus"), ("period × 2", "period doubling"), ("cell of 2", "pitchfork")],
)
def test_a_branch_appears_with_its_parent_its_bifurcation_and_its_ring(name, bifurcation):
    ax = pm.plot_family(families(name), panels()[1][0])
    assert ax.get_title() == "On 4 nodes"
    assert np.vstack(lines(ax, bifurcation)) == approx(np.zeros((1, 2)), abs=1e-7)
    (before, branch), (after,) = lines(ax, "stable"), lines(ax, "unstable")
    assert before[[0, -1]] == approx(np.array([[-0.02, 0], [0, 0]]), abs=1e-7)
    assert after[[0, -1]] == approx(np.array([[0, 0], [0.03, 0]]), abs=1e-7)
    assert branch[:, 1] == approx(2 * np.sqrt(branch[:, 0]), rel=5e-3)
    assert np.array_equal(lines(ax, name), [branch])


def test_a_plain_wave_has_the_amplitude_zero():
    ax = pm.plot_family(families("modulated"), panels()[1][0], y="amplitude")
    before, branch = lines(ax, "stable")
    assert not before[:, 1].any() and branch[:, 1] == approx(np.sqrt(branch[:, 0]), rel=1e-4)


def test_in_k_a_doubled_branch_lies_at_the_k_of_its_parent():
    # On the branch, u = sqrt(m) exp(i th/2) with m = 0.1 (sin(2 pi k) - sin(0.2 pi)).
    side = SIDES["period × 2"].replace("m +", "0.1*(sin(th - th[1]) - sin(0.2*pi)) +")
    side = side.replace(SPREAD, "0.1*(exp(0.5j*asin(sin(th - th[1])))*u[1] - u)")
    parent = pm.continue_wave(at_rest(side, 0.1), "k", 0.12, **BARE)
    onset = pm.SpecialPoint("period_doubling", parent.waves[0], "k", 0.1, 0.5j, -0.1 * np.pi)
    both = replace(parent, special_points=(onset,)), pm.switch_branch(onset, 0.06, **BARE)
    ax = pm.plot_family(both, panels()[1][0])
    ks, ranges = lines(ax, "period × 2, k × 2")[0].T
    assert ks[[0, -1]] == approx([0.1, 0.12], abs=2e-3)
    assert ranges**2 == approx(0.4 * (np.sin(2 * np.pi * ks) - np.sin(0.2 * np.pi)), rel=1e-2)


def test_the_space_time_plot_shows_two_beats():
    wave = families("modulated")[1].waves[-1]
    name = wave.ring.variables[1]
    mesh = pm.plot_spacetime(wave, panels()[1][0], variable=name).collections[0]
    assert mesh.get_coordinates()[-1, 0, 1] > 2 * 2 * np.pi / 0.37
    assert mesh.axes.get_title("right") == f"{name}, beat period {2 * np.pi / 0.37:.4g}"


def test_a_faint_beat_is_drawn_without_its_carrier():
    side = "-x + cos(th) + real(u)"
    equations = {"x": side, "th": CLOCK, "u": SIDES["modulated"]}
    ring = pm.Ring(equations, {"m": 0.0}, angles=["th"], complex=["u"])
    phases = 2 * np.pi * np.arange(16) / 16
    samples = np.column_stack([np.cos(phases - 0.8), phases, 0 * phases, 0 * phases])
    parent = pm.correct_wave(ring, samples, 2 * np.pi, 0.0)
    onset = pm.SpecialPoint("crossing", parent, "m", 0.0, 0.37j, nodes=3)
    wave = pm.switch_branch(onset, 0.0025, tolerance=1e-5, **BARE).waves[-1]
    faint, whole = (wave.plot(panels()[1][0], beat=beat).collections[0] for beat in (None, False))
    assert faint.colorbar.ax.get_ylabel() == "x less the carrier"
    beat = 0.05 / np.hypot(1, 0.37)
    assert faint.get_array().max() == approx(beat, rel=1e-3)
    assert np.ptp(whole.get_array() - faint.get_array()) == approx(np.sqrt(2), rel=1e-3)


def test_bad_lists_are_refused():
    parent, ax = families("modulated")[0], panels()[1][0]
    in_k = pm.continue_wave(parent.waves[0], "k", 0.01, **BARE)
    elsewhere = pm.continue_wave(in_k.waves[-1], "m", -0.01, **BARE)
    for given, message in [
        ([], "empty"),
        ([parent, parent.waves[0]], "Expected a Family"),
        ([parent, in_k], "vary k and m"),
        ([elsewhere, families("modulated")[1]], "live on 4 nodes"),
    ]:
        with pytest.raises(pm.InputError, match=message):
            pm.plot_family(given, ax)
    with pytest.raises(pm.InputError, match="Only a modulated wave"):
        pm.plot_spacetime(parent.waves[0], ax, beat=True)
