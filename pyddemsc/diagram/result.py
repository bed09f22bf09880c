"""A stability diagram in the plane of two parameters."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Size
from pyddemsc.curves.stability import warn_once
from pyddemsc.curves.verdict import stability_if_any
from pyddemsc.diagram.net import Line, Net
from pyddemsc.diagram.picture import Picture, VerdictInterval
from pyddemsc.diagram.plane import Plane
from pyddemsc.display import Shown, Summary, size_text
from pyddemsc.errors import InputError
from pyddemsc.family.boundary import Boundary, phi_columns
from pyddemsc.family.directions import direction_columns
from pyddemsc.family.result import Family
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.wave.wave import Wave

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        given = {scalar_name(plane.wave, label): value for label, value in place.items()}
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
        several waves coexist, the most stable one counts.
        """
        resolution = max(checks.whole_number(resolution, "resolution", 4000), 2)
        picture = Picture(self.plane, self.strokes, self.boundaries, resolution)
        return picture.grids[0], picture.grids[1], picture.regions()

    def table(self) -> dict[str, Array]:
        """The boundaries, with a row for each of their points."""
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
        return {name: np.array([row[i] for row in rows]) for i, name in enumerate(names)} | phis

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the regions and their boundaries. See ``plot_diagram``."""
        from pyddemsc.plots.diagram import plot_diagram

        return plot_diagram(self, ax=ax, **options)

    def __repr__(self) -> str:
        return (
            f"<Diagram over {self._across} and {self.parameter}: {len(self.levels)} slices, "
            f"{len(self.boundaries)} boundaries, {len(self.notes)} notes, engine {self.engine}>"
        )

    @property
    def _across(self) -> str:
        return "k" if self.against == "wavenumber" else self.against

    def _summary(self) -> Summary:
        found, axes = (
            [each for each in self.boundaries if len(each)],
            (self._across, self.parameter),
        )
        table = {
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
        return Summary(f"Stability diagram over {' and '.join(axes)}", facts, table, self.notes)


def intervals_of(
    family: Family, stretches: Iterable[tuple[str, int, int]], axis: int, level: float
) -> Iterator[VerdictInterval]:
    for verdict, start, stop in stretches:
        values = family.values[start : stop + 1]
        if np.ptp(values):
            yield axis, level, float(values.min()), float(values.max()), verdict
