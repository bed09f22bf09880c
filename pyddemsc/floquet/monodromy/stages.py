"""The reduced monodromy operator by Radau collocation, for any terms and any stiffness.

Node n is in the class j = n.M mod N0, and z_n = e^(i n.phi) w_j. The operator carries the recent
past of all w_j forward by T/N0, and then takes class j + 1 for class j. Its eigenvalues are
exp(lambda T/N0). It is right only for exponents right of the floor that it is built for.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.bvp.linear import Factors
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.monodromy.grid import TimeGrid
from pyddemsc.floquet.monodromy.outer import apply
from pyddemsc.model.numeric import system_of
from pyddemsc.rounding import EPSILON
from pyddemsc.wave.wave import Wave

# In periods. It keeps the end of an interval from being read on the next one.
_TINY_DELAY = 1e-15
# Up to this many unknowns on an interval, dense factors are quicker than sparse ones.
_DENSE = 120
# Up to so many entries, the map from a history to the new values is kept as a dense matrix.
_DENSE_MAP = 40_000
# The ways to factorise, the quickest first, and the relative residual that one must meet. The first
# ordering holds only for pivots on the diagonal: with others it can fill in without bound.
_PIVOTING = ("MMD_AT_PLUS_A", 0.0), ("COLAMD", 0.1), ("COLAMD", 1.0)
_RESIDUAL = 1e-13
# What a call into NumPy costs, in operations.
CALL_COST = 2000


@cache
def _radau(degree: int) -> tuple[Array, Array, Array]:
    """-1 and the Radau points, the map from values there to coefficients, and that to slopes."""
    points = legendre.legroots([0] * (degree - 1) + [-1, 1]).real
    nodes = np.concatenate([[-1.0], points[:-1], [1.0]])
    to_legendre = np.linalg.inv(legendre.legvander(nodes, degree))
    slopes = legendre.legvander(nodes[1:], degree - 1) @ legendre.legder(to_legendre)
    return nodes, to_legendre, slopes


def _require_room(history: float) -> None:
    remedy = "Use a shorter delay, or a k that is a simpler fraction."
    limits.require_at_most(history, limits.HISTORY_SIZE, "The size of the history", remedy)


class _Pencil:
    """A sparse matrix whose entries are each multiplied by one of a few factors."""

    def __init__(self, entries: Array, values: Array, shape: tuple[int, int], factors: int) -> None:
        rows, columns, which = entries
        keys, places = np.unique(columns * shape[0] + rows, return_inverse=True)
        self._sums = sparse.csr_array((values, (places, which)), shape=(len(keys), factors))
        starts = np.searchsorted(keys, shape[0] * np.arange(shape[1] + 1))
        self._layout = (keys % shape[0]).astype(np.intc), starts.astype(np.intc)
        self._shape = shape

    def __call__(self, factors: Array) -> sparse.csc_array:
        return sparse.csc_array((self._sums @ factors, *self._layout), shape=self._shape)


# The equations that act on new and on old values, and where the next state lies among both.
_Part = tuple[_Pencil, _Pencil, Array]


def _factors(matrix: sparse.csc_array) -> Factors:
    """Pivots that wander round the classes can make the factors grow without bound."""
    side = np.cos(np.arange(matrix.shape[0]) ** 2.0)
    for ordering, threshold in _PIVOTING:
        factors = Factors(matrix, ordering, threshold)
        solution = factors.solve(side)
        size = np.abs(matrix.data).max() * np.abs(solution).max()
        if np.abs(matrix @ solution - side).max() <= _RESIDUAL * size:
            return factors
    raise ConvergenceError("rounding spoils the equations of the monodromy operator")


class _Stage:
    """For each of its parts in turn, solves for the new values and keeps the next state."""

    def __init__(self, parts: list[_Part], phases: Array) -> None:
        self.parts = [(_factors(new(phases)), -old(phases), out) for new, old, out in parts]
        self.shape = (len(parts[0][2]),) * 2

    def __matmul__(self, states: Array) -> Array:
        for solver, source, output in self.parts:
            states = np.concatenate([states, _solved(solver, source, states)]).take(output, axis=0)
        return states


def _solved(solver: Factors, source: sparse.csc_array, states: Array) -> Array:
    return solver.solve(source @ states)


def repeated(stages: Sequence[Any], steps: int) -> Callable[[Array], Array]:
    """The product of the stages to a power. A long history stays in place while it grows."""
    if not isinstance(stages[0], _Stage):
        return partial(apply, [*stages] * steps)
    parts = []
    for solver, source, output in (part for stage in stages for part in stage.parts):
        read = np.flatnonzero(np.diff(source.indptr))
        source = source[:, read]
        if source.shape[0] * len(read) <= _DENSE_MAP:
            parts.append((solver.solve(source.toarray()).dot, source.shape[0], read, output))
        else:
            parts.append((partial(_solved, solver, source), source.shape[0], read, output))
    # Where each entry of the state lies among all values so far.
    places, end, plan = np.arange(stages[0].shape[0]), stages[0].shape[0], []
    for advance, count, read, output in parts * steps:
        new = np.arange(end, end := end + count)
        plan.append((advance, places[read], slice(new[0], end)))
        places = np.concatenate([places, new])[output]

    def power(states: Array) -> Array:
        values = np.empty((end, states.shape[1]), np.result_type(states, source.dtype))
        values[: len(states)] = states
        for advance, read, new in plan:
            values[new] = advance(values.take(read, axis=0))
        return values[places]

    return power


class StagedMonodromy:
    """The operator as a product of stages, each so short that rounding spares the floor."""

    def __init__(self, wave: Wave, grid: TimeGrid, degree: int) -> None:
        self.nodes, self.duration = grid.classes, wave.period / grid.classes
        self.stages = len(grid.stages) - 1
        self._wave, self._system, self._degree = wave, system_of(wave.ring), degree
        self._edges, self._numerators, self._units = grid.edges, grid.numerators, grid.units
        local = (_radau(degree)[0][1:] + 1) / 2
        self._times = (self._edges[:-1, None] + np.outer(np.diff(self._edges), local)).ravel()
        _require_room(wave.ring.delays.max() / self.duration * len(self._times) * self.nodes)
        lags = zip(wave.ring.delays, self._system.offsets @ grid.skew(wave), strict=True)
        self._reads = [self._read(delay / wave.period, skew / wave.period) for delay, skew in lags]

        ends = degree * grid.stages
        depths = np.zeros(self._system.size, dtype=int)
        for _, slot, component in self._system.pattern:
            reach = (ends[:-1] - self._reads[slot][0][ends[:-1], 0]).max()
            depths[component] = max(depths[component], reach)
        # The state holds each variable at as many past nodes as its longest delay needs.
        self._kept = np.arange(depths.max() + 1)[:, None] <= depths
        self.size = self.nodes * int(self._kept.sum())
        _require_room(self.size)
        # The cost of one product with a vector, where all eigenvalues cost size^3.
        self.work = 8 * len(self._times) * self.nodes * self._system.size + CALL_COST
        entries, values = self._entries()
        self._ends, self._blocks = grid.stages, None
        self._parts: list[_Part] = []
        unknowns = degree * self.size
        small = (
            unknowns <= _DENSE and unknowns**2 * len(self._edges) < limits.COLLOCATION_ENTRIES / 10
        )
        if small and not wave.ring.delays.any():
            self._blocks = self._interval_blocks(entries, values)
            return
        if not wave.ring.delays.any():
            # With no history to move, factors of single intervals are cheaper, and fill in less.
            ends = degree * np.arange(len(self._edges))
        self._cuts = np.searchsorted(ends, degree * grid.stages)
        order = np.argsort(entries[0], kind="stable")
        parts = np.split(order, np.searchsorted(entries[0, order], ends[1:-1]))
        for part, first, last in zip(parts, ends[:-1], ends[1:], strict=True):
            closing = last == ends[-1]
            self._parts.append(self._part(entries[:, part], values[part], first, last, closing))

    def factors(self, phi: Array) -> list[Any]:
        """The stages in the order in which they act. They need not be more than linear maps."""
        phases = np.append(np.exp(1j * (self._system.offsets @ phi)), 1.0)
        phases = phases.real if np.abs(phases.imag).max() < EPSILON else phases
        if self._blocks is not None:
            return self._dense_factors(self._blocks @ phases)
        return [_Stage(self._parts[a:b], phases) for a, b in itertools.pairwise(self._cuts)]

    def matrices(self, phis: Array) -> Array:
        """Each stage at each phi."""
        unit = np.eye(self.size)
        return np.swapaxes([[stage @ unit for stage in self.factors(phi)] for phi in phis], 0, 1)

    def _interval_blocks(self, entries: Array, values: Array) -> sparse.csr_array:
        """From the terms' factors to the equations of each interval, as flattened matrices."""
        point, member, row, node, other, column, term = entries
        degree, size, classes = self._degree, self.size, self.nodes
        rows = point * size + row * classes + member
        columns = (node - point // degree * degree) * size + column * classes + other
        width = (degree + 1) * size
        shape = len(self._times) * size * width, len(self._system.terms) + 1
        return sparse.coo_array((values, (rows * width + columns, term)), shape).tocsc()

    def _dense_factors(self, flat: Array) -> list[Array]:
        """Small systems are solved for all intervals at once."""
        size = self.size
        blocks = flat.reshape(-1, self._degree * size, (self._degree + 1) * size)
        steps = np.linalg.solve(blocks[..., size:], -blocks[..., :size])[:, -size:]
        stages = [reduce(np.matmul, each[::-1]) for each in np.split(steps, self._ends[1:-1])]
        stages[-1] = np.roll(stages[-1].reshape(-1, self.nodes, size), -1, axis=1).reshape(size, -1)
        return stages

    def _read(self, delay: float, skew: float) -> tuple[Array, Array]:
        """The nodes and weights that give w at each collocation time minus ``delay`` and ``skew``.

        Node 0 is the time 0, and the past has the same mesh and negative numbers. A skew that has
        no delay to join only moves the place on the interval's own polynomial.
        """
        if delay and delay + skew > 0:
            delay, skew = delay + skew, 0.0
        if not delay and not skew:
            return 1 + np.arange(len(self._times))[:, None], np.ones((len(self._times), 1))
        laps, inside = np.divmod(self._times - max(delay, _TINY_DELAY), 1 / self.nodes)
        count = len(self._edges) - 1
        place = np.clip(np.searchsorted(self._edges, inside), 1, count) - 1
        inside += max(_TINY_DELAY - delay, 0) - skew
        local = 2 * (inside - self._edges[place]) / np.diff(self._edges)[place] - 1
        weights = legendre.legvander(local, self._degree) @ _radau(self._degree)[1]
        first = self._degree * (laps.astype(int) * count + place)
        return first[:, None] + np.arange(self._degree + 1), weights

    def _interval_ends(self) -> Array:
        return self._degree * (np.arange(len(self._times)) // self._degree + 1)

    def _entries(self) -> tuple[Array, Array]:
        """Each entry's point, class and equation; its node, class and variable; and its term."""
        wave, degree, classes = self._wave, self._degree, np.arange(self.nodes)
        units = self._units
        matrices = wave.coefficients(np.subtract.outer(self._times, classes / self.nodes))
        halves = np.repeat(np.diff(self._edges), degree)[:, None, None] * wave.period / 2
        points, own = np.arange(len(self._times))[:, None, None], classes[:, None]
        starts = self._interval_ends()[:, None, None] - degree
        slopes = np.tile(_radau(degree)[2], (len(self._edges) - 1, 1))[:, None]
        steps = self._system.offsets @ self._numerators
        parts = [
            (points, own, row, starts + np.arange(degree + 1), own, row, len(steps), slopes)
            for row in range(self._system.size)
        ]
        for row, slot, column in self._system.pattern:
            nodes, weights = (array[:, None] for array in self._reads[slot])
            rates = matrices[slot, :, :, row, column, None] * units[column] / units[row]
            other = (own + steps[slot]) % self.nodes
            parts.append((points, own, row, nodes, other, column, slot, -halves * rates * weights))
        table = np.hstack([np.reshape(np.broadcast_arrays(*part), (8, -1)) for part in parts])
        return table[:7].astype(int), table[7]

    def _part(self, entries: Array, values: Array, first: int, last: int, closing: bool) -> _Part:
        classes, d = self.nodes, self._system.size
        places = np.cumsum(self._kept).reshape(self._kept.shape) - 1

        def position(node: Array, member: Array, variable: Array) -> Array:
            """In the old state followed by the new values."""
            old = places[np.maximum(first - node, 0), variable] * classes + member
            new = self.size + ((node - first - 1) * classes + member) * d + variable
            return np.where(node > first, new, old)

        point, member, row, *source, term = entries
        table = np.array([((point - first) * classes + member) * d + row, position(*source), term])
        fresh = table[1] >= self.size
        table[1, fresh] -= self.size
        unknowns, factors = (last - first) * classes * d, len(self._system.terms) + 1
        back, variable = (array[:, None] for array in np.nonzero(self._kept))
        return (
            _Pencil(table[:, fresh], values[fresh], (unknowns, unknowns), factors),
            _Pencil(table[:, ~fresh], values[~fresh], (unknowns, self.size), factors),
            position(last - back, (np.arange(classes) + closing) % classes, variable).ravel(),
        )
