"""Properties of G that decide whether a wave can be isolated."""

import numpy as np
import scipy.linalg

from pyddemsc.arrays import Array
from pyddemsc.model.numeric import angle_mask, parameter_values, system_of
from pyddemsc.model.ring import Ring

Weights = tuple[tuple[float, ...], ...]


def _scattered_rings(ring: Ring, visited: Array) -> Array:
    """Neighbour states on small rings whose nodes lie scattered around ``visited`` (d, samples)."""
    generator = np.random.default_rng(0)
    # One ring through a lattice meets every offset, as a helix does.
    windings = np.array([term.offset for term in ring.terms]) @ np.arange(1, 2 * ring.axes, 2) ** 2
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
    return np.stack(
        [np.roll(pasts[delay], -m, axis=-1) for m, delay in zip(windings, ring.delays, strict=True)]
    )


def conserved_weights(ring: Ring, visited: Array) -> Weights:
    """Rows w for which the sum of w . x_n over any ring never changes.

    The rows are in echelon form and rounded, so one model always gives the same ones.
    """
    sides = system_of(ring)(_scattered_rings(ring, visited), parameter_values(ring))
    plain = ~angle_mask(ring)
    sides = sides[plain][:, np.isfinite(sides).all(axis=(0, 2))]
    if not plain.any() or sides.shape[1] <= ring.dimension:
        return ()
    sizes = np.abs(sides).sum(axis=2).max(axis=1)
    sizes[sizes == 0] = 1.0
    _, singular, directions = np.linalg.svd(sides.sum(axis=2).T / sizes)
    null = directions[singular < 1e-12]
    if not len(null):
        return ()
    null = np.where(np.abs(null) < 1e-10, 0.0, null) / sizes
    leading = np.sort(scipy.linalg.qr(null, pivoting=True, mode="r")[1][: len(null)])
    rows = np.zeros((len(null), ring.dimension))
    rows[:, plain] = np.linalg.solve(null[:, leading], null)
    return tuple(tuple(float(f"{weight:.12g}") for weight in row) for row in rows)


def preserves_volume(ring: Ring, visited: Array) -> bool:
    """Whether the flow has no divergence, as on a Hamiltonian lattice."""
    states = _scattered_rings(ring, visited)
    system = system_of(ring)
    own = system.jacobians(states, parameter_values(ring))[~system.offsets.any(axis=1)].sum(axis=0)
    diagonal = np.diagonal(own, axis1=-2, axis2=-1)
    divergence = np.abs(diagonal.sum(axis=(1, 2))).max()
    return not ring.delays.any() and bool(divergence <= 1e-12 * np.abs(diagonal).max())
