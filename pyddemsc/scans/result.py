"""The result of a scan."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyddemsc.arrays import Array, Size
from pyddemsc.curves.stability import Stability
from pyddemsc.display import Shown, Summary, cell
from pyddemsc.errors import InputError
from pyddemsc.model.ring import Ring
from pyddemsc.scans.grid import QUANTITIES
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.wave import Wave

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class ScanPoint(Shown):
    """The wave at one point of a grid. A number that was not found, or does not exist, is NaN.

    Attributes
    ----------
    values
        The point's place in the grid.
    stabilities
        The verdict for all sizes, then for each chosen ring that holds the wave.
    failure
        Why the work at this point broke down, or "".
    absence
        Where the searches ended if they found no wave, or "".
    """

    values: dict[str, float]
    engine: str
    period: float = math.nan
    wavenumber: float = math.nan
    speed: float = math.nan
    curvature: float = math.nan
    stabilities: tuple[Stability, ...] = ()
    failure: str = ""
    absence: str = ""

    def row(self, nodes: Size | None = None) -> dict[str, Any]:
        """The point's row of the table, for one ring or for all sizes."""
        found = next((each for each in self.stabilities if each.nodes == nodes), None)
        unjudged = "failed" if self.failure else "no wave found" if self.absence else "does not fit"
        known = found is not None and not np.isnan(found.phi).any()
        return {
            **self.values,
            "k": self.values.get("k", self.wavenumber),
            "period": self.values.get("period", self.period),
            "speed": self.speed,
            "curvature": self.curvature,
            "nodes": "all" if nodes is None else str(nodes),
            "verdict": found.verdict if found else unjudged,
            "re_lambda": found.exponent.real if found and known else math.nan,
            "im_lambda": found.exponent.imag if found and known else math.nan,
            # A map shows one number, so on a lattice it is the length.
            "phi": (math.hypot(*found.phi) if isinstance(found.phi, tuple) else found.phi)
            if found
            else math.nan,
            "error": found.error if found and known else math.nan,
            "engine": self.engine,
            "failure": self.failure or self.absence,
        }

    def __repr__(self) -> str:
        first = self.stabilities[0].nodes if self.stabilities else None
        return f"<ScanPoint at {cell(self.values)}: {self.failure or self.row(first)['verdict']}>"

    def _summary(self) -> Summary:
        names = "period", "speed", "curvature", "failure", "absence"
        facts = {name: getattr(self, name) for name in names}
        return Summary(
            f"Point of a scan at {cell(self.values)}", facts, notes=list(map(str, self.stabilities))
        )


@dataclass(frozen=True, eq=False, repr=False)
class Scan(Shown):
    """Waves and their stability over a grid.

    Attributes
    ----------
    start
        The wave that was continued, or the model that was simulated.
    grid
        The values of each name. ``"k"`` is the wave number. A parameter of the model that is
        named like a column of the table has ``"parameters."`` in front.
    points
        In the order of the grid, with the last name varying fastest. A partial result has only
        those that were finished.
    reused
        How many of them were read from the folder.
    """

    start: Wave | Ring
    grid: dict[str, tuple[float, ...]]
    points: tuple[ScanPoint, ...]
    rings: tuple[int, ...]
    engine: str
    reused: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.grid.values()))

    @property
    def sizes(self) -> tuple[int | None, ...]:
        """What was judged: None for all sizes, unless the model has only one, and the ``rings``."""
        ring = self.start.ring if isinstance(self.start, Wave) else self.start
        return self.rings if ring.only_nodes else (None, *self.rings)

    @property
    def complete(self) -> bool:
        """Whether every point has a result or a recorded failure."""
        return len(self.points) == math.prod(self.shape)

    @property
    def failures(self) -> tuple[ScanPoint, ...]:
        return tuple(point for point in self.points if point.failure)

    def table(self) -> dict[str, Array]:
        """One column for each quantity, with a row for each point and ring size."""
        rows = [point.row(nodes) for point in self.points for nodes in self.sizes]
        names = ScanPoint(dict.fromkeys(self.grid, 0.0), self.engine).row()
        return {name: np.array([row[name] for row in rows]) for name in names}

    def array(self, quantity: str = "verdict", nodes: int | None = None) -> Array:
        """A column of the table in the shape of the grid, for one of ``rings`` or all sizes."""
        if quantity not in ("verdict", *QUANTITIES):
            raise InputError(f"Choose verdict, {', '.join(QUANTITIES)}, not {quantity!r}.")
        if nodes is not None and nodes not in self.rings:
            raise InputError(
                f"The scan has no verdicts for {nodes!r} nodes. Its rings are "
                f"{', '.join(map(str, self.rings)) or 'none'}; leave nodes out for all sizes."
            )
        nodes = nodes or self.sizes[0]
        words = quantity == "verdict"
        array = np.full(self.shape, "pending", "U13") if words else np.full(self.shape, np.nan)
        places = {name: {v: i for i, v in enumerate(axis)} for name, axis in self.grid.items()}
        for point in self.points:
            place = tuple(places[name][point.values[name]] for name in self.grid)
            array[place] = point.row(nodes)[quantity]
        return array

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the map. See ``plot_scan``."""
        from pyddemsc.plots.scan import plot_scan

        return plot_scan(self, ax=ax, **options)

    def summary(self, nodes: int | None = None) -> str:
        """How many points have each verdict, such as "7 stable, 2 unstable"."""
        counts = Counter(self.array("verdict", nodes).ravel().tolist())
        return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())

    def __len__(self) -> int:
        return len(self.points)

    @property
    def _axes(self) -> str:
        return " x ".join(f"{name} ({len(values)})" for name, values in self.grid.items())

    def __repr__(self) -> str:
        hint = "; the causes are in .failures" if self.failures else ""
        scope = f"on {self.sizes[0]} nodes" if self.sizes[0] else "over all sizes"
        return f"<Scan of {self._axes}, engine {self.engine}; {scope} {self.summary()}{hint}>"

    def _summary(self) -> Summary:
        rows = [point.row(self.sizes[0]) for point in self.points]
        height = "re_lambda" if isinstance(self.start, Pattern) else "period"
        names = *self.grid, height, "verdict", "curvature"
        facts = {f"{n} nodes" if n else "all sizes": self.summary(n) for n in self.sizes}
        return Summary(
            f"Scan of {self._axes}",
            facts | {"engine": self.engine},
            {name: [row[name] for row in rows] for name in names},
            ["The causes are in .failures."] * bool(self.failures),
        )
