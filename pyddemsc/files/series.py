"""Users' states, time series and profiles, as arrays in the model's own order."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.files.columns import TIME_NAMES, Columns, by_site, by_variable, named_columns
from pyddemsc.files.shapes import ORDERS, arrange
from pyddemsc.files.sources import open_source
from pyddemsc.files.tables import Table
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus


def read_state(path: Any, ring: Ring, nodes: int | None = None, order: str | None = None) -> Array:
    """One state of the ring, of shape (nodes, d). A time series gives its last state.

    Parameters
    ----------
    path
        A text table, .npy, .npz or .mat file, or an array.
    nodes
        The size that the ring must have, if it is known.
    order
        For data without names: "node" for V1, W1, V2, W2, ..., or "variable" for V1, V2, ...
    """
    with _reading(path, ring, order) as trusted:
        state = _state(open_source(path), ring, nodes or ring.nodes, order, trusted)
        if nodes is not None and len(state) != nodes:
            raise InputError(f"The state has {len(state)} nodes, not {nodes}. Make them agree.")
        return state


def read_series(source: Any, ring: Ring, order: str | None = None) -> tuple[Array, Array]:
    """Times of shape (M,), which increase, and states of shape (M, nodes, d).

    Parameters
    ----------
    source
        A file as for ``read_state``, an array whose first column is time, a pair
        (times, states), or a result of ``scipy.integrate.solve_ivp``.
    order
        As for ``read_state``.
    """
    with _reading(source, ring, order) as trusted:
        trusted = trusted and isinstance(source, tuple)
        return _increasing(*_series(open_source(source), ring, order, trusted))


def read_profile(source: Any, ring: Ring) -> tuple[Array | None, Array]:
    """The times, or None if there are none, and the samples (M, d) of one node.

    ``source`` has a column for each variable, and may have one for time before them.
    """
    with _reading(source, ring, None):
        times, samples = _profile(open_source(source), ring)
        if len(samples) < 4:
            raise InputError(f"A profile of {len(samples)} samples is too short. Give a period.")
        return (None, samples) if times is None else _increasing(times, samples)


@contextmanager
def _reading(source: Any, ring: Ring, order: str | None) -> Iterator[bool]:
    """Name the file in errors. Yields whether the data come from Python instead."""
    checks.instance(ring, Ring, "Ring(...) or read_model")
    if order is not None and order not in ORDERS:
        raise InputError(f'The order is "node" or "variable", not {order!r}.')
    from_file = isinstance(source, str | os.PathLike)
    try:
        yield not from_file
    except InputError as error:
        if from_file and str(source) not in str(error):
            raise type(error)(f"{source}: {error}") from None
        raise


def _state(data: Any, ring: Ring, nodes: int | None, order: str | None, trusted: bool) -> Array:
    if not isinstance(data, Table):
        times, values, named = _pick(data, ring.site_variables)
        if times is not None:
            return _increasing(*_series(data, ring, order, trusted))[1][-1]
        if named:
            return arrange(values[None], ring, "node", trusted=trusted)[0]
        data = Table(values)
    columns = named_columns(data, ring)
    if columns and columns.indexed:
        return by_site(columns, ring)[-1]
    if columns and columns.time is None:
        return _rows_as_nodes(columns, ring)
    if columns or (nodes and data.values.shape[1:] == (1 + nodes * ring.dimension,)):
        return _increasing(*_series(data, ring, order, trusted))[1][-1]
    return arrange(data.values[None], ring, order, trusted=trusted)[0]


def _rows_as_nodes(columns: Columns, ring: Ring, rows: Any = slice(None)) -> Array:
    grouped = all(name in ring.variables for name, _ in columns.variables)
    if isinstance(ring, Torus) and not (grouped and ring.method == "rows"):
        raise InputError("One row for each site does not show a torus. Name columns as u[1, 2].")
    values = by_variable(columns, ring.variables if grouped else ring.site_variables)[rows]
    if columns.node is not None:
        numbers = columns.node[rows]
        if (np.diff(np.sort(numbers)) != 1).any():
            raise InputError("The node numbers repeat or have gaps. Give each node once.")
        values = values[np.argsort(numbers)]
    return values if grouped else ring.from_lattice(values)


def _series(data: Any, ring: Ring, order: str | None, trusted: bool) -> tuple[Array, Array]:
    if not isinstance(data, Table):
        times, values, named = _pick(data, ring.site_variables)
        if times is not None:
            values = _time_first(values, len(times), trusted)
            return times, arrange(values, ring, "node" if named else order, trusted=trusted)
        data = Table(values)
    columns = named_columns(data, ring)
    if columns is None:
        values = data.values
        if values.ndim != 2 or values.shape[1] < 2:
            raise InputError("There are no times. Put them in the first column, or save them as t.")
        if not _rises(values[:, 0]) and _rises(values[0]):
            values = values.T
        return values[:, 0], arrange(values[:, 1:], ring, order, trusted=False)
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


def _profile(data: Any, ring: Ring) -> tuple[Array | None, Array]:
    times = None
    if not isinstance(data, Table):
        times, values, _ = _pick(data, ring.variables)
        if times is not None:
            values = _time_first(values, len(times), trusted=True)
    elif columns := named_columns(data, ring):
        if columns.indexed:
            raise InputError("The columns name nodes, as in a time series. A profile is one node.")
        return columns.time, by_variable(columns, ring.variables)
    else:
        values = data.values
    values = values[:, None] if values.ndim == 1 else values
    widths = (ring.dimension, ring.dimension + 1) if times is None else (ring.dimension,)
    if values.ndim == 2 and times is None and values.shape[1] not in widths:
        values = values.T
    if values.ndim != 2 or values.shape[1] not in widths:
        raise InputError(
            f"A profile has a column for each of {', '.join(ring.variables)}, and may have one "
            "for time before them. These data have another shape."
        )
    if values.shape[1] > ring.dimension:
        return values[:, 0], values[:, 1:]
    if times is None and ring.variables[0] not in ring.angles and _rises(values[:, 0]):
        raise InputError("The first column only rises, like time, so a variable is missing.")
    return times, values


def _pick(arrays: dict[str, Array], variables: Sequence[str]) -> tuple[Array | None, Array, bool]:
    """The times, the values, and whether these were saved under the variables' names."""
    named = all(name in arrays for name in variables)
    # In a workspace, T is more often a period, so t goes first.
    clocks = [name for name in arrays if name.lower() in TIME_NAMES and name not in variables]
    clocks = sorted(clocks, key=lambda name: name != "t")
    times = checks.real_array(arrays[clocks[0]], "The times").ravel() if clocks else None
    chosen = list(variables) if named else [name for name in arrays if name not in clocks]
    if not named and times is not None and len(chosen) > 1:
        chosen = [name for name in chosen if len(times) in arrays[name].shape]
    if not named and (len(chosen) != 1 or (chosen[0] in variables and chosen[0] != "y")):
        raise InputError(
            f"Expected one array of states, or one for each of {', '.join(variables)}, with any "
            f"times as t. Found: {', '.join(arrays) or 'no arrays'}."
        )
    parts = [checks.real_array(arrays[name], f"'{name}'") for name in chosen]
    if len({part.shape for part in parts}) > 1:
        raise InputError(f"The arrays {', '.join(chosen)} differ in shape. Save them alike.")
    return times, np.stack(parts, axis=-1) if named else parts[0], named


def _time_first(values: Array, count: int, trusted: bool) -> Array:
    axes = [axis for axis, size in enumerate(values.shape) if size == count]
    if not axes:
        raise InputError(f"There are {count} times, but the states have the shape {values.shape}.")
    if len(axes) > 1 and not (trusted and axes[0] == 0):
        raise InputError(f"Two axes have {count} entries, so either could be time. Drop a sample.")
    return np.moveaxis(values, axes[0], 0)


def _rises(values: Array) -> bool:
    return len(values) > 1 and bool((np.diff(values) >= 0).all()) and values[-1] > values[0]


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
