"""``find_wave`` where a simulation does not give the wave."""

from functools import partial

import landau
import numpy as np
import paper
import pytest
from onsets import simulated
from oracles import at, fitzhugh_nagumo
from shooting import shoot

import pyddemsc as pm
from pyddemsc.finding import routes
from pyddemsc.finding.find import outcome
from pyddemsc.finding.search import Meter, Search
from pyddemsc.progress import Progress

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def search_on(ring, nodes):
    return Search(ring, nodes, None, 0, 1.0, 1e-10, Meter(Progress("", False)))


def alone(route, *arguments):
    with np.errstate(all="ignore"):
        return outcome(route(*arguments))


@pytest.mark.parametrize(
    ("turns", "period", "growths"),
    [(1, 18.8336567822, {7: 0.00110238, 21: 0.00115387}), (3, 19.1005209608, {7: 0.00295564})],
)
def test_unstable_waves_of_relaxation_oscillators(turns, period, growths):
    ring = pm.Ring({"x": "10*(x - x^3/3 - y) + 0.05*(x[-1] - 2*x + x[1])", "y": "x/10"})
    wave = pm.find_wave(ring, 7, wavenumber=turns / 7)
    assert (wave.wavenumber, wave.period) == pytest.approx((turns / 7, period), abs=1e-9)
    curves = pm.master_stability_curves(wave, engine="native", min_real="auto")
    for nodes, growth in growths.items():
        assert curves.stability(nodes).exponent.real == pytest.approx(growth, abs=1e-8)


@pytest.mark.parametrize(
    ("route", "name"),
    [
        (routes.from_synchrony, "synchrony"),
        (routes.by_coupling, "coupling"),
        (routes.from_hopf_points, "Hopf point"),
        (routes.from_neighbour, "neighbouring k"),
    ],
)
def test_each_route_alone_reaches_the_closed_form(route, name):
    wave = alone(route, search_on(landau.ring(), 7), -3 / 7)
    assert (wave.route, wave.wavenumber) == (name, -3 / 7)
    assert wave.period == pytest.approx(landau.period(-3 / 7), abs=1e-10)
    assert np.hypot(*wave.samples().T) ** 2 == pytest.approx(1 + np.cos(6 * np.pi / 7), abs=1e-9)


def test_a_long_pulse_is_shortened():
    wave = alone(routes.from_long_pulse, search_on(paper.ring(), 12), -1 / 12)
    assert (wave.route, wave.wavenumber) == ("long pulse", -1 / 12)
    assert shoot(fitzhugh_nagumo(), wave, 12)[0] == pytest.approx(wave.period, rel=1e-8)


def assert_moves_on_by_a_node(velocity, wave, nodes):
    later = simulated(velocity, wave.state(nodes), [wave.tau])[-1]
    assert later == pytest.approx(np.roll(wave.state(nodes), 1, axis=0), abs=1e-7)


def test_a_pulse_that_still_wavers_is_corrected_from_one_lap():
    def velocity(state):
        e, w = state[..., 0], state[..., 1]
        current = -e + (1.5415 - w**4) * (1 - np.tanh(e - 3)) * e**2 / 2
        gate = 1 / (1 + np.exp(-(e - 1) / 0.2)) / (1 - np.exp(-1.3))
        return np.stack([current + 0.5 * (at(e, 1) - 2 * e + at(e, -1)), 0.03 * (gate - w)], -1)

    ring = pm.read_model(paper.EXAMPLES / "gallery" / "alternans.toml").with_parameters({"R": 1.3})
    search = search_on(ring, 40)
    attempts = list(routes.seeded_attempts(search, 40, 1 / 40))
    rough = alone(partial(routes.simulated, by_laps=True), search, attempts)
    assert not search.met
    wave = pm.correct_wave(ring, rough.samples(), rough.period, 1 / 40)
    assert wave.period == pytest.approx(rough.period, rel=1e-5)
    assert_moves_on_by_a_node(velocity, wave, 40)


@pytest.mark.long
def test_a_cardiac_pulse_on_a_ring_where_every_start_dies_out():
    def velocity(state):
        e, n = state[..., 0], state[..., 1]
        e_xx, n_xx = (
            (16 * (at(x, 1) + at(x, -1)) - at(x, 2) - at(x, -2) - 30 * x) / (12 * step**2)
            for x in (e, n)
        )
        current = 0.5 * (1.5414 - n**4) * (1 - np.tanh(e - 3)) * e**2 - e
        gate = 0.5 * (1 + np.tanh(4 * (e - 1))) / (1 - np.exp(-1.2))
        return np.stack([400 * current + 1.1 * e_xx, 4 * (gate - n) + 0.1 * n_xx], -1)

    step, xx = 0.03225244, "(-{0}[2] + 16*{0}[1] - 30*{0} + 16*{0}[-1] - {0}[-2])/(12*h^2)"
    equations = {
        "E": f"400*(0.5*(1.5414 - n^4)*(1 - tanh(E - 3))*E^2 - E) + 1.1*{xx.format('E')}",
        "n": f"4*(0.5*(1 + tanh(4*(E - 1)))/(1 - exp(-1.2)) - n) + 0.1*{xx.format('n')}",
    }
    wave = pm.find_wave(pm.Ring(equations, {"h": step}), 64, wavenumber=1 / 64)
    assert wave.period == pytest.approx(0.1262922, abs=5e-8)
    assert_moves_on_by_a_node(velocity, wave, 64)


@pytest.mark.long
def test_a_wave_of_bursts():
    def velocity(state):
        x, y, z = np.moveaxis(state, -1, 0)
        fast = y - x**3 + 3 * x**2 - z + 2.6 + 0.02 * (at(x, 1) - x)
        return np.stack([fast, 1 - 5 * x**2 - y, 0.006 * (4 * (x + 1.6) - z)], axis=-1)

    fast = "y - x^3 + 3*x^2 - z + 2.6 + 0.02*(x[1] - x)"
    ring = pm.Ring({"x": fast, "y": "1 - 5*x^2 - y", "z": "0.006*(4*(x + 1.6) - z)"})
    wave = alone(routes.by_driving, search_on(ring, 2), 1 / 2)
    assert np.count_nonzero(np.diff(wave.samples(2000)[:, 0] > 0.5)) >= 5
    assert shoot(velocity, wave, 2)[0] == pytest.approx(wave.period, rel=1e-8)


@pytest.mark.long
def test_an_unstable_cycle_within_chaos():
    def velocity(state):
        x, y, z = np.moveaxis(state, -1, 0)
        return np.stack([-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)], axis=-1)

    ring = pm.Ring({"x": "-y - z + x[1] - x", "y": "x + 0.2*y", "z": "0.2 + z*(x - 5.7)"})
    wave = alone(routes.from_synchrony, search_on(ring, 1), 0.0)
    period, growth = shoot(velocity, wave, 1)
    assert wave.period == pytest.approx(period, rel=1e-8) and growth > 0.01


def test_a_failure_says_where_each_route_ended():
    with pytest.raises(pm.NoWaveError) as failure:
        pm.find_wave(paper.ring(), 10, wavenumber=1 / 10)
    for text in (
        "- simulation: the ring dies out",
        "- synchrony: the uniform ring comes to rest",
        f"- long pulse: the branch turns at a fold at k = {paper.FOLD:.4f}",
        "- Hopf point: ",
    ):
        assert text in str(failure.value)


def test_a_wave_of_no_amplitude_is_not_returned():
    with pytest.raises(pm.NoWaveError, match="shrinks to a state at rest"):
        pm.find_wave(landau.ring(), 2, wavenumber=1 / 2, effort=0.05)


def test_a_simulation_that_locks_is_the_route():
    assert pm.find_wave(landau.ring(), 10, wavenumber=0.1).route == "simulation"
    assert landau.wave().route == ""


@pytest.mark.parametrize("options", [{}, {"wavenumber": 0.2}])
def test_a_forgotten_angle_is_named(options):
    ring = pm.Ring({"th": "1 + sin(th[1] - th) - 0.3*sin(th)"})
    with pytest.raises(pm.NoWaveError, match=r"th grows without bound.*angles=\['th'\]"):
        pm.find_wave(ring, 5, **options)


def test_a_drift_that_is_no_angle_is_not_called_chaos():
    ring = pm.Ring({"x": "1 + 0.2*sin(2*pi*(x[1] - x)) + 0.01*sin(2*pi*x)"})
    with pytest.raises(pm.NoWaveError, match="drifts.*x changes at a steady rate"):
        pm.find_wave(ring, initial=[0.0, 0.1, 0.3], effort=0.01)


def test_a_driven_node_reaches_a_wave_of_a_third_of_its_swing():
    # The squared amplitude is a - 2 D (1 - cos(2 pi k)).
    ring = pm.Ring({"z": "(0.56 + 2j - abs2(z))*z + 0.25*(z[1] - 2*z + z[-1])"}, complex=["z"])
    wave = alone(routes.by_driving, search_on(ring, 4), 1 / 4)
    assert np.hypot(*wave.samples().T) ** 2 == pytest.approx(0.06, abs=1e-9)


def test_routes_that_share_a_branch_end_at_its_onset():
    ring = pm.Ring({"z": "(0.25 + 2j - abs2(z))*z + 0.25*(z[1] - 2*z + z[-1])"}, complex=["z"])
    search = search_on(ring, 4)
    for route in (routes.from_synchrony, routes.from_long_pulse):
        assert "shrinks to a state at rest at k = 0.166" in alone(route, search, 1 / 4)
    assert len(search.dead_ends[1 / 4]) == 1
