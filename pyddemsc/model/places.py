"""Where nodes and terms lie when the state gains a ``step`` from each node to the next.

A step is what the spacing of positions and the twist of kinks add up to. It has a row for each axis
of the user's nodes. A single row runs along the first axis, or along the numbering of a torus.
"""

import math

import numpy as np

from pyddemsc.arrays import Array, VectorLike, number_of
from pyddemsc.model.cells import Sides, base_of, grouped, sides_of
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus


def spaced_axes(ring: Ring) -> int:
    """How many axes take a spacing."""
    return 2 if ring.wraps else ring.axes


def densities(ring: Ring, wavenumber: VectorLike) -> Array:
    """How many kinks of a wave lie between two of the user's nodes, along each such axis."""
    if isinstance(ring, Torus) and ring.wraps:
        return np.array(ring.lattice_wavenumbers(number_of(wavenumber)))
    return np.divide(wavenumber, sides_of(ring))


def pins_wavenumber(ring: Ring) -> bool:
    """Whether k cannot vary: the turns between a coprime torus's nodes hold for one k only."""
    return ring.wraps and bool(ring.kinks)


def reaches(ring: Ring, axes: int) -> Array:
    """How many of the user's nodes each variable of each term lies ahead: (terms, d, axes)."""
    if isinstance(ring, Torus) and axes > 1:
        return np.repeat(ring.term_sites[:, None], ring.dimension, axis=1)
    sides = sides_of(ring)
    within = np.indices(sides).reshape(ring.axes, -1).T.repeat(base_of(ring).dimension, axis=0)
    offsets = np.array([term.offset for term in ring.terms])
    return (offsets[:, None] * sides + within)[..., :axes]


def ahead(ring: Ring, step: Array) -> Array:
    """What the step adds to the terms (terms, d) of node 0."""
    rows = np.reshape(step, (-1, ring.dimension))
    return np.einsum("tda,ad->td", reaches(ring, len(rows)), rows)


def evenly(ring: Ring, shape: Sides, step: Array) -> Array:
    """What the step adds to a state (*shape, d)."""
    rows, base = np.reshape(step, (-1, ring.dimension)), base_of(ring)
    if isinstance(ring, Torus) and len(rows) > 1:
        # The other sizes that a search visits are no tori, and are kept as displacements.
        sites = ring.node_sites if math.prod(shape) == ring.nodes else np.zeros((*shape, 2))
        return sites @ rows
    sites = np.moveaxis(np.indices(np.multiply(shape, sides_of(ring)).tolist()), 0, -1)
    return grouped(ring, sites[..., : len(rows)] @ rows[:, : base.dimension])


def seams(ring: Ring, shape: Sides, step: Array) -> Array:
    """What each term (terms, d, *shape) gains where it reaches round the ring."""
    even = evenly(ring, shape, step)
    own = np.moveaxis(even - even[(0,) * len(shape)], -1, 0)
    wanted = own + ahead(ring, step).reshape(len(ring.terms), -1, *[1] * len(shape))
    return wanted - on_torus(ring, even)


def on_torus(ring: Ring, state: Array) -> Array:
    """The terms (terms, d, *shape) of a state (*shape, d) that has been the same for all time."""
    axes = tuple(range(state.ndim - 1))
    shifted = [np.roll(state, np.negative(term.offset), axes) for term in ring.terms]
    return np.moveaxis(np.array(shifted), -1, 1)
