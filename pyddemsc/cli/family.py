"""``pyddemsc family``: follow a wave through a parameter."""

import argparse
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

from pyddemsc.cli import options, output, report, values
from pyddemsc.cli.saved import special_point
from pyddemsc.errors import ConvergenceError, InputError

if TYPE_CHECKING:
    from pyddemsc.family.result import Family, SpecialPoint
    from pyddemsc.model.ring import Ring
    from pyddemsc.wave.hopf import HopfPoint

_SOURCES = (
    "initial",
    "series",
    "profile",
    "wave",
    "period",
    "amplitude",
    "spacing",
    "cell",
    *options.READING,
    "nodes",
)
_STABILITY: dict[str, Any] = {"yes": True, "no": False, "long-waves": "long waves"}


def register(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "family",
        run,
        help="follow a wave through a parameter, and find where it loses stability",
        description="Follow a wave through k or a parameter of the model, and locate its special "
        "points. It may start at a Hopf point, or at a period doubling of a saved family.",
    )
    options.add_model_arguments(parser, required=False)
    add = parser.add_argument
    add(
        "--parameter",
        metavar="NAME",
        help="what varies: k (default), direction or a model's parameter",
    )
    options.add_run_arguments(parser)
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
    births: list[HopfPoint] = []
    start = _switching(args) if args.switch else _from_model(args, births)
    folder = output.prepare(args, "family")
    family = start(
        hold=args.hold,
        solve_for=args.solve_for,
        rings=args.rings,
        stability=_STABILITY[args.stability],
        spreading=args.spreading,
        workers=args.workers,
        **options.run_options(args),
    )
    if not len(family):
        raise ConvergenceError(f"The family has no point: {family.reason}. Start elsewhere.")
    layout = 1, 1 + bool(family.rings and not family.waves[0].ring.only_nodes)
    files = output.write_result(family, folder, "family", partial(_draw, family), layout)
    facts, lines = summary(family)
    for hopf in births:
        facts["hopf"] = {"value": hopf.value, "period": hopf.period}
        facts["criticality"], more = direction(hopf)
        lines[:0] = [f"Onset: Hopf point at {hopf.parameter} = {hopf.value:.10g}", *more]
    if args.waves_on:
        found = family.waves_on(args.waves_on, engine=args.engine)
        facts["waves_on"] = [{"wave": report.wave_facts(w), **asdict(s)} for w, s in found]
        lines.append(f"Waves on {args.waves_on} nodes:{'' if found else ' none'}")
        lines += [f"  {report.wave_line(wave)}: {verdict.verdict}" for wave, verdict in found]
    report.publish(args, facts, lines, files)
    return 0


def _draw(family: "Family", axes: Any) -> None:
    family.plot(axes[0])
    for nodes in family.rings[: len(axes) - 1]:
        axes[0].set_title("All sizes")
        family.plot(axes[1], nodes=nodes)


def _switching(args: argparse.Namespace) -> Callable[..., "Family"]:
    from pyddemsc.family.switch import switch_branch

    options.refuse_options(
        args,
        ["model", "set", "reach", "one_node", "parameter", "k", "state", *_SOURCES],
        "with --switch",
    )
    special = special_point(args.switch, args.point, "period_doubling")
    _check_names(args, special.wave.ring, special.parameter)
    return partial(switch_branch, special)


def _from_model(args: argparse.Namespace, births: list["HopfPoint"]) -> Callable[..., "Family"]:
    """A Hopf point that the family starts at is added to ``births``."""
    from pyddemsc.cli.model import model_from
    from pyddemsc.cli.start import wave_from
    from pyddemsc.family.follow import continue_wave
    from pyddemsc.family.hopf import find_hopf
    from pyddemsc.family.switch import continue_from_hopf

    if args.model is None:
        raise InputError("Give a MODEL, or a saved family with --switch.")
    options.refuse_options(args, ["point"], "without --switch")
    ring = model_from(args)
    parameter = args.parameter or ("wavenumber" if "k" in ring.parameters else "k")
    varies_k = _check_names(args, ring, parameter)
    if args.hopf is None:
        options.refuse_options(args, ["state"], "without --hopf")
        return lambda **keywords: continue_wave(wave_from(args, ring), parameter, **keywords)
    options.refuse_options(args, [name for name in _SOURCES if name != "spacing"], "with --hopf")
    if args.k is None or varies_k:
        raise InputError("--hopf needs the wave number as --k, and a model's --parameter to vary.")
    name = parameter.removeprefix("parameters.")

    def born(**keywords: Any) -> "Family":
        hopf = find_hopf(ring, args.k, name, args.hopf, state=args.state, spacing=args.spacing)
        births.append(hopf)
        return continue_from_hopf(hopf, **keywords)

    return born


def _check_names(args: argparse.Namespace, ring: "Ring", parameter: str) -> bool:
    """Catch mistakes before the long work, and tell whether the family varies k."""
    from pyddemsc.cli.shapes import check_axes, check_target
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
    check_target(args, varies_k and ring.axes > 1)
    if args.waves_on and not varies_k:
        raise InputError("--waves-on needs a family in k. At a fixed k, use --rings.")
    if args.rings and varies_k:
        remedy = "the command waves" if ring.axes > 1 else "--waves-on"
        raise InputError(f"--rings needs a fixed k. For a family in k, use {remedy}.")
    return varies_k


def direction(onset: "SpecialPoint | HopfPoint") -> tuple[dict[str, Any], list[str]]:
    """Whether it is soft or hard, as facts and as lines."""
    from pyddemsc.family.criticality import criticality

    found = criticality(onset)
    facts = {**asdict(found), "shift": found.shift, "normalisation": found.normalisation}
    lines = [f"Direction: {found}"]
    if found.kind != "undetermined":
        origin = "uniform state" if found.bifurcation == "Hopf" else "wave"
        lines += [
            f"  The branch has {onset.parameter} = {onset.value:.10g} {found.shift:+.6g} r^2, "
            f"where r is its root mean square distance from the {origin}."
        ]
    return facts, lines


def summary(family: "Family") -> tuple[dict[str, Any], list[str]]:
    from pyddemsc.display import size_text
    from pyddemsc.modulated.wave import ModulatedWave

    name, (first, last) = family.parameter, family.values[[0, -1]]

    def spans(stretches: list[tuple[str, int, int]]) -> list[dict[str, Any]]:
        return [
            {"verdict": verdict, "from": family.values[start], "to": family.values[stop]}
            for verdict, start, stop in stretches
        ]

    parts = spans(family.spreading_stretches())
    rings = {nodes: spans(family.stretches(nodes)) for nodes in family.rings}
    facts: dict[str, Any] = {
        "engine": family.engine,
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
    if isinstance(end := family.waves[-1], ModulatedWave):
        where, beat = f"On {size_text(end.nodes)} nodes:", [f"Last: {end!r}"]
        for key, wave in (("first", family.waves[0]), ("last", end)):
            names = "nodes", "modulation_period", "amplitude", "harmonics"
            facts[key] |= {each: getattr(wave, each) for each in names}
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
