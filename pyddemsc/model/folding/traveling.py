"""A drive that travels shows in a whole ring as a phase that differs from node to node."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pyddemsc.model.drive import harmonics
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.expansion import expanded
from pyddemsc.model.folding.graph import Part, Value
from pyddemsc.model.folding.sampling import apart
from pyddemsc.model.folding.symmetry import Whole

# What is left of a phase below this, once that of the middle node is taken off, is rounding.
_DUST = 1e-12


def traveling(whole: Whole, parameters: Mapping[str, float]) -> Whole:
    """The ring with the number n in its middle node's drive, if that gives its neighbour's."""
    sampler, own = whole.sampler(parameters), whole.sides[whole.middle]
    frequencies = {
        part: sum(number * sampler.number(factor) for factor, number in terms)
        for part in graph.parts(*own)
        if part.kind == "call" and part.data in ("sin", "cos", "tan")
        if (terms := _timed_terms(part.children[0]))
    }
    if whole.nodes < 2 or not frequencies or not (multiples := harmonics([*frequencies.values()])):
        return whole
    before = sampler(whole.sides[whole.middle - 1])
    # In half turns round the ring, since sin(t)^2 closes after one. The least come first.
    for halves in sorted(range(1 - whole.nodes, whole.nodes + 1), key=abs):
        lags = {
            p: m * halves * math.pi / whole.nodes
            for p, m in zip(frequencies, multiples, strict=True)
        }
        sides = _lagged(own, lags, whole.middle) if halves else own
        if not apart(sampler(sides, -1), before).any():
            every = [*whole.sides[: whole.middle], sides, *whole.sides[whole.middle + 1 :]]
            return replace(whole, sides=every)
    return whole


def _timed_terms(angle: Value) -> list[tuple[Value, float]]:
    terms = expanded(angle, {}).items()
    return [(factor, number) for (factor, moving), number in terms if moving is graph.TIME]


def _lagged(sides: Sequence[Value], lags: Mapping[Part, float], middle: int) -> list[Value]:
    """The sides with these angles falling behind by so much from each node to the next."""
    number, new = graph.make("number", middle), dict[Value, Value]()
    for part in graph.parts(*sides):
        inner = [new.get(child, child) for child in part.children]
        if part in lags:
            angle = graph.combine(
                [(1.0, inner[0]), (-lags[part], number), (lags[part], float(middle))]
            )
            assert isinstance(angle, Part)
            dust = angle.data[0] if abs(angle.data[0]) < _DUST else 0.0
            inner = [graph.subtract(angle, dust)]
        new[part] = graph.make(part.kind, part.data, *inner)
    return [new.get(side, side) for side in sides]
