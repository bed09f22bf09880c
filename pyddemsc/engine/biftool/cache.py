"""Folders named by their content, which many processes can write and read at once."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import platformdirs

from pyddemsc.atomic import write_bytes
from pyddemsc.engine.biftool import session
from pyddemsc.errors import FileError, InputError


def cached_folder(files: Mapping[str, str]) -> Path:
    """A folder that holds exactly ``files``, a mapping from file names to their text.

    It lies in the user's cache folder. Where that cannot be written, it lies in the temporary
    folder of the Octave session and lasts as long as that does, so ask again before each call.
    """
    for name in files:
        if name in ("", ".", "..") or Path(name).name != name:
            raise InputError(f"A generated file needs a plain name, not {name!r}.")
    contents = {name: text.encode() for name, text in files.items()}
    entry = content_hash(contents)[:32]
    cache = platformdirs.user_cache_path("pyddemsc", appauthor=False)
    try:
        return write_folder(cache / "generated" / entry, contents)
    except (OSError, FileError):
        pass
    try:
        return write_folder(session.scratch_folder() / entry, contents)
    except (OSError, FileError) as error:
        raise FileError(
            f"Neither {cache} nor a temporary folder can be written ({error}). "
            "Free some space, or set TMPDIR to a folder that you can write."
        ) from error


def content_hash(files: Mapping[str, bytes]) -> str:
    """The SHA-256 of names and contents, whatever their order."""
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(os.fsencode(name) + b"\0" + hashlib.sha256(files[name]).digest())
    return digest.hexdigest()


def write_folder(folder: Path, files: Mapping[str, bytes]) -> Path:
    """Make ``folder`` hold exactly ``files``. No reader ever sees half of a new folder."""
    if not folder.is_dir():
        _create(folder, files)
    # Repair file by file, since another process may be using the sound ones.
    for name, content in files.items():
        path = folder / name
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        if not _holds(path, content):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_bytes(content, path)
    for path in folder.rglob("*.m"):
        # A stray function would hide one of the same name.
        if path.relative_to(folder).as_posix() not in files and path.is_file():
            path.unlink(missing_ok=True)
    return folder


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


def _create(folder: Path, files: Mapping[str, bytes]) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as staging:
        # A folder inside, because a temporary folder itself is closed to other users.
        draft = Path(staging, "draft")
        draft.mkdir()
        for name, content in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
        try:
            if folder.is_file():
                folder.unlink()
            draft.rename(folder)
        except OSError:
            if not folder.is_dir():  # Otherwise another process was first, with the same files.
                raise
