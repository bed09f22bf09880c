"""The Floquet exponents of one ring, from the reduced monodromy matrix alone."""

import warnings

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Size, VectorLike
from pyddemsc.errors import ConvergenceError, Inaccurate
from pyddemsc.floquet.bloch import spectrum_of
from pyddemsc.floquet.coefficients import mean_traces, time_scale
from pyddemsc.floquet.cut import choose_cut
from pyddemsc.floquet.monodromy.matrix import monodromy_of
from pyddemsc.floquet.zone import principal, torus_phis, wrapped
from pyddemsc.model.numeric import system_of
from pyddemsc.rounding import CLEAR
from pyddemsc.wave.torus import ring_nodes
from pyddemsc.wave.wave import Wave

# Times 1/T: how far rounding may split a Jordan block of zeros, and how far it may move their sum.
_SPLIT, _SUM = 1e-3, 1e-7
# The relative error beyond which the exponents of a ring count as spoilt by rounding.
_SPOILT = 1e-6


def rightmost_first(exponents: Array) -> Array:
    negated = -exponents
    # Merging gains from the long monotonic runs of a curve, and needs no array of indices.
    negated.sort(kind="stable")
    return np.negative(negated, out=negated)


def with_exact_zeros(wave: Wave, exponents: Array) -> Array:
    """The exponents at phi = 0. Rounding splits a Jordan block of zeros, but not its mean."""
    assert wave.classes is not None
    gaps = wrapped(exponents, 2 * np.pi * wave.classes / wave.lap) * wave.period
    nearest = np.argsort(np.abs(gaps))[: wave.zeros]
    if wave.zeros < 2 or abs(gaps[nearest].sum()) > _SUM or (np.abs(gaps[nearest]) > _SPLIT).any():
        return exponents
    return np.where(np.isin(np.arange(len(gaps)), nearest), 0, exponents)


def exponents_at(wave: Wave, phi: VectorLike, floor: float = -np.inf) -> Array:
    """The exponents right of ``floor`` at one phi, modulo 2 pi i N0/T."""
    place = np.asarray(phi) if np.ndim(phi) else np.multiply(wave.line.direction, phi)
    if np.isfinite(floor):
        return spectrum_of(wave, floor, wave.classes).at(place)
    return monodromy_of(wave).spectra(np.array([place]))[0]


def ring_spectrum(
    wave: Wave, nodes: Size, floor: float = -np.inf, *, measured: bool = False, warn: bool = True
) -> tuple[Array, Array, Array]:
    """The exponents of a ring or torus right of ``floor``, which delays need, and their phi.

    The third array holds their errors if they are ``measured``, and else NaN.
    """
    phis, paired = torus_phis(wave, nodes)
    if measured or np.isfinite(floor):
        spectrum = spectrum_of(wave, floor, wave.classes)
        solutions = [spectrum.solved(phi, paired=measured) for phi in phis]
        rows = [each.exponents for each in solutions]
    else:
        rows = list(_all_exponents(wave, phis, warn))
    errors = [np.full(len(row), np.nan) for row in rows]
    if measured:
        errors = [each.errors() for each in solutions]
    rows[0] = with_exact_zeros(wave, rows[0])
    rows += [rows[place].conj() for place in np.flatnonzero(paired)]
    errors += [errors[place] for place in np.flatnonzero(paired)]
    phis = np.repeat(np.concatenate([phis, -phis[paired]]), [len(row) for row in rows], axis=0)
    pairs = principal(wave, np.concatenate(rows), phis if wave.ring.axes > 1 else phis[:, 0])
    return *pairs, np.concatenate(errors)


def _all_exponents(wave: Wave, phis: Array, warn: bool) -> Array:
    assert wave.classes is not None
    monodromy = monodromy_of(wave)
    exponents = monodromy.spectra(phis)

    offsets = system_of(wave.ring).offsets
    own = mean_traces(wave) * (offsets @ wave.numerators % wave.classes == 0)
    expected = wave.classes * np.cos(phis @ offsets.T) @ own
    size = np.abs(exponents.real).sum(axis=1) + 1 / wave.period
    miss = np.max(np.abs(exponents.real.sum(axis=1) - expected) / size)
    if not miss < max(_SPOILT, CLEAR * wave.error):
        raise ConvergenceError(
            f"The exponents miss Liouville's sum by {miss:.1e} of their size, so the most damped "
            "ones are lost to rounding. Use master_stability_curves with min_real."
        )
    if warn and (edge := monodromy.lost_to_rounding(_SPOILT)) is not None:
        warnings.warn(
            f"Some exponents from Re(lambda) = {edge:.3g} leftward are ill-conditioned, and have "
            "fewer than 6 correct digits. Rely only on those to the right of that.",
            Inaccurate,
            stacklevel=4,
        )
    return exponents


def floquet_exponents(wave: Wave, nodes: Size, *, min_real: float | None = None) -> Array:
    """The Floquet exponents of the wave on a ring of ``nodes`` nodes, or a torus of that shape.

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
    wave.require_periodic()
    nodes = ring_nodes(wave.ring, nodes)
    wave.copies_on(nodes)
    if min_real is None:
        floor = choose_cut(wave) if wave.ring.delays.any() else -np.inf
        return rightmost_first(ring_spectrum(wave, nodes, floor)[0])
    floor = checks.real_number(min_real, "min_real")
    exponents = ring_spectrum(wave, nodes, min(floor, -1 / time_scale(wave)))[0]
    return rightmost_first(exponents[exponents.real >= floor])
