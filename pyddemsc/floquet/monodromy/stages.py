"""The reduced monodromy operator by Radau collocation, for any terms and any stiffness.

Node n is in the class j = n.M mod N0, and z_n = e^(i n.phi) w_j. The operator carries the recent
past of all w_j forward by T/N0, and then takes class j + 1 for class j. Its eigenvalues are
exp(lambda T/N0). It is right only for exponents right of the floor that it is built for.
"""

import itertools
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.floquet.monodromy.grid import TimeGrid
from pyddemsc.floquet.monodromy.outer import apply, as_matrix
from pyddemsc.floquet.monodromy.patch import patch_of, phases_of
from pyddemsc.floquet.monodromy.ports import Equations, Ports, ports_of
from pyddemsc.floquet.monodromy.sparse import Part, SparseStage
from pyddemsc.model.numeric import system_of
from pyddemsc.rounding import ON_EDGE
from pyddemsc.wave.wave import Wave

# In periods. It keeps the end of an interval from being read on the next one.
_TINY_DELAY = 1e-15
# Ports serve a complex phi while it scales no node by over exp(this), and so spares the rounding.
_PORT_RANGE = 3.0
# What a call into NumPy costs, in operations.
CALL_COST = 2000


@cache
def radau(degree: int) -> tuple[Array, Array, Array]:
    """-1 and the Radau points, the map from values there to coefficients, and that to slopes."""
    points = legendre.legroots([0] * (degree - 1) + [-1, 1]).real
    nodes = np.concatenate([[-1.0], points[:-1], [1.0]])
    to_legendre = np.linalg.inv(legendre.legvander(nodes, degree))
    slopes = legendre.legvander(nodes[1:], degree - 1) @ legendre.legder(to_legendre)
    return nodes, to_legendre, slopes


def _require_room(history: float) -> None:
    remedy = "Use a shorter delay, or a k that is a simpler fraction."
    limits.require_at_most(history, limits.HISTORY_SIZE, "The size of the history", remedy)


class History(NamedTuple):
    """A state holds each variable now, and at the nodes of so many past ``intervals``."""

    intervals: tuple[int, ...]
    degree: int

    @property
    def kept(self) -> Array:
        """By how many nodes it lies back, and by variable, whether a value is in the state."""
        depths = self.degree * np.array(self.intervals)
        return np.arange(depths.max() + 1)[:, None] <= depths

    @property
    def places(self) -> Array:
        """Likewise, where it is among the values of one class."""
        return np.cumsum(self.kept).reshape(-1, len(self.intervals)) - 1

    def resampling(self, other: "History") -> sparse.csr_array:
        """For one class, from this state to that of the same polynomials at another degree."""
        (back, variable), places = np.nonzero(other.kept), self.places
        interval = np.maximum(back - 1, 0) // other.degree
        local = radau(other.degree)[0][other.degree * (interval + 1) - back]
        weights = legendre.legvander(local, self.degree) @ radau(self.degree)[1]
        weights[back == 0] = np.eye(self.degree + 1)[-1]
        rows, nodes = np.nonzero(weights)
        columns = places[self.degree * (interval[rows] + 1) - nodes, variable[rows]]
        return sparse.csr_array(
            (weights[rows, nodes], (rows, columns)), (len(back), places.max() + 1)
        )


class StagedMonodromy:
    """The operator as a product of stages, each so short that rounding spares the floor.

    Up to the size ``dense`` the stages are matrices, from ports. Else each phi has sparse factors.
    """

    def __init__(self, wave: Wave, grid: TimeGrid, degree: int, dense: float = np.inf) -> None:
        self.nodes, self.duration = grid.classes, wave.period / grid.classes
        self.stages = len(grid.stages) - 1
        self._wave, self._system, self._grid = wave, system_of(wave.ring), grid
        self._degree, self._dense = degree, dense
        local, widths = (radau(degree)[0][1:] + 1) / 2, np.diff(grid.edges)
        self._times = (grid.edges[:-1, None] + np.outer(widths, local)).ravel()
        _require_room(wave.ring.delays.max() / self.duration * len(self._times) * self.nodes)
        # The derivative is one more term.
        self._offsets = np.pad(self._system.offsets, ((0, 1), (0, 0)))
        self._others = np.add.outer(np.arange(self.nodes), self._offsets @ grid.numerators)
        self._others %= self.nodes
        self._patch = patch_of(self.nodes, *grid.numerators).nodes
        # With no history to move, parts of single intervals are cheaper, and fill in less.
        self._ends = grid.stages if wave.ring.delays.any() else np.arange(len(grid.edges))
        # Reading from where a stage begins makes the history equally long at every degree.
        first, intervals = grid.stages[:-1], np.zeros(self._system.size, dtype=int)
        for _, slot, column in self._system.pattern:
            if wave.ring.delays[slot]:
                nodes = self._read(slot, grid.edges[first] + ON_EDGE * widths[first])[0]
                intervals[column] = max(intervals[column], *first - nodes[:, 0] // degree)
        self._state = History(tuple(intervals.tolist()), degree)
        self.history = self._state if intervals.any() else None
        self.size = self.nodes * int((degree * intervals + 1).sum())
        _require_room(self.size)

    @property
    def is_dense(self) -> bool:
        return self._ports is not None

    @property
    def work(self) -> float:
        """The cost of one product with a vector, where all eigenvalues cost size^3."""
        unknowns = len(self._times) * self.nodes * self._system.size
        return (self.stages * self.size**2 / 2 if self.is_dense else 8 * unknowns) + CALL_COST

    def factors(self, phi: Array) -> list[Any]:
        """The stages in the order in which they act. They need not be more than linear maps."""
        cuts = list(itertools.pairwise(np.searchsorted(self._ends, self._grid.stages)))
        if np.abs(self._patch @ phi.imag).max() <= _PORT_RANGE and self._ports:
            steps = self._ports.steps(phi)
            turns = np.resize(phases_of(self._patch, phi), self.size)
            stages = [apply(steps[first + 1 : last], steps[first]) * turns for first, last in cuts]
            # The last stage also takes the next class for each.
            following = np.roll(turns, -1)[:, None]
            return [stage / turns[:, None] for stage in stages[:-1]] + [stages[-1] / following]
        phases = np.tile(phases_of(self._offsets, phi), self.nodes)
        parts = [
            Part(sparse.csc_array((values * phases[links], (rows, columns))), output)
            for rows, columns, links, values, output in self._parts
        ]
        return [SparseStage(parts[first:last], (self.size, self.size)) for first, last in cuts]

    def matrices(self, phis: Array) -> Array:
        """Each stage at each phi."""
        return np.swapaxes([list(map(as_matrix, self.factors(phi))) for phi in phis], 0, 1)

    @cached_property
    def _ports(self) -> Ports | None:
        if self.size > self._dense:
            return None
        wraps = self._patch[:, None] + self._offsets - self._patch[self._others]
        return ports_of(self._equations(), wraps.reshape(self._others.size, -1))

    @cached_property
    def _parts(self) -> list[tuple[Array, ...]]:
        rows, columns, links, values, starts, outputs = self._equations()
        order = np.argsort(rows, kind="stable")
        parts = np.split(order, np.searchsorted(rows[order], starts[1:-1]))
        return [
            (rows[own] - start, columns[own], links[own], values[own], output)
            for own, start, output in zip(parts, starts, outputs, strict=False)
        ]

    def _read(self, slot: int, times: Array) -> tuple[Array, Array]:
        """The nodes and weights that give w at these times minus the delay and skew of a term.

        Node 0 is the time 0, and the past has the same mesh and negative numbers. A skew that has
        no delay to join only moves the place on the interval's own polynomial.
        """
        wave, edges = self._wave, self._grid.edges
        delay = wave.ring.delays[slot] / wave.period
        skew = self._offsets[slot] @ self._grid.skew(wave) / wave.period
        if delay and delay + skew > 0:
            delay, skew = delay + skew, 0.0
        if not delay and not skew:
            return 1 + np.arange(len(times))[:, None], np.ones((len(times), 1))
        laps, inside = np.divmod(times - max(delay, _TINY_DELAY), 1 / self.nodes)
        place = np.clip(np.searchsorted(edges, inside), 1, len(edges) - 1) - 1
        inside += max(_TINY_DELAY - delay, 0) - skew
        local = 2 * (inside - edges[place]) / np.diff(edges)[place] - 1
        weights = legendre.legvander(local, self._degree) @ radau(self._degree)[1]
        first = self._degree * (laps.astype(int) * (len(edges) - 1) + place)
        return first[:, None] + np.arange(self._degree + 1), weights

    def _equations(self) -> Equations:
        wave, degree, classes, d = self._wave, self._degree, self.nodes, self._system.size
        own, units, ends = np.arange(classes)[:, None], self._grid.units, degree * self._ends
        points, places = np.arange(len(self._times))[:, None, None], self._state.places

        def position(first: Array, node: Array, member: Array, variable: Any) -> Array:
            """In the state at the node ``first``, followed by the new values."""
            old = places[np.maximum(first - node, 0), variable] * classes
            new = self.size + (node - first - 1) * classes * d + variable
            return np.where(node > first, new, old) + member * np.where(node > first, d, 1)

        matrices = wave.coefficients(np.subtract.outer(self._times, own[:, 0] / classes))
        halves = np.repeat(np.diff(self._grid.edges), degree)[:, None, None] * wave.period / 2
        nodes = points - points % degree + np.arange(degree + 1)
        slopes = radau(degree)[2][points[..., 0] % degree]
        blocks = [(row, len(self._offsets) - 1, row, nodes, slopes) for row in range(d)]
        reads = [self._read(slot, self._times) for slot in range(len(wave.ring.delays))]
        for row, slot, column in self._system.pattern:
            nodes, weights = (array[:, None] for array in reads[slot])
            rates = matrices[slot, :, :, row, column, None] * units[column] / units[row]
            blocks.append((row, slot, column, nodes, -halves * rates * weights))
        firsts, table = np.repeat(ends[:-1], np.diff(ends))[:, None, None], []
        for row, slot, column, nodes, values in blocks:
            columns = position(firsts, nodes, self._others[:, [slot]], column)
            rows, links = (points * classes + own) * d + row, own * len(self._offsets) + slot
            table.append(np.broadcast_arrays(rows, columns, links, values))
        back, variable = (array[:, None] for array in np.nonzero(self._state.kept))
        firsts, lasts = ends[:-1, None, None], ends[1:, None, None]
        outputs = position(firsts, lasts - back, (own.T + (lasts == ends[-1])) % classes, variable)
        entries = (np.concatenate(arrays, axis=None) for arrays in zip(*table, strict=True))
        return Equations._make([*entries, ends * classes * d, outputs.reshape(len(outputs), -1)])
