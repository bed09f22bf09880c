"""Seeded initial states from which rings tend to reach a traveling wave."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import make_interp_spline

from pyddemsc.arrays import Array
from pyddemsc.errors import NoWaveError
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.ring import Ring
from pyddemsc.wave.fit import features, fit_series
from pyddemsc.wave.settle import SAMPLES, oscillations, time_scale
from pyddemsc.wave.simulate import OutOfBudget, Simulation, integrate


def starts(ring: Ring, nodes: int, wavenumber: float | None, seed: int) -> Iterator[Array]:
    """States of shape (nodes, d), the most promising first.

    A single node's cycle, or its response to a kick, is laid out along the ring. That gives the
    front a direction, since recovering nodes lie behind it. Twists, sines and noise follow.
    """
    generator = np.random.default_rng(seed)
    wavenumbers = [1 / nodes, -1 / nodes] if wavenumber is None else [wavenumber]
    phases = [(-k * np.arange(nodes)) % 1 for k in wavenumbers]
    rest, loops = uniform_motion(ring, generator)
    for loop in loops:
        along = make_interp_spline(np.linspace(0, 1, len(loop)), loop, k=1)
        yield from (along(phase) for phase in phases)
    if ring.angles:
        yield from (rest + 2 * np.pi * np.outer(phase, angle_mask(ring)) for phase in phases)
    size = np.maximum(np.abs(rest), 0.1 * np.abs(rest).max() if np.abs(rest).max() > 1e-6 else 1)
    for amplitude in (0.05, 1.0):
        lags = np.arange(ring.dimension) * np.pi / 2
        noise = generator.standard_normal((nodes, ring.dimension))
        sine = np.cos(2 * np.pi * phases[0][:, None] - lags)
        yield rest + amplitude * size * (sine + 0.01 * noise)
        if wavenumber is None:
            yield rest + amplitude * size * noise


def uniform_motion(ring: Ring, generator: np.random.Generator) -> tuple[Array, list[Array]]:
    """A typical state of the uniform ring, and loops (M, d) that it runs through."""
    state = generator.uniform(0.1, 0.6, ring.dimension)
    run = _run_uniform(ring, state)
    if run is None:
        return state, []
    if not _rests(run):
        fit = fit_series(ring, run.times, run.states)
        return run.states[:, 0].mean(axis=0), [fit.samples] if fit else []
    rest = run.states[-1, 0]
    # What is left of a decay toward 0 says nothing about the variable's size.
    rest = np.where(np.abs(rest) < 1e-4 * np.abs(run.states[:, 0]).max(axis=0), 0.0, rest)
    excursion = _largest_excursion(ring, rest, run.times[-1])
    if excursion is None:
        return rest, []
    distance = np.abs(excursion - rest) / np.maximum(np.ptp(excursion, axis=0), 1e-300)
    recovered = np.flatnonzero(distance.max(axis=1) > 0.15)[-1] + 2
    return rest, [excursion[: int(recovered * stretch) + 2] for stretch in (1.0, 2.0, 0.7)]


def _rests(run: Simulation) -> bool:
    seen = features(run.ring, run.states[:, 0])
    return bool((np.ptp(seen[-SAMPLES // 8 :], axis=0) <= 1e-4 * np.abs(seen).max(axis=0)).all())


def _run_uniform(ring: Ring, state: Array) -> Simulation | None:
    """The uniform ring, run until it rests or has oscillated for a while. None if it blows up."""
    try:
        duration = 20 * time_scale(ring, state[None])
        for _ in range(20):
            run = integrate(ring, state[None], np.linspace(0, duration, SAMPLES), 1e-7, 1e5)
            if _rests(run) or oscillations(features(ring, run.states[SAMPLES // 2 :, 0])) >= 10:
                return run
            duration *= 2
    except (NoWaveError, OutOfBudget):
        pass
    return None


def _largest_excursion(ring: Ring, rest: Array, duration: float) -> Array | None:
    """The response to the kick that the node amplifies most, if it amplifies any."""
    best, gain = None, 1.3
    times = np.linspace(0, duration, SAMPLES)
    for variable in range(min(ring.dimension, 6)):
        unit = abs(rest[variable]) if abs(rest[variable]) > 1e-2 else 1.0
        for kick in unit * np.array([0.3, -0.3, 1, -1, 3, 15]):
            start = rest + kick * (np.arange(ring.dimension) == variable)
            try:
                path = integrate(ring, start[None], times, 1e-6, 2e4).states[:, 0]
            except (NoWaveError, OutOfBudget):
                continue
            amplification = ((path[:, variable] - rest[variable]) / kick).max()
            # A kick that carries the node off for good shows no pulse.
            seen = features(ring, np.vstack([rest, path]))
            returns = (np.abs(seen[-1] - seen[0]) <= 0.15 * np.ptp(seen, axis=0)).all()
            if amplification > gain and returns:
                best, gain = path, amplification
    return best
