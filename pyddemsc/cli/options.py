"""The options that several commands share."""

import argparse
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from pyddemsc.cli import values
from pyddemsc.errors import InputError

READING = ("order", "ignore", "header", "transposed")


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
    parser.add_argument(
        "--bulk", action="store_true", default=None, help="read an .ode chain without its ends"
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


def add_search_arguments(parser: argparse.ArgumentParser, title: str) -> argparse._ArgumentGroup:
    """Where waves are searched for, and how a user's data are read."""
    group = parser.add_argument_group(title)
    add = group.add_argument
    add("--nodes", type=values.shape, metavar="N", help="the size of the ring, or a torus: 40x20")
    add(
        "--period",
        type=values.number,
        metavar="T",
        help="the period of a Hamiltonian or a driven ring's wave, or a guess of that of a profile",
    )
    add("--amplitude", type=values.number, metavar="A", help="of a Hamiltonian ring's wave")
    add(
        "--spacing",
        type=values.vector,
        metavar="B",
        help="the mean of x[1] - x, for positions; on a lattice one for each axis, such as 1,0",
    )
    add("--seed", type=values.natural, default=0, help="for the random starts")
    add("--effort", type=values.number, default=1.0, help="multiplies the work on each route")
    add = parser.add_argument_group("reading data").add_argument
    add(
        "--order",
        choices=("node", "variable"),
        help="for columns without names: V1,W1,V2,... (node) or V1,V2,... (variable)",
    )
    add(
        "--ignore",
        action="extend",
        type=values.columns,
        metavar="COLUMNS",
        help="columns or arrays to pass over: names, or positions from 1, such as mean,8,10-",
    )
    add("--header", choices=("yes", "no"), help="whether a first row such as 0,1 is a header")
    add(
        "--transposed",
        choices=("yes", "no"),
        help="whether an HDF5 or netCDF file stores the sides of a lattice in reverse",
    )
    return group


def _add_wave_arguments(parser: argparse.ArgumentParser) -> None:
    group = add_search_arguments(parser, "the wave, by default from a search on --nodes nodes")
    group.add_argument(
        "--k", type=values.vector, help="the wave number, such as -1/20, or 1/40,1/20 on a lattice"
    )
    group.add_argument(
        "--cell",
        type=lambda text: "auto" if text.strip().lower() == "auto" else values.shape(text),
        metavar="L",
        help="after how many nodes the state repeats, or auto; --k is then per cell",
    )
    group.add_argument(
        "--at-rest",
        action="store_true",
        default=None,
        help="find a pattern at rest; --k is then its crests per node, and --cell 1 is uniform",
    )
    group.add_argument(
        "--uniform",
        type=values.vector,
        metavar="U,V",
        help="with --at-rest, a guess of the uniform state; it sets a conserved sum",
    )
    source = group.add_mutually_exclusive_group().add_argument
    source("--initial", metavar="FILE", help="simulate from this state")
    source("--series", metavar="FILE", help="take the wave from this time series")
    source("--profile", metavar="FILE", help="correct one period of one node")
    source("--wave", metavar="RESULT.npz", help="take the wave of an earlier result")


def search_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of a search for waves."""
    return keywords(args, "spacing amplitude period seed effort")


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of the readers of users' data."""
    answers = {name: getattr(args, name) for name in ("header", "transposed")}
    return {"ignore": args.ignore} | {n: said and said == "yes" for n, said in answers.items()}


def add_run_arguments(
    parser: argparse.ArgumentParser, kind: Callable[[str], Any], *, required: bool = True
) -> None:
    """Where a continuation ends."""
    add = parser.add_argument
    add("--to", required=required, type=kind, metavar="VALUE", help="the value to reach")
    add("--bounds", type=values.interval, metavar="LO,HI", help="how far it may go after a fold")
    add("--max-points", type=values.count, default=1000, metavar="M", help="default: 1000")


def add_point_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("family", metavar="FAMILY.npz", help="a result of the family command")
    add("--point", type=values.count, metavar="n", help="the n-th special point, if it has several")


def add_workers_argument(group: argparse._ActionsContainer, default: int | None = 1) -> None:
    group.add_argument(
        "--workers",
        type=lambda text: -1 if text == "-1" else values.count(text),
        default=default,
        metavar="N",
        help=f"processes that share the work, or -1 for one a core (default: {default or -1})",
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


def keywords(args: argparse.Namespace, names: str) -> dict[str, Any]:
    """These options and ``progress``, as the keywords of a call."""
    return {name: getattr(args, name) for name in names.split()} | {"progress": not args.quiet}


def run_options(args: argparse.Namespace, more: str = "") -> dict[str, Any]:
    """The keywords of a continuation."""
    return keywords(args, f"to engine bounds max_points {more}")


def add_job_arguments(
    parser: argparse.ArgumentParser, *, engine: bool = True, wave: bool = True
) -> None:
    """The options that follow a command's own. Without ``engine`` it is the built-in one."""
    if engine:
        parser.add_argument(
            "--engine",
            choices=("auto", "biftool", "native"),
            help="auto, the default, is DDE-Biftool where it is installed, else the built-in one",
        )
    parser.set_defaults(engine="auto" if engine else "native")
    if wave:
        _add_wave_arguments(parser)
    add = parser.add_argument_group("output").add_argument
    add(
        "--out",
        type=lambda text: Path(os.path.expanduser(text)),
        default="results",
        metavar="DIR",
        help="the folder to write to (default: results)",
    )
    add("--force", action="store_true", help="overwrite earlier results")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--quiet", action="store_true", help="show no progress bars or notes")


def refuse_options(args: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    """Raise if one of these options was given, because it would have no effect."""
    for name in names:
        if getattr(args, name, None) not in (None, [], ()):
            option = "MODEL" if name == "model" else f"--{name.replace('_', '-')}"
            raise InputError(f"{option} has no effect {reason}. Leave it out.")
