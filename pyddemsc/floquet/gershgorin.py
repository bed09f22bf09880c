"""How fast a perturbation can turn or grow at any phi, by Gershgorin's theorem.

At each time the eigenvalues of sum e^(i m phi - lambda sigma) A_m lie in discs about those of the
node's own matrix, whatever phi is. The discs depend on the basis, so the better of two counts.
"""

from functools import lru_cache

import numpy as np

from pyddemsc.arrays import Array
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
    centres, parts = _discs(wave)
    radii = np.tensordot(np.append(1, factors[1:]), parts, 1)
    growths = _by_interval((centres.real + radii).max(axis=2).min(axis=0))
    mean = np.maximum(growths - floor, 0) @ coefficient_mesh(wave).widths
    # Only the cap of a disc that lies right of this line can matter.
    beyond = np.maximum(floor - _RECOVERY * mean - 2 / wave.period - centres.real, 0)
    heights = np.abs(centres.imag) + np.sqrt(np.maximum(radii**2 - beyond**2, 0))
    return _by_interval(heights.max(axis=2).min(axis=0)), growths


@lru_cache(maxsize=2)
def _discs(wave: Wave) -> tuple[Array, Array]:
    """The centres by basis, time and row, and before those axes each term's part of the radii."""
    mesh, units = coefficient_mesh(wave), coefficient_bounds(wave)[0]
    times = (mesh.edges[:-1, None] + np.outer(mesh.widths, _PLACES)).ravel()
    plain = wave.coefficients(times) * units / units[:, None]
    basis = np.linalg.eig(plain[0])[1]
    basis[~(np.linalg.cond(basis) < _ILL_CONDITIONED)] = np.eye(len(units))
    matrices = np.stack([plain, np.linalg.inv(basis) @ plain @ basis], axis=1)
    centres = np.diagonal(matrices[0], axis1=-2, axis2=-1)
    parts = np.abs(matrices).sum(axis=-1)
    parts[0] = np.maximum(parts[0] - np.abs(centres), 0)
    return centres, parts


def _by_interval(values: Array) -> Array:
    table = values.reshape(-1, len(_PLACES))
    return np.maximum(table.max(axis=1), np.roll(table[:, 0], -1))
