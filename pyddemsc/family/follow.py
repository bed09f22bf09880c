"""Following a wave through a parameter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Vector
from pyddemsc.bvp.polar import polar, polar_names
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.bvp.refine import resolve
from pyddemsc.curves.stability import Verdict
from pyddemsc.engine import choose_engine
from pyddemsc.engine.base import Engine
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError, InputError, ModelError
from pyddemsc.family.modulated import modulated_family
from pyddemsc.family.probe import Probe
from pyddemsc.family.result import LONG_WAVE, Family, FamilyPoint, SpecialPoint
from pyddemsc.family.run import finish, run_bounds, show_point, warn_if_short
from pyddemsc.family.special import Segment
from pyddemsc.floquet.longwave import NO_EXPANSION
from pyddemsc.modulated.wave import ModulatedWave
from pyddemsc.problem.parameters import family_problem, scalar_name
from pyddemsc.progress import Progress
from pyddemsc.wave.correct import TOLERANCE
from pyddemsc.wave.equation import scalar_names
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, checked_vector, vector_of

# The most points that doubts may add to one step.
_MOST_ADDED = 30
# A tangent must not cross zero within this share of a step that shows no change, nor within this
# share of the way to a special point.
_QUIET_STEP, _BEFORE_SPECIAL = 0.75, 0.4

Opening = Callable[[Engine, Problem, str], tuple[Point, Point | None]]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of ``continue_wave``."""

    to: Vector
    engine: str = "auto"
    hold: str = "k"
    solve_for: str | None = None
    rings: Sequence[Vector] = ()
    bounds: tuple[float, float] | None = None
    max_points: int = 1000
    stability: bool = True
    tolerance: float = TOLERANCE
    progress: bool = False


def continue_wave(
    wave: Wave,
    parameter: str,
    to: Vector,
    *,
    engine: str = "auto",
    hold: str = "k",
    solve_for: str | None = None,
    rings: Sequence[Vector] = (),
    bounds: tuple[float, float] | None = None,
    max_points: int = 1000,
    stability: bool = True,
    tolerance: float = TOLERANCE,
    progress: bool = False,
) -> Family:
    """Follow a wave by pseudo-arclength continuation, and locate where its stability changes.

    A run that ends before ``to`` warns with ``StoppedEarly`` and keeps its points.

    Parameters
    ----------
    parameter
        ``"k"`` or a parameter of the model. On a lattice ``"k"`` is the length of k, and
        ``"direction"`` its angle from the first axis toward the second. ``"elevation"`` lifts it
        toward a third. With positions it may be ``"spacing"``, and ``"period"`` where that is free.
    to
        The value to reach. For ``"k"`` on a lattice it may be a vector, parallel to the wave's.
    engine
        ``"biftool"``, ``"native"``, or ``"auto"``: DDE-Biftool where it is installed.
    hold
        What stays fixed while a parameter of the model varies: ``"k"``, ``"tau"`` or ``"period"``.
    solve_for
        The parameter that gives way when tau or the period is held. The default is k.
    rings
        Sizes of rings or tori whose exponents are watched for crossings. This needs a fixed k.
    bounds
        The lowest and highest value of the parameter. By default a family that turns at a fold
        ends where the parameter is back at its first value.
    stability
        If False, only the waves are computed: no expansions, verdicts or special points.
    tolerance
        The relative error of the profiles.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    options = Options(
        to=to,
        engine=engine,
        hold=hold,
        solve_for=solve_for,
        rings=rings,
        bounds=bounds,
        max_points=max_points,
        stability=stability,
        tolerance=tolerance,
        progress=progress,
    )
    return warn_if_short(build_family(wave, parameter, options))


def build_family(
    wave: Wave, label: str, options: Options, opening: Opening | None = None
) -> Family:
    """The family from ``wave``, or from the first two points that ``opening`` makes beside it."""
    if isinstance(wave, ModulatedWave):
        return modulated_family(wave, label, options, opening)
    name = scalar_name(wave, label)
    problem = family_problem(wave, label, options.hold, options.solve_for)
    moving = set(polar_names(wave.ring.axes))
    if name == "k" and wave.ring.axes > 1 and np.ndim(options.to):
        aim = _aim(wave, options.to)
        options, opening = replace(options, to=aim.pop("k")), _from(wave.point.with_values(aim))
    if len(options.rings) and moving & {name, *problem.unknowns}:
        raise InputError(
            "rings needs a fixed k, because a ring holds the wave only at multiples of 1/N. "
            "For a family in k, use family.waves_on(N)."
        )
    rings = [vector_of(checked_shape(wave.ring, nodes)) for nodes in options.rings]
    options = replace(options, rings=rings)
    for nodes in rings:
        wave.copies_on(nodes)
    path = Path(
        choose_engine(options.engine),
        problem,
        name,
        checks.real_number(options.to, "to"),
        run_bounds(wave.point[name], options.to, options.bounds),
        checks.tolerance(options.tolerance),
        checks.whole_number(options.max_points, "max_points", 10**6),
        resolution=0.1 if options.stability else 1.0,
    )
    if name in scalar_names(wave.ring).values():
        # This refuses a target at which a delay is negative.
        wave.ring.with_parameters({label.removeprefix("parameters."): path.target})
    first, second = (opening or _from(wave.point))(path.engine, problem, name)
    first = resolve(problem, first, path.tolerance, path.engine.correct)
    record = _Record(path, label, options)

    def work() -> None:
        with Progress(f"Family ({path.engine.name})", options.progress) as bar:
            for point in path.points(first, second):
                probe = Probe(wave, point)
                try:
                    probe.wave.require_smooth()
                except ModelError as error:
                    raise ConvergenceError(str(error)) from None
                record.add(probe)
                show_point(bar, label, point[name])

    return finish(path, work, record.family)


def _from(point: Point) -> Opening:
    return lambda *_: (point, None)


def _aim(wave: Wave, to: Vector) -> dict[str, float]:
    """The length and the angles of a k that the wave reaches by changing its length alone."""
    target, own = np.array(checked_vector(wave.ring, to, "to")), np.array(wave.wavenumber)
    aim = polar(target)
    if target @ own < (1 - 1e-13) * np.linalg.norm(target) * np.linalg.norm(own):
        raise InputError(
            f"k = {wave.label} does not point toward {to}. Continue it in "
            + ", then in ".join(
                f'"{name}" to {value:.12g}' for name, value in reversed(aim.items())
            )
            + "."
        )
    return aim if target.any() else {"k": 0.0}


def _is_doubtful(segment: Segment, places: list[float]) -> bool:
    """Whether the slopes at an end foretell a change of the verdict well before any that is known.

    Two changes of sign within a step cancel, but the tangents at both ends then cross zero.
    """
    if not places and segment.start.verdict != segment.end.verdict:
        return False
    ahead, behind = (
        (_BEFORE_SPECIAL * min(places), _BEFORE_SPECIAL * (1 - max(places)))
        if places
        else (_QUIET_STEP, _QUIET_STEP)
    )
    return (
        segment.lasting_share(segment.start) < ahead or segment.lasting_share(segment.end) < behind
    )


class _Record:
    """Collects the points of a family, and the special points between them."""

    def __init__(self, path: Path, label: str, options: Options) -> None:
        self.path, self.label, self.options = path, label, options
        self.points: list[FamilyPoint] = []
        self.specials: list[SpecialPoint] = []
        self.last: Probe | None = None
        self.notes: list[str] = []
        self.added = 0.0

    def add(self, probe: Probe, depth: int = 0) -> None:
        self.added = self.added + 0.5 if depth else 0
        if self.last is not None and self.options.stability:
            segment = Segment(self.path, self.label, self.last, probe)
            try:
                found = segment.special_points(self.options.rings)
                unexplained = not found and {self.last.verdict, probe.verdict} == {
                    "stable",
                    "unstable",
                }
            except ConvergenceError:
                # Half the step is tried again.
                if depth >= 4:
                    raise
                found, unexplained = [], True
            doubtful = _is_doubtful(segment, [place for place, _ in found])
            if (
                (unexplained or doubtful)
                and depth < 4
                or doubtful
                and not found
                and self.added < _MOST_ADDED
            ):
                self.add(segment.at(0.5), depth + 1)
                self.add(probe, depth + 1)
                return
            self.notes += segment.notes
            if unexplained:
                self.notes.append(
                    f"No special point explains the new verdict at {self._where(probe)}."
                )
            if doubtful and not found:
                self._append(segment.at(0.5), "undetermined")
            for place, special in found:
                self._add_special(segment.at(place), special)
        self._append(probe, probe.verdict if self.options.stability else "undetermined")
        if self.options.stability:
            self.notes += [f"At {self._where(probe)}: {note}" for note in probe.stability.notes]
        self.last = probe

    def _where(self, probe: Probe) -> str:
        return f"{self.label} = {probe.point[self.path.parameter]:.8g}"

    def _add_special(self, probe: Probe, special: SpecialPoint) -> None:
        self.specials.append(special)
        if special.kind not in LONG_WAVE and special.exponent == 0:
            probe.expansion = NO_EXPANSION
        # An exponent is on the axis here, so only another one can decide.
        clear = (
            special.kind not in LONG_WAVE and probe.expansion.leading > 100 * probe.expansion.error
        )
        self._append(probe, "unstable" if clear else "undetermined")

    def _append(self, probe: Probe, verdict: Verdict) -> None:
        expansion = probe.expansion if self.options.stability else NO_EXPANSION
        value = probe.point[self.path.parameter]
        slope = complex(np.sum(expansion.slope * self.path.problem.wavenumbers(probe.point, "k")))
        self.points.append(FamilyPoint(probe.wave, value, slope, expansion.leading, verdict))

    def family(self, reason: str) -> Family:
        options = self.options
        return Family(
            tuple(self.points),
            tuple(self.specials),
            self.label,
            options.hold,
            options.solve_for,
            self.path.engine.name,
            reason,
            tuple(dict.fromkeys(self.notes)),
        )
