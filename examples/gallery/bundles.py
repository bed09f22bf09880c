"""The growing bundle of the paper's pulse at k = 1/50 on 100 nodes, and a simulation along it."""

import numpy as np
from common import model, show

import pyddemsc as pm

NODES = 100


def wave():
    return pm.find_wave(model("../fhn"), nodes=50)


def simulated_growth(bundle, periods=4):
    """The rate at which a simulation leaves the wave after a small push along the bundle."""
    duration = periods * bundle.wave.period
    plain, pushed = (
        pm.simulate(
            bundle.wave, duration=duration, nodes=NODES, perturbation=push, tolerance=1e-12
        ).states
        for push in (0.0, bundle.perturbation(1e-5))
    )
    gaps = np.linalg.norm(pushed - plain, axis=(1, 2))
    return np.log(gaps[-1] / gaps[0]) / duration


def picture(msc, ax):
    bundle = pm.floquet_bundle(msc.wave, NODES, msc.stability(NODES).exponent)
    print(bundle, "grows in a simulation at the rate", simulated_growth(bundle))
    bundle.plot(ax=ax)


if __name__ == "__main__":
    show(__file__, wave, NODES, min_real=-0.1, picture=picture)
