"""The growth rate at a fixed node, which tells convective from absolute instability."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, VectorLike
from pyddemsc.chain.contour import Contour
from pyddemsc.chain.descent import collision, pinches
from pyddemsc.chain.frequencies import is_clear
from pyddemsc.chain.packet import is_limit
from pyddemsc.chain.saddle import Saddle, saddle_near
from pyddemsc.chain.sweep import Sweep
from pyddemsc.curves.stability import Stability
from pyddemsc.curves.verdict import stability_of
from pyddemsc.errors import ConvergenceError, InputError, LimitError
from pyddemsc.model.ring import Ring
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_vector

Kind = Literal["stable", "convective", "absolute", "undetermined"]

# Roots cannot be followed right up to their saddle, so a bound lies this share of its rate above.
_SHARP = 1e-2
# So many saddles in turn may be found on the way down to the highest that is known.
_MOST_SADDLES = 4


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


def checked_direction(ring: Ring, direction: VectorLike | None) -> Array:
    """The unit vector for a direction from the user."""
    if direction is None and ring.axes > 1:
        example = (1,) + (0,) * (ring.axes - 1)
        raise InputError(f"On a lattice, give the direction along which to look, as in {example}.")
    vector = np.ravel(1.0 if direction is None else checked_vector(ring, direction, "direction"))
    if not vector.any():
        raise InputError("direction must not be 0. Give a vector along which to look.")
    vector = vector / np.abs(vector).max()
    return vector / np.linalg.norm(vector)


def way_of(wave: Wave, direction: VectorLike | None = None) -> Array:
    """The vector whose product with an offset is its length along ``direction``, in users' nodes.

    All velocities and weights take their unit from it.
    """
    return checked_direction(wave.ring, direction) * np.array(wave.cell)


def sweep_of(
    wave: Wave, direction: VectorLike | None = None, stability: Stability | None = None
) -> tuple[Sweep, Stability]:
    checks.instance(wave, Wave, "find_wave or correct_wave")
    wave.require_periodic()
    wave, way = replace(wave, direction=()) if wave.direction else wave, way_of(wave, direction)
    stability = stability or stability_of(wave)
    return Sweep(wave, way, stability), stability


def rate_at_rest(wave: Wave, direction: VectorLike | None = None) -> RestRate:
    return settle(*sweep_of(wave, direction))


def follow_saddle(wave: Wave, saddle: Saddle) -> Saddle:
    """The same saddle of a wave close by. Nothing checks that it still decides the kind."""
    return saddle_near(wave, saddle.way, saddle.mode, saddle.velocity)


def settle(sweep: Sweep, stability: Stability) -> RestRate:
    """The kind, from the highest saddle that a fixed node sees, and from a bound on all."""
    sweep.reach(0.0)
    resting = [s for track in sweep.tracks for s in track if not s.velocity]
    saddle = max(resting, key=lambda each: each.rate, default=None)
    highest, notes = min(ceiling for _, ceiling in sweep.contours), list(stability.notes)
    calm = False
    try:
        if saddle and not any(low < 0 < high for low, high in sweep.ties):
            highest = min(highest, _ceiling_through(sweep, saddle))
        if saddle is None or highest > saddle.rate + saddle.error + _SHARP * abs(saddle.rate):
            saddle = _highest_pinch(sweep, saddle)
            saddle, bound, calm = _bounded(sweep, saddle, highest)
            highest = min(highest, bound)
    except (ConvergenceError, LimitError) as failure:
        notes.append(f"The growth at a fixed node has only its simplest bound: {failure}.")
    rate, error, lowest = np.nan, np.inf, -np.inf
    if saddle:
        rate, lowest = saddle.rate, saddle.rate - saddle.error
        error = max(saddle.error, highest - rate)
    kind: Kind = "undetermined"
    if stability.verdict in ("stable", "neutral"):
        kind = "stable"
    elif stability.verdict == "unstable":
        kind = "absolute" if lowest > 0 else "convective" if calm or highest <= 0 else kind
        if kind == "undetermined":
            least = f"between {lowest:.3g} and" if lowest > -np.inf else "at most"
            notes.append(f"The growth rate at a fixed node is {least} {highest:.3g}.")
    return RestRate(kind, rate, error, None if saddle and is_limit(saddle) else saddle, (*notes,))


def _ceiling_through(sweep: Sweep, saddle: Saddle) -> float:
    """The bound of the saddle's own contour."""
    if all(weight != saddle.weight for weight, _ in sweep.contours):
        sweep.rival_of(saddle)
    return min(ceiling for _, ceiling in sweep.contours)


def _highest_pinch(sweep: Sweep, followed: Saddle | None) -> Saddle | None:
    """A packet that was never the top of a contour counts only if it pinches."""
    hidden = [s for track in sweep.hidden for s in track if not s.velocity]
    for saddle in sorted(hidden, key=lambda each: -each.rate):
        if followed and saddle.rate <= followed.rate:
            break
        with suppress(ConvergenceError):
            if is_limit(saddle) or pinches(saddle, sweep.contours[0][1]):
                return saddle
    return followed


def _bounded(
    sweep: Sweep, saddle: Saddle | None, highest: float
) -> tuple[Saddle | None, float, bool]:
    """The highest pinch, a bound on the rate, and whether nothing grows beyond its own error."""
    for _ in range(_MOST_SADDLES):
        levels = [level for level in _levels(sweep, saddle) if level < highest]
        for level in levels:
            bound, higher = _descend(sweep, level)
            if higher:
                saddle = higher
                break
            if bound < np.inf:
                return saddle, bound, level <= 0
        else:
            break
    resting = {s.weight: s for t in sweep.tracks + sweep.hidden for s in t if not s.velocity}
    finite = [each for each in resting.values() if not is_limit(each)]
    places = [(each.weight, each.height) for each in finite]
    # Beyond the lowest contour, one packet of the tie has fallen and the other is still narrow.
    if weight := min(sweep.contours, key=lambda contour: contour[1])[0]:
        places.append((2 * weight, min(levels, default=0.0)))
    contours = []
    for place in places:
        # A weight that is out of reach leaves the others.
        with suppress(LimitError):
            contours.append(Contour(sweep.wave, sweep.way, *place))
    bound = next((level for level in levels if is_clear(sweep.wave, contours, level)), np.inf)
    return saddle, bound, False


def _levels(sweep: Sweep, saddle: Saddle | None) -> list[float]:
    """The bounds that are worth a proof, the sharpest first."""
    if saddle is None or abs(saddle.rate) <= saddle.error:
        return [0.0]
    is_peak = any(abs(peak.rate - saddle.rate) <= peak.error for peak in sweep.peaks)
    level = saddle.rate + 2 * saddle.error + _SHARP * abs(saddle.rate) * (not is_peak)
    return [level, 0.0] if level < 0 else [level]


def _descend(sweep: Sweep, level: float) -> tuple[float, Saddle | None]:
    """A bound if all bands descend to the level, and else any pinch that is in their way."""
    peaks, ceiling = sweep.bands(level)
    for peak in peaks:
        try:
            if place := collision(peak, level):
                guess = place.series.mode_at(place.offset)
                saddle = saddle_near(sweep.wave, sweep.way, guess, 0.0)
                if saddle.rate > level and pinches(saddle, sweep.contours[0][1]):
                    return np.inf, saddle
                ceiling = np.inf
        except ConvergenceError:
            # A root that cannot be followed proves nothing.
            ceiling = np.inf
    return ceiling, None
