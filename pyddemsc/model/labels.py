"""Arrays of xarray in the model's order, as their coordinates and labels say."""

import re
import sys
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.language.tokens import canonical

TIME_NAMES = ("t", "time", "times", "timestamp", "ts", "tout")
NODE_NAMES = ("n", "i", "node", "site", "index")
# Names that tell which axis of a lattice is which.
_NUMBERED_AXES = (("i", "j", "k"), ("n1", "n2", "n3", "n4", "n5", "n6"), ("row", "col", "column"))
# Images and maps are stored as (y, x) whichever axis a model counts first, so that tells nothing.
_SPACE = ("x", "y", "z")
_COMPONENTS = ("variable", "variables", "var", "component", "components", "field", "species")


class Arranged(NamedTuple):
    """Values with time first, then the sites as their coordinates rise, and the variables last.

    ``names`` are those of the last axis, if it has labels. The sites' axes are ``ordered`` if
    their names tell which comes first.
    """

    values: Array
    names: list[str]
    ordered: bool


def is_labelled(data: Any) -> bool:
    """Whether this is a DataArray or a Dataset. Whoever made one has imported xarray."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.DataArray | xarray.Dataset)


def as_states(data: Any, variables: Sequence[str], name: str) -> Array:
    """The numbers of an argument that holds states, and may have labels."""
    if not is_labelled(data):
        return checks.real_array(data, name)
    if hasattr(data, "data_vars"):
        if missing := [variable for variable in variables if variable not in data]:
            raise InputError(f"{name} has no {missing[0]}. Use read_state or read_series on it.")
        data = data[list(variables)].to_dataarray("variable")
    values = arranged(data.unstack(), variables, time_dimension(data)).values
    return checks.real_array(values, name)


def clock_of(data: Any) -> Any:
    """The vector of times in a DataArray or a Dataset, or None."""
    for name, vector in (data.variables if hasattr(data, "data_vars") else data.coords).items():
        marks = {str(vector.attrs.get(key)).lower() for key in ("axis", "standard_name")}
        # T alone is more often a temperature.
        named = str(name).lower() in TIME_NAMES and (name != "T" or name in data.dims)
        dated = vector.dtype.kind in "mM" or " since " in str(vector.attrs.get("units"))
        if vector.ndim == 1 and (named or marks & {"t", "time"} or (dated and name in data.dims)):
            return vector
    return None


def time_dimension(data: Any) -> Hashable | None:
    if (clock := clock_of(data)) is not None:
        return clock.dims[0]
    return next((name for name in data.dims if str(name).lower() in TIME_NAMES), None)


def arranged(array: Any, variables: Sequence[str], time: Hashable | None) -> Arranged:
    names: list[str] = []
    last = [axis for axis in array.dims if str(axis).lower() in _COMPONENTS][:1]
    for axis in (axis for axis in array.dims if axis != time):
        if (marks := _marks(array, axis)) is None:
            continue
        if marks.dtype.kind not in "iuf":
            labels = [canonical(label).strip() for label in marks.astype(str)]
            places = _places(labels, variables, array.dtype.kind == "c")
            if places and not names:
                array, last, names = array.isel({axis: [*places.values()]}), [axis], [*places]
                continue
            if (pairs := _pairs(labels, variables)) and not {"node", "variable"} & {*array.dims}:
                keys = {"node": (axis, [*pairs[1]]), "variable": (axis, [*pairs[0]])}
                array = array.drop_vars(axis, errors="ignore").assign_coords(keys)
                return arranged(array.set_index({axis: [*keys]}).unstack(), variables, time)
            if axis in last or (marks := _numbers(axis, labels, variables)) is None:
                raise InputError(
                    f"The labels of '{axis}' ({', '.join(labels[:8])}) are not the model's "
                    f"variables ({', '.join(variables)}), nor numbers of nodes. Rename them."
                )
        if not (np.diff(np.sort(marks)) > 0).all():
            raise InputError(f"The coordinate of '{axis}' repeats or lacks a value. Mend it.")
        array = array.isel({axis: np.argsort(marks)})
    sites = [axis for axis in array.dims if axis not in (time, *last)]
    lower = tuple(str(axis).lower() for axis in sites)
    ordered = len(sites) < 2 or lower == _SPACE[: len(sites)]
    if any(set(lower) <= set(axes) for axes in _NUMBERED_AXES):
        rank = [name for axes in _NUMBERED_AXES for name in axes]
        sites, ordered = sorted(sites, key=lambda axis: rank.index(str(axis).lower())), True
    first = [time] if time in array.dims else []
    return Arranged(array.transpose(*first, *sites, *last).values, names, ordered)


def _marks(array: Any, axis: Hashable) -> Any:
    """The coordinate along an axis: its own, or else one that holds places or labels."""
    along = {name: each for name, each in array.coords.items() if each.dims == (axis,)}
    known = (*NODE_NAMES, *_SPACE, *_COMPONENTS)
    others = (each for name, each in along.items() if name in known or "axis" in each.attrs)
    coordinate = along.get(axis, next(others, None))
    return None if coordinate is None else coordinate.values


def _places(labels: list[str], variables: Sequence[str], paired: bool) -> dict[str, int]:
    """Where each variable is among the labels, if each is there once."""
    names = [name[:-3] if paired and name.endswith(("_re", "_im")) else name for name in variables]
    for spell in (str, str.lower):
        spelt = [spell(label) for label in labels]
        wanted = {spell(canonical(name)): name for name in names}
        if len(wanted) == len(set(names)) and all(spelt.count(key) == 1 for key in wanted):
            return {name: spelt.index(key) for key, name in wanted.items()}
    return {}


def _pairs(labels: list[str], variables: Sequence[str]) -> list[tuple[Any, ...]]:
    """The variables and the nodes of labels such as V1, W_1, V[2], if all are clearly such."""
    pairs = [
        (name, int(match[1]))
        for label in labels
        for name in variables
        if (match := re.fullmatch(rf"{re.escape(name)}[ _]?[\[(]?(\d{{1,9}})[\])]?", label))
    ]
    clear = len(variables) > 1 and len(set(pairs)) == len(pairs) == len(labels)
    return list(zip(*pairs, strict=True)) if clear else []


def _numbers(axis: Hashable, labels: list[str], variables: Sequence[str]) -> Array | None:
    """The nodes' numbers in labels such as cell1. Nodes with other names keep their order."""
    if set(labels) & set(variables):
        return None
    parts = [match for label in labels if (match := re.fullmatch(r"(\D*)(\d{1,9})\D?", label))]
    if len(parts) == len(labels) and len({part[1] for part in parts}) == 1:
        return np.array([int(part[2]) for part in parts])
    return np.arange(len(labels)) if axis in (*NODE_NAMES, *_SPACE) else None
