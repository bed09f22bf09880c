"""A breather: an oscillation that stays at one node of a Hamiltonian chain."""

from common import model, show

import pyddemsc as pm

NODES = 8


def wave():
    return pm.find_wave(model("breather"), NODES, period=5.0, cell="auto")


if __name__ == "__main__":
    show(__file__, wave, NODES)
