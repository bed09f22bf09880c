"""Waves and Hopf points of rings with delays."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import lambertw

import pyddemsc as pm
from pyddemsc.finding import routes
from pyddemsc.finding.find import outcome, reach
from pyddemsc.finding.search import Meter, Search
from pyddemsc.progress import Progress
from pyddemsc.wave.rest import characteristic_roots

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DELAY = 2.5
LANDAU = pm.Ring(
    {
        "u": "(alpha - u^2 - v^2)*u - 2*v + u[1](t - s)",
        "v": "(alpha - u^2 - v^2)*v + 2*u + v[1](t - s)",
    },
    {"alpha": 0.5, "s": DELAY},
)


def modes(k):
    """Each omega with omega = 2 - sin(2 pi k + omega s), and rho^2 - alpha there."""

    def gap(omega):
        return 2 - np.sin(2 * np.pi * k + omega * DELAY) - omega

    grid = np.linspace(0.9, 3.1, 1000)
    places = np.flatnonzero(gap(grid[:-1]) * gap(grid[1:]) < 0)
    roots = [brentq(gap, grid[i], grid[i + 1], xtol=1e-14) for i in places]
    return [(omega, np.cos(2 * np.pi * k + omega * DELAY)) for omega in roots]


def periods(k):
    return sorted(2 * np.pi / omega for omega, gain in modes(k) if 0.5 + gain > 0)


def test_the_exact_list_with_two_waves_at_one_k():
    found = pm.find_waves(LANDAU, 4, engine="native")
    exact = [(k, period) for k in (-0.25, 0, 0.25, 0.5) for period in periods(k)]
    assert len(exact) == 5
    listed = np.column_stack([found.table()["k"], found.table()["period"]])
    assert listed == pytest.approx(np.array(exact), abs=1e-9)


@pytest.mark.parametrize(
    "route",
    [routes.by_coupling, routes.from_hopf_points, lambda *given: routes.by_delays(*given, reach)],
)
def test_each_homotopy_reaches_the_closed_form(route):
    ring = LANDAU.with_parameters({"s": 0.3})
    search = Search(ring, 8, None, 0, 1.0, 1e-10, Meter(Progress("", False)))
    with np.errstate(all="ignore"):
        wave = outcome(route(search, 1 / 8))
    omega = brentq(lambda w: 2 - np.sin(np.pi / 4 + 0.3 * w) - w, 0.5, 3.5, xtol=1e-14)
    assert wave.ring == ring and wave.period == pytest.approx(2 * np.pi / omega, abs=1e-9)


def test_a_delayed_pulse_is_found_without_a_guess():
    ring = pm.Ring(
        {
            "V": "V - V**3/3 - W + 0.2 + V[-1](t - 0.5) - 2*V + V[1](t - 0.5)",
            "W": "0.08*(V + 0.7 - 0.8*W)",
        }
    )
    # The period comes from a separate computation, by Fourier collocation.
    assert pm.find_wave(ring, 20, wavenumber=1 / 20).period == pytest.approx(
        43.518515017059755, abs=1e-8
    )


def test_a_hopf_point_with_a_delay():
    omega, gain = max(modes(-0.25), key=lambda mode: mode[1])
    hopf = pm.find_hopf(LANDAU, -0.25, "alpha", (-2, 2))
    assert (hopf.value, hopf.period) == pytest.approx((-gain, 2 * np.pi / omega), abs=1e-10)


def test_a_hopf_point_in_the_delay_itself():
    # lambda = -2 e^(-lambda s) has the root 2i at s = pi/4. At s = 0 there is no delay at all.
    ring = pm.Ring({"x": "-2*tanh(x[1](t - s))"}, {"s": 1.0})
    hopf = pm.find_hopf(ring, 0, "s", (0, 1), state=[0.0])
    assert (hopf.value, hopf.period) == pytest.approx((np.pi / 4, np.pi), abs=1e-10)


def test_no_growing_root_of_a_long_delay_is_missed():
    ring = pm.Ring({"x": "-x + 4*x[1](t - 20)"})
    gain = 4 * np.exp(-2j * np.pi * 0.3)
    exact = lambertw(20 * gain * np.exp(20), np.arange(-40, 41)) / 20 - 1
    rates = characteristic_roots(ring, np.zeros(1), 0.3)[0]
    assert np.sort(rates[rates.real > 0]) == pytest.approx(
        np.sort(exact[exact.real > 0]), abs=1e-10
    )
