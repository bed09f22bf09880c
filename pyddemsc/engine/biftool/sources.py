"""Read the files of DDE-Biftool that pyddemsc uses from a folder or an archive.

Nothing is unpacked: the wanted members are read into memory, under names that were checked.
"""

import lzma
import posixpath
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, cast

from pyddemsc.errors import FileError

LICENCE = "tools/license.txt"
_LICENCE_PLACES = (LICENCE, "LICENSE", "LICENSE.txt", "LICENSE.md", "license.txt")
_MARKER = "ddebiftool/br_contn.m"
_MAX_MEMBERS = 100_000
_MAX_BYTES = 50_000_000  # The pinned files are under 1 MB.
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,  # An encrypted zip file, or an unknown compression.
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


@dataclass(frozen=True)
class _Member:
    name: str
    size: int
    read: Callable[[], bytes] | None  # None for links and devices.
    link: str = ""  # Where a link leads, from the top of the archive.


def read_source(source: Path, origin: str) -> dict[str, bytes]:
    """The files ``ddebiftool/*.m`` and the licence. Messages call the source ``origin``."""
    try:
        if source.is_dir():
            return _select(_folder_members(source), origin)
        if not source.is_file():
            raise FileError(f"There is no folder or archive {origin}.")
        if tarfile.is_tarfile(source):
            with tarfile.open(source) as tar:
                return _select(_tar_members(tar), origin)
        with zipfile.ZipFile(source) as archive:
            return _select(_zip_members(archive), origin)
    except _DAMAGE as error:
        raise FileError(
            f"{origin} cannot be read as a folder or as a whole tar or zip archive ({error}). "
            "Fetch it again."
        ) from error


def _folder_members(folder: Path) -> Iterator[_Member]:
    folder = folder.resolve()
    if (folder / "br_contn.m").is_file():
        folder = folder.parent
    for path in [*folder.glob("ddebiftool/**/*.m"), *(folder / name for name in _LICENCE_PLACES)]:
        if path.is_file():
            yield _Member(path.relative_to(folder).as_posix(), path.stat().st_size, path.read_bytes)


def _tar_members(tar: tarfile.TarFile) -> Iterator[_Member]:
    def read(entry: tarfile.TarInfo) -> bytes:
        return cast(IO[bytes], tar.extractfile(entry)).read()

    for entry in tar:
        start = posixpath.dirname(entry.name) if entry.issym() else ""
        link = posixpath.join(start, entry.linkname) if entry.linkname else ""
        yield _Member(
            entry.name, entry.size, partial(read, entry) if entry.isfile() else None, link
        )
    # tarfile takes a cut between members, or within a header, for the end of the archive.
    stream = cast(IO[bytes], tar.fileobj)
    stream.seek(tar.offset)
    if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
        raise EOFError("it is cut short")
    stream.read(_MAX_BYTES)  # The checksum of a compressed stream is tested at its end.


def _zip_members(archive: zipfile.ZipFile) -> Iterator[_Member]:
    for entry in archive.infolist():
        if stat.S_ISLNK(entry.external_attr >> 16):
            with archive.open(entry) as stream:
                target = stream.read(4096).decode(errors="replace")
            link = posixpath.join(posixpath.dirname(entry.filename), target)
            yield _Member(entry.filename, 0, None, link)
        else:
            yield _Member(entry.filename, entry.file_size, partial(archive.read, entry))


def _normal(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/"))


def _escapes(name: str) -> bool:
    return _normal(name).split("/")[0] in ("", "..") or name[1:2] == ":"


def _select(found: Iterator[_Member], origin: str) -> dict[str, bytes]:
    members = {}
    for member in islice(found, _MAX_MEMBERS):
        if _escapes(member.name) or _escapes(member.link):
            raise FileError(f"{origin} is refused: {member.name!r} leads outside the archive.")
        members[_normal(member.name)] = member
    if next(found, None) is not None:
        raise FileError(f"{origin} has too many files to be DDE-Biftool.")
    roots = [name.removesuffix(_MARKER) for name in members if f"/{name}".endswith(f"/{_MARKER}")]
    if not roots:
        raise FileError(f"{origin} is not DDE-Biftool: it has no {_MARKER}.")
    root = min(roots, key=len)
    wanted = {
        name.removeprefix(root): member
        for name, member in members.items()
        if name.startswith(f"{root}ddebiftool/") and name.endswith(".m")
        # macOS adds hidden twins to archives, and a colon names a drive on Windows.
        if not any(mark in name.removeprefix(root) for mark in ("/.", ":"))
    }
    licences = [members[root + name] for name in _LICENCE_PLACES if root + name in members]
    if not licences:
        raise FileError(
            f"{origin} lacks DDE-Biftool's licence, {LICENCE}. Give the whole distribution, or "
            "set DDEBIFTOOL_PATH to use a folder where it is."
        )
    wanted[LICENCE] = licences[0]
    if sum(member.size for member in wanted.values()) > _MAX_BYTES:
        raise FileError(f"{origin} is too large to be DDE-Biftool.")
    files = {}
    for name, member in wanted.items():
        if member.read is None:
            raise FileError(f"{origin} is refused: {member.name!r} is a link, or not a file.")
        files[name] = member.read()
    return files
