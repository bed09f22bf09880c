"""Axes, labels and image files."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpecFromSubplotSpec
from matplotlib.lines import Line2D

from pyddemsc import checks
from pyddemsc.atomic import atomic_write
from pyddemsc.errors import InputError

_LEGEND_ROWS = 12
_LEGEND_ENTRIES = 2 * _LEGEND_ROWS


class _Shared(GridSpecFromSubplotSpec):
    """The place of one axes, divided between it and its legend."""


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        # pyplot picks a backend, which a caller with its own axes must be spared.
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def check_style(call: Callable[..., Axes], style: Iterable[str], *, image: bool = False) -> None:
    """Refuse a misspelt option before any work. Matplotlib would blame one of its own classes."""
    setters = [name[4:] for name in dir(QuadMesh if image else Line2D) if name.startswith("set_")]
    own = ["shading", "vmin", "vmax", "colorizer"] if image else ["scalex", "scaley"]
    checks.options(call, style, [*setters, *own])


def remark(ax: Axes, text: str) -> None:
    """Small print above the right corner."""
    ax.set_title(text, loc="right", fontsize="small", color="0.35")


def plain(name: str) -> str:
    """A user's name as a label that is not read as mathtext."""
    return name.replace("$", r"\$")


def legend(ax: Axes, handles: Sequence[Artist] = (), labels: Sequence[str] = ()) -> None:
    """A legend with each label once. By default it lists the labelled lines.

    It stands to the right of the axes: no place inside is sure to stay free of curves, as the
    caller may zoom or draw more.
    """
    if not handles:
        handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels or [str(each.get_label()) for each in handles], handles, strict=True))
    if not entries:
        return
    shown = list(entries)[:_LEGEND_ENTRIES]
    box = ax.legend(
        [entries[label] for label in shown],
        shown,
        title=f"first {len(shown)} of {len(entries)}" if len(shown) < len(entries) else None,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=1 + (len(shown) > _LEGEND_ROWS),
        fontsize="small",
        title_fontsize="small",
        frameon=False,
        handlelength=1.6,
        handletextpad=0.5,
        borderaxespad=0.3,
    )
    if ax.figure.get_layout_engine() is None:
        _make_room(ax, box)


def _make_room(ax: Axes, box: Artist) -> None:
    """Narrow the axes, as a colour bar does, or the legend would be cut off or on a neighbour."""
    place = ax.get_subplotspec()
    if place is None:
        return
    grid = place.get_gridspec()
    if not isinstance(grid, _Shared):
        grid = _Shared(1, 2, place, wspace=0)
    figure: Any = ax.figure
    full = grid[:].get_position(figure).width * figure.bbox.width
    share = min(box.get_window_extent().width / full, 2 / 3)
    grid.set_width_ratios([1 - share, share])
    ax.set_subplotspec(grid[0])


def panels(rows: int = 1, columns: int = 1) -> tuple[Figure, Any]:
    """A figure for a file, which needs no display, and a flat array of its axes."""
    figure = Figure(figsize=(1.5 + 4.5 * columns, 1 + 3.4 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def save_figure(figure: Figure, path: Path, dpi: int = 130) -> None:
    with atomic_write(path) as file:
        # Beside axes of a fixed aspect, the layout can leave a label outside the figure.
        figure.savefig(file, format=path.suffix[1:] or "png", dpi=dpi, bbox_inches="tight")
