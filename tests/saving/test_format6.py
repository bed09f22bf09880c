"""Files of format 6 load with what is new in it."""

from pathlib import Path

import numpy as np
import pytest

import pyddemsc as pm

DATA = Path(__file__).parents[1] / "data" / "format6"


def test_a_pattern_keeps_its_kinks():
    pattern = pm.load(DATA / "pattern.npz")
    angles = pattern.state(4)[:, 0]
    assert isinstance(pattern, pm.Pattern) and np.diff(angles[::2]) == pytest.approx(2 * np.pi)
    assert np.diff(angles, 2) == pytest.approx(np.sin(angles[1:-1]), abs=1e-12)
    assert pm.master_stability_curves(pattern, engine="native").stability().verdict == "stable"


def test_a_locked_state_keeps_its_phase_against_the_drive():
    exact = (np.exp(-0.5j * np.pi * np.arange(4)) / (3 + 1j)).real
    assert pm.load(DATA / "locked.npz").state(4)[:, 0] == pytest.approx(exact, abs=1e-9)


def test_fronts_keep_their_speeds_and_verdicts():
    front, verdict = pm.load(DATA / "front.npz"), pm.load(DATA / "front_stability.npz")
    assert front.speed == pytest.approx(0.3497752619, abs=1e-9)
    for each in verdict, front.stability():
        assert (each.verdict, each.exponent) == ("stable", pytest.approx(-0.25))
    pinned = pm.load(DATA / "pinned.npz")
    u = pinned.state(20)[:, 0]
    assert pinned.speed == 0 and np.ptp(u) == pytest.approx(1)
    assert 0.05 * np.diff(u, 2) == pytest.approx((u * (u - 1) * (u - 0.4))[1:-1], abs=1e-9)
