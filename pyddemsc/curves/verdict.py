"""Stability of a wave, read off its curves at a cost that does not grow with the ring."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pyddemsc.arrays import Array, Vector
from pyddemsc.curves.curve import Curve
from pyddemsc.display import Shown, Summary, size_text
from pyddemsc.floquet.longwave import LongWaveExpansion
from pyddemsc.floquet.spectrum import principal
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
    """

    verdict: Verdict
    exponent: complex
    phi: Vector
    error: float
    nodes: Vector
    direction: tuple[float, ...] = ()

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
        return Summary(title, notes=[grounds.removesuffix(")")])


def verdict_of(lowest: float, highest: float) -> Verdict:
    """The verdict for a growth rate that is known to lie between two bounds."""
    return "unstable" if lowest > 0 else "stable" if highest < 0 else "undetermined"


@dataclass(frozen=True)
class Zero:
    """A forced zero exponent at ``phi`` on a curve.

    Within ``window`` of it Re(lambda) is too small to resolve, but Re(lambda)/distance^2 lies
    between ``lowest`` and ``highest``.
    """

    curve: int
    phi: float
    window: float
    lowest: float
    highest: float


def zero_passages(curves: Sequence[Curve], count: int) -> list[tuple[float, int, float]]:
    """The ``count`` nearest passages of (lambda, phi) = (0, 0): miss, curve and phi."""
    passages = [
        (float(miss), place, float(phi))
        for place, curve in enumerate(curves)
        for phi, miss in zip(*curve.passages(0j, 0.0), strict=True)
    ]
    return sorted(passages)[:count]


def describe_zero(
    curves: Sequence[Curve], place: int, phi: float, exact: Callable[[], LongWaveExpansion | None]
) -> Zero:
    """Bound Re(lambda)/distance^2 from the nearest distance at which Re(lambda) is clear."""
    curve = curves[place]
    span = curve.span if curve.closed else 1.99 * np.abs(curve.knots[[0, -1]] - phi).min()
    distances = span / 2 ** np.arange(30, 0, -1)
    phis = phi + np.outer(distances, [-1, 1])
    ratios = curve(phis).real / distances[:, None] ** 2
    errors = curve.errors[curve.piece_at(phis)] / distances[:, None] ** 2
    clear = np.flatnonzero((np.abs(ratios) > 20 * errors).all(axis=1)[:-1])
    bounds = [-np.inf, np.inf]
    rung = clear[0] if len(clear) else len(distances) - 1
    edge = [(ratios - errors)[rung].min(), (ratios + errors)[rung].max()]
    if len(clear):
        drift = np.abs(ratios[rung + 1] - ratios[rung]).max()
        bounds = [edge[0] - drift, edge[1] + drift]
    # The whole curve of a long pulse may lie within a few errors of the axis.
    usable = len(clear) or (np.abs(ratios[rung]) > 3 * errors[rung]).all()
    if usable and verdict_of(*bounds) == "undetermined" and (expansion := exact()):
        centre = [(expansion.curvature + sign * expansion.error) / 2 for sign in (-1, 1)]
        bounds = [min(edge[0], centre[0]), max(edge[1], centre[1])]
    return Zero(place, phi, float(distances[rung]), *map(float, bounds))


def judge(curves: Sequence[Curve], zeros: Sequence[Zero], nodes: int | None) -> Stability:
    """The verdict from the places where each curve can have its largest real part."""
    columns = [
        _candidates(curve, [zero for zero in zeros if zero.curve == place], nodes)
        for place, curve in enumerate(curves)
    ]
    phis, exponents, lowest, highest = map(np.concatenate, zip(*columns, strict=True))
    if nodes is None:
        verdict = verdict_of(
            max(lowest.max(initial=-np.inf), *(zero.lowest for zero in zeros)),
            max(highest.max(initial=-np.inf), *(zero.highest for zero in zeros)),
        )
        if not (exponents.real > 0).any():
            return Stability(verdict, 0j, 0.0, 0.0, nodes)
    elif not len(phis):
        return Stability("stable", complex(np.nan), np.nan, 0.0, nodes)
    else:
        verdict = verdict_of(lowest.max(), highest.max())
    exponents, phis = principal(curves[0].wave, exponents, phis)
    errors = (highest - lowest) / 2
    top = int(np.argmax(exponents.real))
    # Of a conjugate pair, always name the same one.
    sign = -1 if phis[top] < 0 else 1
    exponent = complex(exponents[top].real, sign * exponents[top].imag)
    leading, phi = principal(curves[0].wave, np.array(exponent), np.array(sign * phis[top]))
    return Stability(verdict, complex(leading), float(phi), float(errors[top]), nodes)


def _candidates(curve: Curve, zeros: list[Zero], nodes: int | None) -> tuple[Array, ...]:
    """phi, lambda and bounds on Re(lambda) at the curve's extremes, or at a ring's phi nearby."""
    marks = [zero.phi + side * zero.window for zero in zeros for side in (-1, 0, 1)]
    phis = np.concatenate([curve.extremes, marks])
    if nodes is not None:
        step = 2 * np.pi / nodes
        phis = step * np.unique(np.add.outer(np.round(phis / step), [-1, 0, 1]))
    phis = phis[np.isfinite(curve(phis))]
    exponents = curve(phis)
    # At a knot the pieces on both sides count.
    errors = np.maximum(*(curve.errors[curve.piece_at(phis + nudge)] for nudge in (-1e-12, 1e-12)))
    lowest, highest = exponents.real - errors, exponents.real + errors
    keep = np.ones(len(phis), dtype=bool)
    for zero in zeros:
        distances = np.abs(phis - zero.phi)
        if curve.closed:
            distances = np.abs((distances + curve.span / 2) % curve.span - curve.span / 2)
        inside = distances < zero.window * (1 - 1e-9)
        if nodes is None:
            keep &= ~inside | (lowest > 0)
            continue
        keep &= distances > np.pi / nodes
        inside &= keep
        lowest[inside] = np.maximum(lowest[inside], zero.lowest * distances[inside] ** 2)
        highest[inside] = np.minimum(highest[inside], zero.highest * distances[inside] ** 2)
        exponents.real[inside] = (lowest[inside] + highest[inside]) / 2
    return phis[keep], exponents[keep], lowest[keep], highest[keep]
