"""The ring that the inner nodes of a chain with ends would make."""

from collections.abc import Sequence
from dataclasses import replace

from pyddemsc.errors import ModelError
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.graph import Value
from pyddemsc.model.folding.symmetry import Whole

HINT = "To read the inner nodes of a chain with ends, give bulk=True (--bulk)."


def inner_nodes(whole: Whole) -> range:
    """The middle half, less any nodes whose coupling reaches past an end."""
    outer = max(whole.nodes // 4, whole.radius, 1)
    return range(outer, whole.nodes - outer)


def without_ends(whole: Whole) -> Whole:
    """The outer nodes get the equations of the middle one. The inner ones must show them too."""
    if len(inner := inner_nodes(whole)) < 2:
        raise ModelError(
            f"A chain of {whole.nodes} nodes has no two inner ones to compare. Use more nodes, or "
            "leave bulk out."
        )
    middle = whole.sides[whole.middle]
    sides = [
        own if node in inner else _shifted(middle, node - whole.middle, whole.nodes)
        for node, own in enumerate(whole.sides)
    ]
    return replace(whole, sides=sides)


def _shifted(sides: Sequence[Value], shift: int, nodes: int) -> list[Value]:
    new: dict[Value, Value] = {}
    for part in graph.parts(*sides):
        data = (part.data[0], (part.data[1] + shift) % nodes) if part.kind == "state" else part.data
        new[part] = graph.make(part.kind, data, *(new.get(each, each) for each in part.children))
    return [new.get(side, side) for side in sides]
