"""Sizes, wave numbers and phases of a torus, in terms of its two axes."""

import numpy as np

from pyddemsc.arrays import Array, Size
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import InputError
from pyddemsc.model.cells import base_of
from pyddemsc.model.lattice import Lattice
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus
from pyddemsc.wave.wavenumber import checked_shape, size_of


def ring_nodes(ring: Ring, size: Size) -> Size:
    """The number of nodes of the ring that is a torus of this shape. Other sizes stay."""
    ring = base_of(ring)
    if isinstance(ring, Lattice):
        return size_of(checked_shape(ring, size))
    if not isinstance(size, tuple):
        return size
    torus = _torus(ring)
    if size == torus.shape:
        return torus.nodes
    if torus.method == "rows" and size[1:] == torus.shape[1:]:
        return size[0]
    raise InputError(
        f"A torus of shape {torus.shape} says nothing about the shape {size}: only the first side "
        'may change, and only with the method "rows". Build a Torus of that shape.'
    )


def _torus(ring: Ring) -> Torus:
    if not isinstance(ring, Torus):
        raise InputError(
            "Only a Lattice or a Torus has several axes. For a ring, give or use one number."
        )
    return ring


def _half_open(count: int, side: int) -> float:
    return (count if 2 * count <= side else count - side) / side


def lattice_wavenumbers(ring: Ring, wavenumber: float, samples: Array) -> tuple[float, float]:
    """(k1, k2) of a wave with the even ``samples`` of its profile."""
    torus = _torus(ring)
    if torus.method == "coprime":
        first, second = torus.lattice_wavenumbers(wavenumber)
        return float(first), float(second)
    side = torus.shape[1]
    values = np.where(angle_mask(ring), np.exp(1j * samples), samples).reshape(
        len(samples), side, -1
    )
    modes = np.fft.fft(values, axis=0)
    harmonics = np.fft.fftfreq(len(samples), 1 / len(samples))[:, None, None]
    misses = [
        np.linalg.norm(
            np.roll(modes, -1, axis=1) - modes * np.exp(-2j * np.pi * harmonics * j / side)
        )
        for j in range(side)
    ]
    plane = min(misses) < 1e-3 * np.linalg.norm(modes[1:])
    return wavenumber, _half_open(int(np.argmin(misses)), side) if plane else np.nan


def lattice_phases(
    ring: Ring, across: float, phi: float, smooth: Profile, turns: int
) -> tuple[float, float]:
    """The phases along both axes of a bundle on a wave whose second wave number is ``across``."""
    torus = _torus(ring)
    if torus.method == "coprime":
        first, second = torus.lattice_phases(phi)
        return float(first), float(second)
    if np.isnan(across):
        return phi, np.nan
    side = torus.shape[1]
    # Seen from each site at its own phase of the wave, the bundle is one Fourier mode in j.
    times = np.add.outer(across * np.arange(side), smooth.mesh.nodes)
    values = (smooth(times) * np.exp(2j * np.pi * turns * times)).reshape(side, -1, *times.shape)
    power = np.sum(
        np.abs(np.fft.fft(values[range(side), :, range(side)], axis=0)) ** 2, axis=(1, 2)
    )
    return phi, 2 * np.pi * _half_open(int(np.argmax(power)), side)
