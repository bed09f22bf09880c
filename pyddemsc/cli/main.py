"""Parse the command line, run one command and turn its errors into an exit status."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version

from pyddemsc.cli import setup
from pyddemsc.errors import Error

# Each has register(subparsers), which sets run(args) -> int. Heavy imports belong inside run, so
# that --help is quick.
COMMANDS = (setup,)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pyddemsc",
        description="Tell whether a traveling wave on a ring is stable, "
        "by master stability curves.",
    )
    parser.add_argument("--version", action="version", version=f"pyddemsc {version('pyddemsc')}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        command.register(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 2 after an error, 130 after Ctrl-C."""
    try:
        args = build_parser().parse_args(argv)
        return args.run(args)
    except Error as error:
        print(f"pyddemsc: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("pyddemsc: interrupted", file=sys.stderr)
        return 130
