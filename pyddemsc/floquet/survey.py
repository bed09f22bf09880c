"""Samples of phi that meet every curve which reaches right of a line.

Between two samples an exponent follows its slopes, up to the amount by which they fail to explain
its change. Where that, or a near meeting of two exponents, leaves room to reach the line, the
interval is halved.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyddemsc.arrays import Array
from pyddemsc.floquet.cut import time_scale
from pyddemsc.floquet.modes import nearby_simple, wave_rate
from pyddemsc.floquet.operator import Series
from pyddemsc.floquet.propagator import coefficient_bounds
from pyddemsc.floquet.rightmost import Rightmost
from pyddemsc.floquet.spectrum import wrapped
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

_NUDGE = 1e-4
_HALVINGS = 9
_MOST_SAMPLES = 500


def changes(exponents: Array, moved: Array, spacing: float) -> Array:
    """How far each exponent has moved, in a spectrum close by. It is 0 for one that has left."""
    gaps = wrapped(moved - exponents[:, None], spacing)
    rows, columns = linear_sum_assignment(np.abs(gaps))
    result = np.zeros(len(exponents), complex)
    result[rows] = gaps[rows, columns]
    return result


@dataclass(frozen=True, eq=False)
class Sample:
    """The exponents at one phi."""

    rightmost: Rightmost
    phi: float

    @cached_property
    def exponents(self) -> Array:
        return self.rightmost(self.phi)

    @cached_property
    def slopes(self) -> Array:
        step = _NUDGE / self.rightmost.nodes
        moved = self.rightmost(self.phi + step)
        return changes(self.exponents, moved, self.rightmost.spacing) / step


class Survey:
    """Samples from phi = 0 to pi/N0. The other half of the spectrum is their mirror image.

    Attributes
    ----------
    near
        The wave itself or, if its k is no simple fraction, its profile at one within ``lag``.
    lowest
        Every curve that reaches ``floor`` has a sample right of this.
    """

    def __init__(self, wave: Wave, floor: float, lag: float = 0.02) -> None:
        self.near = near = nearby_simple(wave, lag)
        assert near.classes is not None
        self.floor = floor
        self.slack = 0.0 if near is wave else 1.5 * lag * wave_rate(wave)
        self.margin = 0.1 * (abs(floor) + 1 / time_scale(wave)) + self.slack
        self.lowest = floor - self.margin

        # In T/N0 a disturbance spreads over so many nodes, and phi must resolve that.
        strengths = coefficient_bounds(near)[1].sum(axis=2).max(axis=1)
        diffusion = strengths @ system_of(near.ring).offsets[:, 0] ** 2
        spread = near.ring.radius + np.sqrt(diffusion * near.period / near.classes)
        count = int(np.ceil(max(2 * spread, 24 * min(near.classes / 12, 1)) / near.classes))
        self.step = np.pi / near.classes / count
        # Small matrices show far more of the spectrum at no cost.
        small = near.classes * near.ring.dimension <= 60 and not near.ring.delays.any()
        depth = self.margin + diffusion * self.step**2 / 4 + (12 if small else 1) / time_scale(wave)
        self.rightmost = Rightmost(near, self.lowest - depth)

        phis = np.pi * np.arange(count + 1) / count / near.classes
        self.samples = [Sample(self.rightmost, phi) for phi in phis]
        # What halving cannot clear is followed as a curve.
        left = self._refine(
            lambda sample, _: sample.exponents.real < self.lowest, floor - self.slack
        )
        self.lowest = min(self.lowest, left - 1e-3 * self.margin)

    @cached_property
    def error(self) -> float:
        """A generous bound on the samples' error. That of the trivial exponent shows its size."""
        if self.slack:
            return self.slack
        trivial = np.abs(self.samples[0].exponents).min(initial=np.inf)
        return 1e-6 * wave_rate(self.near) + 10 * trivial

    @property
    def highest(self) -> float:
        return max(sample.exponents.real.max(initial=-np.inf) for sample in self.samples)

    def shows_decay(self, zero: Series, reach: float) -> bool:
        """Whether every real part is clearly negative, given that it is up to ``reach`` from 0.

        ``zero`` is the series of the curve through 0. More samples are taken as needed.
        """

        def others(sample: Sample, middle: float) -> Array:
            mask = np.ones(len(sample.exponents), dtype=bool)
            if max(sample.phi, middle) <= reach:
                gaps = sample.exponents - zero.at(sample.phi).exponent
                mask[np.argmin(np.abs(wrapped(gaps, self.rightmost.spacing)))] = False
            return mask

        return self._refine(others, -self.error, strict=True) == np.inf

    def _refine(
        self, judged: Callable[[Sample, float], Array], line: float, strict: bool = False
    ) -> float:
        """Halve intervals until the ``judged`` exponents of their ends stay left of ``line``.

        Returns the lowest real part of one that still may not. If ``strict``, it gives up as soon
        as one is seen to.
        """
        left, place, narrowest = np.inf, 0, self.step / 2**_HALVINGS
        while place < len(self.samples) - 1:
            ends = self.samples[place : place + 2]
            middle = (ends[0].phi + ends[1].phi) / 2
            if strict and any((s.exponents.real[judged(s, s.phi)] >= line).any() for s in ends):
                return line
            risky = np.concatenate(
                [self._risky(a, b, judged(a, middle), line) for a, b in (ends, ends[::-1])]
            )
            if (
                len(risky)
                and middle - ends[0].phi > narrowest
                and len(self.samples) < _MOST_SAMPLES
            ):
                self.samples.insert(place + 1, Sample(self.rightmost, middle))
            else:
                left, place = min(left, risky.min(initial=np.inf)), place + 1
        return left

    def _risky(self, here: Sample, there: Sample, judged: Array, line: float) -> Array:
        """The real parts of the judged exponents that may reach the line on the way there."""
        heights = here.exponents.real
        if not judged.any():
            return np.empty(0)
        width, spacing = there.phi - here.phi, self.rightmost.spacing
        moves = here.slopes * width
        # Leaving the part of the plane that is in view explains a change too.
        misses = np.maximum(heights + np.minimum(moves.real, 0) - self.rightmost.floor, 0)
        if len(there.exponents):
            ends = there.exponents - there.slopes * width / 2
            gaps = wrapped(ends - (here.exponents + moves / 2)[:, None], spacing)
            misses = np.minimum(misses, np.abs(gaps).min(axis=1))
        rises = 0.6 * np.maximum(moves.real, 0) + 2 * misses
        rises += _resonances(here.exponents, moves, misses, spacing)
        return heights[judged & (heights + rises >= line)]


def _resonances(exponents: Array, moves: Array, misses: Array, spacing: float) -> Array:
    """How far each exponent may be pushed aside by another that passes it.

    A coupling c moves them by c^2 over their distance, and by c where they meet. So far from the
    meeting it shows as a miss of at least c^2 over their relative motion.
    """
    apart, closing = wrapped(exponents - exponents[:, None], spacing), moves - moves[:, None]
    when = np.clip(-(apart * closing.conj()).real / (np.abs(closing) ** 2 + 1e-300), 0, 0.6)
    squares = np.minimum.outer(misses, misses) * np.abs(closing)
    distances = np.maximum(np.abs(apart + when * closing), np.sqrt(squares))
    return (squares / (distances + 1e-300)).max(axis=1)
