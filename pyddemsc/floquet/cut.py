"""Choosing ``min_real`` for the user."""

import numpy as np

from pyddemsc.errors import LimitError
from pyddemsc.floquet.bloch import spectrum_of
from pyddemsc.floquet.coefficients import time_scale
from pyddemsc.floquet.modes.seeds import nearby_simple
from pyddemsc.floquet.monodromy.grid import time_grid
from pyddemsc.rounding import TINY
from pyddemsc.wave.wave import Wave

# Over ``time_scale``. A perturbation that decays faster than this is beyond any use.
_DEEPEST = 4000
# Over the longest delay. Only a term that is 0, or as good as 0, has no exponents right of this.
_FAINTEST = 25
# A deeper view of more intervals than this, over all classes, is not worth its time.
_LONGEST_HISTORY = 1000
# The cut lies this share of the leading real part left of it, and this much over ``time_scale``.
_RELATIVE_MARGIN, _MARGIN = 0.1, 0.2
# Real parts that differ by less than this share are one, and no cut goes between them.
_SAME = 0.01
# The next view is deeper by this over the longest delay, within these shares of its depth.
_DEEPER, _DEEPER_RANGE = 1.5, (0.3, 1.5)
# A floor that must not lose an exponent lies left of it by this share, and over the time scale.
_SPARE = 0.2


def left_of(wave: Wave, real: float) -> float:
    """A floor that keeps in view both 0 and an exponent with about this real part."""
    return (1 + _SPARE) * min(real, 0) - _SPARE / time_scale(wave)


def choose_cut(wave: Wave) -> float:
    """A real part just left of the smallest ring's leading exponent, forced zeros aside.

    With delays, that ring also keeps at least three exponents. Without delays, a ring that has
    only forced zeros gives minus infinity.
    """
    near, forced = nearby_simple(wave), wave.zeros
    assert near.classes is not None
    wanted = max(forced + 1, 3) if wave.ring.delays.any() else forced + 1
    if not wave.ring.delays.any() and near.classes * wave.ring.dimension < wanted:
        return -np.inf
    depth, heights, scale = 2.0, np.empty(0), time_scale(wave)
    longest = wave.ring.delays.max() / scale + TINY
    while depth < min(_DEEPEST, _FAINTEST / longest):
        try:
            if len(heights) and wave.ring.delays.any() and not wave.at_rest:
                needed = time_grid(near, -depth / scale, classes=near.classes).needed
                if (
                    needed * near.classes**2 * wave.ring.delays.max()
                    > _LONGEST_HISTORY * wave.period
                ):
                    break
            spectrum = spectrum_of(near, -depth / scale, near.classes)
            exponents = spectrum.at(np.zeros(wave.ring.axes), 0)
        except LimitError:
            # The cut is then less deep, and the result states it.
            if not len(heights):
                raise
            break
        heights = np.sort(exponents.real)[::-1] * scale
        if len(heights) >= wanted:
            break
        # The number of exponents grows like exp(depth * delay).
        depth += np.clip(_DEEPER / longest, *np.multiply(_DEEPER_RANGE, depth))
    last = min(heights[:wanted].min(initial=0), 0.0)
    # Midway to the next exponent, so that rounding decides about none of this ring's.
    below = heights[heights < last - _SAME * (1 + abs(last))].max(initial=-np.inf)
    margin = _RELATIVE_MARGIN * abs(last) + _MARGIN
    cut = float(last - (min(margin, (last - below) / 2) if near is wave else 2 * margin)) / scale
    return float(f"{cut:.3g}")
