"""The solitary FitzHugh-Nagumo pulse: a fast stable branch and a slow unstable one."""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

import pyddemsc as pm

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--engine", default="auto", choices=["auto", "biftool", "native"])
    parser.add_argument("--out", type=Path, default=Path("results"))
    args = parser.parse_args()

    pulse = pm.find_pulse(pm.read_model(Path(__file__).parents[1] / "fhn.toml"))
    # The family turns back at its fold, and so never reaches 0.2.
    warnings.simplefilter("ignore", pm.StoppedEarly)
    family = pm.continue_wave(pulse, "eps", to=0.2, engine=args.engine, progress=True)
    print(*family.special_points)
    figure, axes = plt.subplots(1, 3, figsize=(13, 3.2), layout="constrained")
    pulse.plot(axes[0])
    family.plot(axes[1])
    pm.plot_front_spectrum(family.waves[-1], axes[2]).set_title("The slow pulse", loc="left")
    args.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(args.out / "solitary.png", dpi=80)
