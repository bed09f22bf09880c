"""HDF5 files: MATLAB's -v7.3, Octave's -hdf5, and plain ones."""

import io
from typing import Any

import h5py
import numpy as np

from pyddemsc import checks
from pyddemsc.files.octave import expand_range

_NUMERIC = ("double", "single", "int", "uint")


def read_hdf5(content: bytes) -> dict[str, Any]:
    """Arrays by name, with a dictionary for each structure and None for everything else."""
    seen, size = set(), 0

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
        kind = _text(item.attrs.get("MATLAB_class", ""))
        if isinstance(item, h5py.Group):
            if "OCTAVE_NEW_FORMAT" in item.attrs:
                return from_octave(members(item))
            return members(item) if kind in ("", "struct") else None
        if not kind:
            return array(item)
        numeric = kind.startswith(_NUMERIC) and "MATLAB_empty" not in item.attrs
        return _transposed(array(item)) if numeric else None

    def array(item: Any) -> np.ndarray | None:
        nonlocal size
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return None
        size += (item.size or 0) * max(item.dtype.itemsize // 8, 1)
        checks.require_storable(size)
        if not item.size or item.dtype.kind not in "iufcSV" or item.dtype.hasobject:
            return None
        values = np.asarray(item[()])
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
        return members(file)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _transposed(values: Any) -> np.ndarray | None:
    """MATLAB and Octave store the axes in reverse, and give a vector two of them."""
    return values.T.squeeze() if isinstance(values, np.ndarray) else None
