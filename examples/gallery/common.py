"""What the gallery's scripts share: reading a model, and showing a result."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import pyddemsc as pm


def model(name):
    return pm.read_model(Path(__file__).parent / f"{name}.toml")


def show(script, wave, nodes, *, min_real=None, picture=None):
    """Compute the curves of ``wave()``, print the verdicts and save a picture."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--engine", default="auto", choices=["auto", "biftool", "native"])
    parser.add_argument("--out", type=Path, default=Path("results"))
    args = parser.parse_args()

    found = wave()
    msc = pm.master_stability_curves(found, engine=args.engine, min_real=min_real, progress=True)
    print(found, msc, msc.stability(nodes), sep="\n")

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
    if picture:
        picture(msc, left)
    else:
        pm.plot_spacetime(found, ax=left, nodes=nodes)
    pm.plot_dispersion(msc, ax=right, rings=[nodes])
    args.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(args.out / f"{Path(script).stem}.png", dpi=80)
