"""The README's picture: a pulse on a ring, its spectrum, its stability, and a lattice."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import pyddemsc as pm


def draw(engine="auto"):
    ring = pm.read_model(Path(__file__).with_name("fhn.toml"))
    wave = pm.find_wave(ring, nodes=20)
    msc = pm.master_stability_curves(wave, engine=engine)
    diagram = pm.stability_diagram(
        wave, "I", (0.17, 0.23), wavenumbers=(1 / 18, 1 / 15), levels=2, engine=engine
    )
    spread = pm.spreading(pm.find_wave(ring, nodes=14))
    coupling = "c*(V[-1, 0] + V[1, 0] + V[0, -1] + V[0, 1] - 4*V)"
    square = pm.Lattice(
        {"V": f"V - V^3/3 - W + I + {coupling}", "W": "eps*(V + a - b*W)"}, ring.parameters
    )
    plane = pm.find_wave(square, nodes=(40, 40), wavenumber=(1 / 20, 1 / 40))
    verdict = pm.master_stability_curves(plane).stability().verdict

    figure = Figure(figsize=(13, 2.9), layout="constrained")
    axes = figure.subplots(1, 5)
    pm.plot_spacetime(wave, axes[0], colorbar=False)
    pm.plot_curves(msc, axes[1], rings=[20, 100]).legend(loc=(0.3, 0.55), fontsize="small")
    pm.plot_diagram(diagram, axes[2]).legend(loc="upper left", fontsize="small")
    pm.plot_spreading(spread, axes[3]).get_legend().remove()
    axes[3].set_xlabel("velocity of the observer")
    pm.plot_lattice(plane, axes[4], nodes=(40, 40), colorbar=False)
    titles = [
        "A pulse on a ring",
        "One curve for all sizes",
        "Where it is stable",
        f"A {spread.kind} instability",
        f"A {verdict} lattice wave",
    ]
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, fontsize="medium")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=("auto", "biftool", "native"), default="auto")
    parser.add_argument("--out", type=Path, default="overview.png", help="the picture to write")
    args = parser.parse_args()
    args.out.parent.mkdir(parents=True, exist_ok=True)
    draw(args.engine).savefig(args.out, dpi=90)
