"""The stretches of a family over which its verdict stays the same."""

import itertools
import math

from pyddemsc.curves.verdict import Verdict
from pyddemsc.family.result import Family


def stretches(family: Family) -> list[tuple[Verdict, int, int]]:
    """Each verdict in turn, with the places of its first and last point.

    A special point has no verdict of its own, so the other end of its segment decides. Two special
    points that coincide have no stretch between them.
    """
    specials = {id(special.wave) for special in family.special_points}
    found: list[tuple[Verdict, int, int]] = []
    for place, ends in enumerate(itertools.pairwise(family.points)):
        known = {
            end.verdict
            for end in ends
            if end.verdict != "undetermined" or id(end.wave) not in specials
        }
        verdict = known.pop() if len(known) == 1 else "undetermined"
        if found and not known and math.isclose(ends[0].value, ends[1].value, rel_tol=1e-6):
            verdict = found[-1][0]
        start = found.pop()[1] if found and found[-1][0] == verdict else place
        found.append((verdict, start, place + 1))
    return found or [(point.verdict, 0, 0) for point in family.points]
