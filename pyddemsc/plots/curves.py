"""Master stability curves in the complex plane, and as dispersion relations."""

import itertools
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyddemsc import checks
from pyddemsc.arrays import Array, number_of
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.lattice import LatticeCurves
from pyddemsc.curves.result import MasterStabilityCurves
from pyddemsc.errors import InputError
from pyddemsc.plots.canvas import axes_or_new, check_style, legend, remark

_RING_STYLES: tuple[dict[str, Any], ...] = (
    {"marker": "o", "color": "black", "markerfacecolor": "none", "markersize": 7},
    {"marker": ".", "color": "navy", "markersize": 5},
    {"marker": "+", "color": "darkorange", "markersize": 5},
    {"marker": "x", "color": "purple", "markersize": 4},
)
_MOST_MARKS = 20_000

Curves = MasterStabilityCurves | LatticeCurves | Curve | Sequence[Curve]


def plot_curves(
    msc: Curves,
    ax: Axes | None = None,
    rings: Sequence[int] = (),
    *,
    view: str = "leading",
    **style: Any,
) -> Axes:
    """Draw the curves in the strip of Im(lambda) from -pi/T to pi/T. A pattern has no strip.

    On a lattice, give the curves of one line, as from ``msc.along((1, 1))``. T is then that of the
    line. Of ``LatticeCurves`` the first axis is continued and drawn.

    Parameters
    ----------
    rings
        Mark the Floquet exponents on rings of these sizes.
    view
        ``"leading"`` shows the right part, which decides stability, and ``"all"`` everything.
    style
        For the lines, such as ``color`` and ``label``.
    """
    check_style(plot_curves, style)
    msc, sizes = _content(msc, rings)
    curves, limits = msc.curves, _real_limits(msc, view)
    spectra = {nodes: msc.spectrum(nodes)[0] for nodes in sizes}
    ax = axes_or_new(ax)
    edge = np.pi / msc.wave.line.period
    heights, reals = _joined([_wrapped(c.exponent.imag, c.exponent.real, edge) for c in curves])
    ax.axvline(0, color="0.6", linewidth=0.8)
    ax.plot(reals, heights, **{"color": "tab:cyan", **style})
    _mark(ax, {nodes: (found.real, found.imag) for nodes, found in spectra.items()})
    if msc.wave.at_rest:
        # Real exponents must not have their rounding errors blown up.
        edge = np.abs(heights[reals >= limits[0]]).max(initial=np.ptp(limits) / 10)
    ax.set(xlabel="Re λ", ylabel="Im λ", xlim=limits, ylim=(-1.06 * edge, 1.06 * edge))
    # Labels such as -0.125 run into each other at matplotlib's own number of ticks.
    ax.locator_params(axis="x", nbins=5)
    _finish(ax, msc)
    return ax


def plot_dispersion(
    msc: Curves,
    ax: Axes | None = None,
    rings: Sequence[int] = (),
    *,
    view: str = "leading",
    **style: Any,
) -> Axes:
    """Draw the growth rate Re(lambda) over phi, with the options of ``plot_curves``.

    Each curve runs once round, and Im(lambda) is left to vary continuously along it. So an
    exponent that ``spectrum`` brings into the strip has a phi there that differs from this one by
    a multiple of 2 pi k.
    """
    check_style(plot_dispersion, style)
    msc, sizes = _content(msc, rings)
    curves, limits = msc.curves, _real_limits(msc, view)
    ax = axes_or_new(ax)
    ax.axhline(0, color="0.6", linewidth=0.8)
    lines = _joined([_wrapped(curve.phi, curve.exponent.real, np.pi) for curve in curves])
    ax.plot(*lines, **{"color": "tab:cyan", **style})
    marks, cut = {}, msc.min_real
    for nodes in sizes:
        phis = [
            2 * np.pi * number_of(curve.wave.cell) / nodes * curve.ring_indices(nodes)
            for curve in curves
        ]
        reals = np.concatenate([curve(phi).real for curve, phi in zip(curves, phis, strict=True)])
        # Left of the cut, other curves with exponents of this ring may be missing.
        kept = reals >= (-np.inf if cut is None else cut)
        marks[nodes] = (np.concatenate(phis)[kept] + np.pi) % (2 * np.pi) - np.pi, reals[kept]
    _mark(ax, marks)
    shown = [curve.phi[curve.exponent.real >= limits[0]] for curve in curves]
    reach = 1.05 * min(np.pi, np.abs(np.concatenate(shown)).max(initial=0) or np.pi)
    label = f"s, in φ = s {msc.wave.direction}" if msc.wave.ring.axes > 1 else "φ"
    ax.set(xlabel=label, ylabel="Re λ", xlim=(-reach, reach), ylim=limits)
    _finish(ax, msc)
    return ax


def _content(msc: Any, rings: Any) -> tuple[MasterStabilityCurves, Sequence[Any]]:
    """The curves of one line as a result, and the sizes to mark."""
    cut, sizes = None, [rings] if isinstance(rings, numbers.Number) else rings
    if isinstance(msc, LatticeCurves):
        msc, cut = msc.along([1] + [0] * (msc.wave.ring.axes - 1)), msc.min_real
    listed = msc if isinstance(msc, tuple | list) else [msc]
    if listed and all(isinstance(each, Curve) for each in listed):
        if len({curve.wave.line for curve in listed}) > 1:
            raise InputError("These curves lie on several lines of phi. Draw each from along().")
        msc = MasterStabilityCurves(listed[0].wave, tuple(listed), "", cut, 0.0)
    checks.instance(msc, MasterStabilityCurves, "master_stability_curves")
    if msc.wave.ring.axes > 1 and len(sizes):
        raise InputError("rings is for rings. To mark a torus, use plot_growth(msc, shape=).")
    for nodes in sizes:
        msc.wave.copies_on(nodes)
    return msc, sizes


def _wrapped(angles: Array, values: Array, edge: float) -> tuple[Array, Array]:
    """The line with ``angles`` reduced to [-edge, edge], led up to each edge and broken there."""
    laps = np.floor(angles / (2 * edge) + 0.5)
    points = np.column_stack([angles - 2 * edge * laps, values])
    parts, start = [], 0
    for i in np.flatnonzero(np.diff(laps)).tolist():
        parts.append(points[start : i + 1])
        way = np.sign(laps[i + 1] - laps[i])
        for lap in np.arange(laps[i], laps[i + 1], way):
            share = ((2 * lap + way) * edge - angles[i]) / (angles[i + 1] - angles[i])
            value = values[i] + share * (values[i + 1] - values[i])
            parts.append(np.array([[way * edge, value], [np.nan, np.nan], [-way * edge, value]]))
        start = i + 1
    reduced, along = np.concatenate([*parts, points[start:]]).T
    return reduced, along


def _joined(lines: list[tuple[Array, Array]]) -> Array:
    """Several lines as one with gaps, so that they share a style and a label."""
    return np.hstack([np.column_stack([np.array(line), [np.nan] * 2]) for line in lines])


def _real_limits(msc: MasterStabilityCurves, view: str) -> tuple[float, float]:
    if view not in ("leading", "all"):
        raise InputError(f'view must be "leading" or "all", not {view!r}.')
    spans = [(float(curve.exponent.real.min()), curve.max_real) for curve in msc.curves]
    right = max(0.0, *(high for _, high in spans))
    # As far left as the strip is high: perturbations there shrink 500-fold in a period.
    # At rest, the unit of time is that of the slowest few exponents.
    reach = 1 / msc.wave.period if msc.wave.at_rest else 2 * np.pi / msc.wave.line.period
    floor = min(-max(reach, 2 * right), spans[0][1] - reach) if view == "leading" else -np.inf
    left = max(floor, min(low for low, high in spans if high >= floor))
    margin = 0.06 * max(right - left, 1e-9 * reach)
    return left - margin, right + margin


def _mark(ax: Axes, marks: dict[int, tuple[Array, Array]]) -> None:
    for (nodes, (x, y)), style in zip(marks.items(), itertools.cycle(_RING_STYLES)):
        ax.plot(x, y, linestyle="", label=f"N = {nodes}", rasterized=len(x) > _MOST_MARKS, **style)


def _finish(ax: Axes, msc: MasterStabilityCurves) -> None:
    if msc.partial:
        remark(ax, f"partial: curves that reach Re λ > {msc.min_real:g}")
    legend(ax)
