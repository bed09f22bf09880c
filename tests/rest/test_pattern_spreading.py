"""How a disturbance of a state at rest spreads."""

import numpy as np
import pytest
from resting import brusselator, brusselator_ring, crest, diffusion
from scipy.optimize import minimize_scalar
from scipy.special import lambertw

import pyddemsc as pm


def pulled_speed(height):
    found = minimize_scalar(
        lambda eta: height(eta) / eta, bounds=(1e-3, 5), options={"xatol": 1e-9}
    )
    return found.fun


def weighted_height(velocity, state):
    """The rightmost exponent of a whole ring, with the weight e^(-n eta) on its Jacobian."""
    basis = np.eye(state.size).reshape(-1, *state.shape)
    jacobian = velocity(state + 1e-30j * basis).imag.reshape(state.size, -1) / 1e-30
    nodes = np.arange(len(state)).repeat(state.shape[1])
    gaps = (nodes - nodes[:, None] + 2) % len(state) - 2
    return lambda eta: np.linalg.eigvals(jacobian * np.exp(eta * gaps.clip(-2, 2))).real.max()


@pytest.mark.parametrize("d", [0.05, 1, 400])
def test_fishers_front(d):
    ring = pm.Ring({"u": f"u - u^2 + {d}*{diffusion('u')}"})
    spread = pm.spreading(pm.find_pattern(ring, initial=[[0]]))
    speed = pulled_speed(lambda eta: 1 + 2 * d * (np.cosh(eta) - 1))
    assert spread.kind == "absolute"
    assert spread.speeds == pytest.approx((-speed, speed), rel=1e-9)


def test_a_front_with_a_delay():
    ring = pm.Ring({"u": f"u(t - 2) - u^2 + {diffusion('u')}"})

    def height(eta):
        own = 2 * (np.cosh(eta) - 1)
        return own + lambertw(2 * np.exp(-2 * own)).real / 2

    speed = pm.spreading(pm.find_pattern(ring, initial=[[0]])).speeds[1]
    assert speed == pytest.approx(pulled_speed(height), rel=1e-8)


def test_a_front_along_the_diagonal_of_a_lattice():
    lattice = pm.Lattice({"u": "u - u^2 + u[1, 0] + u[-1, 0] + u[0, 1] + u[0, -1] - 4*u"})
    spread = pm.spreading(pm.find_pattern(lattice, initial=[[[0]]]), direction=(1, 1))
    speed = pulled_speed(lambda eta: 1 + 4 * (np.cosh(eta / np.sqrt(2)) - 1))
    assert spread.speeds[1] == pytest.approx(speed, rel=1e-8)


def test_an_unstable_pattern_against_a_whole_ring():
    pattern = pm.find_pattern(brusselator(), initial=crest(7))
    speed = pulled_speed(weighted_height(brusselator_ring(), pattern.state(28)))
    assert pm.spreading(pattern).speeds == pytest.approx((-speed, speed), rel=1e-8)


def test_kinks_keep_their_turns():
    ring = pm.Ring({"x": f"{diffusion('x')} - sin(x)"}, angles=["x"])
    chain = pm.find_pattern(ring, initial=[0, np.pi], wavenumber=1 / 2)
    height = weighted_height(
        lambda x: np.roll(x, 1, -2) - 2 * x + np.roll(x, -1, -2) - np.sin(x), chain.state(8)
    )
    assert pm.spreading(chain).speeds[1] == pytest.approx(pulled_speed(height), rel=1e-8)


def test_a_stable_state_without_a_zero_has_no_rays():
    ring = pm.Ring({"u": f"u - u^2 + {diffusion('u')}"})
    spread = pm.spreading(pm.find_pattern(ring, initial=[[1]]))
    assert spread.kind == "stable"
    assert np.isnan(spread.speeds).all()
    assert not spread.notes
    # The Legendre transform of -1 + 2 (cosh(eta) - 1).
    v = np.array([0, 0.7, 3])
    assert spread.growth(v) == pytest.approx(np.hypot(v, 2) - 3 - v * np.arcsinh(v / 2), abs=1e-7)


@pytest.mark.long("biftool")
def test_a_drift_makes_the_uniform_state_convective(engine):
    ring = pm.Ring({"u": "a*u - u^3 + p*(u[-1] - u) + u[1] - u"}, {"a": -0.5, "p": 4})
    rest = pm.find_pattern(ring, initial=[[0]])
    family = pm.continue_wave(rest, "a", 1.7, spreading=True, engine=engine)
    kinds = [kind for kind, _, _ in family.spreading_stretches()]
    assert kinds == ["stable", "convective", "absolute"]
    line = pm.continue_boundary(family.special_points[-1], "p", 6, engine=engine)
    assert line.places[:, 0] == pytest.approx((np.sqrt(line.values) - 1) ** 2, abs=1e-8)
