"""The times at which the reduced monodromy operator is discretised, and the classes of its nodes.

Any k is a simple fraction k' plus a small rest. On a clock that runs n (k - k') T behind at node n,
the linearised lattice is exactly that of k', with the further delay m (k - k') T in each term.
That lag for one node is the skew. A pair (lambda, phi) then lies at phi - i lambda skew.
"""

from dataclasses import dataclass

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.floquet.coefficients import (
    coefficient_bounds,
    coefficient_density,
    coefficient_mesh,
    mean_strengths,
    shared_edges,
    shared_integral,
)
from pyddemsc.floquet.monodromy.gershgorin import rate_bounds
from pyddemsc.model.numeric import system_of
from pyddemsc.rounding import ON_EDGE
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import least_denominator

# On one interval a solution may turn by so many radians, or grow or decay by such a logarithm.
_TURN, _CHANGE = 2.2, 1.5
# Over one stage, sizes may part by exp(this) before rounding swamps the smaller.
_STAGE_RANGE = 8.0
# A skewed term is read at most this share of an interval outside it. The lower degree of a rough
# spectrum magnifies errors no more at the second share.
_OVERHANG, _ROUGH_OVERHANG = 0.1, 0.15
# The steps of a rough spectrum for each that an accurate one needs.
ROUGH_STEPS = 0.6
# The skew stays this far below the time that a disturbance needs from one node to the next.
CAUSALITY = 0.2
# A wave with no more classes than this gains nothing from a simpler fraction.
FEW_CLASSES = 20
# The entries of the operator for one interval and one entry of A, at the highest degree.
_ENTRIES = 100


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """A mesh of the scaled times up to 1/N0, for k' = ``numerators``/``classes``.

    Attributes
    ----------
    stages
        The first interval of each stage, and the number of intervals.
    needed
        The number of intervals before it was rounded up.
    units
        Those of the variables. All operators on one grid share them, and so their vectors.
    """

    classes: int
    numerators: Array
    edges: Array
    stages: Array
    needed: float
    units: Array

    def skew(self, wave: Wave) -> Array:
        return skew_of(wave, self.classes, self.numerators)


def skew_of(wave: Wave, classes: int, numerators: Array) -> Array:
    rest = np.atleast_1d(wave.wavenumber) - numerators / classes
    return (rest - np.round(rest)) * wave.period * (classes != wave.classes)


def numerators_of(wave: Wave, classes: int) -> Array:
    return np.round(np.atleast_1d(wave.wavenumber) * classes).astype(int)


def step_density(wave: Wave, floor: float, weight: float) -> tuple[Array, Array]:
    """On each interval of ``coefficient_mesh``: intervals to a period, and the greatest growth."""
    frequencies, growths = rate_bounds(wave, floor, weight)
    rates = np.maximum(frequencies / _TURN, np.maximum(growths, abs(floor)) / _CHANGE)
    return np.maximum(coefficient_density(wave), wave.period * rates), growths


def classes_for(wave: Wave, floor: float, weight: float = 0.0, rough: bool = False) -> int:
    """The denominator of the simplest k' whose skew does no harm, unless the wave's own is near."""

    overhang = _ROUGH_OVERHANG if rough else _OVERHANG

    def simplest(densest: float) -> int:
        def is_harmless(rests: Array) -> Array:
            lags = np.abs(rests @ system_of(wave.ring).offsets.T)
            # A term whose delay outweighs the skew is read inside an interval.
            outside = (lags * (wave.ring.delays < lags * wave.period)).max(axis=1) * densest
            return ~(lags @ mean_strengths(wave) * wave.period > CAUSALITY) & (outside < overhang)

        classes = least_denominator(wave.wavenumber, is_harmless)
        own = wave.classes or classes
        return own if own <= max(2 * classes, FEW_CLASSES) else classes

    if (classes := simplest(0.0)) == wave.classes:
        return classes
    return simplest(step_density(wave, floor, weight)[0].max())


def time_grid(
    wave: Wave, floor: float, weight: float = 0.0, classes: int = 0, rough: bool = False
) -> TimeGrid:
    """A grid for the exponents right of ``floor``, where abs(Im(phi)) is up to ``weight``."""
    mesh, system = coefficient_mesh(wave), system_of(wave.ring)
    classes = classes or classes_for(wave, floor, weight)
    density, growths = step_density(wave, floor, weight)
    # A delay reads between the steps, where they are less accurate.
    density = density * (ROUGH_STEPS if rough and not wave.ring.delays.any() else 1.0)
    limits.require_at_most(
        float(density @ mesh.widths + classes) * (len(system.pattern) + system.size) * _ENTRIES,
        limits.COLLOCATION_ENTRIES,
        "The number of entries of the monodromy operator",
        "Move min_real to the right, shorten the delays, or slow the fastest oscillations.",
    )
    edges, needed = shared_edges(mesh, density, classes)
    times, ranges = shared_integral(mesh, wave.period * (np.maximum(growths, 0) - floor), classes)
    levels = np.linspace(0, ranges[-1], int(ranges[-1] / _STAGE_RANGE) + 2)
    stages = np.searchsorted(edges, np.interp(levels, ranges, times) * (1 - ON_EDGE))
    numerators, units = numerators_of(wave, classes), coefficient_bounds(wave)[0]
    return TimeGrid(classes, numerators, edges, np.unique(stages), needed, units)
