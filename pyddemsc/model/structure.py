"""Properties of G that decide whether a wave can be isolated."""

import itertools

import numpy as np
import scipy.linalg

from pyddemsc.arrays import Array
from pyddemsc.model.cells import Cells
from pyddemsc.model.numeric import angle_mask, parameter_values, system_of
from pyddemsc.model.places import ahead
from pyddemsc.model.ring import Ring
from pyddemsc.model.system import any_phases

Weights = tuple[tuple[float, ...], ...]


def _windings(ring: Ring) -> Array:
    """One ring through a lattice meets every offset, as a helix does."""
    return np.array([term.offset for term in ring.terms]) @ np.arange(1, 2 * ring.axes, 2) ** 2


def _scattered_rings(ring: Ring, visited: Array, step: Array | None) -> Array:
    """Neighbour states on small rings whose nodes lie scattered around ``visited`` (d, samples).

    Positions lie a ``step`` further on at each next node.
    """
    generator = np.random.default_rng(0)
    windings = _windings(ring)
    shape = (ring.dimension, ring.dimension + 6, 2 * np.abs(windings).max() + 3)
    # Each variable is drawn by itself, to leave any subspace that the visited states keep to.
    picks = generator.integers(visited.shape[1], size=shape)
    states = visited[np.arange(ring.dimension)[:, None, None], picks]
    sizes = np.abs(visited).max(axis=1)
    sizes = np.where(sizes > 1e-9 * sizes.max(), sizes, sizes.max() or 1.0)
    # The past is free of the present.
    pasts = {
        delay: states + 0.05 * sizes[:, None, None] * generator.uniform(size=shape)
        for delay in dict.fromkeys(ring.delays)
    }
    rings = np.stack(
        [np.roll(pasts[delay], -m, axis=-1) for m, delay in zip(windings, ring.delays, strict=True)]
    )
    return rings if step is None else rings + ahead(ring, step)[..., None, None]


def null_rows(matrix: Array, sizes: Array, places: Array) -> Weights:
    """The null space of a matrix whose columns have these sizes and stand for these variables.

    The rows are in echelon form and rounded, so one model always gives the same ones.
    """
    sizes = np.where(sizes > 0, sizes, 1.0)
    _, singular, directions = np.linalg.svd(matrix / sizes, full_matrices=False)
    null = directions[singular < 1e-12]
    return _echelon(np.where(np.abs(null) < 1e-10, 0.0, null) / sizes, places)


def _echelon(null: Array, places: Array) -> Weights:
    if not len(null):
        return ()
    # Of equal entries the first leads, whatever rounding has made of them.
    tilted = null * (1 - 1e-9 * np.arange(null.shape[1]))
    leading = np.sort(scipy.linalg.qr(tilted, pivoting=True, mode="r")[1][: len(null)])
    rows = np.zeros((len(null), len(places)))
    rows[:, places] = np.linalg.solve(null[:, leading], null)
    rows[np.abs(rows) < 1e-14] = 0.0
    return tuple(tuple(float(f"{weight:.12g}") for weight in row) for row in rows)


def _shares(ring: Ring, states: Array) -> Array:
    """What each node (d, rings, nodes) adds to the rate of a sum.

    A drive may move a sum that no perturbation moves, and does not close on these rings. So then
    it is how much the nodes that read node 0 feel a change of it.
    """
    system, parameters = system_of(ring), parameter_values(ring)
    if not ring.drive:
        return system(states, parameters)
    readers, first = np.unique(-_windings(ring), return_index=True)
    phases = np.add.outer(any_phases(states.shape[2:3]), system.offsets[first] @ ring.drive.kappa)
    slopes = system.by_states(states[..., readers], parameters, phases)
    rows, slots, columns = system.pattern.T
    pasts = np.unique(ring.delays, return_inverse=True)[1]
    changes = np.random.default_rng(0).normal(size=(pasts.max() + 1, *states.shape[1:3]))
    own = slopes[np.arange(len(rows)), :, np.searchsorted(readers, -_windings(ring)[slots])]
    shares = np.zeros((ring.dimension, len(ring.terms), states.shape[2]))
    np.add.at(shares, (rows, slots), own * changes[pasts[slots], columns])
    return shares.swapaxes(1, 2)


def conserved_weights(
    ring: Ring, visited: Array, positions: Weights = (), step: Array | None = None
) -> Weights:
    """Rows w for which the sum of w . x_n over any ring never changes.

    A sum that moving all ``positions`` changes is left out: it only fixes where they lie.
    """
    sides = _shares(ring, _scattered_rings(ring, visited, step))
    plain = ~angle_mask(ring)
    sides = sides[plain][:, np.isfinite(sides).all(axis=(0, 2))]
    if not plain.any() or sides.shape[1] <= ring.dimension:
        return ()
    rows = null_rows(sides.sum(axis=2).T, np.abs(sides).sum(axis=2).max(axis=1), plain)
    if not (rows and positions):
        return rows
    _, singular, mixtures = np.linalg.svd(np.array(positions) @ np.transpose(rows))
    return _echelon((mixtures[np.count_nonzero(singular > 1e-10) :] @ rows)[:, plain], plain)


def preserves_volume(ring: Ring, visited: Array, step: Array | None = None) -> bool:
    """Whether the flow has no divergence, as on a Hamiltonian lattice."""
    states = _scattered_rings(ring, visited, step)
    system = system_of(ring)
    # Whole Jacobians at all these states would take gigabytes for a large cell.
    rows, slots, columns = system.pattern.T
    own = (rows == columns) & ~system.offsets[slots].any(axis=1)
    phases = any_phases(states.shape[2:])
    diagonal = system.by_states(states, parameter_values(ring), phases)[own].swapaxes(0, 1)
    diagonal = diagonal[np.isfinite(diagonal).all(axis=(1, 2))]
    if ring.delays.any() or not len(diagonal):
        return False
    largest = np.abs(diagonal).max(initial=0)
    return bool(np.abs(diagonal.sum(axis=(1, 2))).max() <= 1e-12 * largest)


def is_reversible(ring: Ring, visited: Array, step: Array | None = None) -> bool:
    """Whether reflecting the ring and changing the signs of some variables reverses time."""
    if isinstance(ring, Cells):
        size = ring.base.dimension
        own = np.hstack(np.split(visited, len(visited) // size))
        return is_reversible(ring.base, own, None if step is None else step[..., :size])
    offsets = [term.offset for term in ring.terms]
    mirrored = [tuple(-part for part in offset) for offset in offsets]
    if ring.delays.any() or ring.dimension > 8 or sorted(mirrored) != sorted(offsets):
        return False
    system, parameters = system_of(ring), parameter_values(ring)
    states = _scattered_rings(ring, visited, step)[..., :1]
    signs = np.transpose(list(itertools.product([1, -1], repeat=ring.dimension)))[:, None]
    images = states[[offsets.index(offset) for offset in mirrored]] * signs
    sides = system(states, parameters)
    misses = np.abs(system(images, parameters) + signs * sides)
    return bool((misses <= 1e-13 * np.abs(sides).max(1, keepdims=True)).all(axis=(0, 1)).any())


def is_conservative(ring: Ring, visited: Array, step: Array | None = None) -> bool:
    """Whether the equations allow waves of one k to form a family in the period."""
    return not ring.drive and (
        preserves_volume(ring, visited, step) or is_reversible(ring, visited, step)
    )
