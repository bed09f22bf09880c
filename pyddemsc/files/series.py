"""Users' states, time series and profiles, as arrays in the model's own order."""

import math
import os
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Size
from pyddemsc.display import size_text
from pyddemsc.errors import InputError
from pyddemsc.files.ignore import Ignored
from pyddemsc.files.layouts import profile_in, series_in, state_in
from pyddemsc.files.sources import open_source
from pyddemsc.files.tables import Table, settle_first_row
from pyddemsc.files.workspace import Workspace
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus
from pyddemsc.wave.wavenumber import checked_shape

Result = TypeVar("Result")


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
        A text table, a .npy, .npz, .mat, netCDF, JLD2 or HDF5 file, an array, a DataFrame, or a
        DataArray or a Dataset of xarray.
    nodes
        The size or the shape that the ring must have, if it is known.
    order
        For data without names: "node" for V1, W1, V2, W2, ..., or "variable" for V1, V2, ...
    ignore
        Columns or arrays to pass over: a name, a pattern such as "mean*", a position counted from
        0 or from the end, a slice, or a list of these.
    header
        Whether a first row of numbers, such as 0,1, is a header. It is needed only where you are
        asked for it.
    transposed
        Whether the file's arrays have their axes in reverse, as Julia's HDF5.jl stores them. It is
        needed only for a torus or a lattice, where neither the file nor the shape shows it.
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    shape = None if nodes is None else checked_shape(ring, nodes)
    count = math.prod(shape) if shape else ring.nodes

    def read(data: Table | Workspace) -> Array:
        state = state_in(data, ring, count, order, trusted=not _is_path(path))
        if shape is not None and state.shape[:-1] != shape:
            found, wanted = size_text(state.shape[:-1]), size_text(shape)
            raise InputError(f"The state has {found} nodes, not {wanted}. Make them agree.")
        return state

    size = (count or 0) * ring.dimension
    return _read(read, path, ring, order, ignore, header, transposed, size=size)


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
    read = partial(series_in, ring=ring, order=order, trusted=isinstance(source, tuple))
    return _read(read, source, ring, order, ignore, header, transposed)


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
    read = partial(profile_in, ring=ring)
    return _read(read, source, ring, None, ignore, header, transposed, by_site=False)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _read(
    read: Callable[[Table | Workspace], Result],
    source: Any,
    ring: Ring,
    order: str | None,
    ignore: Any,
    header: bool | None,
    transposed: bool | None,
    *,
    size: int | None = None,
    by_site: bool = True,
) -> Result:
    """Check the arguments, ``read`` the source, and name the file in errors."""
    checks.instance(ring, Ring, "Ring(...) or read_model")
    if order not in (None, "node", "variable"):
        raise InputError(f'The order is "node" or "variable", not {order!r}.')
    for name, answer in {"header": header, "transposed": transposed}.items():
        if answer is not None and not isinstance(answer, bool):
            raise InputError(f"{name} is True, False or None, not {answer!r}.")
    variables = ring.site_variables if by_site else ring.variables
    try:
        data = open_source(source, variables, Ignored.of(ignore), header)
        if transposed and (isinstance(data, Table) or data.ordered):
            raise InputError("These data say in which order their axes are. Leave out transposed=.")
        if isinstance(data, Table):
            return read(settle_first_row(data, header, size))
        # On a ring, the lengths of the axes tell them apart.
        if transposed is None and not data.ordered and (ring.axes > 1 or isinstance(ring, Torus)):
            return _in_the_order_that_fits(read, data)
        return read(data.transposed() if transposed else data)
    except InputError as error:
        raise (type(error)(f"{source}: {error}") if _is_path(source) else error) from None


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
