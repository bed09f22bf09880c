"""Kinks in disguise, such as sqrt(u^2). They do no harm until a solution crosses one."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.errors import ModelError
from pyddemsc.language.evaluation import compile_numpy
from pyddemsc.language.formula import PHASE, Formula, parameter_symbol, state_symbol
from pyddemsc.language.functions import cbrt
from pyddemsc.model.cells import base_of
from pyddemsc.model.numeric import system_of
from pyddemsc.model.ring import Ring
from pyddemsc.model.system import Phase
from pyddemsc.model.tiled import Tiled

# Factoring a larger polynomial could take long, and nobody disguises a square so well.
_TERMS = 200
_HALF = sp.Rational(1, 2)
_REMEDY = (
    "The method needs smooth equations. In place of sqrt(x**2) try sqrt(x**2 + 1e-6), and in "
    "place of x/sqrt(x**2) try tanh(x/0.01)."
)


class _Kink(NamedTuple):
    """An equation holds |inner| to a power."""

    row: int
    inner: sp.Expr
    evaluate: Callable[..., list]


def require_smooth(ring: Ring, neighbours: Array, phase: Phase = None) -> None:
    """Raise ``ModelError`` if a solution crosses a kink.

    ``neighbours`` has the shape (terms, d, ..., times), and is continuous along its last axis.
    """
    for kink, inner in _present(ring, neighbours, phase):
        crossed = (inner > 0).any(axis=-1) & (inner < 0).any(axis=-1)
        # A synchronous solution stays on the kink of |u[1] - u|.
        if (crossed | (inner == 0).all(axis=-1)).any():
            raise ModelError(f"{_named(ring, kink)}, which is 0 on this solution. {_REMEDY}")


def note_on_kinks(ring: Ring) -> str:
    """Sentences, with a space before them, for a search that failed; or nothing."""
    for kink, _ in _present(ring, np.ones((len(ring.terms), ring.dimension, 1)), 0.0):
        return f" {_named(ring, kink)}. {_REMEDY}"
    return ""


def _present(ring: Ring, neighbours: Array, phase: Phase) -> Iterator[tuple[_Kink, Array]]:
    """The kinks at the ring's parameters, each with the values of what is inside it."""
    if isinstance(system := system_of(ring), Tiled):
        phase = system.phase_by_node(neighbours, phase)
        ring, neighbours = base_of(ring), system.by_node(neighbours)
    values = np.array(list(ring.parameters.values()), dtype=float)
    states = neighbours.reshape(-1, *neighbours.shape[2:])
    for kink in _kinks(ring.expressions, len(ring.terms), tuple(values == 0)):
        with np.errstate(all="ignore"):
            inner, power = kink.evaluate(*states, *values, phase)
        if np.any(np.mod(power, 2)):
            yield kink, inner


def _named(ring: Ring, kink: _Kink) -> str:
    names = {parameter_symbol(place): name for place, name in enumerate(ring.parameters)}
    for slot, term in enumerate(ring.terms):
        for component, name in enumerate(ring.variables):
            text = f"{name}{list(term.offset) if any(term.offset) else ''}"
            names[state_symbol(slot, component)] = f"delay({text}, ...)" if term.delay else text
    inner = kink.inner.xreplace({symbol: sp.Symbol(name) for symbol, name in names.items()})
    return f"The equation for {ring.variables[kink.row]} has a kink in disguise: abs({inner})"


@lru_cache(maxsize=64)
def _kinks(sides: tuple[sp.Expr, ...], terms: int, vanishing: tuple[bool, ...]) -> list[_Kink]:
    states = [state_symbol(*place) for place in np.ndindex(terms, len(sides))]
    parameters = [parameter_symbol(place) for place in range(len(vanishing))]
    # sqrt(u^2 + eps) is a kink at eps = 0.
    zeros = {symbol for symbol, zero in zip(parameters, vanishing, strict=True) if zero}
    found = []
    for row, side in enumerate(sides):
        for base, exponent in dict.fromkeys(_roots(side)):
            if base.free_symbols.isdisjoint(states):
                continue
            for inner, count in _squared_factors(base, zeros):
                if not inner.free_symbols.isdisjoint(states):
                    formula = Formula()
                    outputs = [formula.name(inner), formula.name(count * exponent)]
                    evaluate = compile_numpy([*states, *parameters, PHASE], outputs, formula)
                    found.append(_Kink(row, inner, evaluate))
    return found


def _roots(side: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each base, with its exponent, at whose zeros the expression may not be smooth."""
    for part in sp.preorder_traversal(side):
        if part.is_Pow and not part.exp.is_Integer:
            yield part.base, part.exp
        elif isinstance(part, sp.asin | sp.acos):
            yield 1 - sp.Pow(part.args[0], 2, evaluate=False), _HALF
        elif isinstance(part, cbrt):
            yield sp.Pow(part.args[0], 2, evaluate=False), sp.Rational(1, 6)
        elif isinstance(part, sp.log):
            yield part.args[0], sp.pi


def _squared_factors(base: sp.Expr, zeros: set[sp.Symbol]) -> list[tuple[sp.Expr, int]]:
    """The factors that occur an even number of times, with that number."""
    if base.is_Mul:
        return [each for factor in base.args for each in _squared_factors(factor, zeros)]
    if base.is_Pow and base.exp.is_Integer and base.exp.is_even:
        return [(base.base, int(base.exp))]
    if not base.is_Add or _expanded_size(base) > _TERMS:
        return []
    hidden: dict[sp.Expr, sp.Symbol] = {}

    def polynomial(part: sp.Expr) -> sp.Expr:
        if part.is_Number:
            return sp.Rational(f"{float(part):.14g}")
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer and part.exp > 0):
            return part.func(*map(polynomial, part.args))
        return sp.S.Zero if part in zeros else hidden.setdefault(part, sp.Dummy())

    plain = polynomial(base)
    forms = [plain]
    # 1 - cos(u) and 1 - sin(u)^2 are squares too.
    for part, symbol in list(hidden.items()):
        if isinstance(part, sp.sin | sp.cos):
            angle = part.args[0] - (sp.pi / 2 if isinstance(part, sp.sin) else 0)
            for sign, half in ((1, sp.sin), (-1, sp.cos)):
                square = polynomial(half(angle / 2, evaluate=False)) ** 2
                forms.append(plain.subs(symbol, sign * (1 - 2 * square)))
    back = {symbol: part for part, symbol in hidden.items()}
    return [
        (factor.xreplace(back), count)
        for form in forms
        if (expanded := sp.expand(form)).free_symbols
        for factor, count in sp.sqf_list(sp.Poly(expanded))[1]
        if count % 2 == 0
        for factor in [factor.as_expr()]
    ]


def _expanded_size(part: sp.Expr) -> float:
    """A bound on the number of terms once multiplied out, which a high degree raises too."""
    if part.is_Add:
        return sum(map(_expanded_size, part.args))
    if part.is_Mul:
        return float(np.prod([min(_expanded_size(factor), 1e3) for factor in part.args[:99]]))
    if part.is_Pow and part.exp.is_Integer and part.exp > 0:
        return min(_expanded_size(part.base), 1e3) ** min(int(part.exp), 9) + int(part.exp)
    return 1.0
