"""Following the boundaries of a diagram to their ends."""

from dataclasses import dataclass, replace

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.problem import Point
from pyddemsc.diagram.net import STRIDE
from pyddemsc.diagram.plane import Plane
from pyddemsc.engine.path import NaturalEnd
from pyddemsc.errors import ConvergenceError
from pyddemsc.family.boundary import Boundary, build_boundary
from pyddemsc.family.directions import DIRECTED
from pyddemsc.family.result import LONG_WAVE, SpecialPoint
from pyddemsc.wave.wave import Wave
from pyddemsc.workers.crew import Crew

# The share of either range that one step may take.
_STEP = 0.06
_MOST_POINTS, _MOST_TURNS = 300, 6
# A point lies on a boundary if it is within this share of the step that passes it.
_ON_STEP = 0.3
# A first step has no tangent, and may land on the other edge of a band. It then makes an angle over
# this with a neighbour, and the leg is made again with steps that are so many times shorter.
_KINK, _CAREFUL = np.radians(20), 4
# A boundary that is back within this share of the ranges has closed.
_CLOSED = 1e-4

Stop = tuple[SpecialPoint, Array]


class Edges:
    """The boundaries so far, and ``notes`` on those that end where none should."""

    def __init__(self, plane: Plane, crew: Crew) -> None:
        self.plane, self.crew = plane, crew
        self.boundaries: list[Boundary] = []
        self.notes: list[str] = []

    def follow(self, special: SpecialPoint, place: tuple[float, float], axis: int) -> None:
        """Add the boundary through a special point of a line along ``axis``, unless it is known."""
        start = special, np.array(place)
        if any(self._passes(boundary, start) for boundary in self.boundaries):
            return
        tracer = _Tracer(self.plane, self.crew.engine)
        halves = [self.crew.start(tracer.half, start, 1 - axis, sign) for sign in (1, -1)]
        ahead, reason = halves[0]()
        behind, other = [start], ""
        if not tracer.is_closed(ahead):
            behind, other = halves[1]()
        reason = "; ".join(dict.fromkeys(filter(None, [reason, other])))
        if reason:
            self.notes.append(f"The boundary from the {special} ends: {reason.rstrip('.')}.")
        stops = [*behind[:0:-1], *ahead]
        across, upward = self.plane.labels
        points = tuple(replace(p, parameter=across, value=float(at[0])) for p, at in stops)
        values = np.array([at[1] for _, at in stops])
        self.boundaries.append(Boundary(points, upward, values, self.crew.engine, reason))

    def _passes(self, boundary: Boundary, stop: Stop) -> bool:
        special, place = stop
        if boundary.kind != special.kind and not {boundary.kind, special.kind} <= {*LONG_WAVE}:
            return False
        periods = np.log([point.wave.period / special.wave.period for point in boundary.points])
        offsets = np.column_stack([(boundary.places - place) / self.plane.widths, periods / 10])
        steps = np.diff(offsets, axis=0, append=offsets[-1:])
        lengths = np.linalg.norm(steps, axis=1)
        shares = np.clip(-(offsets * steps).sum(axis=1) / (lengths**2 + 1e-300), 0, 1)
        misses = np.linalg.norm(offsets + shares[:, None] * steps, axis=1)
        # Small waves of different sizes run side by side along one onset.
        return bool(
            (misses <= _ON_STEP * lengths / 3 + 2e-3 * (special.kind == "onset") + 1e-6).any()
        )


@dataclass(frozen=True)
class _Tracer:
    plane: Plane
    engine: str

    def half(self, start: Stop, axis: int, sign: int) -> tuple[list[Stop], str]:
        """From a point to one end. Where one coordinate stalls or must land, the other drives."""
        stops = [start]
        reasons: list[str] = []
        for _ in range(_MOST_TURNS):
            new, reason = self._leg(stops[-1], axis, sign, _STEP)
            if start[0].kind in DIRECTED and self._is_kinked([*stops[-2:], *new[:2]]):
                new, reason = self._leg(stops[-1], axis, sign, _STEP / _CAREFUL)
            low, high = self.plane.ranges[1 - axis]
            left = bool(new) and not low <= new[-1][1][1 - axis] <= high
            course = np.diff([at for _, at in [*stops, *new][-2:]], axis=0).sum(axis=0)
            stops += new[: len(new) - left]
            on_rim = new and stops[-1][1][axis] in self.plane.ranges[axis] and not left
            # A run takes the same wave at the same level for a lap, wherever that is on the level.
            lap = not reason and (not new or self.is_closed(stops))
            ended = not left and (lap or isinstance(reason, NaturalEnd))
            if on_rim or ended or self._leaves_zone(stops[-1][1]):
                return stops, ""
            reasons = [*reasons, reason] if len(new) <= left else [reason]
            if len(reasons) > 1:
                break
            axis, sign = 1 - axis, int(np.sign(course[1 - axis])) or sign
        return stops, next(filter(None, reasons), "")

    def is_closed(self, stops: list[Stop]) -> bool:
        gaps = np.abs([(at - stops[-1][1]) / self.plane.widths for _, at in stops]).max(axis=1)
        return bool((gaps[:-3] < _CLOSED).any() and gaps[-2] > _CLOSED)

    def _is_kinked(self, stops: list[Stop]) -> bool:
        steps = np.diff([at / self.plane.widths for _, at in stops], axis=0) @ [1, 1j]
        return bool((np.abs(np.angle(steps[1:] * steps[:-1].conj())) > _KINK).any())

    def _leg(self, start: Stop, axis: int, sign: int, step: float) -> tuple[list[Stop], str]:
        plane, (special, place) = self.plane, start
        if place[axis] == (end := plane.ranges[axis][sign > 0]):
            return [], ""
        free, (low, high) = plane.names[1 - axis], plane.ranges[1 - axis]

        def until(point: Point, _: Wave) -> bool:
            return not low <= point[free] <= high

        try:
            part = build_boundary(
                replace(special, parameter=plane.labels[1 - axis], value=place[1 - axis]),
                plane.labels[axis],
                end,
                engine=self.engine,
                bounds=plane.ranges[axis],
                max_points=_MOST_POINTS,
                until=until,
                longest=dict(zip(plane.names, step * plane.widths, strict=True)),
                stride=STRIDE,
                start=place[axis],
            )
        except ConvergenceError as error:
            return [], str(error)
        places = part.places if axis else part.places[:, ::-1]
        return list(zip(part.points, places, strict=True))[1:], part.reason

    def _leaves_zone(self, place: Array) -> bool:
        return bool(place[0] > self.plane.longest(place[1]) - _STEP * self.plane.widths[0])
