"""A pattern as a function of the phase 2 pi k.n, which gives guesses for other wave numbers."""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError, InputError
from pyddemsc.model.cells import base_of, in_cells, sides_of
from pyddemsc.model.numeric import angle_mask, kink_mask
from pyddemsc.wave.equilibrium import correct_pattern, pattern_guess
from pyddemsc.wave.pattern import Fractions, Pattern, phases_on
from pyddemsc.wave.wavenumber import as_fraction


def is_striped(pattern: Pattern) -> bool:
    """Whether the nodes of its cell that have the same phase have the same state."""
    sides = sides_of(pattern.ring)
    own = tuple(k.denominator for k in pattern.fractions)
    if own != sides or not pattern.varies:
        return False
    _, classes, rest = _by_phase(pattern)
    first = np.unique(classes, return_index=True)[1]
    return np.allclose(rest, rest[first][classes], 0, 1e-6 * pattern.scales.max())


def ray_of(pattern: Pattern) -> Array:
    """The shortest whole vector along its k. The uniform state has that of the first axis."""
    classes = math.lcm(*(k.denominator for k in pattern.fractions))
    whole = np.array([int(k * classes) for k in pattern.fractions])
    if pattern.ring.axes == 1 or not whole.any():
        return np.eye(len(whole), dtype=int)[0]
    return whole // math.gcd(*whole.tolist())


def fractions_at(pattern: Pattern, length: float) -> Fractions:
    """The wave number of this length, in the direction of the pattern's own."""
    ray = ray_of(pattern)
    share = as_fraction(length / (unit := float(np.linalg.norm(ray))))
    if share is None or share.denominator * base_of(pattern.ring).dimension > limits.DIMENSION:
        near = Fraction(length / unit).limit_denominator(50)
        raise InputError(
            "A pattern repeats after a whole number of nodes, so k must be a simple fraction, such "
            f"as {near}{f' times {unit!r}' * (unit != 1)}, not {length:.10g}."
        )
    return tuple(share * part for part in ray.tolist())


def stretched(pattern: Pattern, wavenumber: Fractions) -> Iterator[Pattern]:
    """The patterns of this k that have about its shape: with a crest on a node, and between two."""
    if not is_striped(pattern):
        return
    ring, (windings, classes, rest) = base_of(pattern.ring), _by_phase(pattern)
    samples = rest[np.unique(classes, return_index=True)[1]]
    harmonics = np.fft.fft(samples, axis=0) / len(samples)
    orders = np.fft.fftfreq(len(samples), 1 / len(samples))
    turns = tuple(k.numerator for k in wavenumber) if any(pattern.turns) else ()
    if turns:
        origin = -harmonics[0, windings.argmax()].real
    else:
        origin = -np.angle(max(harmonics[1] / pattern.scales[: ring.dimension], key=abs))
    for phases in phases_on(wavenumber):
        angles = phases.ravel() + origin
        swings = (np.exp(1j * np.outer(angles, orders[1:])) @ harmonics[1:]).real
        # The mean holds the value of any conserved sum.
        values = harmonics[0].real + swings - swings.mean(axis=0) + np.outer(angles, windings)
        with suppress(ConvergenceError):
            cells = in_cells(ring, phases.shape)
            found = correct_pattern(pattern_guess(cells, values, turns, pattern.spacing or None))
            if found.has_wavenumber(wavenumber):
                yield found


def _by_phase(pattern: Pattern) -> tuple[Array, Array, Array]:
    """Each variable's turns in one of the phase, each node's class, and its state without those."""
    ring, phases = base_of(pattern.ring), next(phases_on(pattern.fractions)).ravel()
    count = math.lcm(*sides_of(pattern.ring))
    classes = np.round(phases / (2 * np.pi) * count).astype(int) % count
    values = pattern.profile.mean.reshape(len(phases), -1)
    kinks = kink_mask(ring)
    free = angle_mask(ring) & ~kinks
    ordered = values[np.unique(classes, return_index=True)[1]]
    lifted = np.unwrap(np.vstack([ordered, ordered[0]]), axis=0)
    windings = kinks * any(pattern.turns) + free * np.round((lifted[-1] - lifted[0]) / (2 * np.pi))
    ramps = np.where(free, 2 * np.pi * classes[:, None] / count, phases[:, None]) * windings
    return windings, classes, np.where(free, lifted[classes], values) - ramps
