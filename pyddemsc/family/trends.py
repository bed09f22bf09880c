"""How long a verdict lasts along a branch, by the slopes of the numbers that make it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyddemsc.arrays import Array, Vector
from pyddemsc.family.probe import Probe
from pyddemsc.floquet.modes.longwave import curvatures_at_zero
from pyddemsc.floquet.search.zerocurves import series_heights
from pyddemsc.floquet.spectrum import Spectrum
from pyddemsc.floquet.zone import changes
from pyddemsc.wave.wave import Wave

Row = tuple[float, float]


class Trend(NamedTuple):
    """Numbers, and their changes up to a close wave. A change within its noise counts as none.

    A ``stable`` verdict needs all of them negative, and an unstable one any of them positive.
    """

    stable: bool
    rows: list[Row]

    def lasts(self, share: float) -> float:
        """When the tangents end the verdict, if the close wave is at the time ``share``."""
        if not self.rows:
            return np.inf
        values, changes = np.transpose(self.rows)
        with np.errstate(divide="ignore", invalid="ignore"):
            zeros = np.where(values * changes * share < 0, -values * share / changes, np.inf)
        return float(zeros.min() if self.stable else zeros.max())


def trends(probe: Probe, close: Probe, rings: Sequence[Vector]) -> Iterator[Trend]:
    """One for all sizes, and one for each of the ``rings``."""
    if probe.all_sizes and probe.verdict != "undetermined":
        yield _for_all_sizes(probe, close.wave)
    for nodes in () if probe.wave.free_period else rings:
        yield _for_ring(probe, close, nodes)


def _for_all_sizes(probe: Probe, close: Wave) -> Trend:
    stable, expansion, rows = probe.verdict == "stable", probe.expansion, []
    if np.isfinite(expansion.leading) and (stable or expansion.leading > 0):
        for here, there in zip(*map(curvatures_at_zero, (probe.wave, close)), strict=True):
            if stable or here > 0:
                rows.append(_row(here, there - here, expansion.error))
    if not stable and not rows and probe.near_peaks:
        rows += _of_series(probe, np.array([peak.phi for peak in probe.near_peaks]), close)
    elif stable or not rows:
        rows += _of_samples(probe, close, stable)
    return Trend(stable, rows)


def _of_series(probe: Probe, phis: Array, close: Wave) -> Iterator[Row]:
    """Several curves through 0 have no series, and their curvatures stand for them."""
    if probe.wave.zeros == 1 and len(phis := phis[phis.any(axis=1)]):
        here, there = (series_heights(wave, phis) for wave in (probe.wave, close))
        yield from map(_row, here, there - here, probe.expansion.error * (phis**2).sum(axis=1) / 2)


def _of_samples(probe: Probe, close: Wave, stable: bool) -> Iterator[Row]:
    survey = probe.survey
    samples, own, spectrum = list(survey.samples.values()), survey.spectrum, None
    if not stable:
        samples = sorted(samples, key=lambda sample: -sample.clear.real.max(initial=0))[:1]
    for sample in samples:
        heights = sample.clear.real
        counted = heights < 0 if stable else heights > 0
        # A long pulse has only its curve through 0 in view, which spares a second spectrum.
        if survey.zero.has_tops and not np.isnan(sample.offsets[counted]).any():
            yield from _of_series(probe, sample.offsets[counted], close)
            continue
        spectrum = spectrum or Spectrum(close, own.floor, own.classes)
        moves = changes(sample.raw, spectrum.at(sample.phi, 0), own.spacing).real
        yield from map(_row, heights[counted], moves[counted], sample.raw_errors[counted])


def _for_ring(probe: Probe, close: Probe, nodes: Vector) -> Trend:
    growing = probe.growing_row(nodes)
    stable, found = growing is None, []
    for index in range(len(probe.ring(nodes))) if growing is None else [growing]:
        row = probe.ring_row(nodes, index)
        moves = changes(row, close.ring_row(nodes, index), probe.ring_spectrum.spacing).real
        noise = probe.ring_spectrum.rounding + probe.noise / probe.wave.period
        pairs = zip(row.real, moves, strict=True)
        found += [_row(height, move, noise) for height, move in pairs if stable or height > 0]
    return Trend(stable, found)


def _row(value: float, change: float, noise: float) -> Row:
    return value, change * (abs(change) > noise)
