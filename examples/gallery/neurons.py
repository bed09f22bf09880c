"""An action potential that circles a ring of Hodgkin-Huxley neurons."""

from common import model, show

import pyddemsc as pm

NODES = 12


def wave():
    return pm.find_wave(model("neurons"), nodes=NODES)


if __name__ == "__main__":
    show(__file__, wave, NODES, min_real=-0.15)
