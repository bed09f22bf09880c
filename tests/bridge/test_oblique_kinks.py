"""Kinks that cross a lattice obliquely keep their turns in DDE-Biftool."""

import numpy as np
import pytest

import pyddemsc as pm


@pytest.mark.biftool
def test_their_period_is_that_of_the_closed_form():
    around = "x[1,0] + x[-1,0] + x[0,1] + x[0,-1] - 4*x"
    lattice = pm.Lattice({"x": f"F + 0.3*({around}) + 0.2*(x[0,1] - x)"}, {"F": 2}, angles=["x"])
    turn = 2 * np.pi * np.arange(16) / 16
    wave = pm.correct_wave(lattice, turn, 3.5, (1 / 4, 1 / 8))
    family = pm.continue_wave(wave, "F", 2.2, engine="biftool", stability=False)
    assert family.waves[-1].period == pytest.approx(2 * np.pi / (2.2 - 0.2 * np.pi / 4), abs=1e-8)
