"""Higher-order interactions: a Lorenz-96 wave with three crests on 14 nodes."""

from common import model, show

import pyddemsc as pm

NODES = 14


def wave():
    return pm.find_wave(model("lorenz96"), nodes=NODES, wavenumber=-3 / NODES)


if __name__ == "__main__":
    show(__file__, wave, NODES)
