"""Checks that no curve is missing, each independent of how the curves were found."""

from collections.abc import Sequence

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.curves.curve import Curve
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.count import count_beyond
from pyddemsc.floquet.modes import nearby_simple
from pyddemsc.floquet.spectrum import mean_traces
from pyddemsc.wave.wave import Wave


def require_complete(wave: Wave, curves: Sequence[Curve]) -> None:
    """Check that no curve is missing or doubled: by the windings, and by Liouville's formula."""
    turns, shift = sum(c.turns for c in curves), sum(c.shift for c in curves)
    total, error = np.sum([curve.real_integral() for curve in curves], axis=0)
    offsets, line = wave.problem.system.offsets, wave.line
    own = (offsets @ line.direction == 0) & (offsets @ wave.numerators % (wave.classes or 1) == 0)
    expected, count = line.repeats * mean_traces(wave) @ own, line.repeats * wave.ring.dimension
    allowed = 3 * error + (1e-9 + 10 * wave.error) * (abs(expected) + 1 / wave.period)
    if (turns, shift) != (count, 0) or not abs(total - expected) <= allowed:
        failure = ConvergenceError(
            f"The curves are not complete: they wind ({turns}, {shift}) times instead of "
            f"({count}, 0), and their mean real parts add up to {total:.10g} instead "
            f"of {expected:.10g}. Set min_real to leave out the most damped ones."
        )
        failure.partial = list(curves)
        raise failure


def require_counted(wave: Wave, curves: Sequence[Curve], floor: float) -> None:
    """Check by the argument principle that the curves hold all exponents right of ``floor``.

    The count is made at one phi, over a whole period 2 pi N0/T of Im(lambda).
    """
    classes = nearby_simple(wave).classes
    assert classes is not None
    half = np.pi * classes / wave.period

    def clearance(rectangle: tuple[float, float]) -> float:
        phi, middle = rectangle
        known = _exponents_at(curves, phi, 2 * half)
        sides = np.abs(np.abs(known.imag - middle) - half)
        return np.minimum(np.abs(known.real - floor), sides).min(initial=np.inf)

    # The edges keep as far from known exponents as a few tries allow.
    tries = np.random.default_rng(0).uniform(0.05, 0.95, (12, 2)) * np.pi / [classes, wave.period]
    phi, middle = max(map(tuple, tries), key=clearance)
    known = _exponents_at(curves, phi, 2 * half)
    for fineness in (1, 2):
        beyond = count_beyond(wave, phi, floor, (middle - half, middle + half), known, fineness)
        if not beyond:
            return
    failure = ConvergenceError(
        f"The curves are not complete: at phi = {phi:.4g}, the argument principle counts "
        f"{abs(beyond)} {'more' if beyond > 0 else 'fewer'} exponent(s) right of {floor:g} than "
        "they hold. Try another min_real, or a tighter tolerance."
    )
    failure.partial = list(curves)
    raise failure


def _exponents_at(curves: Sequence[Curve], phi: float, height: float) -> Array:
    """The exponents of the curves at this phi, at least all with abs(Im(lambda)) < ``height``."""
    found = []
    for curve in curves:
        phis, shifts = curve.equivalents(phi, -height, height)
        found.append(curve(phis) - 2j * np.pi * shifts / curve.wave.line.period)
    return np.concatenate(found)
