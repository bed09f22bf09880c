"""Each script of examples/gallery, against a closed form or a full monodromy matrix."""

import importlib
import runpy
import sys
from functools import cache

import landau
import numpy as np
import pytest
from chains import ahead, shot_multipliers
from delayed import Landau
from oracles import (
    at,
    distance,
    exponent_distance,
    fitzhugh_nagumo,
    full_multipliers,
    linearised_flow,
)
from paper import ACCURACY, EXAMPLES
from scipy.integrate import solve_ivp

import pyddemsc as pm

sys.path.insert(0, str(EXAMPLES / "gallery"))


@cache
def example(name):
    script = importlib.import_module(name)
    return script.wave(), script.NODES


def lorenz96(state):
    x = state[..., 0]
    return ((at(x, 1) - at(x, -2)) * at(x, -1) - x + 1.5)[..., None]


def rotators(state):
    th = state[..., 0]
    return (1.5 - np.sin(th) + np.sin(at(th, 1) - th) + np.sin(at(th, -1) - th))[..., None]


def traffic(state):
    h, v = state[..., 0], state[..., 1]
    return np.stack([at(v, 1) - v, np.tanh(h - 2) + np.tanh(2) - v], -1)


def neurons(state):
    v, m, h, n = np.moveaxis(state, -1, 0)
    currents = 120 * m**3 * h * (v - 50) + 36 * n**4 * (v + 77) + 0.3 * (v + 54.4)
    opening = (
        0.1 * (v + 40) / -np.expm1(-(v + 40) / 10),
        0.07 * np.exp(-(v + 65) / 20),
        0.01 * (v + 55) / -np.expm1(-(v + 55) / 10),
    )
    closing = (
        4 * np.exp(-(v + 65) / 18),
        1 / (1 + np.exp(-(v + 35) / 10)),
        0.125 * np.exp(-(v + 65) / 80),
    )
    gates = [a * (1 - x) - b * x for a, b, x in zip(opening, closing, (m, h, n), strict=True)]
    return np.stack([0.3 * (at(v, 1) - 2 * v + at(v, -1)) - currents, *gates], -1)


def torus(across):
    def velocity(state):
        x, y = state[..., 0], state[..., 1]
        turning = np.stack([-2 * y, 2 * x], -1) + (1 - x**2 - y**2)[..., None] * state
        sideways = np.roll(state, 1, -2) - 2 * state + np.roll(state, -1, -2)
        return turning + np.roll(state, -1, -3) + across * sideways

    return velocity


# Name: the network in its own sites, the verdict, and min_real where all curves take too long.
NETWORKS = {
    "lorenz96": (lorenz96, "stable", None),
    "rotators": (rotators, "stable", None),
    "traffic": (traffic, "stable", -0.1),
    "chromatic": (fitzhugh_nagumo(recovery=np.tile([0.06, 0.09], 12)), "stable", -0.05),
    "synchrony": (fitzhugh_nagumo(0.5, 0.3), "stable", -0.03),
    "antiphase": (fitzhugh_nagumo(0.5, -0.03), "stable", -0.1),
    "neurons": (neurons, "stable", -0.13),
    "torus": (torus(-0.05), "unstable", -0.3),
    "coprime": (torus(0.2), "stable", -0.3),
}


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.long("neurons")
def test_against_the_whole_network(name, engine):
    (wave, nodes), (velocity, verdict, floor) = example(name), NETWORKS[name]
    floor = floor if engine == "biftool" else None
    msc = pm.master_stability_curves(wave, engine=engine, min_real=floor)
    full = full_multipliers(velocity, wave.ring.to_lattice(wave.state(nodes)), wave.period)
    if floor is not None:
        full = full[np.abs(full) > np.exp(floor * wave.period)]
    multipliers = np.exp(msc.exponents(nodes) * wave.period)
    assert distance(multipliers, full) < ACCURACY[engine] * wave.period * np.abs(full).max()
    assert msc.stability(nodes).verdict == verdict


def kuramoto(nodes, twist, radius):
    angles = 2 * np.pi * np.arange(1, radius + 1) / nodes
    return (np.cos(np.outer(np.arange(nodes), angles)) - 1) @ np.cos(twist * angles) / radius


CLOSED_FORMS = {
    "pairwise": landau.spectrum(0.1, 20),
    "long_range": kuramoto(100, 1, 20),
    "triadic": 2 * kuramoto(14, 4, 1) + 0.8 * kuramoto(14, 0, 1),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.long("biftool-long_range")
def test_against_a_closed_form(name, engine):
    wave, nodes = example(name)
    msc = pm.master_stability_curves(wave, engine=engine)
    assert (
        exponent_distance(msc.exponents(nodes), CLOSED_FORMS[name], wave.period) < ACCURACY[engine]
    )
    assert msc.stability(nodes).verdict == "stable"


@pytest.mark.long
def test_the_stiff_pde(engine):
    wave, nodes = example("pde")
    options = {} if engine == "native" else {"min_real": -0.05}
    msc = pm.master_stability_curves(wave, engine=engine, **options)
    assert msc.partial or len(msc.exponents(nodes)) == 2 * nodes
    leading = msc.stability(nodes)
    assert leading.verdict == "stable"

    # The whole matrix costs too much here, so one bundle is carried round the whole network.
    bundle = pm.floquet_bundle(wave, nodes, leading.exponent, phi=leading.phi)
    start, duration = bundle(0.0), 20 * wave.tau
    parts = np.array([start.real, start.imag])
    _, images = linearised_flow(fitzhugh_nagumo(coupling=100), wave.state(nodes), parts, duration)
    later = np.roll(images[0] + 1j * images[1], -20, axis=0)
    growth = np.exp(leading.exponent * duration + 20j * leading.phi)
    assert np.abs(later - growth * start).max() < 1e-6 * np.abs(start).max()
    assert pm.simulate(wave, duration=1.0, samples=2).stiff


def test_synchrony_gives_the_classical_master_stability_function():
    wave, _ = example("synchrony")
    curves = pm.master_stability_curves(wave, engine="native").curves
    for phi in (0.3, 3.0):

        def velocity(time, flat, phi=phi):
            damping = 1 - wave(time)[0] ** 2 + 0.6 * (np.cos(phi) - 1)
            return (np.array([[damping, -1], [0.08, -0.064]]) @ flat.reshape(2, 2)).ravel()

        run = solve_ivp(velocity, (0, wave.period), [1, 0, 0, 1], "DOP853", rtol=1e-11, atol=1e-18)
        largest = np.log(np.abs(np.linalg.eigvals(run.y[:, -1].reshape(2, 2))).max()) / wave.period
        assert max(curve(phi).real for curve in curves) == pytest.approx(largest, abs=1e-7)


def test_tori_answer_in_lattice_terms():
    wave, _ = example("torus")
    msc = pm.master_stability_curves(wave, engine="native")
    leading = msc.stability((8, 3))
    assert leading.exponent == pytest.approx(0.1 * (1 - np.cos(2 * np.pi / 3)), abs=1e-9)
    phases = pm.floquet_bundle(wave, (8, 3), leading.exponent).lattice_phases
    assert np.abs(phases) == pytest.approx([0, 2 * np.pi / 3])
    assert wave.lattice_wavenumbers == (1 / 8, 0)
    assert len(msc.exponents((16, 3))) == 96
    with pytest.raises(pm.InputError, match="only the first side"):
        msc.exponents((8, 4))
    assert example("coprime")[0].lattice_wavenumbers == pytest.approx((1 / 8, 1 / 5))


def test_an_oblique_wave_on_grouped_rows():
    model = example("torus")[0].ring.with_parameters({"g": 0.1})
    sites = [landau.samples(1 / 8, np.arange(32) / 32 - j / 3) for j in range(3)]
    wave = pm.correct_wave(model, np.hstack(sites), 4.9, 1 / 8)
    assert wave.lattice_wavenumbers == pytest.approx((1 / 8, 1 / 3))
    exponents = pm.floquet_exponents(wave, 8)
    simple = np.sum(np.abs(np.subtract.outer(exponents, exponents)) < 1e-6, axis=1) == 1
    bundle = pm.floquet_bundle(wave, 8, exponents[simple][0])
    # One site further along j, and k2 T later, a bundle is the same but for a factor.
    lag = wave.period / 3
    later = np.roll(model.to_lattice(bundle(lag)), -1, axis=1)
    factor = np.exp(bundle.exponent * lag + 1j * bundle.lattice_phases[1])
    assert later == pytest.approx(factor * model.to_lattice(bundle(0.0)), abs=1e-7)


def test_a_family_on_a_torus_finds_the_instability_across_it():
    stable = pm.correct_wave(
        example("torus")[0].ring.with_parameters({"g": 0.05}),
        example("torus")[0].samples(),
        4.9,
        1 / 8,
    )
    family = pm.continue_wave(stable, "g", -0.04, engine="native")
    assert [point.verdict for point in (family.points[0], family.points[-1])] == [
        "stable",
        "unstable",
    ]
    assert [special.value for special in family.special_points] == pytest.approx([0], abs=1e-7)


def test_traffic_keeps_the_length_of_the_road():
    wave, nodes = example("traffic")
    assert wave.totals == pytest.approx([2.0], abs=1e-8)
    assert (
        np.sum(np.abs(pm.master_stability_curves(wave, engine="native").exponents(nodes)) < 1e-8)
        == 2
    )
    later = pm.continue_wave(wave, "a", 1.2, engine="native", stability=False).at(1.2)
    assert later.state(nodes)[:, 0].sum() == pytest.approx(24, abs=1e-7)
    with pytest.raises(pm.InputError, match="conserves"):
        pm.find_wave(wave.ring, nodes)
    assert len(pm.long_wave_expansion(wave).slopes) == 2


def test_a_simulation_along_a_bundle_grows_at_its_exponent():
    wave, nodes = example("bundles")
    bundle = pm.floquet_bundle(wave, nodes, 0.01 - 0.06j)
    assert bundle.exponent.real == pytest.approx(0.0114056897, abs=1e-9)
    growth = importlib.import_module("bundles").simulated_growth(bundle)
    assert growth == pytest.approx(0.0114056897, abs=1e-6)


@pytest.mark.long
def test_the_diagram_over_delay_and_wave_number():
    diagram = importlib.import_module("delays").diagram("native", (-0.24, -0.1), 0.1)
    assert not diagram.notes

    def curvature(k, s):
        return Landau(((0.5, 1, 1.0),), k, beta=2.0, gamma=0.0, s=s).curvature()

    table = diagram.table()
    assert table["s"].min() == 0 and table["s"].max() == 0.1
    for k, s in zip(table["k"][::3], table["s"][::3], strict=True):
        assert curvature(k, s) == pytest.approx(0, abs=1e-6)
    ks, delays, regions = diagram.regions(100)
    for row, column in np.ndindex(4, 7):
        exact = curvature(ks[16 * column], delays[33 * row])
        assert abs(exact) < 0.05 or regions[33 * row, 16 * column] == (3 if exact < 0 else 1)


@pytest.mark.long
def test_steps_onto_fractions_pass_a_fold_of_banded_vegetation():
    wave = importlib.import_module("klausmeier").wave()
    wet = pm.continue_wave(wave, "A", 3.0, stability=False, engine="native").waves[-1]
    with pytest.warns(pm.StoppedEarly, match="shrinks"):
        judged, bare = (
            pm.continue_wave(wet, "k", 0.02, stability=kind, engine="native")
            for kind in (True, False)
        )
    fold = next(point for point in judged.special_points if point.kind == "fold")
    assert bare.values.min() == pytest.approx(fold.value, abs=1e-12)


@pytest.mark.long
def test_a_touching_boundary_of_banded_vegetation_does_not_stall():
    options = {"stability": False, "engine": "native"}
    wave = pm.continue_wave(importlib.import_module("klausmeier").wave(), "A", 2.59, **options)
    wave = pm.continue_wave(wave.waves[-1], "k", 0.012, **options).waves[-1]
    # The peak that crosses is born less than a step before it does.
    with pytest.warns(pm.StoppedEarly):
        family = pm.continue_wave(wave, "k", 0.011, engine="native", max_points=6)
    touch = family.special_points[0]
    boundary = pm.continue_boundary(touch, "A", 2.54, engine="native")
    assert touch.touching and boundary.complete
    # The verdicts come from the monodromy operator, which the boundary does not use.
    end = boundary.points[-1]
    for share, verdict in (1.001, "stable"), (0.9995, "unstable"):
        beside = pm.continue_wave(end.wave, "k", share * end.value, **options).points[-1]
        assert beside.stability().verdict == verdict


def fput(state):
    gaps = ahead(state[..., 0], 0)
    return np.stack([state[..., 1], gaps + gaps**3 - at(gaps + gaps**3, -1)], -1)


def kinks(state):
    x, v, gaps = state[..., 0], state[..., 1], ahead(state[..., 0], -2 * np.pi)
    return np.stack([v, 0.15 - 0.3 * v - np.sin(x) + gaps - at(gaps, -1)], -1)


def dnls(state):
    turned = np.stack([-state[..., 1], state[..., 0]], -1)
    coupled = np.roll(turned, 1, -2) + np.roll(turned, -1, -2)
    return coupled + (np.sum(state**2, axis=-1, keepdims=True) - 2) * turned


def breather(state):
    x = state[..., 0]
    return np.stack([state[..., 1], -x - x**3 + 0.05 * (at(x, 1) - 2 * x + at(x, -1))], -1)


CHAINS = {"fput": fput, "kinks": kinks, "dnls": dnls, "breather": breather}


@pytest.mark.parametrize("name", CHAINS)
def test_against_the_whole_chain(name):
    wave, nodes = example(name)
    full, gap = shot_multipliers(CHAINS[name], wave, nodes)
    ours = np.exp(pm.floquet_exponents(wave, nodes) * wave.period)
    assert gap < 1e-7
    # Shooting splits the forced zeros by the root of its error.
    assert distance(*(m[np.abs(m - 1) > 1e-3] for m in (ours, full))) < 1e-8 * np.abs(full).max()


def test_every_script_is_covered_here():
    scripts = {path.stem for path in (EXAMPLES / "gallery").glob("*.py")}
    others = "pde", "bundles", "delays", "common", "jams", "alternans", "klausmeier"
    others += "brusselator", "snake", "shapiro", "nagumo", "solitary"
    assert scripts == {*NETWORKS, *CLOSED_FORMS, *CHAINS, *others}


@pytest.mark.long
@pytest.mark.parametrize("name", ["brusselator", "snake", "nagumo", "solitary"])
def test_a_script_of_patterns_or_fronts_runs_to_its_end(name, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, "--engine", "native", "--out", str(tmp_path)])
    made = runpy.run_path(str(EXAMPLES / "gallery" / f"{name}.py"), run_name="__main__")
    if name == "solitary":
        assert [each.kind for each in made["family"].special_points] == ["fold"]
    else:
        assert made["snake" if name == "snake" else "diagram"].complete
    assert (tmp_path / f"{name}.png").stat().st_size > 10_000


@pytest.mark.parametrize("name", ["pairwise", "torus", "coprime"])
def test_a_script_prints_its_verdict_and_draws(name, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, "--engine", "native", "--out", str(tmp_path)])
    runpy.run_path(str(EXAMPLES / "gallery" / f"{name}.py"), run_name="__main__")
    assert "stable (leading exponent" in capsys.readouterr().out
    assert (tmp_path / f"{name}.png").stat().st_size > 10_000
