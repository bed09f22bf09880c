"""Sort the variables of an .ode file, such as v0, w0, v1 and w1, into nodes."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from pyddemsc.errors import ModelError
from pyddemsc.files.xpp.formulas import NAME
from pyddemsc.files.xpp.statements import Definition, Statements

Stem = tuple[str, str]
# A node that is counted from j: x[j+1], or shift(x0,mod([j]+1,9)).
_NEIGHBOUR = re.compile(
    r"\w+\[j([-+]\d+)?\]\w*|shift\(\w+,(?:\d+\*)?mod\(\[j(?:\]([-+]\d+)|([-+]\d+)\]),\w+\)\)"
)


class Nodes(NamedTuple):
    """``names[node][variable]`` is a name in the file, and ``labels`` number the nodes."""

    variables: list[str]
    labels: list[int]
    names: list[tuple[str, ...]]


def _equations(statements: Statements) -> list[Definition]:
    equations = [statements.names[name] for name in statements.of_kind("equation")]
    if not equations:
        raise ModelError("There is no differential equation. Write one as x'=...")
    return equations


def has_arrays(statements: Statements) -> bool:
    return any(map(_array_of, _equations(statements)))


def single_node(statements: Statements) -> Nodes:
    """All variables of the file, as those of a single node."""
    names = [definition.name for definition in _equations(statements)]
    return Nodes(names, [0], [tuple(name.lower() for name in names)])


def sort_into_nodes(statements: Statements) -> Nodes:
    """A file without arrays is one node, unless its names count at least three."""
    if has_arrays(statements):
        return _numbered(statements)
    with suppress(ModelError):
        if len((nodes := _numbered(statements)).labels) >= 3:
            return nodes
    return single_node(statements)


def shown_reach(statements: Statements, nodes: Nodes) -> float:
    """How far the middle node's formulas reach, if they count every other node from j."""

    @cache
    def reach(name: str) -> float:
        _, _, formula, line, _ = statements.names[name]
        text = "".join(line.pattern.lower().split()).partition("=")[2]
        named = (statements.names.get(word) for word in re.findall(NAME, _NEIGHBOUR.sub("", text)))
        if any(
            each and (each.kind in ("equation", "special") or each.line.index is not None)
            for each in named
        ):
            return math.inf
        steps = [abs(int("".join(step) or 0)) for step in _NEIGHBOUR.findall(text)]
        inner = set(statements.of_kind("fixed", "function")) & {*re.findall(NAME, formula.lower())}
        return max(steps, default=0) + max(map(reach, inner - {name}), default=0)

    return max(map(reach, nodes.names[len(nodes.names) // 2]))


def _numbered(statements: Statements) -> Nodes:
    equations = _equations(statements)
    spans: dict[Stem, list[int]] = defaultdict(list)
    for definition in equations:
        if stem := _array_of(definition):
            spans[stem].append(definition.line.index or 0)
    members: dict[Stem, dict[int, str]] = defaultdict(dict)
    spelled: dict[Stem, str] = {}
    for definition in equations:
        name = definition.name
        stem, index = _place(definition, spans)
        members[stem][index] = name.lower()
        spelled.setdefault(stem, name[: len(stem[0])] + name[len(name) - len(stem[1]) :])
    sizes = {spelled[stem]: len(names) for stem, names in members.items()}
    if len(set(sizes.values())) > 1 or sum(sizes.values()) < len(equations):
        counts = ", ".join(f"{size} of {name}" for name, size in sizes.items())
        raise ModelError(f"The file has {counts}. Give every node each variable once.")
    variables: list[str] = []
    for name in spelled.values():
        name = name.rstrip("_") or name
        taken = statements.of_kind("parameter", "derived")
        while name.lower() in taken or name in variables:
            name += "_"
        variables.append(name)
    columns = [[names[index] for index in sorted(names)] for names in members.values()]
    return Nodes(variables, sorted(next(iter(members.values()))), list(zip(*columns, strict=True)))


def _array_of(definition: Definition) -> Stem | None:
    """What stands before and after the index, if the line of an array defines the variable."""
    left = "".join(definition.line.pattern.lower().split()).partition("=")[0]
    match = re.fullmatch(r"(\w+)\[j[^\]]*\](\w*)'|d(\w+)\[j[^\]]*\](\w*)/dt", left)
    return (match[1] or match[3], match[2] or match[4] or "") if match else None


def _place(definition: Definition, spans: dict[Stem, list[int]]) -> tuple[Stem, int]:
    name, own = definition.name.lower(), _array_of(definition)
    # x10 may end the array x[1..9] or start x1[1..9], so the nearest index decides.
    fits = [
        (min(abs(int(match[1]) - index) for index in spans[stem]), stem, int(match[1]))
        for stem in ([own] if own else spans)
        if (match := re.fullmatch(rf"{stem[0]}(0|[1-9]\d*){stem[1]}", name))
    ]
    if fits:
        return min(fits)[1:]
    if match := re.fullmatch(r"(.*?)(\d+)(\D*)", name):
        return (match[1], match[3]), int(match[2])
    raise definition.line.error(
        f"{definition.name} belongs to no node. In a ring of identical nodes every variable "
        "carries the number of its node, as v1, v2 and v3 do."
    )
