"""The folder --out, and the files that commands write there."""

import argparse
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from pyddemsc.errors import FileError


def prepare(args: argparse.Namespace, stem: str, *others: str) -> Path:
    """The folder for ``write_result``. A missing engine is told now, not after a simulation."""
    from pyddemsc.engine import choose_engine

    choose_engine(args.engine)
    return make_folder(args, [*_file_names(stem), *others])


def make_folder(args: argparse.Namespace, names: Iterable[str]) -> Path:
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


def _file_names(stem: str) -> list[str]:
    return [f"{stem}.npz", f"{stem}.csv", f"{stem}.png"]


def write_result(
    result: Any,
    folder: Path,
    stem: str,
    draw: Callable[[Any], object],
    layout: tuple[int, int] = (1, 1),
    columns: Any = None,
) -> list[Path]:
    """Write archive, table and picture. The archive is first, since the rest follows from it."""
    from pyddemsc.plots.canvas import panels, save_figure
    from pyddemsc.saving.archive import save
    from pyddemsc.saving.csvout import write_csv

    archive, table, picture = paths = [folder / name for name in _file_names(stem)]
    save(result, archive)
    write_csv(result if columns is None else columns, table)
    figure, axes = panels(*layout)
    draw(axes)
    save_figure(figure, picture)
    return paths
