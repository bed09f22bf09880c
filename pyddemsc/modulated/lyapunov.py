"""The largest Lyapunov exponent of a modulated wave on a ring or torus.

After the time T/N0 and a shift along the ring, the wave is itself again with its second angle b
turned. So perturbations obey z -> M(b) z, b -> b + rotation, with a matrix that is smooth in b.
That matrix is computed at even angles, and then any length of time costs only products.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.harmonics import even_angles, interpolation, roughness
from pyddemsc.curves.stability import Stability, Verdict
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.floquet.coefficients import time_scale
from pyddemsc.modulated.linearised import MOST_ENTRIES, LinearisedRing
from pyddemsc.modulated.motion import MOST_ANGLES, Motion, more_angles, step_edges, visible_angles
from pyddemsc.rounding import TINY
from pyddemsc.wave.wavenumber import size_of

# The degree in time at each level. Each has more angles too, and checks the last.
_DEGREES = 5, 7, 9, 11
# The first level adds angles until the matrices are no rougher than this.
_RESOLVED = 1e-3
# Below this, roughness is the rounding of many steps.
_SMOOTH = 1e-13
# An error is this multiple of a measured change, and a sign is settled at this many errors.
_SAFETY, _SETTLED = 4.0, 10.0
# The steps resolve the exponents down to this multiple of a negative one that has been found.
_BELOW = 1.25
# The steps of an average, and the most that stand in for squarings that cannot be made.
_STEPS, _MOST_STEPS = 256, 2**14
# No direction starts more than e^this behind another, so a time t leaves a bias below this/t.
_HEAD_START = 40.0
# The share of the exponent at which a longer average is not needed, for it and for its sign.
_CONVERGED, _CONVERGED_SIGN = 1e-8, 5e-3
# Each round makes the time 2^this times as long.
_DOUBLINGS, _ROUNDS = 3, 12
# Products may have so many times the angles of their first factor.
_WIDER = 8


def lyapunov_stability(motion: Motion, shape: tuple[int, ...], sign_only: bool) -> Stability:
    """The verdict. With ``sign_only`` the refinement ends once the sign is known."""
    rate, error, notes = math.nan, math.inf, []
    try:
        for level, (rate, error, own) in enumerate(_estimates(motion, shape, sign_only)):
            # No finer level mends the error of the wave itself.
            if (sign_only or level) and (abs(rate) > _SETTLED * error or error < 2 * own):
                break
    except (ConvergenceError, LimitError) as failure:
        if not abs(rate) > error:
            notes.append(f"The Lyapunov exponents were not found: {failure}")
    verdict: Verdict = "stable" if rate < -error else "unstable" if rate > error else "undetermined"
    nodes = size_of(shape)
    return Stability(verdict, complex(rate), motion.phi, error, nodes, (), "native", tuple(notes))


def _estimates(
    motion: Motion, shape: tuple[int, ...], sign_only: bool
) -> Iterator[tuple[float, float, float]]:
    """For each level after the first: the exponent, its error, and the wave's own part of that."""
    accuracy = _CONVERGED_SIGN if sign_only else _CONVERGED
    floor, visible = -1 / time_scale(motion.carrier), visible_angles(motion)
    edges, angles = step_edges(motion, floor, visible), visible

    def linearised(along: Motion, degree: int) -> tuple[_Cocycle, float]:
        return _transverse(LinearisedRing(along, shape, edges, degree, angles))

    while (cocycle := linearised(motion, _DEGREES[0])[0]).roughness > _RESOLVED:
        angles = more_angles(angles)
    rate = _growth_rate(cocycle, accuracy)[0]
    blur = abs(rate - _growth_rate(linearised(motion.blurred(), _DEGREES[0])[0], accuracy)[0])
    for degree in _DEGREES[1:]:
        if rate < floor and not sign_only:
            edges = step_edges(motion, floor := _BELOW * rate, visible)
        angles = more_angles(angles)
        cocycle, defect = linearised(motion, degree)
        previous, (rate, bias) = rate, _growth_rate(cocycle, accuracy)
        # Interpolation may have damped a rough mode, and hidden it behind a smooth one.
        change = abs(rate - previous) + cocycle.roughness / cocycle.duration
        # The defect is an error of the matrices, and so counts less the larger their multiplier.
        share = math.log(_SAFETY * defect + TINY) - rate * cocycle.duration
        own = _SAFETY * blur + float(np.logaddexp(0, share)) / cocycle.duration
        yield rate, _SAFETY * (change + bias) + own, own


@dataclass(frozen=True)
class _Cocycle:
    """M(b) is e^``log_size`` times the interpolant of ``matrices``, and spans ``duration``."""

    matrices: Array
    rotation: float
    duration: float
    log_size: float = 0.0

    @cached_property
    def roughness(self) -> float:
        """The error of interpolation, relative to the smallest of the matrices."""
        return roughness(self.matrices) / (np.abs(self.matrices).max(axis=(1, 2)).min() + TINY)

    def squared(self, allowed: float, most: int) -> "_Cocycle | None":
        """That over twice the time, if at ``most`` so many angles keep it as smooth as allowed."""
        count = len(self.matrices)
        for angles in (even_angles(each) for each in (count, 2 * count - 1) if each <= most):
            first = self.matrices if len(angles) == count else self._at(angles)
            product = self._at(angles + self.rotation) @ first
            size, rotation = np.abs(product).max(), 2 * self.rotation % (2 * np.pi)
            log_size = 2 * self.log_size + math.log(size)
            result = _Cocycle(product / size, rotation, 2 * self.duration, log_size)
            if result.roughness <= allowed:
                return result
        return None

    def _at(self, angles: Array) -> Array:
        return np.tensordot(interpolation(len(self.matrices), angles), self.matrices, 1)

    def gains(self, steps: int) -> Array:
        """The logarithm of the growth of a few vectors in each step."""
        vectors, gains = np.random.default_rng(0).standard_normal((self.matrices.shape[1], 4)), []
        for angles in np.split(self.rotation * np.arange(steps), steps // 16):
            for matrix in self._at(angles):
                vectors = matrix @ vectors
                gains.append(np.linalg.norm(vectors))
                vectors /= gains[-1]
        return np.log(gains) + self.log_size


def _transverse(ring: LinearisedRing) -> tuple[_Cocycle, float]:
    """The map without the forced zeros, and how far their multipliers are from 1."""
    matrices = ring.matrices()
    here, there = (ring.neutral(ring.angles + turn) for turn in (0.0, ring.rotation))
    # The error of the wave itself shows in how the shifts of its phases seem to grow.
    images, targets = matrices @ here[..., : ring.phases], there[..., : ring.phases]
    growth = np.sum(images * targets, axis=1) / np.sum(targets**2, axis=1)
    defect = float(np.abs(growth.mean(axis=0) - 1).max())
    before, after = (_basis(each, ring.zeros) for each in (here, there))
    matrices -= matrices @ before @ before.mT
    matrices -= after @ (after.mT @ matrices)
    if not 0 < (size := np.abs(matrices).max()) < math.inf:
        raise ConvergenceError("perturbations grow or decay beyond the range of numbers")
    return _Cocycle(matrices / size, ring.rotation, ring.duration, math.log(size)), defect


def _basis(columns: Array, rank: int) -> Array:
    """Orthonormal columns with the same span. In a rotating frame one is given twice."""
    units = columns / np.linalg.norm(columns, axis=1, keepdims=True)
    return np.linalg.svd(units, full_matrices=False)[0][..., :rank]


def _growth_rate(cocycle: _Cocycle, accuracy: float) -> tuple[float, float]:
    """The largest exponent, and the error that an average over a finite time leaves in it."""
    count, size, _ = cocycle.matrices.shape
    most = max(min(_WIDER * count, MOST_ANGLES, MOST_ENTRIES // size**2), count)
    # The error of a product counts less the longer the time that it spans.
    allowed, steps = max(cocycle.roughness, _SMOOTH) / cocycle.duration, _STEPS
    for _ in range(_ROUNDS):
        gains = cocycle.gains(steps)
        late, early = _birkhoff(gains[steps // 2 :]), _birkhoff(gains[steps // 4 : steps // 2])
        bias = abs(late - early) + _HEAD_START / steps
        found = late / cocycle.duration, bias / cocycle.duration
        if bias < accuracy * abs(late) or steps >= _MOST_STEPS:
            break
        for _ in range(_DOUBLINGS):
            longer = steps == _STEPS and cocycle.squared(2 * cocycle.duration * allowed, most)
            cocycle, steps = (longer, steps) if longer else (cocycle, min(2 * steps, _MOST_STEPS))
    return found


def _birkhoff(values: Array) -> float:
    """A mean with smooth weights, which converges fast for a quasiperiodic sequence."""
    places = (np.arange(len(values)) + 0.5) / len(values)
    return float(np.average(values, weights=np.exp(-1 / (places * (1 - places)))))
