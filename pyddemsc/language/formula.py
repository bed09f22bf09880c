"""Expressions as a list of short steps, so that derivatives stay as short as the formula.

Differentiating a nested sympy expression copies its inner parts into every derivative. Here each
inner part is named once, and the chain rule runs over the names.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import sympy as sp

Step = tuple[sp.Symbol, sp.Expr]
Gradient = dict[sp.Symbol, sp.Expr]

# The phase of a periodic drive at the node itself. It is an input, and is never perturbed.
PHASE = sp.Symbol("drive_phase", real=True)


def state_symbol(slot: int, component: int) -> sp.Symbol:
    """Component ``component`` of the term ``terms[slot]``."""
    return sp.Symbol(f"x{component + 1}_{slot}", real=True)


@cache
def parameter_symbol(index: int) -> sp.Symbol:
    """The model's parameter at position ``index``. Users' names never reach generated code."""
    return sp.Symbol(f"p{index + 1}", real=True)


class Formula:
    """Named intermediate steps, shared by any number of outputs."""

    def __init__(self) -> None:
        self._steps: dict[sp.Symbol, sp.Expr] = {}
        self._names: dict[sp.Expr, sp.Expr] = {}
        self._partials: dict[sp.Symbol, Gradient] = {}

    def name(self, expression: sp.Expr) -> sp.Expr:
        """An atom that stands for ``expression``."""
        if expression.is_Atom:
            return expression
        if expression not in self._names:
            flat = self._flatten(expression)
            if not flat.is_Atom and flat not in self._names:
                symbol = sp.Symbol(f"w{len(self._steps) + 1}", real=True)
                self._steps[symbol] = flat
                self._names[flat] = symbol
            self._names[expression] = self._names.get(flat, flat)
        return self._names[expression]

    def adopt(
        self, other: "Formula", outputs: Sequence[sp.Expr], inputs: Gradient | None = None
    ) -> list[sp.Expr]:
        """Atoms of this formula for the atoms ``outputs`` of another, with ``inputs`` replaced."""
        renamed = {symbol: self.name(value) for symbol, value in (inputs or {}).items()}
        for symbol, expression in other.steps(outputs):
            renamed[symbol] = self.name(expression.xreplace(renamed))
        return [renamed.get(output, output) for output in outputs]

    def _flatten(self, expression: sp.Expr) -> sp.Expr:
        """A sum of products of powers of atoms, or one function of atoms."""
        if expression.is_Function:
            return expression.func(*map(self.name, expression.args))
        return sp.Add(
            *(
                sp.Mul(*map(self._factor, sp.Mul.make_args(term)))
                for term in sp.Add.make_args(expression)
            )
        )

    def _factor(self, factor: sp.Expr) -> sp.Expr:
        if factor.is_Pow:
            return sp.Pow(self.name(factor.base), self.name(factor.exp))
        return self.name(factor)

    def steps(self, outputs: Iterable[sp.Expr]) -> list[Step]:
        """The steps that the atoms ``outputs`` need, in order."""
        needed = set(outputs)
        chosen = []
        for symbol, expression in reversed(self._steps.items()):
            if symbol in needed:
                needed |= expression.free_symbols
                chosen.append((symbol, expression))
        return chosen[::-1]

    def along(
        self, outputs: Sequence[sp.Expr], direction: Mapping[sp.Symbol, sp.Expr]
    ) -> list[sp.Expr]:
        """The derivative of each output when every input moves by its entry in ``direction``."""
        moves = {symbol: self.name(move) for symbol, move in direction.items()}
        for symbol, _ in self.steps(outputs):
            partials = self._partials_of(symbol)
            moves[symbol] = self.name(
                sp.Add(
                    *(value * moves[inner] for inner, value in partials.items() if inner in moves)
                )
            )
        return [moves.get(output, sp.S.Zero) for output in outputs]

    def gradient(self, output: sp.Expr) -> Gradient:
        """The derivatives of the atom ``output`` by each input that it depends on."""
        terms: dict[sp.Symbol, list[sp.Expr]] = defaultdict(list)
        if output.is_Symbol:
            terms[output].append(sp.S.One)
        for symbol, _ in reversed(self.steps([output])):
            weight = self.name(sp.Add(*terms.pop(symbol, [])))
            for inner, value in self._partials_of(symbol).items():
                terms[inner].append(weight * value)
        totals = {symbol: self.name(sp.Add(*parts)) for symbol, parts in terms.items()}
        return {symbol: total for symbol, total in totals.items() if not total.is_zero}

    def _partials_of(self, symbol: sp.Symbol) -> Gradient:
        if symbol not in self._partials:
            terms = defaultdict(list)
            for term in sp.Add.make_args(self._steps[symbol]):
                factors = sp.Mul.make_args(term)
                for place, factor in enumerate(factors):
                    others = factors[:place] + factors[place + 1 :]
                    # Sorted, so that generated code is the same in every process.
                    for inner in sorted(factor.free_symbols, key=lambda s: s.name):
                        terms[inner].append(sp.Mul(*others, _slope(factor, inner)))
            self._partials[symbol] = {inner: sp.Add(*parts) for inner, parts in terms.items()}
        return self._partials[symbol]


def _slope(factor: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    if factor == symbol:
        return sp.S.One
    if factor.is_Pow and factor.base == symbol != factor.exp:
        # sympy writes p x**p/x, which is NaN at x = 0.
        return factor.exp * symbol ** (factor.exp - 1)
    return factor.diff(symbol)
