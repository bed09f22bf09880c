"""How a local disturbance spreads: its growth over the velocity, and a simulated kick."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyddemsc import checks
from pyddemsc.chain.kick import kicked
from pyddemsc.chain.result import Spreading
from pyddemsc.plots.canvas import axes_or_new, check_style, legend

# In powers of ten of the kick. Rounding hides a smaller disturbance.
_FAINTEST = -4.0
# The view reaches this multiple of the greatest growth rate below 0.
_DEPTH = 1.0


def plot_spreading(spread: Spreading, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the growth rate that an observer sees, over the observer's velocity.

    Parameters
    ----------
    style
        For the line.
    """
    check_style(plot_spreading, style)
    checks.instance(spread, Spreading, "spreading")
    velocity, ax = spread.table()["velocity"], axes_or_new(ax)
    growth, errors, bounds = spread.evaluate(velocity)
    ax.axhline(0, color="0.6", lw=0.8)
    style.setdefault("label", "growth rate")
    (line,) = ax.plot(velocity, growth, **style)
    colour = line.get_color()
    ax.fill_between(velocity, growth, where=growth > errors, color=colour, alpha=0.15, lw=0)
    for low, high in spread.ties:
        tied = (low <= velocity) & (velocity <= high)
        ax.plot(velocity[tied], bounds[tied], ":", color=colour, label="bound")
    if not spread.fades:
        ax.plot(spread.speeds, [0, 0], "o", color="C3", ms=5, label="speeds")
    top = spread.stability.exponent.real
    if top > 0 and np.nanmin(growth) < -_DEPTH * top:
        ax.set_ylim(-_DEPTH * top, 1.1 * top)
        seen = np.append(velocity[growth > -_DEPTH * top], 0.0)
        ax.set_xlim(seen.min() - 0.1 * np.ptp(seen), seen.max() + 0.1 * np.ptp(seen))
    ax.axvline(0, color="0.6", lw=0.8, ls="--", label="a fixed node")
    ax.set(xlabel="velocity (nodes per unit of time)", ylabel="growth rate", title=spread.kind)
    legend(ax)
    return ax


def plot_kick(
    spread: Spreading,
    ax: Axes | None = None,
    *,
    duration: float | None = None,
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """Simulate a long chain that is kicked once, and draw the two predicted rays on it.

    The colour is the size of the disturbance over that of the kick. On a lattice the kick is
    noise on a line, and the direction must be an axis.

    Parameters
    ----------
    duration
        By default the disturbance grows by four powers of ten, or a stable wave runs 20 periods.
    style
        For the image, such as ``cmap``, ``vmin`` and ``vmax``.
    """
    check_style(plot_kick, style, image=True)
    checks.instance(spread, Spreading, "spreading")
    places, times, sizes = kicked(spread, duration)
    ax, logs = axes_or_new(ax), np.log10(np.maximum(sizes, 10**_FAINTEST))
    defaults: dict[str, Any] = {"shading": "nearest", "rasterized": True, "cmap": "magma_r"}
    image = ax.pcolormesh(places, times, logs, **(defaults | style))
    for speed in spread.speeds:
        ax.plot([0, speed * times[-1]], [0, times[-1]], "--", color="C0", lw=1.5)
    ax.set(xlabel="nodes from the kick", ylabel="t", ylim=(0, times[-1]))
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label="log₁₀ of disturbance/kick")
    return ax
