"""Stability diagrams, over a rectangle or over the plane of wave vectors."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike
from scipy.spatial import Voronoi

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.bvp.polar import polar_names
from pyddemsc.diagram.picture import REGIONS
from pyddemsc.diagram.result import Diagram
from pyddemsc.display import size_text
from pyddemsc.errors import InputError
from pyddemsc.family.boundary import Boundary
from pyddemsc.floquet.zone import shortened
from pyddemsc.plots.canvas import axes_or_new, legend, remark
from pyddemsc.plots.families import axis_label, draw_boundary, look_of

_FILLS = ("white", "#f6cfc7", "0.85", "#c5def2", "#d5ecd0", "#fbe7b5", "#eea99c")
_SHADING: dict[str, Any] = {"cmap": ListedColormap(_FILLS), "vmin": -0.5, "vmax": len(_FILLS) - 0.5}
_SHIFTS = np.array(list(itertools.product(range(-2, 3), repeat=2)))

_Draw = Callable[[Boundary], list[Line2D]]


def plot_diagram(
    diagram: Diagram,
    ax: Axes | None = None,
    *,
    resolution: int = 300,
    basis: ArrayLike | None = None,
    directions: bool = True,
) -> Axes:
    """Draw where waves exist and where they are stable.

    A diagram in the direction of k is drawn over the plane of wave vectors.

    Parameters
    ----------
    basis
        For that plane, the two vectors from a node to the next along each axis, as rows. The first
        Brillouin zone is then drawn in true geometry, in waves per unit of length.
    directions
        Whether to draw crossings and period doublings solid where soft and dashed where hard.
    """
    checks.instance(diagram, Diagram, "stability_diagram")
    if basis is not None and not (diagram.plane.is_polar and diagram.plane.wave.ring.axes == 2):
        raise InputError(
            'basis is for a diagram of "direction" against k, on a lattice of two axes.'
        )
    vectors = None if basis is None else _checked_basis(basis)
    across, upward, regions = diagram.regions(resolution)
    ax = axes_or_new(ax)
    draw = partial(draw_boundary, ax, style={}, directions=directions)
    if not diagram.plane.is_polar:
        shown = _draw_rectangle(ax, draw, diagram, regions)
    elif vectors is None and diagram.plane.longest(upward).min() >= across[-1]:
        shown = _draw_sector(ax, draw, diagram, across, upward, regions)
    else:
        shown = _draw_zone(ax, draw, diagram, np.eye(2) if vectors is None else vectors, regions)
    for code in np.unique(shown)[::-1]:
        ax.fill([], [], facecolor=_FILLS[code], edgecolor="0.5", label=REGIONS[code])
    if diagram.nodes is not None:
        ax.set_title(f"On {size_text(diagram.nodes)} nodes", loc="left")
    if diagram.plane.is_balloon:
        _draw_lines(ax, diagram)
    if diagram.notes:
        remark(ax, "incomplete: see the notes")
    legend(ax)
    return ax


def _checked_basis(basis: ArrayLike) -> Array:
    vectors = checks.real_array(basis, "basis")
    if vectors.shape != (2, 2) or not np.linalg.cond(vectors) < 1e6:
        raise InputError(
            "basis must be two vectors that are not parallel, as in [[1, 0], [0.5, 0.87]]."
        )
    return vectors


def _draw_rectangle(ax: Axes, draw: _Draw, diagram: Diagram, regions: Array) -> Array:
    plane = diagram.plane
    (left, right), (low, high) = plane.ranges
    options: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    ax.imshow(regions, extent=(left, right, low, high), **options, **_SHADING)
    for boundary in diagram.boundaries:
        draw(boundary)
    ax.set(xlim=(left, right), ylim=(low, high))
    ax.set(xlabel=axis_label(plane.labels[0]), ylabel=axis_label(plane.labels[1]))
    return regions


def _draw_lines(ax: Axes, diagram: Diagram) -> None:
    """What a balloon knows: its lines, and the edges on them."""
    for _, k, _ in diagram.net:
        ax.axvline(k, color="0.4", linewidth=0.4, label="computed k")
    for k, point in diagram.edges():
        name, marker, color = look_of(point.kind)
        ax.plot(k, point.value, marker, color=color, markersize=4, label=name)
    ax.set_title("Shading between the lines is interpolated", loc="left", fontsize="small")


def _share(diagram: Diagram) -> float:
    """Elevations stay fixed, so the same share of each k lies in the plane."""
    wave = diagram.plane.wave
    return float(np.prod([np.cos(wave.point[name]) for name in polar_names(wave.ring.axes)[2:]]))


def _cartesian(diagram: Diagram, lengths: Any, directions: Any) -> Array:
    return _share(diagram) * np.array([lengths * np.cos(directions), lengths * np.sin(directions)])


def _draw_sector(
    ax: Axes, draw: _Draw, diagram: Diagram, ks: Array, angles: Array, regions: Array
) -> Array:
    lengths, directions = (np.linspace(each[0], each[-1], len(each) + 1) for each in (ks, angles))
    corners = _cartesian(diagram, lengths, directions[:, None])
    ax.pcolormesh(*corners, regions, rasterized=True, **_SHADING)
    # The rim tells where no wave was found from where none was sought.
    arcs = [corners[:, :, 0], corners[:, ::-1, -1]]
    whole = np.ptp(angles) > 2 * np.pi - 1e-3
    for rim in arcs if whole else [np.hstack([*arcs, corners[:, :1, 0]])]:
        ax.plot(*rim, color="0.5", linewidth=0.8)
    for boundary in diagram.boundaries:
        for line in draw(boundary):
            line.set_data(*_cartesian(diagram, *map(np.asarray, line.get_data())))
    ax.relim()
    ax.use_sticky_edges = False
    ax.set(xlabel="k1", ylabel="k2", aspect="equal", adjustable="datalim")
    return regions


def _draw_zone(ax: Axes, draw: _Draw, diagram: Diagram, basis: Array, regions: Array) -> Array:
    """Each wave vector q of the zone shows the wave with k = basis q, modulo 1."""
    dual = np.linalg.inv(basis).T
    cells = Voronoi(_SHIFTS @ shortened(dual))
    corners = cells.vertices[cells.regions[cells.point_region[len(_SHIFTS) // 2]]]
    corners = corners[np.argsort(np.arctan2(*corners.T))]
    zone = ax.add_patch(Polygon(corners, fill=False, edgecolor="0.3", linewidth=0.8, zorder=3))
    reach, size = np.abs(corners).max(axis=0), len(regions)
    grid = np.stack(np.meshgrid(*(np.linspace(-each, each, 2 * size) for each in reach)), axis=-1)
    ks = grid @ basis.T
    ks -= np.round(ks)
    polar = np.linalg.norm(ks, axis=-1) / _share(diagram), np.arctan2(ks[..., 1], ks[..., 0])
    pairs = zip(polar, diagram.plane.ranges, strict=True)
    shares = np.array([(values - low) / (high - low) for values, (low, high) in pairs])
    rows, columns = np.round(np.clip(shares[::-1], 0, 1) * (size - 1)).astype(int)
    # A place on the rim of the zone must not read the cell beyond it.
    across, upward = (np.linspace(*each, size) for each in diagram.plane.ranges)
    last = np.searchsorted(across, diagram.plane.longest(upward), "right") - 1
    shown = regions[rows, np.minimum(columns, last[rows])]
    hidden = (np.abs(shares - 0.5) > 0.501).any(axis=0)
    extent = -reach[0], reach[0], -reach[1], reach[1]
    options: dict[str, Any] = {"origin": "lower", "interpolation": "nearest", **_SHADING}
    ax.imshow(np.ma.array(shown, mask=hidden), extent=extent, **options).set_clip_path(zone)
    for boundary, shift in itertools.product(diagram.boundaries, _SHIFTS):
        places = (_cartesian(diagram, *boundary.places.T).T + shift) @ dual
        for line in draw(boundary) if (np.abs(places) <= reach).all(1).any() else ():
            line.set_data(*((_cartesian(diagram, *line.get_data()).T + shift) @ dual).T)
            line.set_clip_path(zone)
    labels = ("k1", "k2") if (basis == np.eye(2)).all() else ("kx", "ky")
    ax.dataLim.set_points(1.04 * np.array([-reach, reach]))
    ax.set(xlabel=labels[0], ylabel=labels[1], aspect="equal", adjustable="datalim")
    ax.autoscale()
    return shown[~hidden]
