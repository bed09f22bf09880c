"""Parse the command line, run one command and turn its errors into an exit status."""

import argparse
import io
import itertools
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, NoReturn

from pyddemsc.cli import (
    boundary,
    branch,
    compare,
    curves,
    diagram,
    doctor,
    export,
    family,
    scan,
    setup,
    spreading,
    waves,
)
from pyddemsc.cli.flags import in_flags
from pyddemsc.errors import Error, StoppedEarly
from pyddemsc.termination import Terminated, terminable

# Each has register(subparsers), which sets run(args) -> int. Heavy imports belong inside run, so
# that --help is quick.
COMMANDS = (
    *(waves, curves, family, boundary, diagram, branch, spreading),
    *(scan, export, compare, doctor, setup),
)


class _ArgumentParser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # argparse would take -1/20, -1e-3 and -1,2 for options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|pi\b)")

    def error(self, message: str) -> NoReturn:
        """The cause, without the usage, whose ten lines would bury it."""
        if re.match(r"unrecognized arguments: [^-]", message):
            message += ". Each value follows its option, and a list has no spaces: --rings 20,100"
        self.exit(2, f"{self.prog}: error: {message}\nSee {self.prog} --help.\n")


def build_parser() -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = _ArgumentParser(
        prog="pyddemsc",
        description="Tell whether a traveling wave on a ring or lattice is stable, "
        "by master stability curves.",
        epilog="To begin, try: pyddemsc curves fhn --nodes 20",
    )
    parser.add_argument("--version", action="version", version=f"pyddemsc {version('pyddemsc')}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        command.register(subparsers)
    for each in subparsers.choices.values():
        each.set_defaults(flags=re.findall(r"--[\w-]+", each.format_usage()))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 2 after an error, 130 or 143 after a signal."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A Greek name must not end the run on a terminal that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    args = None
    try:
        parser = build_parser()
        if not (sys.argv[1:] if argv is None else argv):
            parser.print_help(sys.stderr)
            return 2
        args = parser.parse_args(argv)
        with terminable(), warnings.catch_warnings():
            warnings.simplefilter("always", StoppedEarly)
            warnings.showwarning = lambda message, *_, **__: _report("warning", message, args)
            status = args.run(args)
        sys.stdout.flush()
        return status
    except Error as error:
        _report("error", error, args)
        _keep(error.partial, args)
        return 2
    except KeyboardInterrupt as interrupt:
        _say("interrupted")
        _keep(getattr(interrupt, "partial", None), args)
        return 143 if isinstance(interrupt.__context__ or interrupt, Terminated) else 130
    except MemoryError:
        _say("error: Out of memory. Use fewer nodes, or fewer curves with --min-real.")
        return 2
    except BrokenPipeError:
        # The reader has left, as head does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _say(text: str) -> None:
    print(f"pyddemsc: {text}", file=sys.stderr)


def _report(kind: str, message: object, args: argparse.Namespace | None) -> None:
    _say(f"{kind}: {in_flags(str(message), getattr(args, 'flags', ()))}")


def _keep(partial: Any, args: argparse.Namespace | None) -> None:
    """Save the work so far, under a name that no earlier run has taken."""
    folder = getattr(args, "out", None)
    if partial is None or folder is None:
        return
    from pyddemsc.saving.archive import save

    names = itertools.chain(["partial.npz"], (f"partial-{n}.npz" for n in itertools.count(2)))
    paths = (os.path.join(folder, name) for name in names)
    path = next(path for path in paths if not os.path.lexists(path))
    try:
        save(partial, path)
    except Error as error:
        _say(f"the work so far could not be saved: {error}")
    else:
        _say(f"the work so far is saved in {path}")
