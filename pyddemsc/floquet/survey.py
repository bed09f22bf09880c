"""Samples of phi that meet every curve which reaches right of a line.

Between two samples an exponent follows its slopes, up to the amount by which they fail to explain
its change. Where that, or a near meeting of two exponents, leaves room to reach the line, the
cell between them is halved. A cell is an interval on a ring, and a box on a lattice.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyddemsc import limits
from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp import newton
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.cut import time_scale
from pyddemsc.floquet.modes import nearby_simple, wave_rate
from pyddemsc.floquet.propagator import coefficient_bounds
from pyddemsc.floquet.rightmost import Rightmost
from pyddemsc.floquet.spectrum import wrapped
from pyddemsc.floquet.zone import zone_basis
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave

_NUDGE = 1e-4
_HALVINGS = 9
_MOST_SAMPLES = 500

Place = tuple[float, ...]


def changes(exponents: Array, moved: Array, spacing: float) -> Array:
    """How far each exponent has moved, in a spectrum close by. It is 0 for one that has left."""
    gaps = wrapped(moved - exponents[:, None], spacing)
    rows, columns = linear_sum_assignment(np.abs(gaps))
    result = np.zeros(len(exponents), complex)
    result[rows] = gaps[rows, columns]
    return result


class Sample:
    """The exponents at one phi."""

    def __init__(self, rightmost: Rightmost, phi: Vector) -> None:
        self.rightmost, self.phi = rightmost, phi
        self._slopes: dict[bytes, Array] = {}

    @cached_property
    def exponents(self) -> Array:
        return self.rightmost(self.phi)

    def moves(self, step: Vector) -> Array:
        """How far its slope would carry each exponent in a step of phi."""
        flat = np.ravel(step)
        length = flat[np.argmax(np.abs(flat).round(12))]
        if (key := (np.round(flat / length, 9) + 0.0).tobytes()) not in self._slopes:
            nudge = _NUDGE / self.rightmost.nodes
            moved = self.rightmost(self.phi + nudge * step / length)
            self._slopes[key] = changes(self.exponents, moved, self.rightmost.spacing) / nudge
        return self._slopes[key] * length

    def rises(self, neighbours: Sequence["Sample"]) -> Array:
        """For each neighbour, how far each exponent may rise a little over half way there."""
        heights, spacing = self.exponents.real, self.rightmost.spacing
        rises = np.zeros((len(neighbours), len(heights)))
        for row, there in zip(rises, neighbours, strict=True) if len(heights) else ():
            step = there.phi - self.phi
            moves = self.moves(step)
            # Leaving the part of the plane that is in view explains a change too.
            misses = np.maximum(heights + np.minimum(moves.real, 0) - self.rightmost.floor, 0)
            if len(there.exponents):
                ends = there.exponents - there.moves(step) / 2
                gaps = wrapped(ends - (self.exponents + moves / 2)[:, None], spacing)
                misses = np.minimum(misses, np.abs(gaps).min(axis=1))
            row += 0.6 * np.maximum(moves.real, 0) + 2 * misses
            row += _resonances(self.exponents, moves, misses, spacing)
        return rises


class Survey:
    """Samples over half of the values of phi that differ. The rest is their mirror image.

    On a ring or along a line, phi runs from 0 to pi/N0.

    Attributes
    ----------
    near
        The wave itself or, if its k is no simple fraction, its profile at one within ``lag``.
        On a lattice that profile is ``solved`` again, if it can be.
    lowest
        Every curve that reaches ``floor`` has a sample right of this.
    steps
        The edges of the first cells. A place counts in these.
    """

    def __init__(self, wave: Wave, floor: float, lag: float = 0.02) -> None:
        near = nearby_simple(wave, lag)
        self.floor, self.solved = floor, near is wave
        self.slack = 0.0 if near is wave else 1.5 * lag * wave_rate(wave) + _change(wave, near)
        self.margin = 0.1 * (abs(floor) + 1 / time_scale(wave)) + self.slack
        self.lowest = floor - self.margin
        self.flat = wave.ring.axes == 1 or bool(wave.direction)
        if not self.flat and not self.solved:
            with suppress(ConvergenceError):
                near, self.solved = _solved(near), True
        self.near = near
        assert near.classes is not None

        offsets = system_of(near.ring).offsets
        if self.flat:
            offsets = offsets @ np.transpose([near.line.direction])
            basis = np.array([[2 * np.pi * near.line.repeats / near.classes]])
        else:
            basis = zone_basis(near)
        # In T/N0 a disturbance spreads over so many nodes, and phi must resolve that.
        strengths = coefficient_bounds(near)[1].sum(axis=2).max(axis=1)
        turns = np.abs(offsets @ basis.T) / (2 * np.pi)
        spreads = turns.max(axis=0) + np.sqrt(strengths @ turns**2 * near.period / near.classes)
        fewest = 1 if near.ring.axes == 1 and near.classes >= 24 else 2
        self.counts = np.maximum(np.ceil(2 * spreads), fewest).astype(int)
        self.steps = basis / (2 * self.counts[:, None])
        bending = strengths @ ((offsets @ self.steps.T) ** 2).sum(axis=1) / 4
        # Small matrices show far more of the spectrum at no cost.
        small = near.classes * near.ring.dimension <= 60 and not near.ring.delays.any()
        depth = self.margin + bending + (12 if small else 1) / time_scale(wave)
        self.rightmost = Rightmost(near, self.lowest - depth)

        sides = [range(-count * (axis > 0), count) for axis, count in enumerate(self.counts)]
        limits.require_at_most(
            math.prod(len(side) + 1 for side in sides),
            limits.SURVEY_SAMPLES,
            "The number of samples of phi",
            "Use fewer axes or a shorter coupling, or ask for the exponents of one size.",
        )
        self.cells: list[tuple[Place, Place]] = [
            (low, (1.0,) * len(low)) for low in itertools.product(*sides)
        ]
        self.at: dict[Place, Sample] = {}
        # What halving cannot clear is followed as a curve.
        left = self._refine(lambda s, _: s.exponents.real < self.lowest, floor - self.slack)
        self.lowest = min(self.lowest, left - 1e-3 * self.margin)

    def counterpart(self, wave: Wave) -> Rightmost:
        """The exponents of a wave close by, at the same fraction and in the same way as these."""
        near = replace(wave, wavenumber=self.near.wavenumber)
        moved = self.solved and not self.flat and wave.wavenumber != near.wavenumber
        return Rightmost(_solved(near) if moved else near, self.rightmost.floor)

    @property
    def samples(self) -> list[Sample]:
        return [self.at[place] for place in sorted(self.at)]

    @cached_property
    def noise(self) -> float:
        """A generous bound on the samples' own error. The trivial exponent shows its size."""
        trivial = np.abs(self.at[(0,) * len(self.steps)].exponents).min(initial=np.inf)
        return 1e-6 * wave_rate(self.near) + 10 * trivial

    @property
    def error(self) -> float:
        """The same for the samples as exponents of the wave."""
        return self.slack or self.noise

    @property
    def highest(self) -> float:
        return max(sample.exponents.real.max(initial=-np.inf) for sample in self.at.values())

    def shows_decay(self, zero: Callable[[Vector], complex], reach: float) -> bool:
        """Whether every real part is clearly negative, given that it is up to ``reach`` from 0.

        ``zero`` gives the exponent on the curve through 0 there. More samples are taken as needed.
        """
        known: dict[Sample, int] = {}

        def others(sample: Sample, farthest: float) -> Array:
            mask = np.ones(len(sample.exponents), dtype=bool)
            if farthest <= reach and len(mask):
                if sample not in known:
                    gaps = wrapped(sample.exponents - zero(sample.phi), self.rightmost.spacing)
                    known[sample] = int(np.argmin(np.abs(gaps)))
                mask[known[sample]] = False
            return mask

        return self._refine(others, -self.noise, strict=True) == np.inf

    def corners(self, low: Place, size: Place) -> dict[Place, list[Place]]:
        """Each corner of a cell, with the corners that an edge joins it to."""
        places = list(itertools.product(*zip(low, np.add(low, size).tolist(), strict=True)))
        for place in places:
            if place not in self.at:
                phi = np.array(place) @ self.steps
                self.at[place] = Sample(self.rightmost, phi[0] if self.flat else phi)
        bits = [1 << axis for axis in reversed(range(len(low)))]
        return {place: [places[n ^ bit] for bit in bits] for n, place in enumerate(places)}

    def _refine(
        self, judged: Callable[[Sample, float], Array], line: float, strict: bool = False
    ) -> float:
        """Halve cells until the ``judged`` exponents of their corners stay left of ``line``.

        ``judged`` also gets the largest abs(phi) that a corner answers for. Returns the lowest real
        part that still may not. If ``strict``, it gives up as soon as one is seen to.
        """
        left, pending, self.cells = np.inf, self.cells, []
        while pending:
            low, size = pending.pop()
            risky, blame, corners = [], np.zeros(len(low)), self.corners(low, size)
            shares = np.array(list(corners)) / 2
            for place, joined in corners.items():
                sample = self.at[place]
                own = judged(sample, float(np.linalg.norm(sample.phi)))
                if strict and (sample.exponents.real[own] >= line).any():
                    self.cells += [*pending, (low, size)]
                    return line
                quarter = (shares + np.array(place) / 2) @ self.steps
                if (mask := judged(sample, np.linalg.norm(quarter, axis=1).max())).any():
                    rises = sample.rises([self.at[each] for each in joined])
                    mask = mask & (sample.exponents.real + rises.sum(axis=0) >= line)
                    risky += sample.exponents.real[mask].tolist()
                    blame = np.maximum(blame, rises[:, mask].max(axis=1, initial=0))
            # Only the axes that cause the doubt are halved, since cells may be long and thin.
            cut = (blame >= blame.max() / 2) & (np.array(size) > 2.0**-_HALVINGS)
            if risky and cut.any() and len(self.at) < _MOST_SAMPLES * len(low):
                halves = tuple(np.divide(size, 1 + cut).tolist())
                starts = (
                    [a, a + b][: 1 + c] for a, b, c in zip(low, halves, cut.tolist(), strict=True)
                )
                pending += [(each, halves) for each in itertools.product(*starts)]
            else:
                left = min([left, *risky])
                self.cells.append((low, size))
        return left


def _change(wave: Wave, near: Wave) -> float:
    """How much another lag changes the A_m of a nonlinear coupling, in the mean over a period."""
    mesh, units = wave.profile.mesh, coefficient_bounds(wave)[0]
    gaps = np.abs(near.coefficients(mesh.nodes) - wave.coefficients(mesh.nodes))
    return float((gaps.sum(axis=0) @ units / units).max(axis=1) @ mesh.weights)


def _solved(guess: Wave) -> Wave:
    point = newton.solve(guess.problem, guess.point, iterations=8)
    return replace(guess.at_point(point), wavenumber=guess.wavenumber)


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
