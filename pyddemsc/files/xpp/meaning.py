"""The value of a formula of an .ode file, as a graph in the states of all nodes."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from pyddemsc import limits
from pyddemsc.files.xpp.formulas import NUMBER, Tree, parse_formula
from pyddemsc.files.xpp.lines import SourceLine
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
_FUNCTIONS: dict[str, tuple[Callable[..., Value], int]] = {
    **{name: (OPERATIONS[name], 1) for name in [*_ONE.split(), "ceil"]},
    **{name: (OPERATIONS[name], 2) for name in ("atan2", "max", "min")},
    "mod": (partial(graph.rough, "mod", _mod), 2),
    "flr": (OPERATIONS["floor"], 1),
    "-": (OPERATIONS["negative"], 1),
}
_FORMS = {"sum": 3, "if": 3, "shift": 2, "delay": 2, "del_shft": 3, "ran": 1, "normal": 2}
_NOISE = graph.make("obstacle", "noise")
# XPPAUT stores these side by side, which gives ``shift`` its meaning.
_STORES = (("equation", "fixed"), ("parameter", "number", "derived"))
# It computes these kinds in this order, and each kind in the order of the file.
_STAGES = ("table", "derived", "start", "fixed", "special")
# It goes through the ! parameters so often before a run, and once less before the starting values.
_PASSES = 3


class Scope(NamedTuple):
    line: SourceLine
    arguments: Mapping[str, Value] = {}


class Meaning:
    """``states`` gives each variable its graph. With ``random``, ran and normal draw numbers."""

    def __init__(
        self,
        statements: Statements,
        parameters: Parameters,
        states: Mapping[str, Value],
        random: np.random.Generator | None = None,
    ) -> None:
        self._statements, self._parameters, self._random = statements, parameters, random
        self._states = states
        self._known: dict[str, Value] = dict(states)
        self._trees: dict[str, Tree] = {}
        self._tables: dict[str, tuple[float, float, list[Value]]] = {}
        self._open: list[Definition] = []
        self._passes: dict[str, int] = defaultdict(lambda: 1)
        self._order = {name: place for place, name in enumerate(statements.names)}
        self._visits = 0
        # XPPAUT has one i' for all sums, which functions see too.
        self._index = 0.0
        self._stores = [
            [n for kind in kinds for n in statements.of_kind(kind)] for kinds in _STORES
        ]
        self._stores[1].sort(key=lambda name: statements.names[name].line.number)
        self._places = {n: (store, k) for store in self._stores for k, n in enumerate(store)}

    def formula(
        self, text: str, line: SourceLine, arguments: Mapping[str, Value] | None = None
    ) -> Value:
        if text not in self._trees:
            self._trees[text] = parse_formula(text, line)
        return self.value(self._trees[text], Scope(line, arguments or {}))

    def value(self, tree: Tree, scope: Scope) -> Value:
        self._visits += 1
        if self._visits > limits.FOLDED_PARTS:
            raise scope.line.error("written out, the formulas are too long. Use a smaller ring.")
        if tree.kind == "number":
            return float(tree.text)
        if tree.kind == "name":
            return self.name(tree.text, scope)
        if tree.kind == "call":
            return self._call(tree, scope)
        result = self.value(tree.children[0], scope)
        for operation, child in zip(tree.operations, tree.children[1:], strict=True):
            result = OPERATIONS[operation](result, self.value(child, scope))
        return result

    def name(self, name: str, scope: Scope) -> Value:
        if name in scope.arguments:
            return scope.arguments[name]
        if name not in self._known:
            own: dict[str, Value] = {"i'": self._index, "pi": math.pi, "t": graph.TIME}
            if name in own and name not in self._statements.names:
                return own[name]
            definition = self._definition(name, scope.line)
            index = self._index
            self._known[name] = self.inside(definition, lambda: self._quantity(definition))
            self._index = index
        self._require_computed(self._statements.names[name])
        return self._known[name]

    def _require_computed(self, used: Definition) -> None:
        """XPPAUT would take 0, or the value of an earlier step."""
        user = next((each for each in reversed(self._open) if each.kind != "function"), None)
        if user is None or user.kind not in _STAGES or used.kind not in _STAGES:
            return
        own, other = user.name.lower(), used.name.lower()
        early = (_STAGES.index(used.kind), self._order[other]) > (
            _STAGES.index(user.kind),
            self._order[own],
        )
        if used.kind == "derived" and user.kind in ("derived", "start"):
            passes = self._passes[other] + (early or user.kind == "start")
            self._passes[own], early = max(self._passes[own], passes), passes > _PASSES
        if early:
            remedy = "Move its line up." if used.kind == user.kind else "Write it out here."
            raise user.line.error(f"this uses {used.name} before XPPAUT computes it. {remedy}")

    def _definition(self, name: str, line: SourceLine) -> Definition:
        if name not in self._statements.names:
            hint = suggestion(name, self._statements.names) or " Define it, as in par a=1."
            if name[-1].isdigit():
                hint = " Arrays do not wrap around, so write the nodes at the ends separately."
            raise line.error(f"unknown name '{name}'.{hint}")
        return self._statements.names[name]

    def inside(self, definition: Definition, compute: Callable[[], Value]) -> Value:
        if definition in self._open:
            raise definition.line.error(f"{definition.name} is defined by itself. Write it out.")
        self._open.append(definition)
        result = compute()
        self._open.pop()
        return result

    def _quantity(self, definition: Definition) -> Value:
        kind, name, formula, line, _ = definition
        if kind == "parameter":
            return self._parameters[name]
        if kind == "noise":
            return _NOISE
        if kind not in ("number", "fixed", "derived"):
            raise line.error(f"{name} is used without an argument. Write {name}(...).")
        value = self.formula(formula, line)
        if kind != "derived" or isinstance(value, float):
            return value
        if value.moving:
            raise line.error(f"!{name} depends on a variable or on the time. Remove the !.")
        return graph.make("named", name, value)

    def number(self, value: Value, line: SourceLine) -> float:
        """A value that picks a node or an entry, and so cannot vary."""
        if isinstance(value, float) and math.isfinite(value):
            return value
        if isinstance(value, float) or value.moving:
            raise line.error(
                "an index, a bound or the argument of a table must be a finite constant here, "
                "since the method needs smooth equations."
            )
        raise self._parameters.fix(graph.parameters_in(value))

    def _call(self, tree: Tree, scope: Scope) -> Value:
        name, line = tree.text, scope.line
        if name in self._statements.names or name not in {*_FUNCTIONS, *_FORMS}:
            return self.apply(name, [self.value(child, scope) for child in tree.children], line)
        count = _FORMS.get(name) or _FUNCTIONS[name][1]
        if len(tree.children) != count:
            raise line.error(f"{name} takes {count} argument(s), not {len(tree.children)}.")
        first, *rest = tree.children
        if name == "if":
            # The side that a number rules out is never looked at.
            if isinstance(test := self.value(first, scope), float):
                return self.value(rest[not test], scope)
            return graph.make("obstacle", "comparison", test)
        if name == "sum":
            return self._sum(tree, scope)
        values = [self.value(child, scope) for child in rest]
        if name in ("shift", "del_shft", "delay"):
            steps = 0 if name == "delay" else int(self.number(values[0], line))
            target = self.shifted(first.text if first.kind == "name" else "", steps, line)
            return (
                self.name(target, Scope(line))
                if name == "shift"
                else self.past(target, values[-1], line)
            )
        values.insert(0, self.value(first, scope))
        if name in _FUNCTIONS:
            return _FUNCTIONS[name][0](*values)
        draw: Value = _NOISE
        if self._random is not None:
            draw = float(self._random.random() if name == "ran" else self._random.normal())
        return graph.add(*values[:-1], graph.multiply(values[-1], draw))

    def _sum(self, tree: Tree, scope: Scope) -> Value:
        first, last = (
            int(self.number(self.value(b, scope), scope.line)) for b in tree.children[:2]
        )
        terms = []
        for index in range(first, last + 1):
            self._index = float(index)
            terms.append(self.value(tree.children[2], scope))
        return graph.add(*terms)

    def shifted(self, name: str, steps: int, line: SourceLine) -> str:
        """The name that was declared so many places after ``name``."""
        if name not in self._places:
            raise line.error("shift, delay and special take the name of a variable here.")
        store, place = self._places[name]
        if not 0 <= place + steps < len(store):
            raise line.error(
                f"{name} shifted by {steps} is outside the variables. To close the ring, write "
                f"shift({name}, mod(..., number of nodes))."
            )
        return store[place + steps]

    def past(self, name: str, delay: Value, line: SourceLine) -> Value:
        now = self._states.get(name)
        if now is None:
            raise line.error(f"only a variable with an equation can be delayed, not {name}.")
        if isinstance(delay, graph.Part) and delay.moving:
            raise line.error("the method needs a delay that depends on parameters only.")
        if delay != 0.0 and not self._statements.longest_delay:
            raise line.error(
                "XPPAUT ignores this delay unless the file says how long a delay can be. Add a "
                "line such as @ delay=10, with no spaces around the =."
            )
        return now if isinstance(now, float) else graph.state(now.data[0], now.data[1], delay)

    def apply(self, name: str, values: list[Value], line: SourceLine) -> Value:
        """A user's function, table or network."""
        if name in _FUNCTIONS and name not in self._statements.names:
            if len(values) == _FUNCTIONS[name][1]:
                return _FUNCTIONS[name][0](*values)
        elif name not in self._statements.names:
            raise line.error(f"the function {name} is unknown or not supported. Write it out.")
        definition = self._definition(name, line)
        if definition.kind not in ("function", "table", "special"):
            raise line.error(f"{name} is not a function. For a product, write {name}*(...).")
        count = len(definition.arguments) or 1
        if len(values) != count:
            raise line.error(f"{name} takes {count} argument(s), not {len(values)}.")
        if definition.kind == "function":
            own = dict(zip(definition.arguments, values, strict=True))
            return self.inside(
                definition, lambda: self.formula(definition.formula, definition.line, own)
            )
        place = self.number(values[0], line)
        if definition.kind == "special":
            self._require_computed(definition)
            return self.inside(
                definition, lambda: graph.add(*network_terms(self, definition, int(place)))
            )
        first, last, entries = self.table(name, line)
        position = (place - first) / (last - first) * (len(entries) - 1)
        position = round(position) if abs(position - round(position)) < 1e-9 else position
        left = min(max(int(position), 0), len(entries) - 2)
        share = float(position - left)
        return graph.combine([(1 - share, entries[left]), (share, entries[left + 1])])

    def table(self, name: str, line: SourceLine) -> tuple[float, float, list[Value]]:
        """Both ends and the entries."""
        definition = self._definition(name, line)
        if definition.kind != "table":
            raise line.error(f"{name} is not a table. Define it with table.")
        if name not in self._tables:
            end = rf"\s+([-+]?{NUMBER})"
            match = re.fullmatch(rf"%\s*(\d{{1,7}}){end}{end}\s+(.+)", definition.formula)
            entries: list[Value]
            if match:
                first, last = float(match[2]), float(match[3])
                times = np.linspace(first, last, int(match[1])).tolist()
                entry = partial(self.formula, match[4], definition.line)
                entries = [self.inside(definition, partial(entry, {"t": t})) for t in times]
            elif definition.formula[:1] in "%@":
                first, last, entries = 0.0, 0.0, []
            else:
                first, last, numbers = self._statements.table_file(definition)
                entries = [*numbers]
            if len(entries) < 2 or not first < last:
                raise definition.line.error("write table name % count first last formula.")
            self._tables[name] = first, last, entries
        return self._tables[name]
