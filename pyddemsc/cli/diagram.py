"""Map where a wave is stable, over two parameters.

Map where a wave exists and where it is stable, in the plane of two parameters.
"""

import argparse

import pyddemsc as pm
from pyddemsc.cli import options, output, report, values
from pyddemsc.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    add = parser.add_argument
    add("--parameter", required=True, metavar="NAME", help="what varies upward, as for family")
    add("--span", required=True, type=values.interval, metavar="LO,HI", help="its range")
    across = parser.add_mutually_exclusive_group(required=True).add_argument
    across("--wavenumbers", type=values.interval, metavar="LO,HI", help="k varies across")
    across("--against", type=_axis, metavar="NAME=LO,HI", help="another parameter varies across")
    add("--on", type=values.sizes, metavar="N", help="map the verdicts of this ring or torus")
    add("--basis", type=_basis, metavar="X1,Y1,X2,Y2", help="draw the plane of k in true geometry")
    add("--levels", type=values.count, default=5, help="how many families across (default: 5)")
    options.add_spreading_argument(parser)
    options.add_workers_argument(parser)
    options.add_job_arguments(parser)


def _axis(text: str) -> tuple[str, tuple[float, float]]:
    name, equals, ends = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("give a name and its range, such as K=0.1,1.5")
    return name.strip(), values.interval(ends)


def _basis(text: str) -> list[list[float]]:
    if len(parts := [values.number(part) for part in text.split(",")]) != 4:
        raise argparse.ArgumentTypeError("give two vectors as four numbers, such as 1,0,0.5,0.866")
    return [parts[:2], parts[2:]]


def run(args: argparse.Namespace) -> int:
    from pyddemsc.cli.model import model_from
    from pyddemsc.cli.start import wave_from
    from pyddemsc.diagram.picture import REGIONS
    from pyddemsc.family.absolute import watched_direction
    from pyddemsc.problem.parameters import scalar_name

    ring = model_from(args)
    # Whether the last two can vary depends on the wave, which is not known yet.
    for name in {args.parameter, *(args.against or ())[:1]} - {"spacing", "period"}:
        scalar_name(ring, name)
    if args.on and len(args.on) > 1:
        raise InputError("--on takes one size. Run the command once for each.")
    if args.basis and not (ring.axes == 2 and args.parameter == "direction" and args.wavenumbers):
        raise InputError("--basis needs a lattice, --parameter direction and --wavenumbers.")
    watched_direction(ring, args.spreading)
    output.prepare(args)
    keywords = options.keywords(args, "parameter span against wavenumbers spreading workers levels")
    nodes = args.on and args.on[0]
    diagram = pm.stability_diagram(
        wave_from(args, ring), nodes=nodes, engine=args.engine, **keywords
    )
    draw = output.picture(lambda ax: diagram.plot(ax, basis=args.basis))
    files = output.write_result(args, diagram, draw)
    regions = diagram.regions()[2]
    shares = {name: float((regions == code).mean()) for code, name in enumerate(REGIONS)}
    boundaries = [
        {"kind": each.kind, "k": each.places[[0, -1], 0], "values": each.values[[0, -1]]}
        for each in diagram.boundaries
        if len(each)
    ]
    facts = report.named(
        diagram, "engine parameter against nodes wavenumbers levels complete notes"
    )
    facts |= {"shares": shares, "boundaries": boundaries}
    ends = "  {kind} from ({k[0]:.6g}, {values[0]:.6g}) to ({k[1]:.6g}, {values[1]:.6g})"
    lines = [
        f"Diagram from {len(diagram.levels)} values of {diagram.parameter}: "
        + ", ".join(f"{share:.0%} {name}" for name, share in shares.items() if share),
        f"Boundaries in ({diagram.against}, {diagram.parameter}):{'' if boundaries else ' none'}",
        *(ends.format_map(boundary) for boundary in boundaries),
        *(f"Note: {note}" for note in diagram.notes),
    ]
    return report.publish(args, facts, lines, files)
