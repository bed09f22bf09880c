"""Parse the command line, run one command and turn its errors into an exit status."""

import argparse
import io
import itertools
import os
import re
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any, NoReturn

import pyddemsc as pm
from pyddemsc.atomic import write_files
from pyddemsc.cli.flags import in_flags
from pyddemsc.termination import terminable

# Each is a module with add_arguments(parser) and run(args) -> int, and its docstring is its help.
# So that --help is quick, it reaches heavy code through pm, or imports that inside a function.
COMMANDS = "waves curves family boundary diagram branch spreading scan export compare doctor setup"


class _ArgumentParser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # argparse would take -1/20, -1e-3 and -1,2 for options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|pi\b)")

    def error(self, message: str) -> NoReturn:
        """The cause, without the usage, whose ten lines would bury it."""
        self.exit(2, f"{self.prog}: error: {message}\nSee {self.prog} --help.\n")


def build_parser() -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = _ArgumentParser(
        prog="pyddemsc",
        description="Tell whether a traveling wave on a ring or lattice is stable, "
        "by master stability curves.",
        epilog="To begin, try: pyddemsc curves fhn --nodes 20",
    )
    parser.add_argument("--version", action="version", version=f"pyddemsc {pm.__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS.split():
        module = import_module(f"pyddemsc.cli.{name}")
        summary, _, description = (module.__doc__ or "").partition("\n")
        own = subparsers.add_parser(name, help=summary, description=description)
        module.add_arguments(own)
        flags = re.findall(r"--[\w-]+", own.format_usage())
        own.set_defaults(command=name, run=module.run, flags=flags)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 2 after an error, 130 or 143 after a signal."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A Greek name must not end the run on a terminal that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    args = argparse.Namespace(flags=(), out=None)
    with terminable() as termination, warnings.catch_warnings():
        warnings.simplefilter("always", pm.StoppedEarly)
        warnings.showwarning = lambda message, *_, **__: _report("warning", message, args)
        try:
            return _run(sys.argv[1:] if argv is None else argv, args)
        except (pm.Error, KeyboardInterrupt) as stop:
            if failed := isinstance(stop, pm.Error):
                _report("error", stop, args)
            else:
                _say("interrupted")
            _keep(getattr(stop, "partial", None), args)
            return 143 if termination.arrived else 2 if failed else 130
        except MemoryError:
            _say("error: Out of memory. Use fewer nodes, or fewer curves with --min-real.")
            return 2
        except BrokenPipeError:
            # The reader has left, as head does. Python would complain again as it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141


def _run(words: Sequence[str], args: argparse.Namespace) -> int:
    parser = build_parser()
    if not words:
        parser.print_help(sys.stderr)
        return 2
    if unknown := parser.parse_known_args(words, args)[1]:
        hint = ". Each value follows its option, and a list has no spaces: --rings 20,100"
        parser.error(
            f"unrecognized arguments: {' '.join(unknown)}" + hint * (unknown[0][:1] != "-")
        )
    status = args.run(args)
    sys.stdout.flush()
    return status


def _say(text: str) -> None:
    print(f"pyddemsc: {text}", file=sys.stderr)


def _report(kind: str, message: object, args: argparse.Namespace) -> None:
    _say(f"{kind}: {in_flags(str(message), args.flags)}")


def _keep(work: Any, args: argparse.Namespace) -> None:
    """Save the work so far, under a name that no earlier run has taken."""
    if work is None or args.out is None:
        return
    names = itertools.chain(["partial.npz"], (f"partial-{n}.npz" for n in itertools.count(2)))
    name = next(name for name in names if not os.path.lexists(args.out / name))
    try:
        (path,) = write_files(args.out, {name: partial(pm.save, work)}, overwrite=False)
        _say(f"the work so far is saved in {path}")
    except (pm.Error, KeyboardInterrupt) as stop:
        _say(f"the work so far could not be saved: {str(stop) or 'interrupted'}")
