"""The stability diagram in the plane of k and one parameter."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.curves.stability import warn_once
from pyddemsc.display import Shown, Summary
from pyddemsc.engine import engine_name
from pyddemsc.engine.path import SHRINKS
from pyddemsc.errors import ConvergenceError, InputError
from pyddemsc.family.boundary import Boundary, build_boundary, phi_columns
from pyddemsc.family.follow import Options, build_family
from pyddemsc.family.result import Family, SpecialPoint
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.progress import Progress
from pyddemsc.wave.wave import Wave

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REGIONS = ("no wave found", "unstable", "undetermined", "stable")


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Shown):
    """Where a wave exists and where it is stable on all rings, over k and ``parameter``.

    Attributes
    ----------
    levels, slices
        Values of the parameter, and for each the families in k that were computed there.
    boundaries
        The special points of the slices, followed through the parameter. The kind ``"onset"``
        marks where the wave shrinks to rest: it holds the wave at about 0.5% of its full swing.
    notes
        What could not be computed.
    """

    parameter: str
    wavenumbers: tuple[float, float]
    levels: Array
    slices: tuple[tuple[Family, ...], ...]
    boundaries: tuple[Boundary, ...]
    engine: str
    notes: tuple[str, ...]

    def regions(self, resolution: int = 300) -> tuple[Array, Array, Array]:
        """Grids of k and of the parameter, and an index into ``REGIONS`` for each cell.

        A cell takes the verdict of the nearest slice that no boundary separates from it. Where
        several waves coexist, the most stable one counts.
        """
        resolution = checks.whole_number(resolution, "resolution", 4000)
        ks = np.linspace(*self.wavenumbers, resolution)
        values = np.linspace(self.levels[0], self.levels[-1], resolution)
        known = np.full((resolution, resolution), -1)
        for level, families in zip(self.levels, self.slices, strict=True):
            known[np.argmin(np.abs(values - level))] = _slice_regions(families, ks)
        walls = np.zeros(known.shape, dtype=bool)
        for boundary in self.boundaries:
            places = np.linspace(0, len(boundary) - 1, 4 * resolution * len(boundary))
            lines = boundary.values, np.array([point.value for point in boundary.points])
            cells = np.round(
                [
                    (np.interp(places, np.arange(len(boundary)), line) - grid[0])
                    / (grid[1] - grid[0])
                    for line, grid in zip(lines, (values, ks), strict=True)
                ]
            ).astype(int)
            walls[tuple(cells[:, ((cells >= 0) & (cells < resolution)).all(axis=0)])] = True
        areas, count = ndimage.label(~walls)
        trusted = np.where(ndimage.binary_dilation(walls, iterations=2), -1, known)
        regions = np.full(known.shape, -1)
        for area in (areas == label for label in range(1, count + 1)):
            if (area & (trusted >= 0)).any():
                regions[area] = _nearest(np.where(area, trusted, -1))[area]
        return ks, values, _nearest(regions)

    def table(self) -> dict[str, Array]:
        """The boundaries, with a row for each of their points."""
        rows = [
            (number, boundary.kind, point.value, value, point.wave.period)
            for number, boundary in enumerate(self.boundaries)
            for point, value in zip(boundary.points, boundary.values, strict=True)
        ]
        names = ["boundary", "kind", "k", self.parameter, "period"]
        names[3] = f"parameters.{names[3]}" if names.count(names[3]) > 1 else names[3]
        phis = phi_columns([point for boundary in self.boundaries for point in boundary.points])
        return {name: np.array([row[i] for row in rows]) for i, name in enumerate(names)} | phis

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the regions and their boundaries. See ``plot_diagram``."""
        from pyddemsc.plots.families import plot_diagram

        return plot_diagram(self, ax=ax, **options)

    def __repr__(self) -> str:
        return (
            f"<Diagram over k and {self.parameter}: {len(self.levels)} slices, "
            f"{len(self.boundaries)} boundaries, {len(self.notes)} notes, engine {self.engine}>"
        )

    def _summary(self) -> Summary:
        found = [boundary for boundary in self.boundaries if len(boundary)]
        table = {
            "boundary": [boundary.kind for boundary in found],
            f"from (k, {self.parameter})": [
                (each.points[0].value, each.values[0]) for each in found
            ],
            "to": [(each.points[-1].value, each.values[-1]) for each in found],
        }
        facts = {"range of k": self.wavenumbers, "levels": self.levels, "engine": self.engine}
        return Summary(f"Stability diagram over k and {self.parameter}", facts, table, self.notes)


def _nearest(codes: Array) -> Array:
    """``codes`` with each negative cell filled from the nearest other one."""
    return codes[tuple(ndimage.distance_transform_edt(codes < 0, return_indices=True)[1])]


def _slice_regions(families: tuple[Family, ...], ks: Array) -> Array:
    codes = np.zeros(len(ks), dtype=int)
    for family in families:
        for before, after in zip(family.points, family.points[1:], strict=False):
            verdicts = {before.verdict, after.verdict} - {"undetermined"}
            code = REGIONS.index(verdicts.pop() if len(verdicts) == 1 else "undetermined")
            inside = (ks - before.value) * (ks - after.value) <= 0
            codes[inside] = np.maximum(codes[inside], code)
    return codes


def stability_diagram(
    wave: Wave,
    parameter: str,
    span: tuple[float, float],
    *,
    wavenumbers: tuple[float, float],
    levels: int = 5,
    engine: str = "auto",
    progress: bool = False,
) -> Diagram:
    """Map where a wave exists and where it is stable, in the plane of k and a parameter.

    Parameters
    ----------
    wave
        Any wave of the family, with k inside ``wavenumbers``.
    parameter, span
        A parameter of the model, and its lowest and highest value. On a lattice, ``"direction"``
        maps the plane of k, over angles between -pi and pi.
    wavenumbers
        The lowest and highest k, or length of k.
    levels
        On how many even values of the parameter the family in k is computed. A region that lies
        wholly between two of them is missed.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    if scalar_name(wave.ring, parameter) == "k":
        raise InputError("k is the first axis already. Name a parameter of the model.")
    span, wavenumbers = _interval(span, "span"), _interval(wavenumbers, "wavenumbers")
    if scalar_name(wave.ring, parameter) == "direction" and max(map(abs, span)) >= np.pi:
        raise InputError("The span of the direction must lie strictly between -pi and pi.")
    if not wavenumbers[0] <= wave.point["k"] <= wavenumbers[1]:
        raise InputError(f"wavenumbers must include the wave's own k = {wave.point['k']:.6g}.")
    values = np.linspace(*span, max(checks.whole_number(levels, "levels", 1000), 2))
    slicer = _Slicer(parameter, span, wavenumbers, engine_name(engine))
    own = wave.point[scalar_name(wave.ring, parameter)]
    slices: dict[float, tuple[Family, ...]] = {}
    with Progress(f"Diagram ({slicer.engine})", progress, total=len(values)) as bar:
        for side in (values[values >= own], values[values < own][::-1]):
            starts = [wave]
            for level in side:
                slices[level] = slicer.slice(starts, float(level))
                waves = [each for family in slices[level] for each in family.waves]
                # The wave with the greatest swing is the farthest from vanishing at the next level.
                widest = sorted(waves, key=lambda w: -np.ptp(w.profile.values[0]))[:1]
                starts = [*waves[:1], *widest] or starts
                bar.advance(note=f"{parameter} = {level:.6g}")
    if not any(slices.values()):
        raise ConvergenceError(
            f"The wave reaches no value of {parameter} in the span. Move the span."
        )
    warn_once(note for each in slices.values() for family in each for note in family.notes)
    ordered = tuple(slices[level] for level in values)
    return Diagram(
        parameter,
        wavenumbers,
        values,
        ordered,
        tuple(slicer.boundaries),
        slicer.engine,
        tuple(slicer.notes),
    )


def _interval(ends: tuple[float, float], name: str) -> tuple[float, float]:
    values = checks.real_array(ends, name)
    if values.shape != (2,) or values[0] == values[1]:
        raise InputError(f"{name} must be two different numbers, not {ends!r}.")
    return float(values.min()), float(values.max())


class _Slicer:
    """Computes slices, and follows each special point that no known boundary passes."""

    def __init__(
        self, parameter: str, span: tuple[float, float], window: tuple[float, float], engine: str
    ) -> None:
        self.parameter, self.span, self.window, self.engine = parameter, span, window, engine
        self.boundaries: list[Boundary] = []
        self.notes: list[str] = []

    def slice(self, starts: list[Wave], level: float) -> tuple[Family, ...]:
        for start in starts:
            approach = build_family(
                start, self.parameter, Options(to=level, engine=self.engine, stability=False)
            )
            if approach.complete:
                break
        else:
            self.notes.append(
                f"No wave was reached at {self.parameter} = {level:.6g}: {approach.reason}."
            )
            return ()
        wave = approach.waves[-1]
        label = "wavenumber" if "k" in wave.ring.parameters else "k"
        ends = [end for end in self.window if abs(end - wave.point["k"]) > 1e-15]
        families = tuple(
            build_family(wave, label, Options(to=end, engine=self.engine)) for end in ends
        )
        for family in families:
            specials = list(family.special_points)
            self.notes += [f"At {self.parameter} = {level:.6g}: {note}" for note in family.notes]
            if family.reason == SHRINKS:
                last = family.points[-1]
                specials.append(SpecialPoint("onset", last.wave, label, last.value))
            elif family.reason and not any(special.kind == "fold" for special in specials):
                self.notes.append(
                    f"At {self.parameter} = {level:.6g} the family ends: {family.reason}."
                )
            for special in specials:
                if not self._is_known(special, level):
                    self._follow(special, level)
        return families

    def _follow(self, special: SpecialPoint, level: float) -> None:
        for end in (end for end in self.span if end != level):
            try:
                boundary = build_boundary(
                    special,
                    self.parameter,
                    end,
                    engine=self.engine,
                    bounds=self.span,
                    max_points=200,
                    window=self.window,
                )
            except ConvergenceError as error:
                self.notes.append(str(error))
                return
            self.boundaries.append(boundary)
            if boundary.reason and boundary.values[-1] not in self.span:
                self.notes.append(f"The boundary from the {special} ends: {boundary.reason}.")

    def _is_known(self, special: SpecialPoint, level: float) -> bool:
        for boundary in (each for each in self.boundaries if each.kind == special.kind):
            gaps = boundary.values - level
            places = np.array([(p.value, p.wave.period) for p in boundary.points])
            for i in np.flatnonzero(gaps[:-1] * gaps[1:] <= 0):
                near = np.abs(places[i + 1] - places[i]) + 1e-6 * np.abs(places[i])
                if (np.abs(places[i] - (special.value, special.wave.period)) <= 1.5 * near).all():
                    return True
        return False
