"""Patterns that grow out of a mode of the uniform state, or out of evenly spaced kinks."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.engine.native import NativeEngine
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.cells import in_cells
from pyddemsc.model.numeric import kink_mask
from pyddemsc.wave.correct import TOLERANCE
from pyddemsc.wave.equilibrium import correct_pattern, pattern_guess
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.pattern import Fractions, Pattern, phases_on
from pyddemsc.wave.rest import characteristic_roots

# A root whose frequency is below this share of its size does not oscillate.
_STEADY = 1e-6
# Shares of the uniform state: the first amplitude, and one beyond any pattern.
_FIRST, _BEYOND = 1e-3, 1e6
# Only the sign of the force is watched, so steps may be so many times as long as in a family.
_STRIDE, _MOST_STEPS = 3.0, 60
# As shares of the distance between two kinks.
_KINK_WIDTHS = 1.0, 0.3, 0.1, 0.03, 0.01


def steady_mode(uniform: Pattern, wavenumber: Fractions) -> tuple[complex, Array]:
    """The rightmost root of this k that does not oscillate, or else the rightmost of all."""
    terms = uniform.neighbours(np.zeros(1))[..., 0]
    rates, vectors = characteristic_roots(uniform.ring, terms, -np.array(wavenumber, float))
    place = np.argmax(np.abs(rates.imag) <= _STEADY * np.abs(rates))
    vector = vectors[:, place]
    return complex(rates[place]), vector / vector[np.argmax(np.abs(vector) / uniform.scales)]


def from_mode(uniform: Pattern, wavenumber: Fractions) -> Iterator[Pattern]:
    """The patterns that a force in the shape of the mode leads to, the smallest first.

    The force holds the mode at a growing amplitude. Wherever it vanishes, the state is a pattern.
    """
    vector, spacing = steady_mode(uniform, wavenumber)[1], uniform.spacing or None
    for phases in phases_on(wavenumber):
        shape = np.multiply.outer(np.exp(1j * phases), vector).real.ravel()
        level = np.tile(uniform.profile.mean, phases.size)
        start = pattern_guess(in_cells(uniform.ring, phases.shape), level, spacing=spacing)
        with suppress(ConvergenceError):
            yield from _unforced(start, shape, float(np.min(uniform.scales / np.abs(vector))))


def _unforced(start: Pattern, shape: Array, size: float) -> Iterator[Pattern]:
    # A force of this shape is the source of a sum with these weights.
    forced = replace(start, conserved=(*start.conserved, tuple(shape.tolist())))
    force, amplitude = (f"{stem}{len(forced.conserved)}" for stem in ("source", "total"))
    first, unit = forced.point, size * (shape @ shape)
    far = abs(first[amplitude]) + _BEYOND * unit
    path = Path(NativeEngine(), forced.problem, amplitude, far, (-far, far), TOLERANCE, _MOST_STEPS)
    path.stride, path.first_step = _STRIDE, _FIRST * unit
    for before, after in itertools.pairwise(path.points(first)):
        if before[force] * after[force] < 0:
            between = before.towards(after, before[force] / (before[force] - after[force]))
            with suppress(ConvergenceError):
                yield correct_pattern(replace(start, profile=between.profile))


def from_kinks(well: Array, frame: Frame, wavenumber: Fractions) -> Iterator[Pattern]:
    """Angles that gain 2 pi k from one node to the next: evenly, and then in ever sharper kinks."""
    ring, turns = frame.ring, tuple(k.numerator for k in wavenumber)
    kinks, even = kink_mask(ring), next(phases_on(wavenumber))
    half = np.pi / math.lcm(*even.shape)
    for width, phases in itertools.product(_KINK_WIDTHS, (even + np.pi - half, even + np.pi)):
        # This map keeps whole turns, and draws the nodes toward them.
        pull = (1 - width) / (1 + width)
        angles = phases - 2 * np.angle(1 + pull * np.exp(1j * phases))
        values = well + np.multiply.outer(angles, kinks)
        with suppress(ConvergenceError):
            cells = in_cells(ring, phases.shape)
            yield correct_pattern(pattern_guess(cells, values, turns, frame.spacing))
