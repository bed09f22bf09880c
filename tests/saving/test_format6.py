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
