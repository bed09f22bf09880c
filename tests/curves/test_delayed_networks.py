"""Delays together with node types, tori, conserved sums and a user's own series."""

import numpy as np
import pytest
from delay_oracle import Equations, multipliers, multipliers_near
from delayed import Landau
from oracles import exponent_distance

import pyddemsc as pm


def check(equations, wave, nodes, zeros=1):
    msc = pm.master_stability_curves(wave, engine="native")
    exact = np.log(multipliers_near(Equations(equations), wave, nodes, 16) + 1e-300j) / wave.period
    assert (
        exponent_distance(msc.exponents(nodes), exact[exact.real > msc.min_real], wave.period)
        < 1e-8
    )
    leading = exact[np.argsort(np.abs(exact))[zeros:]].real.max()
    assert msc.stability(nodes).exponent.real == pytest.approx(leading, abs=1e-8)


def test_node_types_with_delays_of_their_own():
    ring = pm.Chromatic(
        {"A": {"parameters": {"s": 1.2}}, "B": {"parameters": {"s": 1.3}}},
        equations={"x": "-x - 3*tanh(x(t - s)) + 0.5*x[1](t - s/3)"},
    )
    cells = {
        "a": "-a - 3*tanh(a(t - 1.2)) + 0.5*b(t - 1.2/3)",
        "b": "-b - 3*tanh(b(t - 1.3)) + 0.5*a[1](t - 1.3/3)",
    }
    wave = pm.find_wave(ring, 3, wavenumber=0)
    check(cells, wave, 3)


@pytest.mark.parametrize(("method", "k"), [("rows", (1 / 5, 0.0)), ("coprime", (1 / 5, 1 / 2))])
def test_a_torus(method, k):
    model = Landau(((0.5, (1, 0), 0.4), (0.2, (0, 1), 0.7)), k)
    sides = {
        name: f"(1 - r)*{name} {sign} (2 - 0.3*r)*{other} + 0.5*{name}[1, 0](t - 0.4)"
        f" + 0.2*{name}[0, 1](t - 0.7)"
        for name, sign, other in ("u-v", "v+u")
    }
    torus = pm.Torus(sides, shape=(5, 2), method=method, helpers={"r": "u^2 + v^2"})
    times = np.linspace(0, 2 * model.period, 81)
    lags = np.moveaxis(np.indices((5, 2)), 0, -1) @ k
    z = np.sqrt(model.motion[1]) * np.exp(
        2j * np.pi * np.subtract.outer(times / model.period, lags)
    )
    wave = pm.wave_from_series(torus, times, torus.from_lattice(np.stack([z.real, z.imag], -1)))
    assert wave.period == pytest.approx(model.period, abs=1e-9)
    msc = pm.master_stability_curves(wave, engine="native")
    exact = model.spectrum((5, 2), msc.min_real)
    assert exponent_distance(msc.exponents((5, 2)), exact, wave.period) < 1e-8


def test_drivers_who_react_late_conserve_the_road():
    equations = {"h": "v[1] - v", "v": "1.5*(tanh(h(t - 0.3) - 2) + tanh(2) - v)"}
    gaps = 2 + 0.8 * np.sin(2 * np.pi * np.arange(6) / 6)
    wave = pm.find_wave(pm.Ring(equations), initial=np.column_stack([gaps, np.ones(6)]))
    assert wave.state(6)[:, 0].sum() == pytest.approx(12, abs=1e-7)
    msc = pm.master_stability_curves(wave, engine="native")
    # The wave is not isolated, so the oracle cannot correct it. Its two zeros vouch for it.
    samples = wave(wave.period * np.arange(97) / 97).T
    exact = multipliers(Equations(equations), samples, wave.period, wave.wavenumber, 12, 20)
    exact = np.log(exact + 1e-300j) / wave.period
    assert np.abs(exact[:2]).max() < 1e-7 or exact[0].real > 1e-4
    assert (
        exponent_distance(msc.exponents(12), exact[exact.real > msc.min_real], wave.period) < 1e-7
    )
    leading = exact[np.argsort(np.abs(exact))[2:]].real.max()
    assert msc.stability(12).exponent.real == pytest.approx(leading, abs=1e-8)


def test_the_wave_that_a_simulation_ends_on():
    model = Landau(((0.8, 1, 0.4),), 0.0)
    start = [0.5, 0.1] + 0.2 * np.random.default_rng(0).standard_normal((4, 2))
    run = pm.simulate(model.model(), start, 40.0)
    wave = pm.wave_from_series(run.ring, run.times, run.states)
    assert (wave.wavenumber, wave.period) == pytest.approx((0, model.period), abs=1e-9)
