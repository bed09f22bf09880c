"""The spectrum of a plane wave over all of phi, and what follows for every torus."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks, limits
from pyddemsc.arrays import Array, Size
from pyddemsc.curves.compute import NEAR_ZERO, curves_on_line, directed
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.judged import Judged
from pyddemsc.curves.stability import Stability, warn_once
from pyddemsc.display import Summary
from pyddemsc.engine import choose_engine
from pyddemsc.errors import InputError
from pyddemsc.floquet.coefficients import fastest_rate
from pyddemsc.floquet.cut import choose_cut
from pyddemsc.floquet.exponents import rightmost_first, ring_spectrum
from pyddemsc.floquet.monodromy.matrix import GENERIC_THETA, monodromy_of
from pyddemsc.floquet.spectrum import Spectrum
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Stiffness times T d. Beyond it the period has so many steps that damped exponents take minutes.
_STIFF = 10_000
# The relative error from rounding at which an exponent counts as lost.
_LOST = 1e-6
# Times 1/T: how far left of twice the cut the rightmost band is sought first.
_BAND_DEPTH = 6


def lattice_cut(wave: Wave, min_real: float | Literal["auto"] | None) -> float | None:
    """The user's cut, or None if all exponents can be had, or else a chosen one."""
    if isinstance(min_real, float):
        return min_real
    if min_real is None and not wave.ring.delays.any():
        if wave.classes is None:
            return None
        size = wave.classes * wave.ring.dimension
        stiff = fastest_rate(wave) * wave.period * wave.ring.dimension > _STIFF
        affordable = size <= limits.MONODROMY_SIZE and not stiff
        if affordable:
            if (edge := monodromy_of(wave).lost_to_rounding(_LOST)) is None:
                return None
            warn_once([f"Rounding spoils the exponents left of {edge:.3g}, so min_real is set."])
    cut = choose_cut(wave)
    return cut if np.isfinite(cut) else None


@dataclass(frozen=True, eq=False, repr=False)
class LatticeCurves(Judged):
    """The master stability function of a wave on a lattice. Each part is computed when first used.

    Attributes
    ----------
    engine
        ``"biftool"`` or ``"native"``: the one that continues the curves. ``exponents``,
        ``spectrum`` and ``bands`` are always the built-in engine's, and a verdict names its own.
    min_real
        If not None, the result is partial: it has only the exponents right of this.
    lines
        The curves that have been computed, by direction.
    """

    wave: Wave
    engine: str
    min_real: float | None
    tolerance: float
    lines: dict[str, tuple[Curve, ...]] = field(default_factory=dict)

    @property
    def curves(self) -> tuple[Curve, ...]:
        """The curves along each axis through phi = 0. Each has its axis as ``.wave.direction``."""
        return tuple(
            curve for axis in np.eye(self.wave.ring.axes) for curve in self.along(axis.tolist())
        )

    def along(self, direction: Sequence[int], *, progress: bool = False) -> tuple[Curve, ...]:
        """The curves on the line phi = s ``direction``, as functions of s. It is a whole vector."""
        wave = directed(self.wave, direction)
        if (key := str(wave.line.direction)) not in self.lines:
            solver = choose_engine(self.engine)
            self.lines[key] = curves_on_line(
                wave, solver, self.min_real, self.tolerance, progress
            ).curves
        return self.lines[key]

    def bands(self, phis: ArrayLike, count: int | None = None) -> Array:
        """The ``count`` rightmost exponents at each phi, which lies along the last axis.

        Any line or grid will do. Imaginary parts are modulo 2 pi N0/T. By default it gives all that
        are right of ``min_real`` somewhere, and NaN stands for one that is not.
        """
        places, axes = checks.real_array(phis, "phis"), self.wave.ring.axes
        if places.shape[-1:] != (axes,):
            raise InputError(f"phis must have the shape (..., {axes}), not {places.shape}.")
        limits.require_at_most(
            places.size / axes, limits.MONODROMY_MATRICES, "The number of phis", "Use fewer."
        )
        self.wave.copies_on(self.wave.smallest)
        # The rightmost one is far cheaper than all.
        few = count is not None and checks.whole_number(count, "count", 10**6) == 1
        spectrum = self._spectrum
        if few and not self.partial and np.isfinite(cut := choose_cut(self.wave)):
            spectrum = Spectrum(
                self.wave, 2 * cut - _BAND_DEPTH / self.wave.period, self.wave.classes
            )
        rows = [spectrum.at(phi) for phi in places.reshape(-1, axes)]
        pairs = zip(rows, places.reshape(-1, axes), strict=True)
        rows = [rightmost_first(row if len(row) else self._spectrum.at(phi)) for row, phi in pairs]
        table = np.full(
            (len(rows), count or max(map(len, rows), default=0)), complex(np.nan, np.nan)
        )
        for entries, row in zip(table, rows, strict=True):
            entries[: len(row)] = row[: len(entries)]
        return table.reshape(*places.shape[:-1], -1)

    @cached_property
    def error(self) -> float:
        """An estimate of an exponent's largest absolute error, at one phi that is not special."""
        phi = GENERIC_THETA + np.arange(self.wave.ring.axes)
        if self.wave.classes is None:
            return float(self.wave.error * fastest_rate(self.wave))
        return float(self._spectrum.with_errors(phi)[1].max(initial=self._spectrum.rounding))

    def exponents(self, shape: Size) -> Array:
        """The Floquet exponents on a torus, with the largest real part first.

        These are all of them, or for a partial result those right of ``min_real``.
        """
        return rightmost_first(self._columns(shape, measured=False)[0])

    def spectrum(self, shape: Size) -> tuple[Array, Array, Array]:
        """Each exponent of the torus with its phi and its error."""
        return self._columns(shape, measured=True)

    def stability(self, shape: Size | None = None) -> Stability:
        """The verdict on a torus of this shape or, by default, on all tori at once."""
        return self._stability(shape)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the growth rate over the plane of phi. See ``plot_growth``."""
        from pyddemsc.plots.growth import plot_growth

        return plot_growth(self, ax=ax, **options)

    @property
    def _floor(self) -> float:
        return (
            -np.inf if self.min_real is None else min(self.min_real, -NEAR_ZERO / self.wave.period)
        )

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.wave, self._floor, self.wave.classes)

    def _columns(self, shape: Size, measured: bool) -> tuple[Array, Array, Array]:
        sides = checked_shape(self.wave.ring, shape)
        exponents, phis, errors = ring_spectrum(self.wave, sides, self._floor, measured=measured)
        wanted = exponents.real + self.error >= (self.min_real if self.partial else -np.inf)
        return exponents[wanted], phis[wanted], errors[wanted]

    @property
    def _known_verdict(self) -> str:
        """The verdict for all tori, if it was asked for: the search for it takes seconds."""
        return self._verdicts[None].verdict if None in self._verdicts else ""

    def __repr__(self) -> str:
        extent = f" right of {self.min_real:g}" if self.partial else ""
        if verdict := self._known_verdict:
            verdict = f": {verdict} on {'every torus' if verdict == 'stable' else 'large tori'}"
        return f"<LatticeCurves at k = {self.wave.label}{extent}, engine {self.engine}{verdict}>"

    def _summary(self) -> Summary:
        facts = {
            "all sizes": self._known_verdict or "call .stability()",
            "only right of": self.min_real,
            "curves along": ", ".join(self.lines),
            "engine": self.engine,
        }
        return Summary(f"Master stability function of a lattice at k = {self.wave.label}", facts)
