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
