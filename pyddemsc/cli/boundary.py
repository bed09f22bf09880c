"""Follow a family's special point through a second parameter.

Follow a special point of a saved family as a second parameter varies.
"""

import argparse

import pyddemsc as pm
from pyddemsc.cli import options, output, report, values
from pyddemsc.cli.saved import special_point


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_point_arguments(parser)
    add = parser.add_argument
    add("--parameter", required=True, metavar="NAME", help="the second parameter, k or direction")
    options.add_run_arguments(parser, values.number)
    add("--phi", type=values.number, help="hold Re(lambda) = 0 at this phi, as the paper does")
    options.add_job_arguments(parser, wave=False)


def run(args: argparse.Namespace) -> int:
    special = special_point(args.family, args.point)
    output.prepare(args)
    boundary = pm.continue_boundary(special, **options.run_options(args, "parameter phi"))
    files = output.write_result(args, boundary, output.picture(boundary.plot))
    facts = {
        "kind": boundary.kind,
        **report.run_facts(boundary),
        "first": report.special_facts(boundary.points[0]),
        "last": report.special_facts(boundary.points[-1]),
    }
    lines = [
        f"Boundary: {len(boundary)} points{'' if boundary.complete else ' (stopped early)'}",
        *(
            f"  {word} {boundary.parameter} = {boundary.values[end]:.10g}: {boundary.points[end]}"
            for word, end in (("from", 0), ("to", -1))
        ),
        *boundary.direction_lines(),
    ]
    if boundary.is_directed:
        stretches = boundary.stretches()
        facts["stretches"] = [{"kind": k, "from": rows[0], "to": rows[-1]} for k, rows in stretches]
        facts["changes"] = [change._asdict() for change in boundary.changes()]
    return report.publish(args, facts, lines, files)
