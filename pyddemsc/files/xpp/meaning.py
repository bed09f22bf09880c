"""The value of a formula of an .ode file, as a graph in the states of all nodes."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import numpy as np

from pyddemsc import limits
from pyddemsc.errors import ModelError
from pyddemsc.files.xpp.formulas import NUMBER, Tree, parse_formula
from pyddemsc.files.xpp.networks import network_terms
from pyddemsc.files.xpp.statements import Definition, Statements
from pyddemsc.language.tokens import suggestion
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.fold import Parameters
from pyddemsc.model.folding.graph import Value
from pyddemsc.model.folding.operations import OPERATIONS


def _mod(value: float, size: float) -> float:
    """XPPAUT's remainder, which differs from Python's for a negative size."""
    rest = float(np.fmod(value, size))
    return rest + size if rest < 0 else rest


_ONE = "sin cos tan asin acos atan sinh cosh tanh exp ln log log10 sqrt abs heav sign erf erfc not"
_Functions = dict[str, tuple[Callable[..., Value], int]]
_FUNCTIONS: _Functions = {
    **{name: (OPERATIONS[name], 1) for name in [*_ONE.split(), "ceil"]},
    **{name: (OPERATIONS[name], 2) for name in ("atan2", "max", "min")},
    "mod": (partial(graph.rough, "mod", _mod), 2),
    "flr": (OPERATIONS["floor"], 1),
    "-": (OPERATIONS["negative"], 1),
}
_FORMS = {"sum": 3, "if": 3, "shift": 2, "delay": 2, "del_shft": 3}
_NOISE = graph.make("obstacle", "noise")
# XPPAUT computes these kinds in this order, and each kind in the order of the file.
_STAGES = ("table", "derived", "start", "fixed", "special")
# It goes through the ! parameters so often before a run, and once less before the starting values.
_PASSES = 3


class Meaning:
    """``states`` gives each variable its graph. With ``random``, ran and normal draw numbers."""

    def __init__(
        self,
        statements: Statements,
        parameters: Parameters,
        states: Mapping[str, Value],
        random: np.random.Generator | None = None,
    ) -> None:
        self._statements, self._parameters, self._states = statements, parameters, states
        self._functions: _Functions = _FUNCTIONS | {
            "ran": (lambda top: graph.multiply(top, random.random() if random else _NOISE), 1),
            "normal": (
                lambda a, b: graph.add(a, graph.multiply(b, random.normal() if random else _NOISE)),
                2,
            ),
        }
        self._known: dict[str, Value] = dict(states)
        self._tables: dict[str, tuple[float, float, list[Value]]] = {}
        self._open: list[Definition] = []
        self._passes: dict[str, int] = {}
        self._visits = 0
        # XPPAUT has one i' for all sums, which functions see too.
        self._index = 0.0
        # It stores these side by side, which gives ``shift`` its meaning.
        moving = [*statements.of_kind("equation"), *statements.of_kind("fixed")]
        stores = moving, [*statements.of_kind("parameter", "number", "derived")]
        self._places = {name: (store, k) for store in stores for k, name in enumerate(store)}

    def defined(
        self, definition: Definition, arguments: Mapping[str, Value] | None = None
    ) -> Value:
        """The value of a definition's formula."""
        with self._inside(definition):
            tree = parse_formula(definition.formula, definition.line)
            return self.value(tree, arguments or {})

    def _error(self, message: str) -> ModelError:
        return self._open[-1].line.error(message)

    def _require_count(self, name: str, wanted: int, given: int) -> None:
        if given != wanted:
            raise self._error(f"{name} takes {wanted} argument(s), not {given}.")

    def value(self, tree: Tree, scope: Mapping[str, Value]) -> Value:
        self._visits += 1
        if self._visits > limits.FOLDED_PARTS:
            raise self._error("written out, the formulas are too long. Use a smaller ring.")
        if tree.kind == "number":
            return float(tree.text)
        if tree.kind == "name":
            return scope[tree.text] if tree.text in scope else self.name(tree.text)
        if tree.kind == "call":
            return self._call(tree, scope)
        result = self.value(tree.children[0], scope)
        for operation, child in zip(tree.operations, tree.children[1:], strict=True):
            result = OPERATIONS[operation](result, self.value(child, scope))
        return result

    def name(self, name: str) -> Value:
        if name not in self._known:
            own: dict[str, Value] = {"i'": self._index, "pi": math.pi, "t": graph.TIME}
            if name in own and name not in self._statements.names:
                return own[name]
            index = self._index
            self._known[name], self._index = self._quantity(self._definition(name)), index
        self._require_computed(self._statements.names[name])
        return self._known[name]

    def _require_computed(self, used: Definition) -> None:
        """XPPAUT would take 0, or the value of an earlier step."""
        user = next((each for each in reversed(self._open) if each.kind != "function"), None)
        if user is None or user.kind not in _STAGES or used.kind not in _STAGES:
            return
        early = (_STAGES.index(used.kind), used.place) > (_STAGES.index(user.kind), user.place)
        if used.kind == "derived" and user.kind in ("derived", "start"):
            passes = self._passes.get(used.name, 1) + (early or user.kind == "start")
            self._passes[user.name] = max(self._passes.get(user.name, 1), passes)
            early = passes > _PASSES
        if early:
            remedy = "Move its line up." if used.kind == user.kind else "Write it out here."
            raise user.line.error(f"this uses {used.name} before XPPAUT computes it. {remedy}")

    def _definition(self, name: str) -> Definition:
        if name not in self._statements.names:
            hint = suggestion(name, self._statements.names) or " Define it, as in par a=1."
            if name[-1].isdigit():
                hint = " Arrays do not wrap around, so write the nodes at the ends separately."
            raise self._error(f"unknown name '{name}'.{hint}")
        return self._statements.names[name]

    @contextmanager
    def _inside(self, definition: Definition) -> Iterator[None]:
        if definition in self._open:
            raise definition.line.error(f"{definition.name} is defined by itself. Write it out.")
        self._open.append(definition)
        yield
        self._open.pop()

    def _quantity(self, definition: Definition) -> Value:
        kind, name = definition.kind, definition.name
        if kind == "parameter":
            return self._parameters[name]
        if kind == "noise":
            return _NOISE
        if kind not in ("number", "fixed", "derived"):
            raise self._error(f"{name} is used without an argument. Write {name}(...).")
        value = self.defined(definition)
        if kind != "derived" or isinstance(value, float):
            return value
        if value.moving:
            raise definition.line.error(
                f"!{name} depends on a variable or on the time. Remove the !."
            )
        return graph.make("named", name, value)

    def number(self, value: Value) -> float:
        """A value that picks a node or an entry, and so cannot vary."""
        if isinstance(value, float) and math.isfinite(value):
            return value
        if isinstance(value, float) or value.moving:
            raise self._error(
                "an index, a bound or the argument of a table must be a finite constant here, "
                "since the method needs smooth equations."
            )
        raise self._parameters.fix(graph.parameters_in(value))

    def _call(self, tree: Tree, scope: Mapping[str, Value]) -> Value:
        name = tree.text
        if name in self._statements.names or name not in _FORMS:
            return self.apply(name, [self.value(child, scope) for child in tree.children])
        self._require_count(name, _FORMS[name], len(tree.children))
        first, *rest = tree.children
        if name == "if":
            # The side that a number rules out is never looked at.
            if isinstance(test := self.value(first, scope), float):
                return self.value(rest[not test], scope)
            return graph.make("obstacle", "comparison", test)
        if name == "sum":
            low, high = (int(self.number(self.value(b, scope))) for b in (first, rest[0]))
            terms = []
            for index in range(low, high + 1):
                self._index = float(index)
                terms.append(self.value(rest[1], scope))
            return graph.add(*terms)
        values = [self.value(child, scope) for child in rest]
        steps = 0 if name == "delay" else int(self.number(values[0]))
        target = self.shifted(first.text if first.kind == "name" else "", steps)
        return self.name(target) if name == "shift" else self.past(target, values[-1])

    def shifted(self, name: str, steps: int) -> str:
        """The name that was declared so many places after ``name``."""
        if name not in self._places:
            raise self._error("shift, delay and special take the name of a variable here.")
        store, place = self._places[name]
        if not 0 <= place + steps < len(store):
            raise self._error(
                f"{name} shifted by {steps} is outside the variables. To close the ring, write "
                f"shift({name}, mod(..., number of nodes))."
            )
        return store[place + steps]

    def past(self, name: str, delay: Value) -> Value:
        now = self._states.get(name)
        if now is None:
            raise self._error(f"only a variable with an equation can be delayed, not {name}.")
        if isinstance(delay, graph.Part) and delay.moving:
            raise self._error("the method needs a delay that depends on parameters only.")
        if delay != 0.0 and not self._statements.longest_delay:
            raise self._error(
                "XPPAUT ignores this delay unless the file says how long a delay can be. Add a "
                "line such as @ delay=10, with no spaces around the =."
            )
        return now if isinstance(now, float) else graph.state(now.data[0], now.data[1], delay)

    def apply(self, name: str, values: list[Value]) -> Value:
        """A function, table or network."""
        if name not in self._statements.names:
            if name not in self._functions:
                raise self._error(f"the function {name} is unknown or not supported. Write it out.")
            function, count = self._functions[name]
            self._require_count(name, count, len(values))
            return function(*values)
        definition = self._statements.names[name]
        if definition.kind not in ("function", "table", "special"):
            raise self._error(f"{name} is not a function. For a product, write {name}*(...).")
        self._require_count(name, len(definition.arguments) or 1, len(values))
        if definition.kind == "function":
            return self.defined(definition, dict(zip(definition.arguments, values, strict=True)))
        place = self.number(values[0])
        if definition.kind == "special":
            self._require_computed(definition)
            with self._inside(definition):
                return graph.add(*network_terms(self, definition, int(place)))
        first, last, entries = self.table(name)
        position = (place - first) / (last - first) * (len(entries) - 1)
        position = round(position) if abs(position - round(position)) < 1e-9 else position
        left = min(max(int(position), 0), len(entries) - 2)
        share = float(position - left)
        return graph.combine([(1 - share, entries[left]), (share, entries[left + 1])])

    def table(self, name: str) -> tuple[float, float, list[Value]]:
        """Both ends and the entries."""
        definition = self._definition(name)
        if definition.kind != "table":
            raise self._error(f"{name} is not a table. Define it with table.")
        if name not in self._tables:
            end = rf"\s+([-+]?{NUMBER})"
            match = re.fullmatch(rf"%\s*(\d{{1,7}}){end}{end}\s+(.+)", definition.formula)
            first, last, entries = 0.0, 0.0, list[Value]()
            if match:
                first, last, formula = (
                    float(match[2]),
                    float(match[3]),
                    definition._replace(formula=match[4]),
                )
                times = np.linspace(first, last, int(match[1])).tolist()
                entries = [self.defined(formula, {"t": t}) for t in times]
            elif definition.formula[:1] not in "%@":
                first, last, entries[:] = self._statements.table_file(definition)
            if len(entries) < 2 or not first < last:
                raise definition.line.error("write table name % count first last formula.")
            self._tables[name] = first, last, entries
        return self._tables[name]
