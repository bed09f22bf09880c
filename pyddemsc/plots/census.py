"""The waves of a ring over k."""

import numpy as np
from matplotlib.axes import Axes

from pyddemsc import checks
from pyddemsc.errors import InputError
from pyddemsc.finding.result import RingWaves
from pyddemsc.plots.canvas import axes_or_new, legend

_LOOKS = {
    "stable": {"color": "black", "marker": "o"},
    "unstable": {"color": "tab:red", "marker": "o", "markerfacecolor": "white"},
    "undetermined": {"color": "0.55", "marker": "s"},
}
_LABELS = {"period": "period", "speed": "speed", "growth_rate": "growth rate"}


def plot_waves(found: RingWaves, ax: Axes | None = None, *, y: str | None = None) -> Axes:
    """Draw the waves of a ring over k, marked by their verdicts.

    Parameters
    ----------
    y
        ``"period"``, ``"speed"`` or ``"growth_rate"``. By default a new figure shows the period
        above the growth rate, and given axes show the period. On a torus these lie over the length
        of k, and with two axes the default shows the verdicts in the plane of k instead.
    """
    checks.instance(found, RingWaves, "find_waves")
    if ax is None and y is None:
        from matplotlib import pyplot

        upper, lower = pyplot.subplots(2, sharex=found.ring.axes != 2, layout="constrained")[1]
        plot_waves(found, lower, y="growth_rate")
        plot_waves(found, upper)
        if found.ring.axes != 2:
            upper.set_xlabel("")
        return upper
    if y is None and found.ring.axes == 2:
        return _plot_plane(found, axes_or_new(ax))
    y = "period" if y is None else y
    if y not in _LABELS:
        raise InputError(f'y must be "period", "speed" or "growth_rate", not {y!r}.')
    ax, table = axes_or_new(ax), found.table()
    torus, empty = found.ring.axes > 1, [k for k, _ in found.missing]
    if torus:
        table["k"] = np.array([np.linalg.norm(wave.wavenumber) for wave in found.waves])
        empty = [float(np.linalg.norm(k)) for k in empty]
    for verdict, look in _LOOKS.items():
        if (chosen := table["verdict"] == verdict).any():
            ax.plot(table["k"][chosen], table[y][chosen], linestyle="", label=verdict, **look)  # type: ignore[arg-type]
    if y == "period" and not torus:
        _draw_branches(found, ax)
    if y == "growth_rate":
        ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
        sizes = np.abs(table[y][np.isfinite(table[y]) & (table[y] != 0)])
        # One violently unstable wave would flatten all the others.
        if len(sizes) and sizes.max() > 30 * np.median(sizes):
            ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(np.median(sizes))))
    if found.missing:
        place = ax.get_xaxis_transform()
        ax.plot(empty, np.zeros(len(empty)), "x", color="0.55", transform=place, label="none found")
        ax.lines[-1].set_clip_on(False)
    ax.set(xlabel="|k|" if torus else "k", ylabel=_LABELS[y])
    if not torus:
        ax.set_xlim(-0.53, 0.53)
    if y != "growth_rate":
        legend(ax)
    return ax


def _plot_plane(found: RingWaves, ax: Axes) -> Axes:
    # Where waves share a k, a stable one is drawn on top.
    for verdict, look in reversed(_LOOKS.items()):
        if ks := [wave.wavenumber for wave, stability in found if stability.verdict == verdict]:
            ax.plot(*np.transpose(ks), linestyle="", label=verdict, **look)  # type: ignore[arg-type]
    if found.missing:
        ax.plot(*np.transpose([k for k, _ in found.missing]), "x", color="0.55", label="none found")
    ax.set(xlabel="k1", ylabel="k2", xlim=(-0.55, 0.55), ylim=(-0.55, 0.55), aspect="equal")
    legend(ax)
    return ax


def _draw_branches(found: RingWaves, ax: Axes) -> None:
    for branch in found.branches:
        # A branch runs on past k = 1/2, and so comes in again from the other side.
        for lap in np.unique(np.round(branch[:, 0])):
            ax.plot(branch[:, 0] - lap, branch[:, 1], color="0.7", linewidth=1, zorder=0)
    periods = [wave.period for wave in found.waves]
    low, high = ax.get_ylim()
    if periods and high > 2 * max(periods):
        ax.set_ylim(max(low, 0), 2 * max(periods))
