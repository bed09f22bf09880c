"""Open a user's data: a table, or the arrays of a workspace. Nothing is unpickled."""

import gzip
import importlib.util
import io
import math
import os
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyddemsc import checks, limits
from pyddemsc.arrays import Array
from pyddemsc.decoding import decode, read_bytes
from pyddemsc.errors import Error, FileError
from pyddemsc.files.foreign import refuse_foreign
from pyddemsc.files.ignore import Ignored
from pyddemsc.files.matlab import read_matlab
from pyddemsc.files.octave import is_octave_text, read_octave_text
from pyddemsc.files.tables import Table, kept_headings, parse_table
from pyddemsc.files.workspace import Stored, Workspace

_HDF5 = b"\x89HDF"
_NETCDF_3 = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
# Attributes by which netCDF 4 marks its HDF5 files.
_NETCDF_4 = (b"_NCProperties", b"_Netcdf4", b"_nc3_strict", b"This is a netCDF dimension")


def open_source(source: Any, ignored: Ignored, header: bool | None) -> Table | Workspace:
    """One array with any headings, or arrays by name. A file's content tells its kind."""
    if isinstance(source, str | os.PathLike):
        content = read_bytes(source, limits.DATA_BYTES)
        loaded = _load(content, source)
        if isinstance(loaded, bytes):
            return parse_table(decode(loaded, source), source, ignored, header)
        source = loaded
    if isinstance(source, tuple) and len(source) == 2:
        first, second = (_numbers(part) for part in source)
        source = {"t": first, "states": second} if second.ndim > 1 else source
    if isinstance(source, np.ndarray) and source.dtype.kind == "c":
        source = {"states": source}
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
        if all(column.ndim == 1 for column in source.values()):
            return _from_columns(list(source.items()), ignored)
    if isinstance(source, Mapping | Stored):
        return Workspace.of(source if isinstance(source, Stored) else Stored(source), ignored)
    if hasattr(source, "columns") and hasattr(source, "index"):
        # A DataFrame of pandas.
        return _from_columns([(source.index.name or "", source.index), *source.items()], ignored, 1)
    values = checks.real_array(source, "The data")
    return Table(values[..., ignored.kept(values.shape[-1])] if ignored and values.ndim else values)


def _numbers(values: Any) -> Array:
    paired = isinstance(values, np.ndarray) and values.dtype.kind == "c"
    return values if paired else checks.real_array(values, "The data")


def _from_columns(columns: list[tuple[Any, Any]], ignored: Ignored, leading: int = 0) -> Table:
    """A table of named columns. Positions to ignore do not count the ``leading`` ones."""
    names = [str(name) for name, _ in columns]
    own = ignored.kept(len(names) - leading, [names[leading:]])
    kept = [*range(leading), *(leading + place for place in own)]
    values = [checks.real_array(columns[place][1], f"Column '{names[place]}'") for place in kept]
    return Table(np.column_stack(values), kept_headings([names], len(names), kept))


def _load(content: bytes, name: object) -> Any:
    """The arrays of a file, or its bytes if it should be a table in text."""
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.DATA_BYTES + 1)
            _require_unpacked(len(content), name)
        if content.startswith(b"\x93NUMPY"):
            return _npy(content, name)
        if content.startswith(b"PK"):
            return _npz(content, name)
        if content.startswith((b"MATLAB 7.3", _HDF5, *_NETCDF_3)) or content[512:516] == _HDF5:
            return _hierarchy(content, name)
        if content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI"):
            return read_matlab(content)
        refuse_foreign(content, name)
        if is_octave_text(content):
            return read_octave_text(content)
    except Error:
        raise
    except Exception as error:
        # The readers of these formats raise many kinds of error on a damaged file.
        raise FileError(f"{name} is damaged or cut short ({error}). Save it again.") from None
    return content


def _hierarchy(content: bytes, name: object) -> Stored:
    """An HDF5 or netCDF file. Their libraries take long to import, and most files need neither."""
    if not content.startswith(_NETCDF_3) and not any(mark in content for mark in _NETCDF_4):
        if importlib.util.find_spec("h5py") is None:
            raise FileError(
                f"{name} is an HDF5 file, which needs the package h5py. Run: python -m pip install "
                "h5py. Or save the data as .npz, netCDF or CSV, or with MATLAB's -v7."
            )
        from pyddemsc.files.hdf5 import read_hdf5

        if (stored := read_hdf5(content)) is not None:
            return stored
    from pyddemsc.files.netcdf import read_netcdf

    return read_netcdf(content)


def _require_unpacked(size: int, name: object) -> None:
    limits.require_at_most(size, limits.DATA_BYTES, f"The unpacked size of {name}", "Save less.")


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
        _require_unpacked(sum(member.file_size for member in members), name)
        return {m.filename.removesuffix(".npy"): _npy(archive.read(m), name) for m in members}
