"""One node's system, repeated over the nodes of a cell."""

import math
from collections import Counter
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.language.formula import PHASE, Formula, state_symbol
from pyddemsc.model.system import Phase, System
from pyddemsc.model.terms import Term

Numbers = tuple[float, ...]


class Tiled(System):
    """All nodes are evaluated at once, so that a cell costs no more to compile than one node.

    Its symbolic form is written out only when that is asked for. The last parameters of ``node``
    take the values ``constants``, with a row for each and a column for each node of the cell. The
    ``gains`` (terms, components) are added to the cell's terms, and each node's entry of ``leads``
    to the phase of a drive.
    """

    def __init__(
        self,
        node: System,
        box: tuple[int, ...],
        constants: tuple[Numbers, ...],
        gains: Numbers,
        leads: Numbers,
    ) -> None:
        self.node, self._count, self.driven = node, math.prod(box), node.driven
        self._leads = np.array(leads)
        self._constants = np.reshape(constants, (-1, self._count))
        self.parameters = node.parameters[: len(node.parameters) - len(constants)]
        self.size = self._count * node.size
        cells, within = np.divmod(node.offsets[:, None] + np.argwhere(np.ones(box)), box)
        # Terms that differ only by their delays stay apart in a model whose delays are set to 0.
        seen: Counter[Term] = Counter()
        keys = []
        for term, offsets in zip(node.terms, cells.tolist(), strict=True):
            keys.append([(Term(tuple(offset), term.delay), seen[term]) for offset in offsets])
            seen[term] += 1
        others = {key for row in keys for key in row} - {keys[0][0]}
        order = [keys[0][0], *sorted(others, key=_order)]
        self.terms = tuple(term for term, _ in order)
        self.offsets = np.array([term.offset for term in self.terms])
        slots = np.array([[order.index(key) for key in row] for row in keys])
        members = np.ravel_multi_index(tuple(np.moveaxis(within, -1, 0)), box)
        # Where each term and component of each node lies among the cell's states.
        starts = slots * self.size + members * node.size
        self._places = starts[:, None] + np.arange(node.size)[:, None]
        self._gains = np.array(gains)[self._places] if any(gains) else None

    def by_node(self, states: Array) -> Array:
        """The node's states (terms, d, nodes, ...) from those of the cell."""
        own = states.reshape(-1, *states.shape[2:])[self._places]
        return own if self._gains is None else (own.T + self._gains.T).T

    def phase_by_node(self, states: Array, phase: Phase) -> Phase:
        if phase is None or not self.driven:
            return None
        return phase + self._leads.reshape(-1, *[1] * (states.ndim - 2))

    def _inputs(self, states: Array, parameters: Array, phase: Phase) -> tuple[Array, Array, Phase]:
        constants = self._constants.reshape(-1, self._count, *[1] * (states.ndim - 2))
        values = np.empty(len(self.node.parameters), object)
        for place, value in enumerate([*parameters, *constants]):
            values[place] = value
        return self.by_node(states), values, self.phase_by_node(states, phase)

    def _by_cell(self, rows: Array) -> Array:
        return rows.swapaxes(0, 1).reshape(-1, *rows.shape[2:])

    def __call__(self, states: Array, parameters: Array, phase: Phase = None) -> Array:
        return self._by_cell(self.node(*self._inputs(states, parameters, phase)))

    def by_states(self, states: Array, parameters: Array, phase: Phase = None) -> Array:
        entries = self.node.by_states(*self._inputs(states, parameters, phase))
        return self._by_cell(entries)[self._sorted[1]]

    def log_sizes(self, states: Array, parameters: Array, phase: Phase = None) -> Array:
        return self._by_cell(self.node.log_sizes(*self._inputs(states, parameters, phase)))

    def by_parameter(
        self, index: int, states: Array, parameters: Array, phase: Phase = None
    ) -> Array:
        return self._by_cell(
            self.node.by_parameter(index, *self._inputs(states, parameters, phase))
        )

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        """The pattern, and the place of each of its rows among the nodes' entries."""
        rows, slots, components = self.node.pattern.T
        rows = rows + self.node.size * np.arange(self._count)[:, None]
        places = self._places[slots, components].T
        order = np.lexsort((places.ravel(), rows.ravel()))
        return np.column_stack([rows.ravel(), *np.divmod(places.ravel(), self.size)])[order], order

    @cached_property
    def pattern(self) -> Array:
        return self._sorted[0]

    @cached_property
    def nonlinear_slots(self) -> Array:
        return np.unique(self._places[self.node.nonlinear_slots] // self.size)

    @cached_property
    def felt_parameters(self) -> list[int]:
        return [place for place in self.node.felt_parameters if place < len(self.parameters)]

    @cached_property
    def _symbolic(self) -> tuple[Formula, list[sp.Expr]]:
        formula, node, sides = Formula(), self.node, []
        for member in range(self._count):
            places = self._places[..., member].ravel().tolist()
            terms = [state_symbol(*divmod(place, self.size)) for place in places]
            if self._gains is not None:
                gains = self._gains[..., member].ravel().tolist()
                terms = [x + by if by else x for x, by in zip(terms, gains, strict=True)]
            values = map(sp.Float, self._constants[:, member].tolist())
            inputs = [*node.states, *node.parameters[len(self.parameters) :]]
            reads = dict(zip(inputs, [*terms, *values], strict=True))
            reads |= {PHASE: PHASE + self._leads[member].item()} if self.driven else {}
            sides += formula.adopt(node.formula, node.sides, reads)
        return formula, sides

    @cached_property
    def formula(self) -> Formula:  # type: ignore[override]
        return self._symbolic[0]

    @cached_property
    def sides(self) -> list[sp.Expr]:  # type: ignore[override]
        return self._symbolic[1]


def _order(key: tuple[Term, int]) -> tuple[object, ...]:
    return key[0].offset, sp.default_sort_key(key[0].delay), key[1]


@lru_cache(maxsize=64)
def tiled(
    node: System,
    box: tuple[int, ...],
    constants: tuple[Numbers, ...] = (),
    gains: Numbers = (),
    leads: Numbers = (),
) -> System:
    """The system of a cell with these sides."""
    return (
        Tiled(node, box, constants, gains, leads)
        if math.prod(box) > 1 or constants or any(gains)
        else node
    )
