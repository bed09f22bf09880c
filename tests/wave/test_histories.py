"""With delays a state is a history, and a wave that comes from one must reproduce it."""

import numpy as np
import pytest

import pyddemsc as pm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DIFFUSION = "(x[1] + x[-1] - 2*x)"
FEEDBACK = pm.Ring({"x": f"-x - g*tanh(x(t - 3)) + 0.3*{DIFFUSION}"}, {"g": 2})


def ripple(nodes):
    return 0.9 + 0.05 * np.cos(np.arange(nodes) + 1)


def test_a_doubled_period_is_not_taken_for_the_unstable_wave_inside_it():
    ring = pm.Ring({"x": f"0.25*x(t - 15)/(1 + x(t - 15)^10) - 0.1*x + 0.2*{DIFFUSION}"})
    assert pm.find_wave(ring, initial=ripple(4)).period == pytest.approx(88.30440315, abs=1e-7)


def test_one_variable_passes_each_value_twice_in_a_period():
    run = pm.simulate(FEEDBACK, ripple(5), 100, samples=4000)
    x = run.states[2000:, 0, 0]
    rises = np.flatnonzero((x[:-1] < 0) & (x[1:] >= 0))[-2:]
    period = np.diff(rises - x[rises] / np.diff(x)[rises]).item() * run.times[1]
    assert pm.find_wave(FEEDBACK, initial=ripple(5)).period == pytest.approx(period, abs=1e-4)
    for part in (slice(None), slice(-400, None), slice(-500, -77)):
        wave = pm.wave_from_series(FEEDBACK, run.times[part], run.states[part])
        assert wave.period == pytest.approx(period, abs=1e-4)
    # The period hardly depends on the gain, but the amplitude does.
    with pytest.raises(pm.NoWaveError, match="differs from the end of the series"):
        pm.wave_from_series(FEEDBACK.with_parameters({"g": 4}), run.times, run.states)
