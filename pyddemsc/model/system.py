"""NumPy evaluation of a system of equations and of its exact derivatives."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.language.evaluation import compile_numpy
from pyddemsc.language.formula import PHASE, Formula, state_symbol
from pyddemsc.language.functions import expit
from pyddemsc.model.overflow import repaired
from pyddemsc.model.terms import Terms, delays_of

# A polynomial of the mesh's degree shows such a power of a state.
_GENTLE_POWER = 10

# A drive's phase at each sample of the states. Only a system without a drive does with None.
Phase = Array | float | None


def any_phases(shape: Sequence[int]) -> Array:
    """Scattered phases, for a question about the equations at all times."""
    return np.reshape(1 + 2.4 * np.arange(math.prod(shape)), shape)


class System:
    """Right-hand sides that depend on the states of several terms, and on parameters.

    The methods take ``states`` of shape (terms, components, ...), a vector of parameters and,
    with a drive, its ``phase`` at each sample.

    Attributes
    ----------
    offsets
        Of shape (terms, axes).
    """

    def __init__(
        self,
        formula: Formula,
        sides: Sequence[sp.Expr],
        terms: Terms,
        parameters: Sequence[sp.Symbol],
    ) -> None:
        self.formula = formula
        self.sides = [formula.name(side) for side in sides]
        self.terms = terms
        self.offsets = np.array([term.offset for term in terms])
        self.parameters = tuple(parameters)
        self.size = len(sides)
        self._by_parameter: dict[int, Callable[..., list]] = {}

    @cached_property
    def states(self) -> list[sp.Symbol]:
        return [state_symbol(s, c) for s in range(len(self.terms)) for c in range(self.size)]

    @cached_property
    def driven(self) -> bool:
        steps = (step for _, step in self.formula.steps(self.sides))
        return any(PHASE in step.free_symbols for step in steps)

    @property
    def inputs(self) -> list[sp.Symbol]:
        return [*self.states, *self.parameters, *[PHASE] * self.driven]

    def with_phase(self, parameters: Array, phase: Phase) -> Sequence[Any]:
        """The values of the ``inputs`` after the states."""
        if self.driven and phase is None:
            raise InputError("This computation needs a model without a periodic drive.")
        return [*parameters, phase] if self.driven else parameters  # type: ignore[return-value]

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

    @cached_property
    def summed_pattern(self) -> tuple[Array, Array]:
        """The flat places in the sum of all A_m that are not zero, and which each entry adds to."""
        return np.unique(self.pattern[:, [0, 2]] @ [self.size, 1], return_inverse=True)

    @cached_property
    def nonlinear_slots(self) -> Array:
        """The terms whose states the derivatives by states depend on."""
        read = [symbol in self._felt for symbol in self.states]
        return np.flatnonzero(np.reshape(read, (-1, self.size)).any(axis=1))

    @cached_property
    def felt_parameters(self) -> list[int]:
        """The places of the parameters that they depend on."""
        return [place for place, symbol in enumerate(self.parameters) if symbol in self._felt]

    @cached_property
    def _felt(self) -> set[sp.Expr]:
        read = set(self._entries)
        return read.union(*(step.free_symbols for _, step in self.formula.steps(read)))

    def derivatives(self, symbol: sp.Symbol) -> list[sp.Expr]:
        return [gradient.get(symbol, sp.S.Zero) for gradient in self.gradients]

    def __call__(self, states: Array, parameters: Array, phase: Phase = None) -> Array:
        return _evaluate(self._sides, states, self.with_phase(parameters, phase))

    def bound_to(self, states: Array, parameters: Array, phase: Array) -> Callable[[], Array]:
        """The sides, node by node, of what ``states`` (terms, d, nodes) and ``phase`` then hold.

        This spares an integrator the checks of a call. It must silence NumPy's warnings, make
        that call where a value is not finite, and copy a result that it wants to keep.
        """
        function, rows = self._sides, states.reshape(-1, states.shape[-1])
        if rows.shape[1] == 1:
            # NumPy's scalars are six times as quick as its arrays.
            single, values = rows[:, 0], list(self.with_phase(parameters, phase.reshape(())))
            return lambda: np.array(function(*single, *values), dtype=float)
        arguments = [*rows, *map(np.asarray, self.with_phase(parameters, phase))]
        result = np.empty(states[0].size)
        columns = list(result.reshape(-1, self.size).T)

        def sides() -> Array:
            for place, side in enumerate(function(*arguments)):
                columns[place][...] = side
            return result

        return sides

    def delays(self, parameters: Array, by: int | None = None) -> Array:
        """The delay of each term, or its derivative by the parameter at position ``by``."""
        return self._delays_by(by)(parameters)

    def by_states(self, states: Array, parameters: Array, phase: Phase = None) -> Array:
        """The derivatives that ``pattern`` lists."""
        return _evaluate(self._by_states, states, self.with_phase(parameters, phase))

    def log_sizes(self, states: Array, parameters: Array, phase: Phase = None) -> Array:
        """The logarithm of each factor in those derivatives that can form a narrow pulse.

        It varies no faster than the states do, and so shows a pulse that samples of it would miss.
        """
        return _evaluate(self._log_sizes, states, self.with_phase(parameters, phase))

    def by_parameter(
        self, index: int, states: Array, parameters: Array, phase: Phase = None
    ) -> Array:
        if index not in self._by_parameter:
            self._by_parameter[index] = self._compile(self.derivatives(self.parameters[index]))
        return _evaluate(self._by_parameter[index], states, self.with_phase(parameters, phase))

    def jacobians(self, states: Array, parameters: Array, phase: Phase = None) -> Array:
        """The matrices A_m, of shape (terms, ..., components, components)."""
        return self.matrices(self.by_states(states, parameters, phase))

    def matrices(self, entries: Array) -> Array:
        """The same from their ``entries`` (entries, ...), in the order of ``pattern``."""
        rows, slots, columns = self.pattern.T
        matrices = np.zeros((len(self.terms), *entries.shape[1:], self.size, self.size))
        matrices[slots, ..., rows, columns] = entries
        return matrices

    @cached_property
    def _delays_by(self) -> Callable[[int | None], Callable[[Array], Array]]:
        return cache(partial(delays_of, self.terms, len(self.parameters)))

    @cached_property
    def _sides(self) -> Callable[..., list]:
        return self._compile(self.sides)

    @cached_property
    def _by_states(self) -> Callable[..., list]:
        return self._compile(self._entries)

    @cached_property
    def _log_sizes(self) -> Callable[..., list]:
        steps = self.formula.steps(self._entries)
        parts = sp.ordered({part for _, step in steps for part in step.atoms(sp.Function, sp.Pow)})
        logs = [log for part in parts if (log := _log_size(part)) is not None]
        return self._compile([self.formula.name(log) for log in logs])

    @property
    def _entries(self) -> list[sp.Expr]:
        return [self.gradients[r][state_symbol(s, c)] for r, s, c in self.pattern]

    def _compile(self, outputs: Sequence[sp.Expr]) -> Callable[..., list]:
        return compile_numpy(self.inputs, outputs, self.formula)


def _log_size(part: sp.Expr) -> sp.Expr | None:
    if part.is_Pow and not (part.exp.is_Integer and 0 < part.exp <= _GENTLE_POWER):
        return part.exp * sp.log(part.base**2 + 1e-300) / 2
    if part.func in (sp.tanh, sp.cosh, sp.erf, sp.erfc, expit):
        # These switch, or their inverses peak, where the argument passes 0.
        return -2 * sp.sqrt(1 + part.args[0] ** 2)
    return part.args[0] if part.func is sp.exp else None


def _evaluate(function: Callable[..., list], states: Array, parameters: Sequence[Any]) -> Array:
    # Callers test for values that are not finite, and say what they mean there.
    try:
        return _stacked_unless_overflowing(function, states, parameters)
    except FloatingPointError:
        with np.errstate(all="ignore"):
            return repaired(function, lambda each: _stacked(each, states, parameters))


def _stacked(function: Callable[..., list], states: Array, parameters: Sequence[Any]) -> Array:
    shape = states.shape[2:]
    outputs = function(*states.reshape(-1, *shape), *parameters)
    result = np.empty((len(outputs), *shape))
    for place, output in enumerate(outputs):
        result[place] = output
    return result


_stacked_unless_overflowing = np.errstate(all="ignore", over="raise")(_stacked)
