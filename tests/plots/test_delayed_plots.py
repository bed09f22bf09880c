from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from delayed import Landau

import pyddemsc as pm

DATA = Path(__file__).parents[1] / "data" / "format2"
EXACT = Landau(((0.8, 1, 0.4),), 1 / 5)


@pytest.fixture
def ax():
    figure, ax = plt.subplots()
    yield ax
    plt.close(figure)


def test_an_arc_is_drawn_with_open_ends_beyond_the_cut(ax):
    pm.plot_dispersion(pm.load(DATA / "arcs.npz"), ax, rings=[20])
    phi, real = ax.lines[1].get_xydata()[:-1].T
    assert (np.diff(phi) > 0).all() and max(real[0], real[-1]) < -0.3
    for place in range(0, len(phi), 100):
        assert np.abs(EXACT.roots(phi[place], -0.8).real - real[place]).min() < 1e-8


def test_only_the_exponents_right_of_the_cut_are_marked(ax):
    msc, exact = pm.load(DATA / "arcs.npz"), np.sort(EXACT.spectrum(100, -0.3).real)
    for plot, axis in ((pm.plot_curves, 0), (pm.plot_dispersion, 1)):
        ax.clear()
        marks = plot(msc, ax, rings=[100]).lines[2].get_xydata()[:, axis]
        assert np.sort(marks) == pytest.approx(exact, abs=1e-8)


def test_a_complex_response_is_drawn_in_both_parts(ax):
    response = pm.load(DATA / "isostable.npz")
    real, imaginary = pm.plot_profile(response, ax, variables="v").lines
    assert imaginary.get_linestyle() == "--"
    drawn = real.get_ydata() + 1j * imaginary.get_ydata()
    assert drawn == pytest.approx(response(real.get_xdata())[:, 1])
