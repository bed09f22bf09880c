"""``pyddemsc diagram``: where a wave exists and where it is stable, over k and a parameter."""

import argparse

from pyddemsc.cli import options, output, report, values


def register(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "diagram",
        run,
        help="map where a wave is stable, over k and a parameter",
        description="Map where a wave exists and where it is stable on all rings, in the plane of "
        "k and a parameter of the model.",
    )
    options.add_model_arguments(parser)
    add = parser.add_argument
    add("--parameter", required=True, metavar="NAME", help="one of the model, or direction of k")
    add("--span", required=True, type=values.interval, metavar="LO,HI", help="its range")
    add(
        "--wavenumbers",
        required=True,
        type=values.interval,
        metavar="LO,HI",
        help="the range of k, around that of the wave",
    )
    add("--levels", type=values.count, default=5, help="how many families in k (default: 5)")
    options.add_job_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.cli.model import model_from
    from pyddemsc.cli.start import wave_from
    from pyddemsc.family.diagram import REGIONS, stability_diagram
    from pyddemsc.problem.parameters import scalar_name

    ring = model_from(args)
    scalar_name(ring, args.parameter)
    folder = output.prepare(args, "diagram")
    diagram = stability_diagram(
        wave_from(args, ring),
        args.parameter,
        args.span,
        wavenumbers=args.wavenumbers,
        levels=args.levels,
        engine=args.engine,
        progress=not args.quiet,
    )
    files = output.write_result(diagram, folder, "diagram", lambda axes: diagram.plot(axes[0]))
    regions = diagram.regions()[2]
    shares = {name: float((regions == code).mean()) for code, name in enumerate(REGIONS)}
    boundaries = [
        {
            "kind": boundary.kind,
            "k": [boundary.points[end].value for end in (0, -1)],
            "values": boundary.values[[0, -1]],
        }
        for boundary in diagram.boundaries
        if len(boundary)
    ]
    facts = {
        "engine": diagram.engine,
        "parameter": diagram.parameter,
        "wavenumbers": diagram.wavenumbers,
        "levels": diagram.levels,
        "shares": shares,
        "boundaries": boundaries,
        "notes": diagram.notes,
    }
    ends = "  {kind} from ({k[0]:.6g}, {values[0]:.6g}) to ({k[1]:.6g}, {values[1]:.6g})"
    lines = [
        f"Diagram from {len(diagram.levels)} values of {diagram.parameter}: "
        + ", ".join(f"{share:.0%} {name}" for name, share in shares.items() if share),
        f"Boundaries in (k, {diagram.parameter}):{'' if boundaries else ' none'}",
        *(ends.format_map(boundary) for boundary in boundaries),
        *(f"Note: {note}" for note in diagram.notes),
    ]
    report.publish(args, facts, lines, files)
    return 0
