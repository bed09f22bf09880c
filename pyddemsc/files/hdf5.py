"""HDF5 files: MATLAB's -v7.3, Octave's -hdf5, Julia's JLD2, and plain ones."""

import io
from contextlib import suppress
from typing import Any

import h5py
import numpy as np

from pyddemsc import checks
from pyddemsc.files.julia import from_julia
from pyddemsc.files.octave import expand_range
from pyddemsc.files.workspace import Stored

_NUMERIC = ("double", "single", "int", "uint")
_JULIA = (b"HDF5-based Julia Data Format", b"Julia data file (HDF5)")
_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value")


def read_hdf5(content: bytes) -> Stored:
    """Arrays by name, with a dictionary for each structure and None for everything else."""
    seen, size = set(), 0
    julia = content.startswith(_JULIA)
    # Python and Julia's HDF5.jl store axes in opposite orders, and neither leaves its name.
    ordered = True

    def members(group: h5py.Group) -> dict[str, Any]:
        # Other links may lead out of the file, and #refs# holds the insides of MATLAB's objects.
        return {
            name: entry(group[name])
            for name in group
            if isinstance(group.get(name, getlink=True), h5py.HardLink) and name[0] != "#"
        }

    def entry(item: Any) -> Any:
        if item.id in seen:
            return None
        seen.add(item.id)
        value = content_of(item)
        # Julia stores an array once, however often it is used, so there only circles are cut.
        if julia and isinstance(item, h5py.Dataset):
            seen.remove(item.id)
        return value

    def content_of(item: Any) -> Any:
        nonlocal ordered
        kind = _text(item.attrs.get("MATLAB_class", ""))
        if isinstance(item, h5py.Group):
            if "OCTAVE_NEW_FORMAT" in item.attrs:
                return from_octave(members(item))
            return members(item) if kind in ("", "struct") else None
        if julia:
            # HDF5 itself cannot read every type that JLD2 writes.
            with suppress(OSError, TypeError, KeyError):
                return from_julia(item[()], follow) if is_readable(item) else None
            return None
        if not kind:
            ordered &= "OCTAVE_NEW_FORMAT" in item.parent.attrs
            return array(item)
        numeric = kind.startswith(_NUMERIC) and "MATLAB_empty" not in item.attrs
        return _transposed(array(item)) if numeric else None

    def follow(reference: Any) -> Any:
        usable = isinstance(reference, h5py.Reference) and reference
        return entry(file[reference]) if usable else None

    def is_readable(item: Any) -> bool:
        nonlocal size
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return False
        size += (item.size or 0) * max(item.dtype.itemsize // 8, 1)
        checks.require_storable(size)
        return bool(item.size)

    def array(item: Any) -> np.ndarray | None:
        if not is_readable(item) or item.dtype.kind not in "iufcSV" or item.dtype.hasobject:
            return None
        values = np.asarray(item[()])
        if any(name in item.attrs for name in _PACKING):
            from pyddemsc.files.netcdf import unpacked

            return unpacked(values, item.attrs, {})
        paired = values.dtype.names == ("real", "imag")
        return values["real"] + 1j * values["imag"] if paired else values

    def from_octave(parts: dict[str, Any]) -> Any:
        kind, value = _text(parts["type"].item()), parts.get("value")
        if kind.endswith("range") and value is not None:
            return expand_range(*value.item()[:3])
        if kind == "scalar struct":
            return value
        plain = kind.endswith("matrix") and not kind.startswith(("bool", "sparse"))
        return _transposed(value) if plain else None

    with h5py.File(io.BytesIO(content), "r") as file:
        entries = members(file)
    return Stored(entries, ordered=ordered)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _transposed(values: Any) -> np.ndarray | None:
    """MATLAB and Octave store the axes in reverse, and give a vector two of them."""
    return values.T.squeeze() if isinstance(values, np.ndarray) else None
