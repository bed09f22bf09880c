"""The command line."""

from pyddemsc.cli.main import main

__all__ = ["main"]
