"""What the plots draw, against the closed forms of the Stuart-Landau ring."""

import io
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import pyddemsc as pm
from pyddemsc import load
from pyddemsc.plots.canvas import panels, plain
from pyddemsc.plots.curves import plot_curves, plot_dispersion
from pyddemsc.plots.waves import plot_lattice, plot_profile

RHO2, OMEGA = 1 + np.sqrt(0.5), 2 - np.sqrt(0.5)


def saved(name):
    return load(Path(__file__).parents[1] / "data" / "format1" / f"{name}.npz")


def line(ax, label):
    (found,) = (each for each in ax.lines if each.get_label() == label)
    return found


def image(ax):
    return np.asarray(ax.collections[0].get_array())


def growth(phi):
    e = np.exp(1j * phi) - 1
    return (-RHO2 + np.sqrt(0.5) * e + np.sqrt(RHO2**2 - e**2 / 2)).real


@pytest.fixture
def ax():
    figure, (ax,) = panels()
    yield ax
    figure.savefig(io.BytesIO(), dpi=30)


def test_curves_stay_in_the_strip_and_break_at_its_edges(ax):
    assert saved("curves").plot(ax, rings=[16], view="all", label="curves") is ax
    heights = line(ax, "curves").get_ydata()
    assert np.nanmax(np.abs(heights)) == approx(OMEGA / 2)
    assert np.nanmax(np.abs(np.diff(heights))) < 0.05 * OMEGA
    marks = line(ax, "N = 16").get_xdata()
    assert len(marks) == 32 and ax.get_xlim()[0] < marks.min() < -2 * RHO2


def test_dispersion_relation(ax):
    plot_dispersion(saved("curve"), ax, [16], label="curve")
    for label in "curve", "N = 16":
        phi, rate = line(ax, label).get_data()
        known = np.isfinite(phi)
        assert known.sum() >= 16 and rate[known] == approx(growth(phi[known]), abs=1e-4)


def test_a_partial_result_says_so(ax):
    pm.master_stability_curves(saved("wave"), engine="native", min_real=-0.1).plot(ax)
    assert "partial" in ax.get_title("right") and "-0.1" in ax.get_title("right")


def test_profile_on_new_axes():
    from matplotlib import pyplot

    ax = saved("wave").plot()
    x, y = (each.get_ydata() for each in ax.lines)
    assert x**2 + y**2 == approx(RHO2)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["x", "y"]
    pyplot.close(ax.figure)


def test_spacetime_of_a_simulation_has_time_upward(ax):
    run = saved("simulation")
    run.plot(ax, variable="y", duration=3)
    start = run.states[0, 0] @ [1, 1j]
    turns = np.subtract.outer(OMEGA * np.arange(4), np.pi / 4 * np.arange(8))
    assert image(ax) == approx((start * np.exp(1j * turns)).imag, abs=1e-6)


def test_a_bundle_is_drawn_round_zero(ax):
    saved("bundle").plot(ax)
    size = np.abs(image(ax)).max()
    assert ax.collections[0].get_clim() == (-size, size)


@pytest.mark.parametrize("method", ["rows", "coprime"])
def test_a_torus_is_drawn_by_site(ax, method):
    torus = pm.Torus({"u": "0*u[1, 0] + 0*u[0, 1] + 1"}, shape=(5, 3), method=method)
    sites = np.arange(15.0).reshape(5, 3, 1)
    plot_lattice(pm.simulate(torus, torus.from_lattice(sites), 2.0, samples=3), ax)
    assert image(ax) == approx(sites[..., 0].T + 2)


def test_a_chromatic_ring_is_drawn_by_site_with_angles_wrapped(ax):
    types = {"A": {"parameters": {"w": 1}}, "B": {"parameters": {"w": 4}}}
    ring = pm.Chromatic(types, equations={"th": "w"}, angles=["th"])
    pm.simulate(ring, np.zeros((3, 2)), 2.0, samples=3).plot(ax)
    assert image(ax)[-1] == approx([2, 8 - 2 * np.pi] * 3)
    assert ax.collections[0].get_cmap().name == "twilight"


def test_a_family_changes_style_exactly_at_its_special_point(ax):
    saved("family").plot(ax, y="x")
    stable, unstable, mark = (line(ax, name) for name in ("stable", "unstable", "Eckhaus"))
    assert len(ax.lines) == 3
    assert stable.get_xdata()[[0, -1]] == approx([1, 0], abs=1e-8)
    assert unstable.get_xdata()[[0, -1]] == approx([0, -0.1], abs=1e-8)
    assert (stable.get_linestyle(), unstable.get_linestyle()) == ("-", "--")
    assert mark.get_ydata() == approx([2 * 0.5**0.25], rel=1e-2)


def test_boundary_and_diagram(ax):
    alpha, k = line(saved("boundary").plot(ax), "Eckhaus").get_data()
    assert alpha == approx(-np.cos(4 * np.pi * k) / np.cos(2 * np.pi * k), abs=1e-8)
    ax.clear()
    saved("diagram").plot(ax, resolution=40)
    labels = {text.get_text() for text in ax.get_legend().get_texts()}
    assert labels == {"stable", "unstable", "Eckhaus"}
    assert {line.get_label() for line in ax.lines} == {"Eckhaus"}
    assert ax.images[0].get_array()[20, [0, -1]].tolist() == [3, 1]


def test_names_are_not_mathtext(ax):
    ax.set_xlabel(plain(r"$\nosuch$"))
    ax.figure.savefig(io.BytesIO(), dpi=30)
    ring = pm.Ring({"_a": "1 + sin(_a[1] - _a)", "b_1_2": "cos(_a) - b_1_2"}, angles=["_a"])
    turn = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    plot_profile(
        pm.correct_wave(ring, np.column_stack([turn, (np.cos(turn) + np.sin(turn)) / 2]), 6.3, 0.0),
        ax,
    )
    assert [text.get_text().strip() for text in ax.get_legend().get_texts()] == ["_a", "b_1_2"]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda ax: plot_curves(saved("wave"), ax), "master_stability_curves"),
        (lambda ax: plot_curves(saved("curves"), ax, [12]), "multiple of 8"),
        (lambda ax: plot_curves(saved("curves"), ax, view="left"), "leading"),
        (lambda ax: plot_lattice(saved("wave"), ax), "torus"),
        (lambda ax: saved("simulation").plot(ax, variable="V"), "x, y"),
        (lambda ax: saved("family").plot(ax, y="height"), "period"),
    ],
)
def test_mistakes(draw, message):
    with pytest.raises(pm.InputError, match=message):
        draw(panels()[1][0])
