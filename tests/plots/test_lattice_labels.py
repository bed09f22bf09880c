"""The labels of a lattice's pictures can be read."""

from delayed import Landau
from matplotlib.image import imread

import pyddemsc as pm
from pyddemsc.plots.canvas import panels, save_figure


def test_weak_growth_has_ticks_of_its_own():
    model = Landau(((0.6, (1, 0), 0), (0.4, (0, 1), 0)), (1 / 4, 1 / 4))
    figure, (ax,) = panels()
    pm.plot_growth(pm.master_stability_curves(model.wave(), engine="native"), ax, samples=36)
    rates, ticks = ax.collections[0].get_array(), figure.axes[1].get_yticks()
    assert rates.min() <= ticks[0] < 0 < rates.max() / 3 < ticks[-1] <= rates.max()


def test_a_file_keeps_a_label_that_the_layout_leaves_outside(tmp_path):
    figure, (ax,) = panels()
    figure.set_layout_engine("none")
    ax.set_position((0, 0.1, 0.9, 0.8))
    ax.set_ylabel("φ2", color="red")
    save_figure(figure, tmp_path / "figure.png")
    pixels = imread(tmp_path / "figure.png")
    assert (pixels[..., 0] - pixels[..., 1]).max() > 0.5
