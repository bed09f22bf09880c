"""The functions of Python and XPPAUT by name, on the values of a graph."""

import math
import operator
from collections.abc import Callable
from functools import partial

import numpy as np

from pyddemsc.language.functions import ALIASES, ROUGH, SMOOTH
from pyddemsc.model.folding.graph import (
    Value,
    add,
    call,
    divide,
    multiply,
    power,
    rough,
    subtract,
)

SWITCH = "a smooth switch, such as (1 + tanh(x/0.01))/2"


def _root(x: Value) -> Value:
    return power(x, 0.5)


OPERATIONS: dict[str, Callable[..., Value]] = {
    **{name: partial(call, name) for name in SMOOTH},
    **{name: partial(rough, name, f.numeric, f.stand_in) for name, f in ROUGH.items()},
    **{
        name: partial(rough, "a comparison", getattr(operator, name), SWITCH)
        for name in ("lt", "le", "gt", "ge", "eq", "ne")
    },
    "and": partial(rough, "a comparison", np.logical_and, SWITCH),
    "or": partial(rough, "a comparison", np.logical_or, SWITCH),
    "not": partial(rough, "a comparison", np.logical_not, SWITCH),
    "round": partial(rough, "round", np.rint, ROUGH["floor"].stand_in),
    "add": add,
    "subtract": subtract,
    "multiply": multiply,
    "divide": divide,
    "power": power,
    "negative": lambda x: subtract(0.0, x),
    "sqrt": _root,
    "square": lambda x: power(x, 2.0),
    "reciprocal": lambda x: divide(1.0, x),
    "hypot": lambda x, y: _root(add(power(x, 2.0), power(y, 2.0))),
    "exp2": lambda x: power(2.0, x),
    "expm1": lambda x: subtract(call("exp", x), 1.0),
    "log1p": lambda x: call("log", add(1.0, x)),
    "log2": lambda x: divide(call("log", x), math.log(2)),
    "log10": lambda x: divide(call("log", x), math.log(10)),
    "logaddexp": lambda x, y: call("log", add(call("exp", x), call("exp", y))),
    "expit": lambda x: divide(add(1.0, call("tanh", divide(x, 2.0))), 2.0),
    "erfc": lambda x: subtract(1.0, call("erf", x)),
    "atanh": lambda x: divide(call("log", divide(add(1.0, x), subtract(1.0, x))), 2.0),
    "acosh": lambda x: call("log", add(x, _root(subtract(power(x, 2.0), 1.0)))),
    "radians": lambda x: multiply(x, math.pi / 180),
    "degrees": lambda x: multiply(x, 180 / math.pi),
}
OPERATIONS |= {alias: OPERATIONS[name] for alias, name in ALIASES.items() if name in OPERATIONS}


def choose(condition: Value, chosen: Callable[[], Value], otherwise: Callable[[], Value]) -> Value:
    """A branch. The side that a number rules out is never looked at."""
    if isinstance(condition, float):
        return chosen() if condition else otherwise()
    return rough("a branch on a comparison", bool, SWITCH, condition)
