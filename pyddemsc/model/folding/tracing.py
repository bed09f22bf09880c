"""Call a user's right-hand side on symbols and on numbers."""

import inspect
import numbers
import sys
import traceback
import types
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import Error, ModelError
from pyddemsc.language import node as given
from pyddemsc.language.order import real_variables
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.arrays import Traced
from pyddemsc.model.folding.calling import caller
from pyddemsc.model.folding.fold import Parameters, read_ring
from pyddemsc.model.folding.graph import Value
from pyddemsc.model.folding.scalars import SWITCHES, Symbol, lift, pair
from pyddemsc.model.folding.standins import StandIns
from pyddemsc.model.folding.switches import Switches
from pyddemsc.model.folding.symmetry import Whole
from pyddemsc.model.validity import Gap

_OURS = ("pyddemsc", "numpy", "scipy")


@dataclass
class Tracing:
    """A function, with what is needed to call it on symbols and on numbers.

    ``variables`` are real, so each of the ``names`` that is in ``paired`` gives two.
    """

    function: Callable[..., Any]
    nodes: int
    names: list[str]
    given: dict[str, Any]
    order: str
    paired: Sequence[str]
    bulk: bool = False

    def __post_init__(self) -> None:
        function = self.function = getattr(self.function, "py_func", self.function)
        if inspect.isfunction(method := inspect.getattr_static(type(function), "__call__", None)):
            self.function = types.MethodType(method, function)
        nodes, names, values, paired = self.nodes, self.names, self.given, self.paired
        self.variables = real_variables(names, paired)
        self.gaps: list[Gap] = []
        self._call = caller(self.function, list(values))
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
        self.given = values | {
            n: self.parameters.values[n] for n, v in scalars.items() if type(v) is str
        }
        self._size = nodes * len(names)
        flat = np.arange(self._size)
        places = flat.reshape(nodes, -1).T if self.order == "node" else flat.reshape(-1, nodes)
        rows = [(row, unit) for row, n in enumerate(names) for unit in (1, 1j)[: 1 + (n in paired)]]
        # Where each real variable stands in y, and whether it is multiplied by 1 or by i.
        self._places = places[[row for row, _ in rows]]
        self._units = [unit for _, unit in rows]

    def ring(self) -> Whole:
        """The ring as it stands or, if that fails, with the gaps of a road unwrapped."""
        switches = Switches(self.parameters, self.nodes, ordered=False)
        try:
            return self._ring(switches)
        except ModelError as error:
            if not switches.saw_gap:
                raise
            self.parameters = Parameters(self.parameters.values)
            switches = Switches(self.parameters, self.nodes, ordered=True)
            with suppress(ModelError):
                self.gaps = switches.gaps(whole := self._ring(switches))
                if self.gaps:
                    return whole
            raise error

    def _ring(self, switches: Switches) -> Whole:
        token = SWITCHES.set(switches)
        try:
            return read_ring(self._read, self.parameters, self.bulk)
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
        values |= {name: lift(self.parameters[name]) for name in self.parameters.free}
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
            self.evaluate(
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

    def evaluate(self, states: Array, values: Mapping[str, Any], time: float = 0.0) -> Array:
        """The function's own derivatives. These and the states are by variable and node."""
        y = self._joined(states, complex if self.paired else float)
        with np.errstate(all="ignore"):
            sides = self._flat(self._call(self.function, time, y, values), complex)[self._places]
        return np.where(np.equal(self._units, 1j)[:, None], sides.imag, sides.real)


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
