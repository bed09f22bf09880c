"""A wave of the Fermi-Pasta-Ulam-Tsingou chain, which is neutral on its smallest ring only."""

from common import model, show

import pyddemsc as pm

NODES = 12


def wave():
    return pm.find_wave(model("fput"), NODES, wavenumber=1 / 4, spacing=0, period=3.7)


def profile(msc, ax):
    pm.plot_profile(msc.wave, ax=ax)


if __name__ == "__main__":
    show(__file__, wave, NODES, picture=profile)
