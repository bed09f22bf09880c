"""Give the names in equations their meaning at a site of a network."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from pyddemsc import limits
from pyddemsc.language.algebra import Draft, add, multiply
from pyddemsc.language.functions import FUNCTION_NAMES
from pyddemsc.language.node import NodeType, mentioned
from pyddemsc.language.parser import Node
from pyddemsc.language.pasted import COUNTERS, ROLLS, without_wrap
from pyddemsc.language.tokens import suggestion
from pyddemsc.language.translate import Argument, Context, Site, Translator

# Names for "this node" inside [ ], by the number of axes and then by axis.
_HERE: dict[int, list[tuple[str, ...]]] = {
    1: [("n", "i")],
    2: [("i",), ("j",)],
    3: [("i",), ("j",), ("k",)],
}
# Names for the time and the node's numbers in a drive. The user's own names come first.
TIME_NAMES, NUMBER_NAMES = ("t", "time"), ("n", "node")
_NEUTRAL = (
    "a delayed derivative of the highest order makes the equation neutral, which the method does "
    "not cover. Only the variables and their lower derivatives may be delayed."
)
_IMPLICIT = (
    "{0} is no variable: only derivatives below an equation's own order are. Give only the "
    "right-hand side, and put an equation of the next order under {0}'."
)


@dataclass(frozen=True)
class Layout:
    """How the sites of a user's network are grouped into identical nodes.

    ``cell`` lists the sites of node 0, and ``locate`` takes any site to the offset of its node and
    its position in that node's cell. If the numbering ``wraps`` round a torus, an offset does not
    tell how many whole turns lie between two nodes. A ``step`` has a row for each axis, and makes
    the variables displacements: each is read as itself plus the site's product with its column.
    """

    cell: Mapping[Site, NodeType]
    locate: Callable[[Site], tuple[Site, int]]
    wraps: bool = False
    step: tuple[tuple[float, ...], ...] = ()


class Network(Translator):
    """A translator that knows a model's variables, helpers, weights and parameters.

    ``fixed`` is what messages call a tree that must be a number. The ``clocks`` are the time and
    the number of node 0 along each axis.
    """

    def __init__(
        self, layout: Layout, parameters: Mapping[str, float], fixed: str = "an offset or a bound"
    ) -> None:
        super().__init__()
        self._fixed = fixed
        self._locate, self._step = layout.locate, layout.step
        self._types = list(layout.cell.values())
        self.complex = any(t.complex for t in self._types)
        self._starts = [0]
        for kind in self._types:
            self._starts.append(self._starts[-1] + len(kind.equations))
        self._values = list(parameters.values())
        self._inlined: dict[tuple[Node, Site, bool, Draft], Draft] = {}
        self._open: list[tuple[Node, str]] = []
        self.parameters = [sp.Symbol(f"parameter{k}") for k in range(len(parameters))]
        self.structural: set[int] = set()
        self.places: dict[sp.Symbol, tuple[Site, Draft, int]] = {}
        self._delays: dict[Draft, int] = {0.0: 0}
        axes = len(layout.locate(next(iter(layout.cell)))[0])
        self.clocks = [sp.Symbol(f"clock{axis}") for axis in range(1 + axes)]
        self.timed = False
        self._sources: dict[sp.Expr, Node] = {}

    def draft(self, node: Node, context: Context) -> Draft:
        result = super().draft(node, context)
        if self.timed and not isinstance(result, float):
            self._sources.setdefault(result, node)
        return result

    def source_of(self, part: sp.Expr) -> Node:
        """The first piece of text that holds this part of a drive."""
        holders = (node for draft, node in self._sources.items() if draft.has(part))
        return next(holders, None) or self.source_of(*[c for c in self.clocks if part.has(c)][:1])

    def _type_at(self, site: Site) -> NodeType:
        return self._types[self._locate(site)[1]]

    def knows(self, name: str, context: Context) -> bool:
        local = name in context.indices or name in context.arguments
        return local or name in self._type_at(context.site).names

    def name(self, node: Node, context: Context) -> Draft:
        name, here = node.text, self._type_at(context.site)
        if name in context.indices:
            if node.kind == "index":
                raise node.error(f"'{name}' is an index, so it takes no [ ].")
            return context.indices[name]
        if name not in context.arguments and (name in here.parameters or name in here.derived):
            return self._parameter(node, context, here)
        offset = self._offset(node, context)
        site = tuple(a + b for a, b in zip(context.site, offset, strict=True))
        if name in context.arguments:
            return self._argument(context.arguments[name], replace(context, site=site))
        if name in here.functions:
            raise node.error(f"write {name}({', '.join(here.functions[name][0])}), with values.")
        if name in here.weights:
            if node.kind == "name":
                raise node.error(f"'{name}' is a table of weights. Write {name}[j].")
            entry = here.weights[name].get(offset)
            return 0.0 if entry is None else self.inline(entry, name, context)
        there = self._type_at(site)
        if name in there.helpers:
            return self.inline(there.helpers[name], name, replace(context, site=site))
        if name in there.equations:
            if context.fixed:
                raise node.error(f"{self._fixed} cannot depend on the variable '{name}'.")
            return self._state(node, site, context.delay, list(there.equations).index(name))
        if name.endswith("'") and name.rstrip("'") in {*there.equations, *there.helpers}:
            raise node.error(_NEUTRAL if context.delay != 0 else _IMPLICIT.format(name))
        if (clock := self._clock(node, context)) is not None:
            return clock
        return super().name(node, context)

    def _clock(self, node: Node, context: Context) -> Draft | None:
        """The time or the site's number, as read with the context's delay and offset."""
        rank = len(context.site)
        spellings = [TIME_NAMES, *([NUMBER_NAMES] if rank == 1 else _HERE.get(rank, []))]
        place = next((p for p, names in enumerate(spellings) if node.text in names), None)
        if place is None or node.kind != "name" or context.fixed:
            return None
        if place and rank != len(self.clocks) - 1:
            raise node.error(
                f"unknown name '{node.text}'. If it is a parameter, give its value. For a drive "
                "that travels, give the equations to a Lattice."
            )
        self.timed, clock = True, self.clocks[place]
        self.states.add(clock)
        if not place:
            return add([clock, multiply([-1.0, context.delay])])
        return add([len(self._types) * clock, float(context.site[place - 1])])

    def _parameter(self, node: Node, context: Context, kind: NodeType) -> Draft:
        if node.kind == "index":
            raise node.error(
                f"'{node.text}' is a parameter, so it takes no [ ]. "
                "For values that differ by offset, use a table of weights."
            )
        if node.text in kind.derived:
            return self.inline(kind.derived[node.text][1], node.text, context)
        position = kind.parameters[node.text]
        if context.fixed:
            self.structural.add(position)
            return self._values[position]
        return self.parameters[position]

    def _state(self, node: Node, site: Site, delay: Draft, variable: int) -> Draft:
        offset, member = self._locate(site)
        if (distance := max(map(abs, offset))) > limits.RADIUS:
            raise node.over_limit(
                f"this is {distance:.6g} ring nodes away, over the limit of {limits.RADIUS} "
                "on the radius. Shorten the coupling."
            )
        component = self._starts[member] + variable
        past = self._delays.setdefault(delay, len(self._delays))
        symbol = sp.Symbol(
            f"state{component}at{'_'.join(map(str, offset))}" + f"d{past}" * (past > 0)
        )
        self.states.add(symbol)
        self.places[symbol] = offset, delay, component
        gains = (part * row[component] for part, row in zip(site, self._step, strict=False))
        return add([symbol, *gains])

    def inline(self, tree: Node, name: str, context: Context) -> Draft:
        """The draft of a helper or a weight, which sees no index of the sum that uses it."""
        key = tree, context.site, context.fixed, context.delay
        if key not in self._inlined:
            if (tree, name) in self._open:
                raise _circle(tree, [used for _, used in self._open], name)
            self._open.append((tree, name))
            self._inlined[key] = self.draft(tree, replace(context, indices={}, arguments={}))
            self._open.pop()
        return self._inlined[key]

    def own_call(self, node: Node, context: Context) -> Draft | None:
        kind = self._type_at(context.site)
        if node.text in kind.functions:
            return self._function(node, context)
        if node.text in ROLLS:
            return self._rolled(node, context)
        if node.text not in kind.equations and node.text not in kind.helpers:
            return None
        used = mentioned(node).difference(kind.names, context.indices, context.arguments)
        if "t" not in used and any(used.intersection(names) for names in self._here(context)):
            # MATLAB's u(i+1)
            return self.name(replace(node, kind="index"), context)
        return None

    def _rolled(self, node: Node, context: Context) -> Draft:
        (sign, first), rank = ROLLS[node.text], len(context.site)
        numbers = [self.whole_number(child, context) for child in node.children[1:]]
        axis = numbers[1] - first if len(numbers) == 2 and rank > 1 else 0
        if len(numbers) not in (1 + (rank > 1), 2) or not -rank * (1 - first) <= axis < rank:
            offset = ", ".join([str(sign), *"0" * (rank - 1)])
            same = f"{node.text}(u, 1{f', {first}' * (rank > 1)})"
            raise node.error(f"write u[{offset}], which is the same as {same}.")
        site = list(context.site)
        site[axis] += sign * numbers[0]
        return self.draft(node.children[0], replace(context, site=tuple(site)))

    def _function(self, node: Node, context: Context) -> Draft:
        name = node.text
        names, body = self._type_at(context.site).functions[name]
        if len(node.children) != len(names):
            raise node.error(f"{name} takes {len(names)} argument(s), not {len(node.children)}.")
        if name in context.callers:
            raise _circle(node, context.callers, name)
        arguments = {n: Argument(t, context) for n, t in zip(names, node.children, strict=True)}
        # Also one that the body ignores may hold a mistake.
        for argument in arguments.values():
            self._argument(argument, context)
        callers = (*context.callers, name)
        return self.draft(body, replace(context, indices={}, arguments=arguments, callers=callers))

    def _argument(self, argument: Argument, use: Context) -> Draft:
        key = use.site, use.fixed, use.delay
        if key not in argument.drafts:
            there = replace(argument.context, site=use.site, fixed=use.fixed, delay=use.delay)
            argument.drafts[key] = self.draft(argument.tree, there)
        return argument.drafts[key]

    def _offset(self, node: Node, context: Context) -> Site:
        rank = len(context.site)
        if node.kind == "name":
            return (0,) * rank
        if len(node.children) != rank:
            example = "[1]" if rank == 1 else "[1, 0]"
            extra = " Several offsets need a lattice or a torus." if rank == 1 else ""
            raise node.error(f"write {rank} offset(s), as in {node.text}{example}.{extra}")
        pairs = zip(node.children, self._here(context), strict=True)
        return tuple(self._along_axis(child, names, context) for child, names in pairs)

    def _here(self, context: Context) -> list[tuple[str, ...]]:
        rank = len(context.site)
        if rank == 1 and (counter := self._type_at(context.site).counter):
            return [(*_HERE[1][0], counter)]
        return _HERE.get(rank, [()] * rank)

    def _along_axis(self, node: Node, here: tuple[str, ...], context: Context) -> int:
        kind = self._type_at(context.site)
        node, size = without_wrap(node, set(here).difference(context.indices, context.arguments))
        if size and size.kind == "name":
            # The size may come again, as in (i - 1 + N) % N.
            context = replace(context, indices={**context.indices, size.text: 0.0})
        used = {part.text for part in node.walk() if part.kind == "name"}
        used = used.intersection(here).difference(context.indices, context.arguments)
        for name in used.intersection([*kind.parameters, *kind.derived, *kind.helpers]):
            raise node.error(
                f"'{name}' could mean this node or your own '{name}'. "
                "Write the offset alone, as in V[1], or rename yours."
            )
        offsets = set()
        for position in (0, 1, 7) if used else (0,):
            indices = {**context.indices, **dict.fromkeys(used, float(position))}
            offsets.add(self.whole_number(node, replace(context, indices=indices)) - position)
        if len(offsets) > 1:
            raise node.error(
                f"a neighbour is {min(used)} plus a fixed offset, as in {min(used)}+1."
            )
        if size and size.kind == "number" and (count := self.whole_number(size, context)) > 0:
            if 2 * (offset := offsets.pop() % count) == count:
                raise node.error(
                    f"on {count} nodes the offsets {offset} and -{offset} are the same node. "
                    f"Write the one that you mean alone, as in u[{offset}]."
                )
            return offset if 2 * offset < count else offset - count
        return offsets.pop()

    def table_offsets(self, node: Node, context: Context) -> list[Site]:
        table = self._type_at(context.site).weights.get(node.text)
        if node.kind != "name" or table is None or len(context.site) > 1:
            return super().table_offsets(node, context)
        return list(table)

    def advice(self, node: Node, context: Context) -> str:
        name, names = node.text, self._type_at(context.site).names
        if any(name in kind.equations or name in kind.helpers for kind in self._types):
            return " It belongs to another type of node. Check the offset, which counts nodes."
        if name in FUNCTION_NAMES:
            return f" To call the function, write {name}(...)."
        if name == "t":
            return " An offset, a bound or a parameter cannot depend on the time."
        if name in COUNTERS and node.source.text[: node.place].rstrip().endswith("["):
            return (
                f" Write u for this node, u[1] for the next, or sum(u[{name}], {name}, -2, 2) for "
                "several. If it is a parameter, give its value."
            )
        if name == "e":
            return " Write exp(x) for e**x, or add e to the parameters."
        for cut in range(1, min(len(name), 50)):
            if name[:cut] in names and name[cut:] in names:
                return f" Did you mean {name[:cut]}*{name[cut:]}?"
        return (
            suggestion(name, [*names, *context.indices, *context.arguments])
            + " If it is a parameter, give its value."
        )


def _circle(place: Node, opened: Sequence[str], name: str) -> Exception:
    path = " -> ".join([*opened[opened.index(name) :], name])
    return place.error(f"these are defined in a circle: {path}. Write one of them out.")
