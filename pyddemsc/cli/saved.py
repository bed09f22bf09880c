"""Special points of a saved family."""

import pyddemsc as pm
from pyddemsc.errors import InputError


def special_point(path: str, number: int | None, kind: str | None = None) -> "pm.SpecialPoint":
    """The ``number``-th special point, or the n-th of a kind, counted from 1.

    Without a number there must be just one.
    """
    family = pm.load(path)
    if not isinstance(family, pm.Family):
        raise InputError(f"{path} holds a {type(family).__name__}. Give a family.npz.")
    points = [point for point in family.special_points if kind in (None, point.kind)]
    what = (kind or "special point").replace("_", " ")
    if not points:
        raise InputError(f"The family in {path} has no {what}. Continue it further.")
    if number is None and len(points) > 1 or number and number > len(points):
        listing = "".join(f"\n  {n}. {point}" for n, point in enumerate(points, start=1))
        raise InputError(f"Choose a {what} of {path} with --point:{listing}")
    return points[(number or 1) - 1]
