"""Open a user's data: a text table, or arrays from .npy, .npz or .mat. Nothing is unpickled."""

import io
import math
import os
import warnings
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.io

from pyddemsc import checks, limits
from pyddemsc.arrays import Array
from pyddemsc.decoding import decode, read_bytes
from pyddemsc.errors import Error, FileError
from pyddemsc.files.tables import Table, parse_table

Data = Table | dict[str, Array]

_SAVE_V7 = "In MATLAB or Octave, save it again with save('-v7', ...)."


def open_source(source: Any) -> Data:
    """One array with any headings, or arrays by name. A file's content tells its kind."""
    if isinstance(source, str | os.PathLike):
        source = _load(read_bytes(source, limits.DATA_BYTES), source)
    if isinstance(source, Table):
        return source
    if isinstance(source, tuple) and len(source) == 2:
        first, second = (checks.real_array(part, "The data") for part in source)
        source = {"t": first, "states": second} if second.ndim > 1 else source
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
    if isinstance(source, Mapping):
        return _named_arrays(source)
    return Table(checks.real_array(source, "The data"))


def _named_arrays(entries: Mapping[str, Any]) -> dict[str, Array]:
    """The arrays of numbers. Scalars, text and settings that were saved with them are left out."""
    for entry in (entries, *entries.values()):
        # A solution from MATLAB's ode45 or SciPy's solve_ivp.
        if isinstance(entry, Mapping) and "y" in entry and {"solver", "nfev"} & entry.keys():
            times = entry["t"] if "t" in entry else entry.get("x")
            return _named_arrays({"t": times, "states": entry["y"]})
    arrays = {}
    for name, entry in entries.items():
        if isinstance(entry, list) and all(isinstance(row, list | float | int) for row in entry):
            entry = checks.real_array(entry, f"'{name}'")
        if isinstance(entry, np.ndarray) and entry.dtype.kind in "iufc" and entry.size > 1:
            arrays[str(name)] = entry
    return arrays


def _load(content: bytes, name: object) -> Any:
    try:
        if content.startswith(b"\x93NUMPY"):
            return _npy(content, name)
        if content.startswith(b"PK"):
            return _npz(content, name)
        if content.startswith((b"MATLAB 7.3", b"\x89HDF", b"Octave-1-", b"# Created by Octave")):
            raise FileError(
                f"{name} is in HDF5 or Octave's own format, which is not read. {_SAVE_V7}"
            )
        if content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI"):
            return _mat(content)
    except Error:
        raise
    except Exception as error:
        # The readers of these formats raise many kinds of error on a damaged file.
        raise FileError(f"{name} is damaged or cut short ({error}). Save it again.") from None
    return parse_table(decode(content, name), name)


def _npy(content: bytes, name: object) -> Array:
    file, formats = io.BytesIO(content), np.lib.format
    first = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        raise FileError(f"{name} holds pickled objects, which could run code. Save plain arrays.")
    if math.prod(shape) * dtype.itemsize > len(content):
        raise FileError(f"{name} is cut short. Save it again.")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _npz(content: bytes, name: object) -> dict[str, Array]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise FileError(f"{name} is a workbook or an archive without arrays. Export it as CSV.")
        size = sum(member.file_size for member in members)
        limits.require_at_most(
            size, limits.DATA_BYTES, f"The unpacked size of {name}", "Save less."
        )
        return {m.filename.removesuffix(".npy"): _npy(archive.read(m), name) for m in members}


def _mat(content: bytes) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        listed = scipy.io.whosmat(io.BytesIO(content))
        checks.require_storable(sum(math.prod(shape) for _, shape, _ in listed))
        return scipy.io.loadmat(io.BytesIO(content), simplify_cells=True)
