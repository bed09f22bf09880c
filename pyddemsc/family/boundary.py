"""Stability boundaries: special points followed through a second parameter."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pyddemsc import checks, limits
from pyddemsc.arrays import Array, number_of
from pyddemsc.bvp.problem import Point, by_axis
from pyddemsc.bvp.refine import resolve
from pyddemsc.display import Shown, Summary, counted
from pyddemsc.engine import choose_engine
from pyddemsc.engine.path import NaturalEnd, Path, Stalled
from pyddemsc.errors import ConvergenceError, InputError
from pyddemsc.family.absolute import is_marginal, saddle_at
from pyddemsc.family.criticality import Criticality, require_branch
from pyddemsc.family.directions import DIRECTED, Change, Directions, direction_columns
from pyddemsc.family.naming import is_at_zero
from pyddemsc.family.result import LONG_WAVE, SpecialPoint, wave_columns
from pyddemsc.family.run import Until, finish, follow, run_bounds, warn_if_short
from pyddemsc.floquet.modes.longwave import mode_beside_zero, series_at_zero
from pyddemsc.floquet.modes.operator import Operator
from pyddemsc.floquet.modes.seeds import mode_near, resolve_mode
from pyddemsc.floquet.zone import principal
from pyddemsc.fronts.front import Front
from pyddemsc.fronts.pinning import fold_start
from pyddemsc.fronts.window import STRIDE, WindowPath
from pyddemsc.problem import boundaries
from pyddemsc.problem.parameters import family_problem, scalar_name
from pyddemsc.problem.stationary import absolute, touch
from pyddemsc.progress import Progress
from pyddemsc.wave.compare import swing
from pyddemsc.wave.equation import numbered
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.wavenumber import vector_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOLERANCE = 1e-9
# The trivial exponent solves the equations of a touching one at any parameters. A stall below the
# first share of the way to it is put down to that, and a point below the second is dropped.
# The parameters move like the square of that share.
_FALLEN, _TRIVIAL = 1 / 3, 0.05
# In a diagram, it also ends within this share of a step of that end, which is costly to approach.
_NO_STEP = 0.04

_LONG_WAVES_TAKE_OVER = NaturalEnd(
    "its phi and its frequency fall toward 0, as where an Eckhaus boundary goes on"
)
_MIRRORED = NaturalEnd("its phi reaches a multiple of pi, beyond which lies its mirror image")
_PINNED = NaturalEnd("the lattice pins the pattern from here on, so that no curve passes through 0")

# A touching mode this close to a multiple of pi has merged with its mirror image.
_MERGED = 1e-3
# A boundary of patterns that stalls below this share of their widest swing has met their onset.
_FLAT = 0.1
# Times 1/T: a force that holds a state, or a slope along a ridge of peaks, that is only rounding.
_LEVEL = 1e-7

# A mode moves in phi by series of so many terms, and by this share of their reach at a time.
_TERMS, _STRIDE = 6, 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Boundary(Shown):
    """A curve of special points of one kind, in the plane of two parameters.

    Attributes
    ----------
    points
        The special points. Their own ``parameter`` and ``value`` are the first coordinate.
    parameter, values
        The second parameter, and its value at each point.
    reason
        Why the run stopped before its target, or "" if it did not.
    """

    points: tuple[SpecialPoint, ...]
    parameter: str
    values: Array
    engine: str
    reason: str

    @property
    def kind(self) -> str:
        return self.points[0].kind

    @property
    def places(self) -> Array:
        """The first and the second parameter, in a row for each point."""
        return np.column_stack([[point.value for point in self.points], self.values])

    @property
    def complete(self) -> bool:
        return not self.reason

    def at(self, value: float) -> SpecialPoint:
        """The special point at this value of the second parameter."""
        value = checks.real_number(value, "The value")
        if not self.values.min() <= value <= self.values.max():
            raise InputError(
                f"The boundary covers {self.parameter} from {self.values.min():.10g} to "
                f"{self.values.max():.10g}, not {value:.10g}. Continue it further."
            )
        gaps = self.values - value
        place = int(np.argmin(np.abs(gaps)))
        # Where a touching peak has merged, only the point before the joint leads back from it.
        if place and self.points[place - 1].touching != self.points[place].touching:
            place -= int(gaps[place - 1] * gaps[place] < 0)
        return _point_at(self.points[place], self.parameter, value)

    @property
    def is_directed(self) -> bool:
        """Whether its points have a direction, as crossings and period doublings do."""
        return bool(self.points) and self.kind in DIRECTED and self.points[0].bifurcation != "fold"

    @property
    def directions(self) -> tuple[Criticality, ...]:
        """The ``criticality`` at each point, computed when it is first asked for."""
        return tuple(map(self._directions.at, range(len(self))))

    def stretches(self) -> list[tuple[str, Array]]:
        """Each ``Criticality.kind`` in turn, with its rows of ``places`` and its located ends.

        A long boundary is judged at 24 points and between those that differ, unless its
        ``directions`` are known.
        """
        return self._directions.stretches()

    def changes(self) -> list[Change]:
        """Where soft turns hard, each with its ``place`` and its ``kind``.

        That is ``"zero"`` where the coefficient passes through 0, ``"pole"`` where it is infinite,
        as at a resonance, or ``"unlocated"``, with the middle of its step.
        """
        return self._directions.changes()

    @cached_property
    def _directions(self) -> Directions:
        if not self.points:
            raise InputError(f"The boundary has no point, because {self.reason}.")
        require_branch(self.points[0], "direction")
        return Directions(self.points, self.parameter, self.places, _beside)

    def table(self) -> dict[str, Array]:
        """One column for each quantity, with a row for each point."""
        waves = tuple(point.wave for point in self.points)
        columns = {
            **wave_columns(waves, [self.points[0].parameter, self.parameter]),
            **phi_columns(self.points),
            "im_lambda": [point.exponent.imag for point in self.points],
        }
        if self.kind == "absolute":
            columns["weight"] = [point.weight for point in self.points]
        if self.is_directed:
            columns |= direction_columns(self.directions)
        return {name: np.array(column) for name, column in columns.items()}

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the boundary in the plane of its two parameters. See ``plot_boundary``."""
        from pyddemsc.plots.families import plot_boundary

        return plot_boundary(self, ax=ax, **options)

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        stop = f"; stopped early: {self.reason}" if self.reason else ""
        if not self.points:
            return f"<Boundary of 0 points in {self.parameter}, engine {self.engine}{stop}>"
        return (
            f"<Boundary ({self.kind}) of {len(self)} points in ({self.points[0].parameter}, "
            f"{self.parameter}), engine {self.engine}{stop}>"
        )

    def _summary(self) -> Summary:
        facts = {
            "kind": self.points and self.kind,
            "engine": self.engine,
            "stopped early": self.reason,
        }
        table: dict[str, Any] = {
            self.parameter: self.values,
            self.points[0].parameter if self.points else "": [point.value for point in self.points],
        }
        if not any(each.wave.at_rest or isinstance(each.wave, Front) for each in self.points):
            table["period"] = [point.wave.period for point in self.points]
        title = f"Boundary of {counted(len(self), 'point')}"
        return Summary(title, facts, table, self.direction_lines())

    def direction_lines(self) -> list[str]:
        """The stretches and their changes as sentences, if it has directions."""
        if not self.is_directed:
            return []
        ends = "{} from ({:.8g}, {:.8g}) to ({:.8g}, {:.8g})"
        lines = [ends.format(kind, *rows[0], *rows[-1]) for kind, rows in self.stretches()]
        return [*lines, *map(str, self.changes())]


def _point_at(start: SpecialPoint, label: str, value: float) -> SpecialPoint:
    """The point of the same boundary at another value of its second parameter."""
    stretch = build_boundary(start, label, value, engine="native")
    if stretch.reason:
        raise ConvergenceError(f"That point was not reached: {stretch.reason}.")
    return stretch.points[-1]


def _beside(start: SpecialPoint, label: str, value: float) -> SpecialPoint:
    """The same within one step, where the correction that starts a boundary mostly suffices."""
    with suppress(ConvergenceError):
        for point in build_boundary(start, label, value, engine="native", start=value).points:
            return point
    return _point_at(start, label, value)


def phi_columns(points: Sequence[SpecialPoint]) -> dict[str, Array]:
    """The column phi, or on a lattice phi1, phi2, ..."""
    axes = points[0].wave.ring.axes if points else 1
    phis = np.reshape([np.broadcast_to(point.phi, axes) for point in points], (-1, axes))
    return {f"phi{axis + 1}" if axes > 1 else "phi": phis[:, axis] for axis in range(axes)}


def continue_boundary(
    special: SpecialPoint,
    parameter: str,
    to: float,
    *,
    phi: float | None = None,
    engine: str = "auto",
    bounds: tuple[float, float] | None = None,
    max_points: int = 1000,
    progress: bool = False,
) -> Boundary:
    """Follow a special point as a second parameter varies and its family's parameter gives way.

    Parameters
    ----------
    parameter, to
        The second parameter, ``"k"`` or one of the model's, and the value to reach.
    phi
        Instead of the exact condition of the point's kind, hold Re(lambda) = 0 at this phi, near
        the point's own. This is the paper's way: a small phi approximates an Eckhaus boundary.
    engine, bounds, max_points, progress
        As for ``continue_wave``.
    """
    checks.instance(special, SpecialPoint, "family.special_points")
    if phi is not None and isinstance(special.wave, Front):
        special.wave.require_periodic()
    if phi is not None and special.wave.ring.axes > 1:
        raise InputError("phi= is for rings. On a lattice, leave it out for the exact condition.")
    if phi is not None:
        special.wave.ring.require_size(None, "a boundary at a phi of your choice")
        special = _at_phi(special, checks.real_number(phi, "phi"))
    return warn_if_short(
        build_boundary(
            special,
            parameter,
            to,
            engine=engine,
            bounds=bounds,
            max_points=max_points,
            progress=progress,
        )
    )


def build_boundary(
    special: SpecialPoint,
    label: str,
    to: float,
    *,
    engine: str,
    bounds: tuple[float, float] | None = None,
    max_points: int = 1000,
    progress: bool = False,
    until: Until | None = None,
    longest: Mapping[str, float] | None = None,
    stride: float = 1.0,
    start: float | None = None,
) -> Boundary:
    """``longest`` and ``stride`` are as for ``Path``. ``start`` counts an angle's whole turns."""
    wave = special.wave
    free, name = scalar_name(wave, special.parameter), scalar_name(wave, label)
    if free == name:
        raise InputError(f"The family already varies {label}. Name a second parameter.")
    if special.kind == "sliding":
        raise InputError(
            "A sliding point is no bifurcation: it marks where the pinning falls below rounding. "
            "Take another special point."
        )
    wave = wave.anchored_for(free, name)
    special = replace(special, wave=wave)
    if (
        special.kind == "fold"
        and special.hold != "k"
        and name == scalar_name(wave, special.solve_for or "wavenumber")
    ):
        raise InputError(
            f"{label} gives way to hold the {special.hold} of this fold. Name another parameter."
        )
    place = {name: wave.point[name] if start is None else start, free: special.value}
    ends = run_bounds(place[name], to, bounds)
    max_points = checks.whole_number(max_points, "max_points", limits.POINTS)
    solver = choose_engine(engine)
    try:
        problem, guess = _start(special, free)
        first = solver.correct(problem, guess.with_values(place))
        first = resolve(problem, first, _TOLERANCE, solver.correct)
    except ConvergenceError as error:
        advice = "The point may be degenerate"
        if np.isnan(special.weight):
            advice = f"Continue a family at each value of {label} instead"
        raise ConvergenceError(
            f"The boundary cannot start at the {special}: {error}. {advice}."
        ) from None
    kind = WindowPath if isinstance(wave, Front) else Path
    path = kind(solver, problem, name, float(to), ends, _TOLERANCE, max_points)
    if isinstance(path, WindowPath) and isinstance(wave, Front):
        path.template, stride = wave, stride * STRIDE / 2
    path.longest, path.stride, path.yielding = longest or {}, stride, (free,)
    specials: list[SpecialPoint] = []
    values: list[float] = []

    def keep(point: Point) -> bool:
        found = special_at(point)
        if found.kind == "absolute" and not is_marginal(found.wave, found.direction or None):
            raise ConvergenceError("another saddle decides the growth at rest beyond here")
        source = point.values.get(f"source{len(wave.conserved) + 1}", 0)
        if abs(source) * wave.period > _LEVEL * wave.scales.max():
            raise ConvergenceError(f"{label} breaks the symmetry that makes this branch point")
        tilts = (point.values.get(each, 0) for each in numbered("tilt", range(wave.ring.axes)))
        if max(map(abs, tilts)) * wave.period > _LEVEL:
            raise ConvergenceError(
                f"{label} breaks the ridge of phi that touches the axis here into single peaks, so "
                f"start from a family at another value of {label}"
            )
        if found.kind in LONG_WAVE and not found.wave.zeros:
            path.reason = _PINNED
            return False
        if _share_left([*specials, found]) < _TRIVIAL:
            path.reason = _LONG_WAVES_TAKE_OVER
            return False
        if len(values) > 1 and _is_mirrored(specials[-2], found, [*values[-2:], point[name]]):
            path.reason = _MIRRORED
            return False
        specials.append(found)
        values.append(point[name])
        if longest and (left := _share_left(specials)) < _FALLEN:
            way = max(abs(point[each] - first[each]) / step for each, step in longest.items())
            if way * left**2 < _NO_STEP:
                path.reason = _LONG_WAVES_TAKE_OVER
                return False
        return not (until and until(point, found.wave))

    def work() -> None:
        with Progress(f"Boundary ({solver.name})", progress) as bar:
            try:
                follow(path, wave, [first], keep, bar, label)
            except Stalled:
                swings = [swing(each.wave) for each in specials]
                if wave.at_rest and swings[-1] < _FLAT * max(swings):
                    path.reason = NaturalEnd("the pattern shrinks to the uniform state")
                elif _share_left(specials) < _FALLEN:
                    path.reason = _LONG_WAVES_TAKE_OVER
                else:
                    raise
        if path.reason is _MIRRORED:
            with suppress(ConvergenceError):
                merge()

    def merge() -> None:
        """The peak stays at that multiple of pi, and so the boundary goes on as a crossing."""
        turn = np.pi * round(number_of(specials[-1].phi) / np.pi)
        beside = turn + _MERGED * np.sign(number_of(specials[-2].phi) - turn)
        touching, guess = _start(specials[-1], free)
        unknowns = tuple(name if each == "phi" else each for each in touching.unknowns)
        guess = guess.with_values({"phi": beside})
        joint = solver.correct(replace(touching, unknowns=unknowns), guess)
        if (joint[name] - values[-2]) * (to - joint[name]) > 0:
            crossing = replace(special_at(joint), phi=turn, exponent=0j, touching=False)
            rest = build_boundary(
                crossing,
                label,
                to,
                engine=engine,
                bounds=ends,
                max_points=max_points,
                until=until,
                longest=longest,
                stride=stride,
            )
            specials.extend(rest.points)
            values.extend(rest.values)
            path.reason = rest.reason

    def special_at(point: Point) -> SpecialPoint:
        moved = replace(special, wave=wave.at_point(point), value=point[free])
        if special.kind == "absolute":
            moved = replace(moved, weight=point["weight"])
        elif special.direction:
            return replace(moved, direction=tuple(point[n] for n in by_axis("way", wave.ring.axes)))
        if "phi" not in point.values:
            return moved
        phi = vector_of([point[name] for name in by_axis("phi", wave.ring.axes)])
        return replace(moved, exponent=1j * point["frequency"], phi=phi)

    def result(reason: str) -> Boundary:
        return Boundary(tuple(specials), label, np.array(values), solver.name, reason)

    return finish(path, work, result)


def _is_mirrored(before: SpecialPoint, after: SpecialPoint, values: Sequence[float]) -> bool:
    """Whether a steady peak at rest has turned back through its own mirror image, in two steps."""
    if not (after.touching and after.wave.at_rest and after.wave.ring.axes == 1) or after.frequency:
        return False
    passed = number_of(before.phi) // np.pi != number_of(after.phi) // np.pi
    return bool(passed and np.prod(np.diff(values)) < 0)


def _share_left(points: Sequence[SpecialPoint]) -> float:
    """How far the last touching exponent is from the trivial one, relative to the farthest."""
    if not points or not points[0].touching or not points[-1].wave.zeros:
        return 1.0
    pairs = (principal(p.wave, np.array(p.exponent), np.asarray(p.phi)) for p in points)
    places = np.array([np.append(each.imag * points[0].wave.period, phi) for each, phi in pairs])
    sizes = np.linalg.norm(places, axis=1)
    # Beyond the trivial one lies the mirror image of the same boundary.
    passed = places[-1] @ places[-2:][0] < 0 and sizes[-2:].sum() < 1
    return float(sizes[-1] / sizes.max() * (not passed)) if sizes.max() else 1.0


def _start(special: SpecialPoint, free: str) -> boundaries.Start:
    wave = special.wave
    if isinstance(wave, Front) and special.kind not in ("fold", "pinning"):
        raise ConvergenceError("of a front, only folds and the edge of pinning can be followed")
    if isinstance(wave, Front) and wave.pinned:
        return fold_start(wave, free)
    if special.kind == "absolute" and not wave.free_period:
        saddle = saddle_at(special)
        return absolute(wave, saddle.mode, saddle.way, free)
    if wave.free_period and (special.kind != "fold" or special.phi):
        raise ConvergenceError("where the period is free, only folds can be followed")
    if special.kind == "eckhaus" and wave.zeros > 1:
        raise ConvergenceError("several curves pass through 0, so give a small phi, such as 0.01")
    if special.kind in LONG_WAVE:
        return boundaries.eckhaus(wave, free, special.direction or (1.0,))
    if special.kind == "onset":
        return boundaries.onset(wave, free)
    # A branch point has a mode of its own, unless that would be lost among the forced zeros.
    if special.kind == "fold" or wave.zeros and special.exponent == 0 and not np.any(special.phi):
        held = (special.hold, special.solve_for) if special.kind == "fold" else ("k", None)
        return boundaries.fold(wave, family_problem(wave, special.parameter, *held), free)
    mode = mode_near(wave, special.exponent, special.phi)
    if _stays_put(special):
        return boundaries.branch_point(wave, mode, free)
    if special.kind == "period_doubling":
        return boundaries.period_doubling(wave, mode, free)
    return (touch if special.touching else boundaries.crossing)(wave, mode, free)


def _stays_put(special: SpecialPoint) -> bool:
    """Whether a state at rest branches in its own cell, and cannot itself move along that mode."""
    wave = special.wave
    if not isinstance(wave, Pattern) or wave.anchors or wave.zeros or not is_at_zero(special):
        return False
    return not wave.profile.mean.any() or special.bifurcation == "pitchfork"


def _at_phi(special: SpecialPoint, phi: float) -> SpecialPoint:
    """A crossing on the same curve as the special point, as a guess for its exponent at ``phi``."""
    wave = special.wave
    if special.kind == "absolute":
        raise InputError("At this point phi is complex, and is solved for. Leave out phi.")
    if special.kind == "fold" or phi == 0 and special.exponent == 0:
        raise InputError(
            "phi= needs a point other than a fold, and a phi at which lambda is not 0."
        )
    if special.kind == "eckhaus" and wave.zeros == 1:
        series = series_at_zero(wave, _TERMS)
    else:
        several = special.kind == "eckhaus"
        mode = mode_beside_zero(wave) if several else mode_near(wave, special.exponent, special.phi)
        series = Operator.of(wave, mode).series(mode, _TERMS)
    while series.mode.phi != phi:
        room = _STRIDE * series.reach()
        mode = resolve_mode(
            wave,
            series.at(float(np.clip(phi, series.mode.phi - room, series.mode.phi + room))),
            _TOLERANCE,
        )
        series = Operator.of(wave, mode).series(mode, _TERMS)
    return replace(
        special, kind="crossing", exponent=series.mode.exponent, phi=phi, touching=False, nodes=None
    )
