"""How fast a perturbation can turn or grow at any phi, by Gershgorin's theorem.

At each time the eigenvalues of sum e^(i m phi - lambda sigma) A_m lie in discs about those of the
node's own matrix, whatever phi is. The discs depend on the basis, so the best of a few counts.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse

from pyddemsc.arrays import Array
from pyddemsc.bvp.linear import Factors
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import coefficient_bounds, coefficient_mesh
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

# A factor over exp(this) asks for a mesh beyond every limit anyway.
_LARGEST_LOG = 50.0
# A perturbation may decay at this multiple of the mean growth for a while, and still recover.
_RECOVERY = 4.0
_ILL_CONDITIONED = 1e12
# A(t) is resolved, so these places on an interval show its size there.
_PLACES = np.array([0.0, 1 / 3, 2 / 3])


def rate_bounds(wave: Wave, floor: float, weight: float = 0.0) -> tuple[Array, Array]:
    """On each interval of ``coefficient_mesh``, bounds on the frequency and on the growth rate.

    They hold for every solution with an exponent right of ``floor``, at every phi whose imaginary
    part is no longer than ``weight``. Fast decay is left out, since collocation needs no short
    steps for it.
    """
    distances = np.linalg.norm(system_of(wave.ring).offsets, axis=1)
    factors = np.exp(np.minimum(weight * distances - floor * wave.ring.delays, _LARGEST_LOG))
    factors[0] = 1
    centres, parts = _discs(wave)
    radii = np.tensordot(factors, parts, 1)
    if (reduced := _without_followers(wave, floor, factors)) is not None:
        centres, radii = np.vstack([centres, [reduced[0]]]), np.vstack([radii, [reduced[1]]])
    growths = _by_interval((centres.real + radii).max(axis=2).min(axis=0))
    mean = np.maximum(growths - floor, 0) @ coefficient_mesh(wave).widths
    # Only the cap of a disc that lies right of this line can matter.
    beyond = np.maximum(floor - _RECOVERY * mean - 2 / wave.period - centres.real, 0)
    heights = np.abs(centres.imag) + np.sqrt(np.maximum(radii**2 - beyond**2, 0))
    return _by_interval(heights.max(axis=2).min(axis=0)), growths


def _times(wave: Wave) -> Array:
    mesh = coefficient_mesh(wave)
    return (mesh.edges[:-1, None] + np.outer(mesh.widths, _PLACES)).ravel()


@lru_cache(maxsize=2)
def _discs(wave: Wave) -> tuple[Array, Array]:
    """The centres by basis, time and row, and before those axes each term's part of the radii."""
    units = coefficient_bounds(wave)[0]
    plain = wave.coefficients(_times(wave)) * units / units[:, None]
    basis = np.linalg.eig(plain[0])[1]
    basis[~(np.linalg.cond(basis) < _ILL_CONDITIONED)] = np.eye(len(units))
    matrices = np.stack([plain, np.linalg.inv(basis) @ plain @ basis], axis=1)
    centres = np.diagonal(matrices[0], axis1=-2, axis2=-1)
    parts = np.abs(matrices).sum(axis=-1)
    parts[0] = np.maximum(parts[0] - np.abs(centres), 0)
    return centres, parts


def _without_followers(wave: Wave, floor: float, factors: Array) -> tuple[Array, Array] | None:
    """Centres and radii by time and row, with no discs for the variables that only follow.

    Variables that decay faster than ``floor`` when left alone, at every phi, have no exponent of
    their own right of it. However strongly they are coupled, they only respond to the others.
    """
    (rows, slots, columns), size = system_of(wave.ring).pattern.T, wave.ring.dimension
    times, units = _times(wave), coefficient_bounds(wave)[0]
    entries = wave.entries(times) * (factors[slots] * units[columns] / units[rows])[:, None]
    central = (slots == 0) & (rows == columns)
    rates = np.where(central[:, None], entries, np.abs(entries))
    # The greater end of each step, so that no decay is overstated.
    rates = np.maximum(rates, np.roll(rates, 1, axis=1))
    widths = np.diff(times, prepend=times[-1] - 1)
    means = rates @ widths * (rows == columns)
    damped = np.bincount(rows, means, size) < floor
    couplings = np.bincount(rows, means * ~central, size)
    # Nothing is gained by dropping a disc that is no larger than one that stays.
    staying = couplings[~damped].max(initial=couplings.min())
    following = np.tile(damped & (couplings > staying), len(times))
    if not following.any():
        return None
    targets, sources, values = _comparison(wave, times, rates)
    slopes, every = np.repeat(1 / (widths * wave.period), size), np.arange(len(following))

    def pushed(sizes: Array) -> Array:
        return np.bincount(targets, values * sizes[sources], len(sizes))

    # Backward differences in time, among the followers alone.
    ends = np.hstack([[targets, sources], [every, every], [every, np.roll(every, size)]])
    weights, inner = np.concatenate([-values, floor + slopes, -slopes]), following[ends].all(axis=0)
    decay = sparse.csc_array((weights[inner], tuple(np.cumsum(following)[ends[:, inner]] - 1)))
    drives = np.column_stack([pushed(~following), np.ones(len(every))])[following]
    try:
        responses = Factors(decay).solve(drives)
    except ConvergenceError:
        return None
    # Only a system that decays has a positive response to a constant drive.
    if not (responses[:, 1] > 0).all():
        return None
    sizes = np.ones(len(every))
    sizes[following] = responses[:, 0]
    centres = _discs(wave)[0][0].real.ravel()
    radii = np.maximum(pushed(sizes) - centres, 0)
    return (
        np.where(following, floor, centres).reshape(-1, size),
        (radii * ~following).reshape(-1, size),
    )


def _comparison(wave: Wave, times: Array, rates: Array) -> tuple[Array, Array, Array]:
    """The entries of the map from the variables' sizes at these times to bounds on their growth."""
    rows, slots, columns = system_of(wave.ring).pattern.T[..., None]
    count, size = len(times), wave.ring.dimension
    read = np.interp((times - wave.lags[slots]) % 1, np.append(times, 1), np.arange(count + 1))
    before, share = np.divmod(read, 1)
    sources = (before.astype(int) + np.arange(2)[:, None, None]) % count * size + columns
    targets = np.broadcast_to(np.arange(count) * size + rows, sources.shape)
    return targets.ravel(), sources.ravel(), (rates * np.array([1 - share, share])).ravel()


def _by_interval(values: Array) -> Array:
    table = values.reshape(-1, len(_PLACES))
    return np.maximum(table.max(axis=1), np.roll(table[:, 0], -1))
