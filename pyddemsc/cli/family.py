"""Follow a wave through a parameter, and find where it loses stability.

Follow a wave through k or a parameter of the model, and locate its special points. It may start at
a Hopf point, or at a period doubling of a saved family.
"""

import argparse
from dataclasses import asdict
from functools import partial
from typing import Any

import pyddemsc as pm
from pyddemsc.cli import options, output, report, values
from pyddemsc.cli.saved import special_point
from pyddemsc.errors import InputError

_SOURCES = "nodes", "initial", "series", "profile", "wave", "at_rest", "uniform"
_SEARCH = (*options.READING, *_SOURCES, "cell", "period")
_STABILITY: dict[str, Any] = {"yes": True, "no": False, "long-waves": "long waves"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser, required=False)
    add = parser.add_argument
    add("--parameter", metavar="NAME", help="k (default), direction or a model's parameter")
    options.add_run_arguments(parser, values.vector)
    add("--hold", choices=("k", "tau", "period"), default="k", help="what stays fixed (default: k)")
    add("--solve-for", metavar="NAME", help="what gives way when tau or the period is held")
    add("--rings", type=values.sizes, default=(), metavar="N1,N2", help="watch these for crossings")
    add("--waves-on", type=values.count, metavar="N", help="judge each wave that fits on N nodes")
    add(
        "--stability",
        choices=_STABILITY,
        default="yes",
        help="judge all sizes (default), nothing, or only long waves and --rings, which is quick",
    )
    options.add_spreading_argument(parser)
    options.add_workers_argument(parser)
    start = parser.add_mutually_exclusive_group()
    start.add_argument(
        "--hopf",
        type=values.interval,
        metavar="LO,HI",
        help="start at the uniform state's first Hopf point with --k in this range of --parameter",
    )
    start.add_argument(
        "--switch", metavar="FAMILY.npz", help="start at a period doubling of this family"
    )
    add("--state", type=values.vector, metavar="X,Y", help="for --hopf: a guess of the rest state")
    add("--point", type=values.count, metavar="n", help="for --switch: the n-th period doubling")
    options.add_job_arguments(parser)


def run(args: argparse.Namespace) -> int:
    origin, parameter = _origin(args)
    keywords = options.run_options(args, "hold solve_for rings spreading workers")
    keywords["stability"] = _STABILITY[args.stability]
    if isinstance(origin, pm.Wave):
        family = pm.continue_wave(origin, parameter, **keywords)
    elif isinstance(origin, pm.HopfPoint):
        family = pm.continue_from_hopf(origin, **keywords)
    else:
        family = pm.switch_branch(origin, **keywords)
    panels = 1 + bool(family and family.rings and not family.waves[0].ring.only_nodes)
    draw = output.picture(partial(_draw, family), 1, panels)
    files = output.write_result(args, family, draw)
    facts, lines = summary(family)
    if isinstance(origin, pm.HopfPoint):
        facts["hopf"] = report.named(origin, "value period")
        facts["criticality"], more = direction(origin)
        lines[:0] = [f"Onset: Hopf point at {origin.parameter} = {origin.value:.10g}", *more]
    if args.waves_on:
        found = family.waves_on(args.waves_on, engine=args.engine)
        facts["waves_on"] = [{"wave": report.wave_facts(w), **asdict(s)} for w, s in found]
        lines.append(f"Waves on {args.waves_on} nodes:{'' if found else ' none'}")
        lines += [f"  {report.wave_line(wave)}: {verdict.verdict}" for wave, verdict in found]
    return report.publish(args, facts, lines, files)


def _draw(family: "pm.Family", *axes: Any) -> None:
    family.plot(axes[0])
    for nodes in family.rings[: len(axes) - 1]:
        axes[0].set_title("All sizes")
        family.plot(axes[1], nodes=nodes)


def _origin(args: argparse.Namespace) -> "tuple[pm.Wave | pm.HopfPoint | pm.SpecialPoint, str]":
    """Where the family starts, and what varies."""
    from pyddemsc.cli.model import model_from
    from pyddemsc.cli.start import wave_from

    if args.switch:
        names = [
            "model",
            "set",
            "reach",
            "one_node",
            "parameter",
            "k",
            "state",
            "spacing",
            "amplitude",
        ]
        options.refuse_options(args, [*names, *_SEARCH], "with --switch")
        special = special_point(args.switch, args.point, "period_doubling")
        _prepare(args, special.wave.ring, special.parameter)
        return special, special.parameter
    if args.model is None:
        raise InputError("Give a MODEL, or a saved family with --switch.")
    options.refuse_options(args, ["point"], "without --switch")
    if args.hopf is None:
        options.refuse_options(args, ["state"], "without --hopf")
    else:
        options.refuse_options(args, ["amplitude", *_SEARCH], "with --hopf")
    ring = model_from(args)
    parameter = args.parameter or ("wavenumber" if "k" in ring.parameters else "k")
    _prepare(args, ring, parameter)
    if args.hopf is None:
        return wave_from(args, ring, modulated=True), parameter
    name = parameter.removeprefix("parameters.")
    return pm.find_hopf(ring, args.k, name, args.hopf, state=args.state, spacing=args.spacing), name


def _prepare(args: argparse.Namespace, ring: "pm.Ring", parameter: str) -> None:
    """Catch mistakes before the long work."""
    from pyddemsc.cli.shapes import check_axes
    from pyddemsc.family.absolute import watched_direction
    from pyddemsc.problem.parameters import scalar_name

    check_axes(args, ring)
    watched_direction(ring, args.spreading, _STABILITY[args.stability])
    if args.stability == "no":
        options.refuse_options(args, ["rings"], "with --stability no")
    # Whether these two can vary depends on the wave, which is not known yet.
    later = (None, "spacing", "period")
    if args.solve_for not in later:
        scalar_name(ring, args.solve_for)
    varies_k = parameter not in later and scalar_name(ring, parameter) == "k"
    if isinstance(args.to, tuple) and not (varies_k and ring.axes > 1):
        raise InputError("--to takes one number, such as 0.05, except for k on a lattice.")
    if args.hopf and (args.k is None or varies_k):
        raise InputError("--hopf needs the wave number as --k, and a model's --parameter to vary.")
    if args.waves_on and not varies_k:
        raise InputError("--waves-on needs a family in k. At a fixed k, use --rings.")
    if args.rings and varies_k:
        remedy = "the command waves" if ring.axes > 1 else "--waves-on"
        raise InputError(f"--rings needs a fixed k. For a family in k, use {remedy}.")
    output.prepare(args)


def direction(onset: "pm.SpecialPoint | pm.HopfPoint") -> tuple[dict[str, Any], list[str]]:
    """Whether it is soft or hard, as facts and as lines."""
    found = pm.criticality(onset)
    facts = asdict(found) | report.named(found, "shift normalisation")
    lines = [f"Direction: {found}"]
    if found.kind != "undetermined":
        origin = "uniform state"
        if isinstance(onset, pm.SpecialPoint):
            origin = "state at rest" if onset.wave.at_rest else "wave"
        lines += [
            f"  The branch has {onset.parameter} = {onset.value:.10g} {found.shift:+.6g} r^2, "
            f"where r is its root mean square distance from the {origin}."
        ]
    return facts, lines


def summary(family: "pm.Family") -> tuple[dict[str, Any], list[str]]:
    from pyddemsc.display import size_text

    name, (first, last) = family.parameter, family.values[[0, -1]]

    def spans(stretches: list[tuple[str, int, int]]) -> list[dict[str, Any]]:
        return [
            {"verdict": verdict, "from": family.values[start], "to": family.values[stop]}
            for verdict, start, stop in stretches
        ]

    parts = spans(family.spreading_stretches())
    rings = {nodes: spans(family.stretches(nodes)) for nodes in family.rings}
    facts: dict[str, Any] = {
        **report.run_facts(family),
        "first": report.wave_facts(family.waves[0]),
        "last": report.wave_facts(family.waves[-1]),
        "stretches": parts,
        "rings": [{"nodes": nodes, "stretches": each} for nodes, each in rings.items()],
        "special_points": [report.special_facts(point) for point in family.special_points],
    }
    where, beat = f"Over all {'tori' if family.waves[0].ring.axes > 1 else 'ring sizes'}:", []
    if own := family.waves[0].ring.only_nodes:
        where = f"On {own} nodes:"
    if isinstance(end := family.waves[-1], pm.ModulatedWave):
        where, beat = f"On {size_text(end.nodes)} nodes:", [f"Last: {end!r}"]
        for key, wave in (("first", family.waves[0]), ("last", end)):
            facts[key] |= report.named(wave, "nodes modulation_period amplitude harmonics")
    lines = [
        f"Family: {len(family)} waves, {name} from {first:.10g} to {last:.10g}"
        + ("" if family.complete else " (stopped early)"),
        *beat,
    ]
    headed = {where: parts} | {f"On {size_text(n)} nodes:": each for n, each in rings.items()}
    for heading, each in headed.items():
        lines += [heading, *map("  {verdict} from {from:.10g} to {to:.10g}".format_map, each)]
    lines += [
        f"Special points:{'' if family.special_points else ' none'}",
        *(f"  {n}. {point}" for n, point in enumerate(family.special_points, start=1)),
    ]
    return facts, lines
