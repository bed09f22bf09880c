"""The Floquet exponents of one ring, from the reduced monodromy matrix alone."""

import warnings
from functools import lru_cache

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError, Inaccurate
from pyddemsc.floquet.cut import choose_cut, time_scale
from pyddemsc.floquet.monodromy import ReducedMonodromy, require_dense_size
from pyddemsc.floquet.rightmost import Rightmost
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.lattice import Size, ring_nodes
from pyddemsc.wave.wave import Wave


def principal(wave: Wave, exponents: Array, phis: Array) -> tuple[Array, Array]:
    """The equivalent pairs with Im(lambda) in [-pi/T, pi/T) and phi in (-pi, pi]."""
    spacing = 2 * np.pi / wave.period
    # A negative real multiplier lies on the edge; rounding must not decide on which.
    shifts = np.floor(exponents.imag / spacing + 0.5 + 1e-9)
    imaginary = np.maximum(exponents.imag - shifts * spacing, -np.pi / wave.period)
    turns = phis / (2 * np.pi) + shifts * wave.wavenumber
    return exponents.real + 1j * imaginary, 2 * np.pi * (turns - np.ceil(turns - 0.5 - 1e-12))


def wrapped(gaps: Array, spacing: float) -> Array:
    """Differences of exponents, reduced modulo i ``spacing``."""
    return gaps - 1j * spacing * np.round(gaps.imag / spacing)


def rightmost_first(exponents: Array) -> Array:
    return exponents[np.argsort(-exponents.real, kind="stable")]


def mean_traces(wave: Wave) -> Array:
    """The period mean of the trace of each A_m."""
    mesh = wave.profile.mesh
    return np.trace(wave.coefficients(mesh.nodes), axis1=-2, axis2=-1) @ mesh.weights


def lost_to_rounding(monodromy: ReducedMonodromy, accuracy: float) -> float | None:
    """The largest real part of an exponent that rounding moves by over ``accuracy``, if any.

    A stiff pulse can have damped exponents that are this ill-conditioned, though their sum is not.
    """
    first, second = (monodromy.exponents(theta) for theta in (1.1, 1.1 + 1e-12))
    gaps = np.abs(wrapped(first[:, None] - second, 2 * np.pi / monodromy.duration)).min(axis=1)
    unit = 2 * np.pi / (monodromy.duration * monodromy.nodes)
    lost = first.real[gaps > accuracy * (unit + np.abs(first.real))]
    return float(lost.max()) if len(lost) else None


def exponents_at(wave: Wave, phi: float, floor: float = -np.inf) -> Array:
    """The exponents right of ``floor`` at one phi, modulo 2 pi i N0/T."""
    if np.isfinite(floor):
        return Rightmost(wave, floor, precise=True)(phi)
    monodromy = _monodromy(wave)
    return monodromy.exponents(phi * monodromy.nodes)


_monodromy = lru_cache(maxsize=1)(ReducedMonodromy)


def ring_spectrum(wave: Wave, nodes: int, floor: float = -np.inf) -> tuple[Array, Array]:
    """The exponents right of ``floor`` and their phi. With delays the floor must be finite."""
    copies = wave.copies_on(nodes)
    checks.require_storable(2 * nodes * wave.ring.dimension)
    smallest = nodes // copies
    thetas = np.pi * (2 * np.arange(copies // 2 + 1) / copies)
    if np.isfinite(floor):
        rightmost = Rightmost(wave, floor, precise=True)
        rows = [rightmost(theta / smallest) for theta in thetas]
    else:
        rows = list(_all_exponents(wave, smallest, thetas))
    mirrored = slice(1, (copies + 1) // 2)
    rows += [row.conj() for row in rows[mirrored][::-1]]
    phis = np.concatenate([thetas, -thetas[mirrored][::-1]]) / smallest
    return principal(wave, np.concatenate(rows), np.repeat(phis, [len(row) for row in rows]))


def _all_exponents(wave: Wave, smallest: int, thetas: Array) -> Array:
    require_dense_size(smallest * wave.ring.dimension)
    monodromy = ReducedMonodromy(wave)
    exponents = np.array([monodromy.exponents(theta) for theta in thetas])

    offsets = system_of(wave.ring).offsets[:, 0]
    own = mean_traces(wave) * (offsets % smallest == 0)
    expected = smallest * np.cos(np.outer(thetas, offsets / smallest)) @ own
    size = np.abs(exponents.real).sum(axis=1) + 1 / wave.period
    miss = np.max(np.abs(exponents.real.sum(axis=1) - expected) / size)
    if not miss < max(1e-6, 100 * wave.error):
        raise ConvergenceError(
            f"The exponents miss Liouville's sum by {miss:.1e} of their size, so the most damped "
            "ones are lost to rounding. Use master_stability_curves with min_real."
        )
    if (edge := lost_to_rounding(monodromy, 1e-6)) is not None:
        warnings.warn(
            f"Some exponents from Re(lambda) = {edge:.3g} leftward are ill-conditioned, and have "
            "fewer than 6 correct digits. Rely only on those to the right of that.",
            Inaccurate,
            stacklevel=4,
        )
    return exponents


def floquet_exponents(wave: Wave, nodes: Size, *, min_real: float | None = None) -> Array:
    """The Floquet exponents of the wave on a ring of ``nodes`` nodes.

    Parameters
    ----------
    min_real
        Give only those right of this real part. The default is all N d of them or, with delays,
        those right of the cut that ``master_stability_curves`` chooses.

    Returns
    -------
    numpy.ndarray
        Complex, with the largest real part first and imaginary parts in [-pi/T, pi/T).

    Warns
    -----
    Inaccurate
        If rounding spoils some damped exponents.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    nodes = ring_nodes(wave.ring, nodes)
    wave.copies_on(nodes)
    if min_real is None:
        floor = choose_cut(wave) if wave.ring.delays.any() else -np.inf
        return rightmost_first(ring_spectrum(wave, nodes, floor)[0])
    floor = checks.real_number(min_real, "min_real")
    exponents = ring_spectrum(wave, nodes, min(floor, -1 / time_scale(wave)))[0]
    return rightmost_first(exponents[exponents.real >= floor])
