"""Users' states, time series and profiles, as arrays in the model's own order."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Size
from pyddemsc.display import size_text
from pyddemsc.errors import InputError
from pyddemsc.files.firstrow import Result, either_way
from pyddemsc.files.ignore import Ignored
from pyddemsc.files.layouts import profile_in, series_in, state_in
from pyddemsc.files.shapes import ORDERS
from pyddemsc.files.sources import open_source
from pyddemsc.files.tables import Table
from pyddemsc.files.workspace import Workspace
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus
from pyddemsc.wave.wavenumber import checked_shape


def read_state(
    path: Any,
    ring: Ring,
    nodes: Size | None = None,
    order: str | None = None,
    *,
    ignore: Any = None,
    header: bool | None = None,
    transposed: bool | None = None,
) -> Array:
    """One state of the ring, of shape (nodes, d). A time series gives its last state.

    On a lattice the shape is (*shape, d). A file holds it in that shape, or has columns that are
    named as in u[1, 2].

    Parameters
    ----------
    path
        A text table, a .npy, .npz, .mat, netCDF, JLD2 or HDF5 file, an array or a DataFrame.
    nodes
        The size or the shape that the ring must have, if it is known.
    order
        For data without names: "node" for V1, W1, V2, W2, ..., or "variable" for V1, V2, ...
    ignore
        Columns or arrays to pass over: a name, a pattern such as "mean*", a position counted from
        0 or from the end, a slice, or a list of these.
    header
        Whether a first row of numbers, such as 0,1, is a header. It is needed only where the data
        do not show it.
    transposed
        Whether the file's arrays have their axes in reverse, as Julia's HDF5.jl stores them. It is
        needed only for a torus or a lattice, where neither the file nor the shape shows it.
    """
    trusted = not _is_path(path)

    def read(data: Table | Workspace) -> Array:
        shape = None if nodes is None else checked_shape(ring, nodes)
        state = state_in(data, ring, math.prod(shape) if shape else ring.nodes, order, trusted)
        if shape is not None and state.shape[:-1] != shape:
            found, wanted = size_text(state.shape[:-1]), size_text(shape)
            raise InputError(f"The state has {found} nodes, not {wanted}. Make them agree.")
        return state

    with _reading(path, ring, order):
        return _read(read, path, ring, ignore, header, transposed, in_time=False)


def read_series(
    source: Any,
    ring: Ring,
    order: str | None = None,
    *,
    ignore: Any = None,
    header: bool | None = None,
    transposed: bool | None = None,
) -> tuple[Array, Array]:
    """Times of shape (M,), which increase, and states of shape (M, nodes, d).

    Parameters
    ----------
    source
        A file as for ``read_state``, an array whose first column is time, a pair
        (times, states), or a result of ``scipy.integrate.solve_ivp``.
    order, ignore, header, transposed
        As for ``read_state``.
    """
    with _reading(source, ring, order):
        read = partial(series_in, ring=ring, order=order, trusted=isinstance(source, tuple))
        return _read(read, source, ring, ignore, header, transposed, in_time=True)


def read_profile(
    source: Any,
    ring: Ring,
    *,
    ignore: Any = None,
    header: bool | None = None,
    transposed: bool | None = None,
) -> tuple[Array | None, Array]:
    """The times, or None if there are none, and the samples (M, d) of one node.

    ``source`` has a column for each variable, and may have one for time before them. The other
    arguments are as for ``read_state``.
    """
    with _reading(source, ring, None):
        read = partial(profile_in, ring=ring)
        return _read(read, source, ring, ignore, header, transposed, in_time=True)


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
    ring: Ring,
    ignore: Any,
    header: bool | None,
    transposed: bool | None,
    *,
    in_time: bool,
) -> Result:
    for name, answer in {"header": header, "transposed": transposed}.items():
        if answer is not None and not isinstance(answer, bool):
            raise InputError(f"{name} is True, False or None, not {answer!r}.")
    data = open_source(source, Ignored.of(ignore), header)
    if transposed and (isinstance(data, Table) or data.ordered):
        raise InputError("These data say in which order their axes are. Leave out transposed=True.")
    if isinstance(data, Table):
        return either_way(read, data, header, in_time=in_time)
    # On a ring, the lengths of the axes tell them apart.
    if transposed is None and not data.ordered and (ring.axes > 1 or isinstance(ring, Torus)):
        return _in_the_order_that_fits(read, data)
    return read(data.transposed() if transposed else data)


def _in_the_order_that_fits(read: Callable[[Workspace], Result], data: Workspace) -> Result:
    results, errors = [], []
    for reading in (data, data.transposed()):
        try:
            results.append(read(reading))
        except InputError as error:
            errors.append(error)
    if not results:
        raise errors[0]
    states: list[Any] = [result[-1] if isinstance(result, tuple) else result for result in results]
    if not np.array_equal(states[0], states[-1]):
        raise InputError(
            "The file does not say which side of the lattice comes first. Give transposed=True if "
            "the last one stored is the model's first axis, as from Julia, Fortran or (y, x), and "
            "transposed=False if they are stored in the model's order, as from Python."
        )
    return results[0]
