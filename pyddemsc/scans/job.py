"""The work at one point of a scan, as a worker does it."""

import contextlib
import math
import pickle
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from pyddemsc.arrays import Array, number_of
from pyddemsc.bvp.polar import polar_names
from pyddemsc.curves.verdict import stability_of
from pyddemsc.engine import choose_engine
from pyddemsc.errors import ConvergenceError, EngineError, NoWaveError
from pyddemsc.family.follow import build_family
from pyddemsc.family.run import Options
from pyddemsc.finding.afresh import pattern_afresh, wave_afresh
from pyddemsc.finding.find import find_wave
from pyddemsc.finding.pattern import preferred
from pyddemsc.floquet.modes.longwave import expansion_if_any
from pyddemsc.floquet.search.survey import usual_line
from pyddemsc.model.ring import Ring
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.scans.grid import Values, column_of, rounded
from pyddemsc.scans.result import ScanPoint
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.stretch import fractions_at, stretched
from pyddemsc.wave.wave import Wave

Legs = tuple[tuple[str, float], ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """All that decides the result at a point, apart from the point. ``engine`` is never "auto"."""

    start: Wave | Ring
    engine: str
    rings: tuple[int, ...]
    min_real: float | Literal["auto"] | None
    nodes: int | None
    initial: Array | None
    seed: int

    @property
    def ring(self) -> Ring:
        return self.start.ring if isinstance(self.start, Wave) else self.start

    def legs(self, values: Values) -> Legs:
        """The values that differ from the start's: in the model's order, and k last."""
        own = {column_of(name): rounded(value) for name, value in self.ring.parameters.items()}
        own["k"] = rounded(_wavenumber(self.start)) if isinstance(self.start, Wave) else ""
        if isinstance(self.start, Wave):
            for angle in polar_names(self.ring.axes)[1:]:
                own[f"wavenumber.{angle}"] = rounded(self.start.point[angle])
                own.setdefault(angle, own[f"wavenumber.{angle}"])
            for name in sorted({"spacing", "period"} & values.keys() - own.keys()):
                own[name] = rounded(self.start.point[scalar_name(self.start, name)])
        return tuple((n, values[n]) for n in own if n in values and rounded(values[n]) != own[n])


def evaluate(packed: bytes, values: Values, attempt: str = "") -> ScanPoint:
    """The result at one point for a pickled ``Job``, or the cause of its failure.

    ``attempt`` only keeps Dask from taking a second try for a task that it already knows.
    """
    job = _unpacked(packed)
    point = ScanPoint(values, job.engine)
    try:
        with choose_engine(job.engine).as_worker():
            legs = job.legs(values)
            wave = (_continued if isinstance(job.start, Wave) else _simulated)(job, legs)
            period = math.nan if wave.at_rest else wave.period
            point = replace(point, period=period, wavenumber=_wavenumber(wave), speed=wave.speed)
            if not (own := wave.ring.only_nodes):
                point = replace(point, curvature=expansion_if_any(wave).leading)
            # The search for a verdict has all right of this in view, and a deeper one is costly.
            cut = usual_line(wave) if job.min_real == "auto" else job.min_real
            sizes = [own] if own else [None, *(n for n in job.rings if _holds(n, wave))]
            return replace(
                point,
                stabilities=tuple(stability_of(wave, n, job.engine, min_real=cut) for n in sizes),
            )
    except NoWaveError as error:
        return replace(point, absence=" ".join(str(error).split()))
    except Exception as error:
        return replace(point, failure=cause_of(error))


def evaluate_in_turn(packed: bytes, values: Values, attempt: str) -> ScanPoint:
    """The same, and then the engine makes room for another worker."""
    point = evaluate(packed, values, attempt)
    # A worker that lacks the engine has said so in the point.
    with contextlib.suppress(EngineError):
        choose_engine(_unpacked(packed).engine).make_room(1)
    return point


def cause_of(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def _wavenumber(wave: Wave) -> float:
    return wave.length if isinstance(wave, Pattern) else wave.point["k"]


def _holds(nodes: int, wave: Wave) -> bool:
    return wave.classes is not None and nodes % (wave.classes * number_of(wave.cell)) == 0


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Job:
    # Once for each worker, because a model is compiled as it is unpickled.
    return pickle.loads(packed)


def _simulated(job: Job, legs: Legs) -> Wave:
    changed = {name.removeprefix("parameters."): value for name, value in legs if name != "k"}
    return find_wave(
        job.ring.with_parameters(changed),
        job.nodes,
        initial=job.initial,
        wavenumber=dict(legs).get("k"),
        seed=job.seed,
    )


def _continued(job: Job, legs: Legs) -> Wave:
    assert isinstance(job.start, Wave)
    endings = []
    # The wave may exist at the point, and not at a corner of the first route.
    # A pattern takes its k last, since the choice between its twins depends on the parameters.
    last = legs[-1:] if job.start.at_rest and "k" in dict(legs) else ()
    for route in dict.fromkeys([legs, legs[: len(legs) - len(last)][::-1] + last]):
        try:
            return _along(job, route)
        except ConvergenceError as error:
            endings.append(str(error))
    start, values = job.start, dict(legs)
    k = values.pop("k", None) if start.at_rest else None
    aim = start.point.with_values({scalar_name(start, _label(n)): v for n, v in values.items()})
    try:
        if isinstance(start, Pattern) and k is not None:
            wave: Wave = pattern_afresh(start, aim, fractions_at(start, k))
        else:
            wave = wave_afresh(start, aim)
    except NoWaveError as error:
        raise NoWaveError(f"{' In the opposite order: '.join(endings)} {error}") from None
    return wave.at_point(choose_engine(job.engine).correct(wave.problem, wave.point))


def _label(name: str) -> str:
    return "wavenumber" if name == "k" else name


@lru_cache(maxsize=64)
def _along(job: Job, legs: Legs) -> Wave:
    """The wave at the end of a route. Points of one row share its first legs."""
    if not legs:
        assert isinstance(job.start, Wave)
        return job.start
    name, value = legs[-1]
    if name == "k" and isinstance(before := _along(job, legs[:-1]), Pattern):
        if not (found := preferred(stretched(before, fractions_at(before, value)))):
            raise ConvergenceError(f"No pattern of this shape has k = {value:.6g}.")
        return found.at_point(choose_engine(job.engine).correct(found.problem, found.point))
    options = Options(to=value, engine=job.engine, stability=False)
    family = build_family(_along(job, legs[:-1]), _label(name), options)
    if not family.complete:
        reason = family.reason.rstrip(".")
        raise ConvergenceError(f"The wave was not continued to {name} = {value:.6g}: {reason}.")
    return family.waves[-1]
