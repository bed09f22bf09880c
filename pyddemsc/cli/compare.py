"""Recompute a MAT file of the paper's code, and report the differences.

Read curves or a family that the scripts of Ruschel and Giraldo saved, recompute them from the wave
in the file, and report the largest differences in T and lambda. The exit status is 1 if one exceeds
the tolerance.
"""

import argparse
import os

import pyddemsc as pm
from pyddemsc.atomic import make_folder, write_files
from pyddemsc.cli import options, report, values
from pyddemsc.errors import InputError

_FILES = ("comparison.csv", "comparison.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    add = parser.add_argument
    add("file", metavar="FILE.mat", help="a file with masterCurve or BifCurve")
    add("--tolerance", type=values.number, default=1e-6, help="absolute (default: 1e-6)")
    add("--max-points", type=values.count, metavar="N", help="of each branch (default: all)")
    options.add_job_arguments(parser, wave=False)


def run(args: argparse.Namespace) -> int:
    from pyddemsc import checks
    from pyddemsc.cli.model import model_from
    from pyddemsc.plots.canvas import save_figure
    from pyddemsc.plots.compare import comparison_figure

    tolerance = checks.positive_number(args.tolerance, "--tolerance")
    ring = model_from(args)
    if ring.axes > 1:
        raise InputError("The paper's code computes rings only. Give the ring that made the file.")
    make_folder(args.out, _FILES, args.force)
    path = os.path.expanduser(args.file)
    result = pm.compare_with_authors(ring, path, **options.keywords(args, "engine max_points"))
    writers = {
        _FILES[0]: lambda path: pm.write_csv(result, path),
        _FILES[1]: lambda path: save_figure(comparison_figure(result, tolerance), path),
    }
    files, agrees = write_files(args.out, writers, args.force), result.agrees(tolerance)
    facts = report.named(result, "kind engine period_difference exponent_difference")
    facts |= {"points": len(result), "tolerance": tolerance, "agrees": agrees}
    lines = [
        f"Recomputed {len(result)} points of the {result.kind}.",
        f"Largest difference in T:       {result.period_difference:.1e}",
        f"Largest difference in lambda:  {result.exponent_difference:.1e}",
        f"The results {'agree' if agrees else 'DO NOT agree'} to {tolerance:g}.",
    ]
    return report.publish(args, facts, lines, files) or int(not agrees)
