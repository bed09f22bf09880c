"""``pyddemsc compare``: recompute a result of the paper's own code."""

import argparse
import json
import math
import os

from pyddemsc.cli import common, values

_FILES = ("comparison.csv", "comparison.png")


def register(subparsers: common.Subparsers) -> None:
    parser = subparsers.add_parser(
        "compare",
        help="recompute a MAT file of the paper's code, and report the differences",
        description="Read curves or a family that the scripts of Ruschel and Giraldo saved, "
        "recompute them from the wave in the file, and report the largest differences in T and "
        "lambda. The exit status is 1 if one exceeds the tolerance.",
    )
    common.add_model_arguments(parser)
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
    common.add_engine_argument(parser)
    common.add_output_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from pyddemsc import checks
    from pyddemsc.plots.canvas import save_figure
    from pyddemsc.plots.compare import comparison_figure
    from pyddemsc.saving.csvout import write_csv
    from pyddemsc.validation.compare import compare_with_authors

    tolerance = checks.positive_number(args.tolerance, "--tolerance")
    ring, folder = common.model_from(args), common.output_folder(args, _FILES)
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

    agrees, exponent = result.agrees(tolerance), result.exponent_difference
    if args.json:
        summary = {
            "kind": result.kind,
            "engine": result.engine,
            "points": len(result),
            "period_difference": result.period_difference,
            "exponent_difference": exponent if math.isfinite(exponent) else None,
            "tolerance": tolerance,
            "agrees": agrees,
            "files": [str(table), str(picture)],
        }
        print(json.dumps(summary, indent=2))
    else:
        print(f"Recomputed {len(result)} points of the {result.kind}, engine {result.engine}.")
        print(f"Largest difference in T:       {result.period_difference:.1e}")
        print(f"Largest difference in lambda:  {exponent:.1e}")
        print(f"The results {'agree' if agrees else 'DO NOT agree'} to {tolerance:g}.")
        print(f"Wrote {table} and {picture}.")
    return 0 if agrees else 1
