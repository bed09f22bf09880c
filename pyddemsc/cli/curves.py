"""Compute a wave's master stability curves, and judge its stability.

Find a traveling wave, compute its master stability curves, and tell on which rings it is stable.
"""

import argparse
import math
from dataclasses import asdict
from functools import partial
from typing import Any

import pyddemsc as pm
from pyddemsc import limits
from pyddemsc.cli import options, output, report, values

# The most exponents to list. Unlike a ring's, each of a torus costs its share of a matrix.
_MOST_LISTED, _MOST_ON_TORUS = 10**6, 20_000
_ONE_SIZE = "The model holds on no other size, unless --reach confirms its coupling."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    parser.add_argument(
        "--rings",
        type=values.sizes,
        metavar="N1,N2",
        help="the sizes to judge and list, on a lattice as 40x20,80x40 (default: --nodes, or the "
        "smallest that fits)",
    )
    options.add_along_argument(parser, "also continue its curves; may be repeated")
    parser.add_argument(
        "--min-real",
        type=values.cut,
        metavar="X",
        help="compute only the curves that reach right of this real part, or choose it with auto",
    )
    parser.add_argument("--tolerance", type=values.number, help="the relative error to aim at")
    options.add_job_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pyddemsc import checks
    from pyddemsc.cli.model import model_from
    from pyddemsc.cli.start import wave_from
    from pyddemsc.curves.compute import directed
    from pyddemsc.plots.overview import plot_overview
    from pyddemsc.saving.csvout import curve_table, exponent_table

    ring = model_from(args)
    if args.tolerance is not None:
        checks.tolerance(args.tolerance)
    for nodes in args.rings or ():
        side = max(nodes) if ring.axes > 1 else nodes
        limits.require_at_most(side, limits.RING_NODES, "A size in --rings", "Choose less.")
    output.prepare(args, "exponents.csv", "wave.csv")
    wave = wave_from(args, ring)
    sizes = args.rings or _default_sizes(wave, args.nodes)
    for nodes in sizes:
        wave.copies_on(nodes)
    for direction in args.along:
        _ = directed(wave, direction).line
    msc = pm.master_stability_curves(wave, **options.keywords(args, "engine min_real tolerance"))
    most = _MOST_LISTED if ring.axes == 1 else _MOST_ON_TORUS
    listed = [n for n in sizes if (n if ring.axes == 1 else math.prod(n)) * ring.dimension <= most]
    if len(listed) < len(sizes):
        report.note(args, f"exponents.csv leaves out the sizes with over {most:,} exponents.")
    more: dict[str, Any] = {
        "exponents.csv": lambda path: pm.write_csv(exponent_table(msc, listed), path),
        "wave.csv": partial(pm.write_csv, wave),
    }
    if isinstance(msc, pm.LatticeCurves):
        for direction in args.along:
            msc.along(direction, progress=not args.quiet)
        # By itself, the table would continue the curves along the axes.
        curves = [curve for line in msc.lines.values() for curve in line]
        more["curves.csv"] = partial(pm.write_csv, curve_table(curves, ring.axes))
    files = output.write_result(
        args, msc, output.picture(partial(plot_overview, msc, sizes), 2, 2), more
    )
    return report.publish(args, *_summary(msc, sizes, args.min_real), files)


def _default_sizes(wave: "pm.Wave", nodes: Any) -> list[Any]:
    import numpy as np

    from pyddemsc.arrays import number_of

    if wave.classes is None:
        return []
    smallest = wave.smallest if wave.ring.axes > 1 else wave.classes * number_of(wave.cell)
    return [
        next(n for n in (nodes, wave.ring.nodes, smallest) if n and not np.mod(n, smallest).any())
    ]


def _summary(
    msc: "pm.MasterStabilityCurves | pm.LatticeCurves", sizes: list[Any], asked: float | str | None
) -> tuple[dict[str, Any], list[str]]:
    from pyddemsc.cli.lattice import describe_lattice, describe_plane

    wave, verdicts = msc.wave, [msc.stability(nodes) for nodes in sizes]
    overall = None if wave.ring.only_nodes else msc.stability()
    chosen = msc.partial and asked in (None, "auto")
    facts = {
        **report.named(msc, "engine min_real error"),
        "wave": report.wave_facts(wave),
        "min_real_chosen": chosen,
        "rings": [asdict(verdict) for verdict in verdicts],
        "all_sizes": overall and asdict(overall),
    }
    if isinstance(msc, pm.LatticeCurves):
        what = "Spectra from the monodromy matrix" + "," * msc.partial
        more, ending = describe_plane(msc)
    else:
        what = f"Curves: {len(msc.curves)}" + " that reach" * msc.partial
        found = msc.ring_sizes() if overall and wave.fraction is not None else None
        lattice, lattice_lines = describe_lattice(wave, verdicts)
        more = {
            "lattice": lattice,
            "curves": [report.named(curve, "winding max_real") for curve in msc.curves],
            "sizes": found and {k: v for k, v in asdict(found).items() if k != "all_sizes"},
        }
        best = "Neutral" if wave.free_period else "Stable"
        ending = [*(_size_lines(found, best) if overall else [_ONE_SIZE]), *lattice_lines]
    extent = f" right of {msc.min_real:g} (partial)" if msc.partial else ""
    return facts | more, [
        f"Wave: {report.wave_line(wave)}",
        f"{what}{extent}, error {msc.error:.0e}",
        *["  This cut was chosen for you, and verdicts hold. --min-real moves it."] * chosen,
        *(f"  {verdict}" for verdict in [*verdicts, overall] if verdict),
        *ending,
    ]


def _size_lines(sizes: "pm.RingSizes | None", best: str) -> list[str]:
    if sizes is None:
        return ["No ring holds this wave exactly, because k is no simple fraction."]
    if sizes.all_sizes.verdict in ("stable", "neutral"):
        return [f"{best} on every ring that holds it: {sizes.stable[0]}, {sizes.stable[1]}, ..."]
    lines = [f"{best} sizes up to {sizes.up_to}: {', '.join(map(str, sizes.stable)) or 'none'}"]
    if first := sizes.first_not_stable:
        lines.append(f"First {first.verdict} size: {first.nodes}")
    return lines
