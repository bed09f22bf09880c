"""A whole ring, linearised along a modulated wave, by Radau collocation over the time T/N0."""

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.bvp.harmonics import even_angles
from pyddemsc.bvp.linear import Factors
from pyddemsc.floquet.monodromy.stages import radau
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.modulated.motion import Motion, summed

# The most numbers in the matrices of all angles. A few copies of them are held at once.
MOST_ENTRIES = 2 * 10**7
# The most values that all steps from all angles solve for. These take some minutes.
_MOST_VALUES = 10**10
# Small systems are solved together up to so many values, since SciPy's overhead is their cost.
_BATCH = 10**6


class LinearisedRing:
    """A state is the perturbation at each of ``past`` times, by time, by node and by variable.

    Times are in periods, and the last is 0. The others keep only variables that a delay reads.
    """

    def __init__(
        self, motion: Motion, shape: tuple[int, ...], edges: Array, degree: int, angles: int
    ) -> None:
        self._motion, wave = motion, motion.carrier
        assert wave.classes is not None
        self._system, self._degree, self.angles = system_of(wave.ring), degree, even_angles(angles)
        self._shape, self.zeros = shape, wave.zeros + 1
        # A drive holds the first phase.
        self.phases = 1 + wave.shifts_in_time
        self._delays, self.duration = wave.ring.delays / wave.period, wave.period / wave.classes
        steps, memory = len(edges) - 1, self._delays.max()
        laps = np.arange(-np.ceil(memory * wave.classes) - 1, 1) / wave.classes
        edges = np.append(np.add.outer(laps, edges[:-1]), edges[-1])
        # A state has as many pieces as any step reads back.
        reads = np.arange(len(edges)) + 1 - np.searchsorted(edges, edges - memory, "right")
        self._first = int(reads[-steps:].max())
        self._edges = edges[-1 - steps - self._first :]
        inner = np.outer(np.diff(self._edges), (radau(degree)[0][1:] + 1) / 2)
        self._times = np.append(self._edges[0], self._edges[:-1, None] + inner)
        self.past = self._times[: self._first * degree + 1]
        self._width = int(np.prod(self._shape)) * wave.ring.dimension
        _, slots, columns = self._system.pattern.T
        delayed = np.isin(
            np.arange(self._width) % self._system.size, columns[self._delays[slots] > 0]
        )
        self._kept = np.flatnonzero(delayed | (self.past == self.past[-1])[:, None])
        size, remedy = len(self._kept), "Simulate the ring instead."
        entries = angles * size * (size + self._width * degree / 4)
        limits.require_at_most(
            entries, MOST_ENTRIES, "The number of entries of the ring's linearisation", remedy
        )
        values = angles * size * self._width * degree * steps
        limits.require_at_most(values, _MOST_VALUES, "The work of the ring's linearisation", remedy)
        self._sites = np.indices(self._shape).reshape(len(self._shape), -1).T
        self._lags, self._leads = (self._sites @ np.ravel(v) for v in (wave.wavenumber, motion.phi))
        # The node that lags by T/N0 takes the place of node 0.
        follower = np.argmax((self._sites @ wave.numerators - 1) % wave.classes == 0)
        self._shift = self._sites[follower]
        self.rotation = float(motion.frequency * self.duration + self._leads[follower]) % (
            2 * np.pi
        )

    def matrices(self) -> Array:
        """The map of a state over ``duration``, with the shift of nodes, from each angle."""
        count, size = len(self.past), len(self._kept)
        moved, result = self._moved(self._shift).ravel(), np.empty((len(self.angles), size, size))
        start = np.equal.outer(np.arange(count * self._width), self._kept).astype(float)
        parts = -(-len(self.angles) * size * self._width * (self._degree + count) // _BATCH)
        for batch in np.array_split(np.arange(len(self.angles)), min(parts, len(self.angles))):
            known = np.tile(start.reshape(count, 1, -1, size), (1, len(batch), 1, 1))
            for piece in range(self._first, len(self._edges) - 1):
                matrix = self._collocation(piece, self.angles[batch])
                height = matrix.shape[0]
                side = -matrix[:, :-height] @ known.reshape(-1, size)
                found = (
                    Factors(matrix[:, -height:], "MMD_AT_PLUS_A")
                    .solve(side)
                    .reshape(-1, *known.shape[1:])
                )
                known = np.concatenate([known, found])[-count:]
            ends = known[:, :, moved].swapaxes(0, 1).reshape(len(batch), -1, size)
            result[batch] = ends[:, self._kept]
        return result

    def neutral(self, angles: Array) -> Array:
        """States along the free phases, the positions and the conserved sums, as columns."""
        motion, wave = self._motion, self._motion.carrier
        phases, leads = self._places(self.past)
        values, slopes = motion.harmonics(phases), motion.harmonics(phases, slopes=True)
        orders = np.arange(1, len(values) + 1)[:, None, None]
        along = [
            summed(slopes, leads, angles) + wave.profile.slope(phases),
            summed(1j * orders * values, leads, angles),
        ][-self.phases :]
        along += [np.broadcast_to(np.array(u)[:, None], along[0].shape) for u in wave.positions]
        now = np.repeat(self.past == self.past[-1], len(self._sites))
        sums = [np.outer(np.multiply(w, motion.scales**2), now) for w in wave.conserved]
        along += [np.broadcast_to(each, along[0].shape) for each in sums]
        scaled = np.stack(along, axis=-1) / motion.scales[:, None, None]
        return scaled.swapaxes(1, 2).reshape(len(angles), -1, len(along))[:, self._kept]

    def _places(self, times: Array) -> tuple[Array, Array]:
        """The two arguments of Y by time and by node, from the starting angle 0."""
        turn = self._motion.frequency * self._motion.carrier.period
        phases, leads = (
            np.subtract.outer(times, self._lags),
            np.add.outer(turn * times, self._leads),
        )
        return phases.ravel(), leads.ravel()

    def _entries(self, times: Array, angles: Array) -> Array:
        """T times those of the system's pattern, of shape (entries, angles, times, nodes)."""
        motion, wave, system = self._motion, self._motion.carrier, self._system
        places = self._places(times)
        states = motion.neighbours(*places, angles, system.nonlinear_slots)
        rows, _, components = system.pattern.T
        factors = wave.period * motion.scales[components] / motion.scales[rows]
        entries = system.by_states(states, parameter_values(wave.ring), wave.phase(places[0]))
        entries *= factors[:, None, None]
        return entries.reshape(len(rows), len(angles), len(times), -1)

    def _moved(self, offset: Array | int) -> Array:
        """For each node and variable, its place in a state at that offset."""
        size = self._system.size
        nodes = np.ravel_multi_index(tuple((self._sites + offset).T), self._shape, mode="wrap")
        return nodes[:, None] * size + np.arange(size)

    def _collocation(self, piece: int, angles: Array) -> sparse.csc_array:
        """The equations of one step, by the state before it and then by the new values."""
        degree, system, edges = self._degree, self._system, self._edges
        _, to_legendre, slopes = radau(degree)
        times = self._times[piece * degree + 1 : (piece + 1) * degree + 1]
        stages, block = np.arange(degree)[:, None], len(angles) * self._width
        starts, own = self._width * np.arange(len(angles))[:, None, None], self._moved(0).T
        polynomial, parts = self._first * degree + np.arange(degree + 1), []

        def add(rows: Array, places: Array, points: Array, weights: Array, factors: Array) -> None:
            """Terms by entry, angle, stage and node. A stage reads its ``points`` in time."""
            rows = block * stages + starts + rows[:, None, None]
            columns = block * points[..., None, :] + (starts + places[:, None, None])[..., None]
            values = factors[..., None] * weights[:, None]
            arrays = np.broadcast_arrays(rows[..., None], columns, values)
            parts.append([each[arrays[2] != 0] for each in arrays])

        add(own, own, polynomial, slopes, np.array(2 / (edges[piece + 1] - edges[piece])))
        entries, (rows, slots, components) = self._entries(times, angles), system.pattern.T
        for slot, (offset, delay) in enumerate(zip(system.offsets, self._delays, strict=True)):
            points, weights = polynomial[1:, None], np.ones((degree, 1))
            if delay:
                read = times - delay
                pieces = np.clip(np.searchsorted(edges, read) - 1, piece - self._first, piece)
                local = 2 * (read - edges[pieces]) / np.diff(edges)[pieces] - 1
                points = np.add.outer((pieces - piece) * degree, polynomial)
                weights = legendre.legvander(local, degree) @ to_legendre
            places = self._moved(offset).T[components[slots == slot]]
            add(own[rows[slots == slot]], places, points, weights, -entries[slots == slot])
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        shape = degree * block, (len(self.past) + degree) * block
        return sparse.csc_array((values, (rows, columns)), shape)
