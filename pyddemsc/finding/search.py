"""What the routes to the waves of one ring share."""

from collections import defaultdict
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.arrays import Array, Size, number_of
from pyddemsc.bvp import newton
from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.bvp.refine import resolve
from pyddemsc.engine.native import NativeEngine
from pyddemsc.errors import ConvergenceError, InputError, LimitError
from pyddemsc.finding.cycle import synchrony
from pyddemsc.finding.mechanical import frame_of
from pyddemsc.finding.walk import Walk
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.places import ahead
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights, conserved_weights
from pyddemsc.progress import Progress
from pyddemsc.wave.correct import once_round
from pyddemsc.wave.equation import numbered
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.settle import SAMPLES
from pyddemsc.wave.simulate import checked_state
from pyddemsc.wave.starts import UniformMotion
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, wavenumber_on


class Meter(NativeEngine):
    """The built-in engine, with a count of all work in evaluations of the equations.

    Work is counted and not timed, so that the result does not depend on the machine.
    """

    def __init__(self, bar: Progress) -> None:
        self.work, self.bar, self.note = 0.0, bar, ""

    def add(self, work: float) -> None:
        self.work += work
        self.bar.advance(note=self.note)

    def correct(self, problem: Problem, guess: Point, reference: Point | None = None) -> Point:
        self.add(150 + guess.profile.periodic.size / 2)
        return super().correct(problem, guess, reference)

    def step(self, problem: Problem, norm: Arclength, guess: Point, last: Point) -> Point:
        self.add(150 + last.profile.periodic.size / 2)
        return super().step(problem, norm, guess, last)


def checked_start(
    ring: Ring, nodes: Size | None, initial: ArrayLike | None
) -> tuple[tuple[int, ...], Array | None]:
    """A user's shape and start. The shape may come from the start, or from the model."""
    if initial is not None:
        state = checked_state(ring, initial, nodes)
        return state.shape[:-1], state
    nodes = ring.nodes if nodes is None else nodes
    if nodes is None and ring.axes == 1:
        raise InputError("Give the size of the ring as nodes=, or a state as initial=.")
    return checked_shape(ring, nodes), None


def conserved_start(frame: Frame, initial: Array | None) -> tuple[Weights, Array | None]:
    """The conserved sums and, if there are any, the mean node that gives them their values."""
    ring = frame.ring
    visited = np.linspace(0.1, 1, 9) * np.ones((ring.dimension, 1))
    if not (conserved := conserved_weights(ring, visited, frame.positions, frame.step)):
        return (), None
    if initial is not None:
        return conserved, frame.mean_of(initial)
    if frame.positions or ring.kinks:
        # A chain starts without momentum.
        return conserved, np.zeros(ring.dimension)
    raise InputError(
        "The model conserves a sum over its nodes, and the wave depends on its value. "
        "Give an initial state that has the value you want."
    )


@dataclass
class Search:
    """A ring, the user's options, and what has been learnt about it.

    Attributes
    ----------
    met
        The waves that simulations have come near, whatever their k.
    dead_ends
        For each wanted k, the walks in k that have reached the end of their branch, and how.
    any_cell
        Whether simulations may end on a state that repeats only after several nodes.
    """

    ring: Ring
    nodes: int
    initial: Array | None
    seed: int
    effort: float
    tolerance: float
    meter: Meter
    spacing: Spacing = None
    any_cell: bool = False

    def __post_init__(self) -> None:
        checks.require_storable(5 * SAMPLES * self.nodes * self.ring.dimension)
        self.met: list[Wave] = []
        self.dead_ends: dict[float, list[tuple[Walk, str]]] = defaultdict(list)
        self.frame = frame = frame_of(self.ring, self.spacing)
        self.conserved, mean = conserved_start(frame, self.initial)
        self.uniform = UniformMotion(frame, self.seed, mean)
        self._cycle: Wave | str | None = None
        self._cycling = synchrony(self.uniform, 6e5 * self.effort, self._synchronous)

    def starts(self, nodes: int, wavenumber: float | None, frame: Frame) -> Iterator[Array]:
        """Seeded states, with the conserved sums of the user's."""
        weights = np.reshape(self.conserved, (-1, self.ring.dimension))
        for state in self.uniform.starts(frame, nodes, wavenumber):
            excess = weights @ (state.mean(axis=0) - self.uniform.origin)
            yield state - np.linalg.pinv(weights) @ excess if self.conserved else state

    def cycle(self) -> Generator[None, None, Wave | str]:
        """The synchronous wave, or why there is none. Several routes may share in the work."""
        while self._cycle is None:
            try:
                self.meter.add(next(self._cycling))
            except StopIteration as end:
                self._cycle = end.value
            yield None
        return self._cycle

    def _synchronous(self, guess: Wave) -> Wave | None:
        totals = np.reshape(self.conserved, (-1, self.ring.dimension)) @ self.uniform.origin
        values = dict(zip(numbered("total", self.conserved), totals.tolist(), strict=True))
        return self.finished(guess, guess.point.with_values(values), "synchrony")

    @property
    def drivable(self) -> bool:
        """Whether one driven node can close a loop: it neither winds, drifts nor keeps a sum."""
        return not (self.ring.angles or self.conserved or self.frame.positions)

    @cached_property
    def mirrored(self) -> bool:
        """Whether the model is the same with left and right exchanged."""
        terms = list(zip((t.offset for t in self.ring.terms), self.ring.delays, strict=True))
        images = [(tuple(-m for m in offset), delay) for offset, delay in terms]
        if len(set(terms)) < len(terms) or set(images) != set(terms):
            return False
        centre = self.uniform.centre[:, None]
        noise = np.random.default_rng(0).uniform(-1, 1, (len(terms), len(centre), 64))
        # Near the typical state and far from it, where other parts of G may take over.
        sizes = np.where(centre == 0, 1, np.abs(centre)) * np.geomspace(0.01, 3, 64)
        states = centre + sizes * noise
        system, parameters = system_of(self.ring), parameter_values(self.ring)
        gains = ahead(self.ring, self.frame.step)[..., None]
        sides = system(states + gains, parameters)
        change = (
            system(states[[terms.index(image) for image in images]] + gains, parameters) - sides
        )
        usable = np.isfinite(change).all(axis=0)
        sizes = np.median(np.abs(sides[:, usable]), axis=1, keepdims=True) + np.abs(sides)
        return bool(usable.sum() > 16 and (np.abs(change) <= 1e-13 * sizes)[:, usable].all())

    def finished(self, like: Wave, point: Point, route: str) -> Wave | None:
        """The wave at a route's rough point, unless that is a bifurcation or a state at rest."""
        problem, turns = like.problem, round(point["k"] * self.nodes)
        wavenumber = wavenumber_on(self.ring, turns / self.nodes)
        try:
            point = self.meter.correct(problem, point.with_values({"k": wavenumber}))
            point = resolve(problem, point, self.tolerance, self.meter.correct)
            ranges = np.ptp(point.profile.values, axis=1)
            # Each scale is at least 1e-3 of the variable's magnitude.
            if (ranges <= 1e-4 * problem.scales(point)).all():
                return None
            if abs(newton.distance_to_singularity(problem, point)) < 1e-7:
                return None
            wave = once_round(like.at_point(point), self.tolerance)
        except (ConvergenceError, LimitError):
            return None
        return replace(wave, route=route) if wave.wavenumber == wavenumber else None


def mirror_image(wave: Wave) -> Wave:
    return replace(wave, wavenumber=wavenumber_on(wave.ring, -number_of(wave.wavenumber)))
