"""Fronts and pulses, against exact ones and against clamped chains in NumPy."""

from functools import cache

import numpy as np
import pytest
from hostile_fronts import draw, flow, numpy_rates, outcome, simulated_speed
from paper import EXAMPLES
from pytest import approx
from scipy.optimize import minimize_scalar

import pyddemsc as pm

BEND = "d*(u[1] - 2*u + u[-1])"
NAGUMO = {"u": f"{BEND} + u*(1 - u)*(u - a)"}


@cache
def nagumo(d, a):
    return pm.find_front(pm.Ring(NAGUMO, {"d": d, "a": a}), [1], [0])


@pytest.mark.parametrize("d, speed", [(1, 0.3497752619), (0.1, 0.0967985657)])
def test_the_nagumo_front(d, speed):
    front = nagumo(d, 0.25)
    found = front.stability()
    assert front.speed == approx(speed, abs=1e-10)
    assert isinstance(found, pm.Stability)
    assert (found.verdict, found.part, found.eigenvalues) == ("stable", "essential", (0,))
    assert found.exponent == approx(-0.25, abs=1e-10)


@pytest.mark.parametrize("b, c", [(0.7, 0.2), (1.5, -0.1), (0.05, 0.001)])
def test_an_exact_front_and_the_error_of_its_speed(b, c):
    law = f"{BEND} - c*(1 - u^2) + 2*d*s^2*u*(1 - u^2)/(1 - s^2*u^2)"
    front = pm.find_front(pm.Ring({"u": law}, {"d": 0.8, "c": c, "s": np.tanh(b)}), [-1], [1])
    assert abs(front.speed - c / b) <= front.speed_error < 1e-9
    places = np.linspace(-500, 500, 2001)
    assert front.along(places)[:, 0] == approx(np.tanh(b * places), abs=1e-8)
    assert front.state(41, 3.0)[:, 0] == approx(np.tanh(b * np.arange(-20, 21) - 3 * c), abs=1e-8)


def test_rough_ends_in_other_units_and_the_other_way_round():
    ring = pm.Ring({"u": f"1e3*({BEND} + (u - 5e-6)*(6e-6 - u)*(u - 5.25e-6)*1e12)"}, {"d": 1})
    front = pm.find_front(ring, [5.1e-6], [5.8e-6])
    assert (front.left[0], front.right[0]) == approx((5e-6, 6e-6), rel=1e-12)
    assert front.speed == approx(-349.7752619, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_seeded_bistable_chains(seed):
    kind, detail = outcome(draw(seed))
    assert kind in ("moving", "pinned"), detail


def test_a_kink_of_pendula():
    ring = pm.Ring({"x''": "x[1] - 2*x + x[-1] - sin(x) + 0.3 - 0.8*x'"}, angles=["x"])
    kink = pm.find_front(ring, [6.6, 0], [0.3, 0])
    rates = numpy_rates({"x": "v", "v": "x[1] - 2*x + x[-1] - sin(x) + 0.3 - 0.8*v"}, {})
    assert kink.left - kink.right == approx([2 * np.pi, 0])
    assert kink.speed == approx(simulated_speed(rates, kink.left, kink.right, 0.27, 90), abs=1e-9)
    assert kink.stability().edge == approx(-0.4)


def test_a_delay_in_a_one_way_coupling_only_adds_to_the_lag():
    law = "0.4*(u[-1](t - s) - u) + u*(1 - u)*(u - 0.2)"
    plain, late = (pm.find_front(pm.Ring({"u": law}, {"s": s}), [1], [0]) for s in (0, 1.5))
    assert 1 / late.speed == approx(1 / plain.speed + 1.5, abs=1e-8)
    assert late.stability().verdict == "stable"


def test_a_pinned_front_has_the_eigenvalues_of_a_clamped_chain():
    front = nagumo(0.05, 0.45)
    u = front.state(60)[:, 0]
    matrix = np.diag(-3 * u**2 + 2.9 * u - 0.55) + 0.05 * (np.eye(60, k=1) + np.eye(60, k=-1))
    found = front.stability()
    assert (front.speed, front.speed_error, found.verdict, found.part) == (0, 0, "stable", "point")
    assert found.exponent == approx(np.linalg.eigvalsh(matrix)[-1], abs=1e-10)


def test_a_pinned_front_with_a_delay_has_a_root_of_its_characteristic_equation():
    law = "0.05*(u[1](t - 2) - 2*u + u[-1](t - 2)) + u*(1 - u)*(u - 0.42)"
    front = pm.find_front(pm.Ring({"u": law}), [1], [0])
    u, rate = front.state(60)[:, 0], front.stability().exponent.real
    past = 0.05 * np.exp(-2 * rate) * (np.eye(60, k=1) + np.eye(60, k=-1))
    assert np.linalg.eigvalsh(np.diag(-3 * u**2 + 2.84 * u - 0.52) + past)[-1] == approx(rate)


def test_where_pinning_is_below_rounding_the_slide_is_a_symmetry():
    found = nagumo(6, 0.5).stability()
    assert (nagumo(6, 0.5).speed, found.verdict, found.eigenvalues[0]) == (0, "stable", 0)
    assert found.exponent == approx(-3 / 8, abs=1e-3)


def test_the_seam_gives_no_eigenvalue():
    # The mean of the matrices at the two ends is unstable, so the seam has a mode that grows.
    shear = {"v": "-v + 9*u*w*(1 - 2*u)^16", "w": "-w + 9*(1 - u)*v*(1 - 2*u)^16"}
    front = pm.find_front(pm.Ring(NAGUMO | shear, {"d": 1, "a": 0.45}), [1, 0, 0], [0, 0, 0])
    found = front.stability()
    assert found.verdict == "stable"
    assert found.eigenvalues == approx(nagumo(1, 0.45).stability().eigenvalues, abs=1e-6)


def test_a_mode_that_lives_on_the_front_makes_it_unstable():
    law = {"v": "(g*u*(1 - u) - 1)*v + 2*(v[1] - 2*v + v[-1])"}
    front = pm.find_front(pm.Ring(NAGUMO | law, {"d": 1, "a": 0.25, "g": 7}), [1, 0], [0, 0])
    rates = numpy_rates(NAGUMO | law, {"d": 1, "a": 0.25, "g": 7})
    start = front.state(100, -40.0)
    start[1:-1, 1] = 1e-6
    run = flow(rates, start, 21 / front.speed, t_eval=np.array([20, 21]) / front.speed)
    growth = np.log(run.y[1::2, 1].max() / run.y[1::2, 0].max()) * front.speed
    found = front.stability()
    assert (found.verdict, found.part, found.edge) == ("unstable", "point", approx(-0.25))
    assert found.exponent == approx(growth, abs=1e-8)


def test_the_papers_pulse():
    pulse = pm.find_pulse(pm.read_model(EXAMPLES / "fhn.toml"))
    law = {"V": "V - V**3/3 - W + 0.2 + V[-1] - 2*V + V[1]", "W": "0.08*(V + 0.7 - 0.8*W)"}
    run = flow(numpy_rates(law, {}), pulse.state(500), 20 / pulse.speed)
    assert run.y[:, -1].reshape(500, 2)[20:] == approx(pulse.state(500)[:-20], abs=1e-8)
    assert pulse.speed == approx(1.0049, abs=1e-4)
    assert pulse.stability().verdict == "stable"


def test_a_pulse_from_a_state_of_a_ring_and_from_another_pulse():
    ring = pm.read_model(EXAMPLES / "fhn.toml")
    state = np.tile([-1.07, -0.46], (60, 1))
    state[-3:, 0], state[:8, 1] = 2, 1
    pulse = pm.find_pulse(ring, initial=state)
    other = pm.find_pulse(ring.with_parameters({"c": 1.2}), initial=pulse)
    assert pulse.speed == approx(-1.00488723, abs=1e-8)
    assert other.speed < pulse.speed - 0.05


@pytest.mark.parametrize("ends, sign", [(([1], [0]), 1), (([0.02], [1]), -1)])
def test_a_front_into_an_unstable_state_is_refused_with_its_pulled_speed(ends, sign):
    least = minimize_scalar(lambda eta: (2 * np.cosh(eta) - 1) / eta, bounds=(0.1, 3)).fun
    with pytest.raises(pm.NoWaveError, match=f"no single speed.* {str(sign * least)[:9]}"):
        pm.find_front(pm.Ring({"u": f"u - u^2 + {BEND}"}, {"d": 1}), *ends)


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda ring: pm.find_front(ring, [1]), "both ends"),
        (lambda ring: pm.find_front(ring, [1, 0], [0]), "one value for each"),
        (lambda ring: pm.find_front(ring, [1], [0.95]), "two different states"),
        (lambda ring: pm.find_front(ring, [1], [0], direction=(1, 0)), "for lattices"),
        (lambda _: pm.find_front(pm.Ring({"u": "u[1] - u"}), [1], [0]), "at rest|neither"),
        (lambda _: pm.find_pulse(pm.Ring({"u": "u[1] - 2*u"})), "returns to rest"),
        (lambda _: pm.master_stability_curves(nagumo(1, 0.25)), "not periodic"),
        (lambda _: pm.floquet_exponents(nagumo(1, 0.25), 20), "not periodic"),
        (lambda _: pm.find_front(pm.Ring({"u": "u[1] - u^3 + cos(t)/9"}), [1], [-1]), "drive"),
        (lambda _: pm.spreading(nagumo(1, 0.25)), "not periodic"),
        (lambda _: pm.continue_wave(nagumo(1, 0.25), "k", 0.1), "has no k"),
        (lambda _: pm.continue_wave(nagumo(1, 0.25), "a", 0.1, rings=[20]), "infinite chain"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(pm.Error, match=words):
        call(nagumo(1, 0.25).ring)


def test_a_simulation_from_a_front_has_clamped_ends():
    front = nagumo(1, 0.25)
    run = pm.simulate(front, duration=30, nodes=120, tolerance=1e-11)
    assert run.states[-1] == approx(front.state(120, 30.0), abs=1e-8)
    noisy = pm.simulate(front, duration=400, nodes=30, perturbation=0.01)
    assert (noisy.states[:, [0, -1]] == front.state(30)[[0, -1]]).all()


def plane(direction, law="u*(1 - u)*(u - 0.25)", d=0.5):
    bend = "u[1, 0] + u[-1, 0] + u[0, 1] + u[0, -1] - 4*u"
    return pm.find_front(pm.Lattice({"u": f"{d}*({bend}) + {law}"}), [1], [0], direction=direction)


def test_plane_fronts_are_those_of_their_chains():
    # Along a diagonal each plane has two neighbours in the next.
    assert plane((-2, 2)).speed == approx(0.3497752619 / np.sqrt(2), abs=1e-10)
    front = plane((0, 1), d=1)
    wavenumbers, values = front.transverse(13)
    seen = ~np.isnan(values)
    assert front.speed == approx(0.3497752619, abs=1e-10)
    assert seen.sum() == 2
    assert values[seen] == approx(2 * (np.cos(wavenumbers[seen]) - 1), abs=1e-8)
    assert front.stability().verdict == "stable"


def test_a_plane_front_that_wrinkles():
    # Along the front the coupling adds 0.1 s - 0.1 s^2 to each exponent, with s = 2 - 2 cos(phi).
    across = (
        "-0.1*(u[0, 1] - 2*u + u[0, -1]) - 0.1*(u[0, 2] - 4*u[0, 1] + 6*u - 4*u[0, -1] + u[0, -2])"
    )
    lattice = pm.Lattice({"u": f"u[1, 0] - 2*u + u[-1, 0] + u*(1 - u)*(u - 0.25) {across}"})
    found = pm.find_front(lattice, [1], [0], direction=(1, 0)).stability()
    assert (found.verdict, found.part) == ("unstable", "point")
    assert found.exponent == approx(0.025, abs=1e-8)
    assert found.phi == approx((0, np.arccos(0.75)), abs=1e-3)


def test_a_fast_pulse_is_not_lost_at_the_end_of_its_first_run():
    law = {"u": "3*(u[1] - 2*u + u[-1]) + 20*u*(1 - u)*(u - (v + 0.05)/0.75)", "v": "u - v"}
    pulse = pm.find_pulse(pm.Ring(law))
    run = flow(numpy_rates(law, {}), pulse.state(500), 20 / pulse.speed)
    assert run.y[:, -1].reshape(500, 2)[20:] == approx(pulse.state(500)[:-20], abs=1e-7)
