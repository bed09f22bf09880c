"""The collocation equations of all phi, real or complex, from one real factorisation.

Take one node of each class. In the values z_n of these nodes themselves, phi enters only where a
coupling leaves that patch. With those couplings cut, the equations are solved once. Each phi then
joins them again in a small dense system, by the Sherman-Morrison-Woodbury formula.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyddemsc.arrays import Array
from pyddemsc.floquet.monodromy.patch import phases_of
from pyddemsc.floquet.monodromy.sparse import checked_factors

# These keep the responses within 40 megabytes, and the columns of one solve within the cache.
_MOST_ENTRIES, _COLUMNS = 5 * 10**6, 32
# Beyond so many cut equations, or the size of the state, sparse factors for each phi are quicker.
_MOST_PORTS = 320


class Equations(NamedTuple):
    """The entries of the equations of consecutive parts, each of which gives the next state.

    A part has the rows from its entry of ``starts`` on. Its ``columns`` and ``outputs`` count in
    its old state followed by its new values. ``links`` are places in a table by class and term.
    """

    rows: Array
    columns: Array
    links: Array
    values: Array
    starts: Array
    outputs: Array


class Ports(NamedTuple):
    """Responses of each part to its old state, and to a drive in each equation that has been cut.

    They are those of the next state, and of the couplings that reach out by each of the ``wraps``.
    """

    states: Array
    couplings: Array
    wraps: Array

    def steps(self, phi: Array) -> Array:
        """The matrix of each part, for the values of the nodes themselves."""
        (count, size, width), phases = self.states.shape, phases_of(self.wraps, phi)
        # Seen as pairs of real numbers, complex ones cost half as much.
        joined = (self.couplings.T @ phases[:, None].view(float)).view(phases.dtype)
        joined = joined.reshape(count, width - size, width)
        drives = np.linalg.solve(np.eye(width - size) - joined[..., size:], joined[..., :size])
        steps = (self.states[..., size:] @ drives.view(float)).view(drives.dtype)
        return steps + self.states[..., :size]


def ports_of(equations: Equations, wraps: Array) -> Ports | None:
    """None if too large. Each link reads a node that is its row of ``wraps`` from the patch's."""
    rows, columns, links, values, starts, outputs = equations
    (count, size), total = outputs.shape, starts[-1]
    part = np.repeat(np.arange(count), np.diff(starts))[rows]
    outward = np.count_nonzero(wraps, axis=1) > 0
    wraps, kinds = np.unique(wraps[outward], axis=0, return_inverse=True)
    cut = outward[links]
    kinds = kinds.ravel()[np.cumsum(outward)[links[cut]] - 1]
    ports, port = np.unique(rows[cut] - starts[part[cut]], return_inverse=True)
    width, readings = size + len(ports), count * (size + len(ports) * len(wraps))
    if readings * width > _MOST_ENTRIES or len(ports) > max(size, _MOST_PORTS):
        return None

    def placed(columns: Array, first: Array) -> Array:
        """All parts share the columns of the old state and of the drives."""
        return np.where(columns < size, columns, columns + first + len(ports))

    # Below the equations come the next states, and then the couplings that have been cut.
    driven, first = np.unique(rows[cut], return_index=True)
    moved = rows.copy()
    moved[cut] = total + outputs.size + (kinds * count + part[cut]) * len(ports) + port
    places = (
        np.concatenate([moved, driven, total + np.arange(outputs.size)]),
        np.concatenate(
            [placed(columns, starts[part]), size + port[first], *placed(outputs, starts[:-1, None])]
        ),
    )
    values = np.append(values, np.ones(len(driven) + outputs.size))
    matrix = sparse.csr_array((values, places), (total + readings, width + total))
    upper, reader = matrix[:total].tocsc(), matrix[total:, width:]
    factors, table = checked_factors(upper[:, width:]), matrix[total:, :width].toarray()
    for chunk in range(0, width, _COLUMNS):
        own = slice(chunk, min(chunk + _COLUMNS, width))
        table[:, own] -= reader @ factors.solve(upper[:, own].toarray())
    states, couplings = np.split(table, [outputs.size])
    couplings = couplings.reshape(len(wraps), count * len(ports) * width)
    return Ports(states.reshape(count, size, width), couplings, wraps)
