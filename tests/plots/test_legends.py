"""A legend covers no axes and stays inside its figure, whoever made the figure."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from test_result_plots import saved

import pyddemsc as pm
from pyddemsc.plots.canvas import legend

PLOTS = {
    "curves": lambda ax: saved("curves").plot(ax, rings=[8, 16], view="all"),
    "dispersion": lambda ax: pm.plot_dispersion(saved("curves"), ax, [16]),
    "response": lambda ax: pm.plot_profile(saved("response"), ax),
    **{
        name: lambda ax, name=name: saved(name).plot(ax)
        for name in ("wave", "family", "boundary", "scan")
    },
    "diagram": lambda ax: saved("diagram").plot(ax, resolution=20),
}


def assert_clear(figure, axes):
    figure.draw_without_rendering()
    for ax in axes:
        box = ax.get_legend().get_window_extent()
        assert not any(box.overlaps(each.bbox) for each in figure.axes)
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_every_kind_of_plot(layout):
    figure = Figure(figsize=(11, 12), layout=layout)
    axes = figure.subplots(4, 2).ravel()
    for draw, ax in zip(PLOTS.values(), axes, strict=True):
        draw(ax)
    assert_clear(figure, axes)


def test_drawing_again_does_not_narrow_the_axes_again():
    figure = Figure()
    ax = figure.subplots()
    widths = [saved("family").plot(ax).get_position().width for _ in range(2)]
    assert widths[0] == pytest.approx(widths[1])
    figure.tight_layout()
    assert ax.get_position().width > widths[0]
    assert_clear(figure, [ax])


def test_a_long_legend_is_cut_and_says_so():
    figure = Figure(layout="constrained")
    ax = figure.subplots()
    legend(ax, ax.plot(np.eye(60)), [f"x{place}" for place in range(60)])
    assert ax.get_legend().get_title().get_text() == "first 24 of 60"
    assert_clear(figure, [ax])
