"""Profiles, space-time plots and snapshots of a torus, all in terms of the user's own sites."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pyddemsc import checks
from pyddemsc.arrays import Array, Size
from pyddemsc.errors import InputError
from pyddemsc.floquet.modes.bundle import Bundle
from pyddemsc.floquet.modes.response import IsostableResponse, PhaseResponse
from pyddemsc.model.cells import Cells, base_of
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus
from pyddemsc.modulated.wave import ModulatedWave
from pyddemsc.plots.canvas import axes_or_new, check_style, legend, plain, remark
from pyddemsc.rounding import ON_EDGE
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.simulate import Simulation
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import vector_of

Motion = Wave | Simulation | Bundle

# The eye misses a beat that is below this share of a variable's range of colours.
_FAINT = 0.25
_UNIFORM_NODES = 4


def plot_profile(
    wave: Wave | PhaseResponse | IsostableResponse,
    ax: Axes | None = None,
    *,
    variables: str | Sequence[str] | None = None,
    **style: Any,
) -> Axes:
    """Draw a wave's profile, or its phase or isostable response, over one period.

    A complex response has its real part solid and its imaginary part dashed. A pattern is drawn
    over the nodes of its cell, and on a lattice one variable of it as by ``plot_lattice``.

    Parameters
    ----------
    variables
        The names to draw. The default is all, and on a torus those of the site (0, 0). With a
        cell, each of the user's variables has one colour and a line for each node.
    style
        For the lines.
    """
    if isinstance(wave, Pattern):
        return _plot_pattern(wave, ax, variables, style)
    check_style(plot_profile, style)
    source = wave.wave if isinstance(wave, PhaseResponse | IsostableResponse) else wave
    checks.instance(source, Wave, "find_wave or correct_wave")
    ring = source.ring
    own = base_of(ring)
    names = own.site_variables if isinstance(own, Torus) else own.variables
    chosen = [variables] if isinstance(variables, str) else variables or names
    # A row of a torus starts with its first site, so those names keep their places.
    columns = [_place(name, names if name in names else ring.variables) for name in chosen]
    times = source.period * np.union1d(source.profile.mesh.nodes, np.linspace(0, 1, 400))
    ax = axes_or_new(ax)
    profile = wave(times)
    values = profile[:, columns]
    lines = ax.plot(times, values.real, **style)
    if np.abs(values.imag).max() > 1e-7 * np.abs(values).max():
        for line, imaginary in zip(lines, values.imag.T, strict=True):
            ax.plot(times, imaginary, "--", color=line.get_color(), lw=line.get_linewidth())
        remark(ax, "solid: real part, dashed: imaginary")
    for line, name, column in zip(lines, chosen, columns, strict=True):
        if isinstance(ring, Cells) and name in names:
            others = profile[:, column + own.dimension :: own.dimension].real
            ax.plot(times, others, **{"color": line.get_color(), **style})
    ax.set(xlabel="t", xlim=(0, source.period))
    return _named(ax, lines, chosen)


def _plot_pattern(
    pattern: Pattern, ax: Axes | None, variables: str | Sequence[str] | None, style: dict[str, Any]
) -> Axes:
    ring, chosen = base_of(pattern.ring), [variables] if isinstance(variables, str) else variables
    if ring.axes > 1 or isinstance(ring, Torus):
        if chosen and len(chosen) > 1:
            raise InputError("The image of a lattice shows one variable. Name only one.")
        return plot_lattice(pattern, ax, variable=chosen[0] if chosen else None, **style)
    check_style(plot_profile, style)
    chosen = chosen or ring.site_variables
    # The uniform state has a cell of one node, which would show no line.
    nodes = ring.nodes or (pattern.cell if pattern.cell != 1 else _UNIFORM_NODES)
    sites = ring.to_lattice(pattern.state(nodes))
    values = sites[:, [_place(name, ring.site_variables) for name in chosen]]
    ax = axes_or_new(ax)
    lines = ax.plot(values, **(dict[str, Any](marker=".") | style))
    ax.set_xlabel("node n" if type(ring) is Ring else "site")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return _named(ax, lines, chosen)


def _named(ax: Axes, lines: Sequence[Line2D], chosen: Sequence[str]) -> Axes:
    if len(chosen) == 1:
        ax.set_ylabel(plain(chosen[0]))
    else:
        labels = [plain(name) for name in chosen]
        # The space keeps matplotlib from hiding a name that starts with an underscore.
        labels = [f" {label}" if label.startswith("_") else label for label in labels]
        legend(ax, lines, labels)
    return ax


def plot_spacetime(
    result: Motion,
    ax: Axes | None = None,
    *,
    nodes: Size | None = None,
    variable: str | None = None,
    duration: float | None = None,
    column: int = 0,
    beat: bool | None = None,
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """Draw one variable over sites and time. Of a bundle it is the real part.

    Parameters
    ----------
    nodes
        The ring that carries a wave. The default is the smallest that holds it.
    variable
        The default is the first.
    duration
        The default is three periods, two beats of a modulated wave, or all of a simulation.
    column
        On a torus, the sites (i, column) are drawn, at 0 on any further axis.
    beat
        Whether to draw a modulated wave less its carrier. By default that is done where the beat
        is too faint to be seen in the wave itself.
    style
        For the image, such as ``cmap``, ``vmin`` and ``vmax``.
    """
    check_style(plot_spacetime, style, image=True)
    ring, period = _ring_and_period(result, nodes)
    if beat and not isinstance(result, ModulatedWave):
        raise InputError("Only a modulated wave has a beat. Leave out beat.")
    if duration is not None:
        duration = checks.positive_number(duration, "duration")
    if isinstance(result, Simulation):
        times = result.times[result.times <= result.times[0] + (duration or np.inf)]
    else:
        periods = result.shown_periods if isinstance(result, ModulatedWave) else 3
        duration = duration or periods * period
        times = np.linspace(0, duration, int(np.clip(150 * duration / period, 300, 1500)))
    name, values = _site_values(result, ring, times, nodes, variable)
    label, look = _colours(result, name, values)
    if isinstance(result, ModulatedWave):
        nodes = result.nodes if nodes is None else nodes
        change = values - _site_values(result.carrier, ring, times, nodes, variable)[1]
        if _is_angle(ring, name):
            change = (change + np.pi) % (2 * np.pi) - np.pi
        share = np.nanmax(np.abs(change)) / (np.nanmax(values) - np.nanmin(values) or 1.0)
        if beat or beat is None and ON_EDGE < share < _FAINT:
            values, label, look = change, f"{name} less the carrier", _about_zero(change)
    if planar := values.ndim == 3:
        if column not in range(width := values.shape[2]):
            raise InputError(f"column must lie between 0 and {width - 1}, not {column!r}.")
        values = values[..., column]
    ax = axes_or_new(ax)
    site = "node n" if type(ring) is Ring else "site"
    ax.set(xlabel=f"i, at j = {column}" if planar else site, ylabel="t")
    _image(ax, times, values, look | style, label if colorbar else None)
    if isinstance(result, ModulatedWave):
        title = f"{plain(label)}, beat period {result.modulation_period:.4g}"
        remark(ax, title)
    return ax


def plot_lattice(
    result: Motion,
    ax: Axes | None = None,
    *,
    time: float | None = None,
    nodes: Size | None = None,
    variable: str | None = None,
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """Draw a snapshot of a torus, with the options of ``plot_spacetime``.

    With over two axes it shows the layer at 0 on the others.

    Parameters
    ----------
    time
        The default is 0, or the end of a simulation, of which the nearest sample is drawn.
    """
    check_style(plot_lattice, style, image=True)
    ring, _ = _ring_and_period(result, nodes)
    if not isinstance(ring, Torus) and ring.axes == 1:
        raise InputError("Only a torus has a lattice to draw. For a ring, use plot_spacetime.")
    if isinstance(result, Wave) and ring.axes > 1 and nodes is None:
        # The smallest torus is often one row, so it is repeated up to about a square.
        sides = np.ravel(result.smallest).tolist()
        nodes = (*(side * (max(*sides[:2], 4) // side) for side in sides[:2]), *sides[2:])
    times = np.array([0.0 if time is None else checks.real_number(time, "time")])
    if isinstance(result, Simulation):
        times = result.times[[-1 if time is None else np.abs(result.times - times).argmin()]]
    name, values = _site_values(result, ring, times, nodes, variable)
    ax = axes_or_new(ax)
    ax.set(xlabel="i", ylabel="j", aspect="equal")
    ax.set_title("" if isinstance(result, Pattern) else f"t = {times[0]:.6g}")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    label, look = _colours(result, name, values)
    _image(ax, np.arange(values.shape[2]), values[0].T, look | style, label if colorbar else None)
    return ax


def _ring_and_period(result: Motion, nodes: Size | None) -> tuple[Ring, float]:
    if isinstance(result, Wave):
        return base_of(result.ring), result.period
    if not isinstance(result, Simulation | Bundle):
        raise InputError(f"Expected a Wave, Simulation or Bundle, not a {type(result).__name__}.")
    own = result.nodes if isinstance(result, Bundle) else vector_of(result.states.shape[1:-1])
    if nodes is not None and not np.array_equal(nodes, own):
        raise InputError(f"This {type(result).__name__} has {own} nodes. Leave nodes out.")
    if isinstance(result, Bundle):
        return base_of(result.wave.ring), result.wave.period
    return result.ring, np.nan


def _site_values(
    result: Motion, ring: Ring, times: Array, nodes: Size | None, variable: str | None
) -> tuple[str, Array]:
    name = ring.site_variables[0] if variable is None else variable
    place = _place(name, ring.site_variables)
    if isinstance(result, Simulation):
        states = result.states[np.searchsorted(result.times, times)]
    elif isinstance(result, Bundle):
        states = result(times).real
    else:
        states = result.state(result.smallest if nodes is None else nodes, times)
    if not isinstance(result, Bundle):
        states = np.where(np.isin(ring.variables, ring.angles), states % (2 * np.pi), states)
    layer: Any = (..., *[0] * (ring.axes - 2), place)
    return name, ring.to_lattice(states)[layer]


def _place(name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise InputError(f"There is no variable {name!r}. Choose one of {', '.join(names)}.")
    return names.index(name)


def _is_angle(ring: Ring, name: str) -> bool:
    flags = np.tile(np.isin(ring.variables, ring.angles), (ring.nodes or 1, 1))
    return bool(np.nanmin(ring.to_lattice(flags)[..., ring.site_variables.index(name)]))


def _colours(result: Motion, name: str, values: Array) -> tuple[str, dict[str, Any]]:
    """What the colours stand for, and their map."""
    if isinstance(result, Bundle):
        return f"perturbation of {name}", _about_zero(values)
    cyclic = {"cmap": "twilight", "vmin": 0, "vmax": 2 * np.pi}
    return name, cyclic if _is_angle(base_of(result.ring), name) else {}


def _about_zero(values: Array) -> dict[str, Any]:
    size = np.nanmax(np.abs(values)) or 1.0
    return {"cmap": "RdBu_r", "vmin": -size, "vmax": size}


def _image(ax: Axes, rows: Array, values: Array, style: dict, bar_label: str | None) -> None:
    defaults: dict[str, Any] = {"shading": "nearest", "rasterized": True}
    image = ax.pcolormesh(np.arange(values.shape[1]), rows, values, **(defaults | style))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if bar_label:
        ax.figure.colorbar(image, ax=ax, label=plain(bar_label))
