"""The spectrum of a plane wave over all of phi, and what follows for every torus."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks, limits
from pyddemsc.arrays import Array
from pyddemsc.curves.compute import curves_on_line, directed
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.outlook import Outlook, expansion_if_any, outlook_of, peak_beside_zero
from pyddemsc.curves.peaks import Peak, Summit, add_peak, peaks_near
from pyddemsc.curves.tori import Leader, TorusSearch
from pyddemsc.curves.verdict import Stability, Verdict, verdict_of
from pyddemsc.display import Shown, Summary
from pyddemsc.engine import choose_engine
from pyddemsc.errors import ConvergenceError, InputError, LimitError
from pyddemsc.floquet.cut import choose_cut
from pyddemsc.floquet.longwave import LongWaveExpansion
from pyddemsc.floquet.monodromy import monodromy_of
from pyddemsc.floquet.propagator import fastest_rate
from pyddemsc.floquet.rightmost import Rightmost
from pyddemsc.floquet.spectrum import (
    exponents_at,
    lost_to_rounding,
    principal,
    rightmost_first,
    ring_spectrum,
)
from pyddemsc.floquet.survey import changes
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Up to this many monodromy matrices, a torus is judged by all of them.
_FEW = 100


def lattice_cut(wave: Wave, min_real: float | Literal["auto"] | None) -> float | None:
    """The user's cut, or None if all exponents can be had, or else a chosen one."""
    if isinstance(min_real, float):
        return min_real
    if min_real is None and not wave.ring.delays.any():
        if wave.classes is None:
            return None
        # Stiffness cuts the period into so many steps that the damped exponents take minutes.
        if fastest_rate(wave) * wave.period * wave.ring.dimension < 10_000:
            with suppress(LimitError):
                if lost_to_rounding(monodromy_of(wave), 1e-6, wave) is None:
                    return None
    cut = choose_cut(wave)
    return cut if np.isfinite(cut) else None


@dataclass(frozen=True, eq=False, repr=False)
class LatticeCurves(Shown):
    """The master stability function of a wave on a lattice. Each part is computed when first used.

    Spectra and verdicts come from the reduced monodromy matrix, whatever the engine.

    Attributes
    ----------
    engine
        ``"biftool"`` or ``"native"``: the one that continues the curves.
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
    def partial(self) -> bool:
        """Whether exponents left of ``min_real`` are missing."""
        return self.min_real is not None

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
        # The few rightmost are far cheaper than all.
        few = count is not None and checks.whole_number(count, "count", 10**6) == 1
        floor = (
            self._floor
            if self.partial or not few
            else 2 * choose_cut(self.wave) - 6 / self.wave.period
        )
        spectrum = (
            Rightmost(self.wave, floor, precise=not few)
            if np.isfinite(floor)
            else monodromy_of(self.wave).at
        )
        rows = [rightmost_first(spectrum(phi)) for phi in places.reshape(-1, axes)]
        if not self.partial:
            pairs = zip(rows, places.reshape(-1, axes), strict=True)
            rows = [
                row if len(row) else rightmost_first(exponents_at(self.wave, phi))
                for row, phi in pairs
            ]
        table = np.full(
            (len(rows), count or max(map(len, rows), default=0)), complex(np.nan, np.nan)
        )
        for entries, row in zip(table, rows, strict=True):
            entries[: len(row)] = row[: len(entries)]
        return table.reshape(*places.shape[:-1], -1)

    @cached_property
    def error(self) -> float:
        """An estimate of an exponent's largest absolute error, from a finer mesh at one phi."""
        if self.wave.classes is None:
            return float(self.wave.error * fastest_rate(self.wave))
        phi = 0.3 + np.arange(self.wave.ring.axes) / 3
        own, finer = (exponents_at(w, phi, self._floor) for w in (self.wave, refined(self.wave)))
        moved = changes(own, finer, 2 * np.pi * self.wave.classes / self.wave.period)
        trivial = np.abs(exponents_at(self.wave, 0 * phi, self._floor)).min()
        return float(
            3 * np.abs(moved).max(initial=0) + 2 * trivial + 1e-13 * fastest_rate(self.wave)
        )

    def exponents(self, shape: Sequence[int]) -> Array:
        """The Floquet exponents on a torus, with the largest real part first.

        These are all of them, or for a partial result those right of ``min_real``.
        """
        return rightmost_first(self._spectrum(shape)[0])

    def spectrum(self, shape: Sequence[int]) -> tuple[Array, Array, Array]:
        """Each exponent of the torus with its phi and its error."""
        exponents, phis = self._spectrum(shape)
        return exponents, phis, np.full(len(exponents), self.error)

    def stability(self, shape: Sequence[int] | None = None) -> Stability:
        """The verdict on a torus of this shape or, by default, on all tori at once."""
        if shape is None:
            return self._overall
        sides, copies = checked_shape(self.wave.ring, shape), self.wave.copies_on(shape)
        search, cleared = TorusSearch(self.wave, sides), True
        if copies <= _FEW:
            search.try_all()
        else:
            if np.isfinite(self._expansion.error):
                search.try_beside_zero(self._expansion)
            search.try_beside(self._peaks)
            if self._overall.verdict != "stable":
                cleared = self._outlook.survey is not None and search.clear_the_rest(self._outlook)
        leader = search.leader()
        growth = leader.exponent.real
        verdict = verdict_of(growth - leader.error, growth + leader.error if cleared else np.inf)
        if growth == -np.inf:
            return Stability(verdict, complex(np.nan), (np.nan,) * len(sides), 0.0, sides)
        return self._stability(verdict, leader, sides)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the growth rate over the plane of phi. See ``plot_growth``."""
        from pyddemsc.plots.growth import plot_growth

        return plot_growth(self, ax=ax, **options)

    @property
    def _floor(self) -> float:
        return -np.inf if self.min_real is None else min(self.min_real, -1e-3 / self.wave.period)

    def _spectrum(self, shape: Sequence[int]) -> tuple[Array, Array]:
        exponents, phis = ring_spectrum(
            self.wave, checked_shape(self.wave.ring, shape), self._floor
        )
        wanted = exponents.real >= (
            -np.inf if self.min_real is None else self.min_real - self.error
        )
        return exponents[wanted], phis[wanted]

    @cached_property
    def _expansion(self) -> LongWaveExpansion:
        return expansion_if_any(self.wave)

    @cached_property
    def _outlook(self) -> Outlook:
        return outlook_of(self.wave, self._expansion)

    @cached_property
    def _peaks(self) -> list[Peak | Summit]:
        survey = self._outlook.survey
        peaks = peaks_near(survey, self.wave, climb_all=True)[0] if survey else []
        if self._expansion.leading > 0 or self._outlook.verdict == "unstable":
            with suppress(ConvergenceError):
                add_peak(
                    peaks,
                    peak_beside_zero(self.wave) if np.isfinite(self._expansion.error) else None,
                )
        return peaks

    @cached_property
    def _overall(self) -> Stability:
        verdict, axes = self._outlook.verdict, self.wave.ring.axes
        peaks = [] if verdict == "stable" else [p for p in self._peaks if p.height > -p.error]
        if not peaks:
            known = np.isfinite(self._expansion.error)
            direction = tuple(self._expansion.direction.tolist()) if known else ()
            return Stability(verdict, 0j, (0.0,) * axes, 0.0, None, direction)
        top = max(peaks, key=lambda peak: peak.height)
        place = top if isinstance(top, Summit) else top.mode
        return self._stability(verdict, Leader(place.exponent, place.phi, top.error), None)

    def _stability(
        self, verdict: Verdict, leader: Leader, shape: tuple[int, ...] | None
    ) -> Stability:
        exponent, phi = principal(self.wave, np.array(leader.exponent), leader.phi)
        # Of a conjugate pair, always name the same one.
        if phi[np.argmax(np.abs(phi) > 1e-6)] < 0:
            exponent, phi = principal(self.wave, exponent.conj(), -phi)
        length = np.linalg.norm(phi)
        direction = tuple((phi / length).tolist()) if length > 1e-9 else ()
        return Stability(
            verdict, complex(exponent), tuple(phi.tolist()), float(leader.error), shape, direction
        )

    @property
    def _known_verdict(self) -> str:
        """The verdict for all tori, if it was asked for: the search for it takes seconds."""
        return self._overall.verdict if "_overall" in vars(self) else ""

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
