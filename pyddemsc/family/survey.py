"""The rightmost places of a wave's curves, found without computing the curves."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError
from pyddemsc.seeds.modes import nearby_simple, resolve_mode, seed_at, wave_rate
from pyddemsc.seeds.monodromy import ReducedMonodromy
from pyddemsc.seeds.operator import Mode, Operator
from pyddemsc.seeds.spectrum import wrapped
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

_MOST_CLIMBS = 6
_MESH_TOLERANCE = 1e-8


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
    summits = []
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
    mode = resolve_mode(wave, start, _MESH_TOLERANCE)
    for _ in range(40):
        operator = Operator(wave, mode.zeta.mesh)
        series = operator.series(mode, 6)
        reach = min(0.4 * series.reach(), 0.3)
        heights = series.exponents.real * reach ** np.arange(6)
        roots = polynomial.polyroots(polynomial.polytrim(polynomial.polyder(heights), 1e-300))
        moves = np.append([0.0, -1.0, 1.0], roots.real[np.abs(roots) < 1])
        gains = polynomial.polyval(moves, heights) - heights[0]
        move = moves[np.argmax(gains)]
        if abs(move) < 1e-6 or gains.max() < 1e-13 / wave.period:
            turns = mode.phi / (2 * np.pi) + mode.exponent.imag * wave.tau / (2 * np.pi)
            laps = mode.exponent * wave.period / (2 * np.pi)
            if abs(turns - round(turns)) < 1e-5 and abs(laps - 1j * round(laps.imag)) < 1e-5:
                return None
            return Peak(mode, _error(wave, mode))
        mode = resolve_mode(wave, series.at(mode.phi + reach * move), _MESH_TOLERANCE)
    raise ConvergenceError("no peak was reached")


def _error(wave: Wave, mode: Mode) -> float:
    rough = 100 * _MESH_TOLERANCE * wave_rate(wave)
    if abs(mode.exponent.real) > 10 * rough:
        return rough
    finer = Operator(refined(wave), mode.zeta.mesh.divided(2)).polish(mode)
    return 3 * abs(finer.exponent - mode.exponent) + 1e-12 / wave.period
