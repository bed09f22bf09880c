"""A diagram as cells: the walls that boundaries make, and the verdicts that lines have shown."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import ndimage

from pyddemsc.arrays import Array
from pyddemsc.diagram.plane import Plane, Range
from pyddemsc.family.boundary import Boundary

REGIONS = (
    "no wave found",
    "unstable",
    "undetermined",
    "stable",
    "neutral",
    "convective",
    "absolute",
)
# Where several waves coexist, the last of these counts.
_ORDER = (
    "no wave found",
    "absolute",
    "unstable",
    "convective",
    "undetermined",
    "neutral",
    "stable",
)
_RANKS = np.array([_ORDER.index(name) for name in REGIONS])
_UNKNOWN, _UNDETERMINED = -1, REGIONS.index("undetermined")
# So many cells beside a wall may lie on its wrong side.
_BLUR = 2
# A part of less than this share of the picture is a sliver between walls.
_SLIVER = 2e-4

# A larger area that no line has reached is undetermined, and does not take its neighbours' shade.
_UNSEEN = 2e-3
# Each side is checked once in each of so many equal pieces, and on either side of each wall.
_SIDE_CHECKS = 12
# Between two lines, an edge that one of them lacks is taken to lie this share of its length away.
_FARTHEST = 0.4

# A line's axis and level, two values along it, and the verdict between them. If they are equal,
# it is that of one spot.
VerdictInterval = tuple[int, float, float, float, str]
Request = tuple[int, float, Range]
Place = tuple[float, float]


class Picture:
    """Rows run along axis 0. ``known`` holds an index into ``REGIONS``, or -1."""

    def __init__(
        self,
        plane: Plane,
        intervals: Iterable[VerdictInterval],
        walls: Sequence[Boundary],
        size: int,
    ) -> None:
        self.grids = [np.linspace(*each, size) for each in plane.ranges]
        self.outside = self.grids[0] > plane.longest(self.grids[1])[:, None]
        self.walls = self.outside.copy()
        for boundary in walls:
            self._add_wall(boundary.places)
        spots = []
        lines: dict[tuple[int, float], Array] = {}
        for axis, level, start, stop, verdict in intervals:
            if start == stop and not axis:
                spots.append((self._cell(1, level), self._cell(0, start), REGIONS.index(verdict)))
                continue
            line = lines.setdefault((axis, level), np.full(size, _UNKNOWN))
            code, grid = REGIONS.index(verdict), self.grids[axis]
            inside = (grid - start) * (grid - stop) <= 0
            line[inside & ((line < 0) | (_RANKS[line] < _RANKS[code]))] = code
        self.known = np.full((size, size), _UNKNOWN)
        for (axis, level), line in lines.items():
            cells = (self.known.T if axis else self.known)[self._cell(1 - axis, level)]
            cells[line >= 0] = line[line >= 0]
        self._lines, self._on_lines = lines, self.known >= 0
        for row, column, code in spots:
            if self.known[row, column] < 0:
                self.known[row, column] = code
        self.blurred = ndimage.binary_dilation(self.walls, iterations=_BLUR)

    def _cell(self, axis: int, values: Array | float) -> Array:
        grid = self.grids[axis]
        return np.round((values - grid[0]) / (grid[1] - grid[0])).astype(int)

    def _add_wall(self, places: Array) -> None:
        size, count = len(self.walls), len(places)
        shares = np.linspace(0, count - 1, 2 * size * count)
        cells = np.array(
            [self._cell(a, np.interp(shares, np.arange(count), places[:, a])) for a in (1, 0)]
        )
        self.walls[tuple(cells[:, ((cells >= 0) & (cells < size)).all(axis=0)])] = True

    def regions(self) -> Array:
        """Each cell takes the verdict of the nearest line that no wall parts from it."""
        areas, count = ndimage.label(~self.walls)
        trusted = np.where(self.blurred, _UNKNOWN, self.known)
        regions = np.full(self.known.shape, _UNKNOWN)
        for area in (areas == label for label in range(1, count + 1)):
            if (source := area & (trusted >= 0)).any() or (
                source := area & (self.known >= 0)
            ).any():
                regions[area] = _nearest(np.where(source, self.known, _UNKNOWN))[area]
            elif (area & ~self.blurred).mean() > _UNSEEN:
                regions[area] = _UNDETERMINED
        regions = _nearest(regions) if (regions >= 0).any() else 0 * regions + _UNDETERMINED
        return np.where(self.outside, 0, regions)

    def conflicts(self) -> Iterator[Request]:
        """Lines across each missing boundary, which two verdicts on a straight run betray."""
        trusted = np.where(self.blurred | (self.known == _UNDETERMINED), _UNKNOWN, self.known)
        for axis in (1, 0):
            codes, runs = trusted.T if axis else trusted, self._runs(axis)
            rows, places = np.nonzero(codes >= 0)
            torn = np.zeros(codes.shape, dtype=bool)
            differ = (np.diff(runs[rows, places]) == 0) & (np.diff(codes[rows, places]) != 0)
            for i in np.flatnonzero(differ & (np.diff(places) > 2 * _BLUR)):
                torn[rows[i], places[i] : places[i + 1] + 1] = True
            for part in _parts(torn, _SLIVER):
                cells = np.flatnonzero(part[row := _middle(part)[0]])
                ends = np.clip([cells[0] - 1, cells[-1] + 1], 0, len(part) - 1)
                yield axis, float(self.grids[1 - axis][row]), tuple(self.grids[axis][ends].tolist())

    def passages(self) -> Iterator[tuple[Request, str]]:
        """Where a line runs from wall to wall with one verdict, in an area that has the opposite.

        It may have stepped over a band that other lines have found.
        """
        areas = ndimage.label(~self.walls)[0]
        trusted = np.where(self.blurred, _UNKNOWN, self.known)
        stable, unstable = REGIONS.index("stable"), REGIONS.index("unstable")
        mixed = np.intersect1d(areas[trusted == stable], areas[trusted == unstable])
        for (axis, level), line in self._lines.items():
            row = (areas.T if axis else areas)[self._cell(1 - axis, level)]
            for (run,) in ndimage.find_objects(ndimage.label(np.isin(row, mixed))[0]):
                codes = {*line[max(run.start - 1 - _BLUR, 0) : run.stop + 1 + _BLUR].tolist()}
                if codes in ({stable}, {unstable}) and run.start > 0 and run.stop < len(row):
                    ends = self.grids[axis][[run.start - 1, run.stop]]
                    yield (axis, level, tuple(ends.tolist())), REGIONS[codes.pop()]

    def places_to_check(self) -> Iterator[tuple[Place, str]]:
        """Places whose shade no direct verdict supports, each with that shade.

        They are the middle of each part from which no straight run leads to a verdict, the
        place farthest from any in each region with waves that has had no check, and places all
        along the sides, which every boundary meets that leaves the picture there.
        """
        seen, shades = self.blurred.copy(), self.regions()
        for axis in (0, 1):
            runs = self._runs(axis)
            reached = np.isin(runs, runs[self._on_lines.T if axis else self._on_lines])
            seen |= reached.T if axis else reached
        for part in (each for each in _parts(~seen, _SLIVER) if (self.known[each] < 0).all()):
            yield self._place(cell := _middle(part)), REGIONS[shades[cell]]
        spots = (self.known >= 0) & ~self._on_lines
        for region in _parts(~self.blurred & (shades > 0), _UNSEEN):
            if not spots[region].any() and (unknown := region & (self.known < 0)).any():
                yield self._place(cell := _middle(unknown)), REGIONS[shades[cell]]
        for column in (0, len(shades) - 1):
            runs = ndimage.label(~self.blurred[:, column] & (shades[:, column] > 0))[0]
            pieces = runs * _SIDE_CHECKS + np.arange(len(runs)) * _SIDE_CHECKS // len(runs)
            for rows in (np.flatnonzero(pieces == piece) for piece in np.unique(pieces[runs > 0])):
                if (self.known[rows, column] < 0).all():
                    cell = int(rows[len(rows) // 2]), column
                    yield self._place(cell), REGIONS[shades[cell]]

    def shares_area(self, place: Place) -> bool:
        """Whether a known verdict lies on this side of all walls."""
        areas = ndimage.label(~self.walls)[0]
        own = areas == areas[self._cell(1, place[1]), self._cell(0, place[0])]
        return bool((own & ~self.blurred & (self.known >= 0)).any())

    def _runs(self, axis: int) -> Array:
        """A number for each straight run between walls, with the runs along the rows."""
        walls = self.walls.T if axis else self.walls
        return ndimage.label(~walls, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])[0]

    def _place(self, cell: tuple[int, int]) -> Place:
        return float(self.grids[0][cell[1]]), float(self.grids[1][cell[0]])

    def empty_places(self, least: float) -> Iterator[Place]:
        """The middle of each part without a wave that takes up at least this share."""
        return map(self._place, map(_middle, _parts((self.regions() == 0) & ~self.walls, least)))


def best(verdicts: Iterable[str]) -> str:
    """The verdict that a place is shaded by."""
    return max(verdicts, key=_ORDER.index, default=_ORDER[0])


def ranks_on(intervals: Iterable[VerdictInterval], level: float, values: Array) -> Array:
    """The place in ``_ORDER`` of the best verdict, at these values of one upward line."""
    ranks = np.zeros(len(values), int)
    for _, own, start, stop, verdict in intervals:
        inside = (start <= values) & (values <= stop) & (own == level)
        ranks[inside] = np.maximum(ranks[inside], _ORDER.index(verdict))
    return ranks


def between_lines(intervals: Sequence[VerdictInterval], across: Array, upward: Array) -> Array:
    """The regions of a picture with only upward lines, whose edges are joined by straight ones.

    For each verdict, the signed distance from where it or a better one holds is interpolated.
    """
    levels = sorted({each[1] for each in intervals})
    if not levels:
        return np.full((len(upward), len(across)), _UNDETERMINED)
    ranks = np.array([ranks_on(intervals, level, upward) for level in levels])
    shares = np.array([np.interp(across, levels, unit) for unit in np.eye(len(levels))])
    found = np.zeros((len(upward), len(across)), int)
    for rank in np.unique(ranks):
        found[np.transpose([*map(_signed_distances, ranks >= rank)]) @ shares > 0] = rank
    return np.argsort(_RANKS)[found]


def _signed_distances(inside: Array) -> Array:
    edges = np.flatnonzero(np.diff(inside)) + 0.5
    gaps = np.abs(np.arange(len(inside))[:, None] - edges)
    return np.where(inside, 1, -1) * gaps.min(axis=1, initial=_FARTHEST * len(inside))


def _parts(mask: Array, least: float) -> list[Array]:
    """The connected parts that take up at least this share, the largest first."""
    labels = ndimage.label(mask)[0]
    sizes = np.bincount(labels.ravel())[1:]
    return [labels == 1 + i for i in np.argsort(-sizes) if sizes[i] >= least * mask.size]


def _middle(part: Array) -> tuple[int, int]:
    depths = ndimage.distance_transform_edt(np.pad(part, 1))[1:-1, 1:-1]
    row, column = np.unravel_index(np.argmax(depths), part.shape)
    return int(row), int(column)


def _nearest(codes: Array) -> Array:
    """``codes`` with each negative cell filled from the nearest other one."""
    return codes[tuple(ndimage.distance_transform_edt(codes < 0, return_indices=True)[1])]
