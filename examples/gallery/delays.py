"""Which waves a delay makes stable: a diagram over the delay and k."""

import numpy as np
from common import model, show

import pyddemsc as pm

NODES = 10


def wave():
    angles = 2 * np.pi * np.arange(32) / 32
    circle = 1.2 * np.column_stack([np.cos(angles), np.sin(angles)])
    return pm.correct_wave(model("delays"), circle, period=3.1, wavenumber=-1 / 10)


def diagram(engine, wavenumbers=(-0.45, 0.25), longest=0.6):
    return pm.stability_diagram(
        wave(), "s", (0, longest), wavenumbers=wavenumbers, levels=2, engine=engine
    )


def picture(msc, ax):
    pm.plot_diagram(diagram(msc.engine), ax=ax)


if __name__ == "__main__":
    show(__file__, wave, NODES, picture=picture)
