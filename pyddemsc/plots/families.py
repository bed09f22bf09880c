"""Families and boundaries."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from pyddemsc import checks
from pyddemsc.arrays import Array, Size
from pyddemsc.display import size_text
from pyddemsc.errors import InputError
from pyddemsc.family.boundary import Boundary
from pyddemsc.family.result import Family
from pyddemsc.model.cells import base_of
from pyddemsc.plots.branches import own_ring, placed, quantity, shared_ring, telling_variable
from pyddemsc.plots.canvas import axes_or_new, check_style, legend, plain, remark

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
    "torus": ("torus", "o", "tab:orange"),
    "pitchfork": ("pitchfork", "p", "tab:cyan"),
    "transcritical": ("transcritical", "X", "tab:olive"),
    "band": ("band of growth", "v", "tab:orange"),
    "absolute": ("absolute instability", "P", "darkred"),
    "sliding": ("pinning below rounding", "|", "0.3"),
    "onset": ("onset", "*", "0.3"),
}
# On the points of the second and later families of a list.
_DOTS = ".x+1"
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
    family: Family | Sequence[Family],
    ax: Axes | None = None,
    *,
    nodes: Size | None = None,
    y: str | None = None,
    colors: Mapping[str, str] | None = None,
    special_points: bool = True,
    **style: Any,
) -> Axes:
    """Draw a family: solid where it is stable, dashed where not, else dotted.

    A list such as ``[family, branch]`` gives one bifurcation diagram. In k, a branch of twice the
    period is drawn at the k of the wave that it doubles.

    Parameters
    ----------
    nodes
        The ring or torus whose verdicts are drawn. The default is all sizes. Modulated waves have
        their own ring, and a list has the first of its families' ``rings`` that holds them all.
    y
        A column of numbers in ``family.table()``, or a variable, whose range is then drawn. The
        default is the parameter that gives way if there is one, else the speed, or for synchrony
        the period. For modulated waves it is the amplitude. For a list it is the range of the
        variable in which the families differ most. For patterns it is the root mean square of the
        first variable, such as ``"rms.u"``, and for the uniform state that variable's value.
    colors
        Other colours for "stable", "unstable", "convective" and the other stretches.
    special_points
        Whether to mark them.
    style
        For the lines.
    """
    check_style(plot_family, style)
    families = _checked_families(family)
    several = len(families) > 1
    nodes = shared_ring(families) if nodes is None else nodes
    branches = placed(families)
    firsts = [each.waves[0] for each in families]
    if y is None and all(wave.at_rest for wave in firsts):
        uniform = all(np.prod(wave.cell) == 1 for wave in firsts)
        y = f"{'max' if uniform else 'rms'}.{base_of(firsts[0].ring).variables[0]}"
    y = telling_variable(branches) if y is None and several else y
    quantities = [quantity(each, y, nodes) for each in families]
    ax, palette = axes_or_new(ax), _COLORS | dict(colors or {})
    dots = itertools.chain([""], itertools.cycle(_DOTS))
    for branch, (_, heights), dot in zip(branches, quantities, dots, strict=False):
        places = np.column_stack([branch.values, heights])
        # Modulated waves already have the verdicts of their own ring.
        own = own_ring(branch.family)
        size = None if nodes is None or own and np.array_equal(nodes, own) else nodes
        _draw_verdicts(ax, branch.family, places, size, palette, style)
        if special_points:
            _mark_special_points(ax, branch.family, places, size, several)
        if dot:
            ax.plot(*places.T, dot, color="0.3", markersize=4, label=branch.name)
        if not branch.family.complete:
            remark(ax, "stopped early")
    ax.set(xlabel=axis_label(families[0].parameter), ylabel=axis_label(quantities[0][0]))
    if nodes is not None or several:
        ax.set_title("On all sizes" if nodes is None else f"On {size_text(nodes)} nodes")
    legend(ax)
    return ax


def _checked_families(given: Family | Sequence[Family]) -> list[Family]:
    families: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not families:
        raise InputError("The list is empty. Give at least one family.")
    for family in families:
        checks.instance(family, Family, "continue_wave")
        _require_points(family)
    if len(names := {axis_label(f.parameter).removeprefix("parameters.") for f in families}) > 1:
        varied = " and ".join(sorted(names))
        raise InputError(f"These families vary {varied}. Draw those of one parameter together.")
    return families


def _draw_verdicts(
    ax: Axes,
    family: Family,
    places: Array,
    nodes: Size | None,
    palette: dict[str, str],
    style: dict,
) -> None:
    for verdict, start, stop in (
        family.stretches(nodes) if nodes is not None else family.spreading_stretches()
    ):
        look: dict[str, Any] = {
            "color": palette[verdict],
            "linestyle": _DASHES[verdict],
            "label": verdict,
        }
        look["marker"] = "." if len(family) == 1 else ""
        ax.plot(*places[start : stop + 1].T, **(look | style))
    # A ring holds only single waves of a family in k.
    verdicts = family.verdicts(nodes)
    for place, verdict in enumerate(verdicts if "does not fit" in verdicts else ()):
        if verdict != "does not fit":
            fill = "full" if verdict == "stable" else "none"
            ax.plot(*places[place], "o", color=palette[verdict], fillstyle=fill, label=verdict)


def _mark_special_points(
    ax: Axes, family: Family, places: Array, nodes: Size | None, with_branches: bool
) -> None:
    """Beside branches, a crossing has its bifurcation's name, and is shown on any stretch."""
    rows, verdicts = {id(wave): i for i, wave in enumerate(family.waves)}, family.verdicts(nodes)
    for special in family.special_points:
        row = rows[id(special.wave)]
        beside = with_branches and verdicts[row] == "unstable"
        if not (
            nodes is None or verdicts[row] == "undetermined" or beside and special.is_on(nodes)
        ):
            continue
        named = with_branches and special.kind == "crossing"
        name, marker, color = look_of(special.bifurcation if named else special.kind)
        # Open markers, because special points of two kinds often coincide.
        ax.plot(*places[row], marker, color=color, fillstyle="none", label=name, zorder=3)


def plot_boundary(
    boundary: Boundary, ax: Axes | None = None, *, directions: bool = True, **style: Any
) -> Axes:
    """Draw a boundary, with its family's parameter across and the second parameter upward.

    With ``directions``, one of crossings or period doublings is solid where the loss of stability
    is soft, dashed where it is hard, and else dotted.
    """
    check_style(plot_boundary, style)
    checks.instance(boundary, Boundary, "continue_boundary")
    _require_points(boundary)
    ax = axes_or_new(ax)
    draw_boundary(ax, boundary, style, directions)
    ax.set(xlabel=axis_label(boundary.points[0].parameter), ylabel=axis_label(boundary.parameter))
    if not boundary.complete:
        remark(ax, "stopped early")
    legend(ax)
    return ax


def draw_boundary(
    ax: Axes, boundary: Boundary, style: dict[str, Any], directions: bool
) -> list[Line2D]:
    if not len(boundary):
        return []
    name, _, color = look_of(boundary.kind)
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


def look_of(kind: str) -> tuple[str, str, str]:
    return _KINDS.get(kind.replace(" ", "_"), (plain(kind), "*", "0.3"))


def axis_label(parameter: str) -> str:
    return "k" if parameter == "wavenumber" else plain(parameter)


def _require_points(result: Family | Boundary) -> None:
    if not len(result):
        raise InputError(f"There is no point to draw. The run stopped because {result.reason}.")
