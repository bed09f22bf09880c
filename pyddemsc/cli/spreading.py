"""Tell convective from absolute instability on the infinite chain.

Find a traveling wave, and tell between which velocities a local disturbance of it grows.
"""

import argparse
from dataclasses import asdict

import pyddemsc as pm
from pyddemsc.cli import options, output, report, values


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
    from pyddemsc.chain.rest import checked_direction
    from pyddemsc.cli.lattice import describe_lattice
    from pyddemsc.cli.model import model_from
    from pyddemsc.cli.start import wave_from

    ring = model_from(args)
    checked_direction(ring, args.direction)
    kick = {"kick.png": output.picture(lambda ax: pm.plot_kick(spread, ax))} if args.kick else {}
    output.prepare(args, *kick)
    spread = pm.spreading(wave_from(args, ring), direction=args.direction)
    files = output.write_result(args, spread, output.picture(spread.plot), kick)
    rates = [
        {"velocity": each, "growth": spread.growth(each), "error": spread.growth_error(each)}
        for each in args.velocity
    ]
    facts = {
        "engine": args.engine,
        "wave": report.wave_facts(spread.wave),
        **report.named(spread, "kind direction speeds speed_errors group_velocities ties notes"),
        "at_rest": dict(zip(("growth", "error"), spread.at_rest, strict=True)),
        "rates": rates,
        "all_sizes": asdict(spread.stability),
    }
    template = "At the velocity {velocity:g} the growth rate is {growth:.8g} (error {error:.0e})"
    lines = [str(spread), *(template.format(**each) for each in rates)]
    return report.publish(args, facts, [*lines, *describe_lattice(spread.wave, [])[1]], files)
