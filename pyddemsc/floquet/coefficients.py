"""The coefficients A_m(t) of the linearised equation: a mesh that resolves them, and bounds."""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dgebal

from pyddemsc.arrays import Array
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.cells import sides_of
from pyddemsc.model.numeric import system_of
from pyddemsc.model.places import reaches
from pyddemsc.rounding import SLACK, TINY
from pyddemsc.wave.wave import Wave

# Of the highest terms of A on an interval, times its width. Exponents converge far faster.
_TOLERANCE = 1e-7
# A factor whose logarithm changes by no more than this on an interval shows in its samples.
_VISIBLE_CHANGE = 6.0
# A factor that is exp(-this) of its peak adds nothing.
_NEGLIGIBLE_LOG = 30.0
_NARROWEST = 1e-12
# An interval may be so many times as wide as its neighbour.
_GRADING = 4.0
# The share of the largest rate that keeps a triangular matrix from being balanced without bound.
_BALANCE_FLOOR = 1e-4
# Per longest coupling: the weights among which ``reaches_of`` takes the best.
_WEIGHT_RATES = np.geomspace(0.05, 30, 60)
# Beyond every limit, and still a whole number.
_FARTHEST = 1e9
# An interval below this share of the profile's own has been halved.
_HALVED = 0.75
# An interval may be this share wider than is needed, which spares one more.
_OVERSIZE = 1e-3
# The coupling's strength times an interval's width, up to which the derivative outweighs it in
# every mode that the mesh holds.
_STRONG = 60.0
# A bound on a rate after so many steps of the power method will do, if it is within this factor.
_POWER_STEPS, _SHARP_RATE = 4, 1.05


@lru_cache(maxsize=16)
def coefficient_mesh(wave: Wave) -> Mesh:
    """The profile's mesh, halved where A(t) varies faster than the profile does."""
    return _resolved(wave, wave.profile.mesh)


@lru_cache(maxsize=2)
def coefficient_density(wave: Wave) -> Array:
    """On each interval of that mesh, how many intervals to a period A(t) needs.

    The profile's mesh is finer than this for the sake of its own equation, at a small k by far.
    """
    mesh, widest = coefficient_mesh(wave), widest_interval(wave.wavenumber)
    own = _resolved(wave, Mesh.uniform(round(1 / widest_interval(0))))
    needed = 1 / own.widths[own.locate(mesh.edges[:-1] + mesh.widths / 2)[0]]
    return np.where(mesh.widths > widest / 3, np.minimum(needed, 1 / mesh.widths), 1 / mesh.widths)


def _resolved(wave: Wave, mesh: Mesh) -> Mesh:
    while (coarse := _unresolved(wave, mesh)).any():
        if mesh.is_constant or mesh.widths[coarse].min() < _NARROWEST:
            time = mesh.edges[np.argmin(np.where(coarse, mesh.widths, 1))] * wave.period
            raise ConvergenceError(
                f"The derivatives of the equations jump or are not finite at the time {time:.6g} "
                "of the wave. Smooth the equations there."
            )
        mesh = mesh.divided(1 + coarse)
    return mesh


@lru_cache(maxsize=4)
def _sampled(wave: Wave, mesh: Mesh) -> tuple[Array, Array]:
    return wave.entries_and_logs(mesh.nodes)


def _unresolved(wave: Wave, mesh: Mesh) -> Array:
    entries, logs = _sampled(wave, mesh)
    if not np.isfinite(entries).all():
        return np.isin(mesh.columns, np.nonzero(~np.isfinite(entries))[1]).sum(axis=1) > 0
    entries = _balanced(wave, mesh) * wave.period
    size = 1 + (np.abs(entries) @ mesh.weights).max(initial=0)
    coarse = np.zeros(mesh.intervals, dtype=bool)
    if len(entries):
        tails = Profile.without_drift(mesh, entries).errors(np.full(len(entries), size))
        coarse = tails * mesh.widths > max(_TOLERANCE, SLACK * wave.error)
    if len(logs):
        # A polynomial exceeds its largest sample by less than their range.
        logs = np.nan_to_num(logs[:, mesh.columns], posinf=1 / TINY, neginf=-1 / TINY)
        changes, highest = np.ptp(logs, axis=2), logs.max(axis=2)
        matters = highest + changes > highest.max(axis=1, keepdims=True) - _NEGLIGIBLE_LOG
        coarse |= (matters & (changes > _VISIBLE_CHANGE)).any(axis=0)
    if mesh is wave.profile.mesh:
        return coarse
    neighbours = np.minimum(np.roll(mesh.widths, 1), np.roll(mesh.widths, -1))
    return coarse | (mesh.widths > _GRADING * neighbours)


def coarseness(wave: Wave, mesh: Mesh) -> Array:
    """How many intervals that A(t) alone demands lie in each interval of ``mesh``."""
    fine, own = coefficient_mesh(wave), wave.profile.mesh
    middles = fine.edges[:-1] + fine.widths / 2
    added = fine.widths < _HALVED * own.widths[own.locate(middles)[0]]
    return np.diff(np.interp(mesh.edges, fine.edges, np.append(0, np.cumsum(added))))


def shared_edges(mesh: Mesh, density: Array, parts: int) -> tuple[Array, float]:
    """A mesh of the first of ``parts`` equal parts of the period that suits each of them.

    ``density`` is in intervals to a period. The second result is how many a part needs.
    """
    cuts, counts = shared_integral(mesh, density, parts)
    levels = np.linspace(0, counts[-1], int(counts[-1] + 1 - _OVERSIZE) + 1)
    return np.interp(levels, counts, cuts), counts[-1]


def shared_integral(mesh: Mesh, rates: Array, parts: int) -> tuple[Array, Array]:
    """Times in the first part, and the integral up to them of the largest rate in any part."""
    cuts = np.unique(np.append(mesh.edges % (1 / parts), 1 / parts))
    middles = np.add.outer(np.arange(parts) / parts, (cuts[1:] + cuts[:-1]) / 2)
    places = np.minimum(np.searchsorted(mesh.edges, middles), mesh.intervals) - 1
    return cuts, np.append(0, np.cumsum(rates[places].max(axis=0) * np.diff(cuts)))


@lru_cache(maxsize=16)
def _bounds(wave: Wave, mesh: Mesh) -> tuple[Array, Array]:
    system, scales = system_of(wave.ring), wave.scales
    rows, slots, columns = system.pattern.T
    bounds = np.zeros((len(system.terms), system.size, system.size))
    bounds[slots, rows, columns] = np.abs(_sampled(wave, mesh)[0]).max(axis=1)
    total = bounds.sum(axis=0) * scales / scales[:, None]
    total += _BALANCE_FLOOR * np.abs(np.linalg.eigvals(total)).max() + TINY
    units = scales * dgebal(total, scale=1)[3]
    return units, bounds * units / units[:, None]


def coefficient_bounds(wave: Wave) -> tuple[Array, Array]:
    """Units that balance the variables, and the largest entries of each A_m in those units."""
    return _bounds(wave, coefficient_mesh(wave))


def _balanced(wave: Wave, mesh: Mesh) -> Array:
    """The entries of the system's pattern, at the nodes and in those units."""
    (rows, _, columns), units = system_of(wave.ring).pattern.T, _bounds(wave, mesh)[0]
    return _sampled(wave, mesh)[0] * (units[columns] / units[rows])[:, None]


@lru_cache(maxsize=16)
def mean_strengths(wave: Wave) -> Array:
    """The norm of each A_m in those units, in the mean over a period."""
    system, sizes = system_of(wave.ring), np.abs(_balanced(wave, coefficient_mesh(wave)))
    sums = np.zeros((len(system.terms), system.size, sizes.shape[1]))
    np.add.at(sums, (system.pattern[:, 1], system.pattern[:, 0]), sizes)
    return sums.max(axis=1) @ coefficient_mesh(wave).weights


def couplings(wave: Wave) -> tuple[Array, Array]:
    """Offsets and strengths that bound how fast the exponents can vary with phi.

    A pattern's phi may be spread evenly over the nodes of its cell, so those of the nodes serve.
    """
    system = system_of(wave.ring)
    if not wave.at_rest:
        return system.offsets, mean_strengths(wave)
    (rows, slots, columns), places = system.pattern.T, reaches(wave.ring, wave.ring.axes)
    offsets, kinds = np.unique(places[slots, columns] - places[0, rows], False, True, axis=0)
    sums = np.zeros((len(offsets), system.size))
    np.add.at(sums, (kinds, rows), np.abs(_balanced(wave, wave.profile.mesh))[:, 0])
    return offsets / sides_of(wave.ring), sums.max(axis=1)


@lru_cache(maxsize=16)
def fastest_rate(wave: Wave) -> float:
    """A bound on the growth and decay rates of the linearised ring."""
    system, sizes = system_of(wave.ring), np.abs(_balanced(wave, coefficient_mesh(wave)))
    total = np.zeros((sizes.shape[1], system.size, system.size))
    np.add.at(total.T, (system.pattern[:, 2], system.pattern[:, 0]), sizes)
    # No eigenvalue of a nonnegative matrix exceeds its largest row sum, in whatever units. Those
    # that the power method gives make this bound sharp.
    units = np.ones(total.shape[:2])
    for _ in range(_POWER_STEPS):
        images = np.einsum("tij,tj->ti", total, units)
        ceilings = (images / units).max(axis=1)
        least = np.abs(np.linalg.eigvals(total[np.argmax(ceilings)])).max()
        if ceilings.max() <= _SHARP_RATE * least:
            return float(ceilings.max())
        units = units + images / (ceilings[:, None] + TINY)
    loose = ceilings > _SHARP_RATE * least
    sharp = ceilings[~loose].max(initial=least)
    return float(np.abs(np.linalg.eigvals(total[loose])).max(initial=sharp))


def has_false_exponents(wave: Wave) -> bool:
    """Under a strong coupling a mesh adds exponents, which spoil series and flip determinants."""
    strength = mean_strengths(wave) @ (wave.lags != 0) * wave.period
    return not wave.at_rest and bool(strength * wave.profile.mesh.widths.max() > _STRONG)


def reaches_of(offsets: Array, strengths: Array, negligible: float) -> Array:
    """How far a disturbance gets along each row of offsets, by terms of these integrated norms."""
    longest = offsets.max(axis=1)
    # In a norm with weights exp(rate * distance), growth is bounded by the weighted couplings.
    rates = _WEIGHT_RATES / np.maximum(longest, 1)[:, None]
    growth = np.exp(rates[..., None] * offsets[:, None, 1:]) @ strengths[1:]
    reaches = ((growth - math.log(negligible)) / rates).min(axis=1).clip(longest, _FARTHEST)
    return reaches.astype(int) * (longest > 0)


@lru_cache(maxsize=16)
def mean_diagonals(wave: Wave) -> Array:
    """The period means of the diagonal of each A_m, which no change of units alters."""
    mesh, system = coefficient_mesh(wave), system_of(wave.ring)
    means = np.zeros((len(system.terms), system.size, system.size))
    means[tuple(system.pattern.T[[1, 0, 2]])] = _sampled(wave, mesh)[0] @ mesh.weights
    return np.diagonal(means, axis1=1, axis2=2)


def mean_traces(wave: Wave) -> Array:
    """The period mean of the trace of each A_m."""
    return mean_diagonals(wave).sum(axis=1)


def time_scale(wave: Wave) -> float:
    """The time whose inverse measures real parts: a long delay crowds them more than T does."""
    return max(wave.period, 2 * float(wave.ring.delays.max()))
