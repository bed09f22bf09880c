"""``pyddemsc spreading``: whether a local disturbance of one wave is carried away."""

import argparse
from dataclasses import asdict

from pyddemsc.cli import options, output, report, values


def register(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "spreading",
        run,
        help="tell convective from absolute instability on the infinite chain",
        description="Find a traveling wave, and tell between which velocities a local disturbance "
        "of it grows.",
    )
    options.add_model_arguments(parser)
    add = parser.add_argument
    add("--direction", type=values.vector, metavar="A,B", help="on a lattice, where to look")
    add(
        "--velocity",
        action="append",
        default=[],
        type=values.number,
        metavar="V",
        help="also give the growth rate at this velocity; may be repeated",
    )
    add("--kick", action="store_true", help="also simulate a kicked chain, and draw kick.png")
    options.add_job_arguments(parser, engine=False)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.chain.compute import spreading
    from pyddemsc.chain.rest import checked_direction
    from pyddemsc.cli.lattice import describe_lattice
    from pyddemsc.cli.model import model_from
    from pyddemsc.cli.start import wave_from
    from pyddemsc.plots.canvas import panels, save_figure
    from pyddemsc.plots.spreading import plot_kick

    ring = model_from(args)
    checked_direction(ring, args.direction)
    args.engine = "native"
    folder = output.prepare(args, "spreading", *["kick.png"] * args.kick)
    spread = spreading(wave_from(args, ring), direction=args.direction)
    files = output.write_result(spread, folder, "spreading", lambda axes: spread.plot(axes[0]))
    if args.kick:
        figure, axes = panels()
        plot_kick(spread, axes[0])
        files.append(folder / "kick.png")
        save_figure(figure, files[-1])
    rates = [
        {"velocity": each, "growth": spread.growth(each), "error": spread.growth_error(each)}
        for each in args.velocity
    ]
    names = "kind", "direction", "speeds", "speed_errors", "group_velocities", "ties", "notes"
    facts = {
        "engine": args.engine,
        "wave": report.wave_facts(spread.wave),
        **{name: getattr(spread, name) for name in names},
        "at_rest": dict(zip(("growth", "error"), spread.at_rest, strict=True)),
        "rates": rates,
        "all_sizes": asdict(spread.stability),
    }
    template = "At the velocity {velocity:g} the growth rate is {growth:.8g} (error {error:.0e})"
    lines = [str(spread), *(template.format(**each) for each in rates)]
    report.publish(args, facts, [*lines, *describe_lattice(spread.wave, [])[1]], files)
    return 0
