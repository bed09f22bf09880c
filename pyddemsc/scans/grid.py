"""The grid of a scan: its names, its values and its size."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sized
from typing import Any

import numpy as np

from pyddemsc import checks, limits
from pyddemsc.errors import InputError
from pyddemsc.model.ring import Ring
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.wave.wave import Wave

GRID_POINTS = 10**5
QUANTITIES = ("period", "k", "speed", "curvature", "re_lambda", "im_lambda", "phi", "error")
_COLUMNS = (*QUANTITIES, "wavenumber", "nodes", "verdict", "engine", "failure")

Grid = dict[str, tuple[float, ...]]
Values = dict[str, float]


def column_of(parameter: str) -> str:
    """The heading of a model's parameter, which differs from that of every result."""
    return f"parameters.{parameter}" if parameter in _COLUMNS else parameter


def axis_name(start: Ring | Wave, name: Any) -> str:
    """The heading that a user's name stands for: ``"k"`` is always the wave number."""
    bare = str(name).removeprefix("parameters.")
    ring = start.ring if isinstance(start, Wave) else start
    is_pattern = isinstance(start, Wave) and start.at_rest
    if name != "k" and bare in ring.structural_parameters:
        return column_of(bare)
    # A pattern is not continued in k, but it has counterparts at other values of it.
    inner = scalar_name(ring if name in ("k", "wavenumber") and is_pattern else start, name)
    return inner if inner in ("k", "period") else column_of(bare)


def rounded(value: float) -> str:
    """Equal for values that differ by rounding, as those of a grid and of its refinement do."""
    return f"{value + 0.0:.13g}"


def require_size(points: int) -> None:
    limits.require_at_most(
        points, GRID_POINTS, "The number of grid points", "Use a coarser grid, or several scans."
    )


def checked_grid(start: Ring | Wave, grid: Any) -> Grid:
    if not isinstance(grid, Mapping) or not grid:
        raise InputError('grid must map names to values, such as {"I": [0.1, 0.2], "k": [1/20]}.')
    require_size(math.prod(max(_length(values), 1) for values in grid.values()))
    axes: Grid = {}
    for given, values in grid.items():
        name = axis_name(start, given)
        if name in axes:
            raise InputError(f"The grid names {name} twice. Keep one of them.")
        listed = list(values) if _is_list(values) else [values]
        axes[name] = tuple(checks.real_number(v, f"Each value of {given}") for v in listed)
        if not listed or len(set(map(rounded, axes[name]))) < len(listed):
            raise InputError(f"Give {given} at least one value, and each value once.")
    return axes


def _is_list(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return values.ndim > 0
    return isinstance(values, Sized) and not isinstance(values, str | bytes | Mapping)


def _length(values: Any) -> int:
    try:
        return len(values) if _is_list(values) else 1
    except OverflowError:
        return 2**63


def grid_points(grid: Grid) -> Iterator[Values]:
    """Every combination of values, with the last name varying fastest."""
    return (dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values()))
