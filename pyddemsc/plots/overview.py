"""A wave and its spectrum in four panels, as the command curves draws them."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from pyddemsc.arrays import number_of
from pyddemsc.curves.lattice import LatticeCurves
from pyddemsc.curves.result import MasterStabilityCurves
from pyddemsc.model.cells import base_of
from pyddemsc.model.torus import Torus
from pyddemsc.plots.curves import plot_curves, plot_dispersion
from pyddemsc.plots.growth import plot_bands, plot_growth
from pyddemsc.plots.waves import plot_lattice, plot_profile, plot_spacetime

# More exponents, nodes of a torus or classes would take long to draw, and show no more.
_MOST_EXPONENTS, _MOST_NODES, _MOST_CLASSES = 10**4, 20_000, 500


def plot_overview(
    msc: MasterStabilityCurves | LatticeCurves, sizes: Sequence[Any], *axes: Axes
) -> None:
    wave, ring = msc.wave, base_of(msc.wave.ring)
    plot_profile(wave, axes[2])
    if isinstance(msc, MasterStabilityCurves):
        drawn = [nodes for nodes in sizes if nodes * ring.dimension <= _MOST_EXPONENTS]
        plot_curves(msc, axes[0], drawn)
        plot_dispersion(msc, axes[1], drawn)
        smallest = (wave.classes or 0) * number_of(wave.cell)
        if wave.at_rest:
            plot_curves(msc, axes[3], view="all")
        elif isinstance(ring, Torus) and smallest and ring.nodes % smallest == 0:
            plot_lattice(wave, axes[3])
        elif drawn and not isinstance(ring, Torus):
            plot_spacetime(wave, axes[3], nodes=min(drawn))
        else:
            plot_curves(msc, axes[3], view="all")
    elif wave.classes is None or wave.classes > _MOST_CLASSES:
        axes[0].set_title("k is too fine a fraction to draw the spectrum", fontsize="small")
        for ax in *axes[:2], axes[3]:
            ax.set_axis_off()
    else:
        shape = min(sizes, key=math.prod)
        plot_growth(msc, axes[0], shape=shape)
        if msc.lines:
            plot_dispersion(next(iter(msc.lines.values())), axes[1])
        else:
            plot_bands(msc, axes[1])
        # One row would be a line, so plot_lattice then chooses a square.
        fits = min(shape[:2]) > 1 and math.prod(shape) <= _MOST_NODES
        plot_lattice(wave, axes[3], nodes=shape if fits else None)
