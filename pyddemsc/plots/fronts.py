"""The profile and the spectrum of a front or a pulse."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.floquet.zone import wrapped
from pyddemsc.fronts.front import Front
from pyddemsc.plots.canvas import axes_or_new, check_style, legend, plain, remark
from pyddemsc.wave.rest import characteristic_roots

# The profile is drawn where it differs from its ends by this share of its range.
_VISIBLE = 1e-3
# The samples of a dispersion curve. More than the second number of nodes get no marks.
_SAMPLES, _MOST_MARKS = 401, 120
# The spectrum is drawn to this multiple of the essential edge's distance from the axis.
_DEPTH = 6.0


def plot_front(front: Front, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw a front or a pulse along the chain, with a mark for each node at one instant."""
    check_style(plot_front, style)
    checks.instance(front, Front, "find_front or find_pulse")
    places = front.way * (front.centre - front.profile.mesh.nodes * front.window)
    seen, length = places[front.tails > _VISIBLE], np.linalg.norm(front.direction)
    nodes = np.arange(np.floor(seen.min(initial=0)) - 3, np.ceil(seen.max(initial=0)) + 4)
    dense = np.union1d(nodes, np.clip(places, nodes[0], nodes[-1]))
    dense = nodes if front.pinned else np.union1d(dense, np.linspace(nodes[0], nodes[-1], 400))
    ax = axes_or_new(ax)
    lines = ax.plot(dense / length, front.along(dense), **style)
    for line, values in zip(lines, front.along(nodes).T, strict=True):
        if len(nodes) <= _MOST_MARKS:
            ax.plot(nodes / length, values, ".", color=line.get_color())
    # The space keeps matplotlib from hiding a name that starts with an underscore.
    names = [f" {plain(name)}" for name in front.ring.variables]
    ax.set(xlabel="nodes from the centre", ylabel=names[0] * (len(names) == 1))
    if len(names) > 1:
        legend(ax, lines, names)
    remark(ax, "pinned" if front.pinned else f"speed {front.speed:.6g}")
    return ax


def plot_front_spectrum(front: Front, ax: Axes | None = None, *, transverse: bool = False) -> Axes:
    """Draw the essential spectrum as curves and the point spectrum as marks.

    Both are seen from the front, and so repeat in the imaginary direction. On a lattice they are
    those of disturbances that do not vary along the front.

    Parameters
    ----------
    transverse
        Whether to draw the growth rate over the wave number along a plane front instead.
    """
    checks.instance(front, Front, "find_front or find_pulse")
    found, ax = front.stability(), axes_or_new(ax)
    remark(ax, found.verdict)
    if transverse:
        wavenumbers, values = front.transverse()
        ax.axhline(0, color="0.7", linewidth=0.8)
        ax.axhline(found.edge, color="tab:blue", label="essential edge")
        ax.plot(wavenumbers, values.real, ".-", color="tab:red", label="point spectrum")
        ax.set(xlabel="wave number along the front", ylabel="Re λ")
        legend(ax)
        return ax
    ax.axvline(0, color="0.7", linewidth=0.8)
    ends = {"": front.left} if front.is_pulse else {", left": front.left, ", right": front.right}
    for (name, state), color in zip(ends.items(), ("tab:blue", "tab:green"), strict=False):
        values = _dispersion(front, state)
        values = values[values.real > found.edge - _DEPTH * abs(found.edge)]
        ax.plot(values.real, values.imag, ".", markersize=2, color=color, label=f"essential{name}")
    if points := found.eigenvalues:
        ax.plot(np.real(points), np.imag(points), "x", color="tab:red", label="point spectrum")
    ax.set(xlabel="Re λ", ylabel="Im λ")
    legend(ax)
    return ax


def _dispersion(front: Front, state: Array) -> Array:
    """Seen from the front, e^(lambda t + i n phi) has the exponent lambda + i phi speed."""
    direction = np.array(front.direction)
    planes = front.speed * np.linalg.norm(direction)
    values = np.concatenate(
        [
            characteristic_roots(front.ring, state, -phi * direction / (2 * np.pi))[0]
            + 1j * phi * planes
            for phi in np.linspace(-np.pi, np.pi, _SAMPLES)
        ]
    )
    return values if front.pinned else wrapped(values, 2 * np.pi * abs(planes))
