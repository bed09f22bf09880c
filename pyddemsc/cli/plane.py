"""``pyddemsc curves`` on a lattice."""

import argparse
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pyddemsc.cli import output, report
from pyddemsc.curves.compute import directed
from pyddemsc.curves.lattice import LatticeCurves
from pyddemsc.curves.master import master_stability_curves
from pyddemsc.curves.stability import Stability
from pyddemsc.errors import ConvergenceError, NotIsolatedError
from pyddemsc.floquet.modes.longwave import long_wave_expansion
from pyddemsc.plots.curves import plot_dispersion
from pyddemsc.plots.growth import plot_bands, plot_growth
from pyddemsc.plots.waves import plot_lattice, plot_profile
from pyddemsc.saving.csvout import curve_table, exponent_table, write_csv
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, text_of

# Unlike a ring's, each exponent of a torus costs its share of a monodromy matrix.
_MOST_LISTED = 20_000
_MOST_CLASSES = 500

Shapes = list[tuple[int, ...]]


def judge(args: argparse.Namespace, wave: Wave, folder: Path) -> None:
    """Compute, write and report. Curves are continued only on the lines of ``--along``."""
    shapes = list(args.rings or _default_shapes(wave, args.nodes))
    for shape in shapes:
        wave.copies_on(shape)
    for direction in args.along:
        _ = directed(wave, direction).line
    msc = master_stability_curves(
        wave, engine=args.engine, min_real=args.min_real, tolerance=args.tolerance
    )
    assert isinstance(msc, LatticeCurves)
    facts, lines = _summary(msc, shapes, args.min_real)
    for direction in args.along:
        msc.along(direction, progress=not args.quiet)
    curves = [curve for line in msc.lines.values() for curve in line]
    table = curve_table(curves, wave.ring.axes)
    files = output.write_result(
        msc, folder, "curves", lambda axes: _draw(msc, shapes, axes), (2, 2), table
    )
    listed = [shape for shape in shapes if math.prod(shape) * wave.ring.dimension <= _MOST_LISTED]
    if len(listed) < len(shapes):
        report.note(args, f"exponents.csv leaves out tori with over {_MOST_LISTED:,} exponents.")
    files += [folder / "exponents.csv", folder / "wave.csv"]
    write_csv(exponent_table(msc, listed), files[-2])
    write_csv(wave, files[-1])
    facts["curves_engine"] = msc.engine if curves else None
    facts["curves"] = [
        {"along": c.wave.direction, "winding": c.winding, "max_real": c.max_real} for c in curves
    ]
    engine = report.ENGINES[msc.engine]
    lines += [
        f"Curves along {key}: {len(line)}, continued by {engine}" for key, line in msc.lines.items()
    ] or ["No curves were continued. --along chooses a line of phi for them."]
    report.publish(args, facts, lines, files)


def _default_shapes(wave: Wave, nodes: tuple[int, ...] | None) -> Shapes:
    if wave.classes is None:
        return []
    return [
        nodes
        if nodes and not np.mod(nodes, wave.smallest).any()
        else checked_shape(wave.ring, wave.smallest)
    ]


def _draw(msc: LatticeCurves, shapes: Shapes, axes: Any) -> None:
    wave = msc.wave
    plot_profile(wave, axes[2])
    if wave.classes is None or wave.classes > _MOST_CLASSES:
        axes[0].set_title("k is too fine a fraction to draw the spectrum", fontsize="small")
        for ax in axes[[0, 1, 3]]:
            ax.set_axis_off()
        return
    shape = min(shapes, key=math.prod)
    plot_growth(msc, axes[0], shape=shape)
    if msc.lines:
        plot_dispersion(next(iter(msc.lines.values())), axes[1])
    else:
        plot_bands(msc, axes[1])
    plot_lattice(wave, axes[3], nodes=shape if math.prod(shape) <= _MOST_LISTED else None)


def _summary(
    msc: LatticeCurves, shapes: Shapes, asked: float | str | None
) -> tuple[dict[str, Any], list[str]]:
    overall, verdicts = msc.stability(), [msc.stability(shape) for shape in shapes]
    chosen = msc.partial and asked in (None, "auto")
    long_waves, long_wave_lines = _long_waves(msc.wave)
    facts = {
        # That of the spectra. Each verdict names its own.
        "engine": "native",
        "wave": report.wave_facts(msc.wave),
        "min_real": msc.min_real,
        "min_real_chosen": chosen,
        "error": msc.error,
        "rings": [asdict(verdict) for verdict in verdicts],
        "all_sizes": asdict(overall),
        "long_waves": long_waves,
    }
    extent = f", right of {msc.min_real:g} (partial)" if msc.partial else ""
    lines = [
        f"Wave: {report.wave_line(msc.wave)}",
        f"Spectra from the monodromy matrix{extent}, error {msc.error:.0e}",
        *["  This cut was chosen for you, and verdicts hold. --min-real moves it."] * chosen,
        *(f"  {verdict}" for verdict in [*verdicts, overall]),
        *_worst(overall),
        *["No torus holds this wave exactly, because k is no simple fraction."] * (not shapes),
        *long_wave_lines,
    ]
    return facts, lines


def _worst(overall: Stability) -> list[str]:
    if overall.verdict != "unstable" or not overall.direction:
        return []
    return [f"The worst perturbation varies along {_rounded(overall.direction, '.3g')}."]


def _long_waves(wave: Wave) -> tuple[dict[str, Any] | None, list[str]]:
    try:
        expansion = long_wave_expansion(wave)
    except (NotIsolatedError, ConvergenceError) as error:
        return None, [str(error)]
    names = "curvature", "leading", "direction", "error"
    velocity = -np.asarray(expansion.slope).imag * np.array(wave.cell)
    curvatures = np.linalg.eigvalsh(expansion.curvature)[::-1]
    return {"group_velocity": velocity, **{name: getattr(expansion, name) for name in names}}, [
        f"Group velocity: {_rounded(velocity, scale=1 / wave.period)}",
        f"Principal curvatures: {_rounded(curvatures)}, the first along "
        + _rounded(expansion.direction, ".3g"),
    ]


def _rounded(vector: Any, style: str = ".6g", scale: float = 0.0) -> str:
    """As text, without the entries that are only rounding beside the largest or ``scale``."""
    sizes = np.abs(vector)
    return text_of(np.where(sizes > 1e-9 * sizes.max(initial=scale), vector, 0.0), style)
