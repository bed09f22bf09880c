"""Map stability over a grid of parameters.

Continue a wave to every point of a grid, and judge it there. Each finished point is saved in --out:
the same command resumes a scan, and a larger grid extends it.
"""

import argparse
from collections import Counter
from contextlib import nullcontext
from fractions import Fraction
from functools import partial
from typing import Any

import pyddemsc as pm
from pyddemsc.atomic import make_folder, write_files
from pyddemsc.cli import options, report, values
from pyddemsc.errors import InputError

_CAUSES_SHOWN = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
    add("--min-real", type=values.cut, metavar="X", help="seek no exponent left of X, or auto")
    where = parser.add_mutually_exclusive_group()
    options.add_workers_argument(where, None)
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    options.add_job_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.cli.model import model_from
    from pyddemsc.plots.scan import save_maps
    from pyddemsc.scans.cluster import dask_executor
    from pyddemsc.scans.grid import checked_grid

    ring = model_from(args)
    if len(dict(args.grid)) < len(args.grid):
        raise InputError("--grid names a parameter twice. List its values together, as I=0.1,0.2.")
    grid = {name: axis(name, text) for name, text in args.grid}
    # Whether a spacing or a period can vary depends on the wave, which is not known yet.
    if early := {name: each for name, each in grid.items() if name not in ("spacing", "period")}:
        checked_grid(ring, early)
    # Beside the points of a scan that is resumed, the table and the map are only views of them.
    views = {"scan.csv": pm.write_csv, "scan.png": save_maps}
    resumed = (args.out / "scan.json").exists() and any((args.out / n).exists() for n in views)
    make_folder(args.out, views, args.force or resumed)
    keywords = options.keywords(args, "rings retry_failed workers engine min_real")
    with nullcontext() if args.scheduler is None else dask_executor(args.scheduler) as executor:
        keywords |= _start(args, ring)
        result = pm.scan(grid=grid, folder=args.out, executor=executor, **keywords)
    writers = {name: partial(write, result) for name, write in views.items()}
    files = write_files(args.out, writers, args.force or resumed)
    status = report.publish(args, _facts(result), _lines(result), files)
    return 1 if len(result.failures) == len(result) else status


def axis(name: str, text: str) -> list[float]:
    """The values that FROM:TO:COUNT or a list stands for."""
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


def _start(args: argparse.Namespace, ring: "pm.Ring") -> dict[str, Any]:
    from pyddemsc.cli.start import search_start, wave_from
    from pyddemsc.scans.run import require_scannable

    require_scannable(ring, args.rings, args.simulate)
    if not args.simulate:
        return {"start": wave_from(args, ring)}
    unused = "k", "series", "profile", "wave", "period", "amplitude", "spacing", "cell"
    options.refuse_options(args, [*unused, "at_rest", "uniform"], "with --simulate")
    return {"start": ring, "seed": args.seed, **search_start(args, ring)}


def _facts(result: "pm.Scan") -> dict[str, Any]:
    return {
        "engine": result.engine,
        "complete": not result.failures,
        "points": len(result),
        "reused": result.reused,
        "verdicts": {
            str(nodes or "all"): Counter(result.array("verdict", nodes).ravel().tolist())
            for nodes in result.sizes
        },
        "failures": [{"values": p.values, "cause": p.failure} for p in result.failures],
    }


def _lines(result: "pm.Scan") -> list[str]:
    lines = [f"{len(result)} points ({result.reused} already saved)"]
    lines += [f"all sizes: {result.summary()}"] * (None in result.sizes)
    lines += [f"{nodes} nodes: {result.summary(nodes)}" for nodes in result.rings]
    for point in result.failures[:_CAUSES_SHOWN]:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in point.values.items())
        lines.append(f"failed at {place}: {point.failure}")
    if result.failures:
        lines.append("scan.csv has the cause of every failure. --retry-failed tries them again.")
    return lines
