"""netCDF files and the objects of xarray, with their CF attributes applied."""

import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from pyddemsc import checks
from pyddemsc.errors import InputError
from pyddemsc.files.workspace import Stored
from pyddemsc.model.labels import arranged, clock_of, time_dimension

# What netCDF puts where nothing was written. xarray masks only what an attribute names.
_UNWRITTEN = {"i2": -32767, "i4": -2147483647, "f4": 9.96921e36, "f8": 9.96921e36}
# The mark of a missing value may be in single precision and the data in double, or the reverse.
_SINGLE = 2e-7


def read_netcdf(content: bytes, engine: str, variables: Sequence[str]) -> Stored:
    # From memory, so that the library never takes a name for the address of a server.
    source: Any = memoryview(content) if engine == "netcdf4" else io.BytesIO(content)
    raw = {"mask_and_scale": False, "decode_times": False, "decode_timedelta": False}
    options: dict[str, Any] = raw | {"engine": engine}
    if engine == "scipy":
        return from_xarray({"/": xr.open_dataset(source, **options)}, variables)
    groups = xr.open_groups(source, **options)
    try:
        return from_xarray(groups, variables)
    finally:
        for group in groups.values():
            group.close()


def as_dataset(data: xr.DataArray | xr.Dataset, variables: Sequence[str]) -> xr.Dataset:
    """A DataArray holds all variables, unless it is named or was selected as one of them."""
    if isinstance(data, xr.Dataset):
        return data.unstack()
    names = [str(each.values) for each in data.coords.values() if not each.ndim] + [data.name]
    own = (name for name in names if name in variables and name not in data.coords)
    return data.unstack().to_dataset(name=next(own, "states"))


def from_xarray(groups: Mapping[str, Any], variables: Sequence[str]) -> Stored:
    """The arrays of Datasets by their paths, with time first, and split by their labels."""
    checks.require_storable(sum(v.size for g in groups.values() for v in g.variables.values()))
    entries: dict[str, Any] = {}
    ordered, datasets = True, dict[str, xr.Dataset]()
    for path, group in groups.items():
        dataset = datasets[path] = _decoded(group, datasets.get(path.rpartition("/")[0] or "/"))
        prefix = f"{path}/".lstrip("/").replace("/", ".")
        time, clock = time_dimension(dataset), clock_of(dataset)
        if clock is not None:
            entries[f"{prefix}t"] = checks.real_array(clock, "The time, in the model's own unit,")
        bounds = {each.attrs.get("bounds") for each in dataset.variables.values()}
        for name, array in dataset.data_vars.items():
            if array.dtype.kind not in "fc" or name in bounds or array.variable.identical(clock):
                continue
            try:
                values, names, known = arranged(array, variables, time)
            except InputError as error:
                entries[f"{prefix}{name}"] = error if array.ndim > 1 else None
                continue
            values = values[0] if array.sizes.get(time) == 1 else values
            parts = {label: values[..., place] for place, label in enumerate(names)}
            entries[f"{prefix}{name}"], ordered = parts or values, ordered and known
    return Stored(entries, ordered=ordered, time_axis=0)


def _decoded(group: xr.Dataset, parent: xr.Dataset | None) -> xr.Dataset:
    """A group with its numbers unpacked, the coordinates above it, and its axes in one order."""
    contents = {
        name: (each.dims, unpacked(each.values, each.attrs, each.encoding), each.attrs)
        for name, each in group.variables.items()
        if len(set(each.dims)) == each.ndim and not str(name).endswith(("_bnds", "_bounds"))
    }
    dataset = xr.Dataset(contents).set_coords(contents.keys() & group.coords.keys())
    for name, each in parent.coords.items() if parent is not None else ():
        fits = all(dataset.sizes.get(axis, size) == size for axis, size in each.sizes.items())
        if fits and name not in contents:
            dataset.coords[name] = each.variable
    largest = max(dataset.variables.values(), key=np.size, default=None)
    return dataset if largest is None else dataset.transpose(*largest.dims, ...)


def unpacked(raw: np.ndarray, attributes: Mapping[Any, Any], applied: Mapping[Any, Any]) -> Any:
    """What stored numbers stand for, or NaN if missing. Some attributes are already ``applied``."""
    if raw.dtype.names == ("r", "i"):
        return raw["r"] + 1j * raw["i"]
    if raw.dtype.kind not in "iuf" or applied.keys() & {"scale_factor", "add_offset"}:
        return raw
    notes = {"_FillValue": _UNWRITTEN.get(raw.dtype.str[1:], ()), **applied, **attributes}
    packing = {
        key: notes[key] for key in notes.keys() & {"scale_factor", "add_offset", "_Unsigned"}
    }
    values = xr.decode_cf(xr.Dataset({"values": ("place", raw.ravel(), packing)}))["values"].values
    values = values.reshape(raw.shape).astype(float)
    for mark in (*np.ravel(notes["_FillValue"]), *np.ravel(notes.get("missing_value", ()))):
        # CF wants a mark in the type of the stored numbers. Otherwise it may mean the values.
        for numbers in (raw,) if mark.dtype == raw.dtype else (raw, values):
            with suppress(ValueError):  # A mark in words, such as "none", marks no number.
                values[np.isclose(numbers, float(mark), rtol=_SINGLE, atol=0)] = np.nan
    limits = notes.get("valid_range", (notes.get("valid_min"), notes.get("valid_max")))
    for limit, beyond in zip(limits, (np.less, np.greater), strict=True):
        if limit is not None:
            stored = np.asarray(limit).dtype.kind == raw.dtype.kind
            values[beyond(raw if stored else values, float(limit))] = np.nan
    return values
