"""Diagrams over any two parameters, against closed forms."""

import islands
import landau
import numpy as np
import pytest
from matplotlib.figure import Figure

import pyddemsc as pm
from pyddemsc.diagram.picture import REGIONS

PULL = "0.2*(sin(th[1] - th) + sin(th[-1] - th))"


def shades(diagram, resolution=100):
    across, upward, regions = diagram.regions(resolution)
    return *np.meshgrid(across, upward), np.array(REGIONS)[regions]


def passenger(rate):
    """Synchrony beside a variable that grows at this rate, at phi = pi/2."""
    equations = {"th": f"1 + {PULL}", "w": f"({rate})*w - 0.3*(w[2] + 2*w + w[-2])"}
    ring = pm.Ring(equations, {"a": 0.1, "b": 0.1}, angles=["th"])
    return pm.correct_wave(ring, np.outer(np.arange(16), [np.pi / 8, 0]), 2 * np.pi, 0.0)


@pytest.fixture(scope="module")
def delayed():
    return pm.stability_diagram(
        islands.wave(), "s", (0.5, 3.3), against=("K", (0.3, 0.9)), nodes=12, levels=2,
        engine="native",
    )  # fmt: skip


def test_islands_are_shaded_as_the_closed_form_says(delayed):
    strengths, delays, found = (each[5::10, 5::10].ravel() for each in shades(delayed))
    for strength, s, shade in zip(strengths, delays, found, strict=True):
        beside = [islands.verdicts(s + change, strength, 12) for change in (-0.03, 0.03)]
        assert shade in [min(each, default="no wave found") for each in beside]
    assert set(found) == {"stable", "unstable", "no wave found"} and not delayed.notes


def test_their_boundaries_are_exact(delayed):
    assert {each.kind for each in delayed.boundaries} >= {"onset", "crossing"}
    for boundary in delayed.boundaries:
        for point, s in list(zip(boundary.points, boundary.values, strict=True))[::5]:
            omega = 2 * np.pi / point.wave.period
            motion = omega, 0.1 + point.value * np.cos(islands.TWIST - omega * s)
            if boundary.kind == "onset":
                assert motion[1] == pytest.approx(0, abs=1e-4)
            elif boundary.kind == "crossing":
                assert islands.growth(s, point.value, motion, 12) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(("s", "strength"), [(0.7, 0.4), (2.0, 0.5), (2.2, 0.85), (3.2, 0.6)])
def test_verdicts_answer_for_any_place_also_from_a_file(delayed, s, strength, tmp_path):
    pm.save(delayed, tmp_path / "diagram.npz")
    loaded = pm.load(tmp_path / "diagram.npz")
    assert loaded.verdicts(s=s, K=strength) == islands.verdicts(s, strength, 12)
    periods = [2 * np.pi / omega for omega, _ in islands.motions(s, strength)]
    assert [wave.period for wave in loaded.waves(s=s, K=strength)] == pytest.approx(periods)


def test_it_names_its_axes(delayed):
    assert list(delayed.table())[:4] == ["boundary", "kind", "K", "s"]
    ax = delayed.plot(Figure().subplots(), resolution=30)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title("left")) == ("K", "s", "On 12 nodes")
    with pytest.raises(pm.InputError, match="covers s from 0.5 to 3.3"):
        delayed.verdicts(s=4, K=0.5)
    with pytest.raises(pm.InputError, match="one value for each of K and s"):
        delayed.verdicts(s=1)


@pytest.mark.long("biftool")
def test_a_band_between_two_levels_is_not_lost(engine):
    wave = passenger("0.01 - (b - 0.5)^2")
    diagram = pm.stability_diagram(
        wave, "b", (0, 1), against=("a", (0, 0.2)), levels=2, engine=engine
    )
    _, b, found = shades(diagram)
    assert (found[abs(b - 0.5) < 0.08] == "unstable").all()
    assert (found[abs(b - 0.5) > 0.12] == "stable").all()
    levels = sorted(boundary.values.mean() for boundary in diagram.boundaries)
    assert levels == pytest.approx([0.4, 0.6], abs=1e-7) and diagram.engine == engine


@pytest.mark.long
def test_a_closed_boundary_is_followed_once_round():
    wave = passenger("0.09 - (a - 0.5)^2 - (b - 0.45)^2")
    diagram = pm.stability_diagram(
        wave, "b", (0, 1), against=("a", (0, 1)), levels=3, engine="native"
    )
    (circle,) = diagram.boundaries
    offsets = circle.places @ [1, 1j] - (0.5 + 0.45j)
    assert abs(offsets) == pytest.approx(0.3, abs=1e-7)
    assert 1 - 1e-9 < np.ptp(np.unwrap(np.angle(offsets))) / (2 * np.pi) < 1.1
    a, b, found = shades(diagram)
    radii = np.hypot(a - 0.5, b - 0.45)
    assert (found[radii < 0.28] == "unstable").all() and (found[radii > 0.32] == "stable").all()


def test_k_may_run_upward():
    diagram = pm.stability_diagram(
        landau.wave(), "k", (0.08, 0.2), against=("alpha", (0.5, 1.0)), levels=2, engine="native"
    )
    (boundary,) = diagram.boundaries
    alphas, ks = boundary.places.T
    assert alphas == pytest.approx(landau.eckhaus_alpha(ks), abs=1e-7)
    assert sorted(alphas[[0, -1]]) == [0.5, 1.0]


@pytest.mark.long
def test_the_whole_zone_of_a_triangular_lattice_is_a_hexagon():
    neighbours = np.array([(1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)])
    pulls = " + ".join(f"sin(th[{a}, {b}] - th)" for a, b in neighbours)
    lattice = pm.Lattice({"th": f"1 + 0.1*({pulls})"}, angles=["th"])
    wave = pm.correct_wave(lattice, 2 * np.pi * np.arange(16) / 16, 2 * np.pi, (0.1, 0.0))
    diagram = pm.stability_diagram(
        wave, "direction", (-np.pi, np.pi), wavenumbers=(0, 0.75), levels=3, engine="native"
    )
    basis = np.array([[1, 0], [0.5, np.sqrt(3) / 2]])
    ax = diagram.plot(Figure().subplots(), basis=basis, resolution=100)
    corners = ax.patches[0].get_xy()[:-1]
    assert np.linalg.norm(corners, axis=1) == pytest.approx([2 / 3] * 6)
    image, (left, right, low, high) = ax.images[0].get_array(), ax.images[0].get_extent()
    assert not np.ma.is_masked(image)
    grid = np.meshgrid(np.linspace(left, right, 200), np.linspace(low, high, 200))
    weights = np.cos(2 * np.pi * np.stack(grid, -1) @ basis.T @ neighbours.T)
    least = np.linalg.eigvalsh(np.einsum("xym,ma,mb->xyab", weights, neighbours, neighbours))[
        ..., 0
    ]
    assert (image[least > 0.4] == REGIONS.index("stable")).all()
    assert (image[least < -0.4] == REGIONS.index("unstable")).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "second axis"),
        ({"against": ("beta", (1, 2)), "wavenumbers": (0, 1)}, "second axis"),
        ({"against": "beta"}, "a name and a range"),
        ({"against": ("alpha", (1, 2))}, "Both axes"),
        ({"against": ("beta", (1, 1))}, "two different numbers"),
        ({"wavenumbers": (0.05, 0.2), "nodes": 10}, "needs a fixed k"),
        ({"against": ("beta", (1, 2)), "nodes": 7}, "multiple of 10"),
    ],
)
def test_a_request_that_makes_no_sense(options, message):
    with pytest.raises(pm.InputError, match=message):
        pm.stability_diagram(landau.wave(), "alpha", (0.5, 1), engine="native", **options)


def test_waves_that_differ_only_in_their_means_are_all_kept():
    law = "a + b*(u - sin(th)) - (u - sin(th))^3 + cos(th)"
    ring = pm.Ring({"th": f"1 + {PULL}", "u": law}, {"a": 0.1, "b": 1.0}, angles=["th"])
    times = 2 * np.pi * np.arange(32) / 32
    wave = pm.correct_wave(ring, np.column_stack([times, np.sin(times) + 1.05]), 2 * np.pi, 0)
    options = {"against": ("b", (0.9, 1.1)), "levels": 2, "engine": "native"}
    waves = pm.stability_diagram(wave, "a", (-0.5, 0.5), **options).waves(a=0.1, b=1.0)
    levels = [each(0.0)[1] - np.sin(each(0.0)[0]) for each in waves]
    assert sorted(levels) == pytest.approx(sorted(np.roots([-1, 0, 1, 0.1])))


@pytest.mark.parametrize(("a", "b"), [(0.0, 0.3), (0.75, 0.6)], ids=["at a side", "inside"])
def test_a_region_that_no_line_meets_is_found(a, b):
    wave = passenger(f"0.06 - (a - {a})^2 - (b - {b})^2 - 0.045*{a == 0:d}")
    diagram = pm.stability_diagram(
        wave, "b", (0, 1), against=("a", (0, 1.5)), levels=2, engine="native"
    )
    across, upward, found = shades(diagram)
    rates = 0.06 - 0.045 * (a == 0) - (across - a) ** 2 - (upward - b) ** 2
    assert set(found[rates > 0.006]) == {"unstable"} and set(found[rates < -0.01]) == {"stable"}


@pytest.mark.long
def test_a_sliver_along_an_onset_is_shaded_as_its_waves_are_judged():
    law = "(0.1 + 1j - abs2(z))*z + K*(z[1](t - s) + z[-1](t - s) - 2*z)/2"
    wave = pm.find_wave(pm.Ring({"z": law}, {"K": 0.2, "s": 0.2}, complex=["z"]), 3, wavenumber=0)
    options = {"against": ("K", (0.055, 0.3)), "nodes": 3, "engine": "native"}
    diagram = pm.stability_diagram(wave, "s", (0.1, 5.5), **options)
    strengths, delays, found = shades(diagram, 300)
    nearest = np.hypot((strengths - 0.07) / 0.245, (delays - 2.0) / 5.4).argmin()
    assert [found.flat[nearest]] == diagram.verdicts(K=0.07, s=2.0) == ["unstable"]
