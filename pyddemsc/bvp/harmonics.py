"""Equations for a function of time and of a second angle, which is sampled at even places.

The samples are an odd number, and stand for the trigonometric polynomial through them.
"""

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from pyddemsc.arrays import Array
from pyddemsc.bvp.problem import by_axis, scalar
from pyddemsc.errors import InputError
from pyddemsc.model.system import Phase, System

FREQUENCY = scalar("frequency")


def even_angles(samples: int) -> Array:
    return 2 * np.pi * np.arange(samples) / samples


def interpolation(samples: int, angles: ArrayLike) -> Array:
    """The weights of the samples for the value at each angle, along a new last axis."""
    turns = np.exp(-1j * np.multiply.outer(angles, np.arange(samples // 2 + 1)))
    return np.fft.irfft(turns, samples)


def roughness(samples: Array) -> float:
    """The largest of the top eighth of the harmonics along the first axis, or of the last two."""
    spectra = np.fft.rfft(samples, axis=0, norm="forward")
    return 2 * float(np.abs(spectra[-max(len(spectra) // 8, 2) :]).max())


def differentiation(samples: int) -> Array:
    """The matrix from the samples to the derivatives there."""
    spectra = np.fft.rfft(np.eye(samples), axis=0)
    return np.fft.irfft(1j * np.arange(len(spectra))[:, None] * spectra, samples, axis=0)


class HarmonicSystem(System):
    """``base`` for Y(t, b), where node n at the time t has b = frequency t + n.phi.

    Components are ordered by sample, and then by the component of ``base``. Every sample feels
    every other, so it has no symbolic form of its own: engines take the derivatives of ``base``.
    """

    def __init__(self, base: System, samples: int) -> None:
        self.base, self.samples, self.size = base, samples, base.size * samples
        self.terms, self.offsets, self.driven = base.terms, base.offsets, base.driven
        self._phis = [scalar(name) for name in by_axis("phi", base.offsets.shape[1])]
        self.parameters = (*base.parameters, FREQUENCY, *self._phis)
        self.differentiation = differentiation(samples)

    @property
    def gradients(self) -> list[dict[sp.Symbol, sp.Expr]]:
        """Only the problems of boundaries ask for them."""
        raise InputError(
            "Special points of modulated waves cannot be followed through a second parameter. "
            "Continue one of the waves in it, and then again in the first."
        )

    def split(self, parameters: Array) -> tuple[Array, float, Array]:
        """The parameters of ``base``, the frequency, and how far ahead in b each term reads."""
        count = len(self.base.parameters)
        own, frequency, phi = parameters[:count], parameters[count], parameters[count + 1 :]
        return own, frequency, self.offsets @ phi - frequency * self.base.delays(own)

    @property
    def leads(self) -> list[sp.Expr]:
        """The last of those in symbols."""
        phases = self.offsets.astype(object) @ self._phis
        return [
            phase - FREQUENCY * term.delay for phase, term in zip(phases, self.terms, strict=True)
        ]

    def rotations(self, leads: Array) -> Array:
        """For each term, the matrix from the samples to the values that it reads."""
        return interpolation(self.samples, np.add.outer(leads, even_angles(self.samples)))

    def base_states(self, states: Array, parameters: Array) -> Array:
        """The states of ``base``, of shape (terms, components, samples, ...)."""
        flat = states.reshape(len(states), self.samples, -1)
        read = self.rotations(self.split(parameters)[2]) @ flat
        return read.reshape(len(states), self.samples, -1, *states.shape[2:]).swapaxes(1, 2)

    def __call__(self, states: Array, parameters: Array, phase: Phase = None) -> Array:
        own, frequency, _ = self.split(parameters)
        sides = self.base(self.base_states(states, parameters), own, phase).swapaxes(0, 1)
        slopes = self.differentiation @ states[0].reshape(self.samples, -1)
        return (sides - frequency * slopes.reshape(sides.shape)).reshape(states.shape[1:])
