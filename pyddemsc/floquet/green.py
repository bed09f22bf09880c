"""The stages of a ring's monodromy operator as Green's functions, which serve every real phi.

Each entry of a stage is a short sum of G_n e^(i n phi) over the distances n that a disturbance
covers. A Fourier transform over a few phi gives the G_n, and with many classes phi = 0 alone does.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse

from pyddemsc.arrays import Array
from pyddemsc.floquet.coefficients import mean_strengths
from pyddemsc.floquet.grid import TimeGrid
from pyddemsc.floquet.propagator import spread
from pyddemsc.floquet.stages import StagedMonodromy
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

# Relative to the largest entry: those that are dropped, and those at the end of the reach.
_NEGLIGIBLE, _TAIL = 1e-18, 1e-14
_MOST_ENTRIES = 2 * 10**7
# A longer history is cheaper to iterate on than to solve for whole.
_MOST_PER_CLASS = 100
# A matrix up to this size is quicker to use dense.
_DENSE = 100


class GreenMonodromy:
    """Has the ``factors`` of a ``StagedMonodromy``, at far less cost for each phi."""

    def __init__(self, staged: StagedMonodromy, grid: TimeGrid, reach: int, radius: int) -> None:
        self.size, self.duration = staged.size, staged.duration
        classes, laps = grid.classes, laps_for(grid, reach)
        inverse = pow(int(grid.numerators[0]), -1, classes)
        nodes = np.arange(self.size) * inverse % classes
        # Nodes that lie more than twice the reach apart share a column.
        arcs = max(classes // (2 * reach + 1), 1)
        starts = np.arange(arcs + 1) * classes // arcs
        along = nodes - starts[np.searchsorted(starts, nodes, "right") - 1]
        blocks = np.arange(self.size) // classes
        colours = np.unique(blocks * classes + along, return_inverse=True)[1]
        probes = np.eye(colours.max() + 1)[colours]
        phis = 2 * np.pi * np.arange(laps // 2 + 1) / (laps * classes)
        values = np.array([[f @ probes for f in staged.factors(np.array([phi]))] for phi in phis])
        self._count = values.shape[1]
        # The last stage also takes the next class for each.
        origins = nodes + inverse * (np.arange(self._count) == self._count - 1)[:, None]
        nearest = (nodes - origins[..., None] + reach) % classes - reach
        values = values[..., colours] * np.exp(-1j * np.multiply.outer(phis, nearest))
        green = np.fft.irfft(values.conj(), laps, axis=0)
        distances = np.add.outer(classes * np.arange(laps), nearest)
        kept = (distances <= reach) & (np.abs(green) > _NEGLIGIBLE * np.abs(green).max())
        far = np.abs(green[(np.abs(distances) > reach - radius) & (distances <= reach)])
        self.tail = far.max(initial=0) / np.abs(green).max()
        places, rows = np.unique(np.nonzero(kept.reshape(laps, -1))[1], return_inverse=True)
        self._places, self._distances = places, np.arange(-reach, reach + 1)
        shape = len(places), 2 * reach + 1
        self._table = sparse.csr_array((green[kept], (rows, distances[kept] + reach)), shape)
        # The cost of one product with a vector, where all eigenvalues cost size^3.
        self.work = len(places) / 2 + 2000

    def factors(self, phi: Array) -> list:
        turns = np.exp(1j * phi[0] * self._distances)
        values = self._table @ (turns if phi.any() else turns.real)
        if self.size <= _DENSE:
            dense = np.zeros(self._count * self.size**2, values.dtype)
            dense[self._places] = values
            return list(dense.reshape(-1, self.size, self.size))
        shape = self._count * self.size, self.size
        tall = sparse.csr_array((values, np.divmod(self._places, self.size)), shape)
        return [tall[first : first + self.size] for first in range(0, shape[0], self.size)]


@lru_cache(maxsize=2)
def reach_of(wave: Wave, grid: TimeGrid) -> int:
    """A bound on how many nodes a disturbance covers in one stage."""
    longest = np.diff(grid.edges[grid.stages]).max() * wave.period
    offsets, strengths = system_of(wave.ring).offsets[:, 0], mean_strengths(wave) * longest
    return (
        max(spread(side * offsets, strengths, _NEGLIGIBLE / 10) for side in (-1, 1))
        + wave.ring.radius
    )


def laps_for(grid: TimeGrid, reach: int) -> int:
    """Half of this many phi give the Green's functions."""
    return -(-(2 * reach + 1) // grid.classes)


def as_green(
    wave: Wave, staged: StagedMonodromy, grid: TimeGrid, reach: int
) -> GreenMonodromy | None:
    """The Green's functions, if they fit the memory and have died out at the reach."""
    entries = staged.size**2 * laps_for(grid, reach) * len(grid.stages)
    if entries > _MOST_ENTRIES or staged.size > _MOST_PER_CLASS * grid.classes:
        return None
    green = GreenMonodromy(staged, grid, reach, wave.ring.radius)
    return green if green.tail <= _TAIL else None
