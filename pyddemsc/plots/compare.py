"""The authors' points over the recomputed result."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyddemsc import checks
from pyddemsc.plots.canvas import axes_or_new, legend, panels
from pyddemsc.validation.result import Comparison


def plot_comparison(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Overlay the curves in the complex plane or, for a family, Re(lambda) against k."""
    checks.instance(comparison, Comparison, "compare_with_authors")
    ax = axes_or_new(ax)
    ours, theirs = f"pyddemsc ({comparison.engine})", comparison.file_exponent
    if comparison.kind == "family":
        ax.plot(comparison.wavenumber, comparison.exponent.real, ".-", label=ours)
        points = comparison.wavenumber, theirs.real
        ax.set(xlabel="$k$", ylabel=rf"Re $\lambda$ at $\phi$ = {comparison.phi[0]:.4g}")
    else:
        spacing = 2 * np.pi / comparison.period[0]
        margin = 0.05 * max(np.ptp(theirs.imag), 1e-3 * spacing)
        low, high = theirs.imag.min() - margin, theirs.imag.max() + margin
        for curve in comparison.curves:
            # Every copy of the curve, shifted by 2 pi i/T, that reaches the file's points.
            first = np.ceil((low - curve.exponent.imag.max()) / spacing)
            for shift in np.arange(first, (high - curve.exponent.imag.min()) / spacing)[:200]:
                ax.plot(
                    curve.exponent.real, curve.exponent.imag + shift * spacing, "C0", label=ours
                )
        points = theirs.real, theirs.imag
        ax.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", ylim=(low, high))
    ax.plot(*points, "o", color="C1", markerfacecolor="none", label="file")
    legend(ax)
    return ax


def comparison_figure(comparison: Comparison, tolerance: float) -> Figure:
    """The overlay, beside the difference at each point."""
    figure, (overlay, ax) = panels(1, 2)
    plot_comparison(comparison, ax=overlay)
    family = comparison.kind == "family"
    along = comparison.wavenumber if family else comparison.phi
    for label, marker, difference in (
        ("$T$", "s", comparison.period - comparison.file_period),
        (r"$\lambda$", "o", comparison.exponent - comparison.file_exponent),
    ):
        ax.semilogy(along, np.maximum(np.abs(difference), 1e-17), marker, ms=4, label=label)
    ax.axhline(tolerance, color="0.4", linestyle="--", label="tolerance")
    ax.set(xlabel="$k$" if family else r"$\phi$", ylabel="absolute difference")
    legend(ax)
    return figure
