"""Nonlocal coupling of radius 20: a twisted state of the Kuramoto ring."""

from common import model, show

import pyddemsc as pm

NODES = 100


def wave():
    return pm.find_wave(model("long_range"), nodes=NODES, wavenumber=1 / NODES)


if __name__ == "__main__":
    show(__file__, wave, NODES)
