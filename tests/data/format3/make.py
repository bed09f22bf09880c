"""Write a small file of each kind of result that gained fields in format 3, here."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import pyddemsc as pm

HERE = Path(__file__).parent


def results():
    ring = pm.Ring({"th": "1 + a*(sin(th[1] - th) + sin(th[-1] - th))"}, {"a": 0.2}, angles=["th"])
    wave = pm.correct_wave(ring, 2 * np.pi * np.arange(16) / 16, 2 * np.pi, 0.0)
    curves = pm.master_stability_curves(wave, engine="native")
    family = pm.continue_wave(wave, "a", 0.21, engine="native")
    kept = curves, curves.stability(4), replace(family, points=family.points[:2])
    return {"noted": [replace(each, notes=("A note.",)) for each in kept]}


if __name__ == "__main__":
    for name, result in results().items():
        pm.save(result, HERE / f"{name}.npz")
