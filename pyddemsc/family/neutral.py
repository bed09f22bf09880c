"""The modes that lie on the imaginary axis at a special point, counted in the spectrum."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyddemsc.arrays import Array, VectorLike
from pyddemsc.curves.highest import mode_at
from pyddemsc.curves.peaks import climb
from pyddemsc.errors import ConvergenceError
from pyddemsc.family.naming import is_at_zero, ring_of
from pyddemsc.family.result import SpecialPoint
from pyddemsc.floquet.bloch import spectrum_of
from pyddemsc.floquet.coefficients import time_scale
from pyddemsc.floquet.exponents import ring_spectrum
from pyddemsc.floquet.search.box import PhiBox
from pyddemsc.floquet.search.survey import Cover, Survey
from pyddemsc.floquet.spectrum import ROUGH, Exponent
from pyddemsc.modulated.resonance import RESONANT_ORDERS, detuning, gap, is_self_conjugate
from pyddemsc.rounding import SLACK
from pyddemsc.wave.wave import Wave

# In laps: an exponent this close to a known one is that one, even in a Jordan block.
_KNOWN = 1e-3
# In laps: where the profile equation is singular, its rounding may move a further 0 so far.
_SINGULAR = 1e-5
# In laps: how far rounding may split a multiple exponent.
_SAME = 1e-4
# Over the time scale: the peaks this close to the axis are climbed.
_NEAR = 1e-2


class NeutralModes(NamedTuple):
    """One exponent for each of the ``others``, and how far the point's own may be off the axis."""

    others: list[Exponent]
    offset: float


# The direction of a point and its branch both ask.
@lru_cache(maxsize=1)
def neutral_modes(special: SpecialPoint, *, everywhere: bool) -> NeutralModes:
    """Those of the point's ring or, if it names none, of the smallest and of the infinite one.

    Conjugates and the zeros that symmetries force do not count. The infinite ring is searched only
    for ``everywhere``.
    """
    wave, phi, at_zero = special.wave, np.ravel(special.phi), is_at_zero(special)
    own, unit = 1j * special.exponent.imag, 2 * np.pi / wave.period
    rest = _exponents(special)
    # Of the exponents at 0, the forced ones are the more exact.
    zeros = [_take(wave, rest, 0j, 0 * phi) for _ in range(wave.zeros)]
    if (critical := _take(wave, rest, own, phi)) is None:
        raise ConvergenceError("the ring has no exponent on the imaginary axis here")
    if not is_self_conjugate(wave, own.imag, phi):
        _take(wave, rest, -own, -phi)
    offset = max(abs(z.value.real) + z.error for z in [critical, *zeros * at_zero] if z)
    # A Jordan block splits in any direction.
    reach = SLACK * max(offset, unit * gap(wave, critical.value, critical.phi, own, phi))
    level = [
        z
        for z in rest
        if abs(z.value.real) <= z.error + reach
        or (at_zero and not wave.at_rest and gap(wave, z.value, z.phi, 0j, 0 * phi) < _SINGULAR)
    ]
    others: list[Exponent] = []
    while level:
        others.append(z := level.pop())
        if not is_self_conjugate(wave, z.value.imag, z.phi):
            _take(wave, level, z.value.conjugate(), -z.phi)
    if special.nodes is None and everywhere:
        known = [Exponent(0j, 0 * phi, 0.0), critical, *others]
        others += _touching(wave, known, reach)
    return NeutralModes(others, offset)


def has_harmonic(wave: Wave, exponent: complex, phi: VectorLike, others: list[Exponent]) -> bool:
    """Whether the powers of this mode drive one of the others, which so cannot be left out."""
    return any(
        gap(wave, each.value, each.phi, 1j * order * exponent.imag, np.multiply(order, phi)) < _SAME
        for each in others
        for order in range(-RESONANT_ORDERS, RESONANT_ORDERS + 1)
    )


def _exponents(special: SpecialPoint) -> list[Exponent]:
    """Those near the axis on the point's ring or, if no ring has it, at its phi.

    At rest the harmonics 0 and 2 cost little, and are added.
    """
    wave = special.wave
    floor = -1 / time_scale(wave)
    if (nodes := ring_of(special)) is not None:
        values, phis, errors = ring_spectrum(wave, nodes, floor, measured=True)
        rows = zip(values.tolist(), phis, errors.tolist(), strict=True)
        return [Exponent(value, np.ravel(phi), error) for value, phi, error in rows]
    spectrum = spectrum_of(wave, floor)
    own = np.ravel(special.phi) + special.exponent.imag * spectrum.skew
    return [
        Exponent(complex(value), np.ravel(spectrum.own_phi(value, phi)), float(error))
        for phi in [own, *[0 * own, 2 * own] * wave.at_rest]
        for value, error in zip(*spectrum.with_errors(phi), strict=True)
    ]


def _take(wave: Wave, exponents: list[Exponent], value: complex, phi: Array) -> Exponent | None:
    """Remove the exponent that is this one, if they hold it."""
    gaps = [gap(wave, each.value, each.phi, value, phi) for each in exponents]
    return exponents.pop(int(np.argmin(gaps))) if min(gaps, default=1) < _KNOWN else None


def _touching(wave: Wave, known: list[Exponent], reach: float) -> list[Exponent]:
    """The peaks within ``reach`` of the axis, over all phi, that are not yet ``known``."""
    near = _NEAR / time_scale(wave)

    def is_new(value: complex, phi: Array) -> bool:
        return all(
            detuning(wave, value.imag - sign * z.value.imag, phi - sign * z.phi, 1) > _KNOWN
            for z in known + found
            for sign in (1, -1)
        )

    def may_touch(box: PhiBox) -> Array:
        return (box.ceilings + box.errors > 0) & (box.heights < -near)

    cover = Cover(Survey(wave, 0.0, grade=ROUGH, overlaid=False)).refine(may_touch)
    if not cover.complete:
        raise ConvergenceError("the search for other modes on the axis ran out of samples")
    found: list[Exponent] = []
    for top in cover.tops_above(-near):
        if top.lowest <= reach and is_new(top.value, top.phi):
            peak = climb(wave, mode_at(wave, top))
            if peak and abs(peak.height) <= peak.error + reach:
                exponent = Exponent(peak.mode.exponent, np.ravel(peak.mode.phi), peak.error)
                found += [exponent] * is_new(exponent.value, exponent.phi)
    return found
