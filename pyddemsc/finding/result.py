"""The waves of one ring, with their verdicts."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from pyddemsc.arrays import Array, Size, Vector, number_of
from pyddemsc.curves.stability import Stability
from pyddemsc.display import Shown, Summary, counted, size_text
from pyddemsc.model.ring import Ring
from pyddemsc.wave.wave import Wave

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class RingWaves(Shown):
    """The waves found on a ring. Iterate it for pairs of a wave and its ``Stability``.

    Attributes
    ----------
    waves, stabilities
        In the order of k, and then of the period. The verdicts are for ``nodes`` nodes.
    missing
        Each k that gave nothing, and where the routes to it ended.
    branches
        The families in k that were followed, each as rows of k and the period.
    notes
        How those families ended, and why any verdict could not be computed.
    engine
        The one that computed the verdicts.
    """

    ring: Ring
    nodes: Size
    waves: tuple[Wave, ...]
    stabilities: tuple[Stability, ...]
    missing: tuple[tuple[Vector, str], ...]
    branches: tuple[Array, ...]
    notes: tuple[str, ...]
    engine: str

    def __len__(self) -> int:
        return len(self.waves)

    def __iter__(self) -> Iterator[tuple[Wave, Stability]]:
        return zip(self.waves, self.stabilities, strict=True)

    def __getitem__(self, place: int) -> tuple[Wave, Stability]:
        return self.waves[place], self.stabilities[place]

    def table(self) -> dict[str, Array]:
        """One column for each quantity, with a row for each wave."""
        names = [f"k{axis + 1}" for axis in range(self.ring.axes)] if self.ring.axes > 1 else ["k"]
        columns: dict[str, list[Any]] = {
            **{
                name: [np.ravel(w.wavenumber)[axis] for w in self.waves]
                for axis, name in enumerate(names)
            },
            "period": [wave.period for wave in self.waves],
            "speed": [wave.speed for wave in self.waves],
            "verdict": [stability.verdict for stability in self.stabilities],
            "growth_rate": [stability.exponent.real for stability in self.stabilities],
            "error": [stability.error for stability in self.stabilities],
            "route": [wave.route for wave in self.waves],
        }
        return {name: np.array(column) for name, column in columns.items()}

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the period and the growth rate over k. See ``plot_waves``."""
        from pyddemsc.plots.census import plot_waves

        return plot_waves(self, ax=ax, **options)

    def __str__(self) -> str:
        return self._summary().text(whole=True)

    def _listed(self, wavenumbers: list[Vector]) -> str:
        """The fractions, with each run of three or more as its ends."""
        turns = np.round(np.array(wavenumbers) * self.nodes).astype(int)
        if self.ring.axes > 1:
            rows = (map(Fraction, row, np.ravel(self.nodes).tolist()) for row in turns.tolist())
            return ", ".join(f"({', '.join(map(str, row))})" for row in rows)
        parts = []
        for run in np.split(turns, np.flatnonzero(np.diff(turns) != 1) + 1):
            labels = [str(Fraction(int(each), number_of(self.nodes))) for each in run]
            parts += labels if len(run) < 3 else [f"{labels[0]} to {labels[-1]}"]
        return ", ".join(parts)

    def _headline(self) -> str:
        stable = sum(stability.verdict == "stable" for stability in self.stabilities)
        return f"{counted(len(self), 'wave')} on {size_text(self.nodes)} nodes, {stable} stable"

    def __repr__(self) -> str:
        return f"<RingWaves: {self._headline()}; print it for the table>"

    def _summary(self) -> Summary:
        rates = [stability.exponent.real for stability in self.stabilities]
        table = {
            "k": [wave.label for wave in self.waves],
            "period": [f"{wave.period:.10g}" for wave in self.waves],
            "speed": [wave.speed for wave in self.waves],
            "verdict": [stability.verdict for stability in self.stabilities],
            "growth rate": ["-" if np.isnan(rate) else f"{rate:+.6g}" for rate in rates],
            "route": [wave.route for wave in self.waves],
        }
        causes: dict[str, list[Vector]] = {}
        for wavenumber, cause in self.missing:
            causes.setdefault(cause, []).append(wavenumber)
        missing = [f"No wave at k = {self._listed(ks)}: {cause}." for cause, ks in causes.items()]
        return Summary(self._headline(), table=table, notes=[*missing, *self.notes])
