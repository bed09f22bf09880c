"""One state as a wave of larger or of smaller cells."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.mesh import Mesh, require_intervals
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.display import size_text
from pyddemsc.errors import InputError
from pyddemsc.model.cells import (
    CellLike,
    Sides,
    base_of,
    checked_sides,
    count_cells,
    grouped,
    in_cells,
    possible_cells,
    sides_of,
    ungrouped,
)
from pyddemsc.model.drive import is_whole
from pyddemsc.model.numeric import angle_mask, kink_mask
from pyddemsc.model.structure import conserved_weights
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import vector_of, wavenumber_on

# Profiles that differ by less than this share of their range, or by this multiple of their
# error, are the same.
SAME_PROFILE, SAME_WITHIN_ERRORS = 1e-7, 100


def regroup(wave: Wave, cell: CellLike) -> Wave:
    """The same state, as a wave of the ring whose node is a cell of several of the user's nodes.

    Node j of the cell has the profile y(t - j tau), and k becomes ``cell`` times k. The profile is
    interpolated and not solved again, so this holds at a bifurcation too.

    Parameters
    ----------
    cell
        A number of nodes, or on a lattice a side for each axis. It is a multiple of ``wave.cell``.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    wave.require_periodic()
    sides = checked_sides(wave.ring, cell)
    if np.mod(sides, wave.cell).any():
        raise InputError(
            f"The wave has a cell of {size_text(wave.cell)} nodes, so give a multiple of that, not "
            f"{size_text(sides)}."
        )
    if sides == sides_of(wave.ring):
        return wave
    ring, counts = in_cells(wave.ring, sides), count_cells(wave.ring, sides)
    lags = np.tensordot(np.atleast_1d(wave.wavenumber), np.indices(counts), 1)
    wavenumber = wavenumber_on(ring, np.multiply(counts, wave.wavenumber))

    gains = np.moveaxis(np.indices(counts), 0, -1) @ wave.cell_gains

    def joined(members: Array) -> Array:
        """From values (..., *counts, d) of the old cells to those (..., d) of the new one."""
        whole = grouped(ring, ungrouped(wave.ring, members))
        return whole.reshape(*members.shape[: -ring.axes - 1], ring.dimension)

    def repeated(row: Array | tuple[float, ...]) -> Array:
        return joined(np.broadcast_to(row, (*counts, wave.ring.dimension)))

    def values(times: Array) -> Array:
        return joined(wave(wave.period * np.subtract.outer(times, lags)) + gains).T

    if isinstance(wave, Pattern):
        state = joined(wave.profile.mean + gains)
        profile = Profile.without_drift(wave.profile.mesh, state[:, None])
    else:
        mesh = _for_all(wave.profile.mesh, lags.ravel()).narrowed(widest_interval(wavenumber))
        profile = Profile.sampled(mesh, values, repeated(wave.profile.drift))
    positions = tuple(tuple(repeated(row).tolist()) for row in wave.positions)
    larger = replace(wave, ring=ring, profile=profile, wavenumber=wavenumber, positions=positions)
    conserved = conserved_weights(ring, profile.values, positions, larger.step)
    whole = tuple(count * each for count, each in zip(counts, wave.turns, strict=False))
    return replace(larger, conserved=conserved, direction=(), turns=whole)


def _for_all(mesh: Mesh, lags: Array) -> Mesh:
    """A mesh that is everywhere as fine as the finest of ``mesh`` moved by each lag."""
    edges = np.unique(np.append(np.add.outer(lags, mesh.edges) % 1, [0.0, 1.0]))
    middles = (edges[1:] + edges[:-1]) / 2
    widths = mesh.widths[mesh.locate(np.subtract.outer(middles, lags))[0]].min(axis=1)
    counts = np.append(0.0, np.cumsum(np.diff(edges) / widths))
    require_intervals(intervals := math.ceil(counts[-1] - 1e-9))
    return Mesh(np.interp(np.linspace(0, counts[-1], intervals + 1), counts, edges), mesh.degree)


def smaller_cells(wave: Wave) -> Iterator[tuple[Sides, Vector, Array]]:
    """The smaller cells with which the state repeats, smallest first, each with k and samples."""
    ring, own = wave.ring, base_of(wave.ring)
    times = wave.period * np.linspace(0, 1, 4 * wave.profile.mesh.size, endpoint=False)
    # A few times rule out most lags. The nodes of the mesh then see every feature.
    tests = [times[:: len(times) // 7], wave.period * wave.profile.mesh.nodes]
    limit = max(SAME_PROFILE, SAME_WITHIN_ERRORS * wave.error) * wave.scales[: own.dimension]
    wrapped = angle_mask(own) & ~kink_mask(own)
    kinks = kink_mask(ring)

    def nodes_at(times: Array) -> Array:
        return wave(times).reshape(len(times), *sides_of(ring), own.dimension)

    def repeats(axis: int, side: int, wavenumber: float, times: Array) -> bool:
        later = np.moveaxis(nodes_at(times + wavenumber * wave.period), axis + 1, 0)
        change = later[side:] - np.moveaxis(nodes_at(times), axis + 1, 0)[:-side]
        if ring.drive:
            # The twist is known, so the lag alone must account for the rest.
            change -= (side * wave.twist[axis] + wavenumber * wave.profile.drift * kinks)[
                : own.dimension
            ]
        return bool((np.abs(np.where(wrapped, np.sin(change / 2), change)) <= limit).all())

    def lags_along(axis: int, side: int) -> list[float]:
        count, whole = sides_of(ring)[axis] // side, np.ravel(wave.wavenumber)[axis]
        # Kinks that turn have one density. Otherwise k is known only up to whole turns.
        turns = range(1 if wave.profile.drift[kinks].any() and not ring.drive else count)
        lags = [(whole + turn) / count for turn in turns]
        if drive := own.drive:
            slip = side * drive.lags[axis]
            gains = [side * wave.twist[axis] + k * wave.profile.drift for k in lags]
            pairs = zip(lags, np.divide(gains, 2 * np.pi), strict=True)
            lags = [k for k, g in pairs if is_whole([wave.drive_periods * k - slip, *g[kinks]])]
        return [k for k in lags if all(repeats(axis, side, k, each) for each in tests)]

    for sides in possible_cells(own, sides_of(ring))[:-1]:
        for wavenumber in itertools.product(*itertools.starmap(lags_along, enumerate(sides))):
            samples = nodes_at(times)[:, *map(slice, sides)]
            yield sides, vector_of(wavenumber), samples.reshape(len(times), -1)
