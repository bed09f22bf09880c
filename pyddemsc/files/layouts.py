"""The state, series or profile that a table or a workspace holds."""

from functools import partial
from typing import Any

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.files.columns import Columns, by_site, by_variable
from pyddemsc.files.ignore import REMEDY
from pyddemsc.files.shapes import arrange
from pyddemsc.files.tables import Table, counts_rows, rises
from pyddemsc.files.unnamed import read_header, split_time
from pyddemsc.files.workspace import Choice, Workspace
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus
from pyddemsc.wave.reading import require_best_reading


def state_in(
    data: Table | Workspace, ring: Ring, nodes: int | None, order: str | None, trusted: bool
) -> Array:
    if isinstance(data, Workspace):
        choice = data.pick(partial(_fit, ring, nodes), trusted=trusted)
        if choice.times is None and (choice.named or data.time_axis is not None):
            order = "node" if choice.named else order
            return arrange(choice.values[None], ring, order, trusted=trusted)[0]
        table = Table(choice.values) if choice.times is None else None
    else:
        table = data
    state = _single_state(table, ring, nodes, order, trusted) if table else None
    return series_in(data, ring, order, trusted, nodes)[1][-1] if state is None else state


def _single_state(
    table: Table, ring: Ring, nodes: int | None, order: str | None, trusted: bool
) -> Array | None:
    """The state in a table, or None if that is a series."""
    columns = read_header(table, ring, order)
    if isinstance(columns, Columns):
        if columns.indexed:
            return by_site(columns, ring)[-1]
        return _rows_as_nodes(columns, ring) if columns.time is None else None
    values = columns.values
    if columns.time is not None or (nodes and values.shape[1:] == (1 + nodes * ring.dimension,)):
        # A series has its time first, unless the header has found it.
        rows = values[:, 1:] if columns.time is None else values
        return arrange(rows, ring, order, trusted=False)[0] if len(rows) == 1 else None
    transposed = values.ndim == 2 and 1 < len(values) == ring.dimension < values.shape[1]
    if transposed and not (nodes or trusted or columns.upright) and counts_rows(values[:, 0]):
        raise InputError(
            "The first column could be a node, or only count the rows. Give the number of "
            f"nodes, or {REMEDY}."
        )
    return arrange(values[None], ring, order, trusted=trusted)[0]


def _rows_as_nodes(columns: Columns, ring: Ring, rows: Any = slice(None)) -> Array:
    grouped = all(name in ring.variables for name, _ in columns.variables)
    if ring.axes > 1 or (isinstance(ring, Torus) and not (grouped and ring.method == "rows")):
        raise InputError("One row for each site does not show a torus. Name columns as u[1, 2].")
    values = by_variable(columns, ring.variables if grouped else ring.site_variables)[rows]
    if columns.node is not None:
        numbers = columns.node[rows]
        if (np.diff(np.sort(numbers)) != 1).any():
            raise InputError("The node numbers repeat or have gaps. Give each node once.")
        values = values[np.argsort(numbers)]
    return values if grouped else ring.from_lattice(values)


def _fit(ring: Ring, nodes: int | None, choice: Choice) -> int:
    """How well one array of several suits as the states. Too many things look like one node."""
    first = choice.values[None] if choice.times is None else choice.values[:1]
    try:
        count = arrange(first, ring, "node", trusted=False).size // ring.dimension
    except InputError:
        # Without times by their name, they may be the first column.
        timed = choice.times is None and first.ndim == 3 and rises(first[0, :, 0])
        count = (first.shape[2] - 1) // ring.dimension if timed else 0
    return 3 if count == nodes else 2 if count > 1 else int(count == 1 and choice.named)


def series_in(
    data: Table | Workspace, ring: Ring, order: str | None, trusted: bool, nodes: int | None = None
) -> tuple[Array, Array]:
    times, states = _increasing(*_series(data, ring, order, trusted, nodes))
    require_best_reading(ring, times, states)
    return times, states


def _series(
    data: Table | Workspace, ring: Ring, order: str | None, trusted: bool, nodes: int | None
) -> tuple[Array, Array]:
    if isinstance(data, Workspace):
        choice = data.pick(partial(_fit, ring, nodes), trusted=trusted)
        if choice.times is not None:
            order = "node" if choice.named else order
            return choice.times, arrange(choice.values, ring, order, trusted=trusted)
        # Only an array that is a plain table, with no rival for the times, has them in a column.
        vectors = [array.ravel() for array in data.arrays.values() if array.size in array.shape]
        rival = any(len(vector) in choice.values.shape and rises(vector) for vector in vectors)
        if rival or choice.named or data.time_axis is not None:
            raise InputError(f"There are no times for '{choice.label}'. Save them as t.")
        data = Table(choice.values)
    columns = read_header(data, ring, order)
    if isinstance(columns, Columns):
        return _named_series(columns, ring)
    times, values = split_time(columns)
    return times, arrange(values, ring, order, trusted=False)


def _named_series(columns: Columns, ring: Ring) -> tuple[Array, Array]:
    if columns.time is None:
        raise InputError("No column is named t or time. A time series needs one.")
    if columns.indexed:
        return columns.time, by_site(columns, ring)
    if columns.node is None:
        raise InputError("The columns name no nodes. Name them V1, V2, ..., or add a column n.")
    times, counts = np.unique(columns.time, return_counts=True)
    if counts.min() != counts.max():
        raise InputError(f"At t = {times[counts.argmin()]:g} some nodes are missing. Add them.")
    groups = np.argsort(columns.time, kind="stable").reshape(len(times), -1)
    return times, np.stack([_rows_as_nodes(columns, ring, rows) for rows in groups])


def profile_in(data: Table | Workspace, ring: Ring) -> tuple[Array | None, Array]:
    times, samples = _profile(data, ring)
    if len(samples) < 4:
        raise InputError(f"A profile of {len(samples)} samples is too short. Give a period.")
    return (None, samples) if times is None else _increasing(times, samples)


def _profile(data: Table | Workspace, ring: Ring) -> tuple[Array | None, Array]:
    if isinstance(data, Workspace):
        choice = data.pick(partial(_profile_fit, ring), trusted=True)
        times, values = choice.times, choice.values
    elif isinstance(columns := read_header(data, ring, "node"), Columns):
        if columns.indexed:
            raise InputError("The columns name nodes, as in a time series. A profile is one node.")
        return columns.time, by_variable(columns, ring.variables)
    else:
        times, values = columns.time, columns.values
    values = values[:, None] if values.ndim == 1 else values
    widths = (ring.dimension, ring.dimension + 1) if times is None else (ring.dimension,)
    if values.ndim == 2 and times is None and values.shape[1] not in widths:
        values = values.T
    if values.ndim != 2 or values.shape[1] not in widths:
        raise InputError(
            f"A profile has a column for each of {', '.join(ring.variables)}, and may have one "
            f"for time before them. If there is another, {REMEDY}."
        )
    if values.shape[1] > ring.dimension:
        return values[:, 0], values[:, 1:]
    if times is None and ring.variables[0] not in ring.angles and rises(values[:, 0]):
        raise InputError("The first column only rises, like time, so a variable is missing.")
    return times, values


def _profile_fit(ring: Ring, choice: Choice) -> int:
    shape = (*choice.values.shape, 1)[:2]
    return int(choice.values.ndim <= 2 and ring.dimension in shape and max(shape) >= 4)


def _increasing(times: Array, values: Array) -> tuple[Array, Array]:
    """Drop rows that repeat the one before, as where two runs were joined."""
    if len(times) < 2:
        raise InputError("A time series needs at least two rows. Save more of the run.")
    changes = (values[1:] != values[:-1]).reshape(len(times) - 1, -1).any(axis=1)
    steps = np.diff(times)
    if (faults := (steps < 0) | ((steps == 0) & changes)).any():
        row = int(faults.argmax()) + 1
        raise InputError(
            f"Time does not increase at sample {row + 1}: {times[row - 1]:g}, then {times[row]:g}. "
            "Time must be the first column or be named t, with enough digits to tell rows apart."
        )
    kept = np.concatenate([[True], steps > 0])
    return times[kept], values[kept]
