"""Every route with positions, kinks and common phases, against whole rings and closed forms."""

import numpy as np
import pytest
from chains import ahead, shot_multipliers
from oracles import at, distance
from scipy.optimize import brentq
from scipy.special import lambertw

import pyddemsc as pm
from pyddemsc.finding import routes
from pyddemsc.finding.find import outcome
from pyddemsc.finding.search import Meter, Search
from pyddemsc.progress import Progress

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROAD = pm.Ring({"x''": "tanh(x[1] - x - 2) + tanh(2) - x'"})


def alone(route, ring, nodes, wanted, spacing=None):
    search = Search(ring, nodes, None, 0, 1.0, 1e-10, Meter(Progress("", False)), spacing)
    with np.errstate(all="ignore"):
        return outcome(route(search, wanted))


def multipliers_on(velocity, wave, nodes):
    multipliers, gap = shot_multipliers(velocity, wave, nodes)
    assert gap < 1e-7
    return multipliers


def pull(name):
    return f"(sin({name}[1] - {name}) + sin({name}[-1] - {name}))"


def test_an_unstable_jam():
    def cars(state):
        x, v = state[..., 0], state[..., 1]
        return np.stack([v, np.tanh(ahead(x, 2.0 * 9) - 2) + np.tanh(2) - v], -1)

    for wave in (
        pm.find_wave(ROAD, 9, wavenumber=-2 / 9, spacing=2),
        alone(routes.from_hopf_points, ROAD, 9, -2 / 9, 2),
        alone(routes.from_neighbour, ROAD, 9, -2 / 9, 2),
    ):
        assert wave.wavenumber == -2 / 9
        assert np.abs(multipliers_on(cars, wave, 9)).max() > 1.01


def test_a_long_jam_is_shortened():
    wave = alone(routes.from_long_pulse, ROAD, 6, -1 / 6, 2)
    direct = alone(routes.from_hopf_points, ROAD, 6, -1 / 6, 2)
    assert (wave.route, wave.period) == ("long pulse", pytest.approx(direct.period, abs=1e-7))


@pytest.mark.parametrize("turns", [1, 2])
def test_a_chosen_wave_of_an_active_toda_chain(turns):
    def chain(state):
        x, v = state[..., 0], state[..., 1]
        force = np.exp(-ahead(x, 0.3 * 5))
        return np.stack([v, at(force, -1) - force + 0.2 * (1 - v**2) * v], -1)

    ring = pm.Ring({"x''": "exp(x[-1] - x) - exp(x - x[1]) + 0.2*(1 - x'^2)*x'"})
    wave = pm.find_wave(ring, 5, wavenumber=turns / 5, spacing=0.3)
    assert wave.wavenumber == turns / 5 and np.ptp(wave.samples()[:, 1]) > 0.5
    multipliers_on(chain, wave, 5)


@pytest.mark.parametrize("route", [routes.from_synchrony, routes.by_coupling])
def test_an_oscillator_that_drives_a_position(route):
    equations = {"z": "(0.5 + 2j - abs2(z))*z + z[1]", "x": "abs2(z) + re(z) + (x[1] - x)/4"}
    wave = alone(route, pm.Ring(equations, complex=["z"]), 7, 2 / 7, 0.8)
    angle = 4 * np.pi / 7
    assert wave.period == pytest.approx(2 * np.pi / (2 - np.sin(angle)), abs=1e-9)
    assert wave.drift["x"] == pytest.approx(0.5 + np.cos(angle) + 0.2, abs=1e-9)


@pytest.mark.parametrize("route", [routes.from_synchrony, routes.by_coupling])
@pytest.mark.parametrize("turns", [2, -6])
def test_kinks_grow_from_synchronous_sliding(route, turns):
    def chain(state):
        gaps = ahead(state[..., 0], -2 * np.pi * turns)
        return (1.3 - np.sin(state[..., 0]) + 0.5 * (gaps - at(gaps, -1)))[..., None]

    ring = pm.Ring({"x": "1.3 - sin(x) + 0.5*(x[1] - 2*x + x[-1])"}, angles=["x"])
    wave = alone(route, ring, 5, turns / 5)
    assert wave.wavenumber == turns / 5
    multipliers_on(chain, wave, 5)


def test_the_errors_of_uniform_motion_are_not_corrected_as_a_wave():
    with pytest.raises(pm.NoWaveError, match="simulation: the chain settles into uniform motion"):
        pm.find_wave(ROAD, 1, wavenumber=0, spacing=2)


def test_a_series_of_positions():
    wave = pm.find_wave(ROAD, 6, wavenumber=-1 / 6, spacing=2.1)
    run = pm.simulate(wave, duration=1.5 * wave.period)
    again = pm.wave_from_series(ROAD, run.times, run.states, spacing=2.1)
    assert (again.period, again.drift["x"]) == pytest.approx((wave.period, wave.drift["x"]))


@pytest.mark.parametrize("carrier", [1.2, 0.0, 40.0])
def test_phases_that_slip_on_top_of_a_common_drift(carrier):
    equations = {
        "a": f"w + 0.5 + 0.25*sin(c - a) + 0.3*{pull('a')}",
        "c": f"w - 0.5 + 0.25*sin(a - c) + 0.3*{pull('c')}",
    }
    ring = pm.Ring(equations, {"w": carrier}, angles=["a", "c"])
    wave = pm.find_wave(ring, 3, wavenumber=0)
    beat = np.sqrt(0.75)
    assert (wave.period, wave.zeros) == pytest.approx((2 * np.pi / beat, 2), abs=1e-9)
    assert wave.drift == pytest.approx({"a": carrier + beat / 2, "c": carrier - beat / 2}, abs=1e-9)
    assert alone(routes.from_synchrony, ring, 3, 0.0).period == pytest.approx(wave.period)
    # The sum and the difference of the phases only diffuse.
    rates = np.repeat(0.6 * (np.cos(2 * np.pi * np.arange(3) / 3) - 1), 2)
    assert distance(pm.floquet_exponents(wave, 3).real, rates) < 1e-7


def test_locked_pairs_that_stand_still():
    equations = {
        "a": f"0.3 + 0.5*sin(c - a) + {pull('a')}",
        "c": f"-0.3 + 0.5*sin(a - c) + {pull('c')}",
    }
    ring = pm.Ring(equations, angles=["a", "c"])
    start = np.outer(-2 * np.pi * np.arange(6) / 6, [1, 1]) + 0.1 * np.cos(np.arange(12)).reshape(
        6, 2
    )
    for wave in (pm.find_wave(ring, 6, wavenumber=1 / 6), pm.find_wave(ring, initial=start)):
        assert (wave.wavenumber, wave.route) == (1 / 6, "rotating frame")
        assert wave.state(6, 7.0) == pytest.approx(wave.state(6), abs=1e-12)
        assert np.sin(-np.diff(wave.state(6))) == pytest.approx(0.6, abs=1e-12)
        rates = np.add.outer(np.cos(2 * np.pi * np.arange(6) / 6) - 1, [0, -0.8])
        assert distance(pm.floquet_exponents(wave, 6), rates.ravel()) < 1e-8


def test_delayed_phases_that_stand_still():
    ring = pm.Ring({"q": "sin(q[1](t - 1) - q) + sin(q[-1](t - 1) - q)"}, angles=["q"])
    wave = pm.find_wave(ring, 8, wavenumber=1 / 8)
    assert wave.drift["q"] == pytest.approx(0, abs=1e-12)
    # lambda = g (cos(phi) e^(-lambda) - 1)
    gain = 2 * np.cos(np.pi / 4)
    exact = lambertw(gain * np.cos(np.pi / 4) * np.exp(gain)).real - gain
    verdict = pm.master_stability_curves(wave, engine="native").stability(8)
    assert (verdict.verdict, verdict.exponent.real) == ("stable", pytest.approx(exact, abs=1e-8))


def test_a_twisted_state_whose_jacobian_vanishes():
    wave = pm.find_wave(pm.Ring({"q": pull("q")}, angles=["q"]), 8, wavenumber=1 / 4)
    assert pm.master_stability_curves(wave, engine="native").stability(8).verdict == "undetermined"


def test_a_family_passes_through_a_standstill_and_runs_back():
    ring = pm.Ring({"z": "(1 + 1j - (1 + 0.5j)*abs2(z))*z + 0.5*z[1](t - 1)"}, complex=["z"])

    def frequency(twist):
        def gap(omega):
            drive = 0.5 * np.exp(-1j * (2 * np.pi * twist + omega))
            return 1 - 0.5 * (1 + drive.real) + drive.imag - omega

        return brentq(gap, -2, 3, xtol=1e-14)

    search = Search(ring, 6, None, 0, 1.0, 1e-10, Meter(Progress("", False)))
    start = pm.find_wave(ring, 6, wavenumber=0)
    walk = routes.walk_in_k(search, start, 1, np.arange(-6, 7) / 6, 1)
    with np.errstate(all="ignore"):
        wave = outcome(routes.waves_along(search, walk, start, "synchrony", start.point))
    assert wave.wavenumber == -1 / 6
    assert wave.period == pytest.approx(-2 * np.pi / frequency(1 / 6), rel=1e-9)


@pytest.mark.parametrize("beyond", [1e-3, 1e-5, 1e-6])
def test_a_fold_is_not_called_a_symmetry(beyond):
    # The squared radius r solves a + 2 r - r^2 = 0, with a fold at a = -1.
    ring = pm.Ring(
        {"z": "(a + 1j + 2*abs2(z) - abs2(z)^2)*z + z[1] - z"}, {"a": -1 - beyond}, complex=["z"]
    )
    circle = np.exp(2j * np.pi * np.arange(32) / 32)
    with pytest.raises(pm.ConvergenceError, match="No wave" if beyond > 1e-4 else "past a fold"):
        pm.correct_wave(ring, 1.01 * np.c_[circle.real, circle.imag], 2 * np.pi, 0)


def test_a_turing_pattern_does_not_die_out():
    equations = {
        "u": "2 - 4*u + u^2*v + 0.1*(u[1] - 2*u + u[-1])",
        "v": "3*u - u^2*v + 2*(v[1] - 2*v + v[-1])",
    }
    start = [2, 1.5] + 0.1 * np.cos(np.arange(20)).reshape(10, 2)
    with pytest.raises(pm.NoWaveError, match="^The ring settles on a stationary pattern"):
        pm.find_wave(pm.Ring(equations), initial=start)
