"""Finding every curve: one continuation from each seed that no known curve passes."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyddemsc.arrays import Array
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.tracing import Tracer
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.modes import nearby_simple, resolve_mode, seed_at, wave_rate
from pyddemsc.floquet.monodromy import ReducedMonodromy
from pyddemsc.floquet.operator import Mode
from pyddemsc.floquet.spectrum import can_follow_all, wrapped
from pyddemsc.wave.wave import Wave

# Not 0 or pi, where symmetry makes curves cross.
_THETA = 1.1


def search_curves(tracer: Tracer, floor: float) -> list[Curve]:
    """The curves that reach right of ``floor``, and perhaps a few more."""
    wave, curves = tracer.wave, tracer.so_far.curves
    with tracer.keeping_points():
        if not wave.conserved:
            curves.append(tracer.through_zero())
        # Seeds from a nearby fraction can miss a small curve; those from a nearer one find it.
        for lag in (0.02, 0.005, 0.001):
            near = nearby_simple(wave, lag)
            failure = _trace_from(tracer, near, floor)
            if near is wave or _fill_the_ring(wave, curves) or np.isfinite(floor) and not failure:
                break
        if failure and not _fill_the_ring(wave, curves):
            raise failure
    return curves


def _trace_from(tracer: Tracer, near: Wave, floor: float) -> ConvergenceError | None:
    """Add the curves of the seeds of ``near``. Returns why a seed was lost, if one was."""
    wave, curves, failure = tracer.wave, tracer.so_far.curves, None
    monodromy = ReducedMonodromy(near, 1e-12)
    slack = 0.0 if near is wave else 0.05 * wave_rate(wave)
    for theta, exponents in _spectra(monodromy, near, floor, slack):
        phi, tried = theta / monodromy.nodes, np.zeros(len(exponents), dtype=bool)
        while not _fill_the_ring(wave, curves):
            waiting = _unexplained(curves, near, monodromy, phi, exponents, slack) & ~tried
            if not waiting.any():
                break
            exponent = exponents[waiting][np.argmax(exponents[waiting].real)]
            equal = np.abs(exponents - exponent) < 1e-9 * (abs(exponent.real) + 1 / wave.period)
            tried |= equal
            try:
                seed = _seed(tracer, near, exponent, phi, multiple=equal.sum() > 1)
            except ConvergenceError as error:
                failure = error
                continue
            if not _is_known(curves, seed.exponent, seed.phi):
                curves += tracer.through(seed) * int(equal.sum())
    return failure


def _spectra(
    monodromy: ReducedMonodromy, near: Wave, floor: float, slack: float
) -> list[tuple[float, Array]]:
    """Values of theta, each with exponents, that meet every curve that matters."""
    if not np.isfinite(floor) and can_follow_all(monodromy, required=True):
        return [(_THETA, monodromy.exponents(_THETA))]
    # A curve may reach the floor between two samples only.
    lowest = 1.1 * floor - 0.1 / near.period - slack
    count = max(3, -(-64 * max(near.ring.radius, 1) // monodromy.nodes))
    thetas = np.pi * (np.arange(count) + 0.35) / count
    return [(theta, monodromy.rightmost(theta, lowest)) for theta in thetas]


def _unexplained(
    curves: list[Curve],
    near: Wave,
    monodromy: ReducedMonodromy,
    phi: float,
    exponents: Array,
    slack: float,
) -> Array:
    """Which exponents lie where the known curves, point for point, do not account for them."""
    assert near.fraction is not None
    step, points, allowed = 2 * np.pi / monodromy.nodes, [np.empty(0)], [np.empty(0)]
    for curve in curves:
        count = curve.turns * monodromy.nodes - curve.shift * near.fraction.numerator
        laps = np.ceil((curve.knots[0] - phi) / step) + np.arange(count)
        points.append(curve(phi + step * laps) - monodromy.lap_shift * laps)
        allowed.append(3 * curve.errors[curve.piece_at(phi + step * laps)])
    gaps = wrapped(exponents[:, None] - np.concatenate(points), 2 * np.pi / monodromy.duration)
    radius = slack + 1e-8 * (np.abs(exponents.real) + 1 / near.period)
    far = np.abs(gaps) > radius[:, None] + np.concatenate(allowed)
    rows, columns = linear_sum_assignment(far)
    spare = np.ones(len(exponents), dtype=bool)
    spare[rows] = far[rows, columns]
    # Among close exponents the pairing cannot tell which one is spare.
    neighbours = np.abs(exponents[:, None] - exponents[spare]) <= 2 * radius[:, None]
    return neighbours.any(axis=1)


def _seed(tracer: Tracer, near: Wave, exponent: complex, phi: float, multiple: bool) -> Mode:
    seed = seed_at(near, exponent, phi, 1e-6)
    if multiple:
        seed = replace(seed, splitting=max(tracer.tolerance, 1e-8) * 2 * np.pi / near.period)
    return resolve_mode(tracer.wave, seed, 30 * tracer.tolerance)


def _is_known(curves: list[Curve], exponent: complex, phi: float) -> bool:
    for curve in curves:
        phis, misses = curve.passages(exponent, phi)
        rounding = 1e-8 * (abs(exponent.real) + 1 / curve.wave.period)
        if (misses <= 3 * curve.errors[curve.piece_at(phis)] + rounding).any():
            return True
    return False


def _fill_the_ring(wave: Wave, curves: list[Curve]) -> bool:
    return (sum(c.turns for c in curves), sum(c.shift for c in curves)) == (wave.ring.dimension, 0)
