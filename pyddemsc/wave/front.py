"""A state of the infinite chain that tends to rest on both sides, held on a finite window."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.arrays import Array, Size
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import ConvergenceError, InputError, ModelError
from pyddemsc.model.numeric import fastest_rate_at, system_of, uniform_terms
from pyddemsc.rounding import EPSILON, SLACK
from pyddemsc.wave.equation import scalar_names
from pyddemsc.wave.front_equation import TURN, Chain, moving_problem, rest_problem
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, size_of, vector_of

# Times the fastest rate. A spring with this rate holds a front against rounding.
_SPRING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Windowed(Wave):
    """The geometry and the equations of a ``Front``.

    Nodes with the same n . ``direction`` form a plane. The profile covers ``window`` planes, from
    ahead of the front to behind it, and its drift is the jump. At rest it has one value for each
    plane, and ``period`` is only a unit of time.

    Attributes
    ----------
    ahead
        The state at the start of the profile.
    """

    ahead: tuple[float, ...] = ()

    @property
    def window(self) -> int:
        """How many planes were needed for the tails to die out."""
        return round(float(np.linalg.norm(self.direction) / np.linalg.norm(self.wavenumber)))

    @property
    def way(self) -> int:
        """1 if the state ahead lies toward higher n, and else -1."""
        return int(np.sign(np.dot(self.direction, np.atleast_1d(self.wavenumber))))

    @property
    def pinned(self) -> bool:
        return self.profile.mesh.degree == 1

    @property
    def is_pulse(self) -> bool:
        return not self.profile.drift.any()

    @property
    def ends(self) -> Array:
        """The states ahead and behind."""
        return np.array([self.ahead, self.ahead + self.profile.drift])

    @property
    def left(self) -> Array:
        """The state at low n."""
        return self.ends[int(self.way > 0)]

    @property
    def right(self) -> Array:
        """The state at high n."""
        return self.ends[int(self.way < 0)]

    @property
    def speed(self) -> float:
        """In nodes per unit of time, toward higher n or along ``direction``. It is 0 if pinned."""
        planes = 0.0 if self.pinned else self.way * self.window / self.period
        return planes / float(np.linalg.norm(self.direction))

    @property
    def usual_duration(self) -> float:
        return self.period * (100 if self.pinned else 0.5)

    @property
    def twist(self) -> Array:
        return np.zeros((self.ring.axes, self.ring.dimension))

    @property
    def shifts_in_time(self) -> bool:
        return not self.pinned

    @cached_property
    def zeros(self) -> int:
        return int(self.shifts_in_time)

    @cached_property
    def lags(self) -> Array:
        offsets = system_of(self.ring).offsets @ np.atleast_1d(self.wavenumber)
        return offsets + self.ring.delays / self.period * (not self.pinned)

    @cached_property
    def fastest_rate(self) -> float:
        """That of the states at the ends."""
        return fastest_rate_at(self.ring, uniform_terms(self.ring, self.ends))

    @cached_property
    def centre(self) -> float:
        """The place of the front in its window, in planes."""
        mesh, swings = self.profile.mesh, (self.profile.values.T - self.ahead) / self.scales
        if (lead := self.chain.lead) is None:
            return float(mesh.nodes[np.argmax((swings**2).sum(axis=1))] * self.window)
        share = (self.profile.mean[lead] - self.ahead[lead]) / self.profile.drift[lead]
        return float(np.clip(0.5 - share, 0.05, 0.95) * self.window)

    @cached_property
    def tails(self) -> Array:
        """How far the state at each node of the mesh is from that of its own end."""
        behind = self.profile.mesh.nodes * self.window > self.centre
        return (np.abs(self.profile.values.T - self.ends[1 * behind]) / self.scales).max(axis=1)

    @property
    def reach(self) -> float:
        """Over how many planes the equations read."""
        return max(float(np.abs(self.lags).max()) * self.window, 1.0)

    @cached_property
    def leak(self) -> float:
        """What is left of the tails where the window cuts them off."""
        nodes = self.profile.mesh.nodes
        outer = np.minimum(nodes, 1 - nodes) <= (1 + 1e-9) * self.reach / self.window
        return float(self.tails[outer].max())

    @cached_property
    def error(self) -> float:
        """An estimate of the profile's error, relative to the range of each variable."""
        if not self.pinned:
            return max(float(self.profile.errors(self.scales).max()), self.leak)
        rates = self.velocity(self.profile.mesh.nodes).T / self.scales
        return max(float(np.abs(rates).max()) * self.period, self.leak, EPSILON)

    def along(self, places: ArrayLike) -> Array:
        """The state at these distances from the centre, in planes toward higher n."""
        centre = round(self.centre) if self.pinned else self.centre
        return self._within((centre - self.way * np.asarray(places, float)) / self.window)

    def __call__(self, times: ArrayLike) -> Array:
        """What the node sees that the centre passes at time 0."""
        planes = self.speed * np.linalg.norm(self.direction)
        return self.along(-planes * np.asarray(times, float))

    def _within(self, times: Array) -> Array:
        values = self.profile(np.clip(times, 0, 1).ravel()).T.reshape(*times.shape, -1)
        return np.where(
            (np.abs(times - 0.5) < 0.5)[..., None], values, self.ends[1 * (times > 0.5)]
        )

    @property
    def smallest(self) -> Size:
        """A chain that holds the window on either side of its middle."""
        return size_of([2 * self.window if part else 1 for part in self.direction])

    def state(self, nodes: Size, time: ArrayLike = 0.0) -> Array:
        """The state of so many nodes, whose middle the centre passes at time 0."""
        shape = checked_shape(self.ring, nodes)
        checks.require_storable(10 * int(np.prod(shape)) * np.size(time) * self.ring.dimension)
        places = (
            np.moveaxis(np.indices(shape), 0, -1) - np.floor_divide(shape, 2)
        ) @ self.direction
        moved = self.speed * np.linalg.norm(self.direction) * np.asarray(time, float)
        return self.along(np.add.outer(-moved, places))

    def clamped(self, shape: tuple[int, ...]) -> Array:
        """Which nodes of a simulation are held: those that would read past the ends."""
        if np.count_nonzero(self.direction) > 1:
            raise InputError("A plane front can be simulated only if it faces along an axis.")
        axis = int(np.flatnonzero(self.direction)[0])
        places, radius = np.indices(shape)[axis], self.ring.radius
        if shape[axis] <= 2 * radius:
            raise InputError(f"With {radius} clamped at each end, give over {2 * radius} nodes.")
        return (places < radius) | (places >= shape[axis] - radius)

    def is_like(self, other: "Windowed", slack: float) -> bool:
        """Whether they differ by no more than a shift, whatever their windows."""

        def features(front: Windowed) -> Array:
            mesh = front.profile.mesh
            rises = front.profile(mesh.nodes + 1 / front.window) - front.profile.values
            steepness = np.sqrt(rises**2 @ mesh.weights * front.window)
            return np.array([front.left, front.right, steepness]) / self.scales

        close = abs(self.speed - other.speed) <= slack * abs(self.speed)
        return close and bool(np.abs(features(self) - features(other)).max() < SLACK * slack)

    def judged(self, nodes: Size | None = None, *, sign_only: bool = False) -> Any:
        """The verdict on the infinite chain."""
        raise NotImplementedError

    def require_periodic(self) -> NoReturn:
        raise InputError(
            "A front or a pulse is not periodic, and this needs a wave that is. It has its own "
            ".stability() and .plot(). continue_wave, stability_diagram and simulate take it too."
        )

    def cells_on(self, nodes: Size) -> NoReturn:
        raise InputError(
            "A front or a pulse lives on the infinite chain, so leave out the sizes of rings."
        )

    def copies_on(self, nodes: Size) -> NoReturn:
        self.cells_on(nodes)

    def require_order(self, *_: Any) -> None:
        """Only positions have an order to keep, and a front has none."""

    @cached_property
    def _lead(self) -> int | None:
        jumps = np.abs(self.profile.drift) / self.scales
        # Of jumps that are alike, rounding must not choose.
        return None if self.is_pulse else int(np.argmax(jumps > 0.9 * jumps.max()))

    @property
    def chain(self) -> Chain:
        heading = tuple(self.way * part for part in self.direction)
        return Chain(system_of(self.ring), self.ring.expressions, heading, self._lead)

    def _stated(self) -> Problem:
        return rest_problem(self.chain, self.window) if self.pinned else moving_problem(self.chain)

    @cached_property
    def point(self) -> Point:
        """The front as a solution of ``problem``."""
        if self.pinned:
            return self.snapshot(0.0)
        rises = np.full(self.ring.dimension, TURN * (not self.is_pulse))
        mesh, values = self.profile.mesh, self._to_turns(self.profile.values)
        profile = Profile(mesh, values - np.outer(rises, mesh.nodes), rises)
        return Point(profile, {**self._scalars(), "k": 1 / self.window, "T": self.period})

    def snapshot(self, shift: float) -> Point:
        """The state when it has advanced by so many planes, as a guess for ``rest_problem``."""
        values = self._to_turns(self.profile((np.arange(self.window) + shift) / self.window))
        profile = Profile.without_drift(Mesh.for_constants(), values.T.reshape(-1, 1))
        rate = self.fastest_rate
        own = {"k": 0.0, "window": float(self.window), "T": 1 / rate, "period": 1 / rate}
        # A slide by one plane changes the condition's integral by about twice this.
        steepness = float((np.diff(values) ** 2).sum())
        tie = {"excess": 0.0, "give": 1.0, "spring": -_SPRING * rate / (2 * steepness)}
        return Point(profile, self._scalars() | own | tie)

    def _scalars(self) -> dict[str, float]:
        names = scalar_names(self.ring)
        values = {names[name]: value for name, value in self.ring.parameters.items()}
        for stem, row in zip(("ahead", "behind", "unit"), [*self.ends, self.scales], strict=True):
            values |= zip(self.chain.names(stem), row.tolist(), strict=True)
        return values

    def _to_turns(self, states: Array) -> Array:
        """The variables w of ``front_equation`` for states of shape (d, ...)."""
        swings, jumps = states - self.ends[:1].T, self.profile.drift[:, None]
        ramp = 0.0 if self._lead is None else swings[self._lead] / jumps[self._lead]
        return TURN * (ramp + (swings - jumps * ramp) / self.scales[:, None])

    def at_point(self, point: Point) -> Self:
        """The front that a solution of any problem of this one's ``chain`` holds, on any window."""
        chain, size, mesh = self.chain, self.ring.dimension, point.profile.mesh
        ahead, behind, units = (
            np.array([[point[name]] for name in chain.names(stem)])
            for stem in ("ahead", "behind", "unit")
        )
        window, turns = window_of(point), point.profile.values[:size]
        if mesh.is_constant:
            mesh = Mesh(np.linspace(0, 1, window + 1), 1)
            turns = point.profile.periodic.reshape(window, -1).T[:size]
        ramp, jumps = 0.0 if chain.lead is None else turns[chain.lead], behind - ahead
        states = ahead + (jumps * ramp + units * (turns - ramp)) / TURN
        values = {name: point[inner] for name, inner in scalar_names(self.ring).items()}
        changed = {name: v for name, v in values.items() if v != self.ring.parameters[name]}
        try:
            ring = self.ring.with_parameters(changed) if changed else self.ring
        except ModelError as error:
            raise ConvergenceError(str(error)) from None
        return replace(
            self,
            ring=ring,
            profile=Profile(mesh, states - jumps * mesh.nodes, jumps.ravel()),
            period=point["T"],
            wavenumber=vector_of(np.divide(chain.heading, window)),
            ahead=tuple(ahead.ravel().tolist()),
        )


def window_of(point: Point) -> int:
    return round(point["window"] if point.profile.mesh.is_constant else 1 / point["k"])
