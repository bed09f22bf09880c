"""Equations for a function of time and of a second angle, which is sampled at even places.

The samples are an odd number, and stand for the trigonometric polynomial through them.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from pyddemsc.arrays import Array
from pyddemsc.bvp.problem import by_axis, scalar
from pyddemsc.language.formula import Formula, state_symbol
from pyddemsc.model.numeric import System

FREQUENCY = scalar("frequency")


def even_angles(samples: int) -> Array:
    return 2 * np.pi * np.arange(samples) / samples


def interpolation(samples: int, angles: ArrayLike) -> Array:
    """The weights of the samples for the value at each angle, along a new last axis."""
    turns = np.exp(-1j * np.multiply.outer(angles, np.arange(samples // 2 + 1)))
    return np.fft.irfft(turns, samples)


def differentiation(samples: int) -> Array:
    """The matrix from the samples to the derivatives there."""
    spectra = np.fft.rfft(np.eye(samples), axis=0)
    return np.fft.irfft(1j * np.arange(len(spectra))[:, None] * spectra, samples, axis=0)


class HarmonicSystem(System):
    """``base`` for Y(t, b), where node n at the time t has b = frequency t + n.phi.

    Components are ordered by sample, and then by the component of ``base``. Every sample feels
    every other, so the symbolic form is large, and is built only for an engine that asks for it.
    """

    def __init__(self, base: System, samples: int) -> None:
        self.base, self.samples, self.size = base, samples, base.size * samples
        self.terms, self.offsets = base.terms, base.offsets
        self._phis = [scalar(name) for name in by_axis("phi", base.offsets.shape[1])]
        self.parameters = (*base.parameters, FREQUENCY, *self._phis)
        self.differentiation = differentiation(samples)
        self._by_parameter = {}

    def split(self, parameters: Array) -> tuple[Array, float, Array]:
        """The parameters of ``base``, the frequency, and how far ahead in b each term reads."""
        count = len(self.base.parameters)
        own, frequency, phi = parameters[:count], parameters[count], parameters[count + 1 :]
        return own, frequency, self.offsets @ phi - frequency * self.base.delays(own)

    def rotations(self, leads: Array) -> Array:
        """For each term, the matrix from the samples to the values that it reads."""
        return interpolation(self.samples, np.add.outer(leads, even_angles(self.samples)))

    def base_states(self, states: Array, parameters: Array) -> Array:
        """The states of ``base``, of shape (terms, components, samples, ...)."""
        flat = states.reshape(len(states), self.samples, -1)
        read = self.rotations(self.split(parameters)[2]) @ flat
        return read.reshape(len(states), self.samples, -1, *states.shape[2:]).swapaxes(1, 2)

    def __call__(self, states: Array, parameters: Array) -> Array:
        own, frequency, _ = self.split(parameters)
        sides = self.base(self.base_states(states, parameters), own).swapaxes(0, 1)
        slopes = self.differentiation @ states[0].reshape(self.samples, -1)
        return (sides - frequency * slopes.reshape(sides.shape)).reshape(states.shape[1:])

    @cached_property
    def formula(self) -> Formula:  # type: ignore[override]
        return Formula()

    @cached_property
    def states(self) -> list[sp.Symbol]:  # type: ignore[override]
        return [state_symbol(s, c) for s in range(len(self.terms)) for c in range(self.size)]

    @cached_property
    def sides(self) -> list[sp.Expr]:  # type: ignore[override]
        base, formula = self.base, self.formula
        weights = [self._weights(slot) for slot in range(len(self.terms))]
        slopes = self.differentiation[0].tolist()
        reads = {(slot, component) for _, slot, component in base.pattern.tolist()}
        sides = []
        for sample in range(self.samples):
            inputs = {
                state_symbol(slot, i): self._combined(weights[slot], sample, slot, i)
                for slot, i in sorted(reads)
            }
            for i, side in enumerate(formula.adopt(base.formula, base.sides, inputs)):
                slope = formula.name(self._combined([0, *slopes[1:]], sample, 0, i))
                sides.append(formula.name(side - FREQUENCY * slope))
        return sides

    def _weights(self, slot: int) -> list[sp.Expr]:
        """``interpolation`` at the angle that a term reads."""
        term, name = self.terms[slot], self.formula.name
        lead = sum(m * phi for m, phi in zip(term.offset, self._phis, strict=True))
        lead = name(lead - FREQUENCY * name(term.delay))
        if lead == 0:
            return [sp.S.One]
        orders = range(1, self.samples // 2 + 1)
        gaps = [name(lead - angle) for angle in even_angles(self.samples).tolist()]
        sums = [name(sp.Add(*(sp.cos(order * gap) for order in orders))) for gap in gaps]
        return [name((1 + 2 * each) / self.samples) for each in sums]

    def _combined(self, weights: Sequence[sp.Expr], first: int, slot: int, i: int) -> sp.Expr:
        """The weighted sum of a term's component i over the samples from ``first`` on."""
        places = ((first + step) % self.samples for step in range(len(weights)))
        symbols = (state_symbol(slot, place * self.base.size + i) for place in places)
        return sp.Add(*(weight * x for weight, x in zip(weights, symbols, strict=True)))
