"""Shapiro steps: a chain with a kink on every third node slides in step with its drive."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import model

import pyddemsc as pm

NODES, SPACING = 3, 2 * np.pi / 3


def wave():
    return pm.find_wave(model("shapiro"), NODES, spacing=SPACING)


def mean_velocity(ring, force, periods=40):
    start = SPACING * np.arange(NODES)
    run = pm.simulate(
        ring.with_parameters({"F": force}),
        start,
        2 * periods * ring.drive.period,
        spacing=SPACING,
        samples=3,
        tolerance=1e-6,
    )
    return np.mean(run.states[2] - run.states[1]) / (run.times[2] - run.times[1])


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--out", type=Path, default=Path("results"))
    args = parser.parse_args()

    diagram = pm.stability_diagram(
        wave(), "A", (0.4, 2.0), against=("F", (0, 2.6)), engine="native", progress=True
    )
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    forces, ring = np.linspace(0, 2.6, 105), model("shapiro").with_parameters({"A": 1.6})
    left.plot(forces, [mean_velocity(ring, force) for force in forces], ".", ms=3, color="0.5")
    for family in diagram.slices[3]:
        left.plot(family.values, [each.drift["x"] for each in family.waves], color="C0", lw=2)
    left.set(xlabel="F", ylabel="mean velocity", title="A = 1.6: simulated, and locked states")
    diagram.plot(right)
    args.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(args.out / "shapiro.png", dpi=80)
