"""Do jams spread upstream only? A train of jams is unstable, and one driver brakes."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import model

import pyddemsc as pm

NODES = 6


def wave():
    gaps = 2 + 0.3 * np.sin(2 * np.pi * np.arange(NODES) / NODES)
    return pm.find_wave(model("traffic"), initial=np.column_stack([gaps, np.ones(NODES)]))


def road_speeds(spread):
    """The speeds for an observer beside the road: car n is near n times the gap plus speed t."""
    gap, speed = spread.wave.samples().mean(axis=0)
    return speed + gap * np.array(spread.speeds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--out", type=Path, default=Path("results"))
    args = parser.parse_args()

    spread = pm.spreading(wave())
    print(spread)
    print("Along the road the speeds are {:.4f} and {:.4f}.".format(*road_speeds(spread)))

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
    pm.plot_kick(spread, ax=left)
    pm.plot_spreading(spread, ax=right)
    args.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(args.out / "jams.png", dpi=80)
