"""A family of fronts or pulses, with its folds, its losses of stability and its pinning."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise, product

import numpy as np

from pyddemsc.bvp.problem import Point
from pyddemsc.curves.stability import Verdict
from pyddemsc.engine import choose_engine
from pyddemsc.engine.native import NativeEngine
from pyddemsc.engine.path import NaturalEnd
from pyddemsc.engine.step import Step, root, turn
from pyddemsc.errors import ConvergenceError, InputError, LimitError, NoWaveError, keeping
from pyddemsc.family.record import require_smooth
from pyddemsc.family.result import Family, FamilyPoint, SpecialPoint
from pyddemsc.family.run import Options, family_path, finish, follow
from pyddemsc.fronts.front import Front, whole_direction
from pyddemsc.fronts.pinning import pinning_edge
from pyddemsc.fronts.settle import corrected, front_like
from pyddemsc.fronts.spectrum import essential, rough_edge
from pyddemsc.fronts.window import STRIDE, WindowPath
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.progress import Progress
from pyddemsc.rounding import ON_EDGE
from pyddemsc.wave.wavenumber import vector_of

# The edge of pinning is sought once the speed has fallen to the first share of its greatest, or
# once it would vanish within the second share of the family's range.
_SLOW, _CLOSE = 0.12, 0.02
# The family ends at that edge if its speed falls like a power of the distance to it: 1/2, or 1
# where pinning is weak. Two steps must give nearly the same power.
_POWERS, _SAME_POWER = (0.4, 1.15), 0.08
# Shares of the range. A step that is shorter than the first makes no headway. A front at rest that
# cannot be followed has met its fold if that lies within the second.
_HALTED, _AT_HAND = 1e-8, 1e-3
# A family ends where the essential edge has come this close to 0, relative to its farthest.
_MARGINAL = 1e-3
# The shares of its place by which a front on a step may be moved.
_BESIDE = 0.0, 1e-9, 1e-7, 1e-5
# A family over directions visits the whole vectors with entries up to this.
_FINEST = 4


class Pinned(NaturalEnd):
    """The reason of a family that ends at the edge of pinning."""


def front_family(front: Front, label: str, options: Options) -> Family:
    if options.hold != "k" or options.solve_for or len(options.rings) or options.spreading:
        raise InputError(
            "A front lives on the infinite chain, and has no period. Leave out hold, solve_for, "
            "rings and spreading."
        )
    if options.stability not in (True, False):
        raise InputError("For a front, stability must be True or False.")
    if scalar_name(front, label) == "direction":
        return _over_directions(front, label, options)
    path = family_path(WindowPath, front.problem, front, label, replace(options, first=None))
    path.stride, path.resolution = STRIDE * options.stride, 0.1 if options.stability else 0.25
    path.span = options.span or abs(path.target - front.point[path.parameter])
    record = _Record(path, label, options)

    def work() -> None:
        with Progress(f"Family ({path.engine.name})", options.progress) as bar:
            start: Front | None = front
            while start:
                record.follow(start, bar)
                crossing = options.past_pinning and isinstance(path.reason, Pinned)
                start = record.beyond() if crossing else None

    return finish(path, work, record.family)


def _point(front: Front, value: float, verdict: Verdict = "undetermined") -> FamilyPoint:
    return FamilyPoint(front, value, complex(math.nan, math.nan), math.nan, verdict)


def _origin(front: Front) -> float | tuple[float, ...]:
    return vector_of(np.zeros(front.ring.axes))


class _Record:
    def __init__(self, path: WindowPath, label: str, options: Options) -> None:
        self.path, self.label, self.judge = path, label, bool(options.stability)
        self.points: list[FamilyPoint] = []
        self.specials: list[SpecialPoint] = []
        self.notes: list[str] = []

    def follow(self, front: Front, bar: Progress) -> None:
        """Add the branch through this front, which moves throughout or rests throughout."""
        path = self.path
        self.template, path.template, path.problem, path.reason = front, front, front.problem, ""
        # The fronts of the path, whether a special point lies on its last step, and the edge.
        self._fronts: list[Front] = []
        self._explained, self._deepest = False, 0.0
        self._edge: Front | None = None
        try:
            follow(path, front, [front.point], self._add, bar, self.label)
        except ConvergenceError:
            if not self._stalled_at_fold():
                raise
        if len(path.recent) > 1 and not self._explained:
            self._add_crossing(self._step(*path.recent[-2:]), *self._fronts[-2:])

    def _value(self, front: Front) -> float:
        return front.ring.parameters[self.label.removeprefix("parameters.")]

    def _step(self, start: Point, end: Point) -> Step:
        return Step(self.path.engine, self.path.problem, self.path.norm, start, end)

    def _front_at(self, step: Step, place: float) -> Front:
        """Where another branch crosses, Newton's method fails, and a front beside it must do."""
        for share in _BESIDE:
            with suppress(ConvergenceError):
                return self.template.at_point(step.at(place * (1 - share)))
        raise ConvergenceError("Newton's method stalled")

    def _verdict(self, front: Front) -> Verdict:
        if not self.judge:
            return "undetermined"
        found = front.judged(sign_only=True)
        self.notes += [f"At {self.label} = {self._value(front):.8g}: {x}" for x in found.notes]
        return found.verdict

    def _add(self, point: Point) -> bool:
        """Keep the point, and say whether to go on."""
        path, front = self.path, self.template.at_point(point)
        require_smooth(front)
        edge = front.judged(sign_only=True).edge if self.judge else rough_edge(front)
        if edge >= 0 and self._fronts:
            return self._end_at_essential()
        self._fronts.append(front)
        self.points.append(_point(front, self._value(front), self._verdict(front)))
        values = [self._value(each) for each in self._fronts[-3:]]
        steps = [self._step(*ends) for ends in pairwise(path.recent)]
        explained, self._explained = self._explained, False
        if len(values) == 3 and np.prod(np.diff(values)) < 0:
            if front.pinned and not front.is_pulse:
                return self._end_at_fold(float(np.sign(values[1] - values[0])))
            if found := turn(*steps):
                self._insert("fold", self.template.at_point(found[0]), self._fronts[found[1] - 2])
                explained, self._explained = explained or not found[1], found[1]
        if len(values) == 3 and not explained:
            self._add_crossing(steps[0], *self._fronts[-3:-1])
        self._deepest = min(self._deepest, edge)
        if edge > _MARGINAL * self._deepest and values[-1] != path.target:
            path.reason = NaturalEnd(
                "a state at the end of the front is about to lose its stability"
            )
        elif len(values) == 3 and not front.pinned:
            self._look_for_pinning(np.array(values))
        return not path.reason

    def _insert(self, kind: str, front: Front, before: Front | None, **details: object) -> None:
        """A special point, before that front or else at the end."""
        value, waves = self._value(front), [point.wave for point in self.points]
        self.points.insert(waves.index(before) if before else len(waves), _point(front, value))
        special = SpecialPoint(kind, front, self.label, value, phi=_origin(front))
        self.specials.append(replace(special, **details))  # type: ignore[arg-type]

    def _add_crossing(self, step: Step, start: Front, end: Front) -> None:
        if {self._verdict(start), self._verdict(end)} != {"stable", "unstable"}:
            return
        growing: dict[float, Front] = {}

        def growth(place: float) -> float:
            front = self._front_at(step, place)
            # Along a plane front, long waves keep the leading exponent at 0 while it is stable.
            rate = front.judged(sign_only=True).exponent.real or -1.0
            growing.update({place: front} if rate > 0 else {})
            return float(np.nan_to_num(rate, nan=-1.0))

        try:
            place = root(growth, share=ON_EDGE if start.ring.axes == 1 else 1e-3)
        except ConvergenceError as error:
            self.notes.append(
                f"No special point explains the verdict at {self._value(end):.8g}: {error}."
            )
            return
        front = growing[min(growing, key=lambda each: abs(each - place))]
        found = front.judged(sign_only=True)
        self._insert("eigenvalue", front, end, exponent=1j * found.exponent.imag, phi=found.phi)

    def _end_at_essential(self) -> bool:
        *earlier, step = (self._step(*ends) for ends in pairwise(self.path.recent))
        if earlier and not self._explained:
            self._add_crossing(earlier[0], *self._fronts[-2:])
        self._explained = True
        self.path.reason = NaturalEnd("a state at the end of the front loses its stability")

        at = partial(self._front_at, step)
        # Without verdicts, the growth may have begun between the samples on an earlier step.
        with suppress(ConvergenceError, ValueError):
            ends = essential(front := at(root(lambda place: essential(at(place)).exponent.real)))
            self._insert("essential", front, None, exponent=1j * ends.exponent.imag, phi=ends.phi)
        return False

    def _look_for_pinning(self, values: np.ndarray) -> None:
        path, way = self.path, float(np.sign(values[2] - values[1]))
        speeds = np.abs([front.speed for front in self._fronts])
        last, step = speeds[-3:], abs(values[2] - values[1])
        if not (np.diff(last) < 0).all() or way * (values[1] - values[0]) <= 0:
            return
        if last[2] > _SLOW * speeds.max() and last[2] * step > _CLOSE * path.span * (
            last[1] - last[2]
        ):
            return
        with suppress(ConvergenceError):
            solver = path.engine.correct
            self._edge = self._edge or pinning_edge(self._fronts[-1], path.parameter, -way, solver)
            gaps = way * (self._value(self._edge) - values)
            powers = np.diff(np.log(last)) / np.diff(np.log(gaps)) if gaps[2] > 0 else np.zeros(2)
            fitting = _POWERS[0] < powers[1] < _POWERS[1] and np.ptp(powers) < _SAME_POWER
            if fitting and self._is_ahead(self._value(self._edge), way):
                self._end_at(self._edge, way)
                return
        if step < _HALTED * path.span:
            path.reason = NaturalEnd(
                "the front comes to a halt, but at no fold of a front at rest, as with inertia"
            )

    def _is_ahead(self, value: float, way: float) -> bool:
        """Whether the run would get there, up to rounding."""
        path = self.path
        toward = way * (path.target - self.points[-1].value) > 0
        end = path.target if toward else path.bounds[way > 0]
        return way * (end - value) >= -ON_EDGE * path.span

    def _end_at_fold(self, way: float) -> bool:
        """The front at rest has turned back, within its last two steps."""
        path, (middle, after) = self.path, self._fronts[-2:]
        # This is only the guess, which the engine corrects.
        steps = (replace(self._step(*x), engine=NativeEngine()) for x in pairwise(path.recent))
        found = turn(*steps)
        near = self.template.at_point(found[0]) if found else middle
        self._explained = True
        beyond = [after] if found and found[1] else [middle, after]
        self.points = [point for point in self.points if point.wave not in beyond]
        self._end_at(pinning_edge(near, path.parameter, way, path.engine.correct, [0.0]), way)
        return False

    def _stalled_at_fold(self) -> bool:
        """Where pinning is weak, its whole range is shorter than any step."""
        path = self.path
        if not (self._fronts and self._fronts[-1].pinned):
            return False
        value = self._value(last := self._fronts[-1])
        way = float(np.sign(path.target - value))
        with suppress(ConvergenceError):
            edge = pinning_edge(last, path.parameter, way, path.engine.correct)
            if abs(self._value(edge) - value) < _AT_HAND * path.span:
                self._end_at(edge, way)
        return isinstance(path.reason, Pinned)

    def _end_at(self, edge: Front, way: float) -> None:
        self._way = way
        self._insert("pinning", edge, None)
        change = "loses its place of rest" if self.template.pinned else "is pinned"
        self.path.reason = Pinned(f"the front {change} at {self.label} = {self._value(edge):.10g}")

    def beyond(self) -> Front | None:
        """The front just past the edge of pinning, and any second edge on the way to it."""
        path, way, edge = self.path, self._way, self.specials[-1]
        path.target = path.bounds[way > 0]
        if (room := way * (path.target - edge.value)) <= ON_EDGE * path.span:
            return None
        own = edge.wave
        assert isinstance(own, Front)

        def at(value: float) -> Front:
            ring = own.ring.with_parameters({self.label.removeprefix("parameters."): value})
            try:
                return front_like(own, ring)
            except NoWaveError as error:
                raise ConvergenceError(f"no front was found past its pinning: {error}") from None

        front = at(
            path.target if room < 2 * _CLOSE * path.span else edge.value + way * _CLOSE * path.span
        )
        if not front.pinned and not self.template.pinned:
            other = pinning_edge(front, path.parameter, way, path.engine.correct)
            if way * (self._value(other) - edge.value) > _AT_HAND * path.span:
                middle = at((self._value(other) + edge.value) / 2)
                self.points.append(_point(middle, self._value(middle), self._verdict(middle)))
            self._insert("pinning", other, None)
        return front

    def family(self, reason: str) -> Family:
        places = {id(point.wave): place for place, point in enumerate(self.points)}
        kept = (each for each in self.specials if id(each.wave) in places)
        specials = sorted(kept, key=lambda each: places[id(each.wave)])
        parts = tuple(self.points), tuple(specials), self.label, "k", None
        return Family(*parts, self.path.engine.name, reason, tuple(dict.fromkeys(self.notes)))


def _over_directions(front: Front, label: str, options: Options) -> Family:
    """Plane fronts along the simplest whole vectors. Along some of them they may be pinned."""
    if front.ring.axes != 2 or np.ndim(options.to) != 1:
        raise InputError(
            'A family of fronts in "direction" needs a lattice of two axes, and ends at a whole '
            "vector, such as to=(1, 1)."
        )
    engine, last = choose_engine(options.engine), whole_direction(front.ring, options.to)
    start = math.atan2(front.direction[1], front.direction[0])

    def turned(vector: tuple[int, ...]) -> float:
        return float(np.angle(complex(*vector) * complex(*front.direction).conjugate() + 0.0j))

    vectors = {v for v in product(range(-_FINEST, _FINEST + 1), repeat=2) if math.gcd(*v) == 1}
    whole = turned(last)
    between = [v for v in vectors | {last, front.direction} if 0 <= turned(v) * whole <= whole**2]
    points: list[FamilyPoint] = []
    notes: list[str] = []

    def result(reason: str) -> Family:
        return Family(tuple(points), (), label, "k", None, engine.name, reason, tuple(notes))

    with keeping(result), Progress(f"Family ({engine.name})", options.progress) as bar:
        for vector in sorted(between, key=lambda each: abs(turned(each))) if whole else [last]:
            try:
                if vector != front.direction:
                    front = front_like(front, front.ring, vector)
                front = corrected(front, engine.correct)
            except (ConvergenceError, LimitError, NoWaveError) as error:
                return result(f"no front was found along {vector}: {error}")
            found = front.judged(sign_only=True) if options.stability else None
            notes += found.notes if found else ()
            points.append(
                _point(front, start + turned(vector), found.verdict if found else "undetermined")
            )
            bar.advance(note=f"{label} = {vector}")
    return result("")
