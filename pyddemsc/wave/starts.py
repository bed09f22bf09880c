"""Seeded initial states from which rings tend to reach a traveling wave."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.interpolate import make_interp_spline

from pyddemsc.arrays import Array
from pyddemsc.errors import NoWaveError
from pyddemsc.model.numeric import (
    angle_mask,
    fastest_rate_at,
    kink_mask,
    parameter_values,
    system_of,
)
from pyddemsc.model.ring import Ring
from pyddemsc.model.units import NEGLIGIBLE, floored_on
from pyddemsc.wave.failures import OutOfBudget
from pyddemsc.wave.fit import features, fit_series
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.settle import SAMPLES, magnitudes, oscillations, spinning, time_scale_at
from pyddemsc.wave.simulate import Simulation, integrate


class UniformMotion:
    """What the ring does when all nodes are alike, from a seeded state or from ``state``."""

    def __init__(self, frame: Frame, seed: int, state: Array | None = None) -> None:
        # Nodes that move as one are a ring of one node, whatever the lattice.
        axes = frame.ring.axes
        self.frame, self.seed = frame.on_ray((1,) * axes) if axes > 1 else frame, seed
        self.ring = self.frame.ring
        self.origin = _in_own_units(self.frame, self._generator()[0]) if state is None else state

    def _generator(self) -> tuple[Array, np.random.Generator]:
        generator = np.random.default_rng(self.seed)
        return generator.uniform(0.1, 0.6, self.ring.dimension), generator

    @cached_property
    def run(self) -> Simulation | None:
        """A run until it rests or has oscillated for a while. None if it does neither."""
        ring, state = self.ring, self.origin + self.frame.even((1,))
        with suppress(NoWaveError, OutOfBudget):
            duration = 20 * time_scale_at(self.frame, state)
            for _ in range(20):
                times = np.linspace(0, duration, SAMPLES)
                run = integrate(ring, state, times, 1e-7, 1e5, step=self.frame.step)
                run = replace(run, states=self.frame.comoving(times, run.states))
                seen = features(ring, run.states[SAMPLES // 2 :, 0])
                if _rests(run, self.frame) or (swings := oscillations(seen)) >= 10:
                    return run
                if spinning(ring, run.states).any():
                    break
                early, late = (np.ptp(half, axis=0) for half in np.split(seen, 2))
                # A steady oscillation shows which of the longer runs would still be too short.
                steady = 2 <= swings <= 3 and (np.abs(late - early) <= 0.02 * early).all()
                duration *= 4 if steady else 2
        return None

    @cached_property
    def centre(self) -> Array:
        """The state that it rests at or circles."""
        if self.run is None:
            return self.origin
        states = self.run.states[:, 0]
        if not _rests(self.run, self.frame):
            return states.mean(axis=0)
        # What is left of a decay toward 0 says nothing about the variable's size.
        return np.where(np.abs(states[-1]) < 1e-4 * np.abs(states).max(axis=0), 0.0, states[-1])

    @cached_property
    def loops(self) -> list[Array]:
        """Loops (M, d) that it runs through: its cycle, or its response to a kick."""
        if self.run is None:
            return []
        if not _rests(self.run, self.frame):
            fit = fit_series(self.frame, self.run.times, self.run.states)
            return [fit.samples] if fit else []
        if self.frame.positions:
            return []
        excursion = _largest_excursion(self.ring, self.centre, self.run.times[-1])
        if excursion is None:
            return []
        distance = np.abs(excursion - self.centre) / np.maximum(np.ptp(excursion, axis=0), 1e-300)
        recovered = np.flatnonzero(distance.max(axis=1) > 0.15)[-1] + 2
        return [excursion[: int(recovered * stretch) + 2] for stretch in (1.0, 2.0, 0.7)]

    @property
    def excitable(self) -> bool:
        """Whether it rests, but answers a kick with a large excursion."""
        return self.run is not None and _rests(self.run, self.frame) and bool(self.loops)

    def starts(self, frame: Frame, nodes: int, wavenumber: float | None) -> Iterator[Array]:
        """States of shape (nodes, d) in ``frame``, the most promising first."""
        if not (frame.positions or frame.twist):
            yield from self._patterns(nodes, wavenumber)
            return
        even = frame.even((nodes,))
        yield from (even + swing for swing in self._swings(frame, nodes, wavenumber))
        if not frame.twist and self.loops:
            yield even + next(self._patterns(nodes, wavenumber))

    def _swings(self, frame: Frame, nodes: int, wavenumber: float | None) -> list[Array]:
        """Swings of a chain about even spacing: a moderate one, then a large one."""
        ring, k = self.ring, 1 / nodes if wavenumber is None else wavenumber
        noise = np.random.default_rng(self.seed).standard_normal((nodes, ring.dimension))
        swing = np.cos(2 * np.pi * k * np.arange(nodes))[:, None] + 1e-3 * (noise - noise.mean(0))
        moving = frame.directions.any(axis=0) | kink_mask(ring)
        unit = (np.abs(frame.step).max() or 1.0) / max(2 * abs(np.sin(np.pi * k)), 0.1)
        return [
            size * swing * moving for size in ((0.1,) if frame.twist else (0.1 * unit, 0.5 * unit))
        ]

    def _patterns(self, nodes: int, wavenumber: float | None) -> Iterator[Array]:
        """States about the uniform motion.

        A loop is laid out along the ring. That gives the front a direction, since recovering
        nodes lie behind it. Twists, sines and noise follow.
        """
        ring, rest, generator = self.ring, self.centre, self._generator()[1]
        wavenumbers = [1 / nodes, -1 / nodes] if wavenumber is None else [wavenumber]
        phases = [(-k * np.arange(nodes)) % 1 for k in wavenumbers]
        for loop in self.loops:
            along = make_interp_spline(np.linspace(0, 1, len(loop)), loop, k=1)
            yield from (along(phase) for phase in phases)
        if ring.angles:
            yield from (rest + 2 * np.pi * np.outer(phase, angle_mask(ring)) for phase in phases)
        largest = np.abs(rest).max()
        size = np.maximum(np.abs(rest), 0.1 * largest if largest > 1e-6 else 1)
        own = floored_on(ring, np.abs(rest), rest)
        size = np.where(own < NEGLIGIBLE * largest, own, size)
        for amplitude in (0.05, 1.0):
            lags = np.arange(ring.dimension) * np.pi / 2
            noise = generator.standard_normal((nodes, ring.dimension))
            sine = np.cos(2 * np.pi * phases[0][:, None] - lags)
            yield rest + amplitude * size * (sine + 0.01 * noise)
            if wavenumber is None:
                yield rest + amplitude * size * noise


def _in_own_units(frame: Frame, state: Array) -> Array:
    """The state, with each variable that is driven to a wholly different size put at that size."""
    ring, even = frame.ring, frame.even((1,))
    system, parameters = system_of(ring), parameter_values(ring)

    def velocity(state: Array) -> Array:
        return system(frame.terms(state + even), parameters)[:, 0]

    def at_level(variable: int) -> Array:
        chosen = np.arange(ring.dimension) == variable
        without = np.where(chosen, 0.0, state)
        rate = fastest_rate_at(ring, frame.terms(without + even))
        return np.where(chosen, velocity(without) / (rate or np.inf), state)

    plain = np.flatnonzero(~angle_mask(ring) & ~frame.directions.any(axis=0)).tolist()
    # Small units first: a variable that is far too large for its unit drives the others wild.
    for variable in plain if np.abs(velocity(state)).max() > 1 / NEGLIGIBLE else ():
        moved = at_level(variable)
        calmer = np.abs(velocity(moved)).max() < NEGLIGIBLE * np.abs(velocity(state)).max()
        state = moved if calmer and 0 < abs(moved[variable]) < NEGLIGIBLE else state
    for variable in plain if np.abs(velocity(state)).max() > 1 / NEGLIGIBLE else ():
        moved = at_level(variable)
        state = moved if 1 / NEGLIGIBLE < abs(moved[variable]) < np.inf else state
    return state


def _rests(run: Simulation, frame: Frame) -> bool:
    seen = features(run.ring, run.states[:, 0])
    sizes = magnitudes(frame, run.times, run.states)
    return bool((np.ptp(seen[-SAMPLES // 8 :], axis=0) <= 1e-4 * sizes).all())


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
