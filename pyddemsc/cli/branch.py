"""Tell whether a loss of stability is soft or hard, and follow what is born there.

Give the direction of a bifurcation in a saved family. With --to, also follow the new branch, such
as the modulated waves from a torus point.
"""

import argparse
from functools import partial
from typing import Any

import pyddemsc as pm
from pyddemsc.cli import options, output, report, values
from pyddemsc.cli.family import direction, summary
from pyddemsc.cli.saved import special_point


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_point_arguments(parser)
    options.add_run_arguments(parser, values.number, required=False)
    add = parser.add_argument
    add(
        "--standing",
        choices=("node", "between"),
        help="where the modes l and -l cross together: the place of their standing pattern's crest",
    )
    add("--tolerance", type=values.number, help="of the states (default: 1e-8 if modulated)")
    options.add_job_arguments(parser, wave=False)


def run(args: argparse.Namespace) -> int:
    special = special_point(args.family, args.point)
    if args.to is None:
        options.refuse_options(args, ["bounds", "tolerance", "standing"], "without --to")
    else:
        output.prepare(args)
    found, lines = direction(special)
    facts = {"onset": report.special_facts(special), "criticality": found}
    lines.insert(0, f"Onset: {special}")
    if args.to is None:
        return report.publish(args, facts, lines, [])
    tolerance = {} if args.tolerance is None else {"tolerance": args.tolerance}
    branch = pm.switch_branch(special, **options.run_options(args, "standing"), **tolerance)
    files = output.write_result(args, branch, output.picture(partial(_draw, branch), 1, 3))
    more_facts, more_lines = summary(branch)
    return report.publish(args, facts | more_facts, lines + more_lines, files)


def _draw(branch: "pm.Family", *axes: Any) -> None:
    """The branch, and its last state in two ways."""
    last = branch.waves[-1]
    branch.plot(axes[0])
    last.plot(axes[1])
    if isinstance(last, pm.ModulatedWave):
        pm.plot_torus(last, axes[2])
    elif last.classes:
        pm.plot_spacetime(last, axes[2])
    else:
        axes[2].remove()
