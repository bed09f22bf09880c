"""Whether two waves of one model and one wave number are the same."""

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.model.cells import base_of, sides_of, ungrouped
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.positions import leader_of, phase_of
from pyddemsc.rounding import SLACK
from pyddemsc.wave.fit import feature_sizes, features
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.front import Windowed
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.wave import Wave

# Locked states are compared at so many times in each period of the drive.
_COMPARED = 31


def swing(wave: Wave) -> float:
    return float(wave.problem.ranges(wave.profile).max())


def same_wave(first: Wave, second: Wave, slack: float = 1e-5) -> bool:
    """Up to a shift in time or in the positions, and to the relative ``slack`` of the period."""
    if isinstance(first, Windowed) and isinstance(second, Windowed):
        return first.is_like(second, slack)
    if isinstance(first, Pattern) and isinstance(second, Pattern):
        return _same_pattern(first, second, SLACK * slack)
    if abs(first.period / second.period - 1) > slack:
        return False
    if first.ring.drive:
        return _same_locked(first, second, slack)
    (mean, products, sizes), (other_mean, other_products, _) = map(_moments, (first, second))
    allowed = SLACK * slack * sizes
    # A product changes with either of its factors, however small the other is.
    spreads = np.sqrt(np.diag(products)) + allowed
    return bool(
        (np.abs(mean - other_mean) <= allowed).all()
        and (
            np.abs(products - other_products)
            <= np.outer(spreads, allowed) + np.outer(allowed, spreads)
        ).all()
    )


def _same_pattern(first: Pattern, second: Pattern, slack: float) -> bool:
    """Up to a shift by whole nodes, or by any distance for one that slides."""
    ring, shape = base_of(first.ring), (*sides_of(first.ring), -1)
    scales, tables = first.scales[: ring.dimension], []
    for pattern in first, second:
        mean = pattern.profile.mean
        values = (mean - mean @ Frame(first.ring, first.positions).along).reshape(-1, len(scales))
        tables.append(np.where(angle_mask(ring), np.exp(1j * values), values / scales))
    own, other = (np.fft.fftn(t.reshape(shape), axes=range(ring.axes)) / len(t) for t in tables)
    if first.slides and second.slides:
        gaps = np.abs(own) - np.abs(other), (own - other)[(0,) * ring.axes]
        return all(np.abs(gap).max() <= slack for gap in gaps)
    overlaps = np.fft.ifftn((own * other.conj()).sum(axis=-1)).real
    shift = np.unravel_index(overlaps.argmax(), overlaps.shape)
    moved = np.roll(tables[1].reshape(shape), shift, tuple(range(ring.axes)))
    return bool(np.abs(tables[0].reshape(shape) - moved).max() <= slack)


def _same_locked(first: Wave, second: Wave, slack: float) -> bool:
    """The two sides of a narrow tongue differ in little but their phase against the drive.

    So time may shift only by its periods, or along with the nodes of a cell.
    """
    ring, sides, drive = first.ring, sides_of(first.ring), base_of(first.ring).drive
    if not drive or sides != sides_of(second.ring):
        return False
    count = _COMPARED * first.drive_periods
    times, weights = first.period * np.arange(count) / count, np.full(count, 1 / count)
    own, allowed = _seen(first, first(times), weights), SLACK * slack * _moments(first)[2]
    lags = np.tensordot(np.atleast_1d(second.tau), np.indices((2,) * ring.axes), 1)
    for shift, lead in np.ndenumerate(drive.leads(sides)):
        two = ungrouped(ring, second(np.subtract.outer(times - lead / drive.frequency, lags)))
        cell = two[
            :, *(slice(start, start + side) for start, side in zip(shift, sides, strict=True))
        ]
        other = _seen(second, cell.reshape(count, -1), weights)
        for lap in range(0, count, _COMPARED):
            if (np.abs(np.roll(other, lap, axis=0) - own) <= allowed).all():
                return True
    return False


def _seen(wave: Wave, values: Array, weights: Array) -> Array:
    if (phase := phase_of(wave.ring)) is not None:
        values = values - np.outer(values[:, leader_of(phase)], phase)
    # Where the positions lie is no difference.
    along = Frame(wave.ring, wave.positions).along
    values = values - weights @ values @ along * ~angle_mask(wave.ring)
    return features(wave.ring, values)


def _moments(wave: Wave) -> tuple[Array, Array, Array]:
    """The mean of each feature, their covariances, and their sizes."""
    values, weights = wave.profile.values.T, wave.profile.mesh.weights
    seen = _seen(wave, values, weights)
    swings = seen - (mean := weights @ seen)
    products = swings.T * weights @ swings
    sizes = np.abs(mean) + np.sqrt(np.diag(products))
    return mean, products, feature_sizes(wave.ring, values, sizes, 0.0)
