"""The values in Julia's JLD2 files, which are HDF5 with the axes in reverse."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyddemsc import checks
from pyddemsc.errors import InputError

# Of a solution of DifferentialEquations.jl. Its other fields hold the solver's insides.
_SOLUTION = {"t", "u", "prob"}


def from_julia(value: Any, follow: Callable[[Any], Any]) -> Any:
    """An array as Julia indexes it, a dictionary for a structure, an error, or None.

    ``follow`` gives the content behind a reference, or None.
    """
    value = np.asarray(value)
    fields = value.dtype.names or ()
    if fields == ("re", "im"):
        value = value["re"] + 1j * value["im"]
    elif fields == ("data",) and value.ndim == 1 and value.dtype["data"].names:
        # A vector of static arrays, each a tuple of numbers.
        columns = [value["data"][name] for name in value.dtype["data"].names]
        return np.column_stack(columns) if columns[0].dtype.kind in "iuf" else None
    if value.dtype.kind in "iufc":
        return value.T
    if value.dtype.kind == "O" and value.ndim < 2:
        parts = [follow(reference) for reference in value.flat]
        if value.ndim == 0:
            return parts[0]
        # A vector of arrays, such as sol.u.
        if errors := [part for part in parts if isinstance(part, InputError)]:
            return errors[0]
        alike = all(isinstance(part, np.ndarray) and part.shape == parts[0].shape for part in parts)
        return np.stack(parts) if parts and alike else None
    # A symmetric matrix stores numbers that it does not hold.
    if not fields or value.ndim or "uplo" in fields:
        return None
    if (steps := _range(value, set(fields))) is not None:
        return steps
    names = ("t", "u") if set(fields) >= _SOLUTION else fields
    members = {name: from_julia(value[name], follow) for name in names}
    return _unwrapped(members) if "parent" in members else members


def _unwrapped(parts: dict[str, Any]) -> np.ndarray | InputError:
    """The array that an adjoint, a view or a reshaped array stands for."""
    parent = parts.pop("parent")
    if isinstance(parent, np.ndarray):
        # Only the type's name, which a structure loses, tells a complex adjoint from a transpose.
        if not parts and parent.ndim <= 2 and parent.dtype.kind != "c":
            return parent.T
        if parts.keys() >= {"dims"}:
            return parent.reshape([int(side) for side in parts["dims"].values()], order="F")
        indices = parts.get("indices", {}).values()
        places: list[Any] = [
            each.get("indices") if isinstance(each, dict) else each for each in indices
        ]
        if len(places) == parent.ndim and all(isinstance(each, np.ndarray) for each in places):
            for axis in reversed(range(parent.ndim)):
                parent = parent.take(places[axis].astype(int) - 1, axis)
            return parent
    return InputError("It is a view of another array, which is not read. Save collect(...) of it.")


def _range(value: Any, fields: set[str]) -> np.ndarray | None:
    """The numbers of 0:0.1:9, 0:2:8, 0:9 or LinRange(0, 9, 91)."""

    def number(name: str) -> float:
        # Ranges of floats keep each number as the sum of two.
        return float(np.sum(value[name].item()))

    if fields == {"ref", "step", "len", "offset"}:
        step, count = number("step"), int(number("len"))
        start = number("ref") + step * (1 - number("offset"))
    elif fields == {"start", "stop", "len", "lendiv"}:
        start, count = number("start"), int(number("len"))
        step = (number("stop") - start) / number("lendiv")
    elif fields - {"start", "step"} == {"stop"}:
        start, step = (number(name) if name in fields else 1.0 for name in ("start", "step"))
        count = int((number("stop") - start) / step) + 1
    else:
        return None
    checks.require_storable(count)
    return start + step * np.arange(count)
