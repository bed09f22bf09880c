"""An oblique wave on an 8 x 5 torus, whose sites are numbered into one ring of 40 nodes."""

import numpy as np
from common import model, show

import pyddemsc as pm

NODES = 40


def wave():
    torus = model("coprime")
    angles = 2 * np.pi * np.arange(32) / 32
    site = 1.2 * np.column_stack([np.cos(angles), np.sin(angles)])
    return pm.correct_wave(torus, site, period=5.0, wavenumber=torus.ring_wavenumber(1, 1))


def picture(msc, ax):
    print("wave numbers along i and j:", msc.wave.lattice_wavenumbers)
    pm.plot_lattice(msc.wave, ax=ax)


if __name__ == "__main__":
    show(__file__, wave, NODES, picture=picture)
