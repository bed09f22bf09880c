"""Local maxima of Re(lambda) over phi, on one wave and from one wave to the next."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from pyddemsc.arrays import Array, Vector
from pyddemsc.curves.curve import Curve
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.longwave import derivatives
from pyddemsc.floquet.modes import resolve_mode, seed_at, wave_rate
from pyddemsc.floquet.monodromy import lap_shift
from pyddemsc.floquet.operator import Mode, Operator, Series
from pyddemsc.floquet.spectrum import wrapped
from pyddemsc.floquet.survey import Place, Sample, Survey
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
    phi: Vector
    error: float

    @property
    def height(self) -> float:
        return self.exponent.real

    @cached_property
    def mode(self) -> Mode:
        return seed_at(self.near, self.exponent, self.phi, 1e-5)


def peaks_near(
    survey: Survey, wave: Wave, *, climb_all: bool = False
) -> tuple[list[Peak | Summit], bool]:
    """The peaks beside the samples near or right of the imaginary axis, and if all were reached.

    0 is none of them. A sample that is clearly unstable stands for its peak, unless ``climb_all``.
    Samples of a nearby wave number do so only once a peak of the wave itself is seen to grow.
    """
    summits: list[Summit] = []
    highest, error = survey.highest, survey.error
    for sample, tops in _tops_on_line(survey) if survey.flat else _tops_in_zone(survey):
        exponents = sample.exponents
        # A sample counts even beside a higher one, which may lie on another curve.
        tops = (tops | (exponents.real == highest)) & (exponents.real > survey.lowest)
        if not np.any(sample.phi):
            tops[np.argsort(np.abs(exponents))[: wave.zeros]] = False
        for exponent in exponents[tops]:
            if not any(abs(exponent.real - other.height) < 1e-3 * error for other in summits):
                summits.append(Summit(survey.near, complex(exponent), sample.phi, error))
    summits.sort(key=lambda summit: -summit.height)
    peaks: list[Peak | Summit] = []
    climbs, complete = _MOST_CLIMBS * wave.ring.axes, True
    for summit in summits:
        best = max((peak.height for peak in peaks), default=0.0)
        clear = summit.height > error and (not survey.slack or bool(growing(peaks)))
        # One that is too low to lead may still do so on a torus that misses the best.
        low = climb_all and best > error and summit.height < 0.7 * best - error
        if low or clear and not climb_all:
            peaks += [summit] if clear else []
        elif (climbs := climbs - 1) < 0:
            return peaks, False
        else:
            try:
                add_peak(peaks, climb(wave, summit.mode))
            except ConvergenceError:
                peaks += [summit] if clear else []
                complete = False
    return peaks, complete


def growing(peaks: Sequence[Peak | Summit]) -> list[Peak | Summit]:
    return [peak for peak in peaks if peak.height > peak.error]


def _is_new(peak: Peak, known: Sequence[Peak | Summit]) -> bool:
    return not any(abs(peak.height - other.height) <= peak.error for other in known)


def add_peak(peaks: list[Peak | Summit], peak: Peak | None) -> None:
    if peak and _is_new(peak, peaks):
        peaks.append(peak)


def _no_lower(exponents: Array, others: Array, spacing: float) -> Array:
    """Whether each exponent is no lower than the nearest one of a neighbouring spectrum."""
    if not len(others):
        return np.ones(len(exponents), dtype=bool)
    nearest = np.abs(wrapped(others - exponents[:, None], spacing)).argmin(axis=1)
    return exponents.real >= others.real[nearest]


def _tops_on_line(survey: Survey) -> Iterator[tuple[Sample, Array]]:
    spectra, spacing = [sample.exponents for sample in survey.samples], survey.rightmost.spacing
    padded = [spectra[1].conj(), *spectra, spectra[-2].conj() + lap_shift(survey.near)]
    for place, sample in enumerate(survey.samples):
        before, after = (_no_lower(sample.exponents, padded[place + i], spacing) for i in (0, 2))
        yield sample, before & after


def _tops_in_zone(survey: Survey) -> Iterator[tuple[Sample, Array]]:
    edges: dict[Place, set[Place]] = defaultdict(set)
    for cell in survey.cells:
        for place, joined in survey.corners(*cell).items():
            edges[place].update(joined)
    for place, neighbours in edges.items():
        sample = survey.at[place]
        tops = sample.exponents.real > survey.lowest
        for other in neighbours:
            tops &= _no_lower(
                sample.exponents, survey.at[other].exponents, survey.rightmost.spacing
            )
        # What rises out of the zone has its peak on the other side, where it comes in again.
        for axis, (part, count) in enumerate(zip(place, survey.counts, strict=True)):
            if tops.any() and (abs(part) == count or axis == part == 0):
                outward = survey.steps[axis] * (np.sign(part) or -1)
                tops &= sample.moves(outward).real < 0.01 * survey.margin
        yield sample, tops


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
        if _is_new(peak, peaks):
            peaks.append(peak)
    return peaks


def climb(wave: Wave, start: Mode) -> Peak | None:
    """The peak that lies uphill of a mode of this or a similar wave, or None if that is 0."""
    guess = start
    for _ in range(40):
        mode = resolve_mode(wave, guess, _MESH_TOLERANCE)
        expand = Operator.of(wave, mode).expander(mode)
        series = expand(_uphill(expand, wave.ring.axes) if wave.ring.axes > 1 else 1, 10)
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
        guess = series.after(0.0 if flat else reach * move)
        if abs(move) < 1 and _is_zero(wave, guess):
            return None
        # One line shows the whole peak only on a ring.
        gain = polynomial.polyval(move, heights)
        settled = abs(move) < 0.1 if wave.ring.axes == 1 else gain < 1e-9 * np.abs(heights).sum()
        if settled or flat:
            return Peak(guess, _error(wave, guess))
    raise ConvergenceError("no peak was reached")


def _uphill(expand: Callable[[Vector, int], Series], axes: int) -> Array:
    """Newton's direction toward a maximum, or the way up from a saddle."""
    slope, curvature = (each.real for each in derivatives(expand, axes))
    bends, ways = np.linalg.eigh(curvature)
    size = np.abs(bends).max() + 1e-300
    step = ways @ (slope @ ways / np.maximum(np.abs(bends), 1e-6 * size))
    length = np.linalg.norm(step)
    return ways[:, -1] if length < (1e-3 if bends[-1] > 1e-6 * size else 1e-300) else step / length


def _is_zero(wave: Wave, mode: Mode) -> bool:
    """Whether the mode is equivalent to (0, 0, y'), to within a small part of a lap."""
    laps = mode.exponent * wave.period / (2 * np.pi)
    shift = round(laps.imag)
    turns = mode.phi / (2 * np.pi) + shift * np.array(wave.wavenumber)
    if (
        np.abs(turns - np.round(turns)).max() > 3e-4 * (np.abs(wave.wavenumber).max() or 1)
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
