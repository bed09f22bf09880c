"""From a rough state of the chain to a front: a simulation that follows it, and Newton's method."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp import newton
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.refine import Solver
from pyddemsc.errors import ConvergenceError, LimitError, NoWaveError
from pyddemsc.fronts.front import Front
from pyddemsc.fronts.spectrum import eigenvalues, uniform
from pyddemsc.fronts.window import fitted
from pyddemsc.model.numeric import fastest_rate_at, uniform_terms
from pyddemsc.model.ray import Ray
from pyddemsc.model.ring import Ring
from pyddemsc.model.units import floored_on
from pyddemsc.wave.failures import OutOfBudget
from pyddemsc.wave.simulate import Simulation, integrate
from pyddemsc.wave.wavenumber import vector_of

# The first run lasts so many of the fastest times, and each next one this multiple of the last.
_FIRST_RUN, _GROWTH, _MOST_RUNS = 40.0, 3.0, 26
# A search ends after so many evaluations, or on so many nodes.
_BUDGET, _MOST_NODES = 1.5e5, 6000
_SAMPLES, _TOLERANCE = 161, 1e-6
# Shares of a variable's range. A tail counts down to the first. The second at an end of the chain
# is in the way. A state that changes by less than the third is near rest.
_TAIL, _CROWDED, _STILL = 1e-4, 0.03, 0.03
# The simulation has settled on a front whose speed it shows to within this share.
_SAME_SPEED = 0.03
# A pulse that has shrunk to this share is gone.
_GONE = 1e-2
# Times the fastest rate: a front that needs no more push than this is at rest.
_AT_REST = 1e-11
# The intervals of the first mesh for each range that a variable passes, and for the whole window.
_PER_RANGE, _PER_WINDOW = 6, 10


class Died(NoWaveError):
    """The state has returned to rest."""


def corrected(guess: Front, solver: Solver = newton.solve) -> Front:
    """The front near a guess, which moves or rests as the guess does."""
    problem, point = fitted(guess, guess.problem, guess.point, solver)
    if guess.pinned:
        # The spring pulls toward the guess, and has no pull left in a second solution.
        point = solver(problem, point)
        if abs(point["excess"]) > _AT_REST * guess.fastest_rate:
            raise ConvergenceError("the front does not rest")
    front = guess.at_point(point)
    swings = np.abs(front.profile.values.T - front.ahead).max(axis=0) / guess.scales
    if swings.max() < _GONE or np.abs((front.ends - guess.ends) / guess.scales).max() > 0.5:
        raise ConvergenceError("Newton's method leads far from the guess")
    front.require_smooth()
    return front


@dataclass
class Search:
    """A front of ``ring`` that faces ``direction``, between the left and right ``ends``."""

    ring: Ring
    direction: tuple[int, ...]
    ends: Array

    def __post_init__(self) -> None:
        flat = np.zeros((self.ring.axes, self.ring.dimension))
        self.chain = self.ring if self.ring.axes == 1 else Ray(self.ring, self.direction, flat)
        self.radius, self.jump = max(self.chain.radius, 1), self.ends[1] - self.ends[0]
        self.rate = fastest_rate_at(self.ring, uniform_terms(self.ring, self.ends))

    def settled(self, state: Array, wall: int | None = None) -> Front:
        """The front on which a simulation settles. The end ``wall``, 0 or 1, is not moved away."""
        duration, budget = _FIRST_RUN / self.rate + 4 * self.ring.delays.max(), _BUDGET
        speed, spare, largest = 0.0, 8 * self.radius, np.zeros(len(self.jump))
        fallback, failure = None, "it keeps changing"
        with suppress(OutOfBudget):
            for _ in range(_MOST_RUNS):
                start = self._with_room(state, spare, speed * duration, wall)
                if len(start) > _MOST_NODES:
                    break
                held = np.pad(
                    np.zeros(len(start) - 2 * self.radius, bool), self.radius, constant_values=True
                )
                times = np.linspace(0, duration, _SAMPLES)
                run = integrate(self.chain, start, times, _TOLERANCE, budget, held=held)
                budget -= run.evaluations
                if self._is_crowded(run.states, wall):
                    # An end would hold a front, and swallow a pulse.
                    spare = 2 * spare + len(start) // 2
                    continue
                state = run.states[-1]
                largest = np.maximum(largest, np.abs(run.states - self.ends[0]).max(axis=(0, 1)))
                if (np.abs(state - self.ends[0]).max(axis=0) <= _GONE * largest).all():
                    raise Died("the chain returns to rest")
                places = self._places(run.states[_SAMPLES // 2 :])
                speed = 2 * (places[-1] - places[0]) / duration
                try:
                    if guess := self._guess(run, places):
                        if fallback and not fallback.pinned and self._is_final(fallback, guess):
                            return fallback
                        if self._is_final(fallback := corrected(guess), guess):
                            return fallback
                except (ConvergenceError, LimitError) as error:
                    failure = str(error)
                duration *= _GROWTH
        if fallback:
            return fallback
        raise NoWaveError(failure)

    def _is_final(self, front: Front, guess: Front) -> bool:
        if not front.pinned:
            return abs(guess.speed / front.speed - 1) < _SAME_SPEED
        origin = np.zeros(self.ring.axes)
        return all(each.lowest <= 0 for each in eigenvalues(front, -1e-3 * self.rate, origin)[1])

    def _scales(self, states: Array) -> Array:
        rows = np.vstack([states.reshape(-1, self.ring.dimension), self.ends])
        return floored_on(self.ring, np.ptp(rows, axis=0), rows)

    def _gaps(self, states: Array) -> Array:
        """How far each node ever is from the left state and from the right one."""
        states = states.reshape(-1, *states.shape[-2:])
        return (np.abs(states - self.ends[:, None, None]) / self._scales(states)).max(axis=(1, 3))

    def _is_crowded(self, states: Array, wall: int | None = None) -> bool:
        gaps, outer = self._gaps(states), 3 * self.radius + states.shape[-2] // 20
        heights = gaps[0, :outer].max(), gaps[1, -outer:].max()
        return any(height > _CROWDED for end, height in enumerate(heights) if end != wall)

    def _with_room(self, state: Array, spare: int, travel: float, wall: int | None) -> Array:
        """The part that is not at rest, with room to spread and to travel so far."""
        gaps = self._gaps(state) > _TAIL
        first, last = int(np.argmax(gaps[0])), len(state) - int(np.argmax(gaps[1, ::-1]))
        core, spare = state[first:last], spare + (last - first) // 3
        rooms = [spare + math.ceil(1.5 * max(side * travel, 0)) for side in (-1, 1)]
        if wall is not None:
            rooms[wall] = max(min(rooms[wall], (first, len(state) - last)[wall]), self.radius)
        left, right = (np.tile(end, (n, 1)) for end, n in zip(self.ends, rooms, strict=True))
        return np.vstack([left, core, right])

    def _places(self, states: Array) -> Array:
        """Where the front is at each time."""
        scales = self._scales(states[-1])
        if self.jump.any():
            jump = self.jump / scales
            return ((self.ends[1] - states) / scales @ jump).sum(axis=1) / (jump @ jump)
        masses = (((states - self.ends[0]) / scales) ** 4).sum(axis=2)
        return masses @ np.arange(states.shape[1]) / masses.sum(axis=1)

    def _guess(self, run: Simulation, places: Array) -> Front | None:
        state, times, way = run.states[-1], run.times[-len(places) :], places[-1] - places[0]
        if np.abs((state - run.states[-len(places)]) / self._scales(state)).max() < _STILL:
            return self.resting(state)
        if abs(way) < 1 or self._is_crowded(state):
            return None
        sign, planes = int(np.sign(way)), math.ceil(abs(way) // 1 / 2)
        back = np.maximum.accumulate(sign * (places[-1] - places[::-1]))
        speed = planes / (times[-1] - np.interp(planes, back, times[::-1]))
        # Each node shows the part of the profile that has passed it since it was one plane back.
        ages = run.times[-1] - run.times
        late = ages * speed < 1
        behind = np.arange(len(state))[::-sign] - speed * ages[late, None]
        order = np.argsort(behind, axis=None)
        values = run.states[late].reshape(-1, self.ring.dimension)[order]
        return self.moving(behind.ravel()[order], values, sign * speed)

    def resting(self, state: Array) -> Front:
        """The guess with this state, from left to right."""
        mesh = Mesh(np.linspace(0, 1, len(state) + 1), 1)
        return self._front(mesh, state[::-1].T, 1, len(state), 1 / self.rate)

    def moving(self, places: Array, values: Array, speed: float) -> Front:
        """The guess with these values at so many planes from ahead, and this speed in planes."""
        window, way = math.ceil(places[-1]), int(np.sign(speed))
        times, steps = places / window, np.abs(np.diff(values, axis=0)) / self._scales(values)
        counts = _PER_RANGE * np.append(0, np.cumsum(steps.max(axis=1))) + _PER_WINDOW * times
        edges = np.interp(np.linspace(counts[0], counts[-1], math.ceil(counts[-1])), counts, times)
        mesh = Mesh((edges - edges[0]) / np.ptp(edges))
        states = np.array([np.interp(mesh.nodes, times, column) for column in values.T])
        return self._front(mesh, states, way, window, window / abs(speed))

    def _front(self, mesh: Mesh, states: Array, way: int, window: int, period: float) -> Front:
        jump, ahead = -way * self.jump + 0.0, tuple(self.ends[int(way > 0)].tolist())
        profile = Profile(mesh, states - np.outer(jump, mesh.nodes), jump)
        wavenumber = vector_of(np.multiply(self.direction, way / window))
        return Front(self.ring, profile, period, wavenumber, direction=self.direction, ahead=ahead)


def front_like(like: Front, ring: Ring, direction: tuple[int, ...] | None = None) -> Front:
    """The front on which that one settles at other parameters, or facing another way."""
    direction = direction or like.direction
    ends = np.array([rest_state(ring, end) for end in (like.left, like.right)])
    stretch = np.linalg.norm(direction) / np.linalg.norm(like.direction)
    half = math.ceil(like.window * stretch)
    state = like.along((np.arange(-half, half) + 0.0) / stretch)
    # Each node takes up the change of the end that it is nearer to.
    nearer = np.abs((state - np.array([[like.left], [like.right]])) / like.scales).max(2).argmin(0)
    return Search(ring, direction, ends).settled(state + (ends - [like.left, like.right])[nearer])


def rest_state(ring: Ring, guess: Array) -> Array:
    """The uniform state at rest near a guess, by Newton's method."""
    pattern = uniform(ring, guess)
    return newton.solve(pattern.problem, pattern.point).profile.periodic[:, 0]
