"""The functions that equations may call."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.special
import sympy as sp

from pyddemsc.arrays import Array

_SERIES_RADIUS = 2.0
_SERIES_TERMS = 26


class exprel(sp.Function):
    """``exprel(order, x)`` is that derivative of (e^x - 1)/x, which is smooth at 0."""

    nargs = 2

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        order, x = self.args
        return exprel(order + 1, x) if argindex == 2 else sp.S.Zero


def exprel_values(order: int, x: Array | float) -> Array:
    """The derivative of (e^x - 1)/x of the given order, 0 to 3, for each real ``x``."""
    x = np.asarray(x, dtype=float)
    result = np.asarray(scipy.special.exprel(x))
    if order == 0:
        return result
    near = np.abs(x) < _SERIES_RADIUS
    with np.errstate(all="ignore"):
        growth = np.exp(x)
        for step in range(1, order + 1):
            result = (growth - step * result) / x
    # The recurrence cancels near 0.
    series = [1 / (math.factorial(k) * (k + order + 1)) for k in range(_SERIES_TERMS)]
    return np.where(near, np.polyval(series[::-1], np.where(near, x, 0.0)), result)


class _Own(sp.Function):
    """A function that sympy lacks, or whose derivatives it writes in a way that overflows."""

    octave: str
    slopes: Callable[..., tuple[sp.Expr, ...]]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self.slopes(*self.args)[argindex - 1]

    def _octave(self, printer: Any) -> str:
        return self.octave.format(*(f"({printer._print(each)})" for each in self.args))


class cbrt(_Own):
    octave = "cbrt{0}"
    slopes = staticmethod(lambda x: (cbrt(x) ** -2 / 3,))


class log1p(_Own):
    octave = "pm_real(log1p{0})"
    slopes = staticmethod(lambda x: (1 / (1 + x),))


class expm1(_Own):
    octave = "expm1{0}"
    slopes = staticmethod(lambda x: (sp.exp(x),))


class expit(_Own):
    octave = "(1./(1 + exp(-{0})))"
    slopes = staticmethod(lambda x: (expit(x) * expit(-x),))


class logaddexp(_Own):
    octave = "(max({0}, {1}) + log1p(exp(-abs({0} - {1}))))"
    slopes = staticmethod(lambda x, y: (expit(x - y), expit(y - x)))


class Smooth(NamedTuple):
    symbolic: Callable[..., sp.Expr]
    numeric: Callable[..., Array]
    arguments: int = 1


SMOOTH = {
    "sin": Smooth(sp.sin, np.sin),
    "cos": Smooth(sp.cos, np.cos),
    "tan": Smooth(sp.tan, np.tan),
    "exp": Smooth(sp.exp, np.exp),
    "log": Smooth(sp.log, np.log),
    "sinh": Smooth(sp.sinh, np.sinh),
    "cosh": Smooth(sp.cosh, np.cosh),
    "tanh": Smooth(sp.tanh, np.tanh),
    "asin": Smooth(sp.asin, np.arcsin),
    "acos": Smooth(sp.acos, np.arccos),
    "atan": Smooth(sp.atan, np.arctan),
    "atan2": Smooth(sp.atan2, np.arctan2, 2),
    "asinh": Smooth(sp.asinh, np.arcsinh),
    "acosh": Smooth(sp.acosh, np.arccosh),
    "atanh": Smooth(sp.atanh, np.arctanh),
    "erf": Smooth(sp.erf, scipy.special.erf),
    "erfc": Smooth(sp.erfc, scipy.special.erfc),
    "cbrt": Smooth(cbrt, np.cbrt),
    "log1p": Smooth(log1p, np.log1p),
    "expm1": Smooth(expm1, np.expm1),
    "expit": Smooth(expit, scipy.special.expit),
    "logaddexp": Smooth(logaddexp, np.logaddexp, 2),
    "exprel": Smooth(lambda x, **options: exprel(0, x, **options), scipy.special.exprel),
}

# Functions of x, or of x and y, that are defined by others. The sigmoid's form cannot overflow.
REWRITTEN = {
    "sqrt": "x**0.5",
    "sech": "1/cosh(x)",
    "sigmoid": "(1 + tanh(x/2))/2",
    "log10": "log(x)/log(10)",
    "log2": "log(x)/log(2)",
    "square": "x**2",
    "pow": "x**y",
    "hypot": "(x**2 + y**2)**0.5",
}

ALIASES = {
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "arcsinh": "asinh",
    "arctanh": "atanh",
    "arccosh": "acosh",
    "power": "pow",
    "fabs": "abs",
    "maximum": "max",
    "minimum": "min",
    "heav": "heaviside",
    "step": "heaviside",
}


# Each gives the sign of the offset, and the number of the first axis.
ROLLS = {"roll": (-1, 0), "circshift": (-1, 1), "cshift": (1, 1)}


class Rough(NamedTuple):
    numeric: Callable[..., Array]
    stand_in: str
    arguments: int = 1


# Allowed on constants and loop indices only.
ROUGH = {
    "abs": Rough(np.abs, "sqrt(x**2 + 1e-6), or an even power such as abs(x)**2"),
    "sign": Rough(np.sign, "tanh(x/0.01)"),
    "heaviside": Rough(lambda x: np.heaviside(x, 1.0), "sigmoid(x/0.01)"),
    "max": Rough(np.maximum, "(x + y + sqrt((x - y)**2 + 1e-6))/2", 2),
    "min": Rough(np.minimum, "(x + y - sqrt((x - y)**2 + 1e-6))/2", 2),
    "mod": Rough(np.mod, "sin and cos of a variable listed in angles", 2),
    "floor": Rough(np.floor, "a sum of sigmoid((x - j)/0.01)"),
    "ceil": Rough(np.ceil, "a sum of sigmoid((x - j)/0.01)"),
}


def argument_count(name: str) -> int:
    function = SMOOTH.get(name) or ROUGH.get(name)
    return function.arguments if function else 1 + ("y" in REWRITTEN[name])


FUNCTION_NAMES = (*SMOOTH, *REWRITTEN, *ROUGH, *ALIASES, "sum", "delay")
