"""A multi-chromatic ring. Each node of the computation is one A site and one B site."""

from common import model, show

import pyddemsc as pm

NODES = 12


def wave():
    return pm.find_wave(model("chromatic"), nodes=NODES)


if __name__ == "__main__":
    show(__file__, wave, NODES)
