"""Writing files whole or not at all, and over no other unless that is asked for."""

import os
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pyddemsc.errors import FileError, InputError
from pyddemsc.termination import terminable

Writers = Mapping[str, Callable[[Path], object]]


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of ``path`` only once the block has ended well."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"Expected the path of a file, not {path!r}.")
    # Following links keeps them, as an ordinary write would.
    target = Path(os.path.realpath(os.path.expanduser(path)))
    draft = target.parent / f".pyddemsc-{secrets.token_hex(6)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise FileError(f"{path} is a folder or a device. Give the name of a file.")
        with terminable(), draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            draft.chmod(target.stat().st_mode & 0o777)
        draft.replace(target)
    except OSError as error:
        raise FileError(
            f"Cannot write {path}: {error.strerror or error}. Check that its folder exists, may "
            "be written to and has room."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(content: bytes, path: str | os.PathLike[str]) -> None:
    with atomic_write(path) as file:
        file.write(content)


def make_folder(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Make the folder before the work, once sure that writing ``names`` there destroys nothing."""
    taken = [name for name in names if os.path.lexists(folder / name)]
    if taken and not overwrite:
        raise FileError(
            f"{folder} already holds {', '.join(taken)}. Choose another folder, or replace them "
            "with overwrite=True."
        )
    for name in taken:
        if os.path.isdir(folder / name):
            raise FileError(f"{folder / name} is a folder. Move it, or choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another folder."
        ) from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise FileError(f"Cannot write in {folder}. Choose another folder.")


def write_files(folder: Path, writers: Writers, overwrite: bool) -> list[Path]:
    """Have each writer make its file. If a name is taken by now, all stay in a new subfolder."""
    place = folder if overwrite else folder / f"run-{secrets.token_hex(3)}"
    make_folder(place, (), overwrite)
    try:
        for name, write in writers.items():
            write(place / name)
    finally:
        if not overwrite and _moved_up(place):
            place = folder
    return [place / name for name in writers]


def require_in(folder: Path, files: list[Path]) -> None:
    """Raise if ``write_files`` has had to put these in a subfolder."""
    if files[0].parent != folder:
        taken = ", ".join(file.name for file in files if os.path.lexists(folder / file.name))
        raise FileError(
            f"By now {folder} holds {taken}, which stays as it is. The new files are in "
            f"{files[0].parent} instead."
        )


def _moved_up(staging: Path) -> bool:
    names, claimed = os.listdir(staging), []
    try:
        # Only one process can create a file, whereas a test for it may be out of date at once.
        for target in (staging.parent / name for name in names):
            target.touch(exist_ok=False)
            claimed.append(target)
    except OSError:
        for target in claimed:
            target.unlink()
        return False
    for target in claimed:
        (staging / target.name).replace(target)
    staging.rmdir()
    return True
