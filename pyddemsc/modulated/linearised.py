"""A whole ring, linearised along a modulated wave, by Radau collocation over the time T/N0."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from pyddemsc import limits
from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.harmonics import even_angles
from pyddemsc.bvp.linear import Factors
from pyddemsc.bvp.profile import Profile
from pyddemsc.floquet.coefficients import shared_edges
from pyddemsc.wave.wave import Wave

# The most numbers in the matrices of all angles. A few copies of them are held at once.
_MOST_ENTRIES = 2 * 10**7


@cache
def _radau(degree: int) -> tuple[Array, Array]:
    """-1 and the Radau points up to 1, and the matrix from values there to Legendre series."""
    nodes = np.append(-1.0, np.sort(legendre.legroots([0] * (degree - 1) + [-1, 1]).real))
    return nodes, np.linalg.inv(legendre.legvander(nodes, degree))


class Motion(NamedTuple):
    """The parts of a ``ModulatedWave``."""

    carrier: Wave
    modulation: Profile
    frequency: float
    phi: Vector
    scales: Array


class LinearisedRing:
    """A state is the perturbation at each of ``past`` times, by time, by node and by variable.

    Times are in periods. Without delays the only one is 0.
    """

    def __init__(self, motion: Motion, shape: tuple[int, ...], degree: int, angles: int) -> None:
        wave, self._modulation, self._frequency, self._phi, self._scales = motion
        assert wave.classes is not None
        self.wave, self._degree, self.angles = wave, degree, even_angles(angles)
        self._shape, self.zeros = shape, wave.zeros + 1
        self._delays, self.duration = wave.ring.delays / wave.period, wave.period / wave.classes
        mesh = wave.profile.mesh
        edges = shared_edges(mesh, 1 / mesh.widths, wave.classes)[0]
        steps, memory = len(edges) - 1, self._delays.max()
        laps = np.arange(-np.ceil(memory * wave.classes) - 1, 1) / wave.classes
        edges = np.append(np.add.outer(laps, edges[:-1]), edges[-1])
        # A state has as many pieces as any step reads back.
        reads = np.arange(len(edges)) + 1 - np.searchsorted(edges, edges - memory, "right")
        self._first = int(reads[-steps:].max())
        self._edges = edges[-1 - steps - self._first :]
        inner = np.outer(np.diff(self._edges), (_radau(degree)[0][1:] + 1) / 2)
        self._times = np.append(self._edges[0], self._edges[:-1, None] + inner)
        self.past = self._times[: self._first * degree + 1]
        self._width = int(np.prod(self._shape)) * wave.ring.dimension
        limits.require_at_most(
            angles * self._width * len(self.past) * self._width * (len(self.past) + degree / 4),
            _MOST_ENTRIES,
            "The number of entries of the ring's linearisation",
            "Simulate the ring instead.",
        )
        self._sites = np.indices(self._shape).reshape(len(self._shape), -1).T
        self._lags, self._leads = (self._sites @ np.ravel(v) for v in (wave.wavenumber, self._phi))
        # The node that lags by T/N0 takes the place of node 0.
        follower = np.argmax((self._sites @ wave.numerators - 1) % wave.classes == 0)
        self._shift = self._sites[follower]
        self.rotation = float(self._frequency * self.duration + self._leads[follower]) % (2 * np.pi)

    def matrices(self) -> Array:
        """The map of a state over ``duration``, with the shift of nodes, from each angle."""
        count, size = len(self.past), len(self.past) * self._width
        entries = self._entries(self._times[count:])
        moved = self._moved(self._shift).ravel()
        result = np.empty((len(self.angles), size, size))
        # Small systems are solved together, since SciPy's overhead is most of their cost.
        parts = -(-len(self.angles) * size * self._width * self._degree // 10**6)
        for batch in np.array_split(np.arange(len(self.angles)), min(parts, len(self.angles))):
            known = np.tile(np.eye(size).reshape(count, 1, -1, size), (1, len(batch), 1, 1))
            for step, part in enumerate(
                np.split(entries[:, batch], entries.shape[2] // self._degree, 2)
            ):
                matrix = self._collocation(self._first + step, part)
                height = matrix.shape[0]
                side = -matrix[:, :-height] @ known.reshape(-1, size)
                found = (
                    Factors(matrix[:, -height:], "MMD_AT_PLUS_A")
                    .solve(side)
                    .reshape(-1, *known.shape[1:])
                )
                known = np.concatenate([known, found])[-count:]
            result[batch] = known[:, :, moved].swapaxes(0, 1).reshape(-1, size, size)
        return result

    def neutral(self, angles: Array) -> Array:
        """States along the two phases, the positions and the conserved sums, as columns."""
        wave, size = self.wave, self.wave.ring.dimension
        phases = np.subtract.outer(self.past, self._lags).ravel()
        orders = np.arange(1, len(self._modulation.periodic) // size + 1)[:, None, None]
        values, slopes = (
            read(phases).reshape(-1, size, len(phases))
            for read in (self._modulation, self._modulation.slope)
        )
        along = [
            self._summed(self.past, angles, slopes) + wave.profile.slope(phases),
            self._summed(self.past, angles, 1j * orders * values),
        ]
        along += [np.broadcast_to(np.array(u)[:, None], along[0].shape) for u in wave.positions]
        now = np.repeat(self.past == self.past[-1], len(self._sites))
        sums = [np.outer(np.multiply(w, self._scales**2), now) for w in wave.conserved]
        along += [np.broadcast_to(each, along[0].shape) for each in sums]
        scaled = np.stack(along, axis=-1) / self._scales[:, None, None]
        return scaled.swapaxes(1, 2).reshape(len(angles), -1, len(along))

    def _summed(self, times: Array, angles: Array, harmonics: Array) -> Array:
        """The real sum of harmonics (orders, d, times and nodes), from each starting angle."""
        wave, orders = self.wave, np.arange(1, len(harmonics) + 1)
        leads = np.add.outer(self._frequency * wave.period * times, self._leads).ravel()
        turned = harmonics * np.exp(1j * np.outer(orders, leads))[:, None]
        return 2 * np.tensordot(np.exp(1j * np.outer(angles, orders)), turned, 1).real

    def _entries(self, times: Array) -> Array:
        """T times those of the system's pattern, of shape (entries, angles, times, nodes)."""
        wave, system = self.wave, self.wave.problem.system
        own = wave.problem.parameter_vector(wave.point)
        leads = system.offsets @ np.ravel(self._phi) - self._frequency * wave.ring.delays
        phases = np.subtract.outer(times, self._lags).ravel()
        states = np.zeros((len(leads), system.size, len(self.angles), len(phases)))
        for slot in system.nonlinear_slots:
            read = phases - wave.lags[slot]
            harmonics = self._modulation(read).reshape(-1, system.size, len(read))
            beat = self._summed(times, self.angles + leads[slot], harmonics)
            states[slot] = (beat + wave.profile(read)).swapaxes(0, 1)
        rows, _, components = system.pattern.T
        factors = wave.period * self._scales[components] / self._scales[rows]
        entries = system.by_states(states, own) * factors[:, None, None]
        return entries.reshape(len(rows), len(self.angles), len(times), -1)

    def _moved(self, offset: Array) -> Array:
        """For each node and variable, its place in a state at that offset."""
        size = self.wave.ring.dimension
        nodes = np.ravel_multi_index(tuple((self._sites + offset).T), self._shape, mode="wrap")
        return nodes[:, None] * size + np.arange(size)

    def _collocation(self, piece: int, entries: Array) -> sparse.csc_array:
        """The equations of one step, by the state before it and then by the new values."""
        degree, system, batch = self._degree, self.wave.problem.system, entries.shape[1]
        (local, to_legendre), edges = _radau(degree), self._edges
        times = self._times[piece * degree + 1 : (piece + 1) * degree + 1]
        stages, block = np.arange(degree), batch * self._width
        starts = self._width * np.arange(batch)[:, None, None]
        own = block * stages[:, None] + starts + self._moved(0 * self._shift)[:, 0]
        parts = []

        def add(rows: Array, places: Array, pieces: Array, weights: Array, factors: Array) -> None:
            """Terms of shape (batch, stages, nodes), each read from the polynomial of a piece."""
            nodes = np.add.outer((pieces - piece + self._first) * degree, np.arange(degree + 1))
            columns = block * nodes[:, None] + (starts + places)[..., None]
            arrays = np.broadcast_arrays(
                rows[..., None], columns, factors[..., None] * weights[:, None]
            )
            parts.append([each[arrays[2] != 0] for each in arrays])

        slopes = legendre.legvander(local[1:], degree - 1) @ legendre.legder(to_legendre)
        slopes *= 2 / (edges[piece + 1] - edges[piece])
        for i, places in enumerate(self._moved(0 * self._shift).T):
            add(own + i, places, np.full(degree, piece), slopes, np.ones(1))
        for entry, (row, slot, component) in zip(entries, system.pattern, strict=True):
            pieces, weights = np.full(degree, piece), np.eye(degree + 1)[1:]
            if self._delays[slot]:
                read = times - self._delays[slot]
                pieces = np.clip(np.searchsorted(edges, read) - 1, piece - self._first, piece)
                places = 2 * (read - edges[pieces]) / np.diff(edges)[pieces] - 1
                weights = legendre.legvander(places, degree) @ to_legendre
            add(own + row, self._moved(system.offsets[slot])[:, component], pieces, weights, -entry)
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        shape = degree * block, (len(self.past) + degree) * block
        return sparse.csc_array((values, (rows, columns)), shape)
