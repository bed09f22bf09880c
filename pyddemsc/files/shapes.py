"""Tell which axis of an array without names holds the nodes and which the variables."""

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.files.ignore import REMEDY
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus


def arrange(samples: Array, ring: Ring, order: str | None, *, trusted: bool) -> Array:
    """States along the first axis, each in any accepted shape, as (samples, nodes, d).

    A ``trusted`` array comes from Python, where (nodes, d) is the stated convention.
    """
    shape = samples.shape[1:]
    if (isinstance(ring, Torus) or ring.axes > 1) and not trusted:
        samples = _variables_last(samples, ring)
    if isinstance(ring, Torus):
        return _torus(samples, ring, trusted)
    if ring.axes > 1:
        return _lattice(samples, ring)
    if len(shape) == 1:
        return _flat(samples, ring, order)
    if len(shape) == 2:
        by_rows, by_columns = _upright(samples, ring), _upright(samples.swapaxes(1, 2), ring)
        if by_rows is not None and by_columns is not None:
            if order is None and not trusted and not np.array_equal(by_rows, by_columns):
                raise _ambiguous(ring, f"The rows of a {shape} state could be nodes or variables")
            return by_columns if order == "variable" else by_rows
        for states in (by_rows, by_columns):
            if states is not None:
                return states
        if 1 in shape:
            return _flat(samples.reshape(len(samples), -1), ring, order)
    raise InputError(
        f"A state has the shape {shape}, which does not fit the model's {ring.dimension} "
        f"variable(s), {', '.join(ring.variables)}. Give one column for each, or name the columns."
    )


def _variables_last(samples: Array, ring: Ring) -> Array:
    """States of a lattice, which Julia and MATLAB often index as u[variable, i, j]."""
    count, shape = len(ring.site_variables), samples.shape[1:]
    sides = len(ring.shape) if isinstance(ring, Torus) else ring.axes
    first = len(shape) == sides + 1 and shape[0] == count != shape[-1]
    return np.moveaxis(samples, 1, -1) if first else samples


def _upright(samples: Array, ring: Ring) -> Array | None:
    """The states, if the last axis can hold the variables of a node or of a site."""
    _, sites, width = samples.shape
    if width == ring.dimension:
        return samples
    per_node = ring.to_lattice(np.zeros((1, ring.dimension))).shape[0]
    fits = width == len(ring.site_variables) and sites % per_node == 0
    return ring.from_lattice(samples) if fits else None


def _flat(samples: Array, ring: Ring, order: str | None) -> Array:
    count, length = samples.shape
    if length % ring.dimension or not length:
        raise InputError(
            f"A state has {length} values, which is no multiple of the model's {ring.dimension} "
            f"variables. In a time series, time comes first. If a column is no variable, {REMEDY}."
        )
    width = len(ring.site_variables)
    if order == "node" or width == 1 or (length == width == ring.dimension):
        return samples.reshape(count, -1, ring.dimension)
    if order is None:
        raise _ambiguous(ring, "Nothing names the columns")
    if np.isnan(ring.to_lattice(np.zeros((1, ring.dimension)))).any():
        raise InputError('Where types differ in their variables, name the columns or use "node".')
    return ring.from_lattice(samples.reshape(count, width, -1).swapaxes(1, 2))


def _ambiguous(ring: Ring, cause: str) -> InputError:
    first, second = (ring.site_variables * 2)[:2]
    return InputError(
        f'{cause}. Add a header, or give the order: "node" for {first}1, {second}1, {first}2, '
        f'{second}2, ... or "variable" for {first}1, {first}2, ..., {second}1, {second}2, ...'
    )


def _lattice(samples: Array, ring: Ring) -> Array:
    shape = samples.shape[1:]
    if shape[ring.axes :] == (ring.dimension,):
        return samples
    if len(shape) == ring.axes and ring.dimension == 1:
        return samples[..., None]
    site = list(range(1, ring.axes + 1))
    raise InputError(
        f"A state of this lattice has {ring.axes} sides and then its {ring.dimension} variable(s), "
        f"not the shape {shape}. Save it so, or name the columns as in {ring.variables[0]}{site}."
    )


def _torus(samples: Array, ring: Torus, trusted: bool) -> Array:
    lattice = (*ring.shape, len(ring.site_variables))
    shape = samples.shape[1:]
    if lattice in (shape, (*shape, 1)):
        return ring.from_lattice(samples.reshape(len(samples), *lattice))
    if trusted and len(shape) == 2 and shape[1] == ring.dimension:
        return samples
    # Programs flatten a lattice by rows or by columns, and the numbers do not show which.
    raise InputError(
        f"A state of this torus has the shape {lattice}, not {shape}. Save it in that shape, "
        f"or name the columns as in {ring.site_variables[0]}[1, 2]."
    )
