"""Checks of arguments that several public functions share."""

import difflib
import inspect
import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError


def whole_number(value: Any, name: str, largest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}.")
    limits.require_at_most(int(value), largest, name, "Choose a smaller one.")
    return int(value)


def ring_size(nodes: Any) -> int:
    return whole_number(nodes, "The number of nodes", limits.RING_NODES)


def real_number(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite real number, not {value!r}.")
    return float(value)


def cut(value: Any) -> float | Literal["auto"] | None:
    if isinstance(value, str) and value == "auto":
        return "auto"
    return None if value is None else real_number(value, 'min_real, unless it is "auto",')


def positive_number(value: Any, name: str) -> float:
    if real_number(value, name) <= 0:
        raise InputError(f"{name} must be positive, not {value!r}.")
    return float(value)


def tolerance(value: Any) -> float:
    if not 1e-13 <= real_number(value, "tolerance") <= 1e-2:
        raise InputError(f"tolerance must lie between 1e-13 and 1e-2, not {value!r}.")
    return float(value)


def real_array(value: Any, name: str) -> Array:
    try:
        array = np.asarray(value)
        usable = array.dtype.kind in "iuf"
    except ValueError:
        usable = False
    if not usable:
        raise InputError(f"{name} must be a rectangular array of real numbers.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinite values. Remove or replace them.")
    return array.astype(float)


def instance(value: Any, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        raise InputError(
            f"Expected a {kind.__name__}, such as {source} gives, not a {type(value).__name__}."
        )


def options(call: Callable[..., Any], given: Iterable[str], passed_on: Iterable[str]) -> None:
    """Refuse a keyword as Python does, for a call that passes its ``**options`` on."""
    known = [*passed_on]
    for name in (each for each in given if each not in known):
        close = difflib.get_close_matches(name, [*keywords(call), *known], 1)
        raise TypeError(
            f"{call.__name__}() got an unexpected keyword argument {name!r}"
            + (f". Did you mean {close[0]!r}?" if close else "")
        )


def keywords(call: Callable[..., Any]) -> list[str]:
    """The arguments of a call that have a default."""
    return [n for n, p in inspect.signature(call).parameters.items() if p.default is not p.empty]


def require_storable(values: int) -> None:
    limits.require_at_most(
        values,
        limits.SIMULATED_VALUES,
        "The number of values to hold in memory",
        "Use fewer nodes or fewer samples.",
    )
