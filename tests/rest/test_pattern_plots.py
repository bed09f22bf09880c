"""Pictures of states at rest."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from resting import brusselator, crest, quintic

import pyddemsc as pm
from pyddemsc.plots.overview import plot_overview


def axes():
    return Figure().subplots()


def test_a_pattern_is_drawn_over_its_nodes():
    pattern = pm.find_pattern(brusselator(), initial=crest(9))
    lines = pattern.plot(axes()).lines
    assert np.transpose([line.get_ydata() for line in lines]) == pytest.approx(pattern.values)
    image = pm.plot_spacetime(pattern, axes(), nodes=18).collections[0].get_array()
    assert np.asarray(image)[-1] == pytest.approx(pattern.state(18)[:, 0])


def test_on_a_lattice_it_is_an_image():
    lattice = pm.Lattice({"u": "u - u^3 + 0.1*(u[1, 0] + u[-1, 0] + u[0, 1] + u[0, -1] - 4*u)"})
    stripes = pm.find_pattern(lattice, wavenumber=(1 / 2, 0))
    image = np.asarray(stripes.plot(axes()).collections[0].get_array())
    assert np.abs(image) == pytest.approx(np.full((4, 4), np.sqrt(0.6)))
    assert image[:, 0] == pytest.approx(-image[:, 1])


def test_the_curves_fill_their_picture():
    msc = pm.master_stability_curves(pm.find_pattern(brusselator(B=4), cell=1), engine="native")
    panels = Figure().subplots(4)
    plot_overview(msc, [24], *panels)
    # The uniform mode oscillates fastest.
    assert panels[0].get_ylim()[1] == pytest.approx(1.06 * np.sqrt(15) / 2, rel=0.05)
    assert panels[1].get_ylim()[1] < 1


def test_a_snake_is_drawn_by_its_norm():
    spot = pm.find_pattern(quintic(), initial=1.2 * (np.arange(21) == 10))
    ax = pm.continue_wave(spot, "mu", 0.7, engine="native").plot(axes())
    assert ax.lines[0].get_ydata()[0] == pytest.approx(np.sqrt(np.mean(spot.values**2)))


def test_a_kick_fades_on_a_stable_state():
    spread = pm.spreading(pm.find_pattern(brusselator(B=2), cell=1))
    logs = pm.plot_kick(spread, axes()).collections[0].get_array()
    assert logs[-1].max() < logs[0].max() - 2
