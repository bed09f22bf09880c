"""The coefficients A(t, b) along a modulated wave, and the times and angles that resolve them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pyddemsc import limits
from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.harmonics import even_angles, roughness
from pyddemsc.bvp.mesh import Mesh, lobatto
from pyddemsc.bvp.profile import Profile
from pyddemsc.floquet.coefficients import coefficient_mesh, shared_edges
from pyddemsc.floquet.monodromy.grid import step_density
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.rounding import TINY
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import vector_of

# The periods of a closed orbit. It is a prime, so that each lap passes at another angle.
_LAPS = 7
# A pulse shows in samples that have this ``roughness``.
_VISIBLE = 1e-2
# An interpolation between so many angles is a matrix of 30 MB.
MOST_ANGLES = 2000


class Motion(NamedTuple):
    """The parts of a ``ModulatedWave``."""

    carrier: Wave
    modulation: Profile
    frequency: float
    phi: Vector
    scales: Array
    error: float

    def harmonics(self, phases: Array, *, slopes: bool = False) -> Array:
        """y_1, y_2, ... or their slopes, of shape (harmonics, d, phases)."""
        read = self.modulation.slope if slopes else self.modulation
        return read(phases).reshape(-1, len(self.scales), len(phases))

    def neighbours(self, phases: Array, leads: Array, starts: Array, slots: Array) -> Array:
        """What the terms read at (phase, start + lead), of shape (terms, d, starts, phases).

        The terms that are not in ``slots`` are 0.
        """
        wave, system = self.carrier, system_of(self.carrier.ring)
        ahead = system.offsets @ np.ravel(self.phi) - self.frequency * wave.ring.delays
        states = np.zeros((len(ahead), system.size, len(starts), len(phases)))
        for slot, steady in zip(slots, wave.neighbours(phases, slots), strict=True):
            beat = summed(self.harmonics(phases - wave.lags[slot]), leads + ahead[slot], starts)
            states[slot] = (beat + steady).swapaxes(0, 1)
        return states

    def blurred(self) -> "Motion":
        """Without the last two harmonics and the highest degree, which measure the wave's error."""
        beat, size = _without_top(self.modulation), len(self.scales)
        beat = beat.part(0, max(len(beat.drift) - 2 * size, size))
        carrier = replace(self.carrier, profile=_without_top(self.carrier.profile))
        return self._replace(carrier=carrier, modulation=beat)


def _without_top(profile: Profile) -> Profile:
    """One degree less on each interval, with the same values at its ends."""
    nodes, to_legendre = lobatto(profile.mesh.degree)
    polynomials = legendre.legvander(nodes[:-1], profile.mesh.degree).T
    tops = profile.periodic[:, profile.mesh.columns] @ to_legendre[-1]
    change = np.kron(tops, polynomials[-1] - polynomials[-3])
    return replace(profile, periodic=profile.periodic - change)


def summed(harmonics: Array, leads: Array, starts: Array) -> Array:
    """The real sum of harmonics at the angles start + lead, of shape (starts, d, leads)."""
    orders = np.arange(1, len(harmonics) + 1)
    turned = harmonics * np.exp(1j * np.outer(orders, leads))[:, None]
    return 2 * np.tensordot(np.exp(1j * np.outer(starts, orders)), turned, 1).real


def visible_angles(motion: Motion) -> int:
    """How many even angles hold the wave, and leave no pulse of A(t, b) unseen between them."""
    ring, phases = motion.carrier.ring, motion.modulation.mesh.nodes
    system, count = system_of(ring), 2 * len(motion.modulation.periodic) // ring.dimension + 1
    while True:
        states = motion.neighbours(phases, 0 * phases, even_angles(count), system.nonlinear_slots)
        logs = system.log_sizes(states, parameter_values(ring), motion.carrier.phase(phases))
        logs = np.nan_to_num(logs, posinf=1 / TINY, neginf=-1 / TINY)
        # Scaled by its largest sample, a pulse that the samples miss is a spike.
        if all(roughness(np.exp(each - each.max())) < _VISIBLE for each in logs):
            return count
        count = more_angles(count)


def more_angles(count: int) -> int:
    """Half as many again, and an odd number."""
    more = 2 * (3 * count // 4) + 1
    remedy = "The equations vary too sharply over the beat. Simulate the ring instead."
    limits.require_at_most(more, MOST_ANGLES, "The number of angles", remedy)
    return more


def step_edges(motion: Motion, floor: float, angles: int) -> Array:
    """Steps in t/T up to 1/N0 for the exponents right of ``floor``, from each of so many angles."""
    assert motion.carrier.classes is not None
    count, starts, densities = math.ceil(angles / _LAPS), [], []
    for place, angle in enumerate(even_angles(count) / _LAPS):
        orbit = _closed_orbit(motion, angle)
        starts.append(place + coefficient_mesh(orbit).edges[:-1])
        densities.append(step_density(orbit, floor, 0.0)[0])
    # One after another, the orbits are so many periods, which all share the steps.
    mesh, periods = Mesh(np.append(np.concatenate(starts) / count, 1.0)), count * _LAPS
    parts = periods * motion.carrier.classes
    return periods * shared_edges(mesh, count * np.concatenate(densities), parts)[0]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _ClosedOrbit(Wave):
    """A path on the torus from the angle ``start``, hurried to close after so many ``beats``.

    Its coefficients are periodic, so the bounds of ``floquet`` apply. Its profile is the carrier's.
    """

    motion: Motion
    start: float
    beats: int

    @cached_property
    def scales(self) -> Array:
        return self.motion.scales

    @cached_property
    def error(self) -> float:
        return self.motion.error

    @cached_property
    def lags(self) -> Array:
        """Each term reads the lap that passes nearest to its own angle."""
        ahead = system_of(self.ring).offsets @ np.ravel(self.motion.phi) / (2 * np.pi)
        own = self.motion.carrier.lags
        behind = self.beats * (own - self.ring.delays / self.motion.carrier.period) + ahead * _LAPS
        return (own - np.round(behind) * pow(self.beats, -1, _LAPS) % _LAPS) / _LAPS

    def neighbours(self, times: Array, slots: Array | slice = slice(None)) -> Array:
        slots = np.arange(len(self.ring.delays))[slots]
        phases, leads = _LAPS * times, 2 * np.pi * self.beats * times
        return self.motion.neighbours(phases, leads, np.array([self.start]), slots)[slots, :, 0]


def _closed_orbit(motion: Motion, start: float) -> _ClosedOrbit:
    wave, once = motion.carrier, motion.carrier.profile
    beats = math.ceil(_LAPS * abs(motion.frequency) * wave.period / (2 * np.pi))
    beats = int(math.copysign(beats + (beats % _LAPS == 0), motion.frequency))
    edges = np.append(np.add.outer(np.arange(_LAPS), once.mesh.edges[:-1]) / _LAPS, 1.0)
    mesh = Mesh(edges, once.mesh.degree)
    profile = Profile(mesh, np.tile(once.periodic, _LAPS), _LAPS * once.drift)
    period, wavenumber = _LAPS * wave.period, vector_of(np.divide(wave.wavenumber, _LAPS))
    return _ClosedOrbit(
        wave.ring, profile, period, wavenumber, motion=motion, start=start, beats=beats
    )
