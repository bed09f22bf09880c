"""Finding every curve: one continuation from each seed that no known curve passes."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyddemsc.arrays import Array, number_of
from pyddemsc.curves.complete import count_passages, on_line, require_explained, unexplained
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.tracing import Tracer
from pyddemsc.curves.walk import MESH_SHARE
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import time_scale
from pyddemsc.floquet.modes.operator import exponent_scale
from pyddemsc.floquet.modes.seeds import nearby_simple, resolve_mode, seed_at, wave_rate
from pyddemsc.floquet.monodromy.matrix import GENERIC_THETA, lap_shift, monodromy_of
from pyddemsc.floquet.search.box import PhiBox
from pyddemsc.floquet.search.survey import Cover, Survey
from pyddemsc.floquet.zone import wrapped
from pyddemsc.wave.wave import Wave

# Seeds from a nearby fraction can miss a small curve; those from a nearer one find it.
_LAGS = (0.02, 0.005, 0.001)
# Relative to the wave's rate: how far such a seed may lie from the wave's own exponent.
_SLACK = 0.05
# Exponents that differ by less than this share of their size are one multiple exponent.
_MULTIPLE = 1e-9
# Curves are followed from this share of the floor's size left of it, so that none is overlooked.
_MARGIN = 0.1
# A box of the survey is split no finer than this before its exponents are followed as curves.
_FINEST = 2.0**-9
# Shares of a box by which a seed leaves an end of the zone, where symmetry makes curves cross.
_INWARD = (0.11, 0.01, 0.001)
_UNSEEDED = 2**-0.5
# Of the monodromy matrix that gives seeds, and of a seed's mesh.
SEED_ACCURACY, _SEED_TOLERANCE = 1e-12, 1e-6
# Relative to their size: the rounding in the exponents, and the least split of a multiple one.
_ROUNDING = 1e-8
# The least and the most by which a seed's mode may miss its exponent, relative to its size.
_CLOSEST, _FARTHEST = 1e-5, 1e-2


def search_all(tracer: Tracer) -> list[Curve]:
    """All curves of a model without delays."""
    wave, curves = tracer.wave, tracer.so_far.curves
    with tracer.keeping_points():
        for lag in _LAGS:
            _begin(tracer)
            near = nearby_simple(wave, lag)
            monodromy, failure = monodromy_of(near, SEED_ACCURACY), None
            phi, exponents = GENERIC_THETA / monodromy.classes, monodromy.generic_spectrum
            known = -1
            for place in np.argsort(-exponents.real):
                if _fill_the_ring(wave, curves):
                    return curves
                if len(curves) > known:
                    known, spare = len(curves), _are_spare(wave, curves, near, phi, exponents)
                if spare[place]:
                    failure = _trace(tracer, near, exponents[place], phi, exponents) or failure
            if near is wave or _fill_the_ring(wave, curves):
                break
        if failure and not _fill_the_ring(wave, curves):
            raise failure
    return curves


def search_right_of(tracer: Tracer, floor: float, *, whole: bool = False) -> list[Curve]:
    """The curves that reach right of ``floor``, and perhaps a few more.

    Unless they are wanted ``whole``, they end a little left of the floor.
    """
    wave, curves = tracer.wave, tracer.so_far.curves
    margin = _MARGIN * (abs(floor) + 1 / time_scale(wave))
    classes = wave.classes if wave.direction else None
    survey = Survey(wave, floor - margin, classes, overlaid=False)
    lowest = _cover(survey, floor)
    tracer.level = -np.inf if whole else lowest - margin / 2
    first, *inner, last = sorted(survey.samples.values(), key=lambda s: on_line(wave, s.phi))
    failures = []
    with tracer.keeping_points():
        _begin(tracer)
        visits = [(sample, 0.0) for sample in inner]
        visits += [(end, way * share) for end, way in ((first, 1), (last, -1)) for share in _INWARD]
        for sample, share in visits:
            if share and unexplained(curves, sample, lowest):
                sample = survey.at(sample.phi + share * survey.steps[0])
            elif share:
                continue
            values = np.array([each.value for each in sample.own_exponents()])
            left = unexplained(curves, sample, lowest)
            for each in left.copy():
                if each.value in [other.value for other in left]:
                    failures.append(
                        _trace(tracer, wave, each.value, on_line(wave, each.phi), values)
                    )
                    left = unexplained(curves, sample, lowest)
    # The check is also made at a phi that gave no seed.
    unseeded = survey.at(survey.steps[0] * _UNSEEDED)
    for sample in (*inner, first, last, unseeded):
        require_explained(curves, sample, floor, next(filter(None, failures), None))
    return curves


def _cover(survey: Survey, floor: float) -> float:
    """Split boxes until each curve that reaches ``floor`` has a sample right of the result."""

    def hidden(box: PhiBox) -> Array:
        return (box.heights < survey.line) & (box.ceilings >= floor)

    cover = Cover(survey).refine(lambda c: hidden(c) & ((c.high - c.low).max() > _FINEST))
    return min(box.heights[hidden(box)].min(initial=survey.line) for box in cover.boxes)


def _begin(tracer: Tracer) -> None:
    tracer.so_far.curves.clear()
    if tracer.wave.zeros == 1:
        tracer.so_far.curves.append(tracer.through_zero())


def _trace(
    tracer: Tracer, near: Wave, exponent: complex, phi: float, spectrum: Array
) -> ConvergenceError | None:
    """Add the curve of an exponent of ``near``, as often as the spectrum holds that exponent.

    Returns why it has no mode, if so. Its curve may still be reached from another seed.
    """
    wave, curves, tolerance = tracer.wave, tracer.so_far.curves, tracer.tolerance
    count = np.count_nonzero(abs(spectrum - exponent) < _MULTIPLE * exponent_scale(wave, exponent))
    others = np.sort(np.abs(wrapped(spectrum - exponent, 2 * np.pi / wave.period)))[count:]
    # The mode must not be that of a neighbour.
    accuracy = np.clip(
        others.min(initial=np.inf) / exponent_scale(wave, exponent) / 2, _CLOSEST, _FARTHEST
    )
    try:
        seed = seed_at(
            near,
            exponent,
            phi,
            _SEED_TOLERANCE,
            accuracy if wave.classes == near.classes else _FARTHEST,
        )
        if count > 1:
            seed = replace(seed, splitting=max(tolerance, _ROUNDING) * 2 * np.pi / near.period)
        seed = resolve_mode(wave, seed, MESH_SHARE * tolerance)
    except ConvergenceError as error:
        return error
    rounding = _ROUNDING * (abs(seed.exponent.real) + 1 / wave.period)
    in_view = seed.exponent.real > tracer.level
    if in_view and not count_passages(curves, seed.exponent, number_of(seed.phi), rounding):
        curves += tracer.through(seed) * count
    return None


def _are_spare(wave: Wave, curves: list[Curve], near: Wave, phi: float, exponents: Array) -> Array:
    """Which exponents of ``near`` the known curves, point for point, do not account for."""
    fraction = near.line.fraction
    assert fraction is not None
    classes = fraction.denominator
    step, points, allowed = 2 * np.pi / classes, [np.empty(0)], [np.empty(0)]
    for curve in curves:
        first = np.ceil((curve.knots[0] - phi) / step)
        laps = first + np.arange(curve.turns * classes - curve.shift * fraction.numerator)
        points.append(curve(phi + step * laps) - lap_shift(near) * laps)
        allowed.append(3 * curve.errors[curve.piece_at(phi + step * laps)])
    spacing = 2 * np.pi * classes / near.line.period
    gaps = wrapped(exponents[:, None] - np.concatenate(points), spacing)
    radius = _ROUNDING * (np.abs(exponents.real) + 1 / near.period)
    radius += 0.0 if near is wave else _SLACK * wave_rate(wave)
    far = ~(np.abs(gaps) <= radius[:, None] + np.concatenate(allowed))
    rows, columns = linear_sum_assignment(far)
    spare = np.ones(len(exponents), dtype=bool)
    spare[rows] = far[rows, columns]
    # Among close exponents the pairing cannot tell which one is spare.
    return (np.abs(exponents[:, None] - exponents[spare]) <= 2 * radius[:, None]).any(axis=1)


def _fill_the_ring(wave: Wave, curves: list[Curve]) -> bool:
    """Whether the windings leave no room for another curve."""
    windings = sum(c.turns for c in curves), sum(c.shift for c in curves)
    return windings == (wave.ring.dimension * wave.line.repeats, 0)
