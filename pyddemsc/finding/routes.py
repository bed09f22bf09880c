"""The routes to the wave with a given k.

A route is a generator, so that it can be set aside and taken up again. It yields None as it works
and each wave that it reaches, and returns where it ended.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array, VectorLike, number_of
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.refine import resolve
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.family.switch import first_points
from pyddemsc.finding import homotopy
from pyddemsc.finding.cycle import rough_laps
from pyddemsc.finding.driven import driven_laps
from pyddemsc.finding.search import Search, mirror_image
from pyddemsc.finding.twist import twisted_state_at, twisted_states
from pyddemsc.finding.walk import USED_UP, Complete, CutShort, Route, Unbounded, UsedUp, Walk
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.positions import phase_of
from pyddemsc.wave.equilibrium import uniform_state
from pyddemsc.wave.failures import AtRest, Unsettled
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.guess import departure
from pyddemsc.wave.hopf import HopfPoint, hopf_point, small_wave
from pyddemsc.wave.rest import characteristic_roots
from pyddemsc.wave.settle import SAMPLES, SimulationWindow, Work, settle
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import same_wavenumber, wavenumber_on

# On the way only the branch matters. The wave at its end gets the user's tolerance.
_ROUGH = 1e-6
_STRIDE = 3.0
_LAPS = 1.5
_MOST_POINTS = 10**5
# The evaluations for a simulation from a seeded start, and from the user's own, each with the bonus
# for coming near a wave. An evaluation takes some 15 microseconds, and a failure under a minute.
_SEEDED_WORK = (1.5e5, 7.5e5)
_OWN_WORK = (1e6, 1e6)
# With delays it takes twice as long.
_OWN_WORK_WITH_DELAYS = (5e5, 5e5)
_PHASE_GUESSES = 12
# A ring beyond the first size is costly. It is only for excitable nodes, and gets one start.
_LONG_RING, _LONGEST_RING = 256, 1024
# So many laps of a wavering pulse are corrected. One that fails costs about so many evaluations.
_LAP_TRIES, _LAP_WORK = 2, 4e3
# A profile that changes by less than this for each e-fold of its period only slows down.
_RIGID = 0.1

NO_MODES = "no uniform state at rest has a mode with this k that starts a branch"


class Attempt:
    """The simulation from one start, which can be set aside when it does not promise to lock.

    Attributes
    ----------
    near
        The last wave with the wanted k that it has come near, whether or not it would stay.
    outcome
        Why it ended or was set aside.
    motion
        The times of its last window, and the states of one node.
    """

    def __init__(
        self, search: Search, state: Array, work: Work, wanted: float | None, frame: Frame
    ) -> None:
        self.search, self.state, self.wanted, self.frame = search, state, wanted, frame
        self._run = self._settle((work[0] * search.effort, work[1] * search.effort))
        self.near: Wave | None = None
        self.error: Unsettled | None = None
        self.motion: tuple[Array, Array] | None = None
        self.outcome, self.ended = "", False

    def _settle(self, work: Work) -> Generator[SimulationWindow, None, Wave]:
        search = self.search
        run = settle(
            self.frame,
            self.state,
            work,
            search.tolerance,
            self.wanted,
            search.met,
            any_cell=search.any_cell,
        )
        try:
            return (yield from run)
        except AtRest as rest:
            assert rest.state is not None
            if (wave := twisted_state_at(search.ring, rest.state, search.conserved)) is None:
                raise
            return wave

    def run(self, *, patient: bool) -> Route:
        while not self.ended:
            try:
                evaluations, wave, self.outcome, self.motion = next(self._run)
            except StopIteration as end:
                wave = end.value
                self.outcome, self.ended = f"the ring settles on k = {wave.label}", True
                evaluations = 0
            except Unsettled as error:
                self.error, self.ended = error, True
                self.outcome = error.gist
                break
            self.search.meter.add(evaluations)
            if wave and (
                self.wanted is None or same_wavenumber(wave.ring, wave.wavenumber, self.wanted)
            ):
                self.near = replace(wave, route=wave.route or "simulation")
                if self.ended:
                    yield self.near
            if self.outcome and not patient:
                break
            yield None
        return self.outcome


def seeded_attempts(search: Search, nodes: int, wanted: float | None) -> Iterator[Attempt]:
    for frame in search.frame.twisted(wanted):
        for state in search.starts(nodes, wanted, frame):
            yield Attempt(search, state, _SEEDED_WORK, wanted, frame)


def own_attempts(
    search: Search, state: Array, wanted: float | None, density: VectorLike | None = None
) -> list[Attempt]:
    """The simulations from a user's state. With kinks, it does not show which way they turn.

    Their ``density``, per node of the search's ring, is the wanted k unless it is given.
    """
    frames = nearest_frames(search.frame, wanted if density is None else density, state)
    work = _OWN_WORK_WITH_DELAYS if search.ring.delays.any() else _OWN_WORK
    return [Attempt(search, state, work, wanted, frame) for frame in frames]


def nearest_frames(frame: Frame, density: VectorLike | None, state: Array | None) -> list[Frame]:
    """The frames for a density of kinks. A state may hold the twist of one, which comes first."""
    frames = frame.twisted(density)
    if state is not None:
        mean = frame.mean_of(state)
        frames.sort(key=lambda each: -np.vdot(each.even(state.shape[:-1]), state - mean))
    return frames


def standing_twists(search: Search, wanted: float) -> Iterator[Wave]:
    """The twisted states with this k that stand still, if the model has a common phase."""
    if phase_of(search.ring) is None or search.frame.positions:
        return
    angles, origin = angle_mask(search.ring), search.uniform.origin
    turns = np.random.default_rng(search.seed).uniform(0, 2 * np.pi, (_PHASE_GUESSES, len(angles)))
    guesses = [origin * ~angles, *(origin + turns * angles if angles.sum() > 1 else ())]
    yield from twisted_states(search.ring, wanted, guesses, search.conserved)


def walk_in_k(search: Search, wave: Wave, direction: float, levels: Array, laps: float) -> Walk:
    """The walk from ``wave`` that first heads in ``direction``, for up to ``laps`` turns of k."""
    start, smallest = number_of(wave.wavenumber), 1 / search.nodes

    def ends(before: Point, after: Point) -> str:
        old, new = (abs(point["k"] - round(after["k"])) for point in (before, after))
        # At a fixed speed the period grows as 1/k, and k = 0 is never reached.
        if 0 < new < min(old, 0.6 * smallest) and after["T"] / before["T"] > (old / new) ** 0.7:
            return "has a period that grows as k tends to 0"
        return ""

    path = _path(search, wave.problem, "k", start + direction * laps, (start - laps, start + laps))
    path.resolution = 0.04 / laps
    path.first_step = min(0.02, 0.05 * abs(start) or 0.02)
    return Walk(path, levels, lambda k: f"k = {wavenumber_on(wave.ring, k):.4g}", ends)


def _path(
    search: Search, problem: Problem, name: str, target: float, bounds: tuple[float, float]
) -> Path:
    tolerance = max(_ROUGH, search.tolerance)
    return Path(
        search.meter, problem, name, target, bounds, tolerance, _MOST_POINTS, stride=_STRIDE
    )


def waves_along(
    search: Search,
    walk: Walk,
    like: Wave,
    route: str,
    first: Point,
    second: Point | None = None,
    facing: Callable[[Wave], Wave] = lambda wave: wave,
) -> Route:
    """The waves at the levels of a walk, or what ``facing`` makes of them."""

    def finish(point: Point) -> Wave | None:
        wave = search.finished(like, point, route)
        return wave and facing(wave)

    ending = yield from walk.waves(finish, first, second)
    if not isinstance(ending, Unbounded) or walk.path.parameter != "k":
        return ending
    before, last = walk.recent[-2:]
    if (back := _past_standstill(search, like, before, last)) is None:
        return ending
    onward = walk_in_k(search, back, np.sign(before["k"] - last["k"]), walk.levels, _LAPS)
    ending = yield from waves_along(search, onward, back, route, back.point, facing=facing)
    return type(ending)(f"past a standstill at k = {back.wavenumber:.3g}, {ending}")


def _past_standstill(search: Search, like: Wave, before: Point, last: Point) -> Wave | None:
    """The wave beyond an infinite period, if the profile keeps its shape and starts to run back.

    A wave that turns in a symmetry's direction does so. Running back, it has the opposite k.
    """
    problem, profile = like.problem, last.profile
    change = (before.profile.on(profile.mesh).periodic - profile.periodic).T / problem.scales(last)
    if not np.abs(change).max() < _RIGID * np.log(last["T"] / before["T"]):
        return None
    # The frequency passes through 0 at a steady rate.
    beyond = last["k"] + 2 * (last["k"] - before["k"]) / (last["T"] / before["T"] - 1)
    back = Profile.sampled(profile.mesh, lambda times: profile(1 - times), -profile.drift)
    guess = Point(back, last.values).with_values({"k": -beyond})
    try:
        point = resolve(problem, search.meter.correct(problem, guess), _ROUGH, search.meter.correct)
        return like.at_point(point)
    except (ConvergenceError, LimitError):
        return None


def _through_k(search: Search, wave: Wave, wanted: float, route: str, way: int = 1) -> Route:
    """From ``wave`` to the wanted k the short way round or, with ``way`` -1, the other way."""
    ring, targets = search.ring, np.array([wanted, -wanted] if search.mirrored else [wanted])
    levels = np.unique(targets if ring.kinks else np.add.outer(targets, np.arange(-3, 4)))
    nearest = levels[np.argmin(np.abs(levels - wave.wavenumber - 1e-12))]

    def facing(found: Wave) -> Wave:
        return found if same_wavenumber(ring, found.wavenumber, wanted) else mirror_image(found)

    if abs(distance := nearest - wave.wavenumber) < 1e-9:
        yield facing(replace(wave, route=route))
    direction = way * np.sign(distance + 1e-12)
    for earlier, ending in search.dead_ends[wanted]:
        if earlier.has_passed(wave, direction):
            return ending
    walk = walk_in_k(search, wave, direction, levels, _LAPS + np.floor(abs(distance)))
    walk.steps = []
    ending = yield from waves_along(search, walk, wave, route, wave.point, facing=facing)
    if isinstance(ending, Complete):
        search.dead_ends[wanted].append((walk, ending))
    return ending


def cut_short(route: Route) -> str:
    """End a route, and tell where it was."""
    try:
        route.throw(CutShort)
    except StopIteration as end:
        return end.value
    except CutShort:
        pass
    return UsedUp(f"it {USED_UP}")


def from_synchrony(search: Search, wanted: float, way: int = 1) -> Route:
    cycle = yield from search.cycle()
    if isinstance(cycle, str):
        return cycle
    return (yield from _through_k(search, cycle, wanted, "synchrony", way))


def by_coupling(search: Search, wanted: float) -> Route:
    """Lay the synchronous cycle along the ring, and switch the coupling on."""
    cycle = yield from search.cycle()
    if isinstance(cycle, str):
        return cycle
    start = replace(cycle, wavenumber=wanted)
    return (yield from _switch_on(search, start, homotopy.in_coupling, "coupling"))


def by_driving(search: Search, wanted: float) -> Route:
    """Drive one node by its own cycle, lagged as its neighbours would be, until that repeats."""
    cycle = yield from search.cycle()
    if isinstance(cycle, str):
        return cycle
    for evaluations, guess in driven_laps(replace(cycle, wavenumber=wanted)):
        search.meter.add(evaluations)
        yield guess and search.finished(guess, guess.point, "driven node")
    return "the node's response does not come to repeat itself"


def by_delays(search: Search, wanted: float, reach: Callable[[Search, float], Route]) -> Route:
    """Reach the wave of the model without its delays, and let them grow."""
    instant = reach(replace(search, ring=homotopy.without_delays(search.ring)), wanted)
    for wave in instant:
        if wave is not None:
            start = replace(wave, ring=search.ring)
            return (yield from _switch_on(search, start, homotopy.in_delays, "delays"))
        yield None
    return "no route reaches this k without the delays either"


def _switch_on(
    search: Search, start: Wave, deform: Callable[[Problem], Problem], what: str
) -> Route:
    name = homotopy.parameter_of(start.problem).name
    path = _path(search, deform(start.problem), name, 1.0, (0.0, 1.0))
    path.resolution = 0.5
    walk = Walk(path, np.ones(1), lambda share: f"{share:.1%} of the {what}")
    return (yield from waves_along(search, walk, start, what, start.point.with_values({name: 0.0})))


def oscillating_modes(search: Search, wanted: float) -> list[tuple[complex, HopfPoint]]:
    """The rates of the small waves with this k about uniform states, fastest growing first."""
    ring, run = search.ring, search.uniform.run
    if ring.kinks and wanted:
        # Small waves carry no kinks.
        return []
    guesses = [search.uniform.centre, search.uniform.origin]
    # A chain that drives itself may also stand still.
    guesses += [0 * search.uniform.origin] * (bool(search.frame.positions) and not search.conserved)
    guesses += [] if run is None else list(run.states[SAMPLES // 2 :: SAMPLES // 16, 0])
    states: list[Wave] = []
    for guess in guesses:
        with suppress(ConvergenceError):
            uniform = uniform_state(search.uniform.frame, guess, search.conserved)
            size = np.abs(uniform.profile.mean).max() + np.abs(guess).max()
            # States that differ only in their positions are the same.
            across = np.eye(ring.dimension) - search.uniform.frame.along
            gaps = [(uniform.profile.mean - known.profile.mean) @ across for known in states]
            if all(np.abs(gap).max() > 1e-7 * size for gap in gaps):
                states.append(uniform)
    modes = []
    for state in states:
        rates, vectors = characteristic_roots(ring, state.neighbours(np.zeros(1))[..., 0], wanted)
        for rate, vector in zip(rates, vectors.T, strict=True):
            # A mode on the axis has no room for a branch, and an overdamped one is no wave.
            if 1e-9 * rate.imag < abs(rate.real) < 30 * rate.imag:
                modes.append((rate, hopf_point(state, "", 0.0, wanted, rate, vector)))
    return sorted(modes, key=lambda mode: -mode[0].real / mode[0].imag)


def from_hopf(search: Search, rate: complex, hopf: HopfPoint) -> Route:
    """Damp the uniform state until this mode is neutral, and take the damping away again."""
    rest, swing = small_wave(hopf)
    problem = homotopy.in_damping(rest.problem, tuple(hopf.state.tolist()), abs(rate))
    name, damping = homotopy.parameter_of(rest.problem).name, rate.real / abs(rate)
    path = _path(search, problem, name, 0.0, (min(damping, 0) - 0.5, max(damping, 0) + 0.5))
    path.resolution = 0.2 / abs(damping)
    origin = rest.point.with_values({name: damping})
    try:
        first, second = first_points(search.meter, problem, name, origin, swing, 10 * abs(damping))
    except ConvergenceError:
        return "no branch leaves the Hopf point"
    walk = Walk(path, np.zeros(1), lambda value: f"an added damping of {value * abs(rate):.3g}")
    ending = yield from waves_along(search, walk, rest, "Hopf point", first, second)
    if rate.real < 0 and not isinstance(ending, UsedUp):
        return "the mode decays, and the branch born of it does not come back to the model"
    return ending


def from_hopf_points(search: Search, wanted: float) -> Route:
    modes = oscillating_modes(search, wanted)
    ending = NO_MODES
    # Of the modes that decay, only the weakest is likely to have a branch that turns back.
    for rate, hopf in modes[: 1 + sum(rate.real > 0 for rate, _ in modes)]:
        ending = yield from from_hopf(search, rate, hopf)
        if isinstance(ending, UsedUp):
            break
    return ending


def simulated(
    search: Search, attempts: Iterable[Attempt], *, by_laps: bool = False
) -> Generator[None, None, Wave | None]:
    """The first wave with the wanted k that one of the rings settles on or comes near.

    With ``by_laps``, it may be the unstable one about which a pulse wavers, as with alternans.
    """
    for attempt in attempts:
        # The window after which an attempt is set aside counts too.
        for _ in chain(attempt.run(patient=False), [None]):
            if attempt.near is not None:
                return attempt.near
            if by_laps and (pulse := _from_laps(search, attempt)):
                return pulse
            yield None
    return None


def _from_laps(search: Search, attempt: Attempt) -> Wave | None:
    """The wave that looks like a single lap in the attempt's last window. That is tried once."""
    motion, attempt.motion = attempt.motion, None
    guesses = rough_laps(search.ring, *motion, attempt.wanted or 0.0) if motion else ()
    for guess in islice(guesses, _LAP_TRIES):
        search.meter.add(_LAP_WORK)
        with suppress(ConvergenceError, LimitError):
            point = search.meter.correct(guess.problem, guess.point)
            if not departure(guess.at_point(point), guess):
                return guess.at_point(resolve(guess.problem, point, _ROUGH, search.meter.correct))
    return None


def from_long_pulse(search: Search, wanted: float) -> Route:
    """From a wave with one crest on a much longer ring, where it has room."""
    excitable = search.uniform.excitable and not search.conserved
    sizes = [max(round(2 / abs(wanted)), 16) * 2**doubling for doubling in range(4)]
    room = limits.SIMULATED_VALUES // (5 * SAMPLES * search.ring.dimension)
    long = max(sizes[0], _LONG_RING)
    sizes = [size for size in sizes if size <= min(max(long, _LONGEST_RING * excitable), room)]
    for size in sizes:
        attempts = seeded_attempts(search, size, np.sign(wanted) / size)
        chosen = islice(attempts, None if size <= long else 1)
        if pulse := (yield from simulated(search, chosen, by_laps=excitable)):
            return (yield from _through_k(search, pulse, wanted, "long pulse"))
    return f"no ring of up to {max(sizes, default=room)} nodes carries a single pulse"


def from_neighbour(search: Search, wanted: float) -> Route:
    """From the nearest wave that a simulation has met, or else can find, on the same ring."""

    def distance(wave: Wave) -> float:
        images = [k := number_of(wave.wavenumber), -k][: 1 + search.mirrored]
        return min(abs(wavenumber_on(search.ring, k - wanted)) for k in images)

    # Synchrony has a route of its own.
    known = [wave for wave in search.met if wave.wavenumber and distance(wave) > 1e-9]
    wave, turns = min(known, key=distance, default=None), round(wanted * search.nodes)
    side = 1 if turns >= 0 else -1
    for other in dict.fromkeys([turns - side, side, turns + side, -side]):
        k = wavenumber_on(search.ring, other / search.nodes)
        if wave is None and k and k != wanted and not (search.mirrored and k == -wanted):
            wave = yield from simulated(search, seeded_attempts(search, search.nodes, k))
    if wave is None:
        return "no simulation gives a wave with a k nearby"
    ending = yield from _through_k(search, wave, wanted, "neighbouring k")
    return type(ending)(f"from k = {wave.label}, {ending}")
