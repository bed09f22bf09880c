"""How long a verdict lasts along a branch, by the slopes of the numbers that make it."""

from collections.abc import Callable, Hashable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from pyddemsc.arrays import Array, Size
from pyddemsc.bvp.problem import lagrange_weights
from pyddemsc.family.measured import MeasuredPoint
from pyddemsc.floquet.modes.longwave import curvatures_at_zero
from pyddemsc.floquet.search.samples import Sample
from pyddemsc.floquet.search.zerocurves import series_heights
from pyddemsc.floquet.spectrum import Spectrum
from pyddemsc.wave.wave import Wave

# A tangent must not cross zero within this share of a step that shows no change.
QUIET_STEP = 0.75
# A number may miss a line or a parabola by this share of what the secant leaves at that place. A
# bump that the tangents would foretell leaves a larger trace. A parabola may bend by the second.
_FORETOLD, _BENT = 0.05, 0.5
# A close wave moves a margin by about a hundredth, and has errors of its own.
_SERIES = 1e4


class Margins(NamedTuple):
    """Numbers from one ``source``, in descending order, and their changes up to a close wave.

    Those that are not listed are below ``floor``. A change within its noise counts as none.
    """

    source: Hashable
    values: Array
    changes: Callable[[Wave], Array]
    floor: float = 0.0


class Trend(NamedTuple):
    """A ``stable`` verdict needs all margins negative, and an unstable one any of them positive."""

    stable: bool
    margins: list[Margins]

    def lasts(self, close: Wave, share: float) -> float:
        """When the tangents end the verdict, if the close wave is at the time ``share``."""
        zeros = []
        for margins in self.margins:
            values, changes = margins.values, margins.changes(close)
            with np.errstate(divide="ignore", invalid="ignore"):
                zeros += [
                    *np.where(values * changes * share < 0, -values * share / changes, np.inf)
                ]
        return float((min if self.stable else max)(zeros, default=np.inf))


def is_smooth(trends: list[Trend], places: list[float]) -> bool:
    """Whether each margin of the last point lies where those before it have foretold.

    Then the last step has about its secant for a tangent.
    """
    if len({(each.stable, *(m.source for m in each.margins)) for each in trends}) > 1:
        return False
    line, curve = (lagrange_weights(known, places[-1]) for known in (places[-3:-1], places[:-1]))
    for run in zip(*(each.margins for each in trends), strict=True):
        count = max(len(each.values) for each in run)
        *known, last = (np.append(m.values, [m.floor] * count)[:count] for m in run)
        nearer, farther = np.sort(np.abs([known[-1], last]), axis=0)
        room = farther + QUIET_STEP * (nearer - farther)
        bends, misses = np.abs([np.dot(line, known[-2:]), np.dot(curve, known)] - last)
        if not ((np.minimum(bends, misses) < _FORETOLD * room) & (bends < _BENT * room)).all():
            return False
    return True


def trend(measured: MeasuredPoint, nodes: Size | None) -> Trend:
    """Of the verdict on a ring or torus, or on all sizes."""
    verdict, margins = measured.verdict(nodes), list[Margins]()
    stable, found = verdict == "stable", measured.search(nodes)
    if verdict == "undetermined":
        return Trend(stable, [])
    if nodes is None:
        margins += _of_curvatures(measured, stable)
        if not stable and not margins and measured.near_peaks:
            peaks = sorted(measured.near_peaks, key=lambda peak: -peak.value.real)
            changes = partial(_series_changes, measured, np.array([peak.phi for peak in peaks]))
            margins.append(Margins("peaks", np.array([peak.value.real for peak in peaks]), changes))
    if found and (stable or not margins):
        samples, beside = found.samples, cache(found.survey.spectrum.of_close)
        if not stable:
            samples = (max(samples, key=lambda sample: sample.clear.real.max(initial=0)),)
        margins += [_of_sample(measured, sample, stable, beside) for sample in samples]
    return Trend(stable, [each._replace(changes=cache(each.changes)) for each in margins])


def _of_curvatures(measured: MeasuredPoint, stable: bool) -> Iterator[Margins]:
    expansion = measured.expansion
    if np.isfinite(expansion.leading) and (stable or expansion.leading > 0):
        values = expansion.principal[::-1]
        values, weight = values[stable | (values > 0)], _variance(measured.wave)

        def changes(close: Wave) -> Array:
            moves = (curvatures_at_zero(close) - curvatures_at_zero(measured.wave))[::-1]
            moved = values + _beyond(moves[: len(values)], expansion.error)
            return moved * _variance(close) - values * weight

        yield Margins("curvatures", values * weight, changes)


def _variance(wave: Wave) -> float:
    """As a factor it cancels the pole that a curvature has where the wave shrinks to rest."""
    values, weights = wave.profile.values, wave.profile.mesh.weights
    return float(((values - (values @ weights)[:, None]) ** 2 @ weights).sum())


def _of_sample(
    measured: MeasuredPoint, sample: Sample, stable: bool, beside: Callable[[Wave], Spectrum]
) -> Margins:
    heights = sample.clear.real
    places = np.flatnonzero(heights < 0 if stable else heights > 0)
    places = places[np.argsort(-heights[places])]
    # Only the series shows how a real part moves that is small beside the matrix's error.
    errors = np.maximum(sample.raw_errors[places], sample.spectrum.error_from(0.0))
    tiny = np.abs(heights[places]) < _SERIES * errors
    tiny &= ~np.isnan(sample.offsets[places, 0]) & (measured.wave.zeros == 1)

    def changes(close: Wave) -> Array:
        moves = np.full(len(places), np.nan)
        if tiny.any():
            moves[tiny] = _series_changes(measured, sample.offsets[places[tiny]], close)
        if (left := np.isnan(moves)).any():
            noise = sample.spectrum.rounding + measured.noise / measured.wave.period
            moves[left] = _beyond(
                sample.solution.changes_to(beside(close)).real[places[left]], noise
            )
        return moves

    source = tuple(sample.phi.tolist())
    return Margins(source, heights[places], changes, sample.spectrum.floor * stable)


def _series_changes(measured: MeasuredPoint, phis: Array, close: Wave) -> Array:
    here, there = (series_heights(wave, measured.wave, phis) for wave in (measured.wave, close))
    return _beyond(there - here, measured.expansion.error * (phis**2).sum(axis=1) / 2)


def _beyond(changes: Array, noise: Array | float) -> Array:
    return changes * (np.abs(changes) > noise)
