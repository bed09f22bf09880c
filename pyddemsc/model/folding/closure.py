"""Rings that close with a gain, as a road does with x[0] + L - x[-1]."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from pyddemsc.model.folding.graph import Part, parts
from pyddemsc.model.folding.sampling import Closure, apart
from pyddemsc.model.folding.symmetry import NodeComparison, Whole
from pyddemsc.model.folding.text import centred

_MOST_TRIED = 8


def closed(whole: Whole, parameters: Mapping[str, float]) -> Whole | None:
    """The ring with the gain that makes its nodes alike, if there is one."""
    for closure in list(dict.fromkeys(_candidates(whole, parameters)))[:_MOST_TRIED]:
        ring = replace(whole, closure=closure)
        if not NodeComparison(ring, parameters).gaps(ring.middle).any() and (
            is_position(ring, parameters) or _is_kink(ring, parameters)
        ):
            return ring
    return None


def _candidates(whole: Whole, parameters: Mapping[str, float]) -> Iterator[Closure]:
    """What the sums at the two ends add to a node beyond the end, and those inside do not."""
    inside = list(_constants(whole, whole.middle, parameters))
    for node in (whole.nodes - 1, 0):
        for (variable, offset), constant in _constants(whole, node, parameters):
            if turns := (node + offset) // whole.nodes:
                for usual in [*(c for place, c in inside if place == (variable, offset)), 0.0]:
                    if gain := (constant - usual) / turns:
                        yield Closure(variable, gain)


def _constants(
    whole: Whole, node: int, parameters: Mapping[str, float]
) -> Iterator[tuple[tuple[int, int], float]]:
    """For each state in a sum: its variable and offset, and the sum's constant in its units."""
    sampler = whole.sampler(parameters)
    for part in (part for part in parts(*whole.sides[node]) if part.kind == "sum"):
        terms = list(zip(part.data[1], part.children, strict=True))
        fixed = [(s, child) for s, child in terms if isinstance(child, Part) and not child.moving]
        constant = part.data[0] + sum(scale * sampler.number(child) for scale, child in fixed)
        for scale, child in terms:
            if isinstance(child, Part) and child.kind == "state":
                variable, other = child.data
                yield (variable, centred(other - node, whole.nodes)), constant / scale


def is_position(whole: Whole, parameters: Mapping[str, float]) -> bool:
    """Whether the variable that gains can be moved by any amount at all nodes."""
    return _unchanged_by(whole, parameters, math.sqrt(0.5))


def _is_kink(whole: Whole, parameters: Mapping[str, float]) -> bool:
    assert whole.closure
    turns = whole.closure.gain / math.tau
    return math.isclose(turns, round(turns)) and _unchanged_by(whole, parameters, math.tau)


def _unchanged_by(whole: Whole, parameters: Mapping[str, float], step: float) -> bool:
    assert whole.closure
    sampler, sides = whole.sampler(parameters), whole.sides[whole.middle]
    before = sampler(sides)
    for table in sampler.tables.values():
        table[whole.closure.variable] += step
    return not apart(before, sampler(sides)).any()
