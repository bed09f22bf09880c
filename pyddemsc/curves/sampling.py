"""The exponents of one ring, read off the curves in blocks that fit the processor's cache."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Size, number_of
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.tracking import match
from pyddemsc.floquet.cut import left_of
from pyddemsc.floquet.exponents import exponents_at, with_exact_zeros
from pyddemsc.floquet.monodromy.matrix import lap_shift
from pyddemsc.floquet.zone import principal
from pyddemsc.wave.torus import ring_nodes

_BLOCK = 8192


def ring_columns(
    curves: Sequence[Curve], nodes: Size, min_real: float | None, count: int
) -> list[Array]:
    """The first ``count`` of: the exponents right of ``min_real``, their phi, their errors."""
    wave = curves[0].wave
    wave.copies_on(nodes := ring_nodes(wave.ring, nodes))
    nodes = number_of(nodes)
    checks.require_storable(4 * nodes * wave.ring.dimension)
    most, filled = sum(len(curve.ring_range(nodes)) for curve in curves), 0
    columns = [np.empty(most, kind) for kind in (complex, float, float)[:count]]
    for block in _blocks(curves, nodes):
        if min_real is not None:
            wanted = block[0].real + block[2] >= min_real
            block = [each[wanted] for each in block]
        for column, values in zip(columns, block, strict=False):
            column[filled : filled + len(values)] = values
        filled += len(block[0])
    return [column[:filled] for column in columns]


def _blocks(curves: Sequence[Curve], nodes: int) -> Iterator[list[Array]]:
    wave, step = curves[0].wave, 2 * np.pi * number_of(curves[0].wave.cell) / nodes
    copies = wave.copies_on(nodes)
    from_matrix = cache(lambda residue: _from_matrix(curves, nodes, residue))
    for place, curve in enumerate(curves):
        whole = curve.ring_range(nodes)
        for first in whole[::_BLOCK]:
            indices = np.arange(first, min(first + _BLOCK, whole.stop))
            exponents, pieces = curve(step * indices), curve.piece_at(step * indices)
            # Beside a branch point no polynomial is accurate, but the matrix itself still is.
            for at in np.flatnonzero(curve.rough[pieces]):
                exponents[at] = from_matrix(indices[at] % copies)[place, indices[at]]
            yield [*principal(wave, exponents, step * indices), curve.errors[pieces]]


def _from_matrix(
    curves: Sequence[Curve], nodes: int, residue: int
) -> dict[tuple[int, int], complex]:
    """The exponents that share one P(theta), by the place of their curve and their index on it."""
    wave, step = curves[0].wave, 2 * np.pi * number_of(curves[0].wave.cell) / nodes
    copies = wave.copies_on(nodes)
    keys, exponents, errors = [], [], []
    for place, curve in enumerate(curves):
        whole = curve.ring_range(nodes)
        indices = np.array(whole[(residue - whole.start) % copies :: copies], dtype=int)
        keys += [(place, index) for index in indices.tolist()]
        exponents += curve(step * indices).tolist()
        errors += curve.errors[curve.piece_at(step * indices)].tolist()
    laps = lap_shift(wave) * (np.array(keys)[:, 1] // copies)
    floor = left_of(wave, np.real(exponents).min() - max(errors))
    values = exponents_at(wave, step * residue, floor if wave.ring.delays.any() else -np.inf)
    values = values if residue else with_exact_zeros(wave, values)
    spacing = 2 * np.pi * nodes / number_of(wave.cell) / copies / wave.period
    return dict(zip(keys, laps + match(exponents - laps, values, spacing), strict=True))
