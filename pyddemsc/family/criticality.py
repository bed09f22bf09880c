"""Whether a wave gives way softly or collapses where it loses stability."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pyddemsc import checks
from pyddemsc.display import Shown, Summary
from pyddemsc.errors import ConvergenceError, InputError, LimitError
from pyddemsc.family.hopf import hopf_direction
from pyddemsc.family.naming import critical_mode, is_at_zero
from pyddemsc.family.neutral import neutral_modes
from pyddemsc.family.result import LONG_WAVE, SpecialPoint
from pyddemsc.floquet.modes.operator import Mode, Operator
from pyddemsc.modulated.normalform import NormalForm, mode_at_zero, moved_wave, normal_form
from pyddemsc.modulated.resonance import RESONANT_ORDERS, detuning, is_self_conjugate
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.rounding import CLEAR, SLACK
from pyddemsc.wave.correct import refined
from pyddemsc.wave.front import Windowed
from pyddemsc.wave.hopf import HopfPoint
from pyddemsc.wave.wave import Wave

# An error is this multiple of the change on a finer mesh, and at least this share of the parts.
_SAFETY, _ROUNDING = 4.0, 1e-10
# A multiple of the pair that is this much closer to (0, 0) than the pair itself is in resonance.
_RESONANT = 1e-4
# Times 2 pi/T: how far off the axis an exponent may be.
_ON_AXIS = 1e-5


@dataclass(frozen=True)
class Criticality(Shown):
    """The direction of a bifurcation, from r' = (growth (p - p_c) + coefficient r^2) r.

    The amplitude r is the root mean square distance of a node's state from the wave, over all
    nodes and times, in the model's own units. p is the family's parameter, and k stays fixed
    unless it is p. At a Hopf point, r is the distance from the uniform state.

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
        Why the kind is undetermined, or what it means where the waves of k and -k are born
        together. Otherwise it is "".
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
    """Whether a torus point, a period doubling, a pitchfork or a Hopf point is soft or hard.

    The coefficient takes a few linear solves on the wave's own mesh, with SciPy. The answer is
    "undetermined", with a reason, if the coefficient lies within its error of 0, at a strong
    resonance, and where the ring has another exponent on the imaginary axis.

    Raises
    ------
    InputError
        At a fold or a long-wave instability, where no ring has a branch that could have a
        direction.
    """
    if isinstance(special, HopfPoint):
        return _at_hopf(special)
    checks.instance(special, SpecialPoint, "family.special_points, or be one from find_hopf")
    require_branch(special, "direction")
    unknown = Criticality("undetermined", special.bifurcation)
    if special.wave.free_period:
        return replace(
            unknown, reason="where the period is free, exponents leave the axis as multiple ones"
        )
    try:
        neutral = neutral_modes(special)
        if (count := max(1 + len(neutral.others), special.multiplicity)) > 1:
            reason = f"the exponent is multiple: {count} modes lie on the imaginary axis together"
            return replace(unknown, reason=reason)
        mode = critical_mode(special)
        if reason := _obstacle(special, mode):
            return replace(unknown, reason=reason, resonance=_resonance(special.wave, mode))
        form, error = _measured(special, mode, neutral.offset)
    except (ConvergenceError, LimitError) as failure:
        return replace(unknown, reason=f"the coefficient could not be computed: {failure}")
    # The normal form's r^2 is summed over a cell.
    count = int(np.prod(special.wave.cell))
    return _signed(
        replace(unknown, coefficient=count * form.cubic, error=count * error, growth=form.growth)
    )


def _at_hopf(hopf: HopfPoint) -> Criticality:
    unknown = Criticality("undetermined", "Hopf")
    try:
        found = hopf_direction(hopf)
    except (ConvergenceError, LimitError) as failure:
        return replace(unknown, reason=f"the coefficient could not be computed: {failure}")
    unknown = Criticality("undetermined", "Hopf", *found[:3], found.remark)
    return _signed(unknown) if found.decides else unknown


def _signed(found: Criticality) -> Criticality:
    if not abs(found.coefficient) > found.error:
        return replace(found, reason="the coefficient is within its error of 0")
    return replace(found, kind="supercritical" if found.coefficient < 0 else "subcritical")


def require_branch(special: SpecialPoint, wanted: str) -> None:
    """Raise at a point from which no new state branches."""
    if isinstance(special.wave, Windowed):
        raise InputError(f"At a special point of a front, no {wanted} can be computed.")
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
    if special.kind == "onset":
        raise InputError("The wave itself is born here. Use find_hopf and continue_from_hopf.")


def _obstacle(special: SpecialPoint, mode: Mode) -> str:
    """Why one cubic coefficient does not decide, or ""."""
    unit = 2 * np.pi / special.wave.period
    if abs(mode.exponent.real) > _ON_AXIS * unit:
        return f"the exponent is {mode.exponent.real:.2g} off the imaginary axis"
    if special.bifurcation in ("transcritical", "branch point"):
        return "no symmetry makes it a pitchfork, so the new branch lies on both sides"
    if order := _resonance(special.wave, mode):
        return f"it is a strong resonance, 1:{order}, which has another normal form"
    return ""


def _resonance(wave: Wave, mode: Mode) -> int:
    pair = mode.exponent.imag, mode.phi
    orders = () if is_self_conjugate(wave, *pair) else range(2, RESONANT_ORDERS + 1)
    near = _RESONANT * detuning(wave, *pair, 1)
    return next((order for order in orders if detuning(wave, *pair, order) < near), 0)


def _measured(special: SpecialPoint, mode: Mode, offset: float) -> tuple[NormalForm, float]:
    """The normal form on a finer mesh, and its error, if the exponent may be ``offset`` from 0."""
    wave, name = special.wave, scalar_name(special.wave, special.parameter)
    coarse, mesh = normal_form(wave, mode, name), mode.zeta.mesh.halved
    if not coarse.growth:
        raise ConvergenceError("the exponent does not move with the parameter")
    # The true crossing lies within this step, and the coefficient may vanish just there.
    moved = moved_wave(wave, mode, name, SLACK * offset / coarse.growth)
    if is_at_zero(special):
        # Newton's method is singular here, so the wave's own error is added instead.
        fine, left = normal_form(wave, mode.on(mesh), name), CLEAR * wave.error
        beside = mode_at_zero(moved)[0]
    else:
        beside = Operator(moved, mode.zeta.mesh).polish(mode)
        rough, mode = mode.exponent, Operator(wave := refined(wave), mesh).polish(mode)
        if abs(mode.exponent.real) > SLACK * (offset + abs(mode.exponent - rough)):
            raise ConvergenceError("the mode cannot be told from one just beside it")
        fine = normal_form(wave, replace(mode, exponent=1j * mode.exponent.imag), name)
        left = abs(mode.exponent.real) * wave.period
    unplaced = abs(normal_form(moved, beside, name).cubic - coarse.cubic)
    error = _SAFETY * abs(fine.cubic - coarse.cubic) + unplaced
    return fine, error + (_ROUNDING + left) * fine.size
