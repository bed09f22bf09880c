"""The largest Lyapunov exponent of a modulated wave on a ring or torus.

After the time T/N0 and a shift along the ring, the wave is itself again with its second angle b
turned. So perturbations obey z -> M(b) z, b -> b + rotation, with a matrix that is smooth in b.
That matrix is computed at even angles, and then any length of time costs only products.
"""

import math
from dataclasses import dataclass

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.harmonics import even_angles, interpolation
from pyddemsc.curves.stability import Stability, Verdict
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.modulated.linearised import LinearisedRing, Motion
from pyddemsc.wave.wavenumber import vector_of

# The degree in time, and the angles for each of the wave's harmonics. Each level checks the last.
_LEVELS = ((4, 1.5), (6, 2.0), (8, 3.0), (10, 4.5))
# An error is this multiple of a measured change, and a sign is settled at this many errors.
_SAFETY, _SETTLED = 4.0, 10.0
_STEPS = 256
# A growing direction that the start all but missed has shown once the rest has changed by e^this.
_EMERGED = 40.0
# The share of the exponent at which a longer average is not needed, for it and for its sign.
_CONVERGED, _CONVERGED_SIGN = 1e-7, 1e-3
# Each round makes the steps 2^this times as long.
_SQUARINGS, _ROUNDS = 3, 9


def lyapunov_stability(motion: Motion, shape: tuple[int, ...], sign_only: bool) -> Stability:
    """The verdict. With ``sign_only`` the refinement ends once the sign is known."""
    nodes, harmonics = vector_of(shape), len(motion.modulation.periodic) // len(motion.scales)
    rate, error, notes = math.nan, math.inf, []
    accuracy = _CONVERGED_SIGN if sign_only else _CONVERGED
    try:
        for level, (degree, share) in enumerate(_LEVELS):
            ring = LinearisedRing(motion, shape, degree, 2 * int(share * harmonics / 2) + 5)
            cocycle, defect = _transverse(ring)
            previous, (rate, wobble) = rate, _growth_rate(cocycle, accuracy)
            change = abs(rate - previous) if level else math.inf
            error, settled = _SAFETY * (change + wobble + defect), sign_only or level > 1
            # No finer level mends the error of the wave itself.
            if settled and (abs(rate) > _SETTLED * error or change < defect / _SETTLED):
                break
    except (ConvergenceError, LimitError) as failure:
        if not abs(rate) > error:
            notes.append(f"The Lyapunov exponents were not found: {failure}")
    verdict: Verdict = "stable" if rate < -error else "unstable" if rate > error else "undetermined"
    return Stability(verdict, complex(rate), motion.phi, error, nodes, (), "native", tuple(notes))


@dataclass(frozen=True)
class _Cocycle:
    """M(b) is e^``log_size`` times the interpolant of ``matrices``, and spans ``duration``."""

    matrices: Array
    rotation: float
    duration: float
    log_size: float = 0.0

    def squared(self) -> "_Cocycle":
        product = _turned(self.matrices, self.rotation) @ self.matrices
        size = np.abs(product).max()
        return _Cocycle(
            product / size,
            2 * self.rotation % (2 * np.pi),
            2 * self.duration,
            2 * self.log_size + math.log(size),
        )

    def gains(self, steps: int) -> Array:
        """The logarithm of the growth of a few vectors in each step."""
        count, size, _ = self.matrices.shape
        vectors = np.random.default_rng(0).standard_normal((size, 4))
        stacked, gains = self.matrices.reshape(count, -1), []
        for weights in np.split(
            interpolation(count, self.rotation * np.arange(steps)), steps // 16
        ):
            for matrix in (weights @ stacked).reshape(-1, size, size):
                vectors = matrix @ vectors
                gains.append(np.linalg.norm(vectors))
                vectors /= gains[-1]
        return np.log(gains) + self.log_size


def _turned(samples: Array, angle: float) -> Array:
    return np.tensordot(interpolation(len(samples), even_angles(len(samples)) + angle), samples, 1)


def _transverse(ring: LinearisedRing) -> tuple[_Cocycle, float]:
    """The map without the directions of the forced zeros, and how far those are from 0."""
    matrices = ring.matrices()
    here, there = (ring.neutral(ring.angles + turn) for turn in (0.0, ring.rotation))
    # The error of the wave itself shows in how the shifts of its two phases seem to grow.
    images, targets = matrices @ here[..., :2], there[..., :2]
    growth = np.sum(images * targets, axis=1) / np.sum(targets**2, axis=1)
    defect = float(np.abs(growth.mean(axis=0) - 1).max()) / ring.duration
    before, after = (_basis(each, ring.zeros) for each in (here, there))
    matrices -= matrices @ before @ before.mT
    matrices -= after @ (after.mT @ matrices)
    return _Cocycle(matrices, ring.rotation, ring.duration), defect


def _basis(columns: Array, rank: int) -> Array:
    """Orthonormal columns with the same span. In a rotating frame one is given twice."""
    units = columns / np.linalg.norm(columns, axis=1, keepdims=True)
    return np.linalg.svd(units, full_matrices=False)[0][..., :rank]


def _growth_rate(cocycle: _Cocycle, accuracy: float) -> tuple[float, float]:
    """The largest exponent, and how much its average still changes with the length of time."""
    for _ in range(_ROUNDS):
        gains = cocycle.gains(_STEPS)
        late, early = _birkhoff(gains[_STEPS // 2 :]), _birkhoff(gains[_STEPS // 4 : _STEPS // 2])
        emerged = abs(late) * _STEPS > _EMERGED
        wobble = abs(late - early) + (0 if emerged else _EMERGED / _STEPS)
        found = late / cocycle.duration, wobble / cocycle.duration
        if wobble < accuracy * abs(late):
            break
        for _ in range(_SQUARINGS):
            cocycle = cocycle.squared()
    return found


def _birkhoff(values: Array) -> float:
    """A mean with smooth weights, which converges fast for a quasiperiodic sequence."""
    places = (np.arange(len(values)) + 0.5) / len(values)
    return float(np.average(values, weights=np.exp(-1 / (places * (1 - places)))))
