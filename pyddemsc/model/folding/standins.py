"""A copy of a user's function in which NumPy, SciPy and ``math`` work on symbols.

``np.zeros`` makes an array that cannot hold symbols, and ``math.exp`` takes none. Patching those
modules would reach other threads, so the copy sees stand-ins under the names that it uses.
"""

import builtins
import copy
import functools
import sys
import types
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from pyddemsc.model.folding import arrays
from pyddemsc.model.folding.arrays import holds_symbols, plain, traced
from pyddemsc.model.folding.linear import fix_parameters_in, is_linear, linear
from pyddemsc.model.folding.scalars import Symbol, apply

_NUMERICAL = ("numpy", "scipy", "math", "cmath")
# These return views, which must stay tied to an array that is filled later, or write to it.
_IN_PLACE = {
    *("reshape", "ravel", "transpose", "split", "array_split", "hsplit", "vsplit", "squeeze"),
    *("asarray", "asanyarray", "atleast_1d", "atleast_2d", "swapaxes", "moveaxis", "asmatrix"),
    *("copyto", "put", "fill_diagonal"),
}
_CONVERSIONS = {
    *("array", "asarray", "asanyarray", "ascontiguousarray", "full", "fromiter"),
    *("matrix", "asmatrix"),
}
_ON_SYMBOLS: dict[str, Callable[..., Any]] = {
    "dot": arrays.dot,
    "where": arrays.where,
    "real": lambda z: arrays.each(lambda x: x.real, z),
    "imag": lambda z: arrays.each(lambda x: x.imag, z),
    "angle": lambda z: arrays.each(lambda x: apply("atan2", x.imag, x.real), z),
    "float": lambda x: x,
    "float64": lambda x: x,
    "complex": lambda re, im=0.0: re + 1j * im,
    "isscalar": lambda x: isinstance(x, Symbol),
    "fsum": sum,
    # That of math, which differs from NumPy's.
    "remainder": lambda x, y: (x + y / 2) % y - y / 2,
}


def _package(value: Any) -> str:
    module = value.__name__ if isinstance(value, types.ModuleType) else value.__module__
    return str(module).partition(".")[0]


class _Library:
    """A function of NumPy, SciPy or ``math``."""

    def __init__(self, function: Any) -> None:
        self.stands_for = function

    def __getattr__(self, name: str) -> Any:
        if isinstance(self.stands_for, np.ufunc) and name in ("reduce", "outer", "at"):
            return functools.partial(arrays.run_ufunc, self.stands_for, name)
        return getattr(self.stands_for, name)

    def __instancecheck__(self, value: Any) -> bool:
        return isinstance(0.0 if isinstance(value, Symbol) else value, self.stands_for)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        function, name = self.stands_for, self.stands_for.__name__
        if isinstance(function, np.ufunc):
            return arrays.run_ufunc(function, "__call__", *arguments, **options)
        arguments = tuple(plain(a) if callable(a) else a for a in arguments)
        if "dtype" in options:
            options["dtype"] = plain(options["dtype"])
        if name not in _IN_PLACE and not holds_symbols([*arguments, *options.values()]):
            options = {key: plain(value) for key, value in options.items()}
            return traced(function(*plain(arguments), **options))
        try:
            return self._on_symbols(*arguments, **options)
        except (TypeError, ValueError):
            fix_parameters_in([*arguments, *options.values()])
            raise

    def _on_symbols(self, *arguments: Any, **options: Any) -> Any:
        function, name = self.stands_for, self.stands_for.__name__
        if name in _ON_SYMBOLS:
            return _ON_SYMBOLS[name](*arguments, **options)
        if is_linear(function):
            return linear(function, *arguments, **options)
        if _package(function) in ("math", "cmath"):
            return arrays.by_name(name)(*arguments)
        if name in _CONVERSIONS:
            kind = options.get("dtype", arguments[-1] if len(arguments) > 1 else None)
            if holds_symbols(arguments) or isinstance(arguments[0], arrays.Traced):
                arguments = arguments[: 2 if name == "full" else 1]
                whole = isinstance(kind, type) and np.dtype(kind).kind in "iub"
                options["dtype"] = kind if whole else object
        return traced(function(*arguments, **options))


class _Module:
    def __init__(self, module: types.ModuleType, standins: "StandIns") -> None:
        self._module, self._standins = module, standins

    def __getattr__(self, name: str) -> Any:
        return self._standins.of(getattr(self._module, name))


class StandIns:
    """Copies of all that a function can reach, so that tracing changes none of the user's data."""

    def __init__(self) -> None:
        self._made: dict[int, tuple[Any, Any]] = {}
        self._builtins = vars(builtins) | {
            "float": _Library(float),
            "complex": _Library(complex),
            "print": lambda *_, **__: None,
            "__import__": lambda *given, **named: self.of(builtins.__import__(*given, **named)),
        }

    def of(self, value: Any) -> Any:
        if value is None or isinstance(value, str | int | float | Symbol):
            return value
        if id(value) not in self._made:
            # The entry stands until the copy is ready, which ends any cycle.
            self._made[id(value)] = value, value
            self._made[id(value)] = value, self._make(value)
        return self._made[id(value)][1]

    def _make(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) or scipy.sparse.issparse(value):
            return traced(value.copy())
        if isinstance(value, types.ModuleType):
            return _Module(value, self)
        if type(value) in (list, tuple):
            return type(value)(map(self.of, value))
        if type(value) is dict:
            return {key: self.of(entry) for key, entry in value.items()}
        if isinstance(value, functools.partial):
            return functools.partial(
                self.of(value.func), *self.of(value.args), **self.of(value.keywords)
            )
        if isinstance(value, types.MethodType):
            return types.MethodType(self.of(value.__func__), self.of(value.__self__))
        if value is np.vectorize:
            return lambda function, *_, **__: functools.partial(arrays.each, function)
        if isinstance(value, np.vectorize):
            return functools.partial(arrays.each, self.of(value.pyfunc))
        if _package(type(value)) == "numba":
            return self.of(getattr(value, "py_func", value))
        if isinstance(value, np.ufunc):
            return _Library(value)
        if callable(value) and hasattr(value, "__name__") and hasattr(value, "__module__"):
            if _package(value) in _NUMERICAL:
                matrix = value is np.matrix or str(value.__module__).startswith("scipy.sparse")
                return value if isinstance(value, type) and not matrix else _Library(value)
            if isinstance(value, types.FunctionType) and _is_users(value):
                return self._function(value)
        if isinstance(value, types.SimpleNamespace) or _is_users(type(value)):
            return self._instance(value)
        return value

    def _function(self, function: types.FunctionType) -> types.FunctionType:
        scope = {"__builtins__": self._builtins, "__name__": function.__module__}
        cells = [types.CellType() for _ in function.__closure__ or ()]
        twin = types.FunctionType(function.__code__, scope, function.__name__, None, tuple(cells))
        self._made[id(function)] = function, twin
        for name in _names(function.__code__).intersection(function.__globals__):
            scope[name] = self.of(function.__globals__[name])
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            if original != types.CellType():
                cell.cell_contents = self.of(original.cell_contents)
        twin.__defaults__ = self.of(function.__defaults__)
        twin.__kwdefaults__ = self.of(function.__kwdefaults__)
        return twin

    def _instance(self, value: Any) -> Any:
        if not hasattr(value, "__dict__"):
            return value
        twin = copy.copy(value)
        self._made[id(value)] = value, twin
        vars(twin).update({name: self.of(entry) for name, entry in vars(value).items()})
        for kind in filter(_is_users, reversed(type(value).__mro__)):
            for name, member in vars(kind).items():
                if name not in vars(value) and isinstance(
                    member, types.FunctionType | staticmethod
                ):
                    vars(twin)[name] = self.of(getattr(value, name))
        return twin


def _is_users(definition: Any) -> bool:
    package = _package(definition)
    return package not in sys.stdlib_module_names and package not in _NUMERICAL


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(c) for c in code.co_consts if isinstance(c, types.CodeType))
    return set(code.co_names).union(*inner)
