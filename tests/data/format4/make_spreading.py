"""Write a small file of a Spreading, here."""

from pathlib import Path

import numpy as np

import pyddemsc as pm

if __name__ == "__main__":
    ring = pm.Ring({"th": "1 + 0.2*sin(th[1] - th) + 0.5*sin(th[-1] - th)"}, angles=["th"])
    wave = pm.correct_wave(ring, 2 * np.pi * np.arange(16) / 16, 2 * np.pi, 0.0)
    pm.save(pm.spreading(wave), Path(__file__).parent / "spreading.npz")
