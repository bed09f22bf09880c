"""Curves from the reduced monodromy matrix: its eigenvalues followed as theta goes round."""

import heapq
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import linear_sum_assignment

from pyddemsc.arrays import Array
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.pieces import FROM_VALUES, NODES, Piece
from pyddemsc.floquet.monodromy import monodromy_of
from pyddemsc.floquet.spectrum import wrapped
from pyddemsc.progress import Progress
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

_NARROWEST = np.pi / 2**13
_MOST_PANELS = 600
_LOOSE = 1e-3
_AT_START = (-1.0) ** np.arange(len(NODES))


def match(targets: Array, values: Array, spacing: float) -> Array:
    """``values`` reordered, and shifted by multiples of i ``spacing``, to lie near ``targets``."""
    gaps = wrapped(values - targets[:, None], spacing)
    rows, columns = linear_sum_assignment(gaps.real**2 + gaps.imag**2)
    return targets + gaps[rows, columns]


@dataclass(frozen=True, eq=False)
class Panel:
    """Every exponent over ``start <= theta <= stop``, as one Chebyshev series each."""

    start: float
    stop: float
    coefficients: Array
    tails: Array
    noise: Array

    def near(self, side: int, distance: float = 0.0) -> Array:
        """The exponents at ``distance`` in theta past the left (-1) or right (1) end."""
        series = self.coefficients.T
        slope = chebyshev.chebval(side, chebyshev.chebder(series)) * 2 / (self.stop - self.start)
        return chebyshev.chebval(side, series) + distance * slope


class Tracker:
    """Follows all exponents over 0 <= theta <= pi. The other half is their mirror image."""

    def __init__(self, wave: Wave, tolerance: float, bar: Progress) -> None:
        self.wave, self.tolerance, self.bar = wave, tolerance, bar
        accuracy = float(np.clip(1e-3 * tolerance, 3e-14, 1e-9))
        self.monodromy = monodromy_of(refined(wave), accuracy)
        # The same matrix from a coarser profile and a looser integration shows both errors.
        self.check = monodromy_of(wave, 10 * accuracy)
        self.spacing = 2 * np.pi / self.monodromy.duration
        self.panel = cache(self._panel)

    def curves(self, min_real: float) -> list[Curve]:
        """The curves that reach right of ``min_real``, or through 0."""
        floor = min(min_real, 0.0)
        rough = self._close(self._panels(floor), floor)
        kept = [
            c
            for c in rough
            if (c(c.extremes).real + c.errors[c.piece_at(c.extremes)]).max() >= floor
        ]
        lowest = min(curve.exponent.real.min() for curve in kept)
        if lowest >= floor:
            return kept
        # A curve that reaches past the floor is wanted whole, at full accuracy.
        return self._close(self._panels(lowest), lowest)

    def _panel(self, start: float, stop: float) -> Panel:
        thetas = start + (stop - start) * (NODES + 1) / 2
        tracks: list[Array] = []
        # Large matrices come one at a time, so that the bar and its forecast keep up.
        large = self.monodromy.size > 100
        spectra = map(self.monodromy.exponents, thetas) if large else self.monodromy.spectra(thetas)
        for place, (theta, values) in enumerate(zip(thetas, spectra, strict=True)):
            if place > 1:
                stretch = (theta - thetas[place - 1]) / (thetas[place - 1] - thetas[place - 2])
                values = match(
                    tracks[-1] + stretch * (tracks[-1] - tracks[-2]), values, self.spacing
                )
            elif place:
                values = match(tracks[-1], values, self.spacing)
            tracks.append(values)
            self.bar.advance(0)
        pairs = zip((tracks[2], tracks[12]), self.check.spectra(thetas[[2, 12]]), strict=True)
        noise = [np.abs(match(track, values, self.spacing) - track) for track, values in pairs]
        coefficients = (FROM_VALUES @ np.array(tracks)).T
        tails = np.abs(coefficients[:, -3:]).max(axis=1)
        return Panel(start, stop, coefficients, tails, np.max(noise, axis=0))

    def _excess(self, panel: Panel, floor: float) -> Array:
        """For each exponent, its interpolation error over the error that it may have."""
        real = panel.coefficients[:, 0].real
        highest = real + np.abs(panel.coefficients[:, 1:].real).sum(axis=1) + 4 * panel.tails
        tolerance = np.where(highest >= floor, self.tolerance, _LOOSE)
        allowed = tolerance * (2 * np.pi / self.wave.period + np.abs(real))
        return panel.tails / np.maximum(allowed, 2 * panel.noise)

    def _panels(self, floor: float) -> list[Panel]:
        pending = [(-np.pi, 0.0)]
        done: list[Panel] = []
        while pending:
            width, start = heapq.heappop(pending)
            panel = self.panel(start, start - width)
            crowded = len(pending) + len(done) >= _MOST_PANELS
            if self._excess(panel, floor).max() <= 1 or -width < 1.5 * _NARROWEST or crowded:
                done.append(panel)
                self.bar.advance(-width / np.pi)
            else:
                heapq.heappush(pending, (width / 2, start))
                heapq.heappush(pending, (width / 2, start - width / 2))
        return sorted(done, key=lambda panel: panel.start)

    def _pair(self, left: Panel, right: Panel, sides: tuple[int, int], turn: complex = 0) -> Array:
        """For each exponent of ``left``, the one of ``right`` that goes on from it.

        With equal ``sides``, ``right`` stands for its mirror image about that end.
        """
        # Two curves that cross at the joint are told apart by their slopes.
        step = 0.02 * min(left.stop - left.start, right.stop - right.start)
        cost = np.zeros((self.monodromy.size,) * 2)
        for distance in (-step, step):
            if sides[0] == sides[1]:
                others = right.near(sides[1], -distance).conj() + turn
            else:
                others = right.near(sides[1], distance)
            cost += (
                np.abs(wrapped(others - left.near(sides[0], distance)[:, None], self.spacing)) ** 2
            )
        return linear_sum_assignment(cost)[1]

    def _close(self, panels: list[Panel], floor: float) -> list[Curve]:
        """Join the panels into half tracks, and those and their mirror images into cycles."""
        nodes, size = self.monodromy.nodes, self.monodromy.size
        halves: list[list[Piece]] = [[] for _ in range(size)]
        order = np.arange(size)
        for place, panel in enumerate(panels):
            if place:
                order = self._pair(panels[place - 1], panel, (1, -1))[order]
            rough = self._excess(panel, floor) > 1
            rounding = 3e-14 * (np.abs(panel.coefficients[:, 0].real) + self.spacing)
            errors = np.where(rough, 40, 3) * panel.tails + 3 * panel.noise + rounding
            ends = panel.start / nodes, panel.stop / nodes
            for half, row in zip(halves, order, strict=True):
                half.append(Piece(*ends, panel.coefficients[row], errors[row], bool(rough[row])))

        # Mirrored about theta = pi, a track is that of theta - 2 pi, whose phi is one step lower.
        lap = self.monodromy.lap_shift
        at_pi = np.argsort(order)[self._pair(panels[-1], panels[-1], (1, 1), lap)[order]]
        at_zero = np.argsort(self._pair(panels[0], panels[0], (-1, -1)))
        curves, unused = [], set(range(size))
        while unused:
            first = track = min(unused)
            pieces: list[Piece] = []
            laps = 0
            while track in unused:
                unused.remove(track)
                back = [piece.mirrored() for piece in halves[at_pi[track]][::-1]]
                base = 2 * np.pi * laps / nodes
                self._extend(pieces, [piece.shifted(laps * lap, base) for piece in halves[track]])
                laps, base = laps + 1, base + 2 * np.pi / nodes
                self._extend(pieces, [piece.shifted(laps * lap, base) for piece in back])
                track = at_zero[at_pi[track]]
                if self._coincide(halves[track][0], halves[first][0]):
                    # Curves that a symmetry makes equal are each closed, not chained into one.
                    at_zero[at_zero == first] = track
                    break
            curves.append(Curve.from_pieces(self.wave, pieces))
        return curves

    def _coincide(self, one: Piece, other: Piece) -> bool:
        gaps = one.coefficients - other.coefficients
        gaps[0] = wrapped(gaps[:1], self.spacing)[0]
        return not one.rough and np.abs(gaps).max() <= one.error + other.error

    def _extend(self, pieces: list[Piece], following: list[Piece]) -> None:
        """Append pieces, each shifted by the multiple of 2 pi i N0/T that makes it join."""
        for piece in following:
            if pieces:
                jump = (pieces[-1].coefficients.sum() - piece.coefficients @ _AT_START).imag
                piece = piece.shifted(1j * self.spacing * round(jump / self.spacing), 0.0)
            pieces.append(piece)
