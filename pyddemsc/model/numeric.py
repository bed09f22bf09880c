"""NumPy evaluation of a system of equations and of its exact derivatives."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp
from sympy.printing.numpy import SciPyPrinter

from pyddemsc.arrays import Array
from pyddemsc.language.formula import Formula, parameter_symbol, state_symbol
from pyddemsc.language.functions import exprel_values
from pyddemsc.model.ring import Ring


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


class System:
    """Right-hand sides that depend on states at several node offsets, and on parameters.

    The methods take ``states`` of shape (offsets, components, ...) and a vector of parameters.
    """

    def __init__(
        self,
        formula: Formula,
        sides: Sequence[sp.Expr],
        offsets: tuple[int, ...],
        parameters: Sequence[sp.Symbol],
    ) -> None:
        self.formula = formula
        self.sides = [formula.name(side) for side in sides]
        self.offsets = offsets
        self.parameters = tuple(parameters)
        self.size = len(sides)
        self.states = [state_symbol(s, c) for s in range(len(offsets)) for c in range(self.size)]
        self._by_parameter: dict[int, Callable[..., list]] = {}

    @cached_property
    def gradients(self) -> list[dict[sp.Symbol, sp.Expr]]:
        return [self.formula.gradient(side) for side in self.sides]

    @cached_property
    def pattern(self) -> Array:
        """Rows (equation, slot, component) of the derivatives by states that are not zero."""
        entries = [
            (row, *divmod(place, self.size))
            for row, gradient in enumerate(self.gradients)
            for place, symbol in enumerate(self.states)
            if symbol in gradient
        ]
        return np.array(entries, dtype=int).reshape(-1, 3)

    def derivatives(self, symbol: sp.Symbol) -> list[sp.Expr]:
        return [gradient.get(symbol, sp.S.Zero) for gradient in self.gradients]

    def __call__(self, states: Array, parameters: Array) -> Array:
        return _evaluate(self._sides, states, parameters)

    def by_states(self, states: Array, parameters: Array) -> Array:
        """The derivatives that ``pattern`` lists."""
        return _evaluate(self._by_states, states, parameters)

    def by_parameter(self, index: int, states: Array, parameters: Array) -> Array:
        if index not in self._by_parameter:
            self._by_parameter[index] = self._compile(self.derivatives(self.parameters[index]))
        return _evaluate(self._by_parameter[index], states, parameters)

    def jacobians(self, states: Array, parameters: Array) -> Array:
        """The matrices A_m, of shape (offsets, ..., components, components)."""
        rows, slots, columns = self.pattern.T
        matrices = np.zeros((len(self.offsets), *states.shape[2:], self.size, self.size))
        matrices[slots, ..., rows, columns] = self.by_states(states, parameters)
        return matrices

    @cached_property
    def _sides(self) -> Callable[..., list]:
        return self._compile(self.sides)

    @cached_property
    def _by_states(self) -> Callable[..., list]:
        return self._compile([self.gradients[r][state_symbol(s, c)] for r, s, c in self.pattern])

    def _compile(self, outputs: Sequence[sp.Expr]) -> Callable[..., list]:
        return compile_numpy([*self.states, *self.parameters], outputs, self.formula)


def _evaluate(function: Callable[..., list], states: Array, parameters: Array) -> Array:
    shape = states.shape[2:]
    # Callers test for values that are not finite, and say what they mean there.
    with np.errstate(all="ignore"):
        outputs = function(*states.reshape(-1, *shape), *parameters)
    result = np.empty((len(outputs), *shape))
    for place, output in enumerate(outputs):
        result[place] = output
    return result


def system_of(ring: Ring) -> System:
    """The ring's G. Rings that differ only in the values of parameters share it."""
    return _system(ring.expressions, ring.offsets, len(ring.parameters))


@lru_cache(maxsize=64)
def _system(sides: tuple[sp.Expr, ...], offsets: tuple[int, ...], parameters: int) -> System:
    return System(Formula(), sides, offsets, [parameter_symbol(i) for i in range(parameters)])


def parameter_values(ring: Ring) -> Array:
    return np.array(list(ring.parameters.values()), dtype=float)


def angle_mask(ring: Ring) -> Array:
    return np.array([name in ring.angles for name in ring.variables])
