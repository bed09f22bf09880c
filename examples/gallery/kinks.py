"""Kinks in a driven chain of pendula, and their velocity against the force."""

from common import model, show

import pyddemsc as pm

NODES = 8


def wave():
    return pm.find_wave(model("kinks"), NODES, wavenumber=1 / 8)


def velocity_against_force(msc, ax):
    pm.continue_wave(msc.wave, "F", 0.6, engine=msc.engine).plot(ax, y="drift.x")


if __name__ == "__main__":
    show(__file__, wave, NODES, picture=velocity_against_force)
