"""Locked states and their exponents, against whole rings and closed forms."""

import numpy as np
import pytest
from driven import (
    DUFFING,
    MATHIEU,
    SECOND,
    STEP,
    ahead,
    assert_agrees,
    duffing,
    mathieu,
    second,
    step,
)

import pyddemsc as pm

THIRD = 2 * np.pi / 3


@pytest.fixture(scope="module")
def response():
    return pm.find_wave(DUFFING, 12)


@pytest.fixture(scope="module")
def sliding():
    return pm.find_wave(STEP, 3, wavenumber=-1 / 3)


def test_a_traveling_drive(response, engine):
    assert (response.wavenumber, response.drive_periods, response.zeros) == (1 / 6, 1, 0)
    assert response(0.0)[0] == pytest.approx(0.89511265639, abs=1e-10)
    curves = pm.master_stability_curves(response, engine=engine)
    assert curves.stability().verdict == "stable"
    accuracy = 1e-9 if engine == "native" else 1e-7
    assert_agrees(duffing(), response, 12, curves.exponents(12), accuracy)


def test_a_shapiro_step(sliding, engine):
    assert (sliding.cell, sliding.drift["x"]) == (3, pytest.approx(1))
    expected = [-0.18935349843, -0.59464889923, -0.71967137347]
    assert pm.floquet_exponents(sliding, 3) == pytest.approx(expected, abs=1e-9)
    exponents = pm.master_stability_curves(sliding, engine=engine).exponents(12)
    assert_agrees(step(), sliding, 12, exponents, 1e-9 if engine == "native" else 1e-7)


@pytest.mark.parametrize(
    ("force", "amplitude", "turns"), [(0.1, 1, 0), (2.25, 2, 2), (-1.25, 1, -1)]
)
def test_steps_whose_lag_does_not_tell_the_kinks(force, amplitude, turns):
    ring = STEP.with_parameters({"F": force, "A": amplitude})
    wave = pm.find_wave(ring, 6, spacing=THIRD)
    assert wave.drift["x"] == pytest.approx(turns)
    assert_agrees(step(force, amplitude), wave, 6)
    assert_agrees(step(force, amplitude), pm.regroup(wave, 6), 6)
    again = pm.correct_wave(ring, wave.samples(40), 6.3, 0, cell=3, spacing=THIRD)
    run = pm.simulate(wave, nodes=6, duration=150, perturbation=0.01, samples=3000)
    for other in (again, pm.wave_from_series(ring, run.times, run.states)):
        assert np.sin((other.state(6) - wave.state(6)) / 2) == pytest.approx(0, abs=1e-8)
        assert other.twist == pytest.approx(wave.twist)


def test_a_subharmonic_and_the_unstable_rest_that_it_leaves():
    ring = MATHIEU.with_parameters({"A": 0.6})
    doubled = pm.find_wave(ring, 4)
    assert doubled.drive_periods == 2
    assert_agrees(mathieu(0.6), doubled, 4)
    rest = pm.find_wave(ring, 4, period=np.pi, effort=0.2)
    assert rest.samples() == pytest.approx(0, abs=1e-12)
    assert pm.master_stability_curves(rest, engine="native").stability().verdict == "unstable"
    assert_agrees(mathieu(0.6), rest, 4)
    alternating = pm.find_wave(ring, 4, wavenumber=1 / 2, effort=0.2)
    assert (alternating.wavenumber, alternating.drive_periods) == (0.5, 2)
    assert_agrees(mathieu(0.6), alternating, 4)


@pytest.mark.parametrize(("force", "turns"), [(0.42, 1), (0.74, 2)])
def test_subharmonic_steps_are_plain_waves(force, turns):
    ring = STEP.with_parameters({"F": force, "A": 1.7})
    wave = pm.find_wave(ring, 6, spacing=THIRD, period=6 * np.pi if turns == 2 else None)
    assert (wave.drive_periods, wave.cell, wave.drift["x"]) == (3, 1, pytest.approx(turns / 3))
    assert_agrees(step(force, 1.7), wave, 6)
    assert_agrees(step(force, 1.7), pm.regroup(wave, 2), 6)


def test_a_period_that_no_state_has():
    with pytest.raises(pm.NoWaveError, match="no guess led"):
        pm.find_wave(STEP, 3, spacing=THIRD, period=4 * np.pi, effort=0.1)


def test_a_long_multiple():
    """The phase x - t/5 locks, so x turns once in five periods."""
    ring = pm.Ring({"x": "0.22 - 0.1*sin(5*x - t) + 0.1*sin(x[1] - x)"}, angles=["x"])
    wave = pm.find_wave(ring, 3)
    assert (wave.drive_periods, wave.drift["x"]) == (5, pytest.approx(0.2))
    assert pm.floquet_exponents(wave, 1) == pytest.approx([-0.5 * np.sqrt(1 - 0.2**2)], abs=1e-9)


def test_a_cell_under_a_traveling_drive():
    ring = pm.Ring({"x": f"x - x^3 + 0.05*{SECOND} + 0.2*cos(t - pi*n/3)"})
    start = np.resize([1.0, -1.0], 12)

    def velocity(t, n, x):
        return [x - x**3 + 0.05 * second(x) + 0.2 * np.cos(t - np.pi * n / 3)]

    wave = pm.find_wave(ring, initial=start)
    assert (wave.cell, wave.wavenumber) == (2, pytest.approx(1 / 3))
    assert_agrees(velocity, wave, 6)
    assert_agrees(velocity, pm.find_wave(ring, initial=start, cell=4), 12)
    with pytest.raises(pm.NoWaveError, match="only after 2 nodes"):
        pm.find_wave(ring, initial=start, cell=3)


def test_a_conserved_sum_with_a_pump():
    flux = {"J": "(1 + 0.5*cos(t - pi*n/2))*u^2 - 0.4*u[1]"}
    wave = pm.find_wave(pm.Ring({"u": "0.3*(J[-1] - J)"}, helpers=flux), initial=[1, 0.8, 0.9, 0.5])
    assert (wave.zeros, *wave.totals) == pytest.approx((1, 0.8))

    def velocity(t, n, u):
        flux = (1 + 0.5 * np.cos(t - np.pi * n / 2)) * u**2 - 0.4 * ahead(u, 1)
        return [0.3 * (ahead(flux, -1) - flux)]

    assert_agrees(velocity, wave, 8)
    assert pm.master_stability_curves(wave, engine="native").stability().verdict == "stable"


def test_positions_that_drift():
    force = "tanh(x[1] - x) - 0.7*x' + 0.3*cos(1.1*t - pi*n/2)"
    wave = pm.find_wave(pm.Ring({"x''": force + " - 0.4*tanh(x - x[-1])"}), 4, spacing=0.5)

    def velocity(t, n, x, v):
        pull = np.tanh(ahead(x, 1, 0.5) - x) - 0.4 * np.tanh(x - ahead(x, -1, 0.5))
        return v, pull - 0.7 * v + 0.3 * np.cos(1.1 * t - np.pi * n / 2)

    assert wave.zeros == 1
    assert_agrees(velocity, wave, 8)


def test_a_common_phase_drifts():
    pull = "sin(th[1] - th + 0.3) + sin(th[-1] - th + 0.3)"
    wave = pm.find_wave(pm.Ring({"th": f"1 + (1 + 0.5*cos(t))*({pull})"}, angles=["th"]), 5)
    assert (wave.zeros, wave.drift["th"]) == (1, pytest.approx(1 + 2 * np.sin(0.3)))
    rates = 2 * np.cos(0.3) * (np.cos(2 * np.pi * np.arange(5) / 5) - 1)
    assert pm.floquet_exponents(wave, 5).real == pytest.approx(np.sort(rates)[::-1], abs=1e-9)


def test_a_delay_and_a_lattice():
    """The response of a linear model is known."""
    equations = {"u": "0.5*u[1, 0](t - 0.7) + 0.2*u[0, -1] - u + cos(2*t - pi*i/2 - 2*pi*j/3)"}
    wave = pm.find_wave(pm.Lattice(equations), (4, 3))
    assert wave.wavenumber == pytest.approx((1 / 4, 1 / 3))
    i, j = np.indices((4, 3))
    gain = 1 / (2j + 1 - 0.5 * np.exp(-0.5j * np.pi - 1.4j) - 0.2 * np.exp(2j * np.pi / 3))
    expected = (gain * np.exp(1j * (0.6 - np.pi * i / 2 - 2 * np.pi * j / 3))).real
    assert wave.state((4, 3), 0.3)[..., 0] == pytest.approx(expected, abs=1e-9)
    rate = pm.master_stability_curves(wave, engine="native").stability().exponent.real
    assert rate == pytest.approx(0.5 * np.exp(-0.7 * rate) - 0.8, abs=1e-8)


def test_a_guess_keeps_the_phase_of_its_times(response):
    times = 17.3 + np.linspace(0, response.period, 50)
    for wave in (
        pm.correct_wave(DUFFING, response(times), None, 1 / 6, times=times),
        pm.correct_wave(DUFFING, np.zeros((8, 2)), 4.8, 1 / 6),
        pm.wave_from_series(DUFFING, times := np.linspace(17.3, 23, 60), response.state(6, times)),
    ):
        assert wave.samples() == pytest.approx(response.samples(), abs=1e-8)
    with pytest.warns(pm.FarFromGuess):
        pm.correct_wave(DUFFING, np.roll(response.samples(), 40, axis=0), 4.8, 1 / 6)
    with pytest.raises(pm.NoWaveError, match="times and the parameters"):
        pm.wave_from_series(DUFFING, times + 2, response.state(6, times))


def test_a_ring_that_does_not_lock_is_told_so():
    with pytest.raises(pm.NoWaveError, match="does not lock"):
        pm.find_wave(STEP.with_parameters({"F": 1.6}), 3, spacing=THIRD, effort=0.05)
    with pytest.raises(pm.NoWaveError, match="Declare it as an angle"):
        pm.find_wave(pm.Ring({"x": "3 - sin(x) + sin(x[1] - x) + cos(t)"}), 3, effort=0.1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda wave: pm.find_wave(DUFFING, 7), "does not close"),
        (lambda wave: pm.find_wave(DUFFING, 6, period=7), "whole multiple"),
        (lambda wave: pm.find_wave(DUFFING, 6, wavenumber=1 / 3), "lag as the drive"),
        (lambda wave: pm.find_wave(DUFFING, 6, amplitude=1), "fixes the amplitude"),
        (lambda wave: pm.find_wave(STEP, 3), "density"),
        (lambda wave: pm.find_wave(STEP, 3, spacing=1), "whole turns"),
        (lambda wave: pm.correct_wave(DUFFING, wave.samples(), 4.8, 0), "lag as the drive"),
        (lambda wave: pm.find_pattern(DUFFING, 6), "periodic drive"),
        (lambda wave: pm.find_waves(DUFFING, 6), "periodic drive"),
        (lambda wave: pm.find_hopf(DUFFING, 0, "A", (0, 1)), "periodic drive"),
        (lambda wave: pm.phase_response(wave), "no phase of its own"),
        (lambda wave: pm.curve_through_zero(wave), "a drive"),
        (lambda wave: pm.continue_wave(wave, "k", 0.2), "the drive's"),
        (lambda wave: pm.continue_wave(wave, "A", 1, hold="period"), "periodic drive"),
        (lambda wave: pm.stability_diagram(wave, "A", (0, 1), wavenumbers=(0, 1)), "the drive's"),
    ],
)
def test_what_cannot_be_asked(response, call, cause):
    with pytest.raises(pm.InputError, match=cause):
        call(response)
