"""The growth rate at a fixed node, which tells convective from absolute instability."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Vector
from pyddemsc.chain.contour import Contour
from pyddemsc.chain.descent import descends
from pyddemsc.chain.frequencies import frequency_of, is_clear
from pyddemsc.chain.packet import is_limit
from pyddemsc.chain.saddle import Saddle, saddle_near
from pyddemsc.chain.sweep import FAINT, Sweep
from pyddemsc.curves.stability import Stability
from pyddemsc.curves.verdict import stability_of
from pyddemsc.errors import ConvergenceError, InputError, LimitError
from pyddemsc.model.ring import Ring
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_vector

Kind = Literal["stable", "convective", "absolute", "undetermined"]

# Within a tie, a bound is sought that is this share of the rate above it.
_SHARP = 1e-2


@dataclass(frozen=True, eq=False)
class RestRate:
    """The growth rate at the velocity 0, or NaN if it was not reached.

    ``saddle`` is None then, and also if the rate is that of an infinite weight.
    """

    kind: Kind
    rate: float
    error: float
    saddle: Saddle | None
    notes: tuple[str, ...] = ()


def checked_direction(ring: Ring, direction: Vector) -> Array:
    """The unit vector for a direction from the user."""
    if direction is None and ring.axes > 1:
        example = (1,) + (0,) * (ring.axes - 1)
        raise InputError(f"On a lattice, give the direction along which to look, as in {example}.")
    vector = np.ravel(1.0 if direction is None else checked_vector(ring, direction, "direction"))
    if not vector.any():
        raise InputError("direction must not be 0. Give a vector along which to look.")
    vector = vector / np.abs(vector).max()
    return vector / np.linalg.norm(vector)


def way_of(wave: Wave, direction: Vector = None) -> Array:
    """The vector whose product with an offset is its length along ``direction``, in users' nodes.

    All velocities and weights take their unit from it.
    """
    return checked_direction(wave.ring, direction) * np.array(wave.cell)


def sweep_of(
    wave: Wave, direction: Vector = None, stability: Stability | None = None
) -> tuple[Sweep, Stability]:
    checks.instance(wave, Wave, "find_wave or correct_wave")
    wave, way = replace(wave, direction=()) if wave.direction else wave, way_of(wave, direction)
    stability = stability or stability_of(wave)
    return Sweep(wave, way, stability), stability


def rate_at_rest(
    wave: Wave, direction: Vector = None, stability: Stability | None = None
) -> RestRate:
    """The kind of a wave. ``stability`` is its verdict on all sizes, with the leading exponent."""
    return settle(*sweep_of(wave, direction, stability))


def follow_saddle(wave: Wave, saddle: Saddle) -> Saddle:
    """The same saddle of a wave close by. Nothing checks that it still decides the kind."""
    return saddle_near(wave, saddle.way, saddle.mode, saddle.velocity)


def settle(sweep: Sweep, stability: Stability) -> RestRate:
    """The kind, from the highest saddle at rest and from bounds."""
    sweep.reach(0.0)
    resting = [s for track in sweep.tracks + sweep.hidden for s in track if not s.velocity]
    saddle = max(resting, key=lambda each: each.rate, default=None)
    rate, error = (saddle.rate, saddle.error) if saddle else (np.nan, np.inf)
    lowest, highest, faint = rate - error, rate + error, 0.0
    notes = list(stability.notes)
    if saddle is None or any(low < 0 < high for low, high in sweep.ties):
        lowest, highest = -np.inf, min(ceiling for _, ceiling in sweep.contours)
        faint = FAINT * sweep.scale * (not rate > error)
        try:
            lowest, highest = _within_tie(sweep, resting, highest)
        except (ConvergenceError, LimitError) as failure:
            notes.append(f"The growth at a fixed node has only its simplest bound: {failure}.")
        error = max(highest - rate, error) if saddle else error
    kind: Kind = "undetermined"
    if stability.verdict in ("stable", "neutral"):
        kind = "stable"
    elif stability.verdict == "unstable":
        kind = "absolute" if lowest > 0 else "convective" if highest <= faint else kind
        if kind == "undetermined":
            least = f"between {lowest:.3g} and" if lowest > -np.inf else "at most"
            notes.append(f"The growth rate at a fixed node is {least} {highest:.3g}.")
    return RestRate(kind, rate, error, None if saddle and is_limit(saddle) else saddle, (*notes,))


def _within_tie(sweep: Sweep, resting: list[Saddle], highest: float) -> tuple[float, float]:
    """Bounds on the rate, of which the upper one is no more than ``highest``."""
    wave, lowest, faint = sweep.wave, -np.inf, FAINT * sweep.scale
    finite = [saddle for saddle in resting if not is_limit(saddle)]
    contours = {s: Contour(wave, sweep.way, s.weight, s.height) for s in finite}
    for saddle in resting:
        # A packet that was never the highest counts only if it pinches the contour.
        level, own = saddle.rate + _SHARP * sweep.scale, frequency_of(wave, saddle.mode.exponent)
        followed = any(saddle in track for track in sweep.tracks)
        if followed or saddle in contours and is_clear([contours[saddle]], level, own):
            lowest = max(lowest, saddle.rate - saddle.error)
    rate = max((saddle.rate for saddle in resting), default=0.0)
    for level in [rate + _SHARP * abs(rate)] * (abs(rate) > faint) + [faint]:
        if rate < level < highest and (
            level >= faint and _bands_descend(sweep, level) or is_clear([*contours.values()], level)
        ):
            return lowest, level
    return lowest, highest


def _bands_descend(sweep: Sweep, level: float) -> bool:
    """On a lattice a band is a whole surface, which is not followed."""
    if sweep.wave.ring.axes > 1 or not sweep.peaks[1]:
        return False
    try:
        return all(descends(peak, level) for peak in sweep.peaks[0])
    except ConvergenceError:
        # A root that cannot be followed proves nothing.
        return False
