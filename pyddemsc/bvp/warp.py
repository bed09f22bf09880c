"""Interpolating narrow pulses along their features, which move as the period changes.

At fixed scaled times, a front that has moved by its own width gives a useless guess.
"""

from collections.abc import Sequence

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.profile import Profile

# The length that a period of rest adds to a profile's graph, in units of its variables' ranges.
_REST = 1.0


def matching_times(profiles: Sequence[Profile], weights: Sequence[float], times: Array) -> Array:
    """For each profile, the times of the features that the weighted sum of them has at these."""
    tables = [_lengths(profile) for profile in profiles]

    def times_at(lengths: Array) -> Array:
        return np.array([_periodic_map(lengths, own, nodes) for nodes, own in tables])

    lengths = tables[0][1]
    arrivals = np.maximum.accumulate(weights @ times_at(lengths))
    matched = times_at(_periodic_map(times, arrivals, lengths))
    return matched + times - weights @ matched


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
