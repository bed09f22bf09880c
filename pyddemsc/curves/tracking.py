"""Curves from the reduced monodromy matrix: its eigenvalues followed as theta goes round."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import linear_sum_assignment

from pyddemsc.arrays import Array
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.pieces import AT_START, FROM_VALUES, NODES, TERMS
from pyddemsc.floquet.coefficients import fastest_rate
from pyddemsc.floquet.modes.operator import exponent_scale
from pyddemsc.floquet.monodromy.matrix import lap_shift, monodromy_of
from pyddemsc.floquet.zone import wrapped
from pyddemsc.progress import Progress
from pyddemsc.rounding import SLACK, TINY
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

# A panel that holds a branch point never converges, so its halving must end.
_NARROWEST, _MOST_PANELS = np.pi / 2**13, 600
# The nodes of a panel at which a coarser matrix shows the error.
_CHECKED = [2, 12]
# The matrix is integrated to this share of the tolerance, within a range that rounding allows.
_MATRIX_SHARE, _MATRIX_RANGE = 1e-3, (3e-14, 1e-9)
# A longer series is tried if it promises the first share of the allowed error, and kept if it
# meets the second. It is computed for the exponents that are over the third.
_PROMISING, _CONVERGED, _WANTED = 0.03, 0.3, 0.1
# The share of a panel, on each side of a joint, at which two tracks are compared.
_OVERLAP = 0.02
# Relative to the exponents' size.
_ROUNDING = 3e-14
# The error is this multiple of the last terms and the noise, or at a branch point the second.
_SAFETY, _ROUGH_SAFETY = 3, 40
# A larger matrix is decomposed alone, so that the bar and its forecast keep up.
_LARGE = 100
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
        accuracy = float(np.clip(_MATRIX_SHARE * tolerance, *_MATRIX_RANGE))
        self.monodromy = monodromy_of(refined(wave), accuracy)
        # The same matrix from a coarser profile and a looser integration shows both errors.
        self.check = monodromy_of(wave, SLACK * accuracy)
        self.spacing = 2 * np.pi / self.monodromy.duration
        self._frequency = fastest_rate(wave) if wave.at_rest else self.spacing
        # The size of the smallest ring along the line, whose phi is theta over that.
        self.nodes = self.monodromy.classes // wave.line.repeats

    def curves(self) -> list[Curve]:
        return self._close(self._panels())

    def _phis(self, thetas: Array) -> Array:
        return np.outer(thetas / self.nodes, self.wave.line.direction)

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
        table = np.array(tracks)
        pairs = zip(table[_CHECKED], self.check.spectra(self._phis(thetas[_CHECKED])), strict=True)
        noise = [np.abs(match(track, values, self.spacing) - track) for track, values in pairs]
        return Panel(start, stop, (FROM_VALUES @ table).T, np.max(noise, axis=0))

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
        if (
            self.wave.at_rest
            or matrix.stages > 1
            or len(wanted) > _FEW
            or error * matrix.duration > _CLOSE
        ):
            return None
        result = guesses.copy()
        for batch in self._batches(len(thetas)):
            result[batch] = matrix.corrected(self._phis(thetas[batch]), guesses[batch], wanted)
        # Exponents that coincide throw each other far off.
        return result if (np.abs(result - guesses) < SLACK * error).all() else None

    def _spectra(self, thetas: Array) -> Iterator[Array]:
        for batch in self._batches(len(thetas)):
            yield from self.monodromy.spectra(self._phis(thetas[batch]))

    def _batches(self, count: int) -> Iterator[Array]:
        for batch in np.array_split(np.arange(count), count if self.monodromy.size > _LARGE else 1):
            yield batch
            self.bar.advance(0)

    def _excess(self, panel: Panel) -> Array:
        """For each exponent, its interpolation error over the error that it may have."""
        allowed = self.tolerance * exponent_scale(self.wave, panel.coefficients[:, 0])
        return panel.tails / np.maximum(allowed, 2 * panel.noise)

    def _panels(self) -> list[Panel]:
        """Halve panels until they are resolved. Under a resolved long series that costs nothing."""
        pending: list[tuple[float, float, Panel | None]] = [(-np.pi, 0.0, None)]
        done: list[Panel] = []
        while pending:
            width, start, whole = heapq.heappop(pending)
            panel = (whole.part if whole else self._panel)(start, start - width)
            crowded = len(pending) + len(done) >= _MOST_PANELS
            if self._excess(panel).max() <= 1 or -width <= _NARROWEST or crowded:
                done.append(panel)
                self.bar.advance(-width / np.pi)
            else:
                whole = whole or self._resolved(panel)
                heapq.heappush(pending, (width / 2, start, whole))
                heapq.heappush(pending, (width / 2, start - width / 2, whole))
        return sorted(done, key=lambda panel: panel.start)

    def _resolved(self, panel: Panel) -> Panel | None:
        """The panel with series twice as long, if their decay promises and proves enough."""
        halfway = np.abs(panel.coefficients[:, TERMS // 2 - 3 : TERMS // 2]).max(axis=1)
        decay = np.minimum(panel.tails / (halfway + TINY), 1)
        excess = self._excess(panel)
        if (excess * decay**2)[excess > 1].max() > _PROMISING:
            return None
        longer = self._doubled(panel, tuple(np.flatnonzero(excess > _WANTED)))
        return longer if self._excess(longer).max() <= _CONVERGED else None

    def _pair(self, left: Panel, right: Panel, sides: tuple[int, int], turn: complex = 0) -> Array:
        """For each exponent of ``left``, the one of ``right`` that goes on from it.

        With equal ``sides``, ``right`` stands for its mirror image about that end.
        """
        # Two curves that cross at the joint are told apart by their slopes.
        step = _OVERLAP * min(left.stop - left.start, right.stop - right.start)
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

    def _close(self, panels: list[Panel]) -> list[Curve]:
        """Join the panels into half tracks, and those and their mirror images into cycles."""
        size, lap = self.monodromy.size, lap_shift(self.wave)
        order, halves = np.arange(size), []
        for place, panel in enumerate(panels):
            if place:
                order = self._pair(panels[place - 1], panel, (1, -1))[order]
            rough = self._excess(panel) > 1
            rounding = _ROUNDING * (np.abs(panel.coefficients[:, 0].real) + self._frequency)
            errors = np.where(rough, _ROUGH_SAFETY, _SAFETY) * panel.tails
            errors += _SAFETY * panel.noise + rounding
            halves.append((panel.coefficients[order], errors[order], rough[order]))
        series, errors, rough = (np.stack(each, axis=1) for each in zip(*halves, strict=True))

        # Mirrored about theta = pi, a track is that of theta - 2 pi, whose phi is one step lower.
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
            knots = thetas.ravel()[: len(cycle) * len(starts) + 1] / self.nodes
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
        series[:, 0] += lap_shift(self.wave) * np.arange(len(laps)).repeat(laps.shape[1])
        jumps = (series[:-1].sum(axis=1) - series[1:] @ AT_START).imag
        series[1:, 0] += 1j * self.spacing * np.cumsum(np.round(jumps / self.spacing))
        return series
