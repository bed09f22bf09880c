"""The Busse balloon of patterns. Each k has a cell of its own, so all lines run upward."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from pyddemsc import limits
from pyddemsc.diagram.net import Net, onsets
from pyddemsc.diagram.plane import Plane
from pyddemsc.engine.path import simplest
from pyddemsc.errors import InputError, NoWaveError
from pyddemsc.family.result import Family
from pyddemsc.finding.afresh import pattern_afresh
from pyddemsc.model.cells import base_of
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.stretch import fractions_at, ray_of, stretched
from pyddemsc.wave.wavenumber import as_fraction

# For each of a diagram's levels, so many values of k have a line.
_LINES = 4


def columns(plane: Plane, levels: int) -> list[float]:
    """The simplest k near each of some even values, and the first pattern's own."""
    assert isinstance(plane.wave, Pattern)
    unit = float(np.linalg.norm(ray_of(plane.wave)))
    low, high = np.divide(plane.ranges[0], unit)
    middles = np.linspace(low, high, _LINES * levels)
    pieces = pairwise([low, *(middles[1:] + middles[:-1]) / 2, high])
    most = limits.DIMENSION // base_of(plane.wave.ring).dimension
    simple = [k for ends in pieces if (k := simplest(*ends)) and k.denominator <= most]
    # A rim gets a line too, unless its cell would be far larger than the others.
    most = min(most, 2 * max((k.denominator for k in simple), default=most))
    simple += [k for rim in (low, high) if (k := as_fraction(rim)) and k.denominator <= most]
    found = {*(float(k) * unit for k in simple), plane.wave.length} - {0.0}
    if not (inside := sorted(k for k in found if plane.ranges[0][0] <= k <= plane.ranges[0][1])):
        raise InputError("No simple fraction lies in this range of k. Give a wider one.")
    return inside


def families_at(net: Net, k: float, levels: list[float]) -> list[Family]:
    """The families of one k: from the nearest lines that have any, or else from a fresh search."""
    plane, found = net.plane, list[Family]()
    assert isinstance(plane.wave, Pattern)
    wavenumber = fractions_at(plane.wave, k)

    def enter(along: float, pattern: Pattern) -> None:
        found.extend(net.new_families(found, 1, k, along, pattern, plane.ranges[1]))

    for along, seed in _seeds(net, k, levels):
        for pattern in stretched(seed, wavenumber):
            enter(along, pattern)
    for along in levels[::-1]:
        # A search yields the pattern that grows from the uniform state, which may be known.
        if any(onsets(found)) or any(net.waves_at(found, along)):
            continue
        with suppress(NoWaveError):
            fresh = pattern_afresh(plane.wave, plane.point(plane.wave, (k, along)), wavenumber)
            for pattern in (fresh, *stretched(fresh, wavenumber)):
                enter(along, pattern)
    return found


def _seeds(net: Net, k: float, levels: list[float]) -> Iterator[tuple[float, Pattern]]:
    """Patterns of the nearest line on either side, with their places on it."""
    filled = [level for (_, level), families in net.lines.items() if families]
    below = max((level for level in filled if level <= k), default=None)
    above = min((level for level in filled if level > k), default=None)
    for families in (net.lines[1, level] for level in (below, above) if level is not None):
        # A short family may lie between two levels, and a round level on a bifurcation.
        middles = (family.points[len(family) // 3] for family in families)
        crossings = ((along, wave) for along in levels for wave in net.waves_at(families, along))
        for along, wave in *crossings, *((each.value, each.wave) for each in middles):
            assert isinstance(wave, Pattern)
            yield along, wave
