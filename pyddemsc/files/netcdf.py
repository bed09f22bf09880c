"""netCDF 3 and 4, unpacked by the format's own library and arranged by their named dimensions."""

import warnings
from typing import Any

import netCDF4
import numpy as np

from pyddemsc import checks
from pyddemsc.files.columns import TIME_NAMES
from pyddemsc.files.workspace import Stored

# Names that tell which axis of a lattice is which.
_NUMBERED_AXES = (("i", "j", "k"), ("n1", "n2", "n3", "n4", "n5", "n6"), ("row", "col", "column"))
# Images and maps are stored as (y, x) whichever axis a model counts first, so that tells nothing.
_USUAL_ORDERS = (("x", "y"), ("x", "y", "z"))
_COMPONENTS = ("variable", "variables", "var", "component", "components", "field", "species")


def read_netcdf(content: bytes) -> Stored:
    """Arrays by name, with time first and NaN for what is missing. A group is a dictionary."""
    size, ordered = 0, True

    def values(variable: Any) -> np.ndarray:
        nonlocal size
        size += variable.size
        checks.require_storable(size)
        data = variable[...]
        if data.dtype.kind == "S" and data.ndim == 2:
            return netCDF4.chartostring(data)
        numeric = data.dtype.kind in "iufc"
        return np.ma.filled(1.0 * data, np.nan) if numeric else np.asarray(data)

    def members(group: Any, outer: dict[str, np.ndarray], time: str | None) -> dict[str, Any]:
        nonlocal ordered
        variables = {name: v for name, v in group.variables.items() if v.ndim and v.size}
        arrays = {name: values(variable) for name, variable in variables.items()}
        coordinates = outer | {n: arrays.pop(n) for n in group.dimensions if n in arrays}
        if clock := _clock(group, variables):
            time = variables[clock].dimensions[0]
            coordinates[time] = arrays.pop(clock) if clock in arrays else coordinates[clock]
        elif time is None:
            time = next((name for name in group.dimensions if name.lower() in TIME_NAMES), None)
        times = {"t": coordinates[time]} if time in coordinates else {}
        entries: dict[str, Any] = dict(times)
        for name, array in arrays.items():
            names = variables[name].dimensions
            if array.dtype.kind in "fc" and len(set(names)) == len(names) == array.ndim:
                array, labels, known = _arranged(array, names, coordinates, time)
                ordered &= known
                parts = dict(zip(labels, np.moveaxis(array, -1, 0), strict=False))
                entries[name] = parts | times | {"states": array} if parts else array
        return entries | {n: members(g, coordinates, time) for n, g in group.groups.items()}

    # From memory, so that the library never takes a name for the address of a server.
    with warnings.catch_warnings(), netCDF4.Dataset("data", memory=content, auto_complex=True) as f:
        # It warns of attributes that do not fit their variable, such as a NaN among integers.
        warnings.simplefilter("ignore")
        entries = members(f, {}, None)
    return Stored(entries, ordered=ordered, time_axis=0)


def _clock(group: Any, variables: dict[str, Any]) -> str | None:
    """The variable that holds the times. T alone is more often a temperature."""
    for name, variable in variables.items():
        marks = [str(getattr(variable, key, "")).lower() for key in ("axis", "standard_name")]
        named = name.lower() in TIME_NAMES and (name != "T" or name in group.dimensions)
        if variable.ndim == 1 and (named or set(marks) & {"t", "time"}):
            return name
    growing = (name for name, dimension in group.dimensions.items() if dimension.isunlimited())
    return next((name for name in growing if name in variables), None)


def _arranged(
    array: np.ndarray, names: tuple[str, ...], coordinates: dict[str, np.ndarray], time: str | None
) -> tuple[np.ndarray, list[str], bool]:
    """The array as (time, sites, variables), the variables' names, and if the sites' are clear."""
    labels: list[str] = []
    last = [name for name in names if name.lower() in _COMPONENTS][:1]
    for axis, name in enumerate(names):
        marks = coordinates.get(name) if name != time else None
        if marks is None or marks.shape != (array.shape[axis],):
            continue
        if marks.dtype.kind in "OU" and last in ([], [name]):
            last, labels = [name], [str(mark).strip() for mark in marks]
        elif marks.dtype.kind == "f" and (np.diff(np.sort(marks)) == 1).all():
            # The numbers of the nodes, in any order.
            array = np.take(array, np.argsort(marks), axis)
    sites = [name for name in names if name not in (time, *last)]
    lower = tuple(name.lower() for name in sites)
    known = len(sites) < 2 or lower in _USUAL_ORDERS
    for axes in _NUMBERED_AXES:
        if set(lower) <= set(axes):
            sites, known = sorted(sites, key=lambda name: axes.index(name.lower())), True
    first = [name for name in names if name == time]
    array = array.transpose([names.index(name) for name in (*first, *sites, *last)])
    return array[0] if first and len(array) == 1 else array, labels, known
