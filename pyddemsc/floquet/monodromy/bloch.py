"""The constant matrices A_m of a state at rest, whose sum with e^(i m phi) is its Bloch matrix."""

from functools import lru_cache

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.rounding import EPSILON
from pyddemsc.wave.wave import Wave


@lru_cache(maxsize=4)
def bloch_terms(wave: Wave, *, rounded: bool = False) -> Array:
    """``rounded`` entries are off by their rounding, and so show what that does to exponents."""
    if rounded:
        terms = bloch_terms(wave)
        return terms * (1 + 4 * EPSILON * np.random.default_rng(0).standard_normal(terms.shape))
    return wave.coefficients(np.zeros(1))[:, 0]
