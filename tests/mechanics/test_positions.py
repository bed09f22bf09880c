"""Positions and several curves through 0. Figures are from an independent Fourier collocation."""

import subprocess
from functools import cache

import numpy as np
import pytest
from chains import ahead, shot_multipliers
from oracles import distance, exponent_distance, linearised_flow

import pyddemsc as pm
from pyddemsc.engine.biftool.locate import require_octave

ACCURACY = {"native": 1e-8, "biftool": 1e-6}
ROAD = pm.Ring({"x''": "a*(tanh(x[1] - x - 2) + tanh(2) - x')"}, {"a": 1.0})
GAPS = pm.Ring({"h": "v[1] - v", "v": "a*(tanh(h - 2) + tanh(2) - v)"}, {"a": 1.0})
# "traffic" in the project's reference figures, beyond.json.
REAL_PARTS = {
    12: [0, 0, -0.0742153075, -0.091059892, -0.091059892, -0.1388378831, -0.1388378831],
    36: [8.36773e-05, 8.36773e-05, 4.44886e-05, 4.44886e-05, 0, 0, -0.0742153075],
}


@cache
def jam():
    return pm.find_wave(ROAD, nodes=12, wavenumber=-1 / 12, spacing=2.0)


def cars(spacing, rate=1.0):
    def velocity(state):
        x, v = state[..., 0], state[..., 1]
        wanted = np.tanh(ahead(x, spacing * x.shape[-1]) - 2) + np.tanh(2)
        return np.stack([v, rate * (wanted - v)], -1)

    return velocity


def test_the_jam_has_the_reference_spectrum(engine):
    wave = jam()
    assert wave.period == pytest.approx(21.580675410674754, abs=1e-8)
    assert wave.drift == pytest.approx({"x": 0.9640275800758162, "x'": 0}, abs=1e-9)
    # DDE-Biftool is spared the damped curves.
    cut, count = (None, 7) if engine == "native" else ("auto", 3)
    msc = pm.master_stability_curves(wave, engine=engine, min_real=cut)
    for nodes, expected in REAL_PARTS.items():
        found = msc.exponents(nodes).real[:count]
        assert found == pytest.approx(expected[:count], abs=ACCURACY[engine])
    assert [msc.stability(nodes).verdict for nodes in (12, 36)] == ["stable", "unstable"]


def test_positions_and_gaps_give_the_same_spectrum():
    wave = jam()
    states = wave.state(12, wave.period * np.arange(128) / 128)
    samples = np.column_stack([states[:, 1, 0] - states[:, 0, 0], states[:, 0, 1]])
    other = pm.correct_wave(GAPS, samples, wave.period, -1 / 12)
    exponents = [pm.floquet_exponents(each, 24) for each in (wave, other)]
    assert exponent_distance(*exponents, wave.period) < 1e-8
    first, second = (pm.long_wave_expansion(each) for each in (wave, other))
    assert first.slopes == pytest.approx(second.slopes, abs=1e-8)
    assert first.curvatures == pytest.approx(second.curvatures, abs=1e-6)


def test_the_spacing_is_continued_and_saved(engine, tmp_path):
    family = pm.continue_wave(jam(), "spacing", 2.1, engine=engine, stability=False)
    pm.save(family, tmp_path / "family.npz")
    family = pm.load(tmp_path / "family.npz")
    wave = family.waves[-1]
    multipliers, gap = shot_multipliers(cars(2.1), wave, 12)
    assert gap < 1e-7
    assert distance(multipliers, np.exp(pm.floquet_exponents(wave, 12) * wave.period)) < 1e-7
    assert family.table()["spacing"][-1] == 2.1
    run = pm.simulate(wave, duration=30, samples=2)
    assert run.states[-1] == pytest.approx(wave.state(12, 30.0), abs=1e-5)


def test_each_curve_through_zero_has_its_slope_and_curvature():
    wave, nodes = jam(), 1200
    expansion, phi = pm.long_wave_expansion(wave), 2 * np.pi / nodes
    exponents = pm.floquet_exponents(wave, nodes)
    for slope, curvature in zip(expansion.slopes, expansion.curvatures, strict=True):
        nearest = exponents[np.argmin(np.abs(exponents - slope * phi - curvature * phi**2 / 2))]
        assert nearest.imag / phi == pytest.approx(slope.imag, abs=1e-5)
        assert 2 * nearest.real / phi**2 == pytest.approx(curvature.real, rel=1e-2)
    curve = pm.curve_through_zero(wave, engine="native")
    assert 2 * curve(phi).real / phi**2 == pytest.approx(expansion.curvature, rel=1e-2)


def test_the_phase_response_gives_the_shift_after_a_kick():
    wave, kick = jam(), np.random.default_rng(0).standard_normal((12, 2))
    end, (image,) = linearised_flow(cars(2.0), wave.state(12), kick[None], 10 * wave.period)
    # What remains is a shift in time and a move of all cars, and only the first changes a speed.
    rates = cars(2.0)(end)[:, 1]
    shift = image[:, 1] @ rates / (rates @ rates)
    assert np.sum(pm.phase_response(wave).on_ring(12) * kick) == pytest.approx(shift, rel=1e-5)
    times = wave.period * np.arange(128) / 128
    states = wave.state(12, times)
    samples = np.column_stack([states[:, 1, 0] - states[:, 0, 0], states[:, 0, 1]])
    response = pm.phase_response(pm.correct_wave(GAPS, samples, wave.period, -1 / 12))
    in_gaps = np.column_stack([ahead(kick[:, 0], 0), kick[:, 1]])
    assert np.sum(response.on_ring(12) * in_gaps) == pytest.approx(shift, rel=1e-4)


def test_an_eckhaus_point_is_found_beside_a_conserved_sum():
    """The sum of u only diffuses, so the Stuart-Landau ring keeps its closed form."""
    equations = {"z": "(a + 1j - abs(z)**2)*z + z[1]", "u": "u[-1] - u + abs2(z[1]) - abs2(z)"}
    ring, s = pm.Ring(equations, {"a": 0.03}, complex=["z"]), np.pi / 4
    circle = np.exp(2j * np.pi * np.arange(32) / 32)
    wave = pm.correct_wave(ring, np.c_[circle.real, circle.imag, np.ones(32)], 3.7, -1 / 8)
    family = pm.continue_wave(wave, "a", -0.02, engine="native")
    (eckhaus,) = [point for point in family.special_points if point.kind == "eckhaus"]
    exact = np.sin(s) ** 2 / np.cos(s) - np.cos(s)
    assert wave.zeros == 2
    assert eckhaus.value == pytest.approx(exact, abs=1e-8)


def test_a_fold_in_the_spacing_is_followed():
    wave = pm.find_wave(ROAD, nodes=8, wavenumber=-1 / 8, spacing=2.7)
    wave = pm.continue_wave(wave, "spacing", 2.7845, engine="native", stability=False).waves[-1]
    with pytest.warns(pm.StoppedEarly, match="turned back"):
        (fold,) = pm.continue_wave(wave, "spacing", 2.8, engine="native").special_points
    later = pm.continue_boundary(fold, "a", 0.98, engine="native").points[-1]
    multipliers, gap = shot_multipliers(cars(later.value, 0.98), later.wave, 8)
    # A third multiplier joins the two that are forced, in a Jordan block.
    assert gap < 1e-7
    assert np.sort(np.abs(multipliers - 1))[2] < 1e-3


@pytest.mark.biftool
@pytest.mark.long
def test_octave_continues_one_of_several_curves(tmp_path):
    wave = pm.find_wave(ROAD, nodes=6, wavenumber=-1 / 6, spacing=2.0)
    pm.export_octave(wave, tmp_path)
    subprocess.run([require_octave(), "continue_curve.m"], cwd=tmp_path, check=True, timeout=300)
    phi, real, imaginary, _ = np.loadtxt(tmp_path / "curve.csv", delimiter=",", skiprows=1).T
    curve = pm.curve_through_zero(wave, engine="native")
    assert real + 1j * imaginary == pytest.approx(curve(phi), abs=1e-6)


def test_a_reaction_delay_needs_no_code_of_its_own():
    """With the whole law delayed, the mean speed is the mean of the speeds that drivers want."""
    law = "a*(tanh(x[1](t - s) - x(t - s) - 2) + tanh(2) - x')"
    late = pm.Ring({"x''": law}, {"a": 1, "s": 0.2})
    wave = pm.find_wave(late, nodes=12, wavenumber=-1 / 12, spacing=2.1)
    gaps = ahead(wave.state(12, wave.period * np.arange(256) / 256)[..., 0], 12 * 2.1)
    assert wave.drift["x"] == pytest.approx(np.mean(np.tanh(gaps - 2)) + np.tanh(2), abs=1e-9)
    # Time integration knows nothing of the profile equation, and decays at the leading rate.
    verdict = pm.master_stability_curves(wave, engine="native").stability(12)
    run = pm.simulate(wave, duration=4 * wave.period, samples=5, perturbation=1e-3)
    speeds = run.states[..., 1]
    changes = np.linalg.norm(np.diff(speeds, axis=0), axis=1)
    assert verdict.verdict == "stable"
    rate = np.log(changes[3] / changes[1]) / (2 * wave.period)
    assert rate == pytest.approx(verdict.exponent.real, rel=0.15)


def test_what_is_missing_or_free_is_named():
    with pytest.raises(pm.InputError, match="Give it as spacing"):
        pm.find_wave(ROAD, nodes=12)
    with pytest.raises(pm.InputError, match="spacing needs a position"):
        pm.find_wave(pm.Ring({"u": "u[1] - u**3"}), nodes=12, spacing=1)
    with pytest.raises(pm.NoWaveError, match="uniform motion"):
        pm.find_wave(ROAD.with_parameters({"a": 3}), nodes=6, spacing=2)
    with pytest.raises(pm.InputError, match="not free"):
        pm.continue_wave(jam(), "period", 20)
    pair = pm.Ring({v: f"(1j - abs2({v}))*{v} + {v}[1]" for v in "zw"}, complex=["z", "w"])
    circle = np.exp(2j * np.pi * np.arange(32) / 32)
    with pytest.raises(pm.NotIsolatedError, match="changes z_re, z_im, w_re, w_im"):
        pm.correct_wave(pair, np.tile(np.c_[circle.real, circle.imag], 2), 3.7, -1 / 8)
