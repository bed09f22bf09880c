"""Finding every curve: one continuation from each seed that no known curve passes."""

from dataclasses import dataclass, replace

import numpy as np

from pyddemsc.curves.curve import Curve
from pyddemsc.curves.tracing import Tracer
from pyddemsc.errors import ConvergenceError
from pyddemsc.seeds.modes import nearby_simple, resolve_mode, seed_at, wave_rate
from pyddemsc.seeds.monodromy import ReducedMonodromy
from pyddemsc.wave.wave import Wave

# Not 0 or pi, where symmetry makes curves cross.
_THETA = 1.1


@dataclass(frozen=True)
class Candidate:
    """An exponent of the reduced monodromy matrix, and how many curves share it."""

    exponent: complex
    phi: float
    multiplicity: int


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
    for candidate in _candidates(near, floor, 0.0 if near is wave else 0.05 * wave_rate(wave)):
        if _fill_the_ring(wave, curves):
            break
        if near is wave and _is_known(curves, candidate.exponent, candidate.phi):
            continue
        try:
            seed = seed_at(near, candidate.exponent, candidate.phi, 1e-6)
            if candidate.multiplicity > 1:
                splitting = max(tracer.tolerance, 1e-8) * 2 * np.pi / wave.period
                seed = replace(seed, splitting=splitting)
            seed = resolve_mode(wave, seed, 30 * tracer.tolerance)
        except ConvergenceError as error:
            failure = error
            continue
        if not _is_known(curves, seed.exponent, seed.phi):
            curves += tracer.through(seed) * candidate.multiplicity
    return failure


def _candidates(near: Wave, floor: float, slack: float) -> list[Candidate]:
    """Exponents on every curve that matters, the rightmost first."""
    monodromy = ReducedMonodromy(near, 1e-12)
    if np.isfinite(floor):
        # A curve may reach the floor between two samples only.
        lowest = 1.1 * floor - 0.1 / near.period - slack
        count = max(3, -(-64 * max(near.ring.radius, 1) // monodromy.nodes))
        thetas = np.pi * (np.arange(count) + 0.35) / count
        spectra = [(theta, monodromy.rightmost(theta, lowest)) for theta in thetas]
    else:
        spectra = [(_THETA, monodromy.exponents(_THETA))]
    candidates = []
    for theta, exponents in spectra:
        for exponent in exponents:
            equal = np.abs(exponents - exponent) < 1e-9 * (abs(exponent.real) + 1 / near.period)
            candidates.append(
                Candidate(complex(exponent), theta / monodromy.nodes, int(equal.sum()))
            )
    return sorted(candidates, key=lambda candidate: -candidate.exponent.real)


def _is_known(curves: list[Curve], exponent: complex, phi: float) -> bool:
    for curve in curves:
        phis, misses = curve.passages(exponent, phi)
        rounding = 1e-8 * (abs(exponent.real) + 1 / curve.wave.period)
        if (misses <= 3 * curve.errors[curve.piece_at(phis)] + rounding).any():
            return True
    return False


def _fill_the_ring(wave: Wave, curves: list[Curve]) -> bool:
    return (sum(c.turns for c in curves), sum(c.shift for c in curves)) == (wave.ring.dimension, 0)
