"""Whether a wave gives way softly or collapses where it loses stability."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Vector
from pyddemsc.display import Shown, Summary
from pyddemsc.errors import ConvergenceError, InputError, LimitError
from pyddemsc.family.naming import critical_mode, is_at_zero, ring_of
from pyddemsc.family.result import LONG_WAVE, SpecialPoint
from pyddemsc.floquet.modes.operator import Mode, Operator
from pyddemsc.model.numeric import system_of
from pyddemsc.modulated.normalform import NormalForm, normal_form
from pyddemsc.modulated.resonance import EXACT, detuning, is_self_conjugate, off_whole
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.rounding import CLEAR
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

# An error is this multiple of the change on a finer mesh, and at least this share of the parts.
_SAFETY, _ROUNDING = 4.0, 1e-10
# A multiple of the pair that is this much closer to (0, 0) than the pair itself is in resonance.
_RESONANT = 1e-4
# Times 2 pi/T: how far off the axis an exponent may be, and how close two must be to be one.
_ON_AXIS, _MULTIPLE = 1e-5, 1e-7


@dataclass(frozen=True)
class Criticality(Shown):
    """The direction of a bifurcation, from r' = (growth (p - p_c) + coefficient r^2) r.

    The amplitude r is the root mean square distance of a node's state from the wave, over all
    nodes and times, in the model's own units. p is the family's parameter, and k stays fixed
    unless it is p.

    Attributes
    ----------
    kind
        ``"supercritical"`` (soft) if the coefficient is negative: the new state lies where the
        wave is unstable. ``"subcritical"`` (hard) if it is positive. Else ``"undetermined"``.
    bifurcation
        As ``SpecialPoint.bifurcation``.
    coefficient, error
        The cubic coefficient, and an estimate of its absolute error. NaN if it does not exist.
    growth
        The derivative of the exponent's real part by p.
    reason
        Why the kind is undetermined, or "".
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
        "of a node from the wave"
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


def criticality(special: SpecialPoint) -> Criticality:
    """Whether a torus point, a period doubling or a pitchfork is supercritical or subcritical.

    It takes a few linear solves on the wave's own mesh, with SciPy, whatever the ring's size.
    The answer is "undetermined", with a reason, if the coefficient lies within its error of 0, at
    a strong resonance, and at a multiple exponent.

    Raises
    ------
    InputError
        At a fold or a long-wave instability, where no ring has a branch that could have a
        direction.
    """
    checks.instance(special, SpecialPoint, "family.special_points")
    require_branch(special, "direction")
    unknown = Criticality("undetermined", special.bifurcation)
    if special.wave.free_period:
        return replace(
            unknown, reason="where the period is free, exponents leave the axis as multiple ones"
        )
    try:
        mode = critical_mode(special)
        if reason := _obstacle(special, mode):
            return replace(unknown, reason=reason, resonance=_resonance(special.wave, mode))
        form, error = _measured(special, mode)
    except (ConvergenceError, LimitError) as failure:
        return replace(unknown, reason=f"the coefficient could not be computed: {failure}")
    # The normal form's r^2 is summed over a cell.
    count = int(np.prod(special.wave.cell))
    found = replace(
        unknown, coefficient=count * form.cubic, error=count * error, growth=form.growth
    )
    if not abs(form.cubic) > error:
        return replace(found, reason="the coefficient is within its error of 0")
    return replace(found, kind="supercritical" if form.cubic < 0 else "subcritical")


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
    if special.kind == "onset":
        raise InputError("The wave itself is born here. Use find_hopf and continue_from_hopf.")


def _obstacle(special: SpecialPoint, mode: Mode) -> str:
    """Why one cubic coefficient does not decide, or ""."""
    unit = 2 * np.pi / special.wave.period
    if abs(mode.exponent.real) > _ON_AXIS * unit:
        return f"the exponent is {mode.exponent.real:.2g} off the imaginary axis"
    if special.bifurcation in ("transcritical", "branch point"):
        return "no symmetry makes it a pitchfork, so the new branch lies on both sides"
    if mode.splitting:
        return "the exponent is multiple"
    if order := _resonance(special.wave, mode):
        return f"it is a strong resonance, 1:{order}, which has another normal form"
    if partner(special, mode):
        return (
            "the exponent is multiple: by symmetry a second mode crosses with it, and the two "
            "may form a standing pattern"
        )
    return ""


def _resonance(wave: Wave, mode: Mode) -> int:
    pair = mode.exponent.imag, mode.phi
    orders = () if is_self_conjugate(wave, *pair) else (2, 3, 4)
    near = _RESONANT * detuning(wave, *pair, 1)
    return next((order for order in orders if detuning(wave, *pair, order) < near), 0)


def partner(special: SpecialPoint, mode: Mode) -> Mode | None:
    """A mirror image of the mode that has the same exponent, other than its conjugate."""
    wave, nodes = special.wave, ring_of(special)
    for phi in _mirror_images(wave, mode, nodes and wave.cells_on(nodes)):
        other = Operator(wave, mode.zeta.mesh).nearest(mode.exponent, phi)
        if abs(other.exponent - mode.exponent) * wave.period < 2 * np.pi * _MULTIPLE:
            return other
    return None


def _mirror_images(wave: Wave, mode: Mode, nodes: Vector) -> Iterator[Array]:
    """Other phis of the ring, to which a symmetry of the offsets and of k takes the mode's."""
    offsets, axes = system_of(wave.ring).offsets, wave.ring.axes
    maps = [-np.eye(axes, dtype=int)]
    for pair in itertools.combinations(range(axes), 2):
        for entries in itertools.product((-1, 0, 1), repeat=4):
            maps.append(np.eye(axes, dtype=int))
            maps[-1][np.ix_(pair, pair)] = np.reshape(entries, (2, 2))
    seen, frequency = [mode.phi], mode.exponent.imag
    for each in maps:
        phi, moved = each @ mode.phi, each @ np.ravel(wave.wavenumber) - wave.wavenumber
        if (
            {*map(tuple, offsets @ each)} == {*map(tuple, offsets)}
            and off_whole(moved) < EXACT
            and all(off_whole((phi - known) / (2 * np.pi)) > EXACT for known in seen)
            # The mode's own conjugate is no second mode.
            and detuning(wave, 2 * frequency, phi + mode.phi, 1) > 2 * EXACT
            and (not nodes or off_whole(phi * nodes / (2 * np.pi)) < EXACT * np.max(nodes))
        ):
            seen.append(phi)
            yield phi


def _measured(special: SpecialPoint, mode: Mode) -> tuple[NormalForm, float]:
    """The normal form on a finer mesh, and its error.

    The coarse one keeps the real part that the exponent has left.
    """
    wave, name = special.wave, scalar_name(special.wave, special.parameter)
    coarse, mesh = normal_form(wave, mode, name), mode.zeta.mesh.halved
    if is_at_zero(special):
        # Newton's method is singular here, so the wave's own error is added instead.
        fine, left = normal_form(wave, mode.on(mesh), name), CLEAR * wave.error
    else:
        mode = Operator(wave := refined(wave), mesh).polish(mode)
        fine = normal_form(wave, replace(mode, exponent=1j * mode.exponent.imag), name)
        left = abs(mode.exponent.real) * wave.period
    return fine, _SAFETY * abs(fine.cubic - coarse.cubic) + (_ROUNDING + left) * fine.size
