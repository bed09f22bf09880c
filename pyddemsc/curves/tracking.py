"""Curves from the reduced monodromy matrix: its eigenvalues followed as theta goes round."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import linear_sum_assignment

from pyddemsc.arrays import Array
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.pieces import AT_START, FROM_VALUES, NODES, TERMS, ceilings
from pyddemsc.floquet.monodromy import ReducedMonodromy, monodromy_of
from pyddemsc.floquet.operator import exponent_scale
from pyddemsc.floquet.zone import wrapped
from pyddemsc.progress import Progress
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

_NARROWEST = np.pi / 2**13
_MOST_PANELS = 600
_LOOSE = 1e-3
# So many determinants cost less than a spectrum, and correct guesses that are this close.
_FEW, _CLOSE = 10, 1e-6
# Every second of these nodes is one of NODES, so a panel's spectra serve a longer series too.
# They keep off the ends, where symmetry makes exponents meet.
_DOUBLE = -np.cos(np.arange(2 * TERMS + 1).clip(0.4, 2 * TERMS - 0.4) * np.pi / (2 * TERMS))
_FROM_DOUBLE = np.linalg.inv(chebyshev.chebvander(_DOUBLE, 2 * TERMS))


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
    noise: Array
    inherited: Array | float = 0.0

    @cached_property
    def tails(self) -> Array:
        """The interpolation error of each series, with that of any series it was cut from."""
        return np.abs(self.coefficients[:, -3:]).max(axis=1) + self.inherited

    def thetas(self, local: Array) -> Array:
        return self.start + (self.stop - self.start) * (local + 1) / 2

    def values(self, local: Array) -> Array:
        """A row of exponents for each place in [-1, 1]."""
        return chebyshev.chebvander(local, self.coefficients.shape[1] - 1) @ self.coefficients.T

    def part(self, start: float, stop: float) -> "Panel":
        """The same exponents over a part of the panel, as series of the usual length."""
        thetas = start + (stop - start) * (NODES + 1) / 2
        values = self.values(2 * (thetas - self.start) / (self.stop - self.start) - 1)
        return Panel(start, stop, (FROM_VALUES @ values).T, self.noise, self.tails)

    def near(self, side: int, distance: float = 0.0) -> Array:
        """The exponents at ``distance`` in theta past the left (-1) or right (1) end."""
        orders = np.arange(TERMS)
        slopes = side * orders**2 * 2 / (self.stop - self.start)
        return self.coefficients @ (side**orders * (1 + distance * slopes))


class Tracker:
    """Follows all exponents over 0 <= theta <= pi. The other half is their mirror image."""

    def __init__(self, wave: Wave, tolerance: float, bar: Progress) -> None:
        self.wave, self.tolerance, self.bar = wave, tolerance, bar
        accuracy = float(np.clip(1e-3 * tolerance, 3e-14, 1e-9))
        self.monodromy = monodromy_of(refined(wave), accuracy)
        # The same matrix from a coarser profile and a looser integration shows both errors.
        self.check = monodromy_of(wave, 10 * accuracy)
        self.spacing = 2 * np.pi / self.monodromy.duration
        self.panel, self.doubled = cache(self._panel), cache(self._doubled)

    def curves(self, min_real: float) -> list[Curve]:
        """The curves that reach right of ``min_real``, or through 0."""
        floor = min(min_real, 0.0)
        rough = self._close(self._panels(floor), floor)
        if floor == -np.inf:
            return rough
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
        for place, (theta, values) in enumerate(zip(thetas, self._spectra(thetas), strict=True)):
            if place > 1:
                stretch = (theta - thetas[place - 1]) / (thetas[place - 1] - thetas[place - 2])
                values = match(
                    tracks[-1] + stretch * (tracks[-1] - tracks[-2]), values, self.spacing
                )
            elif place:
                values = match(tracks[-1], values, self.spacing)
            tracks.append(values)
        pairs = zip((tracks[2], tracks[12]), self.check.spectra(thetas[[2, 12]]), strict=True)
        noise = [np.abs(match(track, values, self.spacing) - track) for track, values in pairs]
        return Panel(start, stop, (FROM_VALUES @ np.array(tracks)).T, np.max(noise, axis=0))

    def _doubled(self, panel: Panel, wanted: tuple[int, ...]) -> Panel:
        """The panel with longer series, at least for the ``wanted`` exponents."""
        values, inherited = panel.values(_DOUBLE), 0 * panel.tails
        thetas, rows = panel.thetas(_DOUBLE[::2]), values[::2]
        if (corrected := self._corrected(thetas, rows, wanted, panel.tails.max())) is not None:
            rows[:] = corrected
            inherited = np.where(np.isin(np.arange(len(inherited)), wanted), 0, panel.tails)
        else:
            for row, spectrum in zip(rows, self._spectra(thetas), strict=True):
                row[:] = match(row, spectrum, self.spacing)
        return Panel(panel.start, panel.stop, (_FROM_DOUBLE @ values).T, panel.noise, inherited)

    def _corrected(
        self, thetas: Array, guesses: Array, wanted: tuple[int, ...], error: float
    ) -> Array | None:
        """The guesses with the ``wanted`` exponents corrected, if that is cheap and it works."""
        matrix = self.monodromy
        # A product of several steps would lose its small eigenvalues.
        if not isinstance(matrix, ReducedMonodromy) or matrix.steps > 1:
            return None
        if len(wanted) > _FEW or error * matrix.duration > _CLOSE:
            return None
        result = guesses.copy()
        for batch in self._batches(len(thetas)):
            result[batch] = matrix.corrected(thetas[batch], guesses[batch], wanted)
        # Exponents that coincide throw each other far off.
        return result if (np.abs(result - guesses) < 10 * error).all() else None

    def _spectra(self, thetas: Array) -> Iterator[Array]:
        for batch in self._batches(len(thetas)):
            yield from self.monodromy.spectra(thetas[batch])

    def _batches(self, count: int) -> Iterator[Array]:
        # Large matrices come one at a time, so that the bar and its forecast keep up.
        for batch in np.array_split(np.arange(count), count if self.monodromy.size > 100 else 1):
            yield batch
            self.bar.advance(0)

    def _excess(self, panel: Panel, floor: float) -> Array:
        """For each exponent, its interpolation error over the error that it may have."""
        highest = ceilings(panel.coefficients.real) + 4 * panel.tails
        tolerance = np.where(highest >= floor, self.tolerance, _LOOSE)
        allowed = tolerance * exponent_scale(self.wave, panel.coefficients[:, 0])
        return panel.tails / np.maximum(allowed, 2 * panel.noise)

    def _panels(self, floor: float) -> list[Panel]:
        """Halve panels until they are resolved. Under a resolved long series that costs nothing."""
        pending: list[tuple[float, float, Panel | None]] = [(-np.pi, 0.0, None)]
        done: list[Panel] = []
        while pending:
            width, start, whole = heapq.heappop(pending)
            panel = (whole.part if whole else self.panel)(start, start - width)
            crowded = len(pending) + len(done) >= _MOST_PANELS
            if self._excess(panel, floor).max() <= 1 or -width < 1.5 * _NARROWEST or crowded:
                done.append(panel)
                self.bar.advance(-width / np.pi)
            else:
                whole = whole or self._resolved(panel, floor)
                heapq.heappush(pending, (width / 2, start, whole))
                heapq.heappush(pending, (width / 2, start - width / 2, whole))
        return sorted(done, key=lambda panel: panel.start)

    def _resolved(self, panel: Panel, floor: float) -> Panel | None:
        """The panel with series twice as long, if their decay promises and proves enough."""
        halfway = np.abs(panel.coefficients[:, TERMS // 2 - 3 : TERMS // 2]).max(axis=1)
        decay = np.minimum(panel.tails / (halfway + 1e-300), 1)
        excess = self._excess(panel, floor)
        if (excess * decay**2)[excess > 1].max() > 0.03:
            return None
        longer = self.doubled(panel, tuple(np.flatnonzero(excess > 0.1)))
        return longer if self._excess(longer, floor).max() <= 0.3 else None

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
        order, halves = np.arange(size), []
        for place, panel in enumerate(panels):
            if place:
                order = self._pair(panels[place - 1], panel, (1, -1))[order]
            rough = self._excess(panel, floor) > 1
            rounding = 3e-14 * (np.abs(panel.coefficients[:, 0].real) + self.spacing)
            errors = np.where(rough, 40, 3) * panel.tails + 3 * panel.noise + rounding
            halves.append((panel.coefficients[order], errors[order], rough[order]))
        series, errors, rough = (np.stack(each, axis=1) for each in zip(*halves, strict=True))

        # Mirrored about theta = pi, a track is that of theta - 2 pi, whose phi is one step lower.
        lap = self.monodromy.lap_shift
        at_pi = np.argsort(order)[self._pair(panels[-1], panels[-1], (1, 1), lap)[order]]
        at_zero = np.argsort(self._pair(panels[0], panels[0], (-1, -1)))
        images = series.conj() * AT_START
        images[..., 0] += lap
        # One lap of each track, from theta = 0 to 2 pi.
        series = np.hstack([series, images[at_pi, ::-1]])
        errors, rough = (np.hstack([each, each[at_pi, ::-1]]) for each in (errors, rough))
        starts = [p.start for p in panels] + [2 * np.pi - p.stop for p in panels[::-1]]

        curves, unused = [], set(range(size))
        while unused:
            first = track = min(unused)
            equal = self._coinciding(series[:, 0], errors[:, 0], first) & ~rough[:, 0]
            cycle = []
            while track in unused:
                unused.remove(track)
                cycle.append(track)
                track = at_zero[at_pi[track]]
                if equal[track]:
                    # Curves that a symmetry makes equal are each closed, not chained into one.
                    at_zero[at_zero == first] = track
                    break
            thetas = np.add.outer(2 * np.pi * np.arange(len(cycle) + 1), starts)
            knots = thetas.ravel()[: len(cycle) * len(starts) + 1] / nodes
            parts = self._joined(series[cycle]), errors[cycle].ravel(), rough[cycle].ravel()
            curves.append(Curve.closing(self.wave, knots, *parts))
        return curves

    def _coinciding(self, series: Array, errors: Array, one: int) -> Array:
        gaps = series - series[one]
        gaps[:, 0] = wrapped(gaps[:, 0], self.spacing)
        return np.abs(gaps).max(axis=1) <= errors + errors[one]

    def _joined(self, laps: Array) -> Array:
        """The series of some laps in turn, each moved by the 2 pi i N0/T that make it join."""
        series = laps.reshape(-1, TERMS).copy()
        series[:, 0] += self.monodromy.lap_shift * np.arange(len(laps)).repeat(laps.shape[1])
        jumps = (series[:-1].sum(axis=1) - series[1:] @ AT_START).imag
        series[1:, 0] += 1j * self.spacing * np.cumsum(np.round(jumps / self.spacing))
        return series
