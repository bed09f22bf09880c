"""Hopf points of uniform states that are not easy to follow."""

import numpy as np
import pytest

import pyddemsc as pm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_the_search_goes_on_past_a_fold_of_the_uniform_state():
    # x leaves its lower branch at p = 0.385, and (u, v) turns unstable at x = 3/2, so p = 15/8.
    ring = pm.Ring(
        {"x": "p + x - x^3", "u": "(x - 1.5)*u - v + u[1] - u", "v": "(x - 1.5)*v + u + v[1] - v"},
        {"p": 0.0},
    )
    hopf = pm.find_hopf(ring, 0, "p", (-1, 2), state=[-1.3, 0, 0])
    assert (hopf.value, hopf.period) == pytest.approx((15 / 8, 2 * np.pi), abs=1e-10)


def test_a_ring_of_neural_masses():
    ring = pm.Ring(
        {
            "y0": "y3",
            "y1": "y4",
            "y2": "y5",
            "y3": "325*S - 200*y3 - 10000*y0",
            "y4": "325*(p + 540/(1 + exp(0.56*(6 - 135*y0))) + 3*S[1]) - 200*y4 - 10000*y1",
            "y5": "1100*168.75/(1 + exp(0.56*(6 - 33.75*y0))) - 100*y5 - 2500*y2",
        },
        {"p": 200},
        helpers={"S": "5/(1 + exp(0.56*(6 - y1 + y2)))"},
    )
    hopf = pm.find_hopf(ring, 0.2, "p", (400, 200))

    def slope(v):
        return 0.56 * 5 / (2 + 2 * np.cosh(0.56 * (v - 6)))

    # The gain round the loops of Jansen and Rit's transfer functions is 1.
    rate, (y0, y1, y2) = 2j * np.pi / hopf.period, hopf.state[:3]
    fast, slow = 325 / (rate + 100) ** 2, 1100 / (rate + 50) ** 2
    inner = fast * 108 * 135 * slope(135 * y0) - slow * 33.75**2 * slope(33.75 * y0)
    assert slope(y1 - y2) * fast * (inner + 3 * np.exp(-0.4j * np.pi)) == pytest.approx(1, abs=1e-9)


# With V' = 1/cosh(b - 2)^2, the mode of k is neutral where 2 V' cos(pi k)^2 = a.
ONSET = 2 + np.arccosh(np.sqrt(2) * np.cos(np.pi / 12))
ROAD = pm.Ring({"x''": "a*(tanh(x[1] - x - 2) + tanh(2) - x')"}, {"a": 1.0})


def test_a_conserved_sum_keeps_its_value():
    gaps = pm.Ring({"h": "v[1] - v", "v": "tanh(h + b - 2) + tanh(2) - v"}, {"b": 4})
    hopf = pm.find_hopf(gaps, -1 / 12, "b", (4, 2), state=(0, 2 * np.tanh(2)))
    assert (hopf.value, hopf.state[0]) == pytest.approx((ONSET, 0), abs=1e-10)
    with pytest.raises(pm.InputError, match="conserves a sum.*state="):
        pm.find_hopf(gaps, -1 / 12, "b", (4, 2))


def test_a_sum_that_the_hopf_point_does_not_feel_needs_no_state():
    equations = {"u": "p*u - v - u^3", "v": "p*v + u", "h": "h[1] - h + u[1] - u"}
    hopf = pm.find_hopf(pm.Ring(equations, {"p": 0}), 0, "p", (-1, 0.7))
    assert (hopf.value, hopf.period) == pytest.approx((0, 2 * np.pi), abs=1e-10)


def test_the_zero_root_of_a_conserved_sum_hides_no_crossing():
    equations = {"u": "(p + h)*u - v", "v": "(p + h)*v + u", "h": "h[1] - h + u[1] - u"}
    hopf = pm.find_hopf(pm.Ring(equations, {"p": 0}), 0, "p", (-1, 1), state=(0, 0, 0.3))
    assert (hopf.value, hopf.period) == pytest.approx((-0.3, 2 * np.pi), abs=1e-10)


@pytest.mark.parametrize("unit", [1, 1e20, 1e-12])
def test_a_hopf_point_just_before_a_fold(unit):
    equations = {"u": "u - u^3/3 - w/U + I + 0.1*(u[1] - 2*u + u[-1])", "w": "0.24*(U*u - 2*w)"}
    hopf = pm.find_hopf(pm.Ring(equations, {"I": 0, "U": unit}), 0, "I", (-1, 1))
    u = -np.sqrt(1 - 0.48)
    assert hopf.value == pytest.approx(u**3 / 3 - u / 2, abs=1e-10)


def test_a_branch_that_turns_back_for_good_is_left_for_another():
    ring = pm.Ring({"x": "p + x - x^3", "u": "(x - 1.5)*u - v", "v": "(x - 1.5)*v + u"}, {"p": 0})
    assert pm.find_hopf(ring, 0, "p", (0, 2), state=[-1, 0, 0]).value == pytest.approx(15 / 8)
    lost = pm.Ring({"x": "p + x^2"}, {"p": 0})
    with pytest.raises(pm.NoWaveError, match="It ends there"):
        pm.find_hopf(lost, 0, "p", (-1, 1), state=[-1])


def test_positions_vary_their_spacing_or_keep_it():
    hopf = pm.find_hopf(ROAD, -1 / 12, "spacing", (4, 2))
    assert hopf.value == pytest.approx(ONSET, abs=1e-10)
    assert hopf.state[1] == pytest.approx(np.tanh(ONSET - 2) + np.tanh(2), abs=1e-10)
    hopf = pm.find_hopf(ROAD, -1 / 12, "a", (3, 1), spacing=2)
    assert hopf.value == pytest.approx(2 * np.cos(np.pi / 12) ** 2, abs=1e-10)
    with pytest.raises(pm.InputError, match="Give it as spacing"):
        pm.find_hopf(ROAD, -1 / 12, "a", (3, 1))


def test_a_delayed_position_has_drifted_for_less_long():
    ring = pm.Ring({"x": "tanh(x[1](t - 1) - x(t - 2))*g"}, {"g": 1})
    hopf = pm.find_hopf(ring, -0.25, "g", (0.1, 5), spacing=-0.1)
    (drift,), rate = hopf.drifts, 2j * np.pi / hopf.period
    assert drift == pytest.approx(hopf.value * np.tanh(drift - 0.1), abs=1e-10)
    gain = hopf.value / np.cosh(drift - 0.1) ** 2
    assert rate == pytest.approx(gain * (1j * np.exp(-rate) - np.exp(-2 * rate)), abs=1e-9)


def test_modes_that_stay_neutral_are_no_hopf_points():
    chain = pm.Ring({"x''": "c*(x[1] - 2*x + x[-1]) - x - x^3 - g*x'"}, {"c": 1, "g": 0})
    with pytest.raises(pm.NoWaveError, match="stays neutral"):
        pm.find_hopf(chain, 1 / 8, "c", (0.5, 2), state=[0, 0])
    assert pm.find_hopf(chain, 1 / 8, "g", (1, -1), state=[0, 0]).value == pytest.approx(0)


@pytest.mark.parametrize(
    ("law", "growth", "span", "value"),
    [
        # A window of growth that is far narrower than a step
        ("p^2 - x", "1e-5 - (x - 0.4)^2", (0, 1), np.sqrt(0.4 - np.sqrt(1e-5))),
        # Another branch crosses at the Hopf point, and at the start.
        ("p*x - x^3", "p", (-1, 1), 0),
        ("-p*x - x^3", "p - 0.5", (0, 1), 0.5),
        # In the middle of the span, x is a position.
        ("p*x + x[1] - x", "p - 0.5", (-1, 1), 0.5),
    ],
)
def test_awkward_families_of_the_uniform_state(law, growth, span, value):
    ring = pm.Ring({"x": law, "z": f"({growth} + 1j)*z"}, {"p": 1}, complex=["z"])
    assert pm.find_hopf(ring, 0, "p", span, state=[0, 0, 0]).value == pytest.approx(
        value, abs=1e-10
    )
