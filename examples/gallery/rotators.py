"""A phase variable whose profile winds by 2 pi each period."""

from common import model, show

import pyddemsc as pm

NODES = 16


def wave():
    return pm.find_wave(model("rotators"), nodes=8, wavenumber=1 / 8)


if __name__ == "__main__":
    show(__file__, wave, NODES)
