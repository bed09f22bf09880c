"""``pyddemsc boundary``: follow a special point through a second parameter."""

import argparse

from pyddemsc.cli import common, report, values
from pyddemsc.cli.saved import special_point
from pyddemsc.errors import ConvergenceError


def register(subparsers: common.Subparsers) -> None:
    parser = subparsers.add_parser(
        "boundary",
        help="follow a family's special point through a second parameter",
        description="Follow a special point of a saved family as a second parameter varies.",
    )
    add = parser.add_argument
    add("family", metavar="FAMILY.npz", help="a result of the family command")
    add("--point", type=values.count, metavar="n", help="the n-th special point, if it has several")
    add("--parameter", required=True, metavar="NAME", help="the second parameter, or k")
    common.add_run_arguments(parser)
    add("--phi", type=values.number, help="hold Re(lambda) = 0 at this phi, as the paper does")
    common.add_engine_argument(parser)
    common.add_output_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.family.boundary import continue_boundary

    special = special_point(args.family, args.point)
    common.require_engine(args)
    folder = common.output_folder(args, report.file_names("boundary"))
    boundary = continue_boundary(
        special,
        args.parameter,
        args.to,
        phi=args.phi,
        engine=args.engine,
        bounds=args.bounds,
        max_points=args.max_points,
        progress=not args.quiet,
    )
    if not len(boundary):
        raise ConvergenceError(f"The boundary has no point: {boundary.reason}. Start elsewhere.")
    files = report.write_result(boundary, folder, "boundary", lambda axes: boundary.plot(axes[0]))
    facts = {
        "engine": boundary.engine,
        "kind": boundary.kind,
        "parameter": boundary.parameter,
        "points": len(boundary),
        "complete": boundary.complete,
        "reason": boundary.reason,
        "first": report.special_facts(boundary.points[0]),
        "last": report.special_facts(boundary.points[-1]),
    }
    lines = [
        f"Boundary: {len(boundary)} points{'' if boundary.complete else ' (stopped early)'}",
        *(
            f"  {word} {boundary.parameter} = {boundary.values[end]:.10g}: {boundary.points[end]}"
            for word, end in (("from", 0), ("to", -1))
        ),
    ]
    report.publish(args, facts, lines, files)
    return 0
