"""What the times of a user's samples mean, and the warning when the guess is left behind."""

import warnings

import landau
import numpy as np
import paper
import pytest
from pytest import approx

import pyddemsc as pm
from pyddemsc.errors import FarFromGuess

pytestmark = pytest.mark.filterwarnings("error::pyddemsc.errors.FarFromGuess")


def faster(ring, factor):
    sides = {name: f"{factor}*({side})" for name, side in ring.equations.items()}
    return pm.Ring(sides, ring.parameters)


def pulse(phases):
    wave = paper.pulse(20)
    return wave(wave.period * phases)


@pytest.mark.parametrize("factor", [100, 32, 25])
def test_scaled_times_with_a_period_near_or_below_one(factor):
    ring, period = faster(paper.ring(), factor), paper.PERIODS[20] / factor
    times = np.linspace(0, 1, 101)
    for place in np.arange(5) / 5:
        wave = pm.correct_wave(ring, pulse(times + place), round(period, 4), 1 / 20, times=times)
        assert wave.period == approx(period, rel=1e-9)


@pytest.mark.parametrize("guess", [30, None])
@pytest.mark.parametrize(
    ("phases", "unit"),
    [
        (np.linspace(0, 1, 101), 1),
        (np.linspace(0, 1, 100, endpoint=False), 1),
        (np.linspace(0, 1, 120) ** 1.3, 2 * np.pi),
        (np.arange(100) / 100, 100),
        (np.linspace(0, 2, 201), 1),
        (np.linspace(3, 6.4, 400), paper.PERIODS[20]),
    ],
)
def test_times_in_any_unit_over_one_period_or_more(phases, unit, guess):
    noise = 0.005 * np.random.default_rng(0).normal(size=(len(phases), 2))
    wave = pm.correct_wave(paper.ring(), pulse(phases) + noise, guess, 1 / 20, times=unit * phases)
    assert wave.period == approx(paper.PERIODS[20], rel=1e-9)


def test_the_models_own_times_that_happen_to_end_at_one():
    period, times = paper.PERIODS[20] / 100, np.linspace(0, 1, 401)
    ring = faster(paper.ring(), 100)
    wave = pm.correct_wave(ring, pulse(times / period), 0.3, 1 / 20, times=times)
    assert wave.period == approx(period, rel=1e-9)


def test_wrapped_angles_at_scaled_times():
    ring, times = pm.Ring({"th": "20 + sin(th[1] - th)"}, angles=["th"]), np.linspace(0, 1, 30)
    wave = pm.correct_wave(ring, (2 * np.pi * times + 1) % (2 * np.pi), 0.3, -1 / 5, times=times)
    assert wave.period == approx(2 * np.pi / (20 + np.sin(2 * np.pi / 5)))


def test_a_period_needs_times_or_a_guess():
    with pytest.raises(pm.InputError, match="do not show their period"):
        pm.correct_wave(landau.ring(), landau.samples(0.1, np.arange(8) / 8), None, 0.1)


@pytest.mark.parametrize(
    ("size", "stretch", "message"), [(1, 1.2, "its period is 4.449"), (1.8, 1, "differs by 44%")]
)
def test_a_wave_far_from_the_guess_is_reported(size, stretch, message):
    samples = size * landau.samples(0.1, np.arange(32) / 32)
    with pytest.warns(FarFromGuess, match=message) as caught:
        wave = pm.correct_wave(landau.ring(), samples, stretch * landau.period(0.1), 0.1)
    assert wave.period == approx(landau.period(0.1)) and caught[0].filename == __file__


def test_the_searchs_own_guesses_are_not_reported(monkeypatch):
    monkeypatch.setattr("pyddemsc.wave.guess._FAR_SHAPE", -1)
    with warnings.catch_warnings():
        warnings.simplefilter("error", FarFromGuess)
        wave = pm.find_wave(landau.ring(), initial=landau.samples(0.1, -np.arange(10) / 10))
    assert wave.period == approx(landau.period(0.1))
