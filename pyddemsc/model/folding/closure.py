"""Rings that close with a gain, as a road does with x[0] + L - x[-1]."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from pyddemsc.model.folding.graph import Part, parts
from pyddemsc.model.folding.sampling import Closure
from pyddemsc.model.folding.symmetry import NodeComparison, Whole
from pyddemsc.model.folding.text import centred

_MOST_TRIED = 8
# A step that is a multiple of no ordinary period.
NO_PERIOD = math.sqrt(0.5)


def closed(whole: Whole, parameters: Mapping[str, float]) -> Whole | None:
    """The ring with the gain that makes its nodes alike, if there is one."""
    for variable, gain in list(dict.fromkeys(_candidates(whole, parameters)))[:_MOST_TRIED]:
        ring, turns = replace(whole, closure=Closure(variable, gain)), gain / math.tau
        # A position can be moved by any amount, and a kink by whole turns.
        step = math.tau if math.isclose(turns, round(turns)) else NO_PERIOD
        alike = not NodeComparison(ring, parameters).gaps(ring.middle).any()
        if alike and not ring.feels(step, variable, parameters, alone=False):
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
