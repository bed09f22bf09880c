"""The Busse balloon of banded vegetation: which spacings of bands are stable at a rainfall A."""

import argparse
from pathlib import Path

from common import model

import pyddemsc as pm


def wave():
    hopf = pm.find_hopf(model("klausmeier"), 1 / 40, "A", (3.2, 1.0), state=[7, 0.065])
    return pm.continue_from_hopf(hopf, 2.0, stability=False, engine="native").waves[-1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--out", type=Path, default=Path("results"))
    args = parser.parse_args()

    diagram = pm.stability_diagram(
        wave(), "A", (1, 3), wavenumbers=(0.01, 0.055), engine="native", progress=True
    )
    args.out.mkdir(parents=True, exist_ok=True)
    pm.save(diagram, args.out / "klausmeier.npz")
    diagram.plot().figure.savefig(args.out / "klausmeier.png", dpi=80)
