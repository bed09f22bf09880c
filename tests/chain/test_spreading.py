"""Speeds and growth rates on the infinite chain, against closed forms and long kicked chains."""

from functools import cache

import landau
import numpy as np
import paper
import pytest
from kicked_chains import Ginzburg, diffusive, ray_rate, runge_kutta
from oracles import at, fitzhugh_nagumo
from scipy.optimize import brentq

import pyddemsc as pm
from pyddemsc.chain.rest import rate_at_rest
from pyddemsc.errors import Incomplete

CLOSED_FORMS = {
    "absolute": (Ginzburg(diffusive(1), 1 / 10, 1.2), "absolute"),
    "convective": (Ginzburg(diffusive(1), 1 / 12, 1.1), "convective"),
    "no fraction": (Ginzburg(diffusive(1), 0.10371234567, 1.2), "absolute"),
    "synchrony": (Ginzburg(diffusive(1 + 1j), 0.0, -2.0), "absolute"),
    "long range": (Ginzburg(((0.5, 1, 0), (0.3, -3, 0), (0.2, 4, 0)), 1 / 12, 1.0), "absolute"),
    "one way": (Ginzburg(((1, 1, 0),), 0.2), "convective"),
    "delays": (Ginzburg(((0.6, 1, 0.2), (0.6, -1, 0.1)), 1 / 4, 1.0, alpha=0.8), "absolute"),
}


@cache
def spread_of(name):
    return pm.spreading(CLOSED_FORMS[name][0].wave())


def assert_close(values, exact, errors, most=1e-6):
    """The error covers the miss, up to the oracle's own, and is small."""
    assert (np.abs(np.subtract(values, exact)) <= np.add(errors, 1e-9)).all()
    assert np.max(errors) < most


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_against_the_closed_form_at_complex_q(name):
    (exact, kind), spread = CLOSED_FORMS[name], spread_of(name)
    assert spread.kind == kind
    assert_close(spread.speeds, exact.speeds(), spread.speed_errors)
    velocities = np.linspace(spread.speeds[0] - 0.02, spread.speeds[1] + 0.02, 4)
    rates = [exact.bound(velocity) for velocity in velocities]
    assert_close(spread.growth(velocities), rates, spread.growth_error(velocities))


def test_a_velocity_beyond_the_table_is_computed():
    exact, spread = CLOSED_FORMS["absolute"][0], spread_of("absolute")
    assert spread.table()["velocity"].max() < 6
    assert_close(spread.growth(6.0), exact.bound(6.0), spread.growth_error(6.0))


def test_nothing_outruns_a_delay():
    assert spread_of("delays").growth([-5.1, 10.1]).tolist() == [-np.inf, -np.inf]


def test_a_long_delay_needs_a_large_weight():
    # lambda = 0.3 - 0.3 e^(i phi - lambda T), so that eta = lambda T + log(lambda/0.3 - 1).
    ring = pm.Ring({"th": "1 - 0.3*sin(th[-1](t - 2*pi) - th)"}, angles=["th"])
    spread = pm.spreading(pm.correct_wave(ring, 2 * np.pi * np.arange(16) / 16, 2 * np.pi, 0.0))
    rates = np.linspace(0.6, 3, 100_001)
    fastest = (rates / (2 * np.pi * rates + np.log(rates / 0.3 - 1))).min()
    assert_close(spread.speeds, [0, fastest], spread.speed_errors)


def test_a_velocity_out_of_reach_warns_and_keeps_a_bound():
    spread = spread_of("one way")
    with pytest.warns(Incomplete, match="Only a bound"):
        assert np.isnan(spread.growth(-1e200))
        assert spread.growth_error(-1e200) == np.inf and spread.bound(-1e200) < 0


@pytest.mark.parametrize(("k", "alpha", "kind"), [(0.2, 1.0, "convective"), (0.3, 0.5, "absolute")])
def test_one_way_coupling_leaves_a_node_its_own_exponents(k, alpha, kind):
    spread = pm.spreading(landau.wave(k, alpha))
    own = landau.exponent(k, 40j, alpha=alpha).real
    assert spread.kind == kind
    assert_close(spread.growth(0.0), own, spread.growth_error(0.0))
    assert spread.growth(0.01) == -np.inf
    assert (spread.speeds[1] == 0) == (kind == "absolute")


def test_a_stable_wave_has_its_group_velocity():
    exact = Ginzburg(diffusive(1), 1 / 20, 0.3)
    spread, velocity = pm.spreading(exact.wave()), 2 * 0.3 * np.sin(2 * np.pi / 20)
    assert spread.kind == "stable"
    assert_close(spread.speeds, [velocity] * 2, spread.speed_errors, 1e-10)
    assert spread.group_velocity == spread.speeds[0]
    assert_close(spread.growth(0.0), exact.bound(0.0), spread.growth_error(0.0))


def test_a_stable_chain_in_positions_has_two_group_velocities():
    # Each node turns with a phase that its neighbours drag, and x follows its neighbour alone.
    equations = {"th": "1 + sin(th[1] - th)", "x": "0.4*(x[-1] - x) + 0.1*cos(th)"}
    ring = pm.Ring(equations, angles=["th"])
    times = 2 * np.pi * np.arange(32) / 32
    profile = np.column_stack([times, 0.1 * np.sin(times)])
    wave = pm.correct_wave(ring, profile, 2 * np.pi / (1 + np.sin(np.pi / 4)), -1 / 8, spacing=1.0)
    spread = pm.spreading(wave)
    assert spread.kind == "stable"
    assert_close(spread.speeds, [-np.cos(np.pi / 4), 0.4], spread.speed_errors)
    assert spread.growth(0.8) == pytest.approx(0.4 - 0.8 * np.log(2), abs=1e-7)


def test_neutral_waves_spread_at_their_extreme_group_velocities():
    twist, amplitude = 2 * np.pi / 3, 0.7
    ring = pm.Ring({"z": "1j*(z[1] + 4*z + z[-1] + abs(z)^2*z)"}, complex=["z"])
    circle = amplitude * np.exp(2j * np.pi * np.arange(32) / 32)
    period = 2 * np.pi / (4 + amplitude**2 + 2 * np.cos(twist))
    wave = pm.correct_wave(ring, np.column_stack([circle.real, circle.imag]), period, -1 / 3)
    q = np.linspace(0, 2 * np.pi, 200_001)
    p = 4 * np.cos(twist) * np.sin(q / 2) ** 2
    groups = np.gradient(2 * np.sin(twist) * np.sin(q) + np.sqrt(p * (p - 2 * amplitude**2)), q)
    spread = pm.spreading(wave)
    assert spread.kind == "stable"
    assert_close(spread.speeds, [groups.min(), groups.max()], spread.speed_errors, 1e-5)
    assert spread.growth(0.5) == pytest.approx(0, abs=1e-8)


def square_lattice(along, across):
    offsets = ((1, 0), (-1, 0), (0, 1), (0, -1), (0, 0))
    weights = (along, along, across, across, -2 * (along + across))
    return tuple((c, m, 0) for c, m in zip(weights, offsets, strict=True))


@pytest.mark.parametrize("direction", [(1, 2), (0, -1)])
def test_a_lattice_along_a_direction(direction):
    # Along (0, -1) only a disturbance that varies along its line can grow.
    exact = Ginzburg(square_lattice(0.5, 0.4), (1 / 4, 0.0), 0.7, alpha=2.0)
    spread = pm.spreading(exact.wave(), direction=direction)
    way = np.divide(direction, np.linalg.norm(direction))
    assert spread.kind == "absolute"
    assert_close(spread.speeds, exact.speeds(way), spread.speed_errors)
    assert_close(spread.growth(0.0), exact.bound(0.0, way), spread.growth_error(0.0))


def test_the_papers_ring_against_its_figures_and_a_kicked_chain():
    wave = paper.pulse(14)
    spread = pm.spreading(wave)
    assert spread.kind == "convective"
    assert spread.speeds == pytest.approx((0.018182, 0.340726), abs=1e-6)
    assert spread.stability.exponent.real == pytest.approx(0.0175931, abs=1e-7)

    velocity, copies = fitzhugh_nagumo(), 60

    def rates(_, state):
        (v, w), slopes = state[14:].T, 1 - np.tile(state[:14, 0], copies) ** 2
        chain = [slopes * v - w + at(v, 1) - 2 * v + at(v, -1), 0.08 * (v - 0.8 * w)]
        return np.vstack([velocity(state[:14]), np.transpose(chain)])

    start = np.vstack([wave.state(14), np.zeros((14 * copies, 2))])
    start[14 + 7 * copies] = 1
    times = np.linspace(300, 900, 200)
    logs = np.log(np.abs(runge_kutta(rates, start, times, 0.15)[:, 14:, 0]) + 1e-300)
    for ray in (0.1, 0.2):
        assert ray_rate(logs, times, ray, 7) == pytest.approx(spread.growth(ray), abs=5e-4)
    for edge in spread.speeds:
        assert ray_rate(logs, times, edge, 7) == pytest.approx(0, abs=5e-4)


def test_a_chain_tends_to_the_ginzburg_landau_equation():
    def rate(spacing, twist=1.576465):
        square = 2 / (1 + np.sqrt(1 + 8 * twist**2 / 9))
        k = np.arccos(1 - (1 - square) * spacing**2 / 2) / (2 * np.pi)
        return rate_at_rest(Ginzburg(diffusive(spacing**-2), k, twist).wave()).rate

    coarse, fine = rate(0.4), rate(0.2)
    assert coarse / fine == pytest.approx(4, abs=0.02)
    assert (4 * fine - coarse) / 3 == pytest.approx(0, abs=1e-5)


def counter_running(speed, gain):
    """Synchrony, and a field y with lambda = gain - 0.5 - 0.4 cos(2 phi) + i speed cos(phi)."""
    equations = {
        "z": "(1 + 3j - abs(z)^2)*z + 0.3*(z[1] - 2*z + z[-1])",
        "y": f"({gain}*abs(z)^2 - 0.5 + 0.4j)*y - 0.2*(y[2] + y[-2]) + {speed}*0.5j*(y[1] + y[-1])",
    }
    circle = np.exp(2j * np.pi * np.arange(32) / 32)
    profile = np.column_stack([circle.real, circle.imag, np.zeros((32, 2))])
    return pm.correct_wave(pm.Ring(equations, complex=["z", "y"]), profile, 2 * np.pi / 3, 0.0)


@pytest.mark.parametrize(("speed", "kind"), [(1.0, "convective"), (0.6, "absolute")])
def test_two_packets_that_tie_are_followed(speed, kind):
    # The saddles at rest have cos(phi) = i speed/1.6. The simple bound is 0.25 whatever the speed.
    spread, exact = pm.spreading(counter_running(speed, 0.35)), 0.25 - speed**2 / 3.2
    assert spread.kind == kind
    assert np.ravel(spread.ties) == pytest.approx([-speed, speed], abs=1e-2)
    # The phase of z only diffuses, so a fixed node never sees a rate below 0.
    assert spread.growth(0.0) == pytest.approx(max(exact, 0), abs=1e-8)
    assert spread.growth_error(0.0) < 2e-3


def test_a_third_saddle_within_a_tie_is_within_the_error():
    couplings = (
        ((-1.16 - 0.09j), -3, 0),
        ((-0.48 + 0.45j), 2, 0),
        ((0.48 + 0.7j), -2, 0),
        ((0.38 - 0.03j), 1, 0),
    )
    exact = Ginzburg(couplings, 0.0, 1.51, 2.07, 8.0)
    spread, times = pm.spreading(exact.wave()), np.linspace(15, 45, 60)
    logs = exact.kicked(times, 1000)
    assert ray_rate(logs, times, 0.0) == pytest.approx(spread.growth(0.0), abs=5e-3)
    assert exact.bound(0.0) > spread.growth(0.0) + 0.2
    assert 0.1 < ray_rate(logs, times, 1.0) - spread.growth(1.0) < spread.growth_error(1.0)


def test_packets_of_one_frequency_run_apart_on_a_lattice():
    # At rest y has the rate 0.25 - 1/3.2, which leaves the 0 of the phases.
    equations = {
        "th": "3 + 0.3*(sin(th[1, 0] - th) + sin(th[-1, 0] - th) + sin(th[0, 1] - th))",
        "y": "(0.4j - 0.25)*y - 0.2*(y[2, 0] + y[-2, 0]) + 0.5j*(y[1, 0] + y[-1, 0]) + 0.1*y[0, 1]",
    }
    lattice = pm.Lattice(equations, complex=["y"], angles=["th"])
    profile = np.column_stack([2 * np.pi * np.arange(32) / 32, np.zeros((32, 2))])
    wave = pm.correct_wave(lattice, profile, 2 * np.pi / 3, (0.0, 0.0))
    rest = rate_at_rest(wave, (1, 0))
    assert rest.kind == "convective"
    assert_close(rest.rate, 0, rest.error, 1e-9)


def test_node_types_count_cells():
    exact = CLOSED_FORMS["convective"][0]
    equation = {"z": "(1 + 5j - (1 + 1.1j)*abs(z)^2)*z + z[1] - 2*z + z[-1]"}
    ring = pm.Chromatic({"A": {}, "B": {}}, equations=equation, complex=["z"])
    turns = np.subtract.outer(np.arange(32) / 32, [0, exact.k])
    circles = np.sqrt(exact.square) * np.exp(2j * np.pi * turns)
    wave = pm.correct_wave(ring, circles.view(float), 2 * np.pi / exact.omega, 2 * exact.k)
    spread = pm.spreading(wave)
    assert_close(spread.speeds, np.divide(exact.speeds(), 2), spread.speed_errors)


def test_the_change_of_kind_is_where_the_closed_form_has_it():
    change = brentq(lambda g: Ginzburg(diffusive(1), 1 / 12, g).bound(0.0), 1.1, 1.6, xtol=1e-10)
    waves = (Ginzburg(diffusive(1), 1 / 12, change + shift).wave() for shift in (-1e-6, 1e-6))
    assert [rate_at_rest(wave).kind for wave in waves] == ["convective", "absolute"]
