"""A family of waves, and its special points."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Size, Vector
from pyddemsc.bvp import newton
from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.polar import polar, polar_names
from pyddemsc.bvp.refine import resolve
from pyddemsc.chain.rest import Kind
from pyddemsc.curves.stability import Stability, Verdict, warn_once
from pyddemsc.curves.verdict import stability_if_any, stability_of
from pyddemsc.display import Shown, Summary, counted, size_text
from pyddemsc.engine import choose_engine
from pyddemsc.engine.native import NativeEngine
from pyddemsc.engine.step import Step
from pyddemsc.errors import InputError
from pyddemsc.family import naming
from pyddemsc.model.cells import base_of
from pyddemsc.modulated.path import wave_between
from pyddemsc.modulated.resonance import off_whole
from pyddemsc.modulated.wave import ModulatedWave
from pyddemsc.problem.parameters import family_problem, scalar_name
from pyddemsc.rounding import EPSILON, ON_EDGE, WHOLE
from pyddemsc.wave.correct import TOLERANCE
from pyddemsc.wave.equation import scalar_names
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, size_of, text_of, vector_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


LONG_WAVE = ("eckhaus", "zigzag")
# Special points whose values differ by less than this share coincide.
_COINCIDING = 1e-6
# Times 1/T. The exponent of a special point has a far smaller real part.
_OFF_AXIS = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class SpecialPoint(Shown):
    """A wave at which the spectrum or the family changes.

    Attributes
    ----------
    kind
        ``"fold"``, ``"eckhaus"`` (the curvature is zero), ``"period_doubling"`` or ``"crossing"``;
        and where the period is free, ``"band"``: growth sets in, on ``nodes`` nodes or on any ring.
        On a lattice a zero curvature is ``"zigzag"`` if its direction is over 45 degrees from k.
        At ``"absolute"`` the instability changes between convective and absolute, and at
        ``"sliding"`` the pinning of a pattern sinks below rounding.
    parameter, value
        What the family varies, and its value here.
    exponent, phi
        The place of the spectrum that is on the imaginary axis.
    touching
        Whether a curve touches the axis here, away from 0.
    nodes
        The chosen ring that has an exponent on the axis here, if any.
    direction
        On a lattice, the unit vector in phi along which the curvature is zero, or along which a
        disturbance spreads.
    weight
        At ``"absolute"``, Im(phi) of the saddle, per node. NaN if there is no saddle.
    multiplicity
        How many modes of the ring of ``nodes`` cross together here, not counting conjugates.
    hold, solve_for
        Those of the family, which a boundary of its folds keeps.
    """

    kind: str
    wave: Wave
    parameter: str
    value: float
    exponent: complex = 0j
    phi: Vector = 0.0
    touching: bool = False
    nodes: Size | None = None
    direction: tuple[float, ...] = ()
    weight: float = 0.0
    multiplicity: int = 1
    hold: str = "k"
    solve_for: str | None = None

    def is_on(self, nodes: Size) -> bool:
        """Whether a ring or torus that holds the wave has the exponent that is on the axis."""
        turns = np.multiply(self.phi, self.wave.cells_on(nodes)) / (2 * np.pi)
        return self.kind not in (*LONG_WAVE, "absolute") and off_whole(turns) <= WHOLE

    @cached_property
    def bifurcation(self) -> str:
        """On a ring: "torus", "period doubling", "pitchfork", "transcritical" or "fold".

        A state at rest has "Hopf" for the first two, and the uniform state "Turing" for a steady
        mode whose nodes differ.
        """
        return naming.bifurcation(self)

    @property
    def frequency(self) -> float:
        """The angular frequency of the critical mode, between 0 and pi/T."""
        return naming.frequency(self)

    @property
    def mode(self) -> Size | None:
        """The l in phi = 2 pi l/N that goes with ``frequency``, or None if no ring has it."""
        return naming.mode_number(self)

    def __str__(self) -> str:
        details = naming.description(self, self.bifurcation)
        details += [f"period {self.wave.period:.10g}"] * (not self.wave.at_rest)
        details += [f"phi = {text_of(self.phi)}"] * (self.kind == "band")
        details += [f"along {text_of(self.direction, '.3g')}"] * bool(self.direction)
        details += ["a curve touches the axis"] * self.touching
        details += [f"on {self.nodes} nodes"] * bool(self.nodes)
        details += [f"{self.multiplicity} modes"] * (self.multiplicity > 1)
        place = f"{self.kind} at {self.parameter} = {self.value:.10g}"
        return place + f" ({', '.join(details)})" * bool(details)

    def __repr__(self) -> str:
        return f"<SpecialPoint: {self}>"

    def _summary(self) -> Summary:
        title, _, details = str(self).partition(" (")
        return Summary(title, notes=[details.removesuffix(")")])


@dataclass(frozen=True, eq=False, repr=False)
class FamilyPoint(Shown):
    """One wave of a family, with its long-wave expansion and its verdict for all ring sizes.

    ``slope`` and ``curvature`` are NaN at a fold, and where the period is free. Of several curves
    through 0, they are the least stable one's.
    On a lattice they are the slope along k, and the largest curvature in any direction.
    ``spreading`` is the point's ``Spreading.kind``, or "" if the family did not watch for that.
    """

    wave: Wave
    value: float
    slope: complex
    curvature: float
    verdict: Verdict
    spreading: Kind | Literal[""] = ""

    def stability(self, nodes: Size | None = None, *, engine: str = "native") -> Stability:
        """The verdict and the leading exponent on a ring or torus, or on all sizes."""
        found = self._judged(nodes, choose_engine(engine).name)
        warn_once(found.notes)
        return found

    def holds(self, nodes: Size) -> bool:
        """Whether the wave fits on that ring or torus."""
        checked_shape(self.wave.ring, nodes)
        try:
            return bool(self.wave.copies_on(nodes))
        except InputError:
            return False

    @cached_property
    def _stabilities(self) -> dict[tuple[Size | None, str, bool], Stability]:
        return {}

    def keep(self, signs: Iterable[Stability]) -> "FamilyPoint":
        """Spare the searches that have already given this point's verdicts on some sizes."""
        self._stabilities.update({(each.nodes, "native", True): each for each in signs})
        return self

    def _judged(
        self, nodes: Size | None, engine: str = "native", sign_only: bool = False
    ) -> Stability:
        if nodes is not None:
            self.wave.copies_on(nodes := size_of(checked_shape(self.wave.ring, nodes)))
        known = self._stabilities
        if (key := (nodes, engine, sign_only)) not in known:
            known[key] = (
                self.wave.judged(nodes or self.wave.nodes, sign_only=sign_only)
                if isinstance(self.wave, ModulatedWave)
                else stability_if_any(self.wave, nodes, engine, sign_only=sign_only)
            )
        return known[key]

    def __repr__(self) -> str:
        curvature = f", curvature {self.curvature:.6g}" * (not math.isnan(self.curvature))
        return f"<FamilyPoint at {self.value:.10g}: {self.verdict}{curvature}>"

    def _summary(self) -> Summary:
        facts = {_scope(self.wave): self.verdict, "slope": self.slope, "curvature": self.curvature}
        return Summary(
            f"Point of a family at {self.value:.10g}",
            facts
            | {
                "spreading": self.spreading,
                "k": self.wave.label,
                "period": f"{self.wave.period:.10g}" * (not self.wave.at_rest),
            },
        )


@dataclass(frozen=True, eq=False, repr=False)
class Family(Shown):
    """Waves along a branch, in order. Special points are among ``points`` too.

    Attributes
    ----------
    parameter, hold, solve_for, rings
        As given to ``continue_wave``.
    engine
        The one that solved the waves. Expansions and verdicts are the built-in engine's.
    notes
        The checks and searches that failed on the way.
    reason
        Why the run stopped before its target, or "" if it did not.
    """

    points: tuple[FamilyPoint, ...]
    special_points: tuple[SpecialPoint, ...]
    parameter: str
    hold: str
    solve_for: str | None
    engine: str
    reason: str
    notes: tuple[str, ...] = ()
    rings: tuple[Size, ...] = ()

    @property
    def complete(self) -> bool:
        return not self.reason

    @property
    def waves(self) -> tuple[Wave, ...]:
        return tuple(point.wave for point in self.points)

    @property
    def values(self) -> Array:
        """The varied parameter at each point."""
        return np.array([point.value for point in self.points])

    def verdicts(self, nodes: Size | None = None) -> list[str]:
        """The verdict at each point, on a ring or torus or on all sizes.

        It is "does not fit" where that ring does not hold the wave, as in a family in k.
        """
        if nodes is None:
            return [point.verdict for point in self.points]
        if not any(point.holds(nodes) for point in self.points):
            for wave in self.waves[:1]:
                wave.copies_on(nodes)
        return [self._verdict_on(place, nodes) for place in range(len(self))]

    def _verdict_on(self, place: int, nodes: Size) -> str:
        point = self.points[place]
        if not point.holds(nodes):
            return "does not fit"
        marginal = any(
            each.wave is point.wave and each.is_on(nodes) for each in self.special_points
        )
        if marginal and vector_of(nodes) in self.rings:
            beside = {*self.points[max(place - 1, 0) : place + 2]} - {point}
            if any(each._judged(nodes, sign_only=True).verdict == "stable" for each in beside):
                return "undetermined"
        found = point._judged(nodes, sign_only=True)
        if marginal:
            # An exponent is on the axis here, so only another one can decide.
            other = (
                found.verdict == "unstable" and found.exponent.real * point.wave.period > _OFF_AXIS
            )
            return "unstable" if other else "undetermined"
        warn_once(found.notes)
        return found.verdict

    def table(self, nodes: Size | None = None) -> dict[str, Array]:
        """One column for each quantity, with a row for each point.

        With ``nodes`` the verdict is that ring's, and its leading exponent is added. Without, each
        of the family's ``rings`` adds those columns under names such as ``verdict_24``.
        """
        kinds = {id(special.wave): special.kind for special in self.special_points}
        waves = self.waves
        columns = {
            **wave_columns(waves, [self.parameter, *filter(None, [self.solve_for])]),
            "slope_imag": [point.slope.imag for point in self.points],
            "curvature": [point.curvature for point in self.points],
            "verdict": self.verdicts(),
            "special": [kinds.get(id(wave), "") for wave in waves],
        }
        if self.watches_spreading:
            columns["spreading"] = [point.spreading for point in self.points]
        for size in self.rings if nodes is None else [nodes]:
            suffix = "_" + "x".join(map(str, np.ravel(size))) if nodes is None else ""
            columns |= {name + suffix: column for name, column in self._on(size).items()}
        return {name: np.array(column) for name, column in columns.items()}

    def _on(self, nodes: Size) -> dict[str, list]:
        verdicts = self.verdicts(nodes)
        missing = Stability("undetermined", complex(np.nan, np.nan), np.nan, np.nan, nodes)
        found = [point._judged(nodes) if point.holds(nodes) else missing for point in self.points]
        warn_once(note for each in found for note in each.notes)
        return {
            "verdict": verdicts,
            "re_lambda": [each.exponent.real for each in found],
            "im_lambda": [each.exponent.imag for each in found],
            "error": [each.error for each in found],
        }

    def stretches(self, nodes: Size | None = None) -> list[tuple[str, int, int]]:
        """Each verdict in turn, with the places of its first and last point.

        A special point has no verdict of its own, so the other end of its segment decides. Two
        special points that coincide have no stretch between them. On a ring that is not among
        ``rings``, the step in which the verdict changes is undetermined.
        """
        verdicts = self.verdicts(nodes)
        specials = {id(special.wave) for special in self.special_points}
        found: list[tuple[str, int, int]] = []
        for place, ends in enumerate(itertools.pairwise(self.points)):
            known = {
                verdict
                for end, verdict in zip(ends, verdicts[place:], strict=False)
                if verdict != "undetermined" or id(end.wave) not in specials
            }
            known = known & {"does not fit"} or known
            verdict = min(known) if len(known) == 1 else "undetermined"
            if (
                found
                and not known
                and math.isclose(ends[0].value, ends[1].value, rel_tol=_COINCIDING)
            ):
                verdict = found[-1][0]
            start = found.pop()[1] if found and found[-1][0] == verdict else place
            found.append((verdict, start, place + 1))
        return found or [(verdict, 0, 0) for verdict in verdicts]

    @property
    def watches_spreading(self) -> bool:
        return any(point.spreading for point in self.points)

    def spreading_stretches(self) -> list[tuple[str, int, int]]:
        """``stretches()``, with "convective" or "absolute" for "unstable" where that is known."""
        specials, found = {id(special.wave) for special in self.special_points}, []
        for verdict, start, stop in self.stretches():
            names = []
            for ends in (self.points[i : i + 2] for i in range(start, max(stop, start + 1))):
                kinds = {
                    end.spreading
                    for end in ends
                    if end.spreading != "undetermined" or id(end.wave) not in specials
                }
                known = verdict == "unstable" and kinds in ({"convective"}, {"absolute"})
                names.append(kinds.pop() if known else verdict)
            for name, run in itertools.groupby(names):
                found.append((name, start, start := min(start + len(list(run)), stop)))
        return found

    def all_at(self, value: float) -> list[Wave]:
        """Every wave of the family at this value of its parameter, corrected, in order."""
        value = checks.real_number(value, "The value")
        gaps = self.values - value
        gaps[np.abs(gaps) <= EPSILON * abs(value)] = 0
        waves = []
        for place, point in enumerate(self.points):
            if gaps[place] == 0:
                waves.append(point.wave)
            elif place and gaps[place - 1] * gaps[place] < 0:
                waves.append(self._between(self.points[place - 1], point, value))
        return waves

    def at(self, value: float) -> Wave:
        """The first wave of the family at this value of its parameter, corrected."""
        waves = self.all_at(value)
        if not waves:
            stop = f" It stopped because {self.reason}." if self.reason else ""
            raise InputError(
                f"The family covers {self.parameter} from {self.values.min():.10g} to "
                f"{self.values.max():.10g}, not {value:.10g}. Continue it further.{stop}"
            )
        return waves[0]

    def waves_on(self, nodes: int, *, engine: str = "auto") -> list[tuple[Wave, Stability]]:
        """Each wave of a family in k that fits on a ring of ``nodes`` nodes, with its verdict."""
        if self.waves[0].ring.axes > 1:
            raise InputError("On a lattice, find_waves lists the waves of a torus.")
        nodes = checks.ring_size(nodes)
        if scalar_name(self.waves[0], self.parameter) != "k":
            raise InputError(f"This family varies {self.parameter}. Continue a wave in k instead.")
        (cells,) = self.waves[0].cells_on(nodes)
        lowest, highest = self.values.min() * cells - ON_EDGE, self.values.max() * cells + ON_EDGE
        fitting = range(int(np.ceil(lowest)), int(np.floor(highest)) + 1)
        waves = [wave for turns in fitting for wave in self.all_at(turns / cells)]
        verdicts = [stability_of(wave, nodes, choose_engine(engine).name) for wave in waves]
        warn_once(note for each in verdicts for note in each.notes)
        return list(zip(waves, verdicts, strict=True))

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the family, with its stability and special points. See ``plot_family``."""
        from pyddemsc.plots.families import plot_family

        return plot_family(self, ax=ax, **options)

    def _between(self, before: FamilyPoint, after: FamilyPoint, value: float) -> Wave:
        wave = after.wave
        name = scalar_name(wave, self.parameter)
        if isinstance(wave, ModulatedWave):
            return wave_between(before.wave, wave, name, value)
        problem = family_problem(wave, self.parameter, self.hold, self.solve_for)
        earlier, later = before.wave.point, wave.point
        if wave.ring.axes == 1:
            # k may have wrapped round from 1/2 to -1/2 between the two.
            earlier = earlier.with_values({"k": earlier["k"] + round(later["k"] - earlier["k"])})
        else:
            # Angles may have wrapped round too, and k = 0 has none.
            longer = max(earlier, later, key=lambda point: point["k"])
            angles = {angle: longer[angle] for angle in polar_names(wave.ring.axes)[1:]}
            earlier, later = earlier.with_values(angles), later.with_values(angles)
        ends = (earlier.with_values({name: before.value}), later.with_values({name: after.value}))
        norm = Arclength.between(problem, name, *ends, float(np.ptp(self.values)))
        point = Step(NativeEngine(), problem, norm, *ends).at_value(value)
        return wave.at_point(resolve(problem, point, TOLERANCE, newton.solve))

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        stop = f"; stopped early: {self.reason}" if self.reason else ""
        span = f" from {self.values[0]:.6g} to {self.values[-1]:.6g}" if self.points else ""
        return (
            f"<Family of {len(self)} waves, {self.parameter}{span}, "
            f"{len(self.special_points)} special points, engine {self.engine}{stop}>"
        )

    def _stretches_text(self, nodes: Size) -> str:
        parts = [
            f"{verdict} from {self.values[start]:.10g} to {self.values[stop]:.10g}"
            for verdict, start, stop in self.stretches(nodes)
        ]
        return f"On {size_text(nodes)} nodes: {', '.join(parts)}"

    def _summary(self) -> Summary:
        stretches, values = self.spreading_stretches(), self.values
        return Summary(
            f"Family of {counted(len(self), 'wave')} in {self.parameter}",
            {"engine": self.engine, "stopped early": self.reason},
            {
                _scope(*self.waves[:1]): [verdict for verdict, _, _ in stretches],
                "from": [values[start] for _, start, _ in stretches],
                "to": [values[stop] for _, _, stop in stretches],
            },
            [*map(self._stretches_text, self.rings), *map(str, self.special_points), *self.notes],
        )


def _scope(wave: Wave | None = None) -> str:
    """What the verdicts of a family are for."""
    nodes = wave.nodes if isinstance(wave, ModulatedWave) else wave and wave.ring.only_nodes
    return f"{size_text(nodes)} nodes" if nodes else "all sizes"


def _pattern_columns(patterns: tuple[Pattern, ...]) -> dict[str, list[float]]:
    """The wave number in space, and each variable's extremes and root mean square over the cell."""
    first, names = patterns[0], base_of(patterns[0].ring).variables
    wavenumbers = np.array([np.divide(each.crests, first.cell) for each in patterns]).T
    axes = [f"k{a + 1}" for a in range(first.ring.axes)] if first.ring.axes > 1 else ["k"]
    columns = dict(zip(axes, np.atleast_2d(wavenumbers).tolist(), strict=True))
    values = np.array([each.values.reshape(-1, len(names)) for each in patterns])
    measures = {"min": values.min(1), "max": values.max(1), "rms": np.sqrt((values**2).mean(1))}
    for place, name in enumerate(names):
        columns |= {f"{kind}.{name}": table[:, place].tolist() for kind, table in measures.items()}
    return columns


def wave_columns(waves: tuple[Wave, ...], parameters: list[str]) -> dict[str, list[float]]:
    """The varied parameters of the model, and k, the period, tau and the speed of each wave."""
    axes = waves[0].ring.axes
    points = [polar(np.atleast_1d(wave.wavenumber)) for wave in waves]
    own = {name: [point[name] for point in points] for name in polar_names(axes)}
    own |= {
        f"k{a + 1}": [np.ravel(w.wavenumber)[a] for w in waves] for a in range(axes) if axes > 1
    }
    own["period"] = [wave.period for wave in waves]
    own["tau"] = [k * period for k, period in zip(own["k"], own["period"], strict=True)]
    own["speed"] = [wave.speed for wave in waves]
    if isinstance(waves[0], Pattern):
        own = _pattern_columns(cast(tuple[Pattern, ...], waves))
    taken = {*own, "slope_imag", "curvature", "verdict", "special", "phi", "im_lambda"}
    taken |= {"spreading", "weight", "criticality", "coefficient"}
    names = [
        p.removeprefix("parameters.")
        for p in parameters
        if scalar_name(waves[0], p) in scalar_names(waves[0].ring).values()
    ]
    first = waves[0]
    spacing = {"spacing": [wave.spacings[0] for wave in waves]} if first.spacing else {}
    drifts = {
        f"drift.{x}": [w.drift[x] for w in waves] for x in (*first.spacing, *first.ring.kinks)
    }
    if isinstance(first, ModulatedWave):
        own |= {n: [getattr(w, n) for w in waves] for n in ("modulation_period", "amplitude")}
    taken |= {*spacing, *own}
    return {
        **{
            f"parameters.{name}" if name in taken else name: [
                w.ring.parameters[name] for w in waves
            ]
            for name in names
        },
        **own,
        **spacing,
        **drifts,
    }
