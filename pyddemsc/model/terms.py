"""Terms: where and when the equations read a node's variables."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from pyddemsc.arrays import Array
from pyddemsc.language.evaluation import compile_numpy
from pyddemsc.language.formula import Formula, parameter_symbol


class Term(NamedTuple):
    """The variables of node n + ``offset`` at the time t - ``delay``.

    The offset has an entry for each axis, and the delay is an expression in ``parameter_symbol``.
    A model lists its terms with the node itself, now, in slot 0.
    """

    offset: tuple[int, ...]
    delay: sp.Expr = sp.S.Zero


Terms = tuple[Term, ...]


@lru_cache(maxsize=512)
def delays_of(terms: Terms, parameters: int, by: int | None = None) -> Callable[[ArrayLike], Array]:
    """From values of the parameters to each term's delay, or its derivative by one of them."""
    formula = Formula()
    delays = [formula.name(term.delay) for term in terms]
    if by is not None:
        delays = formula.along(delays, {parameter_symbol(by): sp.S.One})
    if all(delay.is_Number for delay in delays):
        constants = np.array(delays, dtype=float)
        return lambda _: constants.copy()
    function = compile_numpy([parameter_symbol(i) for i in range(parameters)], delays, formula)

    def evaluate(values: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return np.array(function(*np.asarray(values, dtype=float)), dtype=float)

    return evaluate
