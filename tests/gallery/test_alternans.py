"""The gallery's cardiac ring, against a simulation in plain NumPy."""

import sys

import numpy as np
import pytest
from onsets import simulated
from oracles import at
from paper import EXAMPLES

import pyddemsc as pm

sys.path.insert(0, str(EXAMPLES / "gallery"))

R = 1.1365


def karma(state):
    e, w = state[..., 0], state[..., 1]
    current = -e + (1.5415 - w**4) * (1 - np.tanh(e - 3)) * e**2 / 2
    gate = 1 / (1 + np.exp(-(e - 1) / 0.2)) / (1 - np.exp(-R))
    return np.stack([current + 0.5 * (at(e, 1) - 2 * e + at(e, -1)), 0.03 * (gate - w)], -1)


@pytest.mark.long
def test_alternans_sets_in_softly():
    import alternans

    onset = alternans.onset()
    assert (onset.bifurcation, pm.criticality(onset).kind) == ("torus", "supercritical")
    wave = pm.switch_branch(onset, R, stability=False, tolerance=1e-5).waves[-1]
    assert wave.modulation_period / wave.period == pytest.approx(2.5, abs=0.01)
    assert wave.stability().verdict == "stable"
    times = np.linspace(0, 20 * wave.period, 43)
    miss = np.abs(simulated(karma, wave.state(), times, 1e-8) - wave.state(20, times)).max()
    assert miss < 1e-3 < 0.1 < wave.amplitude
