"""The modulational instability of a plane wave of the discrete nonlinear Schroedinger equation."""

from common import model, show

import pyddemsc as pm

NODES = 16


def wave():
    return pm.find_wave(model("dnls"), NODES, wavenumber=1 / 8, amplitude=0.5)


if __name__ == "__main__":
    show(__file__, wave, NODES)
