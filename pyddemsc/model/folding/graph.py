"""Expressions in the states of a whole ring, with equal parts shared.

Sympy would take minutes over a few hundred nodes, and would reorder what the user wrote.
"""

import itertools
import weakref
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np

from pyddemsc.language.functions import SMOOTH

_SERIALS = itertools.count()
_MADE: "weakref.WeakValueDictionary[tuple, Part]" = weakref.WeakValueDictionary()


class Part:
    """One operation. Its ``children`` were made before it, so ``serial`` orders a graph.

    ========= ====================================== ==========================
    kind      data                                   children
    ========= ====================================== ==========================
    state     (variable, node)                       its delay, if it has one
    number    that of the node whose side holds it
    parameter its name
    named     the name of a derived parameter        its definition
    sum       (constant, a coefficient for each)     the terms
    product   an exponent for each                   the factors
    call      the name of a smooth function          its arguments
    obstacle  the name of what is not smooth         what it depends on
    ========= ====================================== ==========================
    """

    __slots__ = ("__weakref__", "blocked", "children", "data", "kind", "moving", "serial")

    def __init__(self, kind: str, data: Any, children: tuple["Value", ...]) -> None:
        self.kind, self.data, self.children = kind, data, children
        self.serial = next(_SERIALS)
        inner = [child for child in children if isinstance(child, Part)]
        source = kind in ("state", "number") or (kind == "obstacle" and not children)
        self.moving: bool = source or any(child.moving for child in inner)
        self.blocked: bool = kind == "obstacle" or any(child.blocked for child in inner)


Value: TypeAlias = float | Part


def make(kind: str, data: Any, *children: Value) -> Part:
    key = kind, data, children
    part = _MADE.get(key)
    if part is None:
        part = _MADE[key] = Part(kind, data, children)
    return part


def state(variable: int, node: int, delay: Value = 0.0) -> Part:
    return make("state", (variable, node), *([] if delay == 0.0 else [delay]))


# An obstacle is refused only if an equation ends up depending on it. The time never is, since
# the finished model tells whether it is periodic.
TIME = make("obstacle", "time")


def rough(name: str, function: Callable[..., Any], *arguments: Value) -> Value:
    """A function that is not smooth, which only numbers may enter."""
    if all(isinstance(argument, float) for argument in arguments):
        with np.errstate(all="ignore"):
            return float(function(*arguments))
    return make("obstacle", name, *arguments)


def combine(terms: Iterable[tuple[float, Value]]) -> Value:
    """The sum of each coefficient times its value."""
    constant = 0.0
    found: dict[Any, float] = {}
    for scale, value in terms:
        if isinstance(value, float):
            constant += scale * value
        elif value.kind == "sum" and (abs(scale) == 1 or _split(value)[1] is not value):
            constant += scale * value.data[0]
            for inner, child in zip(value.data[1], value.children, strict=True):
                found[child] = found.get(child, 0.0) + scale * inner
        else:
            found[value] = found.get(value, 0.0) + scale
    found = {part: scale for part, scale in found.items() if scale}
    if not found:
        return constant
    if not constant and list(found.values()) == [1.0]:
        return next(iter(found))
    return make("sum", (constant, tuple(found.values())), *found)


def add(*values: Value) -> Value:
    return combine((1.0, value) for value in values)


def subtract(left: Value, right: Value) -> Value:
    return combine([(1.0, left), (-1.0, right)])


def _split(part: Part) -> tuple[float, Any]:
    """A number and the part that it multiplies."""
    if part.kind == "sum" and len(part.children) == 1 and not part.data[0]:
        return part.data[1][0], part.children[0]
    return 1.0, part


def _product(factors: Iterable[tuple[Value, float]]) -> Value:
    """The product of each value to its whole exponent."""
    constant = np.float64(1.0)
    found: dict[Any, float] = {}
    for value, exponent in factors:
        scale, part = (value, None) if isinstance(value, float) else _split(value)
        if scale != 1:
            with np.errstate(all="ignore"):
                size = np.float64(scale) ** abs(exponent)
                constant = constant / size if exponent < 0 else constant * size
        if part is not None:
            nested = part.kind == "product"
            for child, own in zip(part.children, part.data, strict=True) if nested else [(part, 1)]:
                found[child] = found.get(child, 0.0) + own * exponent
    for part, exponent in list(found.items()):
        # |x|**2 is smooth.
        if part.kind == "obstacle" and part.data == "abs" and exponent and exponent % 2 == 0:
            del found[part]
            rest = [(float(constant), 1.0), *found.items()]
            return _product([*rest, (part.children[0], exponent)])
    found = {part: exponent for part, exponent in found.items() if exponent}
    if not found:
        return float(constant)
    single = list(found.values()) == [1.0]
    core = next(iter(found)) if single else make("product", tuple(found.values()), *found)
    return combine([(float(constant), core)])


def multiply(left: Value, right: Value) -> Value:
    return _product([(left, 1.0), (right, 1.0)])


def divide(top: Value, bottom: Value) -> Value:
    return _product([(top, 1.0), (bottom, -1.0)])


def power(base: Value, exponent: Value) -> Value:
    if isinstance(exponent, float):
        if isinstance(base, float):
            with np.errstate(all="ignore"):
                return float(np.power(base, exponent))
        if exponent.is_integer():
            return _product([(base, exponent)])
        return make("product", (exponent,), base)
    if base == 0.0 or base == 1.0:
        return base
    return make("call", "power", base, exponent)


def _unwrapped(angle: Value) -> Value:
    """Inside a periodic function, mod(x, 2 pi) is x."""
    if isinstance(angle, float) or not angle.blocked:
        return angle
    if angle.kind == "sum":
        terms = zip(angle.data[1], angle.children, strict=True)
        inner = [(scale, _unwrapped(t) if scale.is_integer() else t) for scale, t in terms]
        return combine([(1.0, angle.data[0]), *inner])
    if angle.kind == "obstacle" and angle.data == "mod" and angle.children[1] == 2 * np.pi:
        return _unwrapped(angle.children[0])
    return angle


def call(name: str, *arguments: Value) -> Value:
    if name in ("sin", "cos", "tan"):
        arguments = (_unwrapped(*arguments),)
    if all(isinstance(argument, float) for argument in arguments):
        with np.errstate(all="ignore"):
            return float(SMOOTH[name].numeric(*arguments))
    return make("call", name, *arguments)


def parts(*values: Value) -> list[Part]:
    """Everything that the values are made of, each after its children."""
    seen: set[Part] = set()
    waiting = list(values)
    while waiting:
        value = waiting.pop()
        if isinstance(value, Part) and value not in seen:
            seen.add(value)
            waiting += value.children
    return sorted(seen, key=lambda part: part.serial)


def parameters_in(*values: Value) -> set[str]:
    return {part.data for part in parts(*values) if part.kind == "parameter"}
