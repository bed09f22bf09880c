"""Symbols as NumPy functions."""

from collections.abc import Callable, Sequence

import sympy as sp
from sympy.printing.numpy import SciPyPrinter

from pyddemsc.arrays import Array
from pyddemsc.language.formula import Formula
from pyddemsc.language.functions import exprel_values


class _Printer(SciPyPrinter):
    def _print_Float(self, number: sp.Float) -> str:
        # The default drops the last two digits.
        return repr(float(number))

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        if power.exp.is_Integer and 3 <= power.exp <= 16:
            return f"whole_power({self._print(power.base)}, {power.exp})"
        return super()._print_Pow(power, rational)


def _whole_power(base: Array, exponent: int) -> Array:
    """By products, which NumPy computes ten times as fast as powers."""
    half = base if exponent < 4 else _whole_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def compile_numpy(
    arguments: Sequence[object], outputs: Sequence[sp.Expr], formula: Formula | None = None
) -> Callable[..., list]:
    """A NumPy function of ``arguments``. Only our own symbols and numbers reach its source."""
    steps = formula.steps(outputs) if formula else []
    printer = _Printer({"fully_qualified_modules": False, "user_functions": {"exprel": "exprel"}})
    return sp.lambdify(
        arguments,
        list(outputs),
        modules=[{"exprel": exprel_values, "whole_power": _whole_power}, "scipy", "numpy"],
        printer=printer,
        cse=lambda results: (steps, results),
        docstring_limit=0,
    )
