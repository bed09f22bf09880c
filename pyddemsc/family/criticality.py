"""Whether a wave gives way softly or collapses where it loses stability."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.display import Shown, Summary
from pyddemsc.errors import ConvergenceError, InputError, LimitError
from pyddemsc.family.hopf import crossing_at
from pyddemsc.family.naming import critical_mode, is_at_zero, is_lopsided, ring_of, state_of
from pyddemsc.family.neutral import NeutralModes, has_harmonic, neutral_modes
from pyddemsc.family.patterns import centred
from pyddemsc.family.result import LONG_WAVE, SpecialPoint
from pyddemsc.floquet.modes.operator import Mode, Operator
from pyddemsc.floquet.modes.seeds import mode_near
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.modulated.normalform import NormalForm, mode_at_zero, moved_wave, normal_form
from pyddemsc.modulated.resonance import EXACT, RESONANT_ORDERS, detuning, is_self_conjugate
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.rounding import CLEAR, SLACK
from pyddemsc.wave.correct import refined
from pyddemsc.wave.hopf import HopfPoint
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import size_of

# An error is this multiple of the change on a finer mesh, and at least this share of the parts.
_SAFETY, _ROUNDING = 4.0, 1e-10
# A multiple of the pair that is this much closer to (0, 0) than the pair itself is in resonance.
_RESONANT = 1e-4
# Times 2 pi/T: how far off the axis an exponent may be.
_ON_AXIS = 1e-5

_MIRRORED = "the waves of k and -k are born together, and the coefficient is that of one alone"
_STRIPES = "two patterns are born together, and the coefficient is that of one alone"
_TRIPLED = (
    "it is a strong resonance, 1:3, whose quadratic term gives a small unstable pattern on each "
    "side, so the ring jumps"
)


@dataclass(frozen=True)
class Criticality(Shown):
    """The direction of a bifurcation, from r' = (growth (p - p_c) + coefficient r^2) r.

    The amplitude r is the root mean square distance of a node's state from the wave, over all
    nodes and times, in the model's own units. p is the family's parameter, and k stays fixed
    unless it is p. At a Hopf point, or any other of a state at rest, r is the distance from that.

    Attributes
    ----------
    kind
        ``"supercritical"`` (soft) if the coefficient is negative: the new state lies where the
        wave is unstable. ``"subcritical"`` (hard) if it is positive. Else ``"undetermined"``.
    bifurcation
        As ``SpecialPoint.bifurcation``, or ``"Hopf"``.
    coefficient, error
        The cubic coefficient, and an estimate of its absolute error. NaN if it does not exist.
    growth
        The derivative of the exponent's real part by p.
    reason
        Why the kind is undetermined, or what it means where several states are born together,
        such as the waves of k and -k. Otherwise it is "".
    resonance
        The order of the strong resonance that makes it so, or 0.
    """

    kind: Literal["supercritical", "subcritical", "undetermined"]
    bifurcation: str
    coefficient: float = math.nan
    error: float = math.nan
    growth: float = math.nan
    reason: str = ""
    resonance: int = 0

    normalisation = (
        "r' = (growth (p - p_c) + coefficient r^2) r, where r is the root mean square distance "
        "of a node from the wave or, at a Hopf point, from the uniform state"
    )

    @property
    def shift(self) -> float:
        """c in p = p_c + c r^2, along the new branch."""
        return -self.coefficient / self.growth if self.growth else math.nan

    def __str__(self) -> str:
        details = [f"coefficient {self.coefficient:.8g}, error {self.error:.0e}"]
        details = details * math.isfinite(self.coefficient) + [self.reason] * bool(self.reason)
        return f"{self.kind} {self.bifurcation} ({'; '.join(details)})"

    def _summary(self) -> Summary:
        facts = {"coefficient": self.coefficient, "error": self.error, "growth": self.growth}
        return Summary(
            f"{self.kind} {self.bifurcation}", facts, notes=[self.reason, self.normalisation]
        )


def criticality(special: SpecialPoint | HopfPoint) -> Criticality:
    """Whether a torus point, a period doubling, a pitchfork, a Hopf or a Turing point is soft.

    The coefficient takes a few linear solves on the wave's own mesh, with SciPy. The answer is
    "undetermined", with a reason, if the coefficient lies within its error of 0, at a strong
    resonance, and where the ring has another exponent on the imaginary axis.

    Raises
    ------
    InputError
        At a fold or a long-wave instability, where no ring has a branch that could have a
        direction.
    """
    if at_hopf := isinstance(special, HopfPoint):
        special = crossing_at(special)
    checks.instance(special, SpecialPoint, "family.special_points, or be one from find_hopf")
    assert isinstance(special, SpecialPoint)
    require_branch(special, "direction")
    unknown = Criticality("undetermined", special.bifurcation)
    if special.wave.free_period:
        return replace(
            unknown, reason="where the period is free, exponents leave the axis as multiple ones"
        )
    try:
        special = released(special)
        return _judged(special, neutral_modes(special, everywhere=not at_hopf), unknown)
    except (ConvergenceError, LimitError) as failure:
        return replace(unknown, reason=f"the coefficient could not be computed: {failure}")


def released(special: SpecialPoint) -> SpecialPoint:
    """The point with its ``state_of``. What is known of it is kept by its identity."""
    wave = state_of(special)
    return special if wave is special.wave else replace(special, wave=wave)


def _judged(special: SpecialPoint, neutral: NeutralModes, unknown: Criticality) -> Criticality:
    wave, others = special.wave, neutral.others
    count = max(1 + len(others), special.multiplicity)
    multiple = f"the exponent is multiple: {count} modes lie on the imaginary axis together"
    # At rest, a mode that drives none of the others has a branch of its own.
    drives = has_harmonic(wave, special.exponent, special.phi, others)
    if count > 1 and (drives or not others or not wave.at_rest):
        return replace(unknown, reason=multiple)
    mode = critical_mode(special)
    if reason := _obstacle(special, unknown.bifurcation, mode):
        return replace(unknown, reason=reason, resonance=_resonance(wave, mode))
    if order := _resonance(wave, mode):
        mode = centred(wave, ring_of(special) or size_of(np.multiply(wave.cell, order)), mode)
    modes = [mode, *(_partner(wave, mode, others[0]) if count == 2 else ())]
    forms, errors = _measured(special, modes, neutral.offset)
    if wave.at_rest and not is_at_zero(special) and any(is_lopsided(wave, f) for f in forms):
        return replace(unknown, reason=_TRIPLED, resonance=3)
    # The normal form's r^2 is summed over a cell.
    cubics, errors = (np.prod(wave.cell) * each for each in (_cubics(forms), errors))
    found = replace(
        unknown, coefficient=float(cubics[0, 0]), error=float(errors[0, 0]), growth=forms[0].growth
    )
    if len(modes) < count:
        return replace(found, reason=multiple)
    remarks = [_STRIPES if found.bifurcation != "Hopf" else _MIRRORED] * (count > 1)
    if abs(forms[0].locking) > _ROUNDING * forms[0].size:
        between = np.prod(wave.cell) * (forms[0].cubic - forms[0].locking.real)
        remarks.append(f'it is for standing="node", and for "between" it is {between:.8g}')
    if found.coefficient < -found.error and not _saturates(cubics + errors):
        remarks.append("another of the states that are born here may be subcritical")
        return replace(found, reason="; ".join(remarks))
    return _signed(replace(found, reason="; ".join(remarks)))


def _partner(wave: Wave, mode: Mode, other: Exponent) -> list[Mode]:
    """The other mode, if it is the wave of -k, or if both are steady, as two sets of stripes."""
    unit, own = 2 * np.pi / wave.period, Exponent(mode.exponent, np.ravel(mode.phi), 0.0)
    steady = [abs(each.value.imag) < _ON_AXIS * unit for each in (own, other)]
    way = np.sign(own.value.imag * other.value.imag)
    opposite = detuning(wave, 0.0, own.phi + way * other.phi, 1) < EXACT
    travels = not any(steady) and not is_self_conjugate(wave, 0.0, own.phi)
    paired = all(steady) or opposite and travels
    if not paired or has_harmonic(wave, other.value, other.phi, [own]):
        return []
    return [mode_near(wave, other.value, other.phi)]


def _cubics(forms: list[NormalForm]) -> Array:
    """For each mode: its coefficient, the greatest at any place, and that of its partner's r^2."""
    return np.array([[f.cubic + f.locking.real, f.cubic + abs(f.locking), f.cross] for f in forms])


def _saturates(cubics: Array) -> bool:
    """Whether the cubic terms take all small amplitudes to 0."""
    _, own, cross = cubics.T
    return bool((own < 0).all() and (len(own) == 1 or np.maximum(cross, 0).prod() < own.prod()))


def _signed(found: Criticality) -> Criticality:
    if not abs(found.coefficient) > found.error:
        return replace(found, reason="the coefficient is within its error of 0")
    return replace(found, kind="supercritical" if found.coefficient < 0 else "subcritical")


def require_branch(special: SpecialPoint, wanted: str) -> None:
    """Raise at a point from which no new state branches."""
    if special.bifurcation == "fold":
        raise InputError(
            f"A fold has no {wanted}: no new state is born there. The family turns back, and "
            "beyond the fold this wave is gone, so the loss is always abrupt. Continue the wave "
            "with wider bounds for the other half, or simulate beyond the fold."
        )
    if special.kind in LONG_WAVE:
        raise InputError(
            f"The {special.kind} point is the limit of ever larger rings, and no ring has it, so "
            f"it has no {wanted}. Continue the wave in a parameter of the model with rings=[N], "
            "and take the crossing on N nodes."
        )
    if special.kind == "absolute":
        raise InputError(
            f"The wave is unstable on both sides of this point, so it has no {wanted}. Continue "
            "the wave with rings=[N], and take a crossing on N nodes."
        )
    if special.kind == "sliding":
        raise InputError(
            f"Here the pinning only sinks below rounding. That is no bifurcation, with no {wanted}."
        )
    if special.kind == "onset":
        raise InputError("The wave itself is born here. Use find_hopf and continue_from_hopf.")


def _obstacle(special: SpecialPoint, name: str, mode: Mode) -> str:
    """Why the cubic terms do not decide, or ""."""
    wave = special.wave
    if abs(mode.exponent.real) * wave.period > _ON_AXIS * 2 * np.pi:
        return f"the exponent is {mode.exponent.real:.2g} off the imaginary axis"
    if name in ("transcritical", "branch point"):
        return "no symmetry makes it a pitchfork, so the new branch lies on both sides"
    order = _resonance(wave, mode)
    # At rest, the normal form has the terms of an exact resonance.
    if order and not (wave.at_rest and detuning(wave, mode.exponent.imag, mode.phi, order) < EXACT):
        return f"it is a strong resonance, 1:{order}, which has another normal form"
    return ""


def _resonance(wave: Wave, mode: Mode) -> int:
    pair = mode.exponent.imag, mode.phi
    orders = () if is_self_conjugate(wave, *pair) else range(2, RESONANT_ORDERS + 1)
    near = _RESONANT * detuning(wave, *pair, 1)
    return next((order for order in orders if detuning(wave, *pair, order) < near), 0)


def _measured(
    special: SpecialPoint, modes: list[Mode], offset: float
) -> tuple[list[NormalForm], Array]:
    """The normal forms on a finer mesh, and the errors of their ``_cubics``.

    The first exponent may be ``offset`` from 0.
    """
    wave, name = special.wave, scalar_name(special.wave, special.parameter)

    def forms(wave: Wave, modes: list[Mode]) -> list[NormalForm]:
        turns = [modes, modes[::-1]][: len(modes)]
        return [normal_form(wave, own, name, *partner) for own, *partner in turns]

    coarse, mesh = forms(wave, modes), modes[0].zeta.mesh
    if not coarse[0].growth:
        raise ConvergenceError("the exponent does not move with the parameter")
    # The true crossing lies within this step, and the coefficient may vanish just there.
    moved = moved_wave(wave, modes[0], name, SLACK * offset / coarse[0].growth)
    if is_at_zero(special):
        # Newton's method is singular here, so the wave's own error is added instead.
        fine, left = forms(wave, [modes[0].on(mesh.halved)]), CLEAR * wave.error
        beside = [mode_at_zero(moved)[0]]
    else:
        beside, rough = list(map(Operator(moved, mesh).polish, modes)), modes[0].exponent
        modes = list(map(Operator(wave := refined(wave), mesh.halved).polish, modes))
        if abs(modes[0].exponent.real) > SLACK * (offset + abs(modes[0].exponent - rough)):
            raise ConvergenceError("the mode cannot be told from one just beside it")
        fine = forms(wave, [replace(each, exponent=1j * each.exponent.imag) for each in modes])
        left = abs(modes[0].exponent.real) * wave.period
    change, unplaced = (
        np.abs(_cubics(each) - _cubics(coarse)) for each in (fine, forms(moved, beside))
    )
    sizes = np.array([[each.size + abs(each.locking)] for each in fine])
    return fine, _SAFETY * change + unplaced + (_ROUNDING + left) * sizes
