"""A stability diagram in the plane of two parameters."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Size
from pyddemsc.curves.stability import warn_once
from pyddemsc.curves.verdict import stability_if_any
from pyddemsc.diagram.balloon import families_at
from pyddemsc.diagram.net import Line, Net, edges_of, onsets
from pyddemsc.diagram.picture import Picture, VerdictInterval, between_lines, ranks_on
from pyddemsc.diagram.plane import Plane
from pyddemsc.display import Shown, Summary, size_text
from pyddemsc.errors import InputError
from pyddemsc.family.boundary import Boundary, phi_columns
from pyddemsc.family.directions import direction_columns
from pyddemsc.family.result import Family, SpecialPoint
from pyddemsc.wave.wave import Wave

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The shades on either side of an edge are read this share of the span away.
_BESIDE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Shown):
    """Where waves exist and where they are stable, with ``against`` across and ``parameter`` up.

    Attributes
    ----------
    wavenumbers
        The range of ``against``, whatever that is.
    levels, slices
        Values of the parameter, and for each the families in ``against`` that were judged there.
    boundaries
        The folds, the curves on which stability is lost, and those of the kind ``"onset"``, where
        the wave shrinks to rest. An onset holds the wave at about 0.5% of its full swing.
        Patterns over k have none, since k is not continuous. See ``edges``.
    notes
        What could not be computed.
    nodes
        The ring or torus of the verdicts, or None for all sizes.
    wave, strokes, net
        The first wave, the verdicts along all lines, and all waves along them.
    """

    parameter: str
    wavenumbers: tuple[float, float]
    levels: Array
    slices: tuple[tuple[Family, ...], ...]
    boundaries: tuple[Boundary, ...]
    engine: str
    notes: tuple[str, ...]
    against: str
    nodes: Size | None
    wave: Wave
    strokes: tuple[VerdictInterval, ...]
    net: tuple[Line, ...]

    @property
    def complete(self) -> bool:
        """Whether everything could be computed."""
        return not self.notes

    @property
    def plane(self) -> Plane:
        span = float(self.levels[0]), float(self.levels[-1])
        return Plane(self.wave, (self.against, self.parameter), (self.wavenumbers, span))

    def waves(self, **place: float) -> list[Wave]:
        """Every wave at a place in the picture, such as ``s=2.0, K=0.5``, by increasing period."""
        plane = self.plane
        given = {plane.name_of(label): value for label, value in place.items()}
        if given.keys() != {*plane.names}:
            raise InputError(f"Give one value for each of {' and '.join(plane.labels)}, by name.")
        across, upward = (checks.real_number(given[name], "A value") for name in plane.names)
        for label, value, ends in zip(plane.labels, (across, upward), plane.ranges, strict=True):
            if not ends[0] <= value <= ends[1]:
                raise InputError(
                    f"The diagram covers {label} from {ends[0]:.6g} to {ends[1]:.6g}, not "
                    f"{value:.6g}. Compute one over a wider range."
                )
        net = Net(plane, self.net)
        if plane.is_balloon and (1, across) not in net.lines:
            net.lines[1, across] = families_at(net, across, [upward, *self.levels.tolist()])
        waves = net.waves((across, upward), self.boundaries)
        warn_once(net.failures)
        return waves

    def verdicts(self, **place: float) -> list[str]:
        """The verdict of each of those waves. It is computed there, not read off the picture."""
        found = [stability_if_any(w, self.nodes, sign_only=True) for w in self.waves(**place)]
        warn_once(note for each in found for note in each.notes)
        return [each.verdict for each in found]

    def regions(self, resolution: int = 300) -> tuple[Array, Array, Array]:
        """The grids across and upward, and an index into ``REGIONS`` for each cell.

        A cell takes the verdict of the nearest line that no boundary separates from it. Where
        several waves coexist, the most stable one counts. Patterns over k are judged on upward
        lines alone, and the regions between those are interpolated.
        """
        resolution = max(checks.whole_number(resolution, "resolution", 4000), 2)
        if self.plane.is_balloon:
            across, upward = (np.linspace(*each, resolution) for each in self.plane.ranges)
            return across, upward, between_lines(self.strokes, across, upward)
        picture = Picture(self.plane, self.strokes, self.boundaries, resolution)
        return picture.grids[0], picture.grids[1], picture.regions()

    def edges(self) -> list[tuple[float, SpecialPoint]]:
        """For patterns over k: the points of the lines at which the shade changes, with their k."""
        found: dict[tuple[float, int, int, int], tuple[float, SpecialPoint]] = {}
        sides = _BESIDE * self.plane.widths[1] * np.array([-1, 1])
        for _, k, families in self.net if self.plane.is_balloon else ():
            ends = (each for family in families for each in edges_of(family, None))
            for point in sorted([*ends, *onsets(families)], key=lambda each: each.value):
                below, above = ranks_on(self.strokes, k, point.value + sides)
                if below != above:
                    # Twins may share an edge.
                    found[k, below, above, round(point.value / sides[1] / 10)] = k, point
        return list(found.values())

    def table(self) -> dict[str, Array]:
        """The boundaries, with a row for each of their points, or else the ``edges``."""
        if self.plane.is_balloon:
            return self._edge_table()
        rows = [
            (number, boundary.kind, point.value, value, point.wave.period)
            for number, boundary in enumerate(self.boundaries)
            for point, value in zip(boundary.points, boundary.values, strict=True)
        ]
        names = ["boundary", "kind", self._across, self.parameter, "period"]
        for axis, label in zip((2, 3), self.plane.labels, strict=True):
            own = label in self.wave.ring.parameters and names.count(label) > 1
            names[axis] = f"parameters.{label}" if own else names[axis]
        phis = phi_columns([point for boundary in self.boundaries for point in boundary.points])
        if any(each.is_directed for each in self.boundaries):
            found = (b.directions if b.is_directed else [None] * len(b) for b in self.boundaries)
            phis |= direction_columns([direction for each in found for direction in each])
        names = names[: 4 if self.wave.at_rest else 5]
        return {name: np.array([row[i] for row in rows]) for i, name in enumerate(names)} | phis

    def _edge_table(self) -> dict[str, Array]:
        edges = self.edges()
        points = [point for _, point in edges]
        own = {
            "kind": [point.kind for point in points],
            "k": [k for k, _ in edges],
            "cell": [size_text(point.wave.cell) for point in points],
        }
        phis = phi_columns(points)
        name = "parameters." * (self.parameter in own | phis) + self.parameter
        own[name] = [point.value for point in points]
        return {name: np.array(column) for name, column in own.items()} | phis

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the regions and their boundaries. See ``plot_diagram``."""
        from pyddemsc.plots.diagram import plot_diagram

        return plot_diagram(self, ax=ax, **options)

    def __repr__(self) -> str:
        parts = f"{len(self.levels)} slices, {len(self.boundaries)} boundaries"
        return (
            f"<Diagram over {self._across} and {self.parameter}: "
            f"{f'{len(self.net)} values of k' if self.plane.is_balloon else parts}, "
            f"{len(self.notes)} notes, engine {self.engine}>"
        )

    @property
    def _across(self) -> str:
        return "k" if self.against == "wavenumber" else self.against

    def _summary(self) -> Summary:
        found, axes = (
            [each for each in self.boundaries if len(each)],
            (self._across, self.parameter),
        )
        table: dict[str, Any] = {
            "boundary": [boundary.kind for boundary in found],
            f"from ({', '.join(axes)})": [tuple(each.places[0]) for each in found],
            "to": [tuple(each.places[-1]) for each in found],
        }
        facts = {
            f"range of {self._across}": self.wavenumbers,
            "levels": self.levels,
            "nodes": "" if self.nodes is None else size_text(self.nodes),
            "engine": self.engine,
        }
        if self.plane.is_balloon:
            table, facts["levels"] = self.table(), ""
        return Summary(f"Stability diagram over {' and '.join(axes)}", facts, table, self.notes)


def intervals_of(
    family: Family, stretches: Iterable[tuple[str, int, int]], axis: int, level: float
) -> Iterator[VerdictInterval]:
    for verdict, start, stop in stretches:
        values = family.values[start : stop + 1]
        if np.ptp(values):
            yield axis, level, float(values.min()), float(values.max()), verdict
