"""XPPAUT's ``special`` sums over a table of weights: conv, mmult, sparse and their relatives."""

import re
from collections.abc import Iterator
from typing import Protocol

from pyddemsc.files.xpp.statements import Definition
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.graph import Value

_FORMS = {
    "conv": "type,n,m,weights,u0",
    "mmult": "m,n,weights,u0",
    "sparse": "n,m,weights,places,u0",
}
_FORMS |= {f"f{name}": f"{form},v0,f" for name, form in _FORMS.items()}


class Names(Protocol):
    def name(self, name: str) -> Value: ...
    def number(self, value: Value) -> float: ...
    def shifted(self, name: str, steps: int) -> str: ...
    def apply(self, name: str, values: list[Value]) -> Value: ...
    def table(self, name: str) -> tuple[float, float, list[Value]]: ...


def network_terms(names: Names, definition: Definition, node: int) -> Iterator[Value]:
    """The terms of the sum at one node."""
    line = definition.line
    kind, *words = re.split(r"[(,]", "".join(definition.formula.lower().split()).removesuffix(")"))
    if kind not in _FORMS:
        raise line.error(f"{kind} is not supported. Use {', '.join(_FORMS)} or sum.")
    given = dict(zip(_FORMS[kind].split(","), words, strict=False))
    if len(words) != _FORMS[kind].count(",") + 1 or not re.fullmatch(
        r"\d{1,9},\d{1,9}", f"{given['n']},{given['m']}"
    ):
        raise line.error(f"write {kind}({_FORMS[kind]}), with numbers for n and m.")
    if given.get("v0", given["u0"]) != given["u0"]:
        raise line.error(
            f"XPPAUT's manual and its code differ on which variable of {kind} is the neighbour's. "
            "Write this as a sum."
        )
    size, width = int(given["n"]), int(given["m"])
    if not 0 <= node < size:
        raise line.error(f"{definition.name}({node}) is used, but it counts from 0 to {size - 1}.")

    def entries(table: str, first: int, count: int) -> list[Value]:
        found = names.table(given[table])[2][first : first + count]
        if len(found) < count:
            raise line.error(f"the table {given[table]} is too short. Give it more entries.")
        return found

    def member(place: int) -> Value:
        return names.name(names.shifted(given["u0"], place))

    if "type" in given:
        weights = entries("weights", 0, 2 * width + 1)
        places = [_end(given["type"], node + j, size) for j in range(-width, width + 1)]
    else:
        weights, places = entries("weights", node * width, width), list(range(width))
    if "places" in given:
        places = [int(names.number(p)) for p in entries("places", node * width, width)]
    for weight, place in zip(weights, places, strict=True):
        if place >= 0:
            term = member(place)
            term = names.apply(given["f"], [term, member(node)]) if "f" in given else term
            yield graph.multiply(weight, term)


def _end(kind: str, place: int, size: int) -> int:
    """The node that a place past an end stands for, or -1 for none."""
    if kind.startswith("p"):
        return place % size
    if kind.startswith("e") and abs(place) < 2 * size:
        return abs(place) if abs(place) < size else abs(2 * size - 2 - abs(place))
    return place if 0 <= place < size else -1
