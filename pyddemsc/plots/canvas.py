"""Axes, labels and image files."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyddemsc.atomic import atomic_write
from pyddemsc.errors import InputError


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        # pyplot picks a backend, which a caller with its own axes must be spared.
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def plain(name: str) -> str:
    """A user's name as a label that is not read as mathtext."""
    return name.replace("$", r"\$")


def legend(ax: Axes) -> None:
    """A legend with each label once."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if entries:
        ax.legend(list(entries.values()), list(entries), fontsize="small")


def panels(rows: int = 1, columns: int = 1) -> tuple[Figure, Any]:
    """A figure for a file, which needs no display, and a flat array of its axes."""
    figure = Figure(figsize=(1.5 + 4.5 * columns, 1 + 3.4 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def save_figure(figure: Figure, path: Path, dpi: int = 130) -> None:
    with atomic_write(path) as file:
        figure.savefig(file, format=path.suffix[1:] or "png", dpi=dpi)
