"""The spectrum at one phi, and how far its real parts may rise on the way to another."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.floquet.search.zerocurves import ZeroCurves
from pyddemsc.floquet.spectrum import SETTLED, Exponent, Spectrum
from pyddemsc.floquet.zone import changes, wrapped
from pyddemsc.rounding import TINY

# A slope is the change over about this share of the step that it serves.
_NUDGE = 1e-3
# A slope serves steps that differ in length by up to this factor.
_SCALES = 30.0
# Six times the greatest share of a step that its nudge can be.
_CONFUSED = 6 * _NUDGE * _SCALES**0.5
# A sample answers for a little over half of the way to the next.
_SHARE = 0.6
# The real part may rise by so many times the change that the slopes fail to explain.
_MISS_SAFETY = 2.0
# A miss counts for no more than so many times the bend of the real part: else it is dispersion.
_BEND_SAFETY = 10.0
# An exponent's own bending may cancel all but one part in this of the miss that a resonance causes.
_CANCELLING = 25.0
# The share of a skew's first-order effect that higher orders may add.
_SECOND_ORDER = 0.3


class Rises(NamedTuple):
    """For each exponent, its rise by itself, and that by meeting another."""

    smooth: Array
    resonant: Array


class Sample:
    """The exponents at one phi.

    Attributes
    ----------
    raw, raw_errors
        The spectrum's own values, where ``exponents`` may hold those of the curves through 0.
    offsets
        For an exponent on a curve through 0, its equivalent phi beside 0. Otherwise NaN.
    """

    def __init__(self, spectrum: Spectrum, zero: ZeroCurves | None, phi: Array) -> None:
        self.spectrum, self.zero, self.phi = spectrum, zero, phi
        self.solution = spectrum.solved(phi)
        self.raw, self.raw_errors = self.solution.exponents, self.solution.errors()
        self.exponents, self.errors, self.offsets = self._overlaid(phi, self.raw)
        # Where the period is free, real parts of 0 are the rule.
        if zero and not spectrum.wave.free_period and self._finer_may_show_a_sign():
            self.raw_errors = np.minimum(self.raw_errors, self.solution.errors(2))
            self.exponents, self.errors, self.offsets = self._overlaid(phi, self.raw)
        self._settled: dict[int, Exponent] = {}
        self._slopes: dict[tuple[float, ...], Array] = {}

    @property
    def forced(self) -> Array:
        """Which exponents are the zeros that symmetries force."""
        return np.abs(self.offsets).sum(axis=1) == 0

    @property
    def clear(self) -> Array:
        """The exponents, with 0 for each real part that is lost in its error."""
        return _cleared(self.exponents, self.errors)

    def measured(self, place: int, *, thorough: bool) -> Exponent:
        """One exponent at the wave's own phi. If ``thorough``, it is refined to settle its sign."""
        found = Exponent(complex(self.exponents[place]), self.phi, float(self.errors[place]))
        # The curves through 0 are more accurate than any matrix wherever they have been used.
        if thorough and self.exponents[place] == self.raw[place]:
            if place not in self._settled:
                self._settled[place] = self.spectrum.measure(found.value, self.phi, skewed=True)
            found = self._settled[place]
        return replace(found, phi=self.spectrum.own_phi(found.value, self.phi))

    def own_exponents(self) -> list[Exponent]:
        """The exponents at the wave's own phi, with the effect of a skew removed to first order."""
        shifts, skew = 0 * self.exponents, self.spectrum.skew
        if skew.any():
            tilts = -1j * self.moves(skew / np.abs(skew).max() / self.spectrum.classes)
            tilts *= np.abs(skew).max() * self.spectrum.classes
            shifts = (self.exponents.real - self.spectrum.height) * tilts / (1 - tilts)
        bounds = self.errors + _SECOND_ORDER * np.abs(shifts)
        return [
            Exponent(value + shift, self.spectrum.own_phi(value, self.phi), error)
            for value, shift, error in zip(self.exponents, shifts, bounds, strict=True)
        ]

    def moves(self, step: Array) -> Array:
        """How far its slope would carry each exponent in a step of phi."""
        length = step[np.argmax(np.abs(step).round(12))]
        scale = _SCALES ** round(np.log(abs(length)) / np.log(_SCALES))
        if (key := (scale, *np.round(step / length, 9).tolist())) not in self._slopes:
            nudge, spacing = _NUDGE * scale, self.spectrum.spacing
            phi = self.phi + nudge * step / length
            moved = self.raw + changes(self.raw, self.solution.near(phi), spacing)
            moved, errors, _ = self._overlaid(phi, moved)
            # Curves through 0 that rounding cannot tell apart may have changed places.
            change = changes(self.clear, _cleared(moved, errors), spacing)
            rounding = np.minimum(self.spectrum.rounding, self.errors + errors)
            self._slopes[key] = _cleared(change, rounding) / nudge
        return self._slopes[key] * length

    def rises(self, there: "Sample") -> Rises:
        """Between two samples an exponent follows its slopes, up to what they fail to explain."""
        own, spacing, step = self.clear, self.spectrum.spacing, there.phi - self.phi
        if not len(own):
            return Rises(own.real, own.real)
        moves = self.moves(step)
        # Leaving the part of the plane that is in view explains a change too.
        misses = bends = np.maximum(own.real + np.minimum(moves.real, 0) - self.spectrum.floor, 0)
        if len(there.exponents):
            partners, gaps = self._partners(there)
            arrivals = there.moves(step)
            misses = np.minimum(misses, np.abs(gaps))
            bends = np.abs(gaps.real) + np.abs((arrivals[partners] - moves).real)
        unexplained = _MISS_SAFETY * np.minimum(misses, _BEND_SAFETY * bends)
        smooth = _SHARE * np.maximum(moves.real, 0) + unexplained
        return Rises(smooth, _resonances(own, self.errors, moves, misses, spacing))

    def falls_to(self, there: "Sample") -> Array:
        """How much lower each exponent's curve is at the next sample."""
        if not len(there.exponents):
            return self.exponents.real - self.spectrum.floor
        return self.exponents.real - there.exponents.real[self._partners(there)[0]]

    def _partners(self, there: "Sample") -> tuple[Array, Array]:
        """The place of each exponent's continuation there, and how far the slopes miss it."""
        moves, arrivals = (each.moves(there.phi - self.phi) for each in (self, there))
        middles = (self.clear + moves / 2)[:, None]
        gaps = wrapped(there.clear - arrivals / 2 - middles, self.spectrum.spacing)
        # Two that meet midway each land on the other's line, which only their slopes betray.
        partners = (np.abs(gaps) + np.abs(arrivals - moves[:, None]) / 2).argmin(axis=1)
        return partners, gaps[np.arange(len(moves)), partners]

    def within_reach(self, steps: Array) -> Array:
        """Which exponents may meet which, by their slopes, in the box that these steps span."""
        moves = np.array([self.moves(step) for step in steps])
        apart = np.abs(wrapped(self.raw - self.raw[:, None], self.spectrum.spacing))
        return apart <= np.abs(moves[:, None] - moves[..., None]).sum(axis=0)

    def _finer_may_show_a_sign(self) -> bool:
        """A finer level overstates the errors less, but for that of the wave itself."""
        hidden = (self.exponents == self.raw) & (np.abs(self.raw.real) < SETTLED * self.errors)
        return hidden.any() and any(
            self.errors[hidden] > 2 * self.spectrum.error_from(0.0, self.solution.apart[hidden])
        )

    def _overlaid(self, phi: Array, exponents: Array) -> tuple[Array, Array, Array]:
        if self.zero is None:
            return exponents, self.raw_errors, np.full((len(exponents), len(phi)), np.nan)
        return self.zero.overlay(phi, exponents, self.raw_errors)


def _cleared(values: Array, errors: Array) -> Array:
    return np.where(np.abs(values.real) > errors, values, 1j * values.imag)


def _resonances(
    exponents: Array, errors: Array, moves: Array, misses: Array, spacing: float
) -> Array:
    """How far each exponent may be pushed aside by another that passes it.

    A coupling c moves them by c^2 over their distance, and by c where they meet. So far from the
    meeting it shows as a miss of at least c^2 over their relative motion, in both of them. The
    geometric mean of their misses is small if either has none, but seldom by chance.
    """
    apart, closing = exponents - exponents[:, None], moves - moves[:, None]
    speeds, shared = np.abs(closing), np.sqrt(np.outer(misses, misses))
    # Two that meet within a nudge get wrong slopes, and only their misses show how they move.
    here, possible = np.abs(wrapped(apart, spacing)), speeds + 4 * shared
    confused = (here > errors + errors[:, None]) & (here < _CONFUSED * possible)
    # Of the images of the other exponent, the one that is nearest midway counts.
    apart = wrapped(apart + closing * _SHARE / 2, spacing) - closing * _SHARE / 2
    when = -(apart * closing.conj()).real / (speeds**2 + TINY)
    distances = np.where(confused, 0, np.abs(apart + when * closing))
    collide = (when > 0) & (when <= _SHARE) & (distances < speeds)
    squares = _CANCELLING * shared * np.where(confused, possible, speeds * collide)
    return (squares / (np.maximum(distances, np.sqrt(squares)) + TINY)).max(axis=1)
