"""A folded model answers only where it is the user's, as whole rings in NumPy show."""

import json
import pickle
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pyddemsc as pm
from pyddemsc.cli.main import main
from pyddemsc.errors import ConvergenceError, InputError, ModelError, NoWaveError, StoppedEarly
from pyddemsc.model.registry import model_from_dict

ONLY = "only on the 7 nodes.*reach="


def phases(t, th, g):
    near = np.sin(np.roll(th, 1) - th) + np.sin(np.roll(th, -1) - th)
    return 1 + near + g * np.sin(th[None] - th[:, None]).mean(axis=1)


def growth(nodes, g, crests=1):
    """The leading rate of a twisted state, from the Jacobian of the whole ring."""
    th, steps = 2 * np.pi * crests * np.arange(nodes) / nodes, 1e-6 * np.eye(nodes)
    jacobian = [(phases(0, th + step, g) - phases(0, th - step, g)) / 2e-6 for step in steps]
    rates = np.linalg.eigvals(jacobian)
    return np.delete(rates, np.abs(rates).argmin()).real.max()


# The growth on 7 nodes is linear in g.
CRITICAL = 0.9 + growth(7, 0.9) / (growth(7, 0.9) - growth(7, 1.9))


@cache
def twisted():
    return pm.find_wave(pm.Ring.from_function(phases, 7, "th", {"g": 0.9}), wavenumber=1 / 7)


@pytest.mark.parametrize("nodes", [7, 8, 21])
def test_a_mean_field_gets_the_verdict_of_its_own_ring(nodes, engine):
    ring = pm.Ring.from_function(phases, nodes, "th", {"g": 0.9})
    curves = pm.master_stability_curves(pm.find_wave(ring, wavenumber=1 / nodes), engine=engine)
    found, expected = curves.stability(nodes), growth(nodes, 0.9)
    assert found.exponent.real == pytest.approx(expected, abs=1e-6)
    assert found.verdict == ("unstable" if expected > 0 else "stable")
    assert f"{found.verdict} on {nodes} nodes" in repr(curves)
    assert "all sizes" not in curves._repr_html_()


OTHER_SIZES = {
    "find_wave": lambda w: pm.find_wave(w.ring, 21, wavenumber=1 / 21),
    "initial": lambda w: pm.find_wave(w.ring, initial=np.arange(21.0)),
    "find_waves": lambda w: pm.find_waves(w.ring, 6),
    "correct_wave": lambda w: pm.correct_wave(w.ring, w.samples(), w.period, 1 / 21),
    "series": lambda w: pm.wave_from_series(w.ring, np.arange(9), np.ones((9, 21, 1))),
    "hopf": lambda w: pm.find_hopf(w.ring, 1 / 21, "g", (0, 1)),
    "simulate": lambda w: pm.simulate(w.ring, np.arange(21.0), 1.0),
    "simulate a wave": lambda w: pm.simulate(w, nodes=14),
    "verdict": lambda w: pm.master_stability_curves(w, engine="native").stability(14),
    "all sizes": lambda w: pm.master_stability_curves(w, engine="native").stability(),
    "ring_sizes": lambda w: pm.master_stability_curves(w, engine="native").ring_sizes(),
    "spectrum": lambda w: pm.master_stability_curves(w, engine="native").spectrum(14),
    "exponents": lambda w: pm.floquet_exponents(w, 14),
    "long waves": pm.long_wave_expansion,
    "rings": lambda w: pm.continue_wave(w, "g", 1, rings=[14]),
    "k": lambda w: pm.continue_wave(w, "k", 1 / 21),
    "tau": lambda w: pm.continue_wave(w, "g", 1, hold="tau"),
    "watch": lambda w: pm.continue_wave(w, "g", 1, spreading=True),
    "diagram": lambda w: pm.stability_diagram(w, "g", (0, 1), wavenumbers=(0.1, 0.2)),
    "scan": lambda w: pm.scan(w, {"g": [1]}, rings=[14]),
    "scan in k": lambda w: pm.scan(w, {"k": [0.1]}),
    "scan a model": lambda w: pm.scan(w.ring, {"g": [1]}, nodes=14),
    "spreading": pm.spreading,
    "cells": lambda w: pm.floquet_exponents(pm.regroup(w, 7), 14),
    "parameters": lambda w: pm.find_wave(w.ring.with_parameters({"g": 0.1}), 21),
    "couplings": lambda w: pm.find_wave(
        pm.Ring.from_coupling(w.ring, {1: {"th": "sin(th[1])"}}), 21
    ),
    "pickle": lambda w: pm.floquet_exponents(pickle.loads(pickle.dumps(w)), 14),
}


@pytest.mark.parametrize("call", OTHER_SIZES)
def test_any_other_size_is_refused(call):
    with pytest.raises(InputError, match=ONLY):
        OTHER_SIZES[call](twisted())


def test_the_binding_is_saved(tmp_path):
    pm.save([twisted(), pm.regroup(twisted(), 7)], tmp_path / "waves.npz")
    for wave in pm.load(tmp_path / "waves.npz"):
        assert pm.floquet_exponents(wave, 7).real.max() == pytest.approx(0, abs=1e-8)
        with pytest.raises(InputError, match=ONLY):
            pm.floquet_exponents(wave, 14)
    with pytest.raises(ModelError, match="damaged"):
        model_from_dict(twisted().ring.to_dict() | {"validity": {"nodes": 7}})


@pytest.mark.parametrize("workers", [1, 2])
def test_a_family_is_judged_on_the_models_own_ring(workers):
    family = pm.continue_wave(twisted(), "g", 2, engine="native", workers=workers)
    (special,) = family.special_points
    assert (special.nodes, special.value) == (7, pytest.approx(CRITICAL, abs=1e-6))
    assert [verdict for verdict, _, _ in family.stretches()] == ["stable", "unstable"]
    assert "all sizes" not in family._repr_html_()
    with pytest.raises(InputError, match=ONLY):
        family.verdicts(14)


def test_a_scan_is_judged_on_the_models_own_ring():
    found = pm.scan(twisted(), {"g": [0.9, 2]}, engine="native", workers=1)
    assert found.array("re_lambda") == pytest.approx([growth(7, 0.9), growth(7, 2)], abs=1e-6)
    assert (list(found.table()["nodes"]), "on 7 nodes" in repr(found)) == (["7", "7"], True)


def test_a_diagram_is_judged_on_the_models_own_ring():
    ring = pm.Ring.from_function(lambda th, g, w: phases(0, th, g) + w, 7, "th", {"g": 1, "w": 0})
    wave = pm.find_wave(ring, wavenumber=1 / 7)
    found = pm.stability_diagram(
        wave, "w", (0, 1), against=("g", (0.5, 2)), levels=2, engine="native"
    )
    assert found.nodes == 7
    assert found.boundaries[0].places[:, 0] == pytest.approx(CRITICAL, abs=1e-6)


def test_the_command_line(tmp_path, capsys):
    (path := tmp_path / "ring.ode").write_text(
        "par g=.9\nth[0..6]'=1+sin(shift(th0,mod([j]+1,7))-th[j])"
        "+sin(shift(th0,mod([j]-1,7))-th[j])+g*sum(0,6)of(sin(shift(th0,i')-th[j]))/7\ndone\n"
    )

    def run(command, *more):
        common = ["--k", "1/7", "--engine", "native", "--out", str(tmp_path), "--force", "--json"]
        return main([command, str(path), *common, *more]), capsys.readouterr()

    status, said = run("curves")
    facts = json.loads(said.out)
    assert (status, facts["all_sizes"], facts["rings"][0]["verdict"]) == (0, None, "stable")
    status, said = run("family", "--parameter", "g", "--to", "2")
    assert json.loads(said.out)["stretches"][0]["to"] == pytest.approx(CRITICAL, abs=1e-6)
    status, said = run("curves", "--rings", "14")
    assert status and "--reach" in said.out + said.err
    assert run("curves", "--rings", "14", "--reach", "3")[0] == 0


def lorenz96(x):
    return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 8


def fixed(rhs, nodes):
    """The same, for one size only."""
    return lambda x: rhs(x.reshape(nodes))


def half_filled(x):
    rates = np.zeros_like(x)
    rates[:7] = np.roll(x[:7], 1)
    return rates


def gaussian(x, width):
    return np.exp(-(np.fft.fftfreq(len(x), 1 / len(x)) ** 2) / width) @ [
        np.roll(x, m) for m in range(len(x))
    ]


@pytest.mark.parametrize(
    ("rhs", "nodes", "bound"),
    [
        (lorenz96, 5, False),
        (lambda x: np.roll(x, 1), 3, False),
        (fixed(lorenz96, 6), 6, False),
        (half_filled, 7, False),
        *((lorenz96, nodes, True) for nodes in (2, 3)),
        (fixed(lorenz96, 3), 3, True),
        (fixed(lorenz96, 5), 5, True),
        (lambda x: lorenz96(x[::-1])[::-1], 4, True),
        (lambda x: np.roll(x, 5), 7, True),
        (lambda x: np.roll(x, 1) - np.roll(x, -1), 2, True),
        (lambda x: x.mean() - x, 30, True),
        (lambda x: x.sum() / 3 - x, 3, True),
        (lambda x: np.roll(x, max(1, len(x) // 20)), 7, True),
        (lambda x: len(x) ** 2 * (np.roll(x, 1) - x), 40, True),
        (fixed(lambda x: np.fft.ifft(1j * np.fft.fftfreq(8) * np.fft.fft(x)).real, 8), 8, True),
    ],
)
def test_which_functions_are_bound(rhs, nodes, bound):
    ring = pm.Ring.from_function(rhs, nodes, "x")
    assert ring.only_nodes == (nodes if bound else None)
    start = np.random.default_rng(0).normal(size=nodes)
    run = solve_ivp(lambda t, x: rhs(x), (0, 0.001), start, rtol=1e-11, atol=1e-11)
    assert pm.simulate(ring, start, 0.001).states[-1, :, 0] == pytest.approx(run.y[:, -1], abs=1e-7)


def test_a_faint_tail_binds_since_it_grows_with_a_parameter():
    assert pm.Ring.from_function(gaussian, 7, "x", {"width": 0.1}).only_nodes == 7


def test_the_user_confirms_the_reach():
    ring = pm.Ring.from_function(fixed(lorenz96, 5), 5, "x", reach=2)
    assert ring == pm.Ring.from_function(lorenz96, 9, "x")
    with pytest.raises(ModelError, match="reaches 2 nodes, not 1"):
        pm.Ring.from_function(lorenz96, 5, "x", reach=1)
    with pytest.raises(ModelError, match="too small.*at least 5"):
        pm.Ring.from_function(lorenz96, 4, "x", reach=2)


def modulo(x):
    return (np.roll(x, -1) - x) % 24


def nearest(x):
    return (np.roll(x, -1) - x + 12) % 24 - 12


def traffic(gaps):
    def rhs(t, y, a):
        x, v = y.reshape(2, -1)
        return np.concatenate([v, a * (np.tanh(gaps(x) - 2) + np.tanh(2) - v)])

    return rhs


@cache
def road(gaps):
    return pm.Ring.from_function(traffic(gaps), 12, ["x", "v"], {"a": 1})


@cache
def jam(gaps, a):
    return pm.find_wave(road(gaps).with_parameters({"a": a}), 12, wavenumber=-1 / 12)


def misfit(wave, gaps):
    """How far the user's own function moves the cars from the wave."""
    rhs, start, a = traffic(gaps), wave.state(12).T.ravel(), wave.ring.parameters["a"]
    run = solve_ivp(rhs, (0, 5), start, args=(a,), rtol=1e-9, atol=1e-9)
    return np.abs(run.y[:, -1] - wave.state(12, 5.0).T.ravel()).max()


def test_cars_that_pass_each_other(tmp_path):
    passing = jam(nearest, 0.6)
    assert misfit(passing, nearest) < 1e-6 < 0.01 < misfit(passing, modulo)
    pm.save(road(modulo).with_parameters({"a": 0.6}), tmp_path / "road.npz")
    ring, message = pm.load(tmp_path / "road.npz"), r"x\[1\] - x reaches -0.*between 0 and 24"
    with pytest.raises(NoWaveError, match=message):
        pm.find_wave(ring, 12, wavenumber=-1 / 12, spacing=2)
    with pytest.raises(ConvergenceError, match=message):
        pm.correct_wave(ring, passing.samples(), passing.period, -1 / 12, spacing=2)
    with pytest.raises(NoWaveError, match=message):
        pm.simulate(ring, passing.state(12), 30, spacing=2)


def test_a_road_is_simulated_with_its_own_length():
    wave = jam(modulo, 1)
    run = pm.simulate(wave.ring, wave.state(12), 5)
    np.testing.assert_allclose(run.states[-1], wave.state(12, 5.0), atol=1e-6)


@pytest.mark.parametrize("cell", [1, 2])
def test_a_family_ends_before_cars_pass(cell):
    with pytest.warns(StoppedEarly, match="reaches -"):
        family = pm.continue_wave(
            pm.regroup(jam(modulo, 1), cell), "a", 0.6, engine="native", stability=False
        )
    assert len(family) > 1
    assert misfit(family.waves[-1], modulo) < 1e-6
