"""Results in versioned .npz files, without pickle."""

import json
import math
import os
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from pyddemsc.arrays import Array
from pyddemsc.atomic import atomic_write
from pyddemsc.decoding import PathLike
from pyddemsc.errors import Error, FileError, InputError
from pyddemsc.saving.codec import ARRAY_KINDS, Decoder, Encoder

VERSION = 6
_HEADER = "pyddemsc"
# We write without compression, so only a file that was packed again is larger than it looks.
_MOST_EXPANSION, _FREE_BYTES = 30, 10**7
_DAMAGE = (
    *(Error, ValueError, TypeError, ArithmeticError, RuntimeError, EOFError, SyntaxError),
    *(LookupError, AttributeError),  # A migration meets fields whose types are not yet checked.
    *(zipfile.BadZipFile, zlib.error, TokenError, OSError),
)


def save(result: Any, path: PathLike) -> None:
    """Write a model or any result, with its model, to exactly this path.

    A list, tuple or dict of results works too. An earlier file is replaced only once the new one
    is complete.
    """
    if isinstance(result, str | os.PathLike):
        raise InputError("The result comes first and the path second: save(result, path).")
    encoder = Encoder()
    root = encoder.encode(result)
    header = {"version": VERSION, "root": root, "objects": encoder.objects}
    text = json.dumps(header, allow_nan=False, separators=(",", ":"))
    members: dict[str, Any] = {_HEADER: np.frombuffer(text.encode(), np.uint8), **encoder.arrays}
    with atomic_write(path) as file:
        np.savez(file, **members)


def load(path: PathLike) -> Any:
    """What ``save`` wrote. Loading runs no code from the file.

    Raises
    ------
    FileError
        If the file is missing, damaged, not one of pyddemsc's, or of a newer format.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    try:
        file = Path(path).expanduser().open("rb")  # noqa: SIM115
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", error)
        raise FileError(f"Cannot read {path}: {cause}. Check the path.") from None
    try:
        with file:
            return _read(file, path)
    except FileError:
        raise
    except _DAMAGE as error:
        raise FileError(
            f"{path} is damaged or cut short: {str(error).rstrip('.')[:300]}. Copy it again, or "
            "compute it again."
        ) from None


def _read(file: BinaryIO, path: PathLike) -> Any:
    foreign = FileError(f"{path} is not a result of pyddemsc. Give an .npz file that it saved.")
    if not b"PK".startswith(file.read(2)):
        raise foreign
    with zipfile.ZipFile(file) as archive:
        members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
        if _HEADER not in members:
            raise foreign
        unpacked = sum(info.file_size for info in members.values())
        if unpacked > _MOST_EXPANSION * os.fstat(file.fileno()).st_size + _FREE_BYTES:
            raise FileError(
                f"{path} would unpack to {unpacked:,} bytes, far more than its size, so it is not "
                "read. Use the file as pyddemsc saved it."
            )
        header = json.loads(_array(archive, members.pop(_HEADER)).tobytes())
        match header:
            case {"version": int(version)} if version > VERSION:
                raise FileError(
                    f"{path} has format {version}, and this pyddemsc reads up to {VERSION}. "
                    "Install a newer pyddemsc."
                )
            case {"version": 1 | 2 | 3 | 4 | 5 | 6, "root": root, "objects": list(objects)}:
                arrays = {name: _array(archive, info) for name, info in members.items()}
                return Decoder(objects, arrays).decode(root)
        raise ValueError("its header is incomplete")


def _array(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Array:
    """One member. NumPy allocates what a member claims to hold, so that is checked first."""
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{info.filename} is compressed in an unknown way")
    with archive.open(info) as member:
        if npy.read_magic(member) != (1, 0):
            raise ValueError(f"{info.filename} is not a plain array")
        shape, _, dtype = npy.read_array_header_1_0(member)
        if dtype.kind not in ARRAY_KINDS or not dtype.itemsize:
            raise ValueError(f"{info.filename} holds neither numbers nor text")
        if math.prod(shape) * dtype.itemsize != info.file_size - member.tell():
            raise ValueError(f"{info.filename} does not have the size that it states")
        member.seek(0)
        return npy.read_array(member, allow_pickle=False)
