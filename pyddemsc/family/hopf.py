"""The search for Hopf points along families of the uniform state."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.newton import misfit
from pyddemsc.bvp.problem import Point, interpolated
from pyddemsc.engine.native import NativeEngine
from pyddemsc.engine.path import Path
from pyddemsc.engine.step import Step, root
from pyddemsc.errors import ConvergenceError, InputError, NoWaveError
from pyddemsc.family.result import SpecialPoint
from pyddemsc.model.cells import base_of
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights, conserved_weights
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.wave.correct import TOLERANCE
from pyddemsc.wave.equilibrium import pattern_guess, uniform_state
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.hopf import HopfPoint, hopf_point
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.rest import roots_of
from pyddemsc.wave.starts import UniformMotion
from pyddemsc.wave.wavenumber import (
    checked_wavenumber,
    common_denominator,
    principal_wavenumber,
    size_of,
    text_of,
    vector_of,
)

# Relative to the fastest rate, a real part below the first is rounding, and a frequency below the
# second is that of a double root at 0, whose error is the root of the rounding error.
_NEUTRAL, _STILL = 1e-11, 1e-7
# A step takes at most this share of the span, and is so many times as long as in other families.
_STEP, _STRIDE, _MOST_STEPS = 1 / 20, 3.0, 300
# The roots are sampled at so many places of a step, or in a quick sweep at the second number.
_SAMPLES, _QUICK = 20, 2
# The share of a step to which a Hopf point is located.
_LOCATED = 1e-14
# Where a branch ends, the next one starts this share of the span further on.
_LEAP, _MOST_BRANCHES = 1 / 400, 20
# At this share of a span, unlike at its ends or its middle, a model has no symmetry by chance.
_INSIDE = 0.4142
# Hopf points that agree to this share are the same.
_SAME = 1e-8
# On a larger ring or torus than this, only the multiples of k are searched for other modes.
_MOST_NODES = 1024

_STAYS_NEUTRAL = (
    "A mode stays neutral, as on a Hamiltonian lattice, where waves grow from it at any value: "
    "give find_wave an amplitude."
)


@np.errstate(all="ignore")
def find_hopf(
    ring: Ring,
    wavenumber: Vector,
    parameter: str,
    span: tuple[float, float],
    *,
    state: ArrayLike | None = None,
    spacing: Spacing = None,
) -> HopfPoint:
    """The first Hopf point with this k, as ``parameter`` runs from ``span[0]`` to ``span[1]``.

    The uniform state is followed through its folds.

    Parameters
    ----------
    parameter
        One of the model's, or "spacing".
    state
        A guess of the uniform state at ``span[0]``, of shape (d,). By default it is the one that
        a single node rests at or circles. A conserved sum keeps the value that it has here, so
        a state is needed if the Hopf point depends on that value.
    spacing
        For a ring in positions, the mean of x[1] - x: a number, or one for each position by name.
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    ring.require_undriven("find_hopf")
    ring = base_of(ring)
    wavenumber = principal_wavenumber(checked_wavenumber(ring, wavenumber))
    ends = checks.real_array(span, "span")
    if ends.shape != (2,) or ends[0] == ends[1]:
        raise InputError("span must be two values of the parameter, to search between.")
    start, stop = ends.tolist()
    frame_at = _frames(ring, parameter, spacing, start)
    first = frame_at(start)
    guess = (
        UniformMotion(first, 0).centre
        if state is None
        else np.atleast_1d(checks.real_array(state, "state"))
    )
    if guess.shape != (ring.dimension,):
        raise InputError(f"state must hold one value for each of {', '.join(ring.variables)}.")
    later = frame_at(start + _INSIDE * (stop - start))
    conserved = _conserved_throughout(first, later, guess)
    if state is None and conserved and not first.positions:
        search = partial(find_hopf, ring, wavenumber, parameter, span, spacing=spacing)
        return _for_any_sum(search, guess, conserved, stop - start)
    hint = "Widen the span, or give another uniform state as state=."
    sweep = partial(_Sweep, later, conserved, wavenumber, parameter)
    for branch in _branches(sweep, frame_at, (start, stop), guess, conserved):
        for hopf in branch.hopf_points(_SAMPLES):
            if hopf and hopf.period > 0:
                return hopf
            mirrored = (
                f"Waves with k = {text_of(np.negative(wavenumber))} are born there: try that."
            )
            hint = mirrored if hopf else _STAYS_NEUTRAL
    if (reached := branch.farthest[branch.name]) != stop:
        hint = f"It ends there, and no other was found beyond. {hint}"
    raise NoWaveError(
        f"The uniform state has no Hopf point with k = {text_of(wavenumber)} for {parameter} from "
        f"{start:g} to {reached:g}. {hint}"
    )


def hopf_points(
    ring: Ring,
    wavenumber: Vector,
    parameter: str,
    span: tuple[float, float],
    state: Array,
    spacing: Spacing,
) -> Iterator[HopfPoint]:
    """Those that a quick sweep meets, along the one branch of uniform states near ``state``."""
    frame_at = _frames(ring, parameter, spacing, span[0])
    first, later = frame_at(span[0]), frame_at(span[0] + _INSIDE * (span[1] - span[0]))
    conserved = _conserved_throughout(first, later, state)
    start = uniform_state(first, state, conserved)
    sweep = _Sweep(later, conserved, wavenumber, parameter, start, span)
    yield from (hopf for hopf in sweep.hopf_points(_QUICK) if hopf and hopf.period > 0)


def crossing_at(hopf: HopfPoint) -> SpecialPoint:
    """The point as one of a family, on the model's own size or twice the smallest that holds k.

    That has the images of k under the symmetries of a ring, of a square and of two sublattices.
    """
    ring, classes = hopf.ring, common_denominator(hopf.wavenumber)
    spacing = Frame(ring, hopf.positions, hopf.spacings).spacing
    uniform = hopf.in_frame(pattern_guess(ring, hopf.state, spacing=spacing))
    uniform = replace(uniform, period=hopf.period, free_period=False)
    side = ring.nodes or 2 * (classes or _MOST_NODES)
    fits = classes and side % classes == 0 and side**ring.axes <= _MOST_NODES
    pair = 2j * np.pi / hopf.period, vector_of(-2 * np.pi * np.ravel(hopf.wavenumber))
    nodes = size_of([side] * ring.axes) if fits else None
    return SpecialPoint("crossing", uniform, hopf.label, hopf.value, *pair, nodes=nodes)


class _Sweep:
    """A family of the uniform state from ``first``, along which the roots of one k are watched.

    It has the symmetries of the frame ``later``, since the start may have more. A place on it
    counts its steps, and ``farthest`` is its point so far that is nearest to the end of the span.
    """

    def __init__(
        self,
        later: Frame,
        conserved: Weights,
        wavenumber: Vector,
        parameter: str,
        first: Pattern,
        span: tuple[float, float],
    ) -> None:
        guess = pattern_guess(later.ring, first.profile.mean, spacing=first.spacing or None)
        drifts = (*first.drifts, *guess.drifts[len(first.drifts) :])
        self._uniform = replace(guess, conserved=conserved, drifts=drifts, free_period=False)
        self._wavenumber, self._parameter, self._span = wavenumber, parameter, span
        label = "parameters." * (parameter in later.ring.parameters) + parameter
        self.name = scalar_name(self._uniform, label)
        self.farthest = self._first = self._uniform.point.with_values({self.name: span[0]})
        self._steps: list[Step] = []

    def hopf_points(self, samples: int) -> Iterator[HopfPoint | None]:
        """A negative period belongs to the opposite k. None tells that a mode stays neutral."""
        before, count, skipped = None, 0, 0
        for place in self._places(samples):
            if (growing := self._growing(self._at(place))) is None:
                # One point may fall on a Hopf point. Two in a row show that a mode stays neutral.
                if (skipped := skipped + 1) > 1:
                    before = None
                    yield None
                continue
            if before is not None:
                yield from self._between(before, place, range(*sorted([count, growing])))
            before, count, skipped = place, growing, 0

    def _places(self, samples: int) -> Iterator[float]:
        """The ends of the steps, and the samples between which interpolation shows a change."""
        yield 0.0
        (start, stop), problem, mesh = self._span, self._uniform.problem, self._first.profile.mesh
        bounds = min(start, stop), max(start, stop)
        path = Path(NativeEngine(), problem, self.name, stop, bounds, TOLERANCE, _MOST_STEPS, _STEP)
        path.stride = _STRIDE
        with suppress(ConvergenceError):
            for number, ends in enumerate(pairwise(path.points(self._first))):
                self._steps.append(Step(path.engine, problem, path.norm, *ends))
                known = [(number + each, self._at(number + each)) for each in (0.0, 1.0, 0.5)]
                places = number + np.linspace(0, 1, samples + 1)
                points = [ends[0], *(interpolated(known, p, mesh) for p in places[1:-1]), ends[1]]
                self.farthest = min(self.farthest, *points, key=lambda p: abs(stop - p[self.name]))
                counts = enumerate(pairwise(map(self._growing, points)))
                changes = {i + end for i, (one, other) in counts if one != other for end in (0, 1)}
                yield from places[sorted({*changes, samples} - {0})].tolist()

    def _at(self, place: float) -> Point:
        if not place:
            return self._first
        step = self._steps[number := int(np.ceil(place)) - 1]
        try:
            return step.at(place - number)
        except ConvergenceError:
            # Where another branch crosses, Newton's matrix is singular.
            guess = step.end.towards(step.start, number + 1 - place)
            if misfit(step.problem, guess) < _NEUTRAL:
                return guess
            raise

    def _modes(self, point: Point) -> tuple[Array, Array, float]:
        """The roots that no symmetry holds at 0, their vectors, and a bound on the rates."""
        problem, zeros = self._uniform.problem, self._uniform.zeros * (not np.any(self._wavenumber))
        system, parameters = problem.system, problem.parameter_vector(point)
        matrices = system.jacobians(np.tile(point.profile.mean, (len(system.terms), 1)), parameters)
        delays = system.delays(parameters)
        rates, vectors = roots_of(matrices, system.offsets, delays, self._wavenumber)
        kept = np.sort(np.argsort(np.abs(rates))[zeros:])
        fastest = np.abs(np.linalg.eigvals(np.abs(matrices).sum(axis=0))).max()
        return rates[kept], vectors[:, kept], fastest

    def _growing(self, point: Point) -> int | None:
        """How many modes grow, or None if one that oscillates is neutral."""
        rates, _, size = self._modes(point)
        if ((np.abs(rates.real) <= _NEUTRAL * size) & (np.abs(rates.imag) > _STILL * size)).any():
            return None
        return int(np.count_nonzero(rates.real > _NEUTRAL * size))

    def _between(self, low: float, high: float, ranks: range) -> Iterator[HopfPoint]:
        """Those at which the roots of these ranks are neutral."""
        modes = cache(lambda place: self._modes(self._at(place)))

        def growth(rank: int, place: float) -> float:
            return modes(place)[0][rank].real

        place, least = low, 0.0
        for rank in ranks:
            ends = [(modes(end)[0][rank], modes(end)[2]) for end in (low, high)]
            oscillates = any(abs(rate.imag) > _STILL * size for rate, size in ends)
            crosses = growth(rank, low) * growth(rank, high) < 0
            # A mode and its mirror image cross at one point.
            if oscillates and crosses and abs(growth(rank, place)) >= least:
                place = root(partial(growth, rank), low, high, _LOCATED)
                (rates, vectors, size), point = modes(place), self._at(place)
                least, still = _NEUTRAL * size, _STILL * size
                state = self._uniform.at_point(point), self._parameter, point[self.name]
                for i in np.flatnonzero((abs(rates.real) < still) & (abs(rates.imag) > still)):
                    yield hopf_point(*state, self._wavenumber, rates[i], vectors[:, i])


def _for_any_sum(
    search: Callable[..., HopfPoint], guess: Array, conserved: Weights, width: float
) -> HopfPoint:
    """The Hopf point, if other values of the conserved sums give the same."""
    weights = np.random.default_rng(0).uniform(0.3, 1, len(conserved))
    other = guess + weights @ np.array(conserved) * (np.abs(guess).max() or 1.0)
    with suppress(NoWaveError, ConvergenceError):
        first, second = search(state=guess), search(state=other)
        changes = (first.value - second.value) / width, first.period / second.period - 1
        if np.abs(changes).max() < _SAME:
            return first
    raise InputError(
        "The model conserves a sum over its nodes, and a Hopf point depends on its value. Give a "
        "uniform state that has the value you want, as state= (--state)."
    )


def _frames(ring: Ring, parameter: str, spacing: Spacing, start: float) -> Callable[[float], Frame]:
    """From a value of the parameter to the model there."""
    if parameter != "spacing" or parameter in ring.parameters:
        frame = Frame.of(ring.with_parameters({parameter: start}), spacing)
        return lambda value: replace(frame, ring=ring.with_parameters({parameter: value}))
    if spacing is not None:
        raise InputError("The span gives the spacing already. Leave spacing out.")
    return lambda value: Frame.of(ring, value)


def _conserved_throughout(first: Frame, later: Frame, state: Array) -> Weights:
    """The sums that are conserved at the start of the span, and not only there."""
    visited = state[:, None] + np.linspace(0.01, 0.1, 9) * np.where(state, state, 1.0)[:, None]
    sums, others = (conserved_weights(f.ring, visited, f.positions, f.step) for f in (first, later))
    if sums and len(sums) == len(others) and not np.allclose(sums, others):
        raise InputError(
            "The weights of the conserved sum change with the parameter, so the uniform state has "
            "no one value of it to keep. Scale the variables so that the weights are numbers."
        )
    return tuple(row for row in sums if any(np.allclose(row, other) for other in others))


def _branches(
    sweep: Callable[[Pattern, tuple[float, float]], _Sweep],
    frame_at: Callable[[float], Frame],
    span: tuple[float, float],
    guess: Array,
    conserved: Weights,
) -> Iterator[_Sweep]:
    """The branch from ``guess``. Past the end of each, a node moves on to another state."""
    start, stop = span
    try:
        first = uniform_state(frame_at(start), guess, conserved)
    except ConvergenceError:
        centre = UniformMotion(frame_at(start), 0, guess).centre
        first = uniform_state(frame_at(start), centre, conserved)
    for _ in range(_MOST_BRANCHES):
        yield (branch := sweep(first, (start, stop)))
        start = branch.farthest[branch.name] + _LEAP * (span[1] - span[0])
        if (stop - start) * (stop - span[0]) <= 0:
            return
        centre = UniformMotion(frame_at(start), 0, branch.farthest.profile.mean).centre
        try:
            first = uniform_state(frame_at(start), centre, conserved)
        except ConvergenceError:
            return
