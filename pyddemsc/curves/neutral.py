"""The verdict on a wave whose period is free: at best it is neutral."""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from pyddemsc.curves.verdict import Stability, Verdict
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.bands import Bands, Reading
from pyddemsc.floquet.longwave import long_wave_expansion
from pyddemsc.floquet.propagator import fastest_rate
from pyddemsc.floquet.spectrum import principal
from pyddemsc.wave.wave import Wave

_LARGEST_MATRIX = 200
# Up to this many copies of the smallest ring, every phi of a ring is read.
_FEW_COPIES = 64
# Relative to the fastest rate. An error above this leaves "neutral" without meaning.
_VAGUE = 1e-4

_bands = lru_cache(maxsize=4)(Bands)


def conservative_stability(wave: Wave, nodes: int | None = None) -> Stability:
    """Neutral if every exponent lies on the imaginary axis, within the error that is stated."""
    if wave.classes is None or wave.classes * wave.ring.dimension > _LARGEST_MATRIX:
        verdict: Verdict = "unstable" if not nodes and _modulational(wave) else "undetermined"
        return Stability(verdict, 0j, 0.0, np.inf, nodes)
    bands = _bands(wave)
    if nodes is None:
        result = _judged(bands, [*bands.readings, *bands.peaks], None)
        if result.verdict != "unstable" and _modulational(wave):
            return Stability("unstable", 0j, 0.0, 0.0, None)
        return result
    copies = wave.copies_on(nodes)
    places = set(range(min(copies // 2, _FEW_COPIES // 2) + 1))
    if copies > _FEW_COPIES:
        # If a ring has any phi in a band, it has one beside that band's top.
        tops = np.array([peak.theta for peak in bands.peaks]) * copies / (2 * np.pi)
        places = {0, *np.minimum([*np.floor(tops), *np.ceil(tops)], copies // 2).tolist()}
    readings = [bands.at(np.pi * (2 * place / copies)) for place in sorted(places)]
    result = _judged(bands, readings, nodes)
    if copies > _FEW_COPIES and result.verdict == "neutral":
        if _modulational(wave):
            return Stability("undetermined", 0j, 0.0, np.inf, nodes)
        return _judged(bands, readings + [r for r in bands.readings if not r.growth], nodes)
    return result


def _modulational(wave: Wave) -> bool:
    with suppress(ConvergenceError):
        return bool(long_wave_expansion(wave).curvature == np.inf)
    return False


def _judged(bands: Bands, readings: list[Reading], nodes: int | None) -> Stability:
    monodromy, wave = bands.monodromy, bands.wave
    top = max(readings, key=lambda reading: reading.growth)
    if top.growth:
        place, phi = np.argmax(top.logs.real == top.growth), top.theta / monodromy.nodes
        exponent, angle = principal(wave, monodromy.from_logs(top.logs[place], phi), np.array(phi))
        error = float(top.errors[place] / monodromy.duration)
        return Stability("unstable", complex(exponent), float(angle), error, nodes)
    # An exponent that decays with no partner that grows shows that the symmetry is missing.
    on_axis = all((np.abs(each.logs.real) <= each.errors).all() for each in readings)
    error = float(max(each.errors.max(initial=0) for each in readings) / monodromy.duration)
    clear = on_axis and error < _VAGUE * fastest_rate(wave)
    return Stability("neutral" if clear else "undetermined", 0j, 0.0, error, nodes)
