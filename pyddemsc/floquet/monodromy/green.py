"""The stages of the monodromy operator as Green's functions, which serve every real phi.

Each entry of a stage is a short sum of G_n e^(i n.phi) over the offsets n that a disturbance
covers. A Fourier transform over a few phi gives the G_n, and with many classes phi = 0 alone does.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyddemsc.arrays import Array
from pyddemsc.floquet.coefficients import mean_strengths, reaches_of
from pyddemsc.floquet.monodromy.grid import TimeGrid
from pyddemsc.floquet.monodromy.stages import CALL_COST, History, StagedMonodromy
from pyddemsc.floquet.zone import zone_basis
from pyddemsc.model.numeric import system_of
from pyddemsc.rounding import ON_EDGE, SLACK
from pyddemsc.wave.wave import Wave

# Relative to the largest entry of a stage: those that are dropped, and those at the rim.
_NEGLIGIBLE, _TAIL = 1e-18, 1e-13
# On a skewed clock a disturbance gains time with each hop, and makes about so many.
_HOPS = 10
# These keep the offsets and the Green's functions within a few hundred megabytes.
_MOST_OFFSETS, _MOST_ENTRIES = 10**5, 2 * 10**7
# A longer history is cheaper to iterate on than to solve for whole.
_MOST_PER_CLASS = 100
# A matrix up to this size, or with over this share of its entries, is quicker to use dense.
_DENSE, _FULL = 100, 0.3


class GreenMonodromy:
    """Has the ``factors`` of a ``StagedMonodromy``, at far less cost for each phi.

    ``green[s, n, j]`` is the matrix by which the node at ``offsets[n]`` acts, over the stage s, on
    a node of the class j.
    """

    history: History | None = None

    def __init__(self, green: Array, offsets: Array, numerators: Array, duration: float) -> None:
        self.stages, _, classes, width, _ = green.shape
        self.size, self.duration, self._offsets = classes * width, duration, offsets
        by_offset = green.swapaxes(0, 1)
        kept = np.abs(by_offset) > _NEGLIGIBLE * _largest(green)[:, 0]
        stage, member, row, column = np.indices((self.stages, classes, width, width), sparse=True)
        steps = (offsets @ numerators).reshape(-1, 1, 1, 1, 1)
        columns = column * classes + (member + steps) % classes
        # The last stage also takes the next class for each.
        rows = row * classes + (member - (stage == self.stages - 1)) % classes
        places = ((stage * self.size + rows) * self.size + columns)[kept]
        starts = np.append(0, np.cumsum(kept.reshape(len(offsets), -1).sum(axis=1)))
        # From the factors e^(i n.phi) to all entries of all stages.
        shape = self.stages * self.size**2, len(offsets)
        self._table = sparse.csc_array((by_offset[kept], places, starts), shape)
        self._filled = min(len(places), shape[0])
        # The cost of one product with a vector, where all eigenvalues cost size^3.
        self.work = self._filled / 2 + CALL_COST

    def matrices(self, phis: Array) -> Array:
        """Each stage at each phi."""
        values = self._table @ self._turns(phis)
        return values.T.reshape(len(phis), -1, self.size, self.size).swapaxes(0, 1)

    def factors(self, phi: Array) -> list:
        if self.size <= _DENSE or self._filled > _FULL * self.stages * self.size**2:
            return list(self.matrices(phi[None])[:, 0])
        table, shape = self._table, (self.stages * self.size, self.size)
        values = table.data * np.repeat(self._turns(phi), np.diff(table.indptr))
        tall = sparse.csr_array((values, np.divmod(table.indices, self.size)), shape)
        return [tall[first : first + self.size] for first in range(0, shape[0], self.size)]

    def _turns(self, phis: Array) -> Array:
        turns = np.exp(1j * (self._offsets @ phis.T))
        return turns if phis.any() else turns.real


class Footprint(NamedTuple):
    """The offsets that a disturbance covers in one stage, and the phi that tell them apart.

    The ``rim`` is within one coupling of the outside. ``weights`` count the mirror images of phi.
    """

    offsets: Array
    rim: Array
    phis: Array
    weights: Array


def footprint_of(wave: Wave, grid: TimeGrid) -> Footprint | None:
    """None if it is too large."""
    terms, axes = system_of(wave.ring).offsets, wave.ring.axes
    longest = np.diff(grid.edges[grid.stages]).max() * wave.period
    strengths = mean_strengths(wave) * (longest + _HOPS * np.abs(terms @ grid.skew(wave)).max())

    def reaches(ways: Array) -> Array:
        along = ways @ terms.T
        return reaches_of(along, strengths, _NEGLIGIBLE / SLACK) + along.max(axis=1)

    behind, ahead = (reaches(side * np.eye(axes, dtype=int)) for side in (-1, 1))
    if np.prod(behind + ahead + 1.0) > _MOST_OFFSETS:
        return None
    box = np.indices(behind + ahead + 1).reshape(axes, -1).T - behind
    ways = np.array(list(itertools.product((-1, 0, 1), repeat=axes)))
    room = reaches(ways) - box @ ways.T
    inside = (room >= 0).all(axis=1)
    rim = (room[inside] < (terms @ ways.T).max(axis=0)).any(axis=1)
    zone = zone_basis(grid.classes, grid.numerators)
    laps = (np.ptp(box[inside] @ zone.T, axis=0) / (2 * np.pi) + ON_EDGE).astype(int) + 1
    places = np.indices(laps).reshape(axes, -1)
    order = np.ravel_multi_index(-places, laps, mode="wrap") - np.arange(laps.prod())
    weights = (1 + (order > 0)) / laps.prod()
    return Footprint(box[inside], rim, places.T[order >= 0] / laps @ zone, weights[order >= 0])


def as_green(
    staged: StagedMonodromy, grid: TimeGrid, footprint: Footprint
) -> GreenMonodromy | None:
    """The Green's functions, if they fit the memory and have died out at the rim."""
    offsets, rim, phis, weights = footprint
    classes, width, stages = grid.classes, staged.size // grid.classes, len(grid.stages) - 1
    if width > _MOST_PER_CLASS or stages * len(offsets) * staged.size * width > _MOST_ENTRIES:
        return None
    shifts, members = offsets @ grid.numerators % classes, np.arange(classes)
    colours = _colours(np.unique(shifts), classes)
    probes = np.kron(np.eye(width), np.eye(colours.max() + 1)[colours])
    images = np.array([[stage @ probes for stage in staged.factors(phi)] for phi in phis])
    images = images.reshape(len(phis), stages, width, classes, width, -1)
    images[:, -1] = np.roll(images[:, -1], 1, axis=2)
    green = np.empty((len(offsets), classes, stages, width, width))
    for shift in np.unique(shifts):
        own = shifts == shift
        parts = images[:, :, :, members, :, colours[(members + shift) % classes]]
        turns = weights * np.exp(-1j * offsets[own] @ phis.T)
        green[own] = np.tensordot(turns, parts, (1, 1)).real
    green = np.moveaxis(green, 2, 0)
    if (np.abs(green[:, rim]) > _TAIL * _largest(green)).any():
        return None
    result = GreenMonodromy(green, offsets, grid.numerators, staged.duration)
    result.history = staged.history
    return result


def _largest(green: Array) -> Array:
    return np.abs(green).max(axis=(1, 2, 3, 4), keepdims=True)


def _colours(shifts: Array, classes: int) -> Array:
    """Classes that act on no node together get one colour, and share a column of the probe."""
    rivals, colours = np.unique(np.subtract.outer(shifts, shifts) % classes), np.full(classes, -1)
    for member in range(classes):
        taken = np.bincount(colours[(member + rivals) % classes] + 1, minlength=classes + 1)
        colours[member] = np.argmin(taken[1:])
    return colours
