"""Families and boundaries."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from pyddemsc import checks
from pyddemsc.arrays import Array, Vector
from pyddemsc.display import size_text
from pyddemsc.errors import InputError
from pyddemsc.family.boundary import Boundary
from pyddemsc.family.result import Family
from pyddemsc.modulated.wave import ModulatedWave
from pyddemsc.plots.canvas import axes_or_new, legend, plain

_COLORS = {"stable": "black", "unstable": "tab:red", "neutral": "tab:blue", "undetermined": "0.55"}
_DASHES = {"stable": "-", "unstable": "--", "neutral": "-", "undetermined": ":"}
_COLORS["does not fit"], _DASHES["does not fit"] = "0.8", "-"
_COLORS |= {"convective": "goldenrod", "absolute": "darkred"}
_DASHES |= {"convective": "-.", "absolute": "--"}
_KINDS = {
    "fold": ("fold", "s", "tab:brown"),
    "eckhaus": ("Eckhaus", "D", "tab:purple"),
    "zigzag": ("zigzag", "v", "tab:blue"),
    "period_doubling": ("period doubling", "^", "tab:green"),
    "crossing": ("crossing", "o", "tab:orange"),
    "band": ("band of growth", "v", "tab:orange"),
    "absolute": ("absolute instability", "P", "darkred"),
    "onset": ("onset", "*", "0.3"),
}
_DIRECTIONS = {
    "supercritical": (", soft", "-"),
    "subcritical": (", hard", "--"),
    "undetermined": ("", ":"),
}
_CHANGES = {
    "zero": ("soft turns hard", "o"),
    "pole": ("resonance", "x"),
    "unlocated": ("change, not located", "+"),
}


def plot_family(
    family: Family,
    ax: Axes | None = None,
    *,
    nodes: Vector = None,
    y: str | None = None,
    colors: Mapping[str, str] | None = None,
    special_points: bool = True,
    **style: Any,
) -> Axes:
    """Draw a family: solid where it is stable, dashed where not, else dotted.

    Parameters
    ----------
    nodes
        The ring or torus whose verdicts are drawn. The default is all sizes.
    y
        A column of numbers in ``family.table()``, or a variable, whose range is then drawn. The
        default is the parameter that gives way if there is one, else the speed, or for synchrony
        the period. For modulated waves it is the amplitude.
    colors
        Other colours for "stable", "unstable", "convective" and the other stretches.
    special_points
        Whether to mark them.
    style
        For the lines.
    """
    checks.instance(family, Family, "continue_wave")
    _require_points(family)
    label, heights = _quantity(family, y, nodes)
    ax = axes_or_new(ax)
    values, palette = family.values, _COLORS | dict(colors or {})
    verdicts = family.verdicts(nodes)
    for verdict, start, stop in (
        family.stretches(nodes) if nodes is not None else family.spreading_stretches()
    ):
        look: dict[str, Any] = {
            "color": palette[verdict],
            "linestyle": _DASHES[verdict],
            "label": verdict,
        }
        look["marker"] = "." if len(family) == 1 else ""
        ax.plot(values[start : stop + 1], heights[start : stop + 1], **(look | style))
    # A ring holds only single waves of a family in k.
    for place, verdict in enumerate(verdicts if "does not fit" in verdicts else ()):
        if verdict != "does not fit":
            fill = "full" if verdict == "stable" else "none"
            look = {"color": palette[verdict], "fillstyle": fill, "label": verdict}
            ax.plot(values[place], heights[place], "o", **look)
    places = {id(wave): place for place, wave in enumerate(family.waves)}
    for special in family.special_points if special_points else ():
        if nodes is not None and verdicts[places[id(special.wave)]] != "undetermined":
            continue
        name, marker, color = _kind(special.kind)
        height = heights[places[id(special.wave)]]
        # Open markers, because special points of two kinds often coincide.
        ax.plot(special.value, height, marker, color=color, fillstyle="none", label=name)
    ax.set(xlabel=axis_label(family.parameter), ylabel=label)
    if nodes is not None:
        ax.set_title(f"On {size_text(nodes)} nodes")
    _say_if_short(ax, family.reason)
    legend(ax)
    return ax


def plot_boundary(
    boundary: Boundary, ax: Axes | None = None, *, directions: bool = True, **style: Any
) -> Axes:
    """Draw a boundary, with its family's parameter across and the second parameter upward.

    With ``directions``, one of crossings or period doublings is solid where the loss of stability
    is soft, dashed where it is hard, and else dotted.
    """
    checks.instance(boundary, Boundary, "continue_boundary")
    _require_points(boundary)
    ax = axes_or_new(ax)
    draw_boundary(ax, boundary, style, directions)
    ax.set(xlabel=axis_label(boundary.points[0].parameter), ylabel=axis_label(boundary.parameter))
    _say_if_short(ax, boundary.reason)
    legend(ax)
    return ax


def _quantity(family: Family, name: str | None, nodes: Vector) -> tuple[str, Array]:
    table = replace(family, rings=()).table()
    if name not in (None, *table, *family.waves[0].ring.variables):
        # Only now are the leading exponents worth their time.
        table = family.table(nodes)
    table = {key: column for key, column in table.items() if column.dtype.kind == "f"}
    if name is None:
        # Through k = 0 the speed has a pole.
        signs = set(np.sign(table["k"]))
        name = "speed" if signs in ({1}, {-1}) else "period"
        if isinstance(family.waves[0], ModulatedWave):
            name = "amplitude"
        if family.hold != "k":
            name = family.solve_for or "k"
    variables = family.waves[0].ring.variables
    if (column := name if name in table else name.removeprefix("parameters.")) in table:
        return axis_label(column), table[column]
    if name == "wavenumber":
        return "k", table["k"]
    if name in variables:
        rows = [wave.profile.values[variables.index(name)] for wave in family.waves]
        return f"range of {plain(name)}", np.array([np.ptp(row) for row in rows])
    raise InputError(f"y must be one of {', '.join([*table, *variables])}, not {name!r}.")


def draw_boundary(
    ax: Axes, boundary: Boundary, style: dict[str, Any], directions: bool
) -> list[Line2D]:
    if not len(boundary):
        return []
    name, _, color = _kind(boundary.kind)
    look: dict[str, Any] = {"color": color, "label": name, "marker": "." * (len(boundary) == 1)}
    if not (directions and boundary.is_directed):
        return ax.plot(*boundary.places.T, **(look | style))
    style, lines = normalize_kwargs(style, Line2D), []
    for kind, places in boundary.stretches():
        word, dashes = _DIRECTIONS[kind]
        look |= {"label": name + word, "linestyle": dashes}
        lines += ax.plot(*places.T, **(look | style))
    for change in boundary.changes():
        label, marker = _CHANGES[change.kind]
        lines += ax.plot(*change.place, marker, color=style.get("color", color), label=label)
    return lines


def _kind(kind: str) -> tuple[str, str, str]:
    return _KINDS.get(kind, (plain(kind), "*", "0.3"))


def axis_label(parameter: str) -> str:
    return "k" if parameter == "wavenumber" else plain(parameter)


def _require_points(result: Family | Boundary) -> None:
    if not len(result):
        raise InputError(f"There is no point to draw. The run stopped because {result.reason}.")


def _say_if_short(ax: Axes, reason: str) -> None:
    if reason:
        ax.set_title("stopped early", loc="right", fontsize="small", color="0.35")
