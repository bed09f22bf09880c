"""``pyddemsc compare``: recompute a result of the paper's own code."""

import argparse
import os

from pyddemsc.cli import options, output, report, values
from pyddemsc.errors import InputError

_FILES = ("comparison.csv", "comparison.png")


def register(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "compare",
        run,
        help="recompute a MAT file of the paper's code, and report the differences",
        description="Read curves or a family that the scripts of Ruschel and Giraldo saved, "
        "recompute them from the wave in the file, and report the largest differences in T and "
        "lambda. The exit status is 1 if one exceeds the tolerance.",
    )
    options.add_model_arguments(parser)
    parser.add_argument("file", metavar="FILE.mat", help="a file with masterCurve or BifCurve")
    parser.add_argument(
        "--tolerance",
        type=values.number,
        default=1e-6,
        help="the largest absolute difference that passes (default: 1e-6)",
    )
    parser.add_argument(
        "--max-points",
        type=values.count,
        metavar="N",
        help="compare at most N points of each branch, evenly spread (default: all)",
    )
    options.add_job_arguments(parser, wave=False)


def run(args: argparse.Namespace) -> int:
    from pyddemsc import checks
    from pyddemsc.cli.model import model_from
    from pyddemsc.plots.canvas import save_figure
    from pyddemsc.plots.compare import comparison_figure
    from pyddemsc.saving.csvout import write_csv
    from pyddemsc.validation.compare import compare_with_authors

    tolerance = checks.positive_number(args.tolerance, "--tolerance")
    ring = model_from(args)
    if ring.axes > 1:
        raise InputError("The paper's code computes rings only. Give the ring that made the file.")
    folder = output.make_folder(args, _FILES)
    result = compare_with_authors(
        ring,
        os.path.expanduser(args.file),
        engine=args.engine,
        max_points=args.max_points,
        progress=not args.quiet,
    )
    table, picture = (folder / name for name in _FILES)
    write_csv(result, table)
    save_figure(comparison_figure(result, tolerance), picture)

    agrees = result.agrees(tolerance)
    facts = {
        "kind": result.kind,
        "engine": result.engine,
        "points": len(result),
        "period_difference": result.period_difference,
        "exponent_difference": result.exponent_difference,
        "tolerance": tolerance,
        "agrees": agrees,
        "files": [table, picture],
    }
    lines = [
        f"Recomputed {len(result)} points of the {result.kind}, engine {result.engine}.",
        f"Largest difference in T:       {result.period_difference:.1e}",
        f"Largest difference in lambda:  {result.exponent_difference:.1e}",
        f"The results {'agree' if agrees else 'DO NOT agree'} to {tolerance:g}.",
        f"Wrote {table} and {picture}.",
    ]
    report.show(args, facts, lines)
    return 0 if agrees else 1
