"""Figure 3 of Ruschel and Giraldo, arXiv:2409.12736: long waves and bound two-pulses."""

import argparse
import warnings
from pathlib import Path

from matplotlib.figure import Figure

import pyddemsc as pm

# For each spectrum: the rings whose exponents are marked, its colour and the panel's left edge.
SPECTRA = {
    "b": ([50, 100], "tab:orange", -0.1),
    "c": ([100, 200], "yellowgreen", -0.1),
    "d": ([200], "darkgreen", -0.05),
}
COLORS = {
    "main": {"stable": "black", "unstable": "tab:red"},
    "two-pulse": {"stable": "tab:blue", "unstable": "darkred"},
}


def simulate(wave, nodes, duration=500):
    return pm.simulate(wave, nodes=nodes, duration=duration, perturbation=1e-3, tolerance=1e-7)


def compute(engine="auto"):
    ring = pm.read_model(Path(__file__).with_name("fhn.toml"))
    main = pm.continue_wave(pm.find_wave(ring, nodes=20), "k", 1 / 200, engine=engine)
    waves = {"b": main.at(1 / 50), "c": main.at(1 / 100)}
    runs = {"b1": simulate(waves["b"], 50, 1000), "b2": simulate(waves["b"], 100, 1000)}

    # On 100 nodes the two pulses of k = 1/50 draw together and stay bound.
    pair = pm.find_wave(ring, initial=runs["b2"].states[-1])
    doubling = next(point for point in main.special_points if point.kind == "period_doubling")
    birth = doubling.value / 2
    secondary = [pm.continue_wave(pair, "k", k, engine=engine) for k in (1 / 200, 1.005 * birth)]
    # The branch overshoots its birth and folds back to it, so it is meant to end on the bound.
    with warnings.catch_warnings(action="ignore", category=pm.StoppedEarly):
        bounds = 1.0005 * birth, 1.1 * birth
        start = secondary[1].waves[-1]
        secondary.append(pm.continue_wave(start, "k", bounds[1], bounds=bounds, engine=engine))
    waves["d"] = secondary[0].at(1 / 200)

    runs["c1"], runs["c2"] = simulate(waves["c"], 100), simulate(waves["c"], 200)
    runs["d1"] = simulate(waves["d"], 200)
    curves = {
        name: pm.master_stability_curves(wave, engine=engine, min_real=SPECTRA[name][2])
        for name, wave in waves.items()
    }
    return {"main": main, "pair": pair, "secondary": secondary, "curves": curves, "runs": runs}


def draw(data):
    figure = Figure(figsize=(15, 10), layout="constrained")
    axes = {}
    for row, names in zip(
        figure.subfigures(3), (["a"], SPECTRA, sorted(data["runs"])), strict=True
    ):
        axes |= row.subplot_mosaic([list(names)])
    draw_families(data, axes["a"])
    for name, (rings, color, left) in SPECTRA.items():
        pm.plot_curves(data["curves"][name], axes[name], rings, color=color).set_xlim(left, 0.015)
    for name, run in data["runs"].items():
        pm.plot_spacetime(run, axes[name], colorbar=name == "d1", vmin=-2, vmax=2)
    for name, ax in axes.items():
        ax.set_title(f"({name})", loc="left")
    return figure


def draw_families(data, ax):
    keys = []
    for name, families in ("main", [data["main"]]), ("two-pulse", data["secondary"]):
        for family in families:
            pm.plot_family(family, ax, colors=COLORS[name], special_points=False)
        for (verdict, color), dashes in zip(COLORS[name].items(), ("-", "--"), strict=True):
            keys += ax.plot([], [], dashes, color=color, label=f"{name}, {verdict}")
    for name, (_, color, _) in SPECTRA.items():
        wave = data["curves"][name].wave
        place = wave.wavenumber, wave.speed
        ax.plot(*place, "o", color=color)
        ax.annotate(f"({name})", place, xytext=(-14, 8), textcoords="offset points")
    ax.legend(
        handles=keys, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False
    )
    ax.set(xlim=(0.004, 0.026), ylim=(0.98, 1.06))
    ax.set_title("", loc="right")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=("auto", "biftool", "native"), default="auto")
    parser.add_argument("--out", type=Path, default="figure3.png", help="the picture to write")
    args = parser.parse_args()
    data = compute(args.engine)
    print(data["main"], *data["main"].special_points, data["main"].waves[-1], sep="\n")
    print("Bound two-pulse:", data["pair"], *data["secondary"], sep="\n")
    print(*data["secondary"][-1].special_points, data["secondary"][-1].waves[-1], sep="\n")
    for name, (rings, *_) in SPECTRA.items():
        print(f"({name})", data["curves"][name])
        print(*map(data["curves"][name].stability, rings), sep="\n")
    args.out.parent.mkdir(parents=True, exist_ok=True)
    draw(data).savefig(args.out)
