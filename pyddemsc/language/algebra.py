"""Arithmetic on drafts: Python floats for constants, else sympy with functions kept opaque.

Left to itself, sympy turns exp(x - 800.0) into 0*exp(x) once printed, sqrt(x**2) into abs(x), and
9**9**9 into a long wait. A draft gives it no such chance, and ``finish`` simplifies nothing.
"""

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.language.formula import PHASE
from pyddemsc.language.functions import SMOOTH

Draft: TypeAlias = float | sp.Expr

OPAQUE = {name: sp.Function(f"opaque_{name}") for name in SMOOTH}
_SMOOTH_OF = {OPAQUE[name]: function for name, function in SMOOTH.items()}
_SMALL_WHOLE = 2**31


def symbolic(draft: Draft) -> sp.Expr:
    if not isinstance(draft, float):
        return draft
    return sp.Integer(int(draft)) if draft in (-1, 0, 1) else sp.Float(draft)


def folded(draft: Draft) -> Draft:
    return float(draft) if not isinstance(draft, float) and draft.is_Number else draft


def add(terms: Iterable[Draft]) -> Draft:
    constant, others = 0.0, []
    for term in terms:
        if isinstance(term, float):
            constant += term
        else:
            others.append(term)
    return folded(sp.Add(symbolic(constant), *others)) if others else constant


def multiply(factors: Iterable[Draft]) -> Draft:
    constant, others = 1.0, []
    for factor in factors:
        if isinstance(factor, float):
            constant *= factor
        else:
            others.append(factor)
    if not others or not math.isfinite(constant):
        return constant
    return folded(sp.Mul(symbolic(constant), *others))


def power(base: Draft, exponent: Draft) -> Draft:
    if not isinstance(exponent, float):
        return folded(sp.Pow(symbolic(base), exponent))
    if isinstance(base, float):
        with np.errstate(all="ignore"):
            return float(np.power(base, exponent))
    return folded(sp.Pow(base, _number(exponent)))


def call(name: str, arguments: list[Draft]) -> Draft:
    if all(isinstance(argument, float) for argument in arguments):
        with np.errstate(all="ignore"):
            return float(SMOOTH[name].numeric(*arguments))
    return OPAQUE[name](*map(symbolic, arguments))


def _number(value: float) -> sp.Expr:
    whole = value.is_integer() and abs(value) < _SMALL_WHOLE
    return sp.Integer(int(value)) if whole else sp.Float(value)


def values_of(draft: sp.Expr, known: dict[sp.Expr, Array]) -> Array:
    """Evaluate a draft. ``known`` holds the values of its symbols, and gains those of its parts."""
    if draft not in known:
        parts = [values_of(part, known) for part in draft.args]
        with np.errstate(all="ignore"):
            if draft.is_Number:
                known[draft] = np.array(float(draft))
            elif draft.is_Add:
                known[draft] = sum(parts[1:], parts[0])
            elif draft.is_Mul:
                known[draft] = np.asarray(math.prod(parts))
            elif draft.is_Pow:
                known[draft] = parts[0] ** parts[1]
            else:
                known[draft] = _SMOOTH_OF[draft.func].numeric(*parts)
    return known[draft]


def finish(drafts: Iterable[sp.Expr], symbols: Mapping[sp.Expr, sp.Expr]) -> tuple[sp.Expr, ...]:
    """The drafts with sympy's own functions, and with ``symbols`` replaced."""
    done = {PHASE: PHASE, **symbols}

    def rebuild(draft: sp.Expr) -> sp.Expr:
        if draft not in done:
            done[draft] = _assemble(draft, [rebuild(part) for part in draft.args])
        return done[draft]

    return tuple(map(rebuild, drafts))


def _assemble(draft: sp.Expr, parts: list[sp.Expr]) -> sp.Expr:
    if draft.is_Number:
        return _number(float(draft))
    if draft.is_Pow:
        base, exponent = parts
        if exponent.is_Float and abs(float(exponent)) == 0.5:
            exponent = sp.Rational(float(exponent))
        if base.is_Number and exponent.is_Number:
            return _number(float(base) ** float(exponent))
        return base if exponent is sp.S.One else sp.Pow(base, exponent, evaluate=False)
    if draft.is_Add or draft.is_Mul:
        return draft.func(*parts, evaluate=False)
    return _SMOOTH_OF[draft.func].symbolic(*parts, evaluate=False)
