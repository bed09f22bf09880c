"""The rightmost places of a wave's curves, found without computing the curves."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.modes import nearby_simple, resolve_mode, seed_at, wave_rate
from pyddemsc.floquet.monodromy import ReducedMonodromy
from pyddemsc.floquet.operator import Mode, Operator, Series
from pyddemsc.floquet.spectrum import wrapped
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

_MOST_CLIMBS = 6
_MESH_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Peak:
    """A local maximum of Re(lambda) over phi, and the error of its height."""

    mode: Mode
    error: float

    @property
    def height(self) -> float:
        return self.mode.exponent.real


def find_peaks(wave: Wave) -> tuple[list[Peak], bool]:
    """The peaks near or right of the imaginary axis, but not 0, and whether all were examined."""
    near = nearby_simple(wave)
    margin = 0.03 * wave_rate(wave)
    monodromy = ReducedMonodromy(near, 1e-6)
    count = 1 + -(-48 * max(wave.ring.radius, 1) // monodromy.nodes)
    thetas = np.linspace(0, np.pi, count)
    spectra = [monodromy.rightmost(theta, -2 * margin) for theta in thetas]
    summits = _summits(spectra, monodromy, margin)
    peaks: list[Peak] = []
    for exponent, place in summits[:_MOST_CLIMBS]:
        if place == 0 and _is_trivial(exponent, spectra[0], margin):
            continue
        try:
            peak = climb(wave, seed_at(near, exponent, thetas[place] / monodromy.nodes, 1e-5))
        except ConvergenceError:
            return peaks, False
        if peak and not any(abs(peak.height - other.height) <= peak.error for other in peaks):
            peaks.append(peak)
    return peaks, len(summits) <= _MOST_CLIMBS


def _summits(
    spectra: list[Array], monodromy: ReducedMonodromy, margin: float
) -> list[tuple[complex, int]]:
    """Samples that are no lower than the nearest ones at the theta on either side."""
    spacing = 2 * np.pi / monodromy.duration
    padded = [spectra[1].conj(), *spectra, spectra[-2].conj() + monodromy.lap_shift]
    summits: list[tuple[complex, int]] = []
    for place, exponents in enumerate(spectra):
        for exponent in exponents[exponents.real > -margin]:
            heights = []
            for others in (padded[place], padded[place + 2]):
                gaps = np.abs(wrapped(others - exponent, spacing))
                heights.append(others.real[np.argmin(gaps)] if len(others) else -np.inf)
            twin = any(abs(exponent.real - other.real) < 1e-9 * margin for other, _ in summits)
            # An unstable sample counts even beside a higher one, which may lie on another curve.
            highest = exponent.real == max(each.real.max(initial=-np.inf) for each in spectra)
            if not twin and (highest or exponent.real >= max(heights)):
                summits.append((complex(exponent), place))
    return sorted(summits, key=lambda summit: -summit[0].real)


def _is_trivial(exponent: complex, exponents: Array, margin: float) -> bool:
    return (
        abs(exponent) < margin
        and np.count_nonzero(np.abs(exponents) < 4 * abs(exponent) + 1e-9 * margin) == 1
    )


def climb(wave: Wave, start: Mode) -> Peak | None:
    """The peak that lies uphill of a mode of this or a similar wave, or None if that is 0."""
    guess = start
    for _ in range(40):
        mode = resolve_mode(wave, guess, _MESH_TOLERANCE)
        series = Operator.of(wave, mode).series(mode, 10)
        reach = _trusted_reach(series)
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


def _trusted_reach(series: Series) -> float:
    """How far the series holds: for zeta, and for Re(lambda), which may wiggle on a finer scale."""
    reach, sizes = min(0.5 * series.reach(), 0.5), np.abs(series.exponents.real)
    for _ in range(40):
        terms = sizes * reach ** np.arange(len(sizes))
        if terms[-2:].sum() <= 1e-3 * terms[1:5].max():
            break
        reach *= 0.8
    return reach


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
    finer = Operator.of(refined(wave), mode, mode.zeta.mesh.divided(2)).polish(mode)
    return 3 * abs(finer.exponent - mode.exponent) + 1e-12 / wave.period + mode.splitting
