"""The functions of Python and XPPAUT by name, on the values of a graph."""

import math
import operator
from collections.abc import Callable
from functools import partial

import numpy as np

from pyddemsc.language.functions import ALIASES, ROUGH, SMOOTH
from pyddemsc.model.folding.graph import Value, add, call, divide, multiply, power, rough, subtract

_SMOOTH = "The method needs smooth equations. In its place try"
# What an equation does that holds each kind of obstacle, and the remedy.
REFUSALS = {
    **{name: f"takes {name} of the state. {_SMOOTH} {f.stand_in}." for name, f in ROUGH.items()},
    "comparison": f"branches on the state, by a comparison. {_SMOOTH} (1 + tanh(x/0.01))/2.",
    "noise": "holds noise. The method needs none. Remove it, or set its size to 0.",
    "time": "depends on the time t in a way that is not smooth. Write a periodic drive with sin or "
    "cos. Remove any other stimulus, set its size to 0, or let it end at t = 0.",
}

OPERATIONS: dict[str, Callable[..., Value]] = {
    **{name: partial(call, name) for name in SMOOTH},
    **{name: partial(rough, name, f.numeric) for name, f in ROUGH.items()},
    **{
        name: partial(rough, "comparison", getattr(operator, name))
        for name in ("lt", "le", "gt", "ge", "eq", "ne")
    },
    **{
        name: partial(rough, "comparison", getattr(np, f"logical_{name}"))
        for name in ("and", "or", "not")
    },
    "round": partial(rough, "floor", np.rint),
    "add": add,
    "subtract": subtract,
    "multiply": multiply,
    "divide": divide,
    "power": power,
    "negative": lambda x: subtract(0.0, x),
    "sqrt": lambda x: power(x, 0.5),
    "square": lambda x: power(x, 2.0),
    "reciprocal": lambda x: divide(1.0, x),
    "hypot": lambda x, y: power(add(power(x, 2.0), power(y, 2.0)), 0.5),
    "exp2": lambda x: power(2.0, x),
    "log2": lambda x: divide(call("log", x), math.log(2)),
    "log10": lambda x: divide(call("log", x), math.log(10)),
    "radians": lambda x: multiply(x, math.pi / 180),
    "degrees": lambda x: multiply(x, 180 / math.pi),
}
OPERATIONS |= {alias: OPERATIONS[name] for alias, name in ALIASES.items() if name in OPERATIONS}
