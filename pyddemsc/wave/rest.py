"""The characteristic roots of the small waves on a uniform state."""

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from pyddemsc import limits
from pyddemsc.arrays import Array, VectorLike
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.ring import Ring

_LARGEST_GENERATOR = 1500
# A history has at least this degree, which resolves a few radians to rounding.
_LEAST_DEGREE = 12


def characteristic_roots(ring: Ring, state: Array, wavenumber: VectorLike) -> tuple[Array, Array]:
    """Rates lambda and columns v of the modes v e^(lambda t - 2 pi i k n), from right to left.

    With delays these are all that grow, and the first few that do not. ``state`` has the shape
    (d,), or a row for each term.
    """
    system, terms = system_of(ring), np.broadcast_to(state, (len(ring.terms), ring.dimension))
    matrices = system.jacobians(terms, parameter_values(ring))
    return roots_of(matrices, system.offsets, ring.delays, wavenumber)


def roots_of(
    matrices: Array, offsets: Array, delays: Array, wavenumber: VectorLike
) -> tuple[Array, Array]:
    """The same from the matrix, the offset and the delay of each term."""
    if not np.isfinite(matrices).all():
        raise ConvergenceError("The equations have no derivative at the uniform state.")
    matrices = np.exp(-2j * np.pi * offsets @ np.atleast_1d(wavenumber))[:, None, None] * matrices
    if not matrices[delays > 0].any():
        rates, vectors = np.linalg.eig(matrices.sum(axis=0))
    else:
        rates = np.linalg.eigvals(generator(matrices, delays, history_degree(matrices, delays)))
        count = np.count_nonzero(rates.real > 0) + 2 * matrices.shape[1] + 2
        rates, vectors = polished_roots(matrices, delays, rates[np.argsort(-rates.real)[:count]])
    order = np.argsort(-rates.real)
    return rates[order], vectors[:, order]


def history_degree(matrices: Array, delays: Array, floor: float = 0.0) -> int:
    """The degree of a history that resolves all roots right of ``floor``."""
    shifted = matrices * np.exp(-floor * delays)[:, None, None]
    now = shifted[delays == 0].sum(axis=0) - floor * np.eye(matrices.shape[1])
    past = np.abs(shifted[delays > 0]).sum(axis=0)
    # The numerical range bounds the frequencies at little cost, and a stiff diffusion adds nothing.
    frequency = np.linalg.norm(now - now.conj().T, 2) / 2 + np.linalg.norm(past, 2)
    if frequency * delays.max() > _LEAST_DEGREE:
        frequency = min(frequency, _highest_frequency(now, past))
    return int(_LEAST_DEGREE + 0.7 * delays.max() * frequency)


def _highest_frequency(now: Array, past: Array) -> float:
    """Past this frequency the delayed terms, of sizes ``past``, are too weak to sustain a mode."""
    own = np.linalg.eigvals(now)
    ceiling = np.abs(np.linalg.eigvals(np.abs(now) + past)).max()
    ladder = ceiling * 0.8 ** np.arange(60)
    frequencies = np.concatenate([ladder, -ladder, own.imag])
    gains = np.abs(np.linalg.pinv(1j * frequencies[:, None, None] * np.eye(len(now)) - now)) @ past
    strong = np.abs(np.linalg.eigvals(gains)).max(axis=1) > 0.5
    return float(np.abs([0, *frequencies[strong] / 0.8, *own.imag[own.real > -1e-9]]).max())


def generator(matrices: Array, delays: Array, degree: int, floor: float = 0.0) -> Array:
    """The evolution of the state and of the delayed variables' history at Chebyshev points.

    Its eigenvalues are the roots less ``floor``, and are accurate from there rightward.
    """
    size, longest = matrices.shape[1], delays.max()
    matrices = matrices * np.exp(-floor * delays)[:, None, None]
    kept = np.flatnonzero(matrices[delays > 0].any(axis=(0, 1)))
    limits.require_at_most(
        size + degree * len(kept),
        _LARGEST_GENERATOR,
        "The number of values that resolve the history of the state at rest",
        "Shorten the delays, use a smaller cell, or move min_real to the right.",
    )
    times = longest * (np.cos(np.pi * np.arange(degree + 1) / degree) - 1) / 2
    signs = (-1.0) ** np.arange(degree + 1) / np.r_[2, np.ones(degree - 1), 2]
    slopes = signs / signs[:, None] / (times[:, None] - times + np.eye(degree + 1))
    slopes -= np.diag(slopes.sum(axis=1))
    reads = BarycentricInterpolator(times, np.eye(degree + 1), wi=signs)(-delays)
    history = np.einsum("tj,tab->ajb", reads[:, 1:], matrices[..., kept]).reshape(size, -1)
    return np.block(
        [
            [np.tensordot(reads[:, 0], matrices, 1) - floor * np.eye(size), history],
            [
                np.kron(slopes[1:, :1], np.eye(size)[kept]),
                np.kron(slopes[1:, 1:], np.eye(len(kept))),
            ],
        ]
    )


def polished_roots(matrices: Array, delays: Array, guesses: Array) -> tuple[Array, Array]:
    """Newton's method on the smallest singular value of the characteristic matrix."""
    rates, unit = guesses, np.eye(matrices.shape[1])
    for _ in range(3):
        decays = np.exp(np.minimum(-rates.real[:, None] * delays, 200))
        factors = decays * np.exp(-1j * rates.imag[:, None] * delays)
        left, values, right = np.linalg.svd(
            rates[:, None, None] * unit - np.tensordot(factors, matrices, 1)
        )
        slopes = unit + np.tensordot(factors * delays, matrices, 1)
        vectors = right[:, -1].conj()
        steps = values[:, -1] / np.einsum("ra,rab,rb->r", left[..., -1].conj(), slopes, vectors)
        # A long step would lead to another root, and count that one twice.
        rates = np.where(np.abs(steps) * delays.max() < 1e-2, rates - steps, rates)
    return rates, vectors.T
