"""Synchrony: the curves are the master stability function at the eigenvalue 2 c (cos phi - 1)."""

from common import model, show

import pyddemsc as pm

NODES = 12


def wave():
    return pm.find_wave(model("synchrony"), nodes=1)


if __name__ == "__main__":
    show(__file__, wave, NODES)
