"""A three-body term stabilises a twist that pairwise coupling alone cannot hold."""

import numpy as np
from common import model, show

import pyddemsc as pm

NODES = 14


def wave():
    phases = 2 * np.pi * np.arange(32) / 32
    return pm.correct_wave(model("triadic"), phases, period=6.0, wavenumber=2 / 7)


if __name__ == "__main__":
    show(__file__, wave, NODES)
