"""Alternans on a ring of heart cells: the pulse's length begins to beat, long and short."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
from common import model

import pyddemsc as pm

NODES = 20


def onset():
    pulse = pm.find_wave(model("alternans"), NODES)
    family = pm.continue_wave(pulse, "R", 1.15, rings=[NODES], engine="native")
    return next(point for point in family.special_points if point.nodes == NODES)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--engine", default="auto", choices=["auto", "biftool", "native"])
    parser.add_argument("--out", type=Path, default=Path("results"))
    args = parser.parse_args()

    point = onset()
    # The steep front needs many harmonics, so the tolerance is that of a picture.
    branch = pm.switch_branch(point, 1.141, engine=args.engine, tolerance=1e-4, progress=True)
    beating = branch.waves[-1]
    print(point, pm.criticality(point), beating, beating.stability(), sep="\n")

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
    beating.plot(left)
    pm.plot_torus(beating, right)
    args.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(args.out / "alternans.png", dpi=80)
