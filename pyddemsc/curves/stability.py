"""A verdict as users see it."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pyddemsc.arrays import Size, Vector
from pyddemsc.display import Shown, Summary, size_text
from pyddemsc.errors import Incomplete
from pyddemsc.wave.wavenumber import text_of

Verdict = Literal["stable", "unstable", "neutral", "undetermined"]


@dataclass(frozen=True)
class Stability(Shown):
    """Whether a wave is stable on one ring, or on all rings that hold it.

    Attributes
    ----------
    verdict
        ``"undetermined"`` if the leading real part lies within its error of zero. A wave
        whose period is free is then ``"neutral"``, if all its exponents are so near the axis.
    exponent, phi
        The leading exponent, not counting the zeros that the shift in time and conserved
        quantities force. For all sizes at once a stable wave has 0, which long waves approach.
        Both are NaN if the leading exponent lies left of ``min_real``.
    error
        An estimate of the exponent's absolute error.
    nodes
        The ring's size or the torus's shape, or None for all sizes.
    direction
        On a lattice, the unit vector along which the leading perturbation varies.
    engine
        The engine that solved ``exponent``, or "" if that is not known. The search that finds the
        exponent is always the built-in engine's.
    notes
        The checks and searches that failed on the way.
    """

    verdict: Verdict
    exponent: complex
    phi: Vector
    error: float
    nodes: Size | None
    direction: tuple[float, ...] = ()
    engine: str = ""
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        where = "all sizes" if self.nodes is None else f"{size_text(self.nodes)} nodes"
        if self.verdict == "neutral":
            return f"{where}: neutral (no exponent is over {self.error:.0e} off the imaginary axis)"
        if self.error == np.inf:
            return f"{where}: {self.verdict} (no growth rate was resolved)"
        if np.isnan(self.phi).any():
            return f"{where}: {self.verdict} (no other exponent lies right of min_real)"
        if self.exponent == 0 and self.nodes is None:
            along = f" along {text_of(self.direction, '.3g')}" * bool(self.direction)
            return (
                f"{where}: {self.verdict} (long waves{along} lead, with exponents that tend to 0)"
            )
        imaginary = f" {self.exponent.imag:+.10g}i" if abs(self.exponent.imag) > self.error else ""
        return (
            f"{where}: {self.verdict} (leading exponent {self.exponent.real:.10g}{imaginary} "
            f"at phi = {text_of(self.phi)}, error {self.error:.0e})"
        )

    def _summary(self) -> Summary:
        title, _, grounds = str(self).partition(" (")
        return Summary(
            title, {"engine": self.engine}, notes=[grounds.removesuffix(")"), *self.notes]
        )


def warn_once(notes: Iterable[str]) -> None:
    """One warning for all that went wrong in a call, which its result keeps as ``notes``."""
    if told := list(dict.fromkeys(notes)):
        more = f" The result's notes have {len(told) - 1} more." if len(told) > 1 else ""
        warnings.warn(told[0] + more, Incomplete, stacklevel=3)
