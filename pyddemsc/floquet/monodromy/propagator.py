"""The Green's functions of a linearised ring over T/N0, by explicit steps: quick, if not stiff."""

from collections.abc import Callable
from dataclasses import dataclass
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
    reach_of,
    shared_edges,
)
from pyddemsc.floquet.monodromy.green import GreenMonodromy
from pyddemsc.model.numeric import system_of
from pyddemsc.rounding import ON_EDGE, TINY
from pyddemsc.wave.wave import Wave

# One step may damp a mode by at most exp(-DAMPING), or rounding would swamp that mode.
DAMPING = 11.0
# The most unknowns that are integrated together, and those below which calls cost the most.
_BATCH, _SMALL = 300_000, 5000
# Over one part of the period. Rounding in the coefficients can keep the steps tiny for ever.
_MOST_TRIES = 3000
# Entries that are this share of the tolerance lie outside the band.
_NEGLIGIBLE = 0.01
# A small matrix is integrated in so many parts side by side, if its tolerance is below the second.
_PARTS, _TIGHT = 8, 1e-10
# An entry below this has an absolute error, and a step below this share of the whole has stalled.
_ABSOLUTE, _STALLED = 0.1, 1e-12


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


def propagate(wave: Wave, tolerance: float) -> GreenMonodromy:
    """Integrate over T/N0, on a ring."""
    assert wave.classes is not None
    nodes, duration = wave.classes, wave.period / wave.classes
    count = max(1, int(np.ceil(fastest_rate(wave) * duration / DAMPING)))
    limits.require_at_most(
        count,
        limits.MONODROMY_STEPS,
        "The number of steps of the monodromy matrix",
        "The model is too stiff: eliminate its fastest variables.",
    )
    units, bounds = coefficient_bounds(wave)
    strengths = bounds.sum(axis=2).max(axis=1) * duration / count
    offsets = system_of(wave.ring).offsets[:, 0]

    def reaches(parts: int) -> list[int]:
        return [
            reach_of(way * offsets, strengths / parts, _NEGLIGIBLE * tolerance) for way in (-1, 1)
        ]

    size = nodes * wave.ring.dimension**2 * (sum(reaches(1)) + 1)
    checks.require_storable(size * max(count, 20))
    # Where calls cost more than arithmetic, each step is integrated as several side by side.
    parts = _PARTS if count * size < _SMALL and tolerance < _TIGHT else 1
    starts, (left, right) = np.arange(count * parts), reaches(parts)
    span = 1 / (nodes * len(starts))
    bands = [
        _integrate(wave, units, batch * span, span, (nodes, left, right), tolerance)
        for batch in np.array_split(starts, min(count, -(-count * size // _BATCH)))
    ]
    steps = Steps(np.concatenate(bands), left)
    while parts := parts // 2:
        steps = steps.in_pairs(*reaches(parts))
    by_class = steps.bands[:, np.argsort(np.arange(nodes) * wave.numerators % nodes)]
    distances = np.arange(by_class.shape[3])[:, None] - steps.left
    return GreenMonodromy(np.moveaxis(by_class, 3, 1), distances, wave.numerators, duration)


def _integrate(
    wave: Wave, units: Array, starts: Array, span: float, layout: tuple[int, ...], tolerance: float
) -> Array:
    """Steps from each scaled time in ``starts``, all at once.

    Columns a band's width apart never meet, so they share one column of the unknown matrix. That
    makes the linearised ring one sparse matrix times a dense one.
    """
    nodes, left, right = layout
    system, d, width = system_of(wave.ring), wave.ring.dimension, left + right + 1
    rows, slots, components = system.pattern.T
    offsets, node = system.offsets[slots, 0], np.arange(nodes)
    first = nodes * np.arange(len(starts))[:, None]
    size = len(starts) * nodes * d

    # A node beyond an end of the ring is a node of the ring with its columns turned.
    beyond = np.setdiff1d(node[:, None] + offsets, node)
    turned = (np.arange(width) - (beyond - beyond % nodes)[:, None]) % width
    places = np.arange(size * width * d).reshape(len(starts), nodes, d, width, d)
    copies = places[:, beyond[:, None] % nodes, :, turned].transpose(2, 0, 3, 1, 4).ravel()
    reached = node[:, None] + offsets
    outside = len(starts) * nodes + len(beyond) * np.arange(len(starts))[:, None, None]
    sources = np.where(
        reached == reached % nodes,
        first[..., None] + reached,
        outside + beyond.searchsorted(reached),
    )
    ends = np.cumsum(np.tile(np.bincount(rows, minlength=d), len(starts) * nodes))
    matrix = sparse.csr_array(
        (np.zeros(sources.size), (sources * d + components).ravel(), np.append(0, ends)),
        (size, size + len(starts) * len(beyond) * d),
    )
    phases = np.subtract.outer(starts, wave.wavenumber * node).ravel()
    factors = wave.period * units[components] / units[rows]

    def entries(times: Array) -> Array:
        values = wave.entries(np.add.outer(times, phases))
        return (np.moveaxis(values, 0, -1) * factors).reshape(len(times), -1)

    def velocity(values: Array, flat: Array) -> Array:
        matrix.data = values
        return (matrix @ np.concatenate((flat, flat.take(copies))).reshape(-1, width * d)).ravel()

    identity = np.zeros(places.shape)
    identity[:, node, :, node % width] = np.eye(d)
    rate = fastest_rate(wave) * wave.period + 1
    result, stops = identity.ravel(), np.array([0, span])
    # The control of the step cannot see a pulse that falls between its samples.
    if (mesh := coefficient_mesh(wave)) is not wave.profile.mesh:
        stops = shared_edges(mesh, 1 / mesh.widths, round(1 / span))[0]
    for times in pairwise(stops):
        result = _dop853(entries, velocity, result, times, rate, tolerance)
    bands = (node[:, None] + np.arange(-left, right + 1)) % width
    return np.take_along_axis(result.reshape(places.shape), bands[None, :, None, :, None], 3)


def _dop853(
    entries: Callable[[Array], Array],
    velocity: Callable[[Array, Array], Array],
    state: Array,
    ends: tuple[float, float],
    rate: float,
    tolerance: float,
) -> Array:
    """SciPy's method and step control, but the coefficients of a step come from one call."""
    # The state, and then the slope of each stage.
    rows, tableau = np.empty((DOP853.n_stages + 1, len(state))), np.vstack([DOP853.A, DOP853.B])
    rows[0] = state
    estimates = np.array([DOP853.E5[:-1], DOP853.E3[:-1]])
    (time, span), step = ends, 4 * tolerance ** (1 / 10) / rate
    tries = 0
    while time < span:
        step = (span - time) / max(np.ceil((span - time) / step - ON_EDGE), 1)
        weights = np.column_stack([np.ones(len(tableau)), step * tableau])
        for stage, values in enumerate(entries(time + step * DOP853.C), 1):
            rows[stage] = velocity(values, weights[stage - 1, :stage] @ rows[:stage])
        following = weights[-1] @ rows
        errors = estimates @ rows[1:] / (_ABSOLUTE + np.abs(following))
        fifth, third = np.einsum("ij,ij->i", errors, errors)
        excess = step * fifth / np.sqrt((fifth + 0.01 * third) * len(state) + TINY) / tolerance
        if excess < 1:
            time, rows[0] = span if step > (1 - ON_EDGE) * (span - time) else time + step, following
        if not step > _STALLED * span and excess >= 1 or (tries := tries + 1) > _MOST_TRIES:
            raise ConvergenceError(
                "The linearised ring cannot be integrated along the wave. Check that the equations "
                "are smooth there."
            )
        step *= min(0.9 * (excess + TINY) ** (-1 / 8), 10) if excess < 1e5 else 0.2
    return rows[0]
