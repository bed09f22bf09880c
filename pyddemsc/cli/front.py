"""Find a front or a solitary pulse, and judge it on the infinite chain.

Find the front between two states at rest, or with --pulse a solitary pulse, with its speed and its
spectrum. The commands family and diagram take the result as --wave.
"""

import argparse
from dataclasses import asdict
from typing import Any

import pyddemsc as pm
from pyddemsc.cli import options, output, report, values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    add = parser.add_argument
    add("--left", type=values.vector, metavar="U,V", help="roughly the state at low n")
    add("--right", type=values.vector, metavar="U,V", help="roughly the state at high n")
    add("--pulse", action="store_true", default=None, help="find a solitary pulse instead")
    add("--rest", type=values.vector, metavar="U,V", help="with --pulse, roughly the state at rest")
    add("--direction", type=values.vector, metavar="A,B", help="on a lattice, a whole vector")
    add("--initial", metavar="FILE", help="start from this state of a chain")
    options.add_job_arguments(parser, engine=False, wave=False)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.cli.model import model_from

    ring = model_from(args)
    unused = (["left", "right"], "with --pulse") if args.pulse else (["rest"], "without --pulse")
    options.refuse_options(args, *unused)
    output.prepare(args)
    start = {
        "direction": args.direction,
        "initial": args.initial and pm.read_state(args.initial, ring),
    }
    if args.pulse:
        front = pm.find_pulse(ring, args.rest, **start)
    else:
        front = pm.find_front(ring, args.left, args.right, **start)
    stability = front.stability()

    def draw(*axes: Any) -> None:
        front.plot(axes[0])
        for ax, transverse in zip(axes[1:], (False, True), strict=False):
            pm.plot_front_spectrum(front, ax, transverse=transverse)

    files = output.write_result(args, front, output.picture(draw, 1, 2 + (ring.axes == 2)))
    facts = {"wave": report.wave_facts(front), "stability": asdict(stability)}
    lines = [
        f"{front.label}: speed {front.speed:.10g} (error {front.speed_error:.0e})",
        f"On the {stability}",
    ]
    return report.publish(args, facts, lines, files)
