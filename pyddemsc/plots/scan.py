"""The map of a scan."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.patches import Patch

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.plots.canvas import axes_or_new, legend, panels, save_figure
from pyddemsc.scans.grid import axis_name
from pyddemsc.scans.result import Scan
from pyddemsc.wave.pattern import Pattern

# They differ in lightness too, for print and for colour-blind readers.
COLOURS = {
    "stable": "#0072b2",
    "unstable": "#e69f00",
    "neutral": "#56b4e9",
    "undetermined": "#cc79a7",
    "failed": "#333333",
    "no wave found": "#f4f4f4",
    "does not fit": "#dddddd",
    "pending": "#ffffff",
}
_MOST_PANELS = 6


def plot_scan(
    scan: Scan,
    ax: Axes | None = None,
    *,
    quantity: str = "verdict",
    nodes: int | None = None,
    at: Mapping[str, float] | None = None,
) -> Axes:
    """Draw a scan over one or two parameters.

    Parameters
    ----------
    quantity
        ``"verdict"`` or a numeric column of the table. Over one parameter the verdict colours
        the points, and by default their height is the period, or a pattern's leading real part.
    nodes
        One of the scan's rings. The default is all sizes at once.
    at
        Values of the grid to hold, such as ``{"c": 1.0}``, so that at most two names vary.
    """
    checks.instance(scan, Scan, "scan")
    held = _held(scan, at or {})
    free = [name for name in scan.grid if name not in held]
    if len(free) > 2:
        example = {name: scan.grid[name][0] for name in free[2:]}
        raise InputError(f"A map shows two parameters. Choose a slice, such as at={example}.")
    # A single point is drawn as a line of one.
    free = free or list(scan.grid)[:1]
    spans = {n: slice(held[n], held[n] + 1) if n in held else slice(None) for n in free}
    cut = tuple((held | spans)[name] for name in scan.grid)
    places = [np.array(scan.grid[name][span]) for name, span in spans.items()]
    order = np.ix_(*map(np.argsort, places))
    places = [np.sort(each) for each in places]
    height = "re_lambda" if isinstance(scan.start, Pattern) else "period"
    shown = height if quantity == "verdict" and len(free) == 1 else quantity
    verdicts, data = (scan.array(each, nodes)[cut][order] for each in ("verdict", shown))
    ax = axes_or_new(ax)
    if len(free) == 1:
        _line(ax, places[0], data, verdicts)
    else:
        _cells(ax, places, data, shown)
    where = [f"{name} = {scan.grid[name][i]:.6g}" for name, i in held.items() if name not in free]
    nodes = nodes or scan.sizes[0]
    size = "all sizes" if nodes is None else f"{nodes} nodes"
    ax.set_title(", ".join([size, *where]), parse_math=False, usetex=False)
    ax.set_xlabel(free[0], parse_math=False, usetex=False)
    ax.set_ylabel(free[1] if free[1:] else shown, parse_math=False, usetex=False)
    return ax


def save_maps(scan: Scan, path: Path) -> None:
    """Write a PNG of the maps for all sizes and for the first rings, through the grid's middle."""
    varied = [name for name, values in scan.grid.items() if len(values) > 1]
    at = {name: scan.grid[name][len(scan.grid[name]) // 2] for name in varied[2:]}
    sizes = scan.sizes[:_MOST_PANELS]
    figure, axes = panels((len(sizes) + 1) // 2, min(len(sizes), 2))
    for nodes, ax in zip(sizes, axes, strict=False):
        plot_scan(scan, ax, nodes=nodes, at=at)
    axes[-1].set_visible(len(sizes) == len(axes))
    save_figure(figure, path)


def _held(scan: Scan, at: Mapping[str, float]) -> dict[str, Any]:
    """The place on its axis of each name that does not vary in the picture."""
    checks.instance(at, Mapping, '{"c": 1.0}')
    held = {name: 0 for name, values in scan.grid.items() if len(values) == 1}
    for given, value in at.items():
        name = given if given in scan.grid else axis_name(scan.start, given)
        if name not in scan.grid:
            raise InputError(f"The grid has {', '.join(scan.grid)}, not {given}.")
        gaps = np.abs(np.subtract(scan.grid[name], checks.real_number(value, given)))
        held[name] = int(gaps.argmin())
        if gaps.min() > 1e-9 * np.abs(scan.grid[name]).max():
            nearest = scan.grid[name][held[name]]
            raise InputError(f"The grid has no {name} = {value:g}. The nearest is {nearest:.12g}.")
    return held


def _line(ax: Axes, places: Array, heights: Array, verdicts: Array) -> None:
    known = np.isfinite(heights)
    ax.plot(places, np.where(known, heights, np.nan), color="0.75", zorder=1)
    for verdict, colour in COLOURS.items():
        look: dict[str, Any] = {"color": colour, "mec": "0.2", "label": verdict}
        if (chosen := (verdicts == verdict) & known).any():
            ax.plot(places[chosen], heights[chosen], "o", **look)
        if (chosen := (verdicts == verdict) & ~known).any():
            # With no height of their own, they sit on the lower edge.
            edge = np.full(chosen.sum(), 0.025)
            ax.plot(places[chosen], edge, "X", transform=ax.get_xaxis_transform(), **look)
    legend(ax)


def _cells(ax: Axes, places: list[Array], data: Array, quantity: str) -> None:
    x, y = map(_edges, places)
    if quantity != "verdict":
        signed = quantity in ("curvature", "re_lambda")
        style: dict[str, Any] = {"cmap": "coolwarm", "norm": CenteredNorm()} if signed else {}
        mesh = ax.pcolormesh(x, y, np.ma.masked_invalid(data.T), **style)
        ax.figure.colorbar(mesh, ax=ax, label=quantity)
        return
    codes = np.vectorize(list(COLOURS).index)(data.T)
    palette = ListedColormap(list(COLOURS.values()))
    lines = 0.4 if max(data.shape) <= 40 else 0
    ax.pcolormesh(
        x, y, codes, cmap=palette, vmin=-0.5, vmax=len(COLOURS) - 0.5, ec="white", lw=lines
    )
    keys = [Patch(fc=c, ec="0.6", label=name) for name, c in COLOURS.items() if name in data]
    legend(ax, keys)
    for axis, values in zip((ax.xaxis, ax.yaxis), places, strict=True):
        if len(values) <= 6:
            axis.set_ticks(values)


def _edges(places: Array) -> Array:
    middles = (places[1:] + places[:-1]) / 2
    return np.concatenate([[2 * places[0] - middles[0]], middles, [2 * places[-1] - middles[-1]]])
