"""``pyddemsc scan``: map stability over a grid of parameters."""

import argparse
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from pyddemsc.cli import options, output, report, values
from pyddemsc.errors import InputError

if TYPE_CHECKING:
    from pyddemsc.model.ring import Ring
    from pyddemsc.scans.result import Scan

_CAUSES_SHOWN = 3


def register(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "scan",
        run,
        help="map stability over a grid of parameters",
        description="Continue a wave to every point of a grid, and judge it there. Each finished "
        "point is saved in --out: the same command resumes a scan, and a larger grid extends it.",
    )
    options.add_model_arguments(parser)
    parser.add_argument(
        "--grid",
        action="append",
        required=True,
        type=values.assignment,
        metavar="NAME=VALUES",
        help="k or a parameter, as FROM:TO:COUNT or a list such as 1/20,1/16; may be repeated",
    )
    add = parser.add_argument
    add("--rings", type=values.sizes, default=(), metavar="N,N", help="ring sizes to judge too")
    add("--simulate", action="store_true", help="find each point's wave by simulation")
    add("--retry-failed", action="store_true", help="compute the failed points again")
    add("--min-real", type=values.cut, metavar="X", help="look for no exponent left of X")
    add("--tolerance", type=values.number, help="has no effect: verdicts refine themselves")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=values.count, metavar="N", help="processes (default: one a core)")
    where("--scheduler", metavar="ADDRESS", help="run on the Dask cluster of this scheduler")
    options.add_job_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.cli.model import model_from
    from pyddemsc.plots.scan import save_maps
    from pyddemsc.saving.csvout import write_csv
    from pyddemsc.scans.cluster import dask_executor
    from pyddemsc.scans.grid import checked_grid
    from pyddemsc.scans.run import scan

    ring = model_from(args)
    if len(dict(args.grid)) < len(args.grid):
        raise InputError("--grid names a parameter twice. List its values together, as I=0.1,0.2.")
    grid = {name: axis(name, text) for name, text in args.grid}
    # Whether a spacing or a period can vary depends on the wave, which is not known yet.
    if early := {name: each for name, each in grid.items() if name not in ("spacing", "period")}:
        checked_grid(ring, early)
    # In the folder of this scan, the table and the map are only views of the saved points.
    resuming = (args.out / "scan.json").exists()
    folder = output.make_folder(args, [] if resuming else ["scan.csv", "scan.png"])
    with nullcontext() if args.scheduler is None else dask_executor(args.scheduler) as executor:
        result = scan(
            grid=grid,
            rings=args.rings,
            folder=folder,
            retry_failed=args.retry_failed,
            workers=args.workers,
            executor=executor,
            engine=args.engine,
            min_real=args.min_real,
            tolerance=args.tolerance,
            progress=not args.quiet,
            **_start(args, ring),
        )
    write_csv(result, folder / "scan.csv")
    save_maps(result, folder / "scan.png")
    report.show(args, _facts(result), _lines(result))
    report.note(args, f"Wrote scan.csv and scan.png in {folder}")
    return int(len(result.failures) == len(result))


def axis(name: str, text: str) -> list[float]:
    """The values that FROM:TO:COUNT or a list stands for."""
    from fractions import Fraction

    from pyddemsc.scans.grid import require_size

    try:
        if ":" not in text:
            return [values.number(part) for part in text.rstrip(",").split(",")]
        if len(parts := text.split(":")) != 3 or (count := values.count(parts[2])) < 2:
            raise argparse.ArgumentTypeError("a range is FROM:TO:COUNT, with at least 2 values")
        require_size(count)
        # In decimals, so that 0.1:0.3:5 has 0.15 and not 0.15000000000000002.
        first, last = (Fraction(repr(values.number(part))) for part in parts[:2])
    except argparse.ArgumentTypeError as error:
        raise InputError(f"In --grid {name}={text}: {error}") from None
    return [float(first + (last - first) * step / (count - 1)) for step in range(count)]


def _start(args: argparse.Namespace, ring: "Ring") -> dict[str, Any]:
    from pyddemsc.cli.model import model_path
    from pyddemsc.cli.start import initial_from, wave_from
    from pyddemsc.files.modelfile import read_initial_table
    from pyddemsc.scans.run import require_scannable

    require_scannable(ring, args.rings, args.simulate)
    if not args.simulate:
        return {"start": wave_from(args, ring)}
    options.refuse_options(
        args,
        ["k", "series", "profile", "wave", "period", "amplitude", "spacing", "cell"],
        "with --simulate",
    )
    nodes, initial = args.nodes or (ring.origin or ring).nodes, None
    if args.initial is not None:
        initial = initial_from(args, ring)
    elif nodes is None:
        raise InputError("Give the size of the ring to simulate, such as --nodes 20.")
    else:
        options.refuse_options(args, options.READING, "without --initial")
        initial = read_initial_table(model_path(args), ring, nodes)
    return {"start": ring, "nodes": nodes, "initial": initial, "seed": args.seed}


def _facts(result: "Scan") -> dict[str, Any]:
    from collections import Counter

    return {
        "engine": result.engine,
        "points": len(result),
        "reused": result.reused,
        "verdicts": {
            str(nodes or "all"): Counter(result.array("verdict", nodes).ravel().tolist())
            for nodes in result.sizes
        },
        "failures": [{"values": p.values, "cause": p.failure} for p in result.failures],
    }


def _lines(result: "Scan") -> list[str]:
    lines = [f"{len(result)} points ({result.reused} already saved), engine {result.engine}"]
    lines += [f"all sizes: {result.summary()}"] * (None in result.sizes)
    lines += [f"{nodes} nodes: {result.summary(nodes)}" for nodes in result.rings]
    for point in result.failures[:_CAUSES_SHOWN]:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in point.values.items())
        lines.append(f"failed at {place}: {point.failure}")
    if result.failures:
        lines.append("scan.csv has the cause of every failure. --retry-failed tries them again.")
    return lines
