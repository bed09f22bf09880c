"""Figure 2 of Ruschel and Giraldo, arXiv:2409.12736: the wave loses stability as k grows."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pyddemsc as pm

LOOKS = {
    "k1": ("o", "tab:cyan"),
    "k2": ("D", "mediumpurple"),
    "k3": ("s", "magenta"),
    "k4": ("^", "tab:green"),
}


def compute(engine="auto", panels="abcd"):
    ring = pm.read_model(Path(__file__).with_name("fhn.toml"))
    first = pm.find_wave(ring, nodes=20)
    up = pm.continue_wave(first, "k", 1 / 14, engine=engine)
    eckhaus = next(point for point in up.special_points if point.kind == "eckhaus")
    third = up.at(1 / 15)
    # The perturbation decides how many of the four pulses survive. This one leaves two.
    runs = {"d": pm.simulate(third, nodes=60, duration=2000, perturbation=1e-3, seed=2)}
    fourth = pm.find_wave(ring, initial=runs["d"].states[-1])
    down = pm.continue_wave(first, "k", 0.95 * fourth.wavenumber, engine=engine)
    waves = {"k1": first, "k2": eckhaus.wave, "k3": third, "k4": fourth}
    curves = {
        name: pm.master_stability_curves(wave, engine=engine, min_real=-0.05)
        for name, wave in waves.items()
    }
    if "c" in panels:
        # On 15 nodes the growth rate is only 2.3e-4, so start well along the unstable bundle.
        bundle = pm.floquet_bundle(third, 15, curves["k3"].stability(15).exponent)
        runs["c"] = pm.simulate(
            third, nodes=15, duration=1200, perturbation=bundle.perturbation(0.2)
        )
    return {"families": (up, down), "curves": curves, "runs": runs, "panels": panels}


def pulse_counts(run):
    """Each time at which the number of pulses changes, with the new number."""
    excited = run.states[..., 0] > 0
    counts = (excited & ~np.roll(excited, 1, axis=1)).sum(axis=1)
    changes = np.flatnonzero(np.diff(counts, prepend=-1))
    return [(round(run.times[i]), int(counts[i])) for i in changes]


def draw(data):
    whole = data["panels"] == "abcd"
    figure = Figure(figsize=(12, 8 if whole else 4), layout="constrained")
    axes = figure.subplot_mosaic("ab;cd" if whole else "ab")
    for family in data["families"]:
        pm.plot_family(family, axes["a"])
    for name, msc in data["curves"].items():
        marker, color = LOOKS[name]
        place = msc.wave.wavenumber, msc.wave.speed
        axes["a"].plot(*place, marker, color=color)
        axes["a"].annotate(name, place, xytext=(5, 5), textcoords="offset points")
        rings = [15, 60] if name == "k3" else []
        pm.plot_curves(msc, axes["b"], rings, color=color, label=name)
    axes["a"].locator_params("x", nbins=5)
    axes["b"].set(xlim=(-0.06, 0.01), ylim=(-0.12, 0.12))
    for name, ax in axes.items():
        ax.set_title(f"({name})", loc="left")
        if name in data["runs"]:
            pm.plot_spacetime(data["runs"][name], ax, colorbar=name == "d", vmin=-2, vmax=2)
            # Nothing changes visibly before this.
            ax.set_ylim(bottom=0.6 * data["runs"][name].times[-1])
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=("auto", "biftool", "native"), default="auto")
    parser.add_argument("--out", type=Path, default="figure2.png", help="the picture to write")
    parser.add_argument("--panels", choices=("abcd", "ab"), default="abcd")
    args = parser.parse_args()
    data = compute(args.engine, args.panels)
    print(*data["families"][0].special_points, *data["curves"].values(), sep="\n")
    print(*map(data["curves"]["k3"].stability, (15, 60)), sep="\n")
    for run in data["runs"].values():
        print(run, "has (time, pulses):", pulse_counts(run))
    args.out.parent.mkdir(parents=True, exist_ok=True)
    draw(data).savefig(args.out)
