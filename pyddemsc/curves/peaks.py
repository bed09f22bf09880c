"""Newton's method for a local maximum of Re(lambda) over phi."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from pyddemsc.arrays import Array, Phi
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.modes.longwave import derivatives
from pyddemsc.floquet.modes.operator import Mode, Operator, Series
from pyddemsc.floquet.modes.seeds import resolve_mode, wave_rate
from pyddemsc.rounding import SLACK, TINY
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

_MESH_TOLERANCE = 1e-7
# Times 1/T. A curve that rises by less than this is flat, and rounding shows no less.
_FLAT, _ROUNDING = 1e-13, 1e-12
# A climb ends once its step is this share of the series' reach, or gains this share of its rise.
_SHORT_STEP, _SMALL_GAIN = 0.1, 1e-9
# A curvature below this share of the largest is none, and a step below this length is at a saddle.
_NO_BEND, _AT_SADDLE = 1e-6, 1e-3
# How near to the trivial mode a peak is that mode: in laps of phi, in laps of lambda, in angle.
_SAME_PHI, _SAME_EXPONENT, _PARALLEL = 3e-4, 1e-3, 0.9
# The most steps of a climb, and the terms of the series that each follows.
_MOST_STEPS, _TERMS = 40, 10
# The series is searched at these shares of its reach, and Newton's method stays between two.
_MOVES = np.linspace(-1, 1, 201)


@dataclass(frozen=True)
class Peak:
    """A local maximum of Re(lambda) over phi, and the error of its height."""

    mode: Mode
    error: float

    @property
    def height(self) -> float:
        return self.mode.exponent.real


def climb(wave: Wave, start: Mode) -> Peak | None:
    """The peak that lies uphill of a mode of this or a similar wave, or None if that is 0."""
    guess = start
    for _ in range(_MOST_STEPS):
        mode = resolve_mode(wave, guess, _MESH_TOLERANCE)
        expand = Operator.of(wave, mode).expander(mode)
        series = expand(_uphill(expand, wave.ring.axes) if wave.ring.axes > 1 else 1, _TERMS)
        reach = series.trusted_reach()
        heights = series.exponents.real * reach ** np.arange(_TERMS)
        heights[0] = 0
        move = _MOVES[np.argmax(polynomial.polyval(_MOVES, heights))]
        slopes = polynomial.polyder(heights)
        for _ in range(4 if abs(move) < 1 and slopes.any() else 0):
            step = polynomial.polyval(move, slopes) / polynomial.polyval(
                move, polynomial.polyder(slopes)
            )
            move -= np.clip(step, _MOVES[0] - _MOVES[1], _MOVES[1] - _MOVES[0])
        flat = np.abs(heights).sum() < _FLAT / wave.period
        guess = series.after(0.0 if flat else reach * move)
        if (abs(move) < 1 or flat) and _is_zero(wave, guess, flat):
            return None
        # One line shows the whole peak only on a ring.
        gain = polynomial.polyval(move, heights)
        settled = (
            abs(move) < _SHORT_STEP
            if wave.ring.axes == 1
            else gain < _SMALL_GAIN * np.abs(heights).sum()
        )
        if settled or flat:
            return Peak(guess, _error(wave, guess))
    raise ConvergenceError("no peak was reached")


def _uphill(expand: Callable[[Phi, int], Series], axes: int) -> Array:
    """Newton's direction toward a maximum, or the way up from a saddle."""
    slope, curvature = (each.real for each in derivatives(expand, axes))
    bends, ways = np.linalg.eigh(curvature)
    size = np.abs(bends).max() + TINY
    step = ways @ (slope @ ways / np.maximum(np.abs(bends), _NO_BEND * size))
    length = np.linalg.norm(step)
    return (
        ways[:, -1]
        if length < (_AT_SADDLE if bends[-1] > _NO_BEND * size else TINY)
        else step / length
    )


def _is_zero(wave: Wave, mode: Mode, flat: bool) -> bool:
    """Whether the mode is (0, 0, y'), to within a small part of a lap, or is on its flat curve."""
    laps = mode.exponent * wave.period / (2 * np.pi)
    shift = round(laps.imag)
    turns = mode.phi / (2 * np.pi) + shift * np.array(wave.wavenumber)
    if (
        not flat
        and np.abs(turns - np.round(turns)).max() > _SAME_PHI * (np.abs(wave.wavenumber).max() or 1)
        or abs(laps - 1j * shift) > _SAME_EXPONENT
    ):
        return False
    # Another exponent may be passing 0 just here, as one across a torus does.
    nodes, scales = mode.zeta.mesh.nodes, wave.scales[:, None]
    zeta = mode.zeta.periodic * np.exp(2j * np.pi * shift * nodes) / scales
    velocity = wave.velocity(nodes) / scales
    return abs(np.vdot(velocity, zeta)) > _PARALLEL * np.linalg.norm(velocity) * np.linalg.norm(
        zeta
    )


def _error(wave: Wave, mode: Mode) -> float:
    rough = SLACK * _MESH_TOLERANCE * wave_rate(wave)
    if abs(mode.exponent.real) > SLACK * rough:
        return rough
    finer = Operator.of(refined(wave), mode, mode.zeta.mesh.halved).polish(mode)
    return 3 * abs(finer.exponent - mode.exponent) + _ROUNDING / wave.period + mode.splitting
