"""Local maxima of Re(lambda) over phi, on one wave and from one wave to the next."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from pyddemsc.curves.curve import Curve
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.modes import resolve_mode, seed_at, wave_rate
from pyddemsc.floquet.monodromy import lap_shift
from pyddemsc.floquet.operator import Mode, Operator, Series
from pyddemsc.floquet.spectrum import wrapped
from pyddemsc.floquet.survey import Survey
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

_MESH_TOLERANCE = 1e-7
_MOST_CLIMBS = 6


@dataclass(frozen=True)
class Peak:
    """A local maximum of Re(lambda) over phi, and the error of its height."""

    mode: Mode
    error: float

    @property
    def height(self) -> float:
        return self.mode.exponent.real


@dataclass(frozen=True)
class Summit:
    """A sample that stands for the peak beside it, whose mode is computed only if it is needed."""

    near: Wave
    exponent: complex
    phi: float
    error: float

    @property
    def height(self) -> float:
        return self.exponent.real

    @cached_property
    def mode(self) -> Mode:
        return seed_at(self.near, self.exponent, self.phi, 1e-5)


def peaks_near(survey: Survey, wave: Wave, error: float) -> list[Peak | Summit]:
    """The peaks beside the samples that lie near or right of the imaginary axis, but not 0."""
    spectra, spacing = [sample.exponents for sample in survey.samples], survey.rightmost.spacing
    padded = [spectra[1].conj(), *spectra, spectra[-2].conj() + lap_shift(survey.near)]
    summits: list[Summit] = []
    for place, sample in enumerate(survey.samples):
        exponents = sample.exponents
        if place == 0:
            exponents = exponents[np.argsort(np.abs(exponents))[1 + len(wave.conserved) :]]
        for exponent in exponents[exponents.real > survey.lowest]:
            heights = [
                others.real[np.argmin(np.abs(wrapped(others - exponent, spacing)))]
                for others in (padded[place], padded[place + 2])
                if len(others)
            ]
            twin = any(abs(exponent.real - other.height) < 1e-3 * error for other in summits)
            # A sample counts even beside a higher one, which may lie on another curve.
            highest = exponent.real == max(each.real.max(initial=-np.inf) for each in spectra)
            if not twin and (highest or exponent.real >= max(heights, default=-np.inf)):
                summits.append(Summit(survey.near, complex(exponent), sample.phi, error))
    peaks: list[Peak | Summit] = [summit for summit in summits if summit.height > error]
    unclear = [summit for summit in summits if summit.height <= error]
    for summit in sorted(unclear, key=lambda summit: -summit.height)[:_MOST_CLIMBS]:
        with suppress(ConvergenceError):
            peak = climb(wave, summit.mode)
            if peak and not any(abs(peak.height - other.height) <= peak.error for other in peaks):
                peaks.append(peak)
    return peaks


def peaks_of(curves: Sequence[Curve], series: Sequence[Series]) -> list[Peak]:
    """The peaks that are clear of the imaginary axis, once each, with modes from ``series``."""
    candidates = []
    for curve in curves:
        phis = curve.extremes
        exponents, errors = curve(phis), curve.errors[curve.piece_at(phis)]
        around = np.pad(exponents.real, 1, constant_values=-np.inf if curve.closed else np.inf)
        if curve.closed:
            around[[0, -1]] = exponents.real[[-2, 1]]
        top = (exponents.real >= np.maximum(around[:-2], around[2:])) & (
            abs(exponents.real) > errors
        )
        for phi, exponent, error in zip(phis[top], exponents[top], errors[top], strict=True):
            guesses = [each.at(phi) for each in series if abs(each.mode.phi - phi) <= 1]
            for guess in guesses:
                peak = Peak(Mode(exponent, phi, guess.zeta, guess.splitting), error)
                candidates.append((abs(guess.exponent - exponent), peak))
    # Of a peak and its mirror image, one lies where the curve was really followed.
    peaks: list[Peak] = []
    for _, peak in sorted(candidates, key=lambda candidate: candidate[0]):
        if not any(abs(peak.height - other.height) <= peak.error for other in peaks):
            peaks.append(peak)
    return peaks


def climb(wave: Wave, start: Mode) -> Peak | None:
    """The peak that lies uphill of a mode of this or a similar wave, or None if that is 0."""
    guess = start
    for _ in range(40):
        mode = resolve_mode(wave, guess, _MESH_TOLERANCE)
        series = Operator.of(wave, mode).series(mode, 10)
        reach = series.trusted_reach()
        heights = series.exponents.real * reach ** np.arange(10)
        heights[0] = 0
        moves = np.linspace(-1, 1, 201)
        move = moves[np.argmax(polynomial.polyval(moves, heights))]
        slopes = polynomial.polyder(heights)
        for _ in range(4 if abs(move) < 1 and slopes.any() else 0):
            step = polynomial.polyval(move, slopes) / polynomial.polyval(
                move, polynomial.polyder(slopes)
            )
            move -= np.clip(step, -0.01, 0.01)
        flat = np.abs(heights).sum() < 1e-13 / wave.period
        guess = series.at(mode.phi + (0.0 if flat else reach * move))
        if abs(move) < 1 and _is_zero(wave, guess):
            return None
        if abs(move) < 0.1 or flat:
            return Peak(guess, _error(wave, guess))
    raise ConvergenceError("no peak was reached")


def _is_zero(wave: Wave, mode: Mode) -> bool:
    """Whether the mode is equivalent to (0, 0, y'), to within a small part of a lap."""
    laps = mode.exponent * wave.period / (2 * np.pi)
    shift = round(laps.imag)
    turns = mode.phi / (2 * np.pi) + shift * wave.wavenumber
    if (
        abs(turns - round(turns)) > 3e-4 * (abs(wave.wavenumber) or 1)
        or abs(laps - 1j * shift) > 1e-3
    ):
        return False
    # Another exponent may be passing 0 just here, as one across a torus does.
    nodes, scales = mode.zeta.mesh.nodes, wave.profile.scales()[:, None]
    zeta = mode.zeta.periodic * np.exp(2j * np.pi * shift * nodes) / scales
    velocity = wave.velocity(nodes) / scales
    return abs(np.vdot(velocity, zeta)) > 0.9 * np.linalg.norm(velocity) * np.linalg.norm(zeta)


def _error(wave: Wave, mode: Mode) -> float:
    rough = 10 * _MESH_TOLERANCE * wave_rate(wave)
    if abs(mode.exponent.real) > 10 * rough:
        return rough
    finer = Operator.of(refined(wave), mode, mode.zeta.mesh.halved).polish(mode)
    return 3 * abs(finer.exponent - mode.exponent) + 1e-12 / wave.period + mode.splitting
