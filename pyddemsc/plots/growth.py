"""The spectrum of a plane wave: over a plane of phi, and along a path."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from pyddemsc import checks
from pyddemsc.arrays import Array, Size
from pyddemsc.curves.lattice import LatticeCurves
from pyddemsc.errors import InputError
from pyddemsc.floquet.zone import zone_basis
from pyddemsc.plots.canvas import axes_or_new, check_style, remark
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_vector, text_of

_PIXELS = 401
_MOST_POINTS = 10**4


def plot_growth(
    msc: LatticeCurves,
    ax: Axes | None = None,
    *,
    shape: Size | None = None,
    plane: tuple[int, int] = (0, 1),
    through: ArrayLike | None = None,
    samples: int = 400,
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """Draw the largest Re(lambda) over a plane of phi: blue decays, and red grows.

    The picture repeats with 2 pi k. It is interpolated, so it can miss a narrow peak that
    ``stability()`` finds.

    Parameters
    ----------
    shape
        Mark the values of phi that this torus has, if they are at most 10,000.
    plane, through
        With over two axes: the two that are drawn, counted from 0, and a phi in the slice.
    samples
        About how many values of phi cover the part of the plane that does not repeat.
    style
        For the image, such as ``cmap`` and ``norm``.
    """
    check_style(plot_growth, style, image=True)
    wave = _checked_wave(msc)
    drawn = _checked_plane(wave, plane)
    origin = np.zeros(wave.ring.axes)
    if through is not None:
        origin[:] = checked_vector(wave.ring, through, "through")
        origin[drawn] = 0
    if shape is not None:
        wave.copies_on(shape)
    basis = _plane_basis(wave, drawn)
    zone = _zone_growth(msc, basis, origin, checks.whole_number(samples, "samples", 10**6))
    line = np.linspace(-np.pi, np.pi, _PIXELS)
    places = np.stack(np.meshgrid(line, line), -1) @ np.linalg.inv(basis[:, drawn]) * zone.shape
    # Linear, because a spline would overshoot at the kinks and show growth where there is none.
    rates = map_coordinates(zone, np.moveaxis(places, -1, 0), order=1, mode="grid-wrap")
    noise = 1e-5 / wave.period
    low, high = min(rates.min(), -noise), rates.max()
    ax, look = axes_or_new(ax), dict[str, Any](cmap="RdBu_r", rasterized=True)
    if not style.keys() & {"vmin", "vmax"}:
        look["norm"] = TwoSlopeNorm(0, low, high if high > noise else -low)
    image = ax.pcolormesh(line, line, rates, **(look | style))
    if rates.min() < noise < high:
        ax.contour(line, line, rates, [noise], colors="black", linewidths=0.6)
    if colorbar:
        floor = f", cut at {msc.min_real:g}" if msc.partial and low <= msc.min_real else ""  # type: ignore[operator]
        bar = ax.figure.colorbar(image, ax=ax, label=f"largest Re λ{floor}")
        if high <= noise:
            bar.ax.set_ylim(low, 0)
        elif isinstance(image.norm, TwoSlopeNorm):
            # Each half has its own scale, so common ticks would leave weak growth unlabelled.
            halves = (image.norm.vmin, 0), (0, image.norm.vmax)
            ticks = np.unique([t for ends in halves for t in MaxNLocator(3).tick_values(*ends)])
            ticks = ticks[(ticks >= image.norm.vmin) & (ticks <= image.norm.vmax)]
            bar.set_ticks(list(ticks), labels=[f"{t:g}".replace("-", "−") for t in ticks])
    titles = [f"φ{a + 1} = {origin[a]:.3g}" for a in range(len(origin)) if a not in drawn]
    if shape is not None:
        titles += _mark_torus(ax, wave, shape, drawn, origin)
    remark(ax, ", ".join(titles))
    for axis in ax.xaxis, ax.yaxis:
        axis.set_ticks(np.pi * np.arange(-1, 2), ["−π", "0", "π"])
    ax.set(xlabel=f"φ{drawn[0] + 1}", ylabel=f"φ{drawn[1] + 1}", aspect="equal")
    ax.set(xlim=(-np.pi, np.pi), ylim=(-np.pi, np.pi))
    return ax


def plot_bands(
    msc: LatticeCurves,
    ax: Axes | None = None,
    path: ArrayLike | None = None,
    *,
    count: int = 4,
    samples: int = 60,
    **style: Any,
) -> Axes:
    """Draw the real parts of the ``count`` rightmost exponents along a path in phi.

    Parameters
    ----------
    path
        Its corners, of shape (corners, axes). The default leads from 0 round a quarter of the
        part of the first two axes' plane that does not repeat.
    samples
        About how many values of phi to compute.
    style
        For the lines.
    """
    check_style(plot_bands, style)
    wave = _checked_wave(msc)
    if path is None:
        path = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) @ _plane_basis(wave, [0, 1]) / 2
    corners = checks.real_array(path, "path")
    if corners.shape[1:] != (wave.ring.axes,) or not np.diff(corners, axis=0).any():
        raise InputError(
            f"path must list at least two different values of phi, of {wave.ring.axes} numbers "
            "each."
        )
    # Each leg gets the same width, since a zone can be a hundred times as long as it is wide.
    legs = len(corners) - 1
    steps = max(checks.whole_number(samples, "samples", 10**6) // legs, 1)
    places = np.linspace(0, legs, legs * steps + 1)
    phis = np.column_stack([np.interp(places, np.arange(legs + 1), part) for part in corners.T])
    reals = msc.bands(phis, count).real
    ax = axes_or_new(ax)
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.plot(places, reals, **{"color": "tab:cyan", **style})
    labels = [text_of(np.round(corner / np.pi, 9) + 0.0, ".2g") for corner in corners]
    ax.set_xticks(np.arange(legs + 1), labels, fontsize="small")
    ax.grid(axis="x", color="0.9")
    ax.set(xlabel="φ/π", ylabel="Re λ", xlim=(0, legs))
    if msc.partial:
        remark(ax, f"partial: Re λ > {msc.min_real:g}")
    return ax


def _checked_wave(msc: LatticeCurves) -> Wave:
    checks.instance(msc, LatticeCurves, "master_stability_curves, for a wave on a Lattice")
    msc.wave.copies_on(msc.wave.smallest)
    return msc.wave


def _checked_plane(wave: Wave, plane: tuple[int, int]) -> list[int]:
    drawn = checks.real_array(plane, "plane")
    if drawn.shape != (2,) or len(set(drawn.tolist()) & set(range(wave.ring.axes))) != 2:
        raise InputError(
            f"plane must be two different axes from 0 to {wave.ring.axes - 1}, not {plane!r}."
        )
    return drawn.astype(int).tolist()


def _plane_basis(wave: Wave, drawn: list[int]) -> Array:
    """Two rows that span the shifts of phi which stay in the plane and keep the real parts."""
    assert wave.classes is not None
    others = np.delete(wave.numerators, drawn).tolist()
    multiple = wave.classes // math.gcd(wave.classes, *others)
    inside = multiple * wave.numerators % wave.classes
    basis = zone_basis(wave.classes, inside)
    basis = basis[basis[:, drawn].any(axis=1)]
    basis = basis[np.argsort(-np.abs(basis[:, drawn[0]]) / np.linalg.norm(basis, axis=1))]
    return basis * np.sign(basis[[0, 1], np.abs(basis).argmax(axis=1)])[:, None]


def _zone_growth(msc: LatticeCurves, basis: Array, origin: Array, samples: int) -> Array:
    """The growth rate on an even grid over the cell that the rows span."""
    lengths = np.linalg.norm(basis, axis=1)
    # Even, so that the grid holds the edges of the zone, where peaks often lie.
    sides = 2 * np.maximum(np.round(lengths * np.sqrt(samples / lengths.prod()) / 2), 3).astype(int)
    indices = np.indices(sides.tolist()).reshape(2, -1).T
    source = np.arange(len(indices))
    if not origin.any():
        # The exponents at -phi are the conjugates.
        source = np.minimum(source, (-indices % sides) @ [sides[1], 1])
    needed, back = np.unique(source, return_inverse=True)
    rates = msc.bands(origin + indices[needed] / sides @ basis, 1)[:, 0].real
    return np.fmax(rates, -np.inf if msc.min_real is None else msc.min_real)[back].reshape(sides)


def _mark_torus(ax: Axes, wave: Wave, shape: Size, drawn: list[int], origin: Array) -> list[str]:
    sides = np.array(wave.cells_on(shape))
    name, index = " x ".join(map(str, sides * wave.cell)), origin * sides / (2 * np.pi)
    if np.abs(index - np.round(index)).max() > 1e-6:
        return [f"{name} has no φ here"]
    if (count := sides[drawn].prod()) > _MOST_POINTS:
        return [f"{name} is too dense to mark"]
    lines = (2 * np.pi * np.arange(-(n // 2), n // 2 + 1) / n for n in sides[drawn])
    across, up = (part.ravel() for part in np.meshgrid(*lines))
    size = np.clip(80 / np.sqrt(count), 0.5, 5)
    ax.plot(across, up, "k.", markersize=size, markeredgewidth=0, clip_on=False, label=name)
    return [f"dots: {name} nodes"]
