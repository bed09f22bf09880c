"""The options that several commands share."""

import argparse
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias

from pyddemsc.cli import values
from pyddemsc.errors import InputError

READING = ("order", "ignore", "header", "transposed")

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(
    subparsers: Subparsers, name: str, run: Callable[[argparse.Namespace], int], **texts: Any
) -> argparse.ArgumentParser:
    """The parser of a command, with its ``help`` and ``description``."""
    parser = subparsers.add_parser(name, **texts)
    parser.set_defaults(run=run)
    return parser


def add_model_arguments(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "model",
        metavar="MODEL",
        nargs=None if required else "?",
        help="a model file in TOML or XPPAUT's .ode, or fhn for the built-in example",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=values.assignment,
        metavar="NAME=VALUE",
        help="give a parameter another value; may be repeated",
    )
    parser.add_argument(
        "--reach",
        type=values.count,
        metavar="R",
        help="confirm that an .ode file's coupling reaches R nodes each way on every ring",
    )
    parser.add_argument(
        "--one-node", action="store_true", default=None, help="read an .ode file as one node"
    )


def add_along_argument(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument(
        "--along",
        action="append",
        default=[],
        type=values.vector,
        metavar="A,B",
        help=f"a line of phi on a lattice: {purpose}",
    )


def _add_wave_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "the wave", "By default it is searched for on a ring of --nodes nodes."
    )
    group.add_argument(
        "--nodes",
        type=values.shape,
        metavar="N",
        help="the size of the ring, or a torus such as 40x20",
    )
    group.add_argument(
        "--k", type=values.vector, help="the wave number, such as -1/20, or 1/40,1/20 on a lattice"
    )
    source = group.add_mutually_exclusive_group()
    source.add_argument("--initial", metavar="FILE", help="simulate from this state")
    source.add_argument("--series", metavar="FILE", help="take the wave from this time series")
    source.add_argument("--profile", metavar="FILE", help="correct one period of one node")
    source.add_argument("--wave", metavar="RESULT.npz", help="take the wave of an earlier result")
    group.add_argument(
        "--period",
        type=values.number,
        metavar="T",
        help="a guess of the period of --profile, or the period of a Hamiltonian ring's wave",
    )
    group.add_argument(
        "--amplitude", type=values.number, metavar="A", help="of a Hamiltonian ring's wave"
    )
    group.add_argument(
        "--cell",
        type=lambda text: "auto" if text.strip().lower() == "auto" else values.shape(text),
        metavar="L",
        help="after how many nodes the state repeats, or auto; --k is then per cell",
    )
    add_spacing_argument(group)
    add_search_arguments(group)


def add_spacing_argument(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--spacing",
        type=values.vector,
        metavar="B",
        help="the mean of x[1] - x, for positions; on a lattice one for each axis, such as 1,0",
    )


def add_search_arguments(group: argparse._ActionsContainer) -> None:
    """How a user's data are read, and how a wave is searched for."""
    group.add_argument(
        "--order",
        choices=("node", "variable"),
        help="for columns without names: V1,W1,V2,... (node) or V1,V2,... (variable)",
    )
    group.add_argument(
        "--ignore",
        action="extend",
        type=values.columns,
        metavar="COLUMNS",
        help="columns or arrays to pass over: names, or positions from 1, such as mean,8,10-",
    )
    group.add_argument(
        "--header",
        choices=("yes", "no"),
        help="whether a first row of numbers, such as 0,1, is a header",
    )
    group.add_argument(
        "--transposed",
        choices=("yes", "no"),
        help="whether an HDF5 or netCDF file stores the sides of a lattice in reverse",
    )
    group.add_argument("--seed", type=values.natural, default=0, help="for the random starts")
    group.add_argument(
        "--effort", type=values.number, default=1.0, help="multiplies the work on each route"
    )


def search_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of a search for waves."""
    return {"seed": args.seed, "effort": args.effort, "progress": not args.quiet}


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of the readers of users' data."""
    answers = {name: getattr(args, name) for name in ("header", "transposed")}
    return {"ignore": args.ignore} | {n: said and said == "yes" for n, said in answers.items()}


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    """Where a continuation ends."""
    add = parser.add_argument
    add("--to", required=True, type=values.vector, metavar="VALUE", help="the value to reach")
    add("--bounds", type=values.interval, metavar="LO,HI", help="how far it may go after a fold")
    add("--max-points", type=values.count, default=1000, metavar="M", help="default: 1000")


def add_workers_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers",
        type=lambda text: -1 if text == "-1" else values.count(text),
        default=1,
        metavar="N",
        help="processes that share the work: 1 by default, and -1 for one a core",
    )


def add_spreading_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--spreading",
        nargs="?",
        const=True,
        default=False,
        type=values.vector,
        metavar="A,B",
        help="tell convective from absolute instability; on a lattice, along this direction",
    )


def run_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of a continuation."""
    names = "to", "engine", "bounds", "max_points"
    return {name: getattr(args, name) for name in names} | {"progress": not args.quiet}


def add_job_arguments(
    parser: argparse.ArgumentParser, *, engine: bool = True, wave: bool = True
) -> None:
    """The options that follow a command's own."""
    if engine:
        _add_engine_argument(parser)
    if wave:
        _add_wave_arguments(parser)
    _add_output_arguments(parser)


def _add_engine_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        choices=("auto", "biftool", "native"),
        default="auto",
        help="auto, the default, is DDE-Biftool where it is installed, else the built-in engine",
    )


def _add_output_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out",
        type=lambda text: Path(os.path.expanduser(text)),
        default="results",
        metavar="DIR",
        help="the folder to write to (default: results)",
    )
    group.add_argument("--force", action="store_true", help="overwrite earlier results")
    group.add_argument("--json", action="store_true", help="print the summary as JSON")
    group.add_argument("--quiet", action="store_true", help="show no progress bars or notes")


def refuse_options(args: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    """Raise if one of these options was given, because it would have no effect."""
    for name in names:
        if getattr(args, name, None) not in (None, [], ()):
            option = "MODEL" if name == "model" else f"--{name.replace('_', '-')}"
            raise InputError(f"{option} has no effect {reason}. Leave it out.")
