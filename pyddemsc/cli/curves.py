"""``pyddemsc curves``: the master stability curves of one wave, and its verdicts."""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from pyddemsc import limits
from pyddemsc.arrays import number_of
from pyddemsc.cli import options, output, report, values

if TYPE_CHECKING:
    from pyddemsc.curves.result import MasterStabilityCurves, RingSizes
    from pyddemsc.wave.wave import Wave

_MOST_LISTED = 10**6
_MOST_DRAWN = 10**4
_ONE_SIZE = "The model holds on no other size, unless --reach confirms its coupling."


def register(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "curves",
        run,
        help="compute a wave's master stability curves, and judge its stability",
        description="Find a traveling wave, compute its master stability curves, and tell on "
        "which rings it is stable.",
    )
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
    from pyddemsc.curves.master import master_stability_curves
    from pyddemsc.curves.result import MasterStabilityCurves
    from pyddemsc.saving.csvout import exponent_table, write_csv

    ring = model_from(args)
    if args.tolerance is not None:
        checks.tolerance(args.tolerance)
    for nodes in args.rings or ():
        side = max(nodes) if ring.axes > 1 else nodes
        limits.require_at_most(side, limits.RING_NODES, "A size in --rings", "Choose less.")
    folder = output.prepare(args, "curves", "exponents.csv", "wave.csv")
    wave = wave_from(args, ring)
    if ring.axes > 1:
        from pyddemsc.cli.plane import judge

        judge(args, wave, folder)
        return 0
    rings = args.rings or _default_rings(wave, args.nodes)
    for nodes in rings:
        wave.copies_on(nodes)
    msc = master_stability_curves(
        wave,
        engine=args.engine,
        min_real=args.min_real,
        tolerance=args.tolerance,
        progress=not args.quiet,
    )
    assert isinstance(msc, MasterStabilityCurves)
    files = output.write_result(msc, folder, "curves", lambda axes: _draw(msc, rings, axes), (2, 2))
    listed = [nodes for nodes in rings if nodes * ring.dimension <= _MOST_LISTED]
    if len(listed) < len(rings):
        report.note(args, f"exponents.csv leaves out rings with over {_MOST_LISTED:,} exponents.")
    files += [folder / "exponents.csv", folder / "wave.csv"]
    write_csv(exponent_table(msc, listed), files[-2])
    write_csv(wave, files[-1])
    report.publish(args, *_summary(msc, rings, args.min_real), files)
    return 0


def _default_rings(wave: "Wave", nodes: int | None) -> tuple[int, ...]:
    if wave.fraction is None:
        return ()
    smallest = wave.fraction.denominator * number_of(wave.cell)
    return (next(n for n in (nodes, wave.ring.nodes, smallest) if n and n % smallest == 0),)


def _draw(msc: "MasterStabilityCurves", rings: tuple[int, ...], axes: Any) -> None:
    from pyddemsc.model.cells import base_of
    from pyddemsc.model.torus import Torus
    from pyddemsc.plots.curves import plot_curves, plot_dispersion
    from pyddemsc.plots.waves import plot_lattice, plot_profile, plot_spacetime

    wave, ring = msc.wave, base_of(msc.wave.ring)
    drawn = [nodes for nodes in rings if nodes * ring.dimension <= _MOST_DRAWN]
    plot_curves(msc, axes[0], drawn)
    plot_dispersion(msc, axes[1], drawn)
    plot_profile(wave, axes[2])
    if isinstance(ring, Torus) and _default_rings(wave, None) == (ring.nodes,):
        plot_lattice(wave, axes[3])
    elif drawn and not isinstance(ring, Torus):
        plot_spacetime(wave, axes[3], nodes=min(drawn))
    else:
        plot_curves(msc, axes[3], view="all")


def _summary(
    msc: "MasterStabilityCurves", rings: tuple[int, ...], asked: float | str | None
) -> tuple[dict[str, Any], list[str]]:
    from pyddemsc.cli.lattice import describe_lattice

    wave = msc.wave
    overall = None if wave.ring.only_nodes else msc.stability()
    verdicts = [msc.stability(nodes) for nodes in rings]
    sizes = msc.ring_sizes() if overall and wave.fraction is not None else None
    lattice, lattice_lines = describe_lattice(wave, verdicts)
    chosen = msc.partial and asked in (None, "auto")
    facts = {
        "engine": msc.engine,
        "wave": report.wave_facts(wave),
        "lattice": lattice,
        "curves": [{"winding": c.winding, "max_real": c.max_real} for c in msc.curves],
        "min_real": msc.min_real,
        "min_real_chosen": chosen,
        "error": msc.error,
        "rings": [asdict(verdict) for verdict in verdicts],
        "all_sizes": overall and asdict(overall),
        "sizes": sizes and {k: v for k, v in asdict(sizes).items() if k != "all_sizes"},
    }
    extent = f" that reach right of {msc.min_real:g} (partial)" if msc.partial else ""
    lines = [
        f"Wave: {report.wave_line(wave)}",
        f"Curves: {len(msc.curves)}{extent}, error {msc.error:.0e}",
        *["  This cut was chosen for you, and verdicts hold. --min-real moves it."] * chosen,
        *(f"  {verdict}" for verdict in [*verdicts, overall] if verdict),
        *(
            _size_lines(sizes, "Neutral" if wave.free_period else "Stable")
            if overall
            else [_ONE_SIZE]
        ),
        *lattice_lines,
    ]
    return facts, lines


def _size_lines(sizes: "RingSizes | None", best: str) -> list[str]:
    if sizes is None:
        return ["No ring holds this wave exactly, because k is no simple fraction."]
    if sizes.all_sizes.verdict in ("stable", "neutral"):
        return [f"{best} on every ring that holds it: {sizes.stable[0]}, {sizes.stable[1]}, ..."]
    lines = [f"{best} sizes up to {sizes.up_to}: {', '.join(map(str, sizes.stable)) or 'none'}"]
    if first := sizes.first_not_stable:
        lines.append(f"First {first.verdict} size: {first.nodes}")
    return lines
