"""The master stability curves of a wave, and all that follows from them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from pyddemsc import checks
from pyddemsc.arrays import Array, Size, number_of
from pyddemsc.curves.complete import disagreement
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.judged import Judged
from pyddemsc.curves.sampling import ring_columns
from pyddemsc.curves.stability import Stability, Verdict
from pyddemsc.curves.verdict import stability_if_any, stability_of
from pyddemsc.display import Shown, Summary, cell, counted
from pyddemsc.floquet.exponents import rightmost_first
from pyddemsc.wave.wave import Wave

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The most rings that are tried for the first that fails. A neutral verdict costs far more.
_MOST_COPIES, _MOST_NEUTRAL = 5000, 100


@dataclass(frozen=True, repr=False)
class RingSizes(Shown):
    """The sizes on which a wave is stable or, if its period is free, neutral.

    Attributes
    ----------
    stable
        Every such size up to ``up_to``.
    first_not_stable
        The verdict on the smallest ring where the wave is unstable or undetermined. It is None
        if the wave is stable on all sizes, or on the first 5000, or neutral on the first 100.
    all_sizes
        The verdict for all sizes at once.
    """

    stable: tuple[int, ...]
    up_to: int
    first_not_stable: Stability | None
    all_sizes: Stability

    def __repr__(self) -> str:
        if self.all_sizes.verdict in ("stable", "neutral"):
            return f"<RingSizes: {self.all_sizes.verdict} on every ring that holds the wave>"
        listed = ", ".join(map(str, self.stable[:10])) + ", ..." * (len(self.stable) > 10)
        first = self.first_not_stable or self.all_sizes
        return (
            f"<RingSizes: up to {self.up_to} nodes, stable on {listed or 'none'}; "
            f"{first.verdict} on {first.nodes or 'larger rings'}>"
        )

    def _summary(self) -> Summary:
        facts = {
            f"sizes up to {self.up_to}": cell(self.stable).strip("()") or "none",
            "first size that fails": self.first_not_stable,
            "all sizes": self.all_sizes.verdict,
        }
        return Summary("Rings on which the wave is stable or neutral", facts)


@dataclass(frozen=True, eq=False, repr=False)
class MasterStabilityCurves(Judged):
    """The master stability curves of a wave.

    Attributes
    ----------
    curves
        The curves through 0 first, then the others from right to left.
    engine
        ``"biftool"`` or ``"native"``: the one that solved the curves. A verdict names its own.
    min_real
        If not None, the result is partial: only curves that reach right of it were computed.
        They may be arcs that end a little left of it.
    notes
        Why the result is partial, if all curves were wanted.
    """

    wave: Wave
    curves: tuple[Curve, ...]
    engine: str
    min_real: float | None
    tolerance: float
    notes: tuple[str, ...] = ()

    @property
    def error(self) -> float:
        """An estimate of the largest absolute error of an exponent, away from branch points."""
        return max(float(curve.errors[~curve.rough].max(initial=0)) for curve in self.curves)

    def exponents(self, nodes: Size) -> Array:
        """The Floquet exponents on a ring of ``nodes`` nodes, with the largest real part first.

        These are all N d of them, or for a partial result those right of ``min_real``.
        Imaginary parts lie in [-pi/T, pi/T). For a torus, ``nodes`` may be a shape (L1, L2).
        """
        return rightmost_first(ring_columns(self.curves, nodes, self.min_real, 1)[0])

    def spectrum(self, nodes: Size) -> tuple[Array, Array, Array]:
        """Each exponent of the ring with its phi and its error, curve by curve."""
        exponents, phis, errors = ring_columns(self.curves, nodes, self.min_real, 3)
        return exponents, phis, errors

    def stability(self, nodes: Size | None = None) -> Stability:
        """The verdict on a ring of ``nodes`` nodes or, by default, on all rings at once."""
        return self._stability(nodes)

    def ring_sizes(self, up_to: int | None = None) -> RingSizes:
        """The sizes on which the wave is stable (by default among the 20 smallest rings)."""
        smallest = number_of(self.wave.cell) * (self.wave.classes or 1)
        self.wave.copies_on(smallest)
        up_to = checks.whole_number(up_to or 20 * smallest, "up_to", 10**5 * smallest)
        overall = self.stability()
        sizes = range(smallest, up_to + 1, smallest)
        best, most = (
            ("neutral", _MOST_NEUTRAL) if self.wave.free_period else ("stable", _MOST_COPIES)
        )
        if overall.verdict == best:
            return RingSizes(tuple(sizes), up_to, None, overall)

        def holds(size: int) -> bool:
            return stability_of(self.wave, size, sign_only=True).verdict == best

        failing = (
            size for size in range(smallest, (most + 1) * smallest, smallest) if not holds(size)
        )
        first = next(map(self.stability, failing), None)
        return RingSizes(tuple(filter(holds, sizes)), up_to, first, overall)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the curves in the complex plane. See ``plot_curves``."""
        from pyddemsc.plots.curves import plot_curves

        return plot_curves(self, ax=ax, **options)

    def _checked(self, found: Stability) -> Stability:
        if note := disagreement(self.curves, found):
            return replace(found, verdict="undetermined", notes=(*found.notes, note))
        return found

    @property
    def _overall(self) -> Verdict:
        own = self.wave.ring.only_nodes
        return (self._verdicts.get(own) or stability_if_any(self.wave, own, sign_only=True)).verdict

    def __repr__(self) -> str:
        extent = f" right of {self.min_real:g}" if self.partial else ""
        count, verdict = len(self.curves), self._overall
        own = self.wave.ring.only_nodes
        scope = "every ring" if verdict in ("stable", "neutral") else "large rings"
        return (
            f"<MasterStabilityCurves at k = {self.wave.label}: "
            f"{count} curve{'s' * (count > 1)}{extent}, engine {self.engine}, "
            f"error {self.error:.0e}; "
            f"{verdict} on {f'{own} nodes' if own else scope}>"
        )

    def _summary(self) -> Summary:
        # To rule out growth where the period is free takes a long search.
        verdict = "call .stability()" if self.wave.free_period else self._overall
        rows = [curve._summary().facts for curve in self.curves]
        scope = f"{own} nodes" if (own := self.wave.ring.only_nodes) else "all sizes"
        return Summary(
            f"{counted(len(rows), 'master stability curve')} at k = {self.wave.label}",
            {scope: verdict, "only right of": self.min_real, "engine": self.engine},
            {name: [row[name] for row in rows] for name in rows[0]} if rows else {},
            list(self.notes),
        )
