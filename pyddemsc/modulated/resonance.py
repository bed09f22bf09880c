"""Resonances: multiples of a pair (i frequency, phi) that are equivalent to (0, 0)."""

import numpy as np

from pyddemsc.arrays import Array, VectorLike
from pyddemsc.wave.wave import Wave

# In laps. Special points are located far more closely than this.
EXACT = 1e-7
# Up to this order, a resonance enters the normal form no later than its cubic term.
RESONANT_ORDERS = 4


def detuning(wave: Wave, frequency: float, phi: VectorLike, order: int) -> float:
    """How far ``order`` times the pair is from an equivalent of (0, 0), in laps."""
    laps = order * frequency * wave.period / (2 * np.pi)
    turns = order * np.ravel(phi) / (2 * np.pi) + round(laps) * np.ravel(wave.wavenumber)
    return off_whole(np.append(turns, laps))


def gap(
    wave: Wave, exponent: complex, phi: VectorLike, other: complex, other_phi: VectorLike
) -> float:
    """In laps, how far one exponent is from another. It is infinite if their phi differ."""
    laps = (exponent - other) * wave.period / (2 * np.pi)
    shift = round(laps.imag)
    turns = (np.ravel(phi) - np.ravel(other_phi)) / (2 * np.pi) + shift * np.ravel(wave.wavenumber)
    return abs(laps - 1j * shift) if off_whole(turns) < EXACT else np.inf


def off_whole(numbers: Array | float) -> float:
    """The largest distance from a whole number."""
    return float(np.abs(numbers - np.round(numbers)).max())


def is_self_conjugate(wave: Wave, frequency: float, phi: VectorLike) -> bool:
    return detuning(wave, frequency, phi, 2) < 2 * EXACT


def slowest_pair(wave: Wave, frequency: float, phi: VectorLike) -> tuple[float, Array]:
    """The equivalent or conjugate pair with a frequency in [0, pi/T] and phi in (-pi, pi]."""
    laps = frequency * wave.period / (2 * np.pi)
    shift = np.ceil(laps - 0.5 - EXACT)
    laps, turns = laps - shift, np.ravel(phi) / (2 * np.pi) + shift * np.ravel(wave.wavenumber)
    turns = turns - np.round(turns)
    if abs(laps) < EXACT:
        laps, turns = 0.0, turns * np.sign(turns[np.argmax(np.abs(turns) > EXACT)])
    elif laps < 0:
        laps, turns = -laps, -turns
    return float(2 * np.pi * laps / wave.period), 2 * np.pi * (turns + (turns < EXACT - 0.5))
