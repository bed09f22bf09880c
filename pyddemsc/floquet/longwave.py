"""Slope and curvature of the master stability curve through 0."""

from dataclasses import dataclass
from functools import lru_cache

from pyddemsc import checks
from pyddemsc.errors import ConvergenceError, NotIsolatedError
from pyddemsc.floquet.modes import trivial_mode
from pyddemsc.floquet.operator import Series, operator_on
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave


@dataclass(frozen=True)
class LongWaveExpansion:
    """lambda(phi) = slope phi + curvature phi^2/2 + ... on the curve through 0.

    Attributes
    ----------
    slope
        lambda'(0), which is purely imaginary.
    curvature
        lambda''(0), which is real. Where it is positive, all large rings are unstable.
    error
        An estimate of the curvature's absolute error.
    """

    slope: complex
    curvature: float
    error: float


@lru_cache(maxsize=4)
def series_at_zero(wave: Wave, terms: int = 3) -> Series:
    return operator_on(wave, wave.profile.mesh, 0.0).series(trivial_mode(wave), terms)


def long_wave_expansion(wave: Wave) -> LongWaveExpansion:
    """lambda'(0) and lambda''(0), from two bordered solves with the operator of (S9).

    Raises
    ------
    NotIsolatedError
        If the model has a conserved quantity, so that several curves pass through 0.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    if wave.conserved:
        raise NotIsolatedError(
            "The model has a conserved quantity, so several curves pass through 0 and no single "
            "slope or curvature describes them. Use master_stability_curves(wave).stability()."
        )
    return _expansion(wave)


@lru_cache(maxsize=4)
def _expansion(wave: Wave) -> LongWaveExpansion:
    try:
        coarse, fine = (series_at_zero(each).exponents for each in (wave, refined(wave)))
    except ConvergenceError as error:
        raise ConvergenceError(
            f"The long-wave expansion failed: {error}. It does not exist at a fold of the family."
        ) from None
    rounding = 1e-13 * (abs(fine[2]) + abs(fine[1]) ** 2 * wave.period + 1 / wave.period)
    miss = 3 * abs(fine[2] - coarse[2]) + rounding
    return LongWaveExpansion(complex(0, fine[1].imag), float(2 * fine[2].real), float(2 * miss))
