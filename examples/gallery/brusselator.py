"""The Busse balloon of Turing patterns: which of their wave numbers are stable at each B."""

import argparse
from pathlib import Path

from common import model

import pyddemsc as pm

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--engine", default="auto", choices=["auto", "biftool", "native"])
    parser.add_argument("--out", type=Path, default=Path("results"))
    args = parser.parse_args()

    pattern = pm.find_pattern(model("brusselator"), wavenumber=1 / 15)
    diagram = pm.stability_diagram(
        pattern,
        "B",
        (2.8, 4),
        wavenumbers=(1 / 20, 1 / 9),
        levels=4,
        engine=args.engine,
        progress=True,
    )
    print(diagram)
    args.out.mkdir(parents=True, exist_ok=True)
    diagram.plot().figure.savefig(args.out / "brusselator.png", dpi=80)
