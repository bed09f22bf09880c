"""A family of modulated waves, with their verdicts on their own ring and their folds."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pyddemsc.bvp.polar import polar_names
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.stability import Verdict
from pyddemsc.engine.step import Step, turn
from pyddemsc.errors import ConvergenceError, InputError, LimitError, ModelError
from pyddemsc.family.result import Family, FamilyPoint, SpecialPoint
from pyddemsc.family.run import Opening, Options, family_path, finish, follow
from pyddemsc.modulated.path import ModulatedPath, require_affordable
from pyddemsc.modulated.resonance import detuning
from pyddemsc.modulated.wave import ModulatedWave
from pyddemsc.problem.modulation import harmonics_of, resampled
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.progress import Progress
from pyddemsc.rounding import SLACK
from pyddemsc.wave.wavenumber import vector_of

# As for ``Path``. No test function has to be sampled, so the steps are long.
_RESOLUTION, _STRIDE = 0.2, 3.0
# Toward locking, the beat slows without end at one value. Steps shrink by this factor.
_HALTED = 5e-3
# In laps, and over its order: a harmonic this close to resonance is named when a family stops.
_LOCKING = 0.15
# A modulation that has shrunk to this share of its largest is gone.
_GONE = 5e-3
_REJOINS = "the modulation dies out, and the branch joins the plain wave again"


def modulated_family(
    wave: ModulatedWave, label: str, options: Options, opening: Opening | None
) -> Family:
    name = scalar_name(wave, label)
    if options.hold != "k" or options.solve_for or name in polar_names(wave.ring.axes):
        raise InputError(
            "A modulated wave lives on its own ring, so its k stays fixed. Vary a parameter of "
            "the model, and leave out hold and solve_for."
        )
    if len(options.rings):
        raise InputError(
            "The verdicts of modulated waves are for their own ring, so leave out rings. For a "
            "multiple N of it, ask a wave for its stability(N)."
        )
    if options.spreading is not None and options.spreading is not False:
        raise InputError("A modulated wave lives on its own ring, so leave out spreading.")
    if options.engine == "auto":
        # DDE-Biftool takes a hundred times as long here, so it runs only when it is asked for.
        options = replace(options, engine="native")
    path = family_path(ModulatedPath, wave.problem, wave, label, options)
    path.resolution, path.stride = _RESOLUTION, _STRIDE
    require_affordable(path.engine, wave.point.profile.periodic.size)
    record = _Record(path, wave, label, bool(options.stability))
    starts = opening(path.engine, path.problem, name) if opening else (wave.point, None)

    def keep(point: Point) -> bool:
        path.reason = record.add(point)
        return not path.reason

    def work() -> None:
        with Progress(f"Family ({path.engine.name})", options.progress) as bar:
            try:
                follow(path, wave, path.resolved(*filter(None, starts)), keep, bar, label)
            except (ConvergenceError, LimitError, ModelError) as error:
                kind = ConvergenceError if isinstance(error, ConvergenceError) else LimitError
                raise kind(": ".join(filter(None, [record.locking(), str(error)]))) from None

    return finish(path, work, record.family)


class _Record:
    def __init__(self, path: ModulatedPath, wave: ModulatedWave, label: str, judge: bool) -> None:
        self.path, self.template, self.label, self.judge = path, wave, label, judge
        self.points: list[FamilyPoint] = []
        self.folds: list[SpecialPoint] = []
        self.notes: list[str] = []
        self._recent: list[Point] = []
        self._largest = 0.0

    def add(self, point: Point) -> str:
        """Keep the point, unless its modulation has passed through 0. Says why to stop, or ""."""
        size, name = self.template.ring.dimension, self.path.parameter
        count, mesh = self.path.problem.harmonics, point.profile.mesh
        recent = [resampled(each.on(mesh), size, count) for each in self._recent[-2:]] + [point]
        firsts = [harmonics_of(each.profile, size)[1] for each in recent[-2:]]
        if np.vdot(firsts[0], firsts[-1]).real <= 0:
            return _REJOINS
        self._append(point, self.judge)
        self._recent = recent
        steps = np.abs(np.diff([each.value for each in self.points]))
        if len(steps) > 2 and steps[-2:].max() < _HALTED * steps.max() and self.locking():
            return f"{self.locking()}: {self.label} no longer advances"
        if len(recent) == 3 and np.prod(np.diff([each[name] for each in recent])) < 0:
            self._add_fold(*recent)
        self._largest = max(self._largest, amplitude := float(np.abs(firsts[-1]).max()))
        return _REJOINS if amplitude < _GONE * self._largest else ""

    def _append(self, point: Point, judge: bool) -> None:
        wave, value = self.template.at_point(point), point[self.path.parameter]
        wave.require_smooth()
        verdict: Verdict = "undetermined"
        if judge:
            found = wave.judged(wave.nodes, sign_only=True)
            verdict = found.verdict
            self.notes += found.notes
        self.points.append(FamilyPoint(wave, value, complex(math.nan, math.nan), math.nan, verdict))

    def _add_fold(self, *recent: Point) -> None:
        path = self.path
        steps = (Step(path.engine, path.problem, path.norm, *ends) for ends in pairwise(recent))
        if not (found := turn(*steps)):
            return
        self._append(found[0], False)
        fold = self.points.pop()
        self.points.insert(len(self.points) - 2 + found[1], fold)
        origin = vector_of(np.zeros(fold.wave.ring.axes))
        self.folds.append(
            SpecialPoint(
                "fold", fold.wave, self.label, fold.value, phi=origin, nodes=self.template.nodes
            )
        )

    def locking(self) -> str:
        """Names the lowest resonance that the last wave is close to."""
        for wave in [self.template.at_point(point) for point in self._recent[-1:]]:
            pair = wave.frequency, wave.phi
            near = _LOCKING * min(1, SLACK * detuning(wave, *pair, 1))
            for order in range(2, wave.harmonics + 1):
                if order * detuning(wave, *pair, order) < near:
                    return f"harmonic {order} is close to resonance, so the torus may be locking"
        return ""

    def family(self, reason: str) -> Family:
        parts = tuple(self.points), tuple(self.folds), self.label, "k", None
        return Family(*parts, self.path.engine.name, reason, tuple(dict.fromkeys(self.notes)))
