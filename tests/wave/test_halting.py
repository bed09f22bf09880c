"""Runs that cannot reach their end stop soon, say why, and keep what they have."""

import numpy as np
import pytest

import pyddemsc as pm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def time_of(error):
    return float(str(error).split("t = ")[1].split(":")[0])


@pytest.mark.parametrize("tolerance", [1e-6, 1e-9])
def test_a_jump_is_met_at_its_time(tolerance):
    # u + 0.2 grows like e^t until u = pi/2, where both sides of the jump push toward it.
    ring = pm.Ring({"w": "u[1] - w", "u": "0.2 + atan(tan(u))"})
    with pytest.raises(pm.NoWaveError, match="equation for u has a pole or a jump") as failure:
        pm.simulate(ring, np.zeros((3, 2)), 200, tolerance=tolerance)
    assert time_of(failure.value) == pytest.approx(np.log(1 + np.pi / 0.4), abs=1e-2)
    run = failure.value.partial
    assert run.times[-1] > 1.9
    assert run.states[:, 0, 1] == pytest.approx(0.2 * np.expm1(run.times), abs=1e-4)


def test_cars_that_collide_reach_a_pole():
    road = pm.Ring({"x''": "V(delay(x[1] - x, 0.3)) - x'"}, helpers={"V(h)": "2*h^3/(1 + h^3)"})
    start = np.c_[np.arange(9) + 1.2 * np.cos(2 * np.pi * np.arange(9) / 9), np.ones(9)]
    with pytest.raises(pm.NoWaveError, match="equation for x' has a pole") as failure:
        pm.simulate(road, start, 200, spacing=1)
    run = failure.value.partial
    gaps = np.diff(np.c_[run.states[..., 0], run.states[:, 0, 0] + 9]).min(axis=1)
    assert np.interp(time_of(failure.value) - 0.3, run.times, gaps) == pytest.approx(-1, abs=1e-3)
    with pytest.raises(pm.NoWaveError, match="equation for x' has a pole") as failure:
        pm.find_wave(road, initial=start, spacing=1)
    assert failure.value.partial.states[-1] == pytest.approx(run.states[-1], abs=1e-2)


def test_a_blow_up_names_its_variable():
    with pytest.raises(pm.NoWaveError, match="y grows without bound") as failure:
        pm.simulate(pm.Ring({"x": "x[1] - x", "y": "y^2"}), np.ones((2, 2)), 5)
    assert failure.value.partial.times[-1] == pytest.approx(1, abs=1e-2)


def test_an_endless_duration_is_refused_unless_the_ring_comes_to_rest():
    ring = pm.Ring({"x": "y + 0.1*(x[1] - x)", "y": "(a - x^2)*y - x"}, {"a": 1})
    with pytest.raises(pm.LimitError, match="Shorten the duration") as failure:
        pm.simulate(ring, np.ones((2, 2)), 1e12)
    assert failure.value.partial.times[-1] > 100
    run = pm.simulate(ring.with_parameters({"a": -3}), np.ones((2, 2)), 1e12)
    assert np.abs(run.states[-1]).max() < 1e-8


def test_a_steep_but_smooth_switch_is_passed():
    ring = pm.Ring({"x''": "-tanh(1e6*x) + 0*x[1]"})
    assert pm.simulate(ring, [[0.5, 0]], 40).states[-1, 0] == pytest.approx([0.5, 0], abs=1e-4)
