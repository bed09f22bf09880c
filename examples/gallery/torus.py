"""A plane wave on a torus that is unstable across its direction of travel."""

import numpy as np
from common import model, show

import pyddemsc as pm

NODES = 8


def wave():
    torus = model("torus")
    angles = 2 * np.pi * np.arange(32) / 32
    site = 1.3 * np.column_stack([np.cos(angles), np.sin(angles)])
    return pm.correct_wave(torus, np.tile(site, torus.shape[1]), period=5.0, wavenumber=1 / 8)


def picture(msc, ax):
    leading = msc.stability(NODES)
    bundle = pm.floquet_bundle(msc.wave, NODES, leading.exponent)
    print("phases of the growing bundle along i and j:", bundle.lattice_phases)
    pm.plot_lattice(bundle, ax=ax)


if __name__ == "__main__":
    show(__file__, wave, NODES, picture=picture)
