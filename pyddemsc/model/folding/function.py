"""Fold the right-hand side that a user wrote for ``solve_ivp``."""

import inspect
import numbers
import sys
import traceback
import types
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from pyddemsc import checks, limits
from pyddemsc.arrays import Array
from pyddemsc.errors import Error, InputError, ModelError
from pyddemsc.language import node as given
from pyddemsc.language.evaluation import compile_numpy
from pyddemsc.language.formula import Formula, parameter_symbol, state_symbol
from pyddemsc.language.order import real_variables
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.arrays import Traced
from pyddemsc.model.folding.calling import caller
from pyddemsc.model.folding.fold import Folded, Parameters, fold, warn_of_fixed, warn_of_reach
from pyddemsc.model.folding.graph import Value
from pyddemsc.model.folding.sampling import SAMPLES, apart
from pyddemsc.model.folding.scalars import SWITCHES, Symbol, lift, pair
from pyddemsc.model.folding.standins import StandIns
from pyddemsc.model.folding.switches import Switches
from pyddemsc.model.folding.symmetry import Whole
from pyddemsc.model.terms import Terms

ORDERS = {"node": "V0, W0, V1, W1, ...", "variable": "V0, V1, ..., W0, W1, ..."}
# No coupling that is written by hand wraps around a larger ring.
_SMALL_RING = 24
_CHECKED = 24
_OURS = ("pyddemsc", "numpy", "scipy")


def trace(
    function: Callable[..., Any],
    nodes: int,
    variables: Iterable[str],
    parameters: Mapping[str, Any] | None,
    order: str | None,
    complex: Iterable[str],
) -> tuple["Tracing", Folded]:
    """One node of the ring that ``function`` describes, and the means to check it."""
    nodes = checks.whole_number(nodes, "The number of nodes", limits.FOLDED_NODES)
    if not isinstance(variables, Iterable):
        raise ModelError('Give the names of the variables of one node, such as ["V", "W"].')
    names = [variables] if isinstance(variables, str) else list(variables)
    if not names or len(given.named(dict.fromkeys(map(str, names)), "variables")) < len(names):
        raise ModelError('Name each variable of one node once, as in ["V", "W"].')
    if order is not None and order not in ORDERS:
        raise InputError(f'The order is "node" or "variable", not {order!r}.')
    if nodes < 3:
        raise ModelError(
            f"A ring of {nodes} node(s) is too small to tell an offset from its mirror. Use more "
            "than twice as many nodes as the coupling reaches."
        )
    values = given.named(parameters, "parameters")
    paired = given.angle_names(complex, names, "complex variable")
    tracings = [Tracing(function, nodes, names, values, each, paired) for each in ORDERS]
    tracing, folded = _in_order(tracings[: len(names)] if order is None else tracings, order)
    tracing.check_reach(folded)
    warn_of_fixed(tracing.parameters, nodes)
    if tracing.ordered and folded.whole.closure:
        variable, gain = folded.whole.closure
        warnings.warn(
            f"The function wraps {tracing.variables[variable]} round a circle of length "
            f"{abs(gain):g}. It was read with the spacing {gain / nodes:g}, and the equations hold "
            "while the nodes keep their order.",
            stacklevel=3,
        )
    return tracing, folded


def _in_order(tracings: list["Tracing"], order: str | None) -> tuple["Tracing", Folded]:
    """The stated order or, if there is none, the only one in which the function is a ring."""
    results, failures = {}, {}
    for tracing in sorted(tracings, key=lambda each: each.order != order):
        try:
            results[tracing.order] = tracing, tracing.fold()
        except ModelError as error:
            failures[tracing.order] = error
        if order in results:
            return results[order]
    if order is None and len(results) == 1:
        return results.popitem()[1]
    choices = " or ".join(f'order="{name}" for {layout}' for name, layout in ORDERS.items())
    if order is None and results:
        raise ModelError(f"The function is a ring in both orders. Give {choices}")
    if results:
        other = next(iter(results))
        raise ModelError(
            f'{failures[str(order)]}\nIt is a ring with order="{other}": y is {ORDERS[other]}'
        )
    # The right order has the fewest nodes at fault.
    raise failures[order] if order else min(failures.values(), key=lambda e: getattr(e, "odd", 0))


class Tracing:
    """A function, with what is needed to call it on symbols and on numbers.

    ``variables`` are real, so each of the ``names`` that is in ``paired`` gives two.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        nodes: int,
        names: list[str],
        values: Mapping[str, Any],
        order: str,
        paired: Sequence[str],
    ) -> None:
        function = getattr(function, "py_func", function)
        if inspect.isfunction(method := inspect.getattr_static(type(function), "__call__", None)):
            function = types.MethodType(method, function)
        self.function, self.nodes, self.order = function, nodes, order
        self.names, self.paired = names, paired
        self.variables = real_variables(names, paired)
        self.ordered = False
        self.given = dict(values)
        self._call = caller(function, list(values))
        # Whatever is no number, such as a coupling matrix, is passed on as it is.
        scalars = {
            name: value
            for name, value in values.items()
            if not isinstance(value, bool)
            and (isinstance(value, numbers.Real) or getattr(value, "shape", None) == ())
            or isinstance(value, str)
            and not value.isidentifier()
        }
        self.parameters = Parameters(
            {name: given.as_number(v, f"The parameter '{name}'") for name, v in scalars.items()}
        )
        self.given |= {n: self.parameters.values[n] for n, v in scalars.items() if type(v) is str}
        self._size = nodes * len(names)
        flat = np.arange(self._size)
        places = flat.reshape(nodes, -1).T if order == "node" else flat.reshape(-1, nodes)
        rows = [(row, unit) for row, n in enumerate(names) for unit in (1, 1j)[: 1 + (n in paired)]]
        # Where each real variable stands in y, and whether it is multiplied by 1 or by i.
        self._places = places[[row for row, _ in rows]]
        self._units = [unit for _, unit in rows]

    def fold(self) -> Folded:
        """The ring as it stands or, if that fails, with the gaps of a road unwrapped."""
        switches = Switches(self.parameters, self.nodes, ordered=False)
        try:
            return self._fold(switches)
        except ModelError as error:
            if not switches.saw_gap:
                raise
            self.parameters, self.ordered = Parameters(self.parameters.values), True
            switches = Switches(self.parameters, self.nodes, ordered=True)
            with suppress(ModelError):
                if switches.fit((folded := self._fold(switches)).whole):
                    return folded
            raise error

    def _fold(self, switches: Switches) -> Folded:
        token = SWITCHES.set(switches)
        try:
            return fold(self._read, self.parameters)
        finally:
            SWITCHES.reset(token)

    def _joined(self, states: Any, kind: type) -> Array:
        """The function's y, from real states by variable and node."""
        y: Array = np.zeros(self._size, dtype=kind)
        for places, unit, row in zip(self._places, self._units, states, strict=True):
            y[places] += [unit * value for value in row]
        return y

    def _read(self) -> Whole:
        symbols = [
            [Symbol(graph.state(variable, node)) for node in range(self.nodes)]
            for variable in range(len(self.variables))
        ]
        states = self._joined(symbols, object)
        standins = StandIns()
        values = {name: standins.of(value) for name, value in self.given.items()}
        free = [name for name in self.parameters.values if name not in self.parameters.fixed]
        values |= {name: lift(self.parameters[name]) for name in free}
        try:
            with np.errstate(all="ignore"):
                twin = standins.of(self.function)
                result = self._call(twin, Symbol(graph.TIME), states.view(Traced), values)
                sides = self._flat(result, object)
                pairs = [pair(side) for side in sides]
        except Exception as error:
            raise self._explained(error) from error
        for name, places in zip(self.variables, self._places, strict=True):
            if name in self.names and any(pairs[place][1] != 0.0 for place in places):
                raise ModelError(
                    f"The function returns complex numbers for {name}. If {name} is complex, "
                    f'give complex=["{name}"]. Otherwise return the real part.'
                )
        rows: list[list[Value]] = [
            [pairs[place][unit == 1j] for place, unit in zip(row, self._units, strict=True)]
            for row in self._places.T
        ]
        return Whole(rows, self.variables, range(self.nodes))

    def _flat(self, result: Any, kind: type) -> Array:
        flat: Array = np.array(result, dtype=kind).ravel()
        if result is None or flat.size != self._size:
            raise ModelError(
                f"The function returns {'nothing' if result is None else f'{flat.size} values'}, "
                f"but {self.nodes} nodes of {', '.join(self.names)} have {self._size}. "
                "Check nodes and variables, and that it returns the derivative of each."
            )
        return flat

    def _explained(self, error: Exception) -> ModelError:
        place = _users_line(error)
        if isinstance(error, ModelError):
            return ModelError(f"{error}{place}")
        try:
            self._numbers(
                np.linspace(0.1, 0.9, self._places.size).reshape(-1, self.nodes), self.given
            )
        except (ArithmeticError, Error):
            pass
        except Exception as own:
            return ModelError(
                f"The function fails on {self._size} numbers, for {self.nodes} nodes of "
                f"{', '.join(self.names)}: {own!r}. Check nodes, variables and "
                f"parameters.{_users_line(own)}"
            )
        return ModelError(
            f"The function cannot be followed with symbols: {error}. Write this step with "
            f"arithmetic, slices and NumPy's elementary functions, or give Ring the text.{place}"
        )

    def _numbers(self, states: Array, values: Mapping[str, Any], time: float = 0.0) -> Array:
        """The function's own derivatives. These and the states are by variable and node."""
        y = self._joined(states, complex if self.paired else float)
        with np.errstate(all="ignore"):
            sides = self._flat(self._call(self.function, time, y, values), complex)[self._places]
        return np.where(np.equal(self._units, 1j)[:, None], sides.imag, sides.real)

    def check(self, folded: Folded, expressions: Sequence[sp.Expr], terms: Terms) -> None:
        """Compare the finished model, at every place of the ring, with the function itself."""
        whole, compared = folded.whole, 0
        free = [name for name in self.parameters.values if name not in self.parameters.fixed]
        formula, size = Formula(), len(self.variables)
        symbols = [state_symbol(*place) for place in np.ndindex(len(terms), size)]
        symbols += map(parameter_symbol, range(len(free)))
        model = compile_numpy(symbols, [formula.name(side) for side in expressions], formula)
        for names in ([], free):
            values = self.parameters.moved(names)
            sampler = whole.sampler(values)
            _, errors = sampler(whole.sides[whole.middle], np.arange(self.nodes) - whole.middle)
            nodes = np.arange(self.nodes)
            rolled = [sampler.at(v, nodes + term.offset[0]) for term in terms for v in range(size)]
            with np.errstate(all="ignore"):
                outputs = model(*rolled, *(np.float64(values[n]) for n in free))
            ours = np.array([np.broadcast_to(side, errors.shape[1:]) for side in outputs])
            usable = np.flatnonzero(np.isfinite(ours + errors).all(axis=(0, 1)))
            # Only the even samples have the nodes in order.
            usable = usable[usable % 2 == 0] if self.ordered else usable
            if usable.size:
                # The function's own order of operations may round more than ours.
                errors = errors + 1e-11 * np.median(abs(ours[..., usable]), axis=-1, keepdims=True)
            for sample in usable[:_CHECKED]:
                states = sampler.states()[..., sample]
                try:
                    changed = self.given | {name: values[name] for name in names}
                    theirs = self._numbers(states, changed, (sample + 1) / SAMPLES)
                except (ArithmeticError, ValueError, TypeError):
                    continue
                compared += bool(np.isfinite(theirs).any())
                error = errors[..., sample]
                for variable, node in np.argwhere(
                    apart((ours[..., sample], error), (theirs, error))
                ):
                    raise ModelError(
                        f"For {self.variables[variable]} at node {node}, the function gives "
                        f"{theirs[variable, node]:.12g} where the equations read from it give "
                        f"{ours[variable, node, sample]:.12g}. Remove any noise, memory between "
                        "calls, or arrays of integers or single precision from it."
                    )
        if not compared:
            raise ModelError(
                "The function fails or has no finite value at every state that was tried, so the "
                "equations cannot be checked. Call it on an array of floats to see why."
            )

    def check_reach(self, folded: Folded) -> None:
        """On 3 nodes, x[-2] passes for x[1]. A function that takes any size shows which it is."""
        radius = max(map(abs, folded.offsets))
        reach = self._reach(2 * self.nodes + 1) if self.nodes <= _SMALL_RING else None
        if reach is not None and 2 * reach >= self.nodes:
            if reach == self._reach(4 * self.nodes + 3):
                raise ModelError(
                    f"A ring of {self.nodes} nodes is too small to tell an offset from its mirror, "
                    f"since the coupling reaches {reach} nodes. Use at least {2 * reach + 1}."
                )
        elif reach is not None or self.nodes == 3:
            return
        warn_of_reach(self.nodes, radius)

    def _reach(self, nodes: int) -> int | None:
        sizes = [n for n, v in self.given.items() if isinstance(v, int) and v == self.nodes]
        values = self.given | {name: nodes for name in sizes if name in self.parameters.fixed}
        try:
            folded = Tracing(
                self.function, nodes, self.names, values, self.order, self.paired
            ).fold()
        except Error:
            return None
        return max(map(abs, folded.offsets))


def _users_line(error: Exception) -> str:
    """The innermost line of the user's own code that the error passed through."""
    lines = [
        traceback.FrameSummary(frame.f_code.co_filename, line, frame.f_code.co_name)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if (package := str(frame.f_globals.get("__name__")).partition(".")[0]) not in _OURS
        and package not in sys.stdlib_module_names
    ]
    if not lines:
        return ""
    return f"\n    in {lines[-1].name}, line {lines[-1].lineno}: {lines[-1].line}".rstrip(": ")
