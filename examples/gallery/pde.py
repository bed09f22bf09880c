"""A stiff discretised PDE. min_real leaves out the curves that diffusion damps at rates to 400."""

from common import model, show

import pyddemsc as pm

NODES = 250


def wave():
    return pm.find_wave(model("pde"), nodes=NODES)


if __name__ == "__main__":
    show(__file__, wave, NODES, min_real=-0.2)
