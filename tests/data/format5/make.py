"""Write a small file of the one kind of result that gained fields in format 5, here."""

from pathlib import Path

import numpy as np

import pyddemsc as pm

if __name__ == "__main__":
    # The frequency is 1 + a + 0.8 cos(2 pi k), so at a fixed period a is least at k = 0.
    ring = pm.Ring(
        {"th": "1 + a + b*cos(th[1] - th) + sin(th[1] - th) + sin(th[-1] - th)"},
        {"a": 0.0, "b": 0.8},
        angles=["th"],
    )
    wave = pm.correct_wave(ring, 2 * np.pi * np.arange(16) / 16, 3.57, 0.05)
    family = pm.continue_wave(wave, "a", -1, hold="period", stability=False, engine="native")
    pm.save(family.special_points[0], Path(__file__).with_name("fold.npz"))
