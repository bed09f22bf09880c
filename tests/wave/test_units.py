"""A wave does not depend on the units of its variables."""

import numpy as np
import pytest

import pyddemsc as pm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("unit", [1e20, 1e-12, 1e-20])
@pytest.mark.parametrize("k", [1 / 8, 0])
def test_a_phase_beside_a_density(unit, k):
    equations = {"p": "1 + 0.5*sin(p[1] - p) + 0.1*n/U", "n": "U*(1 + 0.3*cos(p[1] - p)) - n"}
    ring = pm.Ring(equations, {"U": unit}, angles=["p"])
    frequency = 1.1 - 0.5 * np.sin(2 * np.pi * k) + 0.03 * np.cos(2 * np.pi * k)
    assert pm.find_wave(ring, 8, wavenumber=k).period == pytest.approx(2 * np.pi / frequency)
    run = pm.simulate(ring, np.zeros((8, 2)), 2.0)
    assert run.states[-1, 0] / [1, unit] == pytest.approx(
        [2.13 + 0.13 * np.exp(-2), 1.3 * -np.expm1(-2)], abs=1e-7
    )


@pytest.mark.parametrize("unit", [1e20, 1e-12])
@pytest.mark.parametrize("k", [1 / 7, 3 / 7])
def test_an_oscillator_with_one_variable_in_another_unit(unit, k):
    gain = "(1.5 - u^2 - (v/U)^2)"
    equations = {"u": f"{gain}*u - 2*v/U + u[1]", "v": f"{gain}*v + 2*U*u + v[1]"}
    wave = pm.find_wave(pm.Ring(equations, {"U": unit}), 7, wavenumber=k)
    assert wave.period == pytest.approx(2 * np.pi / (2 - np.sin(2 * np.pi * k)), abs=1e-9)
    radii = np.hypot(*(wave.samples() / [1, unit]).T)
    assert radii**2 == pytest.approx(1.5 + np.cos(2 * np.pi * k), abs=1e-9)


@pytest.mark.parametrize("pulse", ["1/cosh(2e5*sin(th))^2", "1/(1 + exp(2e5*sin(th)^2))"])
def test_a_slope_whose_parts_overflow(pulse):
    ring = pm.Ring({"th": "1 + 0.1*sin(th[1] - th)", "v": f"({pulse} - 1)*v"}, angles=["th"])
    period = 2 * np.pi / (1 - 0.1 * np.sin(np.pi / 4))
    samples = np.c_[0.1 + np.linspace(0, 2 * np.pi, 64, endpoint=False), np.zeros(64)]
    for guess in (period, 6.5):
        assert pm.correct_wave(ring, samples, guess, 1 / 8).period == pytest.approx(period)


def test_an_overflow_that_matters_gets_no_value():
    ring = pm.Ring({"x": "exp(x[1])/exp(x) - 1"})
    with pytest.raises(pm.NoWaveError, match="blows up"):
        pm.simulate(ring, [800.0, 900.0], 1.0)
