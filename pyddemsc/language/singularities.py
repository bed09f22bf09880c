"""Rewrite x/(exp(x) - 1) and its relatives, which are 0/0 at one point, with exprel."""

import numpy as np
import sympy as sp

from pyddemsc.language.algebra import OPAQUE, values_of


def remove_singularities(product: sp.Expr, states: set[sp.Symbol]) -> sp.Expr:
    """Cancel each factor c*(exp(u) - 1) against a multiple of u across the fraction bar."""
    if not product.is_Mul:
        return product
    powers = [factor.as_base_exp() for factor in product.args]
    for place, (base, exponent) in enumerate(powers):
        match = _vanishing_exponential(base) if exponent.is_Integer else None
        if match is None:
            continue
        scale, argument = match
        for other, (partner, opposite) in enumerate(powers):
            if other == place or not opposite.is_Integer or opposite * exponent > 0:
                continue
            ratio = _ratio(argument, partner, states)
            if ratio is not None:
                rest = [f for k, f in enumerate(product.args) if k not in (place, other)]
                smooth = sp.Mul(scale, ratio, OPAQUE["exprel"](argument)) ** exponent
                remaining = sp.Mul(*rest, smooth, partner ** (exponent + opposite))
                return remove_singularities(remaining, states)
    return product


def _vanishing_exponential(base: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, u) if ``base`` is c*exp(u) - c."""
    if base.func == OPAQUE["expm1"]:
        return sp.S.One, base.args[0]
    if base.is_Add and len(base.args) == 2:
        for term, other in (base.args, base.args[::-1]):
            for factor in sp.Mul.make_args(term):
                if factor.func == OPAQUE["exp"] and (term / factor + other).is_zero:
                    return -other, factor.args[0]
    return None


def _ratio(top: sp.Expr, bottom: sp.Expr, states: set[sp.Symbol]) -> sp.Expr | None:
    """top/bottom without the factor that they share, if they vanish together."""
    # An argument without states is a parameter's singularity, which continuation can meet too.
    moving = (top.free_symbols & states) or bottom.free_symbols
    if not moving & bottom.free_symbols:
        return None
    top_scale, top_core = top.as_independent(*moving, as_Add=False)
    bottom_scale, bottom_core = bottom.as_independent(*moving, as_Add=False)
    leading = _leading(top_core, moving), _leading(bottom_core, moving)
    if leading[0] and leading[0].keys() == leading[1].keys():
        shared = min(leading[0], key=sp.default_sort_key)
        ratio = leading[0][shared] / leading[1][shared]
        if _equal(top_core, sp.Mul(ratio, bottom_core, evaluate=False)):
            return top_scale * ratio / bottom_scale
    factors = sp.Mul.make_args(top)
    return top / bottom if bottom in factors else None


def _leading(expression: sp.Expr, moving: set[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each term that holds a symbol of ``moving``."""
    coefficients: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(expression):
        scale, core = term.as_independent(*moving, as_Add=False)
        if core is not sp.S.One:
            for part, inner in (_leading(core, moving) if core.is_Add else {core: 1}).items():
                coefficients[part] = coefficients.get(part, 0) + scale * inner
    return {part: value for part, value in coefficients.items() if value != 0}


def _equal(left: sp.Expr, right: sp.Expr) -> bool:
    """Equal up to rounding, for all values of the symbols. Floats rule out an exact test."""
    generator = np.random.default_rng(0)
    symbols = sorted(left.free_symbols | right.free_symbols, key=str)
    known = {symbol: 10 ** generator.uniform(-3, 3, 32) for symbol in symbols}
    first, second = values_of(left, known), values_of(right, known)
    with np.errstate(all="ignore"):
        gaps = np.abs(first - second) / (np.abs(first) + np.abs(second))
    gaps = gaps[np.isfinite(gaps)]
    return len(gaps) >= 8 and bool(np.quantile(gaps, 0.9) < 1e-13)
