"""What families and boundaries share: the options and range of a run, and keeping its points."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, TypeVar

from pyddemsc import checks, limits
from pyddemsc.arrays import Size, VectorLike
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.curves.stability import warn_once
from pyddemsc.engine import choose_engine
from pyddemsc.engine.base import Engine
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError, InputError, LimitError, StoppedEarly, keeping
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.progress import Progress
from pyddemsc.wave.compare import same_wave
from pyddemsc.wave.correct import TOLERANCE
from pyddemsc.wave.equation import scalar_names
from pyddemsc.wave.wave import Wave
from pyddemsc.workers.crew import Workers


class _Result(Protocol):
    @property
    def reason(self) -> str: ...


# Whether a run should end with this point, which holds that wave.
Until = Callable[[Point, Wave], bool]
Result = TypeVar("Result", bound=_Result)
AnyPath = TypeVar("AnyPath", bound=Path)
Judging = bool | Literal["long waves"]
Opening = Callable[[Engine, Problem, str], tuple[Point, Point | None]]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of ``continue_wave``, and those of a diagram.

    That needs no crossing ``inside`` unstable parts, and has the ``stride`` and ``span`` of a
    ``Path``. Its ``first`` point is the wave with the whole turns of k and of its angles, which the
    wave has forgotten.
    """

    to: VectorLike
    engine: str = "auto"
    hold: str = "k"
    solve_for: str | None = None
    rings: Sequence[Size] = ()
    bounds: tuple[float, float] | None = None
    max_points: int = 1000
    stability: Judging = True
    spreading: bool | VectorLike | None = False
    tolerance: float = TOLERANCE
    progress: bool = False
    inside: bool = True
    stride: float = 1.0
    span: float = 0.0
    first: Point | None = None
    until: Until | None = None
    workers: Workers = 1

    def on_fractions(self, wave: Wave, label: str) -> bool:
        """Whether points lie on simple fractions, as a survey's cost grows with k's denominator."""
        return self.stability is True and wave.ring.axes == 1 and scalar_name(wave, label) == "k"


def family_path(
    kind: type[AnyPath], problem: Problem, wave: Wave, label: str, options: Options
) -> AnyPath:
    """The path from a wave to the target of these options, once they are checked."""
    name, target = scalar_name(wave, label), checks.real_number(options.to, "to")
    bounds = run_bounds((options.first or wave.point)[name], target, options.bounds)
    if name in scalar_names(wave.ring).values():
        # This refuses a target at which a delay is negative.
        wave.ring.with_parameters({label.removeprefix("parameters."): target})
    tolerance = checks.tolerance(options.tolerance)
    most = checks.whole_number(options.max_points, "max_points", limits.POINTS)
    return kind(choose_engine(options.engine), problem, name, target, bounds, tolerance, most)


def run_bounds(start: float, to: float, bounds: tuple[float, float] | None) -> tuple[float, float]:
    """The values at which a run ends. By default it ends where it began, if it turns back."""
    to = checks.real_number(to, "to")
    if bounds is None:
        return min(start, to), max(start, to)
    ends = checks.real_array(bounds, "bounds")
    if ends.shape != (2,) or not ends[0] <= min(start, to) <= max(start, to) <= ends[1]:
        raise InputError(f"bounds must be (lowest, highest), around both {start:g} and {to:g}.")
    return float(ends[0]), float(ends[1])


def follow(
    path: Path,
    wave: Wave,
    starts: Iterable[Point | None],
    keep: Callable[[Point], bool],
    bar: Progress,
    label: str,
) -> None:
    """Hand each point of a branch of waves like this one to ``keep``, until that gives False."""
    path.same = lambda one, other: same_wave(wave.at_point(one), wave.at_point(other))
    for point in path.points(*filter(None, starts)):
        if wave.ring.validity:
            wave.at_point(point).require_order(ConvergenceError)
        going = keep(point)
        bar.advance(note=f"{label} = {point[path.parameter]:.6g}")
        if not going:
            return


def finish(path: Path, work: Callable[[], None], result: Callable[[str], Result]) -> Result:
    """Do the work. A stall ends it early; other failures carry the result so far."""
    with keeping(result):
        try:
            work()
            return result(path.reason)
        except (ConvergenceError, LimitError) as error:
            return result(str(error))


def warn_if_short(result: Result) -> Result:
    if result.reason:
        warnings.warn(
            f"The continuation stopped early: {result.reason.rstrip('.')}.",
            StoppedEarly,
            stacklevel=3,
        )
    warn_once(getattr(result, "notes", ()))
    return result
