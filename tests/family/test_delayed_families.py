"""Families and boundaries of each kind on rings with delays."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from delay_oracle import Equations, multipliers_near
from delayed import Landau
from scipy.optimize import brentq, minimize_scalar, newton

import pyddemsc as pm

ONE_WAY = Landau(((0.8, 1, 0.4),), 0.1)
LORENZ = {"x": "(x[1] - x[-2])*x[-1] - x(t - s) + F"}


def fold_of(s):
    """The least beta of a branch, where beta = omega + 0.8 sin a + 0.3 (1 + 0.8 cos a) turns."""
    angle = brentq(lambda a: 1 + 0.8 * s * (np.cos(a) - 0.3 * np.sin(a)), np.pi, 1.6 * np.pi)
    omega = (angle - 2 * np.pi / 3) / s
    return omega + 0.8 * np.sin(angle) + 0.3 * (1 + 0.8 * np.cos(angle)), 2 * np.pi / omega


@cache
def fold():
    omega = 2 * np.pi / fold_of(2.0)[1] + 0.04
    angle = 2 * np.pi / 3 + 2 * omega
    square = 1 + 0.8 * np.cos(angle)
    beta = omega + 0.8 * np.sin(angle) + 0.3 * square
    circle = np.sqrt(square) * np.exp(2j * np.pi * np.arange(32) / 32)
    ring = Landau(((0.8, 1, 1.0),), 1 / 3, beta=beta, s=2.0).model()
    wave = pm.correct_wave(ring, np.c_[circle.real, circle.imag], 2 * np.pi / omega, 1 / 3)
    with pytest.warns(pm.StoppedEarly):
        family = pm.continue_wave(wave, "beta", beta - 0.1, engine="native")
    return next(each for each in family.special_points if each.kind == "fold")


def test_a_fold_that_the_delay_makes(engine):
    assert fold().value == pytest.approx(fold_of(2.0)[0], abs=1e-8)
    end = pm.continue_boundary(fold(), "s", 2.01, engine=engine).points[-1]
    assert (end.value, end.wave.period) == pytest.approx(fold_of(2.01), abs=1e-7)


def lorenz_multipliers(wave, nodes):
    return multipliers_near(Equations(LORENZ, **wave.ring.parameters), wave, nodes)


@cache
def doubling():
    start = pm.find_wave(pm.Ring(LORENZ, {"F": 3.4, "s": 0.05}), 5, wavenumber=-1 / 5)
    family = pm.continue_wave(start, "F", 4.2, engine="native")
    return next(each for each in family.special_points if each.kind == "period_doubling")


def test_a_period_doubling_and_its_boundary(engine):
    assert np.abs(lorenz_multipliers(doubling().wave, 10) + 1).min() < 1e-7
    end = pm.continue_boundary(doubling(), "s", 0.051, engine=engine).points[-1]
    assert end.wave.ring.parameters["s"] == 0.051
    assert np.abs(lorenz_multipliers(end.wave, 10) + 1).min() < 1e-6


def test_the_branch_of_twice_the_period():
    to = doubling().value + 0.05
    wave = pm.switch_branch(doubling(), to, engine="native", stability=False).waves[-1]
    assert wave.period == pytest.approx(2 * doubling().wave.period, rel=0.03)
    assert np.abs(wave(wave.period / 2) - wave(0.0)).max() > 0.01
    # The oracle asserts that its own wave has this period.
    assert np.abs(lorenz_multipliers(wave, 10) - 1).min() < 1e-5


def highest_band(s, d):
    """The largest Re(lambda) away from phi = 0 of the phase ring below."""
    slope = 0.4 * np.cos(d * brentq(lambda omega: 1 - 0.4 * np.sin(omega * d) - omega, 0, 2))

    def decay(phi):
        own = s * (1 - np.cos(3 * phi)) ** 2 - (1 - np.cos(phi))
        return -newton(lambda z: own + slope * (np.exp(1j * phi - z * d) - 1) - z, 0.1j).real

    return -minimize_scalar(decay, bounds=(0.6, 1.3), options={"xatol": 1e-9}).fun


@cache
def touch():
    pair = "(sin(th[{0}] - th) + sin(th[-{0}] - th))".format
    equation = f"1 + {pair(1)}/2 - s*({pair(3)} - {pair(6)}/4) + 0.4*sin(th[1](t - d) - th)"
    ring = pm.Ring({"th": equation}, {"s": 0.1, "d": 0.5}, angles=["th"])
    wave = pm.correct_wave(ring, 2 * np.pi * np.arange(8) / 8, 7.0, 0)
    (special,) = pm.continue_wave(wave, "s", 0.2, engine="native").special_points
    return special


def test_a_curve_touches_the_axis(engine):
    assert (touch().kind, touch().touching) == ("crossing", True)
    assert highest_band(touch().value, 0.5) == pytest.approx(0, abs=1e-8)
    end = pm.continue_boundary(touch(), "d", 0.51, engine=engine).points[-1]
    assert highest_band(end.value, 0.51) == pytest.approx(0, abs=1e-8)


def first_mode(model, nodes):
    return model.roots(2 * np.pi / nodes, -0.2).real.max()


@cache
def crossing():
    start = replace(ONE_WAY, s=0.8).wave()
    family = pm.continue_wave(start, "s", 1.1, rings=[10], engine="native")
    return next(each for each in family.special_points if each.kind == "crossing")


def test_an_exponent_of_a_chosen_ring_crosses(engine):
    assert crossing().nodes == 10
    assert first_mode(replace(ONE_WAY, s=crossing().value), 10) == pytest.approx(0, abs=1e-8)
    end = pm.continue_boundary(crossing(), "alpha", 1.005, engine=engine).points[-1]
    assert first_mode(replace(ONE_WAY, s=end.value, alpha=1.005), 10) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(("start", "end"), [(0.0, 0.02), (0.02, 0.0)])
def test_a_family_starts_or_ends_without_delay(engine, start, end):
    family = pm.continue_wave(replace(ONE_WAY, s=start).wave(), "s", end, engine=engine)
    assert family.complete and family.values[[0, -1]].tolist() == [start, end]
    for point in family.points:
        model = replace(ONE_WAY, s=point.value)
        assert point.wave.period == pytest.approx(model.period, abs=1e-8)
        assert point.curvature == pytest.approx(model.curvature(), abs=1e-6)
        assert point.verdict == "stable"


def test_a_hopf_point_in_the_delay_and_its_family():
    # x' = -x[1](t - s) has the root i at s = pi/2 - 2 pi k.
    hopf = pm.find_hopf(pm.Ring({"x": "-tanh(x[1](t - s))"}, {"s": 0.5}), 0.1, "s", (0.5, 1.5))
    assert (hopf.value, hopf.period) == pytest.approx((0.3 * np.pi, 2 * np.pi), abs=1e-9)
    wave = pm.continue_from_hopf(hopf, 1.1, engine="native", stability=False).waves[-1]
    # Its waves are odd, and the lag is a quarter of the period.
    assert wave.period == pytest.approx(1.1 / (0.25 - 0.1), abs=1e-8)
