"""Symbols as NumPy functions."""

from collections.abc import Callable, Sequence

import sympy as sp
from sympy.printing.numpy import SciPyPrinter

from pyddemsc.language.formula import Formula, Step
from pyddemsc.language.functions import SMOOTH, exprel_values

# Up to this power, products are quicker than NumPy's own: ten times for a cube.
_HIGHEST_PRODUCT = 16
_OWN = {name: SMOOTH[name].numeric for name in ("cbrt", "log1p", "expm1", "expit", "logaddexp")}
_OWN["exprel"] = exprel_values


class _Printer(SciPyPrinter):
    def _print_Float(self, number: sp.Float) -> str:
        # The default drops the last two digits.
        return repr(float(number))


def _cheapened(steps: Sequence[Step]) -> list[Step]:
    """The steps with each whole power computed once, by products, and with no factor of 1."""
    cheap: dict[sp.Symbol, sp.Expr] = {}

    def power(base: sp.Symbol, exponent: int) -> sp.Symbol:
        if exponent == 1:
            return base
        name = sp.Symbol(f"{base.name}_to_{exponent}")
        odd = exponent % 2
        cheap[name] = power(base, exponent - 1) * base if odd else power(base, exponent // 2) ** 2
        return name

    def factor(part: sp.Expr) -> sp.Expr:
        base, exponent = part.as_base_exp()
        if base.is_Symbol and exponent.is_Integer and 1 < abs(exponent) <= _HIGHEST_PRODUCT:
            return power(base, abs(exponent.p)) ** sp.sign(exponent)
        if not part.is_Number or not part.is_finite:
            return part
        # NumPy multiplies by a float sooner than by an integer.
        return sp.sign(part) if (abs(part) - 1).is_zero else sp.Float(part, 17)

    for symbol, step in steps:
        terms = [sp.Mul(*map(factor, sp.Mul.make_args(term))) for term in sp.Add.make_args(step)]
        cheap[symbol] = sp.Add(*terms)
    return list(cheap.items())


def compile_numpy(
    arguments: Sequence[object], outputs: Sequence[sp.Expr], formula: Formula | None = None
) -> Callable[..., list]:
    """A NumPy function of ``arguments``. Only our own symbols and numbers reach its source."""
    steps = _cheapened(formula.steps(outputs)) if formula else []
    printer = _Printer({"fully_qualified_modules": False, "user_functions": {n: n for n in _OWN}})
    return sp.lambdify(
        arguments,
        list(outputs),
        modules=[_OWN, "scipy", "numpy"],
        printer=printer,
        cse=lambda results: (steps, results),
        docstring_limit=0,
    )
