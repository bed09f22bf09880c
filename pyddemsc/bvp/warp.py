"""Interpolating narrow pulses along their features, which move as the period changes.

At fixed scaled times, a front that has moved by its own width gives a useless guess.
"""

from collections.abc import Sequence

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.profile import Profile

# The length that a period of rest adds to a profile's graph, in units of its variables' ranges.
_REST = 1.0
# A part is steep if its length grows so many times as fast as at rest.
_STEEP = 10.0


def matching_times(profiles: Sequence[Profile], weights: Sequence[float], times: Array) -> Array:
    """For each profile, the times of the features that the weighted sum of them has at these."""
    tables = [_lengths(profile) for profile in profiles]

    # Only where a profile is steep does its length tell the time. The rest is stretched evenly.
    nodes, own = tables[0]
    steepness = np.diff(own) / np.diff(nodes)
    steep = steepness >= min(_STEEP * steepness.min(), steepness.max() / 2)
    lengths = np.append(marks := own[:-1][steep], marks[0] + 1)
    knots = np.array([_periodic_map(lengths, own, nodes) for nodes, own in tables])
    arrivals = np.maximum.accumulate(weights @ knots)
    return np.array([_periodic_map(times, arrivals, row) for row in knots])


def _lengths(profile: Profile) -> tuple[Array, Array]:
    """The nodes, and the share of the graph's length at each. In the mean, the two agree."""
    nodes = np.append(profile.mesh.nodes, 1.0)
    steps = np.diff(profile.values, append=(profile.periodic[:, 0] + profile.drift)[:, None])
    sides = np.vstack([steps / profile.scales()[:, None], _REST * np.diff(nodes)])
    lengths = np.append(0, np.cumsum(np.linalg.norm(sides, axis=0)))
    lengths /= lengths[-1]
    return nodes, lengths - np.trapezoid(lengths - nodes, nodes)


def _periodic_map(places: Array, known: Array, images: Array) -> Array:
    """Linear interpolation of a map that gains 1 in a period, and is known over one."""
    laps = np.floor(places - known[0])
    return np.interp(places - laps, known, images) + laps
