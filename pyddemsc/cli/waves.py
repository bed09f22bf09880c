"""``pyddemsc waves``: the waves of one ring for every k, with their verdicts."""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from pyddemsc.cli import options, output, report, values
from pyddemsc.errors import InputError

if TYPE_CHECKING:
    from pyddemsc.finding.result import RingWaves


def register(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "waves",
        run,
        help="list the waves of a ring, stable or not",
        description="Find the waves of a ring for every k = q/N, and tell which are stable on it.",
    )
    options.add_model_arguments(parser)
    add = parser.add_argument
    add(
        "--nodes",
        type=values.shape,
        metavar="N",
        help="the size of the ring, or a torus such as 4x3",
    )
    add("--initial", metavar="FILE", help="one more start; it also sets a conserved sum")
    options.add_spacing_argument(parser)
    add("--amplitude", type=values.number, metavar="A", help="of a Hamiltonian ring's waves")
    add("--period", type=values.number, metavar="T", help="of a Hamiltonian ring's waves")
    options.add_search_arguments(parser)
    options.add_job_arguments(parser, wave=False)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.cli.model import model_from, model_path
    from pyddemsc.cli.start import initial_from
    from pyddemsc.files.modelfile import read_initial_table
    from pyddemsc.finding.census import find_waves

    ring = model_from(args)
    nodes = args.nodes or ring.nodes
    initial = None
    if args.initial is not None:
        initial = initial_from(args, ring)
    elif nodes is None:
        kind, example = ("torus", "x".join(["4"] * ring.axes)) if ring.axes > 1 else ("ring", "20")
        raise InputError(f"Give the size of the {kind}, such as --nodes {example}.")
    else:
        options.refuse_options(args, options.READING, "without --initial")
        initial = read_initial_table(model_path(args), ring, nodes)
    folder = output.prepare(args, "waves")
    sizes = {name: getattr(args, name) for name in ("spacing", "amplitude", "period")}
    found = find_waves(
        ring, nodes, engine=args.engine, initial=initial, **sizes, **options.search_options(args)
    )
    files = output.write_result(found, folder, "waves", lambda axes: _draw(found, axes), (2, 1))
    facts = {
        # On a lattice the verdicts come from the monodromy matrix, whatever the engine.
        "engine": found.engine if ring.axes == 1 else "native",
        "nodes": found.nodes,
        "waves": [
            {**report.wave_facts(wave), "route": wave.route, "stability": asdict(stability)}
            for wave, stability in found
        ],
        "missing": [{"k": k, "reason": reason} for k, reason in found.missing],
        "notes": found.notes,
    }
    report.publish(args, facts, str(found).splitlines(), files)
    return 0


def _draw(found: "RingWaves", axes: Any) -> None:
    found.plot(axes[0])
    found.plot(axes[1], y="growth_rate")
