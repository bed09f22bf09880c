"""The Green's functions of a linearised ring over T/N0, by explicit steps: quick, if not stiff."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.integrate import DOP853

from pyddemsc import checks, limits
from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import (
    coefficient_bounds,
    coefficient_mesh,
    fastest_rate,
    reaches_of,
    shared_edges,
    shared_integral,
)
from pyddemsc.floquet.monodromy.green import GreenMonodromy
from pyddemsc.floquet.monodromy.grid import ROUGH_STEPS, skew_of
from pyddemsc.model.numeric import system_of
from pyddemsc.model.system import System
from pyddemsc.rounding import ON_EDGE, TINY
from pyddemsc.wave.wave import Wave

# One step may damp a mode by at most exp(-DAMPING), or rounding would swamp that mode.
DAMPING = 11.0
# The most unknowns that are integrated together, and those below which calls cost the most.
_BATCH, _SMALL = 300_000, 5000
# Up to so many rows, the linearised ring is quicker as a dense matrix.
_DENSE = 70
# Over one part of the period. Rounding in the coefficients can keep the steps tiny for ever.
_MOST_TRIES = 3000
# Entries that are this share of the tolerance lie outside the band.
_NEGLIGIBLE = 0.01
# A small matrix is integrated in so many parts side by side, if its tolerance is below the second.
_PARTS, _TIGHT = 8, 1e-10
# An entry below this has an absolute error, and a step below this share of the whole has stalled.
_ABSOLUTE, _STALLED = 0.1, 1e-12
# The length of the coarsest fixed steps times the fastest rate.
_LONGEST_STEP = 2.5
# By level: the factor on their number, and the entries that lie outside the band.
_LEVELS = (1, 1e-6), (1.5, 1e-8), (7, 1e-13), (10, 1e-15)
# Beyond so many of them over T/N0, or so many entries in all of them, collocation is quicker.
_MILD_STEPS, _MILD_WORK = 60, 3e6
# The weights of the unknowns and of the slopes, for each stage and for the result.
_TABLEAU = np.pad(np.vstack([DOP853.A, DOP853.B]), ((0, 0), (1, 0)))


@dataclass(frozen=True)
class Steps:
    """``bands[s, n, i, b, j]`` maps variable j of node n + b - left to variable i of node n."""

    bands: Array
    left: int

    def in_pairs(self, left: int, right: int) -> "Steps":
        """The products of each two steps in turn, with the bands that reach as far as given."""
        earlier, later = self.bands[::2], self.bands[1::2]
        count, nodes, d, width, _ = later.shape
        padded = np.zeros((count, nodes + width - 1, d, 3 * width - 2, d))
        sources = (np.arange(nodes + width - 1) - self.left) % nodes
        padded[..., width - 1 : 2 * width - 1, :] = earlier[:, sources]
        # Each row of the earlier step, placed as seen from every node that reads it, in one view.
        windows = sliding_window_view(
            padded.reshape(*padded.shape[:3], -1), (width, (left + right + 1) * d), axis=(1, 3)
        )
        placed = windows[:, :, :, (2 * self.left - left + width - 1) * d :: -d][:, :, :, :width]
        rows = np.diagonal(placed, axis1=3, axis2=4).mT
        bands = (np.ascontiguousarray(np.moveaxis(later, -1, 2)) @ rows).sum(axis=2)
        return Steps(bands.reshape(count, nodes, d, -1, d), left)


@dataclass(frozen=True, eq=False)
class ExplicitGrid:
    """T/N0 in equal ``stages``, for a ring whose k is, or is very near, numerators/classes.

    ``strengths`` are the norms of the terms, integrated over a stage.
    """

    classes: int
    numerators: Array
    stages: int
    units: Array
    offsets: Array
    strengths: Array

    @classmethod
    def of(cls, wave: Wave) -> "ExplicitGrid":
        assert wave.classes is not None
        duration, (units, bounds) = wave.period / wave.classes, coefficient_bounds(wave)
        stages = max(1, int(np.ceil(fastest_rate(wave) * duration / DAMPING)))
        strengths = bounds.sum(axis=2).max(axis=1) * duration / stages
        offsets = system_of(wave.ring).offsets[:, 0]
        return cls(wave.classes, wave.numerators, stages, units, offsets, strengths)

    def reaches(self, negligible: float, parts: int = 1) -> list[int]:
        """How far a disturbance gets to either side, in one of so many parts of a stage."""
        ways = np.array([-self.offsets, self.offsets])
        return reaches_of(ways, self.strengths / parts, negligible).tolist()

    def entries(self, negligible: float) -> int:
        """The size of the Green's functions of one stage."""
        return self.classes * len(self.units) ** 2 * (sum(self.reaches(negligible)) + 1)

    def green(self, steps: Steps, period: float) -> GreenMonodromy:
        order = np.argsort(np.arange(self.classes) * self.numerators % self.classes)
        green = steps.bands[:, order].transpose(0, 3, 1, 2, 4)
        distances = np.arange(green.shape[1])[:, None] - steps.left
        return GreenMonodromy(green, distances, self.numerators, period / self.classes)


class FixedSteps:
    """Green's functions from steps that are given, so that close waves share their errors."""

    def __init__(self, wave: Wave) -> None:
        self.grid, mesh = ExplicitGrid.of(wave), coefficient_mesh(wave)
        self.classes, self.numerators = self.grid.classes, self.grid.numerators
        rate = fastest_rate(wave) * wave.period
        density = np.maximum(ROUGH_STEPS / mesh.widths, rate / _LONGEST_STEP)
        self._times, self._counts = shared_integral(mesh, density, self.classes * self.grid.stages)
        self._fewest = math.ceil(self._counts[-1])

    @property
    def is_mild(self) -> bool:
        """Whether they cost less than collocation."""
        steps = self._fewest * self.grid.stages
        return steps <= _MILD_STEPS and steps * self.grid.entries(_LEVELS[0][1]) <= _MILD_WORK

    def green(self, wave: Wave, level: int) -> GreenMonodromy:
        """Each level takes more steps than the one before, and keeps more offsets."""
        grid, (factor, negligible) = self.grid, _LEVELS[level]
        count = math.ceil(self._fewest * factor)
        edges = np.interp(
            np.arange(count + 1) / count * self._counts[-1], self._counts, self._times
        )
        left, right = grid.reaches(negligible)
        ring = _LinearisedRing(wave, grid, np.arange(grid.stages) * edges[-1], left, right)
        steps = np.diff(edges)
        entries = ring.entries((edges[:-1, None] + np.outer(steps, DOP853.C)).ravel())
        for step, values in zip(steps, entries.reshape(count, len(DOP853.C), -1), strict=True):
            ring.rows[0] = ring.step(values, step)
        return grid.green(Steps(ring.bands(), left), wave.period)


def propagate(wave: Wave, tolerance: float) -> GreenMonodromy:
    """Green's functions from steps that meet a tolerance."""
    grid, negligible = ExplicitGrid.of(wave), _NEGLIGIBLE * tolerance
    count, size = grid.stages, grid.entries(negligible)
    limits.require_at_most(
        count,
        limits.MONODROMY_STEPS,
        "The number of steps of the monodromy matrix",
        "The model is too stiff: eliminate its fastest variables.",
    )
    checks.require_storable(size * max(count, 20))
    # Where calls cost more than arithmetic, each step is integrated as several side by side.
    parts = _PARTS if count * size < _SMALL and tolerance < _TIGHT else 1
    starts, (left, right) = np.arange(count * parts), grid.reaches(negligible, parts)
    stops = np.array([0, 1 / (grid.classes * len(starts))])
    starts = starts * stops[1]
    # The control of the step cannot see a pulse that falls between its samples.
    if (mesh := coefficient_mesh(wave)) is not wave.profile.mesh:
        stops = shared_edges(mesh, 1 / mesh.widths, grid.classes * len(starts))[0]
    bands = []
    for batch in np.array_split(starts, min(count, -(-count * size // _BATCH))):
        ring = _LinearisedRing(wave, grid, batch, left, right)
        for ends in pairwise(stops):
            _advance(ring, ends, fastest_rate(wave) * wave.period + 1, tolerance)
        bands.append(ring.bands())
    steps = Steps(np.concatenate(bands), left)
    while parts := parts // 2:
        steps = steps.in_pairs(*grid.reaches(negligible, parts))
    return grid.green(steps, wave.period)


class _LinearisedRing:
    """Its fundamental matrices from each scaled time in ``starts``, all at once.

    Columns a band's width apart never meet, so they share one column of the unknown matrix. That
    makes the linearised ring one sparse matrix times a dense one. ``rows`` holds the unknowns, and
    then the slope of each stage of a step.
    """

    def __init__(
        self, wave: Wave, grid: ExplicitGrid, starts: Array, left: int, right: int
    ) -> None:
        system, nodes, d = system_of(wave.ring), grid.classes, wave.ring.dimension
        rows, slots, components = system.pattern.T
        self._wave, self._shape = wave, (len(starts), nodes, d, left + right + 1, d)
        self._copies, self._places, self._size = _layout(system, self._shape)
        node = np.arange(nodes)
        self._phases = np.subtract.outer(starts, grid.numerators / nodes * node).ravel()
        self._factors = wave.period * grid.units[components] / grid.units[rows]
        skew = skew_of(wave, nodes, grid.numerators) / wave.period
        self._lags = None
        if skew.any():
            self._lags = np.tile(system.offsets[slots] @ skew, len(self._phases))
        self._columns = (node[:, None] + np.arange(-left, right + 1)) % self._shape[3]
        self.rows = np.zeros((DOP853.n_stages + 1, math.prod(self._shape)))
        self._sparse = None
        if self._size[1] > _DENSE:
            lines, columns = np.divmod(self._places, self._size[1])
            pattern = np.zeros(len(lines)), columns, lines.searchsorted(range(self._size[0] + 1))
            self._sparse = sparse.csr_array(pattern, self._size)
        flat = np.empty(self.rows.shape[1] + len(self._copies))
        self._own, self._beyond = flat[: self.rows.shape[1]], flat[self.rows.shape[1] :]
        self._tall = flat.reshape(self._size[1], -1)
        self.rows[0].reshape(self._shape)[:, node, :, node % self._shape[3]] = np.eye(d)

    def entries(self, times: Array) -> Array:
        values = self._wave.entries(np.add.outer(times, self._phases))
        return (values.transpose(1, 2, 0) * self._factors).reshape(len(times), -1)

    def step(self, entries: Array, step: float) -> Array:
        """The unknowns after a step of DOP853, given the entries at its stages."""
        weights, rows = _TABLEAU * step, self.rows
        weights[:, 0] = 1
        slopes = rows.reshape(len(rows), self._size[0], -1)
        product = self._products(entries)
        lagging = None if self._lags is None else self._products(entries * self._lags)
        for stage in range(len(entries)):
            np.dot(weights[stage, : stage + 1], rows[: stage + 1], out=self._own)
            slopes[stage + 1] = product(stage)
            # To first order in a skew, each term is read so much earlier.
            if lagging:
                self._own[:] = rows[stage + 1]
                slopes[stage + 1] -= lagging(stage)
        return weights[-1] @ rows

    def bands(self) -> Array:
        node = np.arange(len(self._columns))[:, None]
        return self.rows[0].reshape(self._shape)[:, node, :, self._columns].transpose(2, 0, 3, 1, 4)

    def _products(self, entries: Array) -> Callable[[int], Array]:
        """From a stage to its matrix times what ``_own`` then holds."""
        own, beyond, copies, matrix = self._own, self._beyond, self._copies, self._sparse
        if matrix is None:
            dense = np.zeros((len(entries), *self._size))
            dense.reshape(len(entries), -1)[:, self._places] = entries

        def product(stage: int) -> Array:
            own.take(copies, out=beyond, mode="clip")
            if matrix is None:
                return dense[stage].dot(self._tall)
            matrix.data = entries[stage]
            return matrix @ self._tall

        return product


@lru_cache(maxsize=32)
def _layout(system: System, shape: tuple[int, ...]) -> tuple[Array, Array, tuple[int, int]]:
    """The unknowns that are copied beyond the ring's ends, and the matrix's places and shape.

    A node beyond an end of the ring is a node of the ring with its columns turned.
    """
    (count, nodes, d, width, _), (rows, slots, components) = shape, system.pattern.T
    node = np.arange(nodes)
    reached = node[:, None] + system.offsets[slots, 0]
    beyond = np.setdiff1d(reached, node)
    turned = (np.arange(width) - (beyond - beyond % nodes)[:, None]) % width
    places = np.arange(math.prod(shape)).reshape(shape)
    copies = places[:, beyond[:, None] % nodes, :, turned].transpose(2, 0, 3, 1, 4).ravel()
    batch = np.arange(count)[:, None, None]
    outside = count * nodes + len(beyond) * batch + beyond.searchsorted(reached)
    sources = np.where(reached == reached % nodes, nodes * batch + reached, outside)
    lines, height = (nodes * batch + node[:, None]) * d + rows, count * (nodes + len(beyond)) * d
    return copies, (lines * height + sources * d + components).ravel(), (count * nodes * d, height)


def _advance(
    ring: _LinearisedRing, ends: tuple[float, float], rate: float, tolerance: float
) -> None:
    """SciPy's step control, but the coefficients of a step come from one call."""
    estimates, rows = np.array([DOP853.E5[:-1], DOP853.E3[:-1]]), ring.rows
    (time, span), step = ends, 4 * tolerance ** (1 / 10) / rate
    tries = 0
    while time < span:
        step = (span - time) / max(np.ceil((span - time) / step - ON_EDGE), 1)
        following = ring.step(ring.entries(time + step * DOP853.C), step)
        errors = estimates @ rows[1:] / (_ABSOLUTE + np.abs(following))
        fifth, third = np.einsum("ij,ij->i", errors, errors)
        excess = step * fifth / np.sqrt((fifth + 0.01 * third) * len(following) + TINY) / tolerance
        if excess < 1:
            time, rows[0] = span if step > (1 - ON_EDGE) * (span - time) else time + step, following
        if not step > _STALLED * span and excess >= 1 or (tries := tries + 1) > _MOST_TRIES:
            raise ConvergenceError(
                "The linearised ring cannot be integrated along the wave. Check that the equations "
                "are smooth there."
            )
        step *= min(0.9 * (excess + TINY) ** (-1 / 8), 10) if excess < 1e5 else 0.2
