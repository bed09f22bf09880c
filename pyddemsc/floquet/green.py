"""The stages of the monodromy operator as Green's functions, where the classes are many.

If a disturbance does not get half way round the classes in one stage, each entry of the stage
belongs to one distance n, and depends on phi by e^(i n phi) alone. One solve then serves all phi.
"""

import numpy as np
from scipy import sparse

from pyddemsc.arrays import Array
from pyddemsc.floquet.coefficients import mean_strengths
from pyddemsc.floquet.grid import TimeGrid
from pyddemsc.floquet.propagator import spread
from pyddemsc.floquet.stages import StagedMonodromy
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

# Relative to the largest entry: those that are dropped, and the miss that the test allows.
_NEGLIGIBLE, _MISS = 1e-18, 2e-14
_MOST_ENTRIES = 3 * 10**7


class GreenMonodromy:
    """Has the ``factors`` of a ring's ``StagedMonodromy``, as sparse matrices."""

    def __init__(self, staged: StagedMonodromy, grid: TimeGrid, reach: int) -> None:
        self.size, self.duration = staged.size, staged.duration
        classes = grid.classes
        members = np.arange(self.size) % classes
        inverse = pow(int(grid.numerators[0]), -1, classes)
        nodes = members * inverse % classes
        # Nodes that lie more than twice the reach apart share a column.
        arcs = max(classes // (2 * reach + 1), 1)
        starts = np.arange(arcs + 1) * classes // arcs
        along = nodes - starts[np.searchsorted(starts, nodes, "right") - 1]
        colours = np.unique(np.arange(self.size) // classes * classes + along, return_inverse=True)[
            1
        ]
        probes = np.eye(colours.max() + 1)[colours]
        self._stages = []
        for last, factor in enumerate(factors := staged.factors(np.zeros(1)), 1):
            origins = (nodes + inverse * (last == len(factors)))[:, None]
            distances = (nodes - origins + classes // 2) % classes - classes // 2
            entries = np.where(np.abs(distances) <= reach, (factor @ probes)[:, colours], 0)
            kept = np.abs(entries) > _NEGLIGIBLE * np.abs(entries).max()
            self._stages.append((sparse.csr_array(entries * kept), distances[kept]))
        # The cost of one product with a vector, where all eigenvalues cost size^3.
        self.work = sum(len(distances) for _, distances in self._stages) / 2 + 2000

    def factors(self, phi: Array) -> list[sparse.csr_array]:
        if not phi.any():
            return [matrix for matrix, _ in self._stages]
        return [
            sparse.csr_array(
                (matrix.data * np.exp(1j * phi[0] * distances), matrix.indices, matrix.indptr),
                matrix.shape,
            )
            for matrix, distances in self._stages
        ]


def quickest_form(
    wave: Wave, staged: StagedMonodromy, grid: TimeGrid
) -> StagedMonodromy | GreenMonodromy:
    """The Green's functions, if they reproduce the stages at a phi that is not special."""
    if wave.ring.axes > 1 or staged.size**2 > _MOST_ENTRIES:
        return staged
    offsets = np.abs(system_of(wave.ring).offsets[:, 0])
    reach = spread(offsets, mean_strengths(wave) * staged.duration / 2, _MISS)
    if reach > grid.classes * 0.6 or grid.classes < 3:
        return staged
    reach = min(reach + 2 * offsets.max(), (grid.classes - 1) // 2)
    green, phi = GreenMonodromy(staged, grid, reach), np.ones(1) / grid.classes
    vector = np.random.default_rng(0).standard_normal(staged.size)
    for own, other in zip(staged.factors(phi), green.factors(phi), strict=True):
        image = own @ vector
        if not np.abs(other @ vector - image).max() <= _MISS * np.abs(image).max():
            return staged
    return green
