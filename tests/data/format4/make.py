"""Write a small file of each kind of result that is new or gained fields in format 4, here."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import pyddemsc as pm

HERE = Path(__file__).parent
LAW = "(1 + 5*1j - (1 + 1j*g)*abs2(z))*z + D*(z[1] - 2*z + z[-1])"


def landau(g, D=1.0):
    square = 1 + D * (np.sqrt(3) - 2)
    z = np.sqrt(square) * np.exp(2j * np.pi * np.arange(16) / 16)
    ring = pm.Ring({"z": LAW}, {"g": g, "D": D}, complex=["z"])
    samples = np.column_stack([z.real, z.imag])
    return pm.correct_wave(ring, samples, 2 * np.pi / (5 - g * square), 1 / 12)


def results():
    watched = pm.continue_wave(landau(1.1), "g", 2.5, spreading=True, rings=[12], engine="native")
    change = next(each for each in watched.special_points if each.kind == "absolute")
    quick = {"rings": [12], "stability": "long waves", "engine": "native"}
    onset = pm.continue_wave(landau(0.5, 1.3), "D", 1.36, **quick).special_points[0]
    place, direction = watched.waves.index(change.wave), pm.criticality(onset)
    to = onset.value + 1e-3 * direction.shift
    coarse = {"levels": 2, "engine": "native"}
    cars = pm.Ring({"x": "v", "v": "a*(tanh(x[1] - x - 2) - v)"}, {"a": 1.0})
    return {
        "cells": pm.regroup(landau(0.0), 2),
        "criticality": direction,
        "diagram": pm.stability_diagram(
            landau(0.5), "D", (1.0, 1.6), against=("g", (0.4, 0.5)), nodes=12, **coarse
        ),
        "family": replace(
            watched, points=watched.points[place - 1 : place + 2], special_points=(change,)
        ),
        "hopf": pm.find_hopf(cars, -1 / 6, "a", (1.0, 2.0), spacing=2.0),
        "modulated": pm.switch_branch(onset, to, stability=False, tolerance=1e-4).waves[-1],
        "scan": pm.scan(landau(0.0), {"D": [1.0, 5.0]}, workers=1, engine="native"),
    }


if __name__ == "__main__":
    for name, result in results().items():
        pm.save(result, HERE / f"{name}.npz")
