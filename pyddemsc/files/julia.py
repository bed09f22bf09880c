"""The values in Julia's JLD2 files, which are HDF5 with the axes in reverse."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyddemsc import checks

# Of a solution of DifferentialEquations.jl. Its other fields hold the solver's insides.
_SOLUTION = {"t", "u", "prob"}


def from_julia(value: Any, follow: Callable[[Any], Any]) -> Any:
    """An array as Julia indexes it, a dictionary for a structure, or None.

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
        alike = all(isinstance(part, np.ndarray) and part.shape == parts[0].shape for part in parts)
        return np.stack(parts) if parts and alike else None
    if not fields or value.ndim:
        return None
    if (steps := _range(value, set(fields))) is not None:
        return steps
    names = ("t", "u") if set(fields) >= _SOLUTION else fields
    return {name: from_julia(value[name], follow) for name in names}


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
    elif fields - {"step"} == {"start", "stop"}:
        start, step = number("start"), number("step") if "step" in fields else 1.0
        count = int((number("stop") - start) / step) + 1
    else:
        return None
    checks.require_storable(count)
    return start + step * np.arange(count)
