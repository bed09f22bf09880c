"""Following a wave through a parameter."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Size, VectorLike
from pyddemsc.bvp.polar import polar, polar_names
from pyddemsc.bvp.problem import Point
from pyddemsc.bvp.refine import resolve
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError, InputError, LimitError
from pyddemsc.family.absolute import SpreadingRecord, watched_direction
from pyddemsc.family.fronts import front_family
from pyddemsc.family.modulated import modulated_family
from pyddemsc.family.record import Record
from pyddemsc.family.result import Family
from pyddemsc.family.run import (
    Judging,
    Opening,
    Options,
    family_path,
    finish,
    follow,
    warn_if_short,
)
from pyddemsc.family.sections import Sections
from pyddemsc.fronts.front import Front
from pyddemsc.modulated.wave import ModulatedWave
from pyddemsc.problem.parameters import family_problem, scalar_name
from pyddemsc.progress import Progress
from pyddemsc.wave.correct import TOLERANCE
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, checked_vector, size_of
from pyddemsc.workers.crew import Workers, crew_of

# The share of the way to the target that one step may take, by the value of ``stability``.
_RESOLUTION = {True: 0.1, "long waves": 0.2, False: 1.0}
# Two wave vectors are parallel if their cosine is within this of 1.
_PARALLEL = 1e-13


def continue_wave(
    wave: Wave,
    parameter: str,
    to: VectorLike,
    *,
    engine: str = "auto",
    hold: str = "k",
    solve_for: str | None = None,
    rings: Sequence[Size] = (),
    bounds: tuple[float, float] | None = None,
    max_points: int = 1000,
    stability: Judging = True,
    spreading: bool | VectorLike = False,
    tolerance: float = TOLERANCE,
    progress: bool = False,
    workers: Workers = 1,
) -> Family:
    """Follow a wave by pseudo-arclength continuation, and locate where its stability changes.

    A run that ends before ``to`` warns with ``StoppedEarly`` and keeps its points. A branch that
    closes on itself is complete after one lap.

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
        Sizes of rings or tori whose exponents are watched for crossings, so that their
        ``stretches`` end exactly. This needs a fixed k.
    bounds
        The lowest and highest value of the parameter. By default a family that turns at a fold
        ends where the parameter is back at its first value.
    stability
        ``"long waves"`` finds only folds, Eckhaus points and the crossings of ``rings``, at little
        cost. A wave is then unstable if its long waves grow, and else undetermined. If False, only
        the waves and their folds are computed.
    spreading
        Whether to tell convective from absolute instability at each point, and to locate the
        changes as special points of the kind ``"absolute"``. On a lattice, give the direction
        along which to look, such as (1, 0).
    tolerance
        The relative error of the profiles.
    workers
        How many processes judge the points: -1 for all cores. It may also be an executor, as for
        ``scan``. The result does not depend on it.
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
        spreading=spreading,
        tolerance=tolerance,
        progress=progress,
        workers=workers,
    )
    return warn_if_short(build_family(wave, parameter, options))


def build_family(
    wave: Wave, label: str, options: Options, opening: Opening | None = None
) -> Family:
    """The family from ``wave``, or from the first two points that ``opening`` makes beside it."""
    if isinstance(wave, ModulatedWave):
        return modulated_family(wave, label, options, opening)
    if isinstance(wave, Front):
        return front_family(wave, label, options)
    name = scalar_name(wave, label)
    wave = wave.anchored_for(name)
    problem = family_problem(wave, label, options.hold, options.solve_for)
    moving = set(polar_names(wave.ring.axes))
    if name == "k" and wave.ring.axes > 1 and np.ndim(options.to):
        aim = _aim(wave, options.to)
        options = replace(options, to=aim.pop("k"), first=wave.point.with_values(aim))
    if len(options.rings) and moving & {name, *problem.unknowns}:
        raise InputError(
            "rings needs a fixed k, because a ring holds the wave only at multiples of 1/N. "
            "For a family in k, use family.waves_on(N)."
        )
    rings = [size_of(checked_shape(wave.ring, nodes)) for nodes in options.rings]
    rings = [wave.ring.only_nodes] if wave.ring.only_nodes and options.stability else rings
    options = replace(options, rings=rings, stability=_checked_stability(options.stability))
    direction = watched_direction(wave.ring, options.spreading, options.stability)
    for nodes in rings:
        wave.copies_on(nodes)
    path = family_path(Path, problem, wave, label, options)
    path.resolution, path.stride = _RESOLUTION[options.stability], options.stride
    path.yielding, path.span = problem.unknowns[len(wave.problem.unknowns) :], options.span
    path.fractions = options.on_fractions(wave, label)
    first, second = (
        opening(path.engine, problem, name) if opening else (options.first or wave.point, None)
    )
    first = resolve(problem, first, path.tolerance, path.engine.correct)
    kind = Record if direction is None else SpreadingRecord
    own = replace(options, engine=path.engine.name, spreading=direction, until=None, workers=1)

    def keep(point: Point) -> bool:
        added = record.add(point, path.norm)
        return not (options.until and options.until(point, added))

    def work() -> None:
        with Progress(f"Family ({own.engine})", options.progress) as bar:
            try:
                follow(path, wave, (first, second), keep, bar, label)
            except (ConvergenceError, LimitError) as error:
                path.reason = str(error)
            record.close()

    def result(reason: str) -> Family:
        points, specials, notes = record.contents()
        settings = label, options.hold, options.solve_for, own.engine
        return Family(
            points, specials, *settings, reason, notes, tuple(rings if own.stability else ())
        )

    with crew_of(options.workers, own.engine) as crew:
        shared = crew.executor and own.stability
        record = Sections(crew, kind, wave, label, own) if shared else kind(wave, label, own)
        return finish(path, work, result)


def _checked_stability(stability: Judging) -> Judging:
    if not isinstance(stability, Hashable) or stability not in _RESOLUTION:
        raise InputError(f'stability must be True, False or "long waves", not {stability!r}.')
    return stability if isinstance(stability, str) else bool(stability)


def _aim(wave: Wave, to: VectorLike) -> dict[str, float]:
    """The length and the angles of a k that the wave reaches by changing its length alone."""
    target, own = np.array(checked_vector(wave.ring, to, "to")), np.array(wave.wavenumber)
    aim = polar(target)
    if target @ own < (1 - _PARALLEL) * np.linalg.norm(target) * np.linalg.norm(own):
        raise InputError(
            f"k = {wave.label} does not point toward {to}. Continue it in "
            + ", then in ".join(
                f'"{name}" to {value:.12g}' for name, value in reversed(aim.items())
            )
            + "."
        )
    return aim if target.any() else {"k": 0.0}
