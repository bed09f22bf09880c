"""Propagation failure: where the lattice pins the front of the discrete Nagumo equation."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
from common import model

import pyddemsc as pm

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--engine", default="auto", choices=["auto", "biftool", "native"])
    parser.add_argument("--out", type=Path, default=Path("results"))
    args = parser.parse_args()

    front = pm.find_front(model("nagumo"), left=[1], right=[0])
    diagram = pm.stability_diagram(
        front, "d", (0.01, 0.25), against=("a", (0.1, 0.9)), engine=args.engine, progress=True
    )
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
    front.plot(left)
    diagram.plot(right)
    args.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(args.out / "nagumo.png", dpi=80)
