"""The Floquet exponents of one ring, from the reduced monodromy matrix alone."""

import warnings

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError, Inaccurate
from pyddemsc.floquet.monodromy import ReducedMonodromy, require_dense_size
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


def can_follow_all(monodromy: ReducedMonodromy, *, required: bool) -> bool:
    """Whether every exponent is accurate enough to tell its curve from the others."""
    edge = lost_to_rounding(monodromy, 1e-3)
    if edge is not None and required:
        raise ConvergenceError(
            f"The exponents from Re(lambda) = {edge:.3g} leftward are too ill-conditioned for "
            "double precision, so not all curves can be computed. Set min_real well right of "
            "that; the verdicts stay valid."
        )
    return edge is None


def ring_spectrum(
    wave: Wave, nodes: int, tolerance: float = 1e-13, *, warn: bool = False
) -> tuple[Array, Array]:
    """Exponents and their phi, of shape (K, N0 d): one row for each theta = 2 pi l/K."""
    copies = wave.copies_on(nodes)
    checks.require_storable(2 * nodes * wave.ring.dimension)
    smallest = nodes // copies
    require_dense_size(smallest * wave.ring.dimension)
    monodromy = ReducedMonodromy(wave, tolerance)
    thetas = np.pi * (2 * np.arange(copies // 2 + 1) / copies)
    exponents = np.array([monodromy.exponents(theta) for theta in thetas])

    offsets = system_of(wave.ring).offsets[:, 0]
    own = mean_traces(wave) * (offsets % smallest == 0)
    expected = smallest * np.cos(np.outer(thetas, offsets / smallest)) @ own
    size = np.abs(exponents.real).sum(axis=1) + 1 / wave.period
    miss = np.max(np.abs(exponents.real.sum(axis=1) - expected) / size)
    if not miss < max(1e-6, 100 * tolerance, 100 * wave.error):
        raise ConvergenceError(
            f"The exponents miss Liouville's sum by {miss:.1e} of their size, so the most damped "
            "ones are lost to rounding. Use master_stability_curves with min_real."
        )
    if warn and (edge := lost_to_rounding(monodromy, 1e-6)) is not None:
        warnings.warn(
            f"Some exponents from Re(lambda) = {edge:.3g} leftward are ill-conditioned, and have "
            "fewer than 6 correct digits. Rely only on those to the right of that.",
            Inaccurate,
            stacklevel=3,
        )
    mirrored = slice(1, (copies + 1) // 2)
    exponents = np.concatenate([exponents, exponents[mirrored][::-1].conj()])
    phis = np.concatenate([thetas, -thetas[mirrored][::-1]]) / smallest
    return principal(wave, exponents, phis[:, None])


def floquet_exponents(wave: Wave, nodes: Size) -> Array:
    """All N d Floquet exponents of the wave on a ring of ``nodes`` nodes.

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
    return rightmost_first(ring_spectrum(wave, ring_nodes(wave.ring, nodes), warn=True)[0].ravel())
