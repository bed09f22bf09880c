"""A traffic jam. The road's length is conserved, which forces a second zero exponent."""

import numpy as np
from common import model, show

import pyddemsc as pm

NODES = 12


def wave():
    gaps = 2 + 0.3 * np.sin(2 * np.pi * np.arange(NODES) / NODES)
    return pm.find_wave(model("traffic"), initial=np.column_stack([gaps, np.ones(NODES)]))


if __name__ == "__main__":
    show(__file__, wave, NODES)
