"""The arguments that several commands share, and what they stand for."""

import argparse
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from pyddemsc.cli import values
from pyddemsc.errors import FileError, InputError
from pyddemsc.resources import shipped

if TYPE_CHECKING:
    from pyddemsc.model.ring import Ring
    from pyddemsc.wave.wave import Wave

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_model_arguments(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "model",
        metavar="MODEL",
        nargs=None if required else "?",
        help="a model file in TOML, or fhn for the built-in example",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=values.assignment,
        metavar="NAME=VALUE",
        help="give a parameter another value; may be repeated",
    )


def add_wave_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "the wave", "By default it is found by simulating a ring of --nodes nodes."
    )
    group.add_argument("--nodes", type=values.count, metavar="N", help="the ring to simulate")
    group.add_argument("--k", type=values.number, help="the wave number, such as 1/20 or -1/20")
    source = group.add_mutually_exclusive_group()
    source.add_argument("--initial", metavar="FILE", help="simulate from this state")
    source.add_argument("--series", metavar="FILE", help="take the wave from this time series")
    source.add_argument("--profile", metavar="FILE", help="correct one period of one node")
    source.add_argument("--wave", metavar="RESULT.npz", help="take the wave of an earlier result")
    group.add_argument(
        "--period", type=values.number, metavar="T", help="a guess of the period of --profile"
    )
    group.add_argument(
        "--order",
        choices=("node", "variable"),
        help="for columns without names: V1,W1,V2,... (node) or V1,V2,... (variable)",
    )
    group.add_argument("--seed", type=values.natural, default=0, help="for the random starts")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    """Where a continuation ends."""
    add = parser.add_argument
    add("--to", required=True, type=values.number, metavar="VALUE", help="the value to reach")
    add("--bounds", type=values.interval, metavar="LO,HI", help="how far it may go after a fold")
    add("--max-points", type=values.count, default=1000, metavar="M", help="default: 1000")


def add_engine_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        choices=("auto", "biftool", "native"),
        default="auto",
        help="auto, the default, is DDE-Biftool where it is installed, else the built-in engine",
    )


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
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


def model_path(args: argparse.Namespace) -> Path:
    """The user's file or, if there is none of that name, the built-in example."""
    if not os.path.isfile(args.model):
        for example in shipped("examples").glob("*.toml"):
            if example.stem == args.model:
                return example
    return Path(args.model)


def model_from(args: argparse.Namespace) -> "Ring":
    """The model that ``add_model_arguments`` describes."""
    from pyddemsc.files.modelfile import read_model

    overrides = dict(args.set)
    if len(overrides) < len(set(args.set)):
        raise InputError("--set gives one parameter two values. Keep one.")
    return read_model(model_path(args), overrides)


def wave_from(args: argparse.Namespace, ring: "Ring") -> "Wave":
    """The corrected wave that ``add_wave_arguments`` describes."""
    from pyddemsc.cli.start import starting_wave

    return starting_wave(args, ring)


def require_engine(args: argparse.Namespace) -> None:
    """Raise now, not after a simulation, if the chosen engine is missing."""
    from pyddemsc.engine import choose_engine

    choose_engine(args.engine)


def output_folder(args: argparse.Namespace, names: Iterable[str]) -> Path:
    """Make the folder ``--out``, once sure that writing ``names`` there destroys nothing."""
    folder: Path = args.out
    taken = [name for name in names if os.path.lexists(folder / name)]
    if taken and not args.force:
        raise FileError(
            f"{folder} already holds {', '.join(taken)}. Choose another folder with --out, or "
            "overwrite with --force."
        )
    for name in taken:
        if os.path.isdir(folder / name):
            raise FileError(f"{folder / name} is a folder. Move it, or choose another --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another with --out."
        ) from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise FileError(f"Cannot write in {folder}. Choose another folder with --out.")
    return folder


def note(args: argparse.Namespace, text: str) -> None:
    """Tell the user of a step that they did not spell out."""
    if not getattr(args, "quiet", False):
        print(text, file=sys.stderr)


def refuse_options(args: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    """Raise if one of these options was given, because it would have no effect."""
    for name in names:
        if getattr(args, name, None) not in (None, [], ()):
            option = "MODEL" if name == "model" else f"--{name.replace('_', '-')}"
            raise InputError(f"{option} has no effect {reason}. Leave it out.")
