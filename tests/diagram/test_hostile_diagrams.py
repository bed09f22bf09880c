"""A few of the hostile diagrams of benchmarks/random_diagrams.py, against their exact regions."""

from dataclasses import replace
from functools import cache

import pytest
from hostile_diagrams import draw, judge


@cache
def diagram_of(seed):
    return draw(seed).diagram()


@pytest.mark.parametrize("seed", [0, 15, 34, 158], ids=lambda seed: draw(seed).kind)
def test_the_regions_and_boundaries_are_the_exact_ones(seed):
    assert judge(draw(seed), diagram_of(seed)) == ("right", "")


def test_the_comparison_sees_each_kind_of_fault():
    case, diagram = draw(0), diagram_of(0)
    moved = tuple(replace(each, values=each.values + 1e-4) for each in diagram.boundaries)
    stable = tuple((*interval[:4], "stable") for interval in diagram.strokes)
    for fault, message in [({"boundaries": moved}, "is off by"), ({"strokes": stable}, "cells")]:
        with pytest.raises(AssertionError, match=message):
            judge(case, replace(diagram, **fault))
    with pytest.raises(AssertionError, match="cells|no boundary"):
        judge(case, replace(diagram, boundaries=()))
