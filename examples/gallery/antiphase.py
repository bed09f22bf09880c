"""Neighbours half a period apart."""

from common import model, show

import pyddemsc as pm

NODES = 12


def wave():
    return pm.find_wave(model("antiphase"), nodes=2, wavenumber=1 / 2)


if __name__ == "__main__":
    show(__file__, wave, NODES)
