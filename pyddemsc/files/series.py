"""Users' states, time series and profiles, as arrays in the model's own order."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.files.firstrow import Result, either_way
from pyddemsc.files.ignore import Ignored
from pyddemsc.files.layouts import profile_in, series_in, state_in
from pyddemsc.files.shapes import ORDERS
from pyddemsc.files.sources import open_source
from pyddemsc.files.tables import Table
from pyddemsc.files.workspace import Workspace
from pyddemsc.model.ring import Ring


def read_state(
    path: Any,
    ring: Ring,
    nodes: int | None = None,
    order: str | None = None,
    *,
    ignore: Any = None,
    header: bool | None = None,
) -> Array:
    """One state of the ring, of shape (nodes, d). A time series gives its last state.

    Parameters
    ----------
    path
        A text table, a .npy, .npz, .mat or HDF5 file, an array or a DataFrame.
    nodes
        The size that the ring must have, if it is known.
    order
        For data without names: "node" for V1, W1, V2, W2, ..., or "variable" for V1, V2, ...
    ignore
        Columns or arrays to pass over: a name, a pattern such as "mean*", a position counted from
        0 or from the end, a slice, or a list of these.
    header
        Whether a first row of numbers, such as 0,1, is a header. It is needed only where the data
        do not show it.
    """
    _require_one_axis(ring)
    trusted = not _is_path(path)

    def read(data: Table | Workspace) -> Array:
        state = state_in(data, ring, nodes or ring.nodes, order, trusted)
        if nodes is not None and len(state) != nodes:
            raise InputError(f"The state has {len(state)} nodes, not {nodes}. Make them agree.")
        return state

    with _reading(path, ring, order):
        return _read(read, path, ignore, header, in_time=False)


def read_series(
    source: Any,
    ring: Ring,
    order: str | None = None,
    *,
    ignore: Any = None,
    header: bool | None = None,
) -> tuple[Array, Array]:
    """Times of shape (M,), which increase, and states of shape (M, nodes, d).

    Parameters
    ----------
    source
        A file as for ``read_state``, an array whose first column is time, a pair
        (times, states), or a result of ``scipy.integrate.solve_ivp``.
    order, ignore, header
        As for ``read_state``.
    """
    _require_one_axis(ring)
    with _reading(source, ring, order):
        read = partial(series_in, ring=ring, order=order, trusted=isinstance(source, tuple))
        return _read(read, source, ignore, header, in_time=True)


def read_profile(
    source: Any, ring: Ring, *, ignore: Any = None, header: bool | None = None
) -> tuple[Array | None, Array]:
    """The times, or None if there are none, and the samples (M, d) of one node.

    ``source`` has a column for each variable, and may have one for time before them. ``ignore``
    and ``header`` are as for ``read_state``.
    """
    with _reading(source, ring, None):
        return _read(partial(profile_in, ring=ring), source, ignore, header, in_time=True)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


@contextmanager
def _reading(source: Any, ring: Ring, order: str | None) -> Iterator[None]:
    """Check the arguments, and name the file in errors."""
    checks.instance(ring, Ring, "Ring(...) or read_model")
    if order is not None and order not in ORDERS:
        raise InputError(f'The order is "node" or "variable", not {order!r}.')
    try:
        yield
    except InputError as error:
        if _is_path(source) and str(source) not in str(error):
            raise type(error)(f"{source}: {error}") from None
        raise


def _read(
    read: Callable[[Table | Workspace], Result],
    source: Any,
    ignore: Any,
    header: bool | None,
    *,
    in_time: bool,
) -> Result:
    if header is not None and not isinstance(header, bool):
        raise InputError(f"header is True, False or None, not {header!r}.")
    data = open_source(source, Ignored.of(ignore), header)
    if isinstance(data, Table):
        return either_way(read, data, header, in_time=in_time)
    return read(data)


def _require_one_axis(ring: Ring) -> None:
    if isinstance(ring, Ring) and ring.axes > 1:
        raise InputError(
            "States and series are read for a ring or a Torus only. For a Lattice, give find_wave "
            "an array of shape (*shape, d) as initial, or read one node's period with read_profile."
        )
