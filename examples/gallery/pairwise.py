"""Node dynamics with pairwise couplings, the paper's form (1)."""

from common import model, show

import pyddemsc as pm

NODES = 20


def wave():
    return pm.find_wave(model("pairwise"), nodes=10, wavenumber=1 / 10)


if __name__ == "__main__":
    show(__file__, wave, NODES)
