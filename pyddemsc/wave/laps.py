"""Where one period may end among samples whose times have an unknown unit."""

import numpy as np

from pyddemsc.arrays import Array

_MOST_RETURNS = 4


def repeats_start(points: Array) -> bool:
    """Whether the last sample is the first again, as with ``linspace`` and its end point."""
    gap, first, last = np.linalg.norm(points[[0, 1, -2]] - points[[-1, 0, -1]], axis=1)
    return bool(gap < 0.25 * min(first, last))


def possible_laps(times: Array, points: Array, period: float | None) -> list[float]:
    """The lengths that a period may have in the unit of ``times``, which start at 0.

    They are all the samples, with or without the end point, the guess of the period, and the
    times at which the samples come back to the first. ``points`` are scaled alike.
    """
    span, steps = float(times[-1]), np.diff(times)
    laps = [span] if repeats_start(points) else [span, span + float(steps[0] + steps[-1]) / 2]
    if period is not None and period < 2 * span:
        laps.insert(0, period)
    # A return to rest is timed poorly, so also look for returns to the first fast motion.
    strides = np.linalg.norm(np.diff(points, axis=0), axis=1)
    for start in dict.fromkeys([int(np.argmax(strides >= strides.max() / 2)), 0]):
        laps += _returns(times[start:] - times[start], points[start:])
    laps = [
        lap
        for place, lap in enumerate(laps)
        if inside(times, lap).sum() >= 4 and not np.isclose(lap, laps[:place], 1e-9, 0).any()
    ]
    return [lap for lap in laps if _closes(points[inside(times, lap)])] or laps


def inside(times: Array, lap: float) -> Array:
    """Which samples lie within the first period, without its end."""
    return times / lap < 1 - 1e-9


def _closes(points: Array) -> bool:
    gap = np.linalg.norm(points[-1] - points[0])
    stride = np.linalg.norm(np.diff(points, axis=0), axis=1).max()
    return bool(gap <= max(2 * stride, 0.1 * np.linalg.norm(np.ptp(points, axis=0))))


def _returns(times: Array, points: Array) -> list[float]:
    """The time of the nearest approach to the first sample after each excursion."""
    offsets, chords = points[:-1] - points[0], np.diff(points, axis=0)
    lengths = np.maximum(np.sum(chords**2, axis=1), np.finfo(float).tiny)
    along = np.clip(-np.sum(offsets * chords, axis=1), 0, lengths) / lengths
    distances = np.linalg.norm(offsets + along[:, None] * chords, axis=1)
    away = distances > 0.5 * distances.max()
    excursion = np.cumsum(away & ~np.roll(away, 1))
    found = []
    for number in range(1, excursion[-1] + 1):
        place = int(np.argmin(np.where(excursion == number, distances, np.inf)))
        if distances[place] < 0.1 * distances.max():
            found.append(float(times[place] + along[place] * (times[place + 1] - times[place])))
        if len(found) == _MOST_RETURNS:
            break
    return found
