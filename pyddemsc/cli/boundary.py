"""``pyddemsc boundary``: follow a special point through a second parameter."""

import argparse

from pyddemsc.cli import options, output, report, values
from pyddemsc.cli.saved import special_point
from pyddemsc.errors import ConvergenceError


def register(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "boundary",
        run,
        help="follow a family's special point through a second parameter",
        description="Follow a special point of a saved family as a second parameter varies.",
    )
    add = parser.add_argument
    add("family", metavar="FAMILY.npz", help="a result of the family command")
    add("--point", type=values.count, metavar="n", help="the n-th special point, if it has several")
    add("--parameter", required=True, metavar="NAME", help="the second parameter, k or direction")
    options.add_run_arguments(parser)
    add("--phi", type=values.number, help="hold Re(lambda) = 0 at this phi, as the paper does")
    options.add_job_arguments(parser, wave=False)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.cli.shapes import check_target
    from pyddemsc.family.boundary import continue_boundary

    check_target(args, False)
    special = special_point(args.family, args.point)
    folder = output.prepare(args, "boundary")
    boundary = continue_boundary(special, args.parameter, phi=args.phi, **options.run_options(args))
    if not len(boundary):
        raise ConvergenceError(f"The boundary has no point: {boundary.reason}. Start elsewhere.")
    files = output.write_result(boundary, folder, "boundary", lambda axes: boundary.plot(axes[0]))
    facts = {
        "engine": boundary.engine,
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
    report.publish(args, facts, lines, files)
    return 0
