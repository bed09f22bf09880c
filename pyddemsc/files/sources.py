"""Open a user's data: a table, or the arrays of a workspace. Nothing is unpickled."""

import gzip
import importlib.util
import io
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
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
from pyddemsc.model.labels import is_labelled, time_dimension

_HDF5 = b"\x89HDF"
# Attributes by which netCDF 4 marks its HDF5 files.
_NETCDF_4 = (b"_NCProperties", b"_Netcdf4", b"_nc3_strict", b"This is a netCDF dimension")


def open_source(
    source: Any, variables: Sequence[str], ignored: Ignored, header: bool | None
) -> Table | Workspace:
    """One array with any headings, or arrays by name. A file's content tells its kind."""
    if isinstance(source, str | os.PathLike):
        loaded = _load(read_bytes(source, limits.DATA_BYTES), source, variables)
        if isinstance(loaded, bytes):
            return parse_table(decode(loaded, source), source, ignored, header)
        source = loaded
    if isinstance(source, tuple) and len(source) == 2:
        source = _from_pair(*source)
    if is_labelled(source):
        from pyddemsc.files.netcdf import as_dataset, from_xarray

        source = from_xarray({"/": as_dataset(source, variables)}, variables)
    if isinstance(source, np.ndarray) and source.dtype.kind == "c":
        source = {"states": source}
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
        if all(column.ndim == 1 for column in source.values()):
            return _from_columns(list(source.items()), ignored)
    if isinstance(source, Mapping | Stored):
        stored = source if isinstance(source, Stored) else Stored(source)
        return Workspace.of(stored, variables, ignored)
    if hasattr(source, "columns") and hasattr(source, "index"):
        # A DataFrame of pandas.
        return _from_columns([(source.index.name or "", source.index), *source.items()], ignored, 1)
    values = checks.real_array(source, "The data")
    return Table(values[..., ignored.kept(values.shape[-1])] if ignored and values.ndim else values)


def _from_pair(times: Any, states: Any) -> Any:
    """Times with their states, unless these are two rows of one array."""
    times = checks.real_array(times, "The data")
    if is_labelled(states) and states.dims:
        axis = time_dimension(states) or next(iter(states.dims))
        if times.shape == (states.sizes[axis],):
            return states.assign_coords({axis: (axis, times, {"axis": "T"})})
    paired = isinstance(states, np.ndarray) and states.dtype.kind == "c"
    states = states if paired else checks.real_array(states, "The data")
    return {"t": times, "states": states} if states.ndim > 1 else (times, states)


def _from_columns(columns: list[tuple[Any, Any]], ignored: Ignored, leading: int = 0) -> Table:
    """A table of named columns. Positions to ignore do not count the ``leading`` ones."""
    names = [str(name) for name, _ in columns]
    own = ignored.kept(len(names) - leading, [names[leading:]])
    kept = [*range(leading), *(leading + place for place in own)]
    values = [checks.real_array(columns[place][1], f"Column '{names[place]}'") for place in kept]
    return Table(np.column_stack(values), kept_headings([names], len(names), kept))


def _load(content: bytes, name: object, variables: Sequence[str]) -> Any:
    """The arrays of a file, or its bytes if it should be a table in text."""
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.DATA_BYTES + 1)
            _require_unpacked(len(content))
        if content.startswith(b"\x93NUMPY"):
            return np.load(io.BytesIO(content), allow_pickle=False)
        if content.startswith(b"PK"):
            return _npz(content, name)
        # The libraries for these take long to import, and most files need none.
        if engine := _netcdf_engine(content, name):
            from pyddemsc.files.netcdf import read_netcdf

            return read_netcdf(content, engine, variables)
        if content.startswith((b"MATLAB 7.3", _HDF5)) or content[512:516] == _HDF5:
            _require_package("h5py", name)
            from pyddemsc.files.hdf5 import read_hdf5

            return read_hdf5(content)
        if content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI"):
            return read_matlab(content)
        refuse_foreign(content, name)
        return read_octave_text(content) if is_octave_text(content) else content
    except Error:
        raise
    except Exception as error:
        # The readers of these formats raise many kinds of error on a damaged file.
        raise FileError(
            f"{name} is damaged, cut short or holds no plain arrays ({error}). Save it again."
        ) from None


def _netcdf_engine(content: bytes, name: object) -> str | None:
    """Which of xarray's engines reads this, if it is netCDF."""
    if content.startswith((b"CDF\x01", b"CDF\x02")):
        return "scipy"
    fourth = content.startswith(_HDF5) and any(mark in content for mark in _NETCDF_4)
    if fourth and all(map(importlib.util.find_spec, ("h5py", "h5netcdf"))):
        return "h5netcdf"
    if fourth or content.startswith(b"CDF\x05"):
        _require_package("netCDF4", name)
        return "netcdf4"
    return None


def _require_package(package: str, name: object) -> None:
    if importlib.util.find_spec(package) is None:
        raise FileError(
            f"{name} needs the package {package}. Run: python -m pip install {package}. Or save "
            "the data as .npz, classic netCDF or CSV, or with MATLAB's -v7."
        )


def _require_unpacked(size: int) -> None:
    limits.require_at_most(size, limits.DATA_BYTES, "Its unpacked size", "Save less.")


def _npz(content: bytes, name: object) -> dict[str, Array]:
    arrays = {}
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        if not any(member.endswith(".npy") for member in archive.zip.namelist()):
            raise FileError(f"{name} is a workbook or an archive without arrays. Export it as CSV.")
        _require_unpacked(sum(member.file_size for member in archive.zip.infolist()))
        for key in archive:
            # Settings beside the arrays are pickled objects. Damage fails the archive's checksum.
            with suppress(ValueError):
                arrays[key] = archive[key]
    return arrays
