"""Values that are finite although an exponential in them overflows, as the slope of 1/cosh(x)."""

from collections.abc import Callable
from types import FunctionType

import numpy as np

from pyddemsc.arrays import Array

# Up to this argument an exponential is exact. Beyond, it leaves room for large factors.
_EXACT_UP_TO = 500.0
# Two results count as the same if they differ by this share, or are both smaller than the second.
_SAME, _NOTHING = 1e-14, 1e-100


def repaired(function: Callable[..., list], evaluate: Callable[..., Array]) -> Array:
    """``evaluate(function)``, with each NaN mended whose value the overflow does not affect."""
    result = evaluate(function)
    if not (lost := np.isnan(result)).any():
        return result
    first, second = (evaluate(_compressed(function, rate)) for rate in (1.0, 3.0))
    return np.where(lost & np.isclose(first, second, _SAME, _NOTHING), first, result)


def _compressed(function: Callable[..., list], rate: float) -> Callable[..., list]:
    """The compiled function, with exponentials that keep their order but stay finite."""

    def finite(growing: Callable[[Array], Array]) -> Callable[[Array], Array]:
        def value(x: Array) -> Array:
            excess = np.abs(x) - _EXACT_UP_TO
            compressed = np.sign(x) * (_EXACT_UP_TO + rate * np.log1p(excess))
            return growing(np.where(excess > 0, compressed, x))

        return value

    names = {each.__name__: finite(each) for each in (np.exp, np.cosh, np.sinh)}
    return FunctionType(function.__code__, function.__globals__ | names)
