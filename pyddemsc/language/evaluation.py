"""Symbols as NumPy functions."""

from collections.abc import Callable, Sequence

import sympy as sp
from sympy.printing.numpy import SciPyPrinter

from pyddemsc.language.formula import Formula
from pyddemsc.language.functions import exprel_values


class _Printer(SciPyPrinter):
    def _print_Float(self, number: sp.Float) -> str:
        # The default drops the last two digits.
        return repr(float(number))


def compile_numpy(
    arguments: Sequence[object], outputs: Sequence[sp.Expr], formula: Formula | None = None
) -> Callable[..., list]:
    """A NumPy function of ``arguments``. Only our own symbols and numbers reach its source."""
    steps = formula.steps(outputs) if formula else []
    printer = _Printer({"fully_qualified_modules": False, "user_functions": {"exprel": "exprel"}})
    return sp.lambdify(
        arguments,
        list(outputs),
        modules=[{"exprel": exprel_values}, "scipy", "numpy"],
        printer=printer,
        cse=lambda results: (steps, results),
        docstring_limit=0,
    )
