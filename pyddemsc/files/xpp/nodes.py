"""Sort the variables of an .ode file, such as v0, w0, v1 and w1, into nodes."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext, suppress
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


def has_arrays(statements: Statements) -> bool:
    return any(map(_array_of, statements.of_kind("equation").values()))


def sort_into_nodes(statements: Statements, *, one_node: bool) -> Nodes:
    """A file without arrays is one node, unless its names count at least three."""
    equations = statements.of_kind("equation")
    if not one_node:
        with nullcontext() if (arrays := has_arrays(statements)) else suppress(ModelError):
            if len((nodes := _numbered(statements)).labels) >= 3 or arrays:
                return nodes
    return Nodes([each.name for each in equations.values()], [0], [tuple(equations)])


def shown_reach(statements: Statements, names: Sequence[str]) -> float:
    """A bound on the offsets in these equations, if they count all other nodes from j."""
    used = [
        *map(statements.names.__getitem__, names),
        *statements.of_kind("fixed", "function").values(),
    ]
    texts = {"".join(each.line.pattern.lower().split()).partition("=")[2] for each in used}
    nodal = {n for n, each in statements.names.items() if each.line.index is not None}
    words = re.findall(NAME, _NEIGHBOUR.sub(" ", " ".join(texts)))
    if nodal.union(statements.of_kind("equation", "special")).intersection(words):
        return math.inf
    steps = ([int("".join(step) or 0) for step in _NEIGHBOUR.findall(text)] for text in texts)
    return sum(max(map(abs, each), default=0) for each in steps)


def _numbered(statements: Statements) -> Nodes:
    equations = statements.of_kind("equation").values()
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
        while name.lower() in statements.of_kind("parameter", "derived") or name in variables:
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
