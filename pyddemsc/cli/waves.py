"""List the waves of a ring, stable or not.

Find the waves of a ring for every k = q/N, and tell which are stable on it.
"""

import argparse
from dataclasses import asdict

import pyddemsc as pm
from pyddemsc.cli import options, output, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    group = options.add_search_arguments(parser, "the search")
    group.add_argument("--initial", metavar="FILE", help="one more start; it sets a conserved sum")
    options.add_job_arguments(parser, wave=False)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.cli.model import model_from
    from pyddemsc.cli.start import search_start

    ring = model_from(args)
    start = search_start(args, ring)
    output.prepare(args)
    found = pm.find_waves(ring, engine=args.engine, **start, **options.search_options(args))
    draw = output.picture(lambda a, b: (found.plot(a), found.plot(b, y="growth_rate")), 2, 1)
    files = output.write_result(args, found, draw)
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
    return report.publish(args, facts, str(found).splitlines(), files)
