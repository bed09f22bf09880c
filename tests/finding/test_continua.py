"""Models whose periodic orbits form a continuum, so that no simulation settles."""

import numpy as np
import pytest
from scipy.special import ellipk

import pyddemsc as pm

HARMONIC = {"x": "2*pi*y", "y": "-2*pi*x"}
SPRINGS = {"x''": "-x + 0.3*(x[1] - 2*x + x[-1])"}
PREDATORS = {"x": "x*(1 - y)", "y": "y*(x - 1)"}
# A circle in other coordinates: the model is not linear, but all its orbits have one period.
BENT = {"x": "y - x^2", "y": "-x + 2*x*(y - x^2)"}
DUFFING = pm.Ring({"x''": "-x - x^3 + 0.05*(x[1] - 2*x + x[-1])"})
START = np.random.default_rng(0).uniform(0.5, 1, (4, 2))


@pytest.mark.parametrize("equations", [HARMONIC, SPRINGS, PREDATORS, BENT])
@pytest.mark.parametrize(
    "options",
    [{"initial": [[1.0, 0.5]]}, {"initial": START}, {"initial": START, "wavenumber": 1 / 4}],
)
def test_a_continuum_is_refused_by_name(equations, options):
    with pytest.raises(pm.NotIsolatedError, match="linear"):
        pm.find_wave(pm.Ring(equations), **options)


@pytest.mark.parametrize("period", [1.0, 1 + 1e-7, 1.05])
def test_a_guess_of_a_harmonic_oscillation_is_not_shrunk_to_rest(period):
    angles = 2 * np.pi * np.arange(64) / 64
    with pytest.raises(pm.NotIsolatedError):
        pm.correct_wave(pm.Ring(HARMONIC), np.c_[np.sin(angles), np.cos(angles)], period, 0)


def test_a_start_that_nothing_attracts_is_told_so():
    with pytest.raises(pm.NoWaveError, match="preserves volume.*amplitude or period"):
        pm.find_wave(DUFFING, initial=START)


@pytest.mark.parametrize("size", [1.0, 0.01])
def test_a_family_in_the_period_is_not_refused(size):
    wave = pm.find_wave(DUFFING, initial=[[size, 0.0]] * 4)
    period = 4 * ellipk(size**2 / (2 + 2 * size**2)) / np.sqrt(1 + size**2)
    assert (wave.free_period, wave.period) == (True, pytest.approx(period, rel=1e-6))
