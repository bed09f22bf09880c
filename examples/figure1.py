"""Figure 1 of Ruschel and Giraldo, arXiv:2409.12736: one curve for rings of every size."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import pyddemsc as pm


def compute(engine="auto"):
    ring = pm.read_model(Path(__file__).with_name("fhn.toml"))
    wave = pm.find_wave(ring, nodes=20)
    return pm.master_stability_curves(wave, engine=engine, min_real=-0.3)


def draw(msc):
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    axes = figure.subplot_mosaic("ab;cd")
    pm.plot_spacetime(msc.wave, axes["a"], nodes=20, duration=100, colorbar=False)
    pm.plot_spacetime(msc.wave, axes["b"], nodes=100, duration=100)
    pm.plot_curves(msc, axes["c"], rings=[20, 100]).get_legend().remove()
    pm.plot_dispersion(msc, axes["d"], rings=[20, 100])
    for name, ax in axes.items():
        ax.set_title(f"({name})", loc="left")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=("auto", "biftool", "native"), default="auto")
    parser.add_argument("--out", type=Path, default="figure1.png", help="the picture to write")
    args = parser.parse_args()
    msc = compute(args.engine)
    print(msc.wave, msc, msc.stability(20), msc.stability(100), sep="\n")
    args.out.parent.mkdir(parents=True, exist_ok=True)
    draw(msc).savefig(args.out)
