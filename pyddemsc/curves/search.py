"""Finding every curve: one continuation from each seed that no known curve passes."""

from dataclasses import dataclass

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
    near = nearby_simple(wave)
    with tracer.keeping_points():
        candidates = _candidates(near, floor, 0.0 if near is wave else 0.05 * wave_rate(wave))
        if not wave.conserved:
            curves.append(tracer.through_zero())
        for candidate in candidates:
            if _fill_the_ring(wave, curves):
                break
            if near is wave and _is_known(curves, candidate.exponent, candidate.phi):
                continue
            unit = 2 * np.pi / wave.period
            splitting = max(tracer.tolerance, 1e-9) * unit if candidate.multiplicity > 1 else 0.0
            try:
                seed = seed_at(near, candidate.exponent, candidate.phi, 1e-6, splitting)
                seed = resolve_mode(wave, seed, 30 * tracer.tolerance, splitting)
            except ConvergenceError:
                # At a nearby fraction other seeds lie on the same curve; the windings will tell.
                if near is wave or np.isfinite(floor):
                    raise
                continue
            if not _is_known(curves, seed.exponent, seed.phi):
                for curve in tracer.through(seed, splitting):
                    curves += [curve] * candidate.multiplicity
    return curves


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
