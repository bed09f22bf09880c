"""Write a value as a sum of terms, each a number times parameters times a part that moves."""

from collections import defaultdict

from pyddemsc.model.folding import graph
from pyddemsc.model.folding.graph import Part, Value

# A term's factor of parameters and its factor that moves. Each is 1.0 where there is none.
Key = tuple[Value, Value]
Terms = dict[Key, float]
CONSTANT: Key = (1.0, 1.0)


def expanded(value: Value, known: dict[Part, Terms]) -> Terms:
    """The number of each term. ``known`` keeps what was expanded before."""
    if isinstance(value, float):
        return {CONSTANT: value}
    if value not in known:
        expand = {"sum": _sum, "product": _product}.get(value.kind)
        known[value] = expand(value, known) if expand else _single(value)
    return known[value]


def _single(part: Value) -> Terms:
    return {(1.0, part) if isinstance(part, Part) and part.moving else (part, 1.0): 1.0}


def _sum(part: Part, known: dict[Part, Terms]) -> Terms:
    terms: Terms = defaultdict(float, {CONSTANT: part.data[0]})
    for scale, child in zip(part.data[1], part.children, strict=True):
        for key, number in expanded(child, known).items():
            terms[key] += scale * number
    return {key: number for key, number in terms.items() if number}


def _product(part: Part, known: dict[Part, Terms]) -> Terms:
    moving = [child for child in part.children if isinstance(child, Part) and child.moving]
    terms: Terms = {CONSTANT: 1.0}
    for child, exponent in zip(part.children, part.data, strict=True):
        linear = exponent == 1 and (len(moving) == 1 or child not in moving)
        factor = expanded(child, known) if linear else _single(graph.power(child, exponent))
        earlier, terms = terms, defaultdict(float)
        for (fixed, moves), number in earlier.items():
            for (more_fixed, more_moves), other in factor.items():
                terms[_times(fixed, more_fixed), _times(moves, more_moves)] += number * other
    return terms


def _times(left: Value, right: Value) -> Value:
    return right if left == 1.0 else left if right == 1.0 else graph.multiply(left, right)
