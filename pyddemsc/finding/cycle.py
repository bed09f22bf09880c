"""Synchrony: a periodic orbit of the uniform ring, be it a burst or a loop within chaos."""

from collections.abc import Callable, Generator, Iterator

import numpy as np
from scipy.interpolate import CubicSpline

from pyddemsc.arrays import Array
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.ring import Ring
from pyddemsc.model.units import floored_on
from pyddemsc.rounding import TINY
from pyddemsc.wave.failures import OutOfBudget, Unsettled
from pyddemsc.wave.fit import features
from pyddemsc.wave.frame import without_drift
from pyddemsc.wave.freedom import with_symmetries
from pyddemsc.wave.history import History
from pyddemsc.wave.settle import magnitudes, oscillations, slipping, spinning, time_scale_at
from pyddemsc.wave.simulate import integrate
from pyddemsc.wave.starts import UniformMotion
from pyddemsc.wave.wave import Wave

_SAMPLES = 2**14
_LONGEST_LAG = 16
# Positions that differ by less than this share of their swing differ by errors alone.
_ALIKE = 1e-3


def synchrony(
    uniform: UniformMotion, budget: float, correct: Callable[[Wave], Wave | None]
) -> Generator[int, None, Wave | str]:
    """The wave with k = 0, or why there is none. It yields the evaluations of each run."""
    ring, frame, run = uniform.ring, uniform.frame, uniform.run
    state = frame.even((1,)) + (uniform.origin if run is None else run.states[-1])
    liveliest, tries = np.abs(features(ring, uniform.origin)), 0
    history, elapsed = History.constant(state), 0.0
    try:
        duration = 20 * time_scale_at(frame, state) if run is None else run.times[-1] / 8
        for _ in range(40):
            times = elapsed + np.linspace(0, duration, _SAMPLES)
            run = integrate(ring, state, times, 1e-8, budget, history, frame.step)
            budget, elapsed = budget - run.evaluations, times[-1]
            yield run.evaluations
            state, duration = run.states[-1], 2 * duration
            moved = frame.comoving(times, run.states)
            times, states = times[_SAMPLES // 4 :], moved[_SAMPLES // 4 :, 0]
            seen = features(ring, states)
            liveliest = np.maximum(liveliest, magnitudes(frame, times, states[:, None]))
            if (np.ptp(seen, axis=0) <= (1e-5 if frame.positions else 1e-6) * liveliest).all():
                return "the uniform ring comes to rest"
            if spinning(ring, moved).any():
                return "a variable grows without bound"
            # The other variables show the cycle, while a position may hold only its errors.
            along = frame.along + slipping(ring, states)
            if along.any() and len(frame.positions) < ring.dimension:
                states = without_drift(times, states[:, None], along)[:, 0]
                others = states - states @ along
                # Nor may the rest of it, where several sites move as one.
                others *= np.ptp(others, axis=0) > _ALIKE * np.ptp(states, axis=0)
                seen = features(ring, others)
            for start, period in _returns(times, seen):
                loop = _loop_between(ring, times, states, start, start + period, 0.0)
                if wave := correct(with_symmetries(loop, frame.spacing)):
                    return wave
                if (tries := tries + 1) == 4:
                    return "the uniform ring comes near a cycle, which could not be corrected"
    except Unsettled as error:
        return f"with all nodes alike, {error.gist}"
    except OutOfBudget:
        pass
    return "the uniform ring never repeats itself"


def _returns(times: Array, seen: Array) -> list[tuple[float, float]]:
    """The start and the length of stretches after which the motion nearly repeats."""
    passes, points = _passes(times, seen, slowest_variable(seen))
    lags = range(1, min(len(passes), _LONGEST_LAG + 1))
    gaps = [np.abs(points[lag:] - points[:-lag]).max(axis=1) for lag in lags]
    for lag, gap in zip(lags, gaps, strict=True):
        # Among many lags, chaos meets one by chance, but not for a whole lap.
        if len(gap) >= lag and gap[-lag:].max() < 3e-3:
            return [(passes[-1 - lag], passes[-1] - passes[-1 - lag])]
    if len(passes) < 24:
        return []
    # Chaos passes close to unstable cycles. The short ones are the easiest to correct.
    near = [
        (passes[i], passes[i + lag] - passes[i])
        for lag, gap in zip(lags, gaps, strict=True)
        for i in np.flatnonzero(gap < 0.15)
    ]
    return sorted(near, key=lambda stretch: stretch[1])[:2]


def _passes(times: Array, seen: Array, column: int) -> tuple[Array, Array]:
    """When a column rises, unless the motion dies away, and the scaled features at those times."""
    ranges = np.maximum(np.ptp(seen, axis=0), 1e-6 * np.abs(seen).max(axis=0) + 1e-300)
    scaled = (seen - seen.min(axis=0)) / ranges
    early, late = (np.ptp(half, axis=0).max() for half in np.array_split(scaled, 2))
    if late < 0.7 * early:
        return times[:0], seen[:0]
    spline = CubicSpline(times, scaled)
    level = scaled[:, column] - 0.5
    places = np.flatnonzero((level[:-1] < 0) & (level[1:] >= 0))
    # Of the ripples that pass the middle in one swing, only the first counts.
    lows = np.cumsum(level < -0.15)[places]
    places = places[np.diff(lows, prepend=0) > 0]
    passes = times[places] + (times[1] - times[0]) * level[places] / -np.diff(level)[places]
    return passes, spline(passes)


def rough_laps(ring: Ring, times: Array, states: Array, wavenumber: float) -> Iterator[Wave]:
    """Guesses from single swings of a node that need not repeat, those that close best first."""
    seen = features(ring, states)
    # The steepest variable marks every lap, while a slow one may fall short in alternate ones.
    steepness = np.abs(np.diff(seen, axis=0)).max(axis=0) / (np.ptp(seen, axis=0) + TINY)
    passes, points = _passes(times, seen, int(np.argmax(steepness)))
    for place in np.argsort(np.abs(np.diff(points, axis=0)).max(axis=1)):
        yield _loop_between(ring, times, states, passes[place], passes[place + 1], wavenumber)


def _loop_between(
    ring: Ring, times: Array, states: Array, start: float, end: float, wavenumber: float
) -> Wave:
    lap = np.linspace(start, end, max(int((end - start) / (times[1] - times[0])), 64))
    return closed_loop(ring, lap, CubicSpline(times, states)(lap), wavenumber)


def swings_of(column: Array) -> int:
    """How often a series swings, if it is taken as closed."""
    start = int(np.argmin(column))
    return oscillations(np.roll(column, -start)[:, None])


def slowest_variable(values: Array) -> int:
    """The column that travels least for its range. In a burster it hardly feels the spikes."""
    ranges, travel = np.ptp(values, axis=0), np.abs(np.diff(values, axis=0)).sum(axis=0)
    moving = ranges > 1e-6 * np.abs(values).max(axis=0)
    return int(np.argmin(np.where(moving, travel / np.where(moving, ranges, 1), np.inf)))


def is_burst(wave: Wave) -> bool:
    """Whether some variable spikes several times in a period."""
    return any(swings_of(column) > 2 for column in wave.profile.values)


def closed_loop(ring: Ring, times: Array, states: Array, wavenumber: float) -> Wave:
    """A guess of a wave from one lap with both of its ends, on a mesh that follows its spikes."""
    period, jump = float(times[-1] - times[0]), states[-1] - states[0]
    drift = np.where(angle_mask(ring), 2 * np.pi * np.round(jump / (2 * np.pi)), 0.0)
    scaled = (times - times[0]) / period
    spline = CubicSpline(scaled, (states - scaled[:, None] * jump).T, axis=1)
    mesh = Mesh.uniform(max(12, int(np.ceil(1 / widest_interval(wavenumber)))))
    for _ in range(14):
        profile = Profile(mesh, spline(mesh.nodes), drift)
        sampled = np.histogram(scaled, mesh.edges)[0] > 3
        mesh = mesh.divided(
            1 + ((profile.errors(floored_on(ring, profile.sizes, states)) > 3e-6) & sampled)
        )
    return Wave(ring, profile, period, wavenumber)
