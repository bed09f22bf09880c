"""Finding every curve: one continuation from each seed that no known curve passes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyddemsc.arrays import Array
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.tracing import Tracer
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.modes import nearby_simple, resolve_mode, seed_at, wave_rate
from pyddemsc.floquet.monodromy import lap_shift, monodromy_of
from pyddemsc.floquet.operator import Mode
from pyddemsc.floquet.spectrum import GENERIC_THETA, generic_spectrum, wrapped
from pyddemsc.floquet.survey import Sample, Survey
from pyddemsc.wave.wave import Wave

# Seeds from a nearby fraction can miss a small curve; those from a nearer one find it.
_LAGS = (0.02, 0.005, 0.001)


def search_all(tracer: Tracer) -> list[Curve]:
    """All curves of a model without delays."""
    wave, curves = tracer.wave, tracer.so_far.curves
    with tracer.keeping_points():
        _begin(tracer)
        for lag in _LAGS:
            near = nearby_simple(wave, lag)
            monodromy = monodromy_of(near, 1e-12)
            seeds = _Seeds(tracer, near, 0.0 if near is wave else 0.05 * wave_rate(wave), 1e-8)
            seeds.trace(GENERIC_THETA / monodromy.nodes, generic_spectrum(monodromy))
            if near is wave or _fill_the_ring(wave, curves):
                break
        if seeds.failure and not _fill_the_ring(wave, curves):
            raise seeds.failure
    return curves


def search_right_of(tracer: Tracer, survey: Survey, *, whole: bool = False) -> list[Curve]:
    """The curves that reach right of the survey's floor, and perhaps a few more.

    Unless they are wanted ``whole``, they end a little left of the floor.
    """
    wave = tracer.wave
    with tracer.keeping_points():
        for lag in _LAGS:
            survey = survey if lag == _LAGS[0] else Survey(wave, survey.floor, lag)
            tracer.level = -np.inf if whole else survey.lowest - survey.margin / 2
            _begin(tracer)
            seeds = _Seeds(tracer, survey.near, survey.slack, 1e-4)
            for sample in _inner_samples(survey, seeds):
                seeds.trace(sample.phi, sample.exponents[sample.exponents.real >= survey.lowest])
            if not seeds.failure or _fill_the_ring(wave, tracer.so_far.curves):
                return tracer.so_far.curves
            failure = seeds.failure
            if survey.near is wave:
                break
        raise failure


def _begin(tracer: Tracer) -> None:
    tracer.so_far.curves.clear()
    if tracer.wave.zeros == 1:
        tracer.so_far.curves.append(tracer.through_zero())


def _inner_samples(survey: Survey, seeds: "_Seeds") -> Iterator[Sample]:
    """The samples, with the two where symmetry makes curves cross moved inward as needed."""
    first, *inner, last = survey.samples
    yield from inner
    for end, inward in ((first, survey.steps[0, 0]), (last, -survey.steps[0, 0])):
        for share in (0.11, 0.01, 0.001):
            if seeds.unexplained(end.phi, end.exponents[end.exponents.real >= survey.lowest]).any():
                yield Sample(survey.rightmost, end.phi + share * inward)


class _Seeds:
    """Adds the curves of exponents of ``near``, which lie within ``slack`` of the wave's.

    ``accuracy`` is their own relative error, and ``failure`` says why a seed was lost, if one was.
    """

    def __init__(self, tracer: Tracer, near: Wave, slack: float, accuracy: float) -> None:
        self.tracer, self.near, self.slack, self.accuracy = tracer, near, slack, accuracy
        self.curves = tracer.so_far.curves
        self.failure: ConvergenceError | None = None

    def trace(self, phi: float, exponents: Array) -> None:
        wave, tried = self.tracer.wave, np.zeros(len(exponents), dtype=bool)
        while not _fill_the_ring(wave, self.curves):
            waiting = self.unexplained(phi, exponents) & ~tried
            if not waiting.any():
                break
            exponent = exponents[waiting][np.argmax(exponents[waiting].real)]
            equal = np.abs(exponents - exponent) < 1e-9 * (abs(exponent.real) + 1 / wave.period)
            tried |= equal
            try:
                seed = self._seed(exponent, phi, multiple=equal.sum() > 1)
            except ConvergenceError as error:
                self.failure = error
                continue
            if seed.exponent.real > self.tracer.level and not _is_known(self.curves, seed):
                self.curves += self.tracer.through(seed) * int(equal.sum())

    def unexplained(self, phi: float, exponents: Array) -> Array:
        """Which exponents lie where the known curves, point for point, do not account for them."""
        near, fraction = self.near, self.near.line.fraction
        assert fraction is not None
        classes = fraction.denominator
        step, points, allowed = 2 * np.pi / classes, [np.empty(0)], [np.empty(0)]
        for curve in self.curves:
            first = np.ceil((curve.knots[0] - phi) / step)
            count = curve.turns * classes - curve.shift * fraction.numerator
            laps = first + np.arange(
                count if curve.closed else (curve.knots[-1] - phi) / step - first
            )
            points.append(curve(phi + step * laps) - lap_shift(near) * laps)
            allowed.append(3 * curve.errors[curve.piece_at(phi + step * laps)])
        gaps = wrapped(
            exponents[:, None] - np.concatenate(points), 2 * np.pi * classes / near.line.period
        )
        radius = self.slack + self.accuracy * (np.abs(exponents.real) + 1 / near.period)
        far = ~(np.abs(gaps) <= radius[:, None] + np.concatenate(allowed))
        rows, columns = linear_sum_assignment(far)
        spare = np.ones(len(exponents), dtype=bool)
        spare[rows] = far[rows, columns]
        # Among close exponents the pairing cannot tell which one is spare.
        neighbours = np.abs(exponents[:, None] - exponents[spare]) <= 2 * radius[:, None]
        return neighbours.any(axis=1)

    def _seed(self, exponent: complex, phi: float, multiple: bool) -> Mode:
        seed, tolerance = seed_at(self.near, exponent, phi, 1e-6), self.tracer.tolerance
        if multiple:
            seed = replace(seed, splitting=max(tolerance, 1e-8) * 2 * np.pi / self.near.period)
        return resolve_mode(self.tracer.wave, seed, 30 * tolerance)


def _is_known(curves: list[Curve], seed: Mode) -> bool:
    for curve in curves:
        phis, misses = curve.passages(seed.exponent, seed.phi)
        rounding = 1e-8 * (abs(seed.exponent.real) + 1 / curve.wave.period)
        if (misses <= 3 * curve.errors[curve.piece_at(phis)] + rounding).any():
            return True
    return False


def _fill_the_ring(wave: Wave, curves: list[Curve]) -> bool:
    """Whether the windings leave no room for another curve. With delays there always is some."""
    windings = sum(c.turns for c in curves), sum(c.shift for c in curves)
    return windings == (wave.ring.dimension * wave.line.repeats, 0) and not wave.ring.delays.any()
