"""The files that a command writes under its own name in the folder --out."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pyddemsc as pm
from pyddemsc.atomic import Writers, make_folder, write_files
from pyddemsc.errors import keeping


def prepare(args: argparse.Namespace, *others: str) -> None:
    """Tell of a missing engine or of earlier results now, and not after the work."""
    from pyddemsc.engine import choose_engine

    choose_engine(args.engine)
    make_folder(args.out, [*_file_names(args), *others], args.force)


def _file_names(args: argparse.Namespace) -> list[str]:
    return [f"{args.command}.{suffix}" for suffix in ("npz", "csv", "png")]


def picture(draw: Callable[..., object], *layout: int) -> Callable[[Path], None]:
    """The writer of a figure. ``draw`` takes each of its axes as an argument."""
    from pyddemsc.plots.canvas import panels, save_figure

    def write(path: Path) -> None:
        figure, axes = panels(*layout)
        draw(*axes)
        save_figure(figure, path)

    return write


def write_result(
    args: argparse.Namespace, result: Any, draw: Callable[[Path], None], more: Writers | None = None
) -> list[Path]:
    """Write archive, table and picture. The archive is first, since the rest follows from it."""
    if isinstance(result, pm.Family | pm.Boundary) and not len(result):
        raise pm.ConvergenceError(f"The {args.command} has no point: {result.reason}.")

    def save(path: Path) -> None:
        with keeping(lambda _: result):
            pm.save(result, path)

    archive, table, image = _file_names(args)
    own: Writers = {archive: save, table: partial(pm.write_csv, result), image: draw}
    return write_files(args.out, {**own, **(more or {})}, args.force)
