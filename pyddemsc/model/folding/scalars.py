"""Numbers that record what a Python function does with them."""

import numbers
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from pyddemsc.errors import ModelError
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.fold import BRANCH, COMPILED
from pyddemsc.model.folding.graph import Part, Value
from pyddemsc.model.folding.operations import OPERATIONS, REFUSALS
from pyddemsc.model.folding.switches import Switches

SWITCHES: ContextVar[Switches] = ContextVar("switches")


class Symbol:
    """An expression that stands in for a float, or for a complex number."""

    __slots__ = ("im", "re")

    def __init__(self, re: Value, im: Value = 0.0) -> None:
        self.re, self.im = re, im

    real = property(lambda self: lift(self.re))
    imag = property(lambda self: lift(self.im))
    shape, ndim, size = (), 0, 1

    def conjugate(self) -> Any:
        return lift(self.re, graph.subtract(0.0, self.im))

    def copy(self) -> "Symbol":
        return self

    conj, item, __pos__ = conjugate, copy, copy

    def __deepcopy__(self, memo: object) -> "Symbol":
        return self

    def __format__(self, style: str) -> str:
        return "symbol"

    def __getattr__(self, name: str) -> Callable[..., Any]:
        # NumPy looks for a method of the function's name on the entries of a plain array.
        if name not in OPERATIONS:
            raise AttributeError(f"a number has no attribute {name!r}")
        return lambda *others: apply(name, self, *others)

    def _needed(self, reason: str = "") -> None:
        """Fix the parameters, if the value depends on nothing else."""
        if not any(isinstance(part, Part) and part.moving for part in (self.re, self.im)):
            raise SWITCHES.get().parameters.fix(graph.parameters_in(self.re, self.im), reason)

    def __bool__(self) -> bool:
        self._needed(BRANCH)
        cause = "time" if graph.TIME in graph.parts(self.re) else "comparison"
        raise ModelError(f"The function {REFUSALS[cause]}")

    def __float__(self) -> float:
        self._needed(COMPILED)
        raise TypeError("it needs the state as plain numbers")

    def __index__(self) -> int:
        self._needed()
        raise ModelError(
            "The function rounds the state or the time to a whole number. The method needs "
            "smooth equations."
        )

    __int__ = __index__


def lift(re: Value, im: Value = 0.0) -> Any:
    if isinstance(re, float) and isinstance(im, float):
        return complex(re, im) if im else re
    return Symbol(re, im)


def pair(value: Any) -> tuple[Value, Value]:
    """The real and imaginary parts of a symbol or a number."""
    if isinstance(value, Symbol):
        return value.re, value.im
    if isinstance(value, np.ndarray) and value.size == 1:
        return pair(value.item())
    if not isinstance(value, float | numbers.Number | np.bool_):
        raise TypeError(f"expected a number, not {type(value).__name__}")
    number = complex(value)  # type: ignore[arg-type]
    return number.real, number.imag


def apply(name: str, *arguments: Any) -> Any:
    """The operation of that name on numbers and symbols."""
    # Most entries of a coupling matrix are 0.
    if name == "multiply" and any(type(each) is float and not each for each in arguments):
        return 0.0
    pairs = [pair(argument) for argument in arguments]
    if name in ("mod", "floor", "ceil", "round") and isinstance(arguments[-1], Symbol):
        arguments[-1]._needed()
    if all(im == 0.0 for _, im in pairs):
        values = [re for re, _ in pairs]
        decided = SWITCHES.get().decided(name, values)
        return lift(OPERATIONS[name](*values) if decided is None else decided)
    return _complex(name, *pairs)


def _complex(
    name: str, first: tuple[Value, Value], second: tuple[Value, Value] = (0.0, 0.0)
) -> Any:
    a, b, c, d = map(lift, (*first, *second))
    if name == "abs":
        return apply("hypot", a, b)
    if name == "square":
        name, c = "power", 2.0
    if name == "power" and isinstance(c, float) and d == 0 and c.is_integer() and abs(c) < 100:
        result = 1.0
        for _ in range(int(abs(c))):
            result = result * lift(*first)
        return result if c >= 0 else 1 / result
    if name == "power" and isinstance(a, float) and a > 0 and isinstance(b, float):
        return apply("exp", float(np.log(a)) * lift(*second))
    if name in ("sin", "cos"):
        turned = 1j * lift(*first)
        return -1j * apply("sinh", turned) if name == "sin" else apply("cosh", turned)
    if name in ("sinh", "cosh"):
        rising, falling = apply("exp", lift(*first)), apply("exp", -lift(*first))
        return (rising + falling if name == "cosh" else rising - falling) / 2
    formulas = {
        "add": lambda: (a + c, b + d),
        "subtract": lambda: (a - c, b - d),
        "negative": lambda: (-a, -b),
        "multiply": lambda: (a * c - b * d, a * d + b * c),
        "divide": lambda: ((a * c + b * d) / (c * c + d * d), (b * c - a * d) / (c * c + d * d)),
        "exp": lambda: (apply("exp", a) * apply("cos", b), apply("exp", a) * apply("sin", b)),
    }
    if name not in formulas:
        raise TypeError(f"{name} of a complex number is not supported")
    return lift(*(pair(part)[0] for part in formulas[name]()))


def _operator(name: str, reflected: bool = False) -> Callable[..., Any]:
    def method(self: Symbol, *others: Any) -> Any:
        if not all(isinstance(other, Symbol | numbers.Number | np.bool_) for other in others):
            return NotImplemented
        return apply(name, *others, self) if reflected else apply(name, self, *others)

    return method


_BINARY = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
for _method, _name in {**_BINARY, "mod": "mod", "and": "and", "or": "or"}.items():
    setattr(Symbol, f"__{_method}__", _operator(_name))
    setattr(Symbol, f"__r{_method}__", _operator(_name, reflected=True))
for _name in ("lt", "le", "gt", "ge", "eq", "ne", "abs", "floor", "ceil", "round"):
    setattr(Symbol, f"__{_name}__", _operator(_name))
for _method, _function in {
    "neg": _operator("negative"),
    "invert": _operator("not"),
    "floordiv": lambda self, other: apply("floor", self / other),
    "rfloordiv": lambda self, other: apply("floor", other / self),
}.items():
    setattr(Symbol, f"__{_method}__", _function)
