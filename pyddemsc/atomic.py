"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pyddemsc.errors import FileError, InputError
from pyddemsc.termination import terminable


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
