"""The least size that counts for each variable, whatever units the user has chosen."""

from collections.abc import Callable

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.model.cells import Cells
from pyddemsc.model.numeric import angle_mask, parameter_values, system_of
from pyddemsc.model.ring import Ring
from pyddemsc.model.system import System, any_phases

# A variable that is this much smaller than others may hold nothing but their rounding errors.
NEGLIGIBLE = 1e-5
# Units that differ by less than this do no harm.
_UNLIKE = 1e-2


def floored(sizes: Array, values: Array, angles: Array, bounds: Callable[[], Array]) -> Array:
    """The ``sizes`` of variables with the ``values`` (d, samples), none of them negligible.

    A small variable keeps its own size if it is an angle, or if the equations of the others feel
    it, since it then only has a small unit. ``bounds`` gives the largest derivatives of G.
    """
    floors = np.full(len(sizes), NEGLIGIBLE * sizes.max() or 1.0)
    if (sizes >= floors).all():
        return sizes
    floors[angles] = np.minimum(floors[angles], NEGLIGIBLE * 2 * np.pi)
    pulls, magnitudes = bounds(), np.abs(values).max(axis=1)
    magnitudes[angles] = 2 * np.pi
    rate = np.abs(np.linalg.eigvals(pulls)).max()
    np.fill_diagonal(pulls, 0.0)
    for _ in sizes if rate else ():
        counting = magnitudes >= floors
        with np.errstate(divide="ignore", over="ignore"):
            felt = rate * magnitudes[counting, None] / pulls[counting]
        least = NEGLIGIBLE * felt.min(axis=0, initial=np.inf)
        if not (
            lower := (magnitudes >= least) & (least < _UNLIKE * floors) & (sizes < floors)
        ).any():
            break
        floors[lower] = least[lower]
    return np.maximum(sizes, floors)


def derivative_bounds(system: System, parameters: Array, values: Array) -> Array:
    """The largest |dG_i/dx_j| of any term, with each term drawn from ``values`` (d, samples)."""
    picks = np.random.default_rng(0).integers(values.shape[1], size=(len(system.terms), 16))
    entries = np.abs(
        system.by_states(values[:, picks].swapaxes(0, 1), parameters, any_phases([16]))
    )
    bounds = np.zeros((system.size, system.size))
    largest = np.where(np.isfinite(entries), entries, 0.0).max(axis=1, initial=0)
    np.maximum.at(bounds, (system.pattern[:, 0], system.pattern[:, 2]), largest)
    return bounds


def floored_on(ring: Ring, sizes: Array, states: Array) -> Array:
    """``floored`` for any array of a ring's states, with the variables along its last axis."""
    if isinstance(ring, Cells):
        # A node that hardly moves, as in the tail of a breather, has the same unit as the others.
        by_node = sizes.reshape(-1, ring.base.dimension)
        return np.tile(floored_on(ring.base, by_node.max(axis=0), states), len(by_node))
    values = states.reshape(-1, ring.dimension).T
    return floored(
        sizes,
        values,
        angle_mask(ring),
        lambda: derivative_bounds(system_of(ring), parameter_values(ring), values),
    )
