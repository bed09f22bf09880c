"""The fundamental matrix of the linearised lattice over T/N0, as short banded steps."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.integrate import DOP853
from scipy.linalg import matrix_balance

from pyddemsc import checks, limits
from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

# One step may damp a mode by at most exp(-DAMPING), or rounding would swamp that mode.
DAMPING = 11.0
_BATCH = 300_000


@dataclass(frozen=True)
class Steps:
    """``bands[s, n, i, b, j]`` maps variable j of node n + b - left to variable i of node n."""

    bands: Array
    left: int


@lru_cache(maxsize=4)
def coefficient_bounds(wave: Wave) -> tuple[Array, Array]:
    """Units that balance the variables, and the largest entries of each A_m in those units."""
    bounds = np.abs(wave.coefficients(wave.profile.mesh.nodes)).max(axis=1)
    units = wave.profile.scales()
    total = (bounds * units / units[:, None]).sum(axis=0)
    # The constant keeps a triangular matrix from being balanced without bound.
    total += 1e-4 * np.abs(np.linalg.eigvals(total)).max() + 1e-300
    units = units * matrix_balance(total, permute=False, separate=True)[1][0]
    return units, bounds * units / units[:, None]


@lru_cache(maxsize=4)
def fastest_rate(wave: Wave) -> float:
    """A bound on the growth and decay rates of the linearised ring."""
    total = np.abs(wave.coefficients(wave.profile.mesh.nodes)).sum(axis=0)
    return float(np.abs(np.linalg.eigvals(total)).max())


def turning_rates(wave: Wave, floor: float) -> Array:
    """How fast a solution with an exponent right of ``floor`` may turn or grow, by interval.

    Fast decay is left out, because collocation needs no short steps for it.
    """
    mesh, delays = wave.profile.mesh, wave.ring.delays
    matrices = wave.coefficients(mesh.edges[:-1] + mesh.widths / 2)
    distances = system_of(wave.ring).offsets @ (1 + np.arange(wave.ring.axes) * 0.62)
    phases = np.exp(1j * np.outer(range(4), distances)) * (delays == 0)
    rates = np.linalg.eigvals(np.tensordot(phases, matrices, 1))
    echoes = np.tensordot(np.exp(np.minimum(-floor * delays, 50)) * (delays > 0), abs(matrices), 1)
    own = np.maximum(np.abs(rates.imag), rates.real).max(axis=(0, 2))
    return own + np.abs(np.linalg.eigvals(echoes)).max(axis=1)


def propagate(wave: Wave, nodes: int, tolerance: float) -> Steps:
    """Integrate over T/``nodes``, for a wave that repeats after ``nodes`` nodes."""
    duration = wave.period / nodes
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
    left, right = (_reach(side * offsets, strengths, 1e-3 * tolerance) for side in (-1, 1))
    size = nodes * wave.ring.dimension**2 * (left + right + 1)
    checks.require_storable(size * max(count, 20))
    batches = np.array_split(np.arange(count), min(count, -(-count * size // _BATCH)))
    span = 1 / (nodes * count)
    bands = [
        _integrate(wave, units, batch * span, span, (nodes, left, right), tolerance)
        for batch in batches
    ]
    return Steps(np.concatenate(bands), left)


def _reach(offsets: Array, strengths: Array, negligible: float) -> int:
    """How many nodes away, toward positive offsets, one step's entries become negligible."""
    if offsets.max() <= 0:
        return 0
    # In a norm with weights exp(rate * distance), growth is bounded by the weighted couplings.
    rates = np.geomspace(0.05, 30, 60) / offsets.max()
    growth = np.exp(np.outer(rates, offsets[1:])) @ strengths[1:]
    return max(int(np.ceil(((growth - np.log(negligible)) / rates).min())), offsets.max())


def _integrate(
    wave: Wave, units: Array, starts: Array, span: float, layout: tuple[int, ...], tolerance: float
) -> Array:
    """Steps from each scaled time in ``starts``, all at once."""
    nodes, left, right = layout
    d = wave.ring.dimension
    width = (left + right + 1) * d
    phases = np.subtract.outer(starts, wave.wavenumber * np.arange(nodes))
    factors = wave.period * units / units[:, None]
    identity = np.zeros((len(starts), nodes, d, width))
    identity[..., left * d : (left + 1) * d] = np.eye(d)
    shifts = [
        ((np.arange(nodes) + m) % nodes, m * d) if m else (slice(None), 0)
        for m in system_of(wave.ring).offsets[:, 0]
    ]

    def velocity(time: float, flat: Array) -> Array:
        bands = flat.reshape(identity.shape)
        result = np.zeros_like(bands)
        matrices = wave.coefficients(phases + time) * factors
        for matrix, (rows, shift) in zip(matrices, shifts, strict=True):
            source = bands[:, rows, :, max(-shift, 0) : width - max(shift, 0)]
            result[..., max(shift, 0) : width - max(-shift, 0)] += matrix @ source
        return result.ravel()

    solver = DOP853(velocity, 0.0, identity.ravel(), span, rtol=tolerance, atol=tolerance / 10)
    while solver.status == "running":
        solver.step()
    if solver.status != "finished":
        raise ConvergenceError(
            "The linearised ring cannot be integrated along the wave. Check that the equations "
            "are smooth there."
        )
    return solver.y.reshape(len(starts), nodes, d, -1, d)
