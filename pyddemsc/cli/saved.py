"""Special points of a saved family."""

from typing import TYPE_CHECKING

from pyddemsc.errors import InputError

if TYPE_CHECKING:
    from pyddemsc.family.result import SpecialPoint


def special_point(path: str, number: int | None, kind: str | None = None) -> "SpecialPoint":
    """The ``number``-th special point, or the n-th of a kind, counted from 1.

    Without a number there must be just one.
    """
    from pyddemsc.family.result import Family
    from pyddemsc.saving.archive import load

    family = load(path)
    if not isinstance(family, Family):
        raise InputError(f"{path} holds a {type(family).__name__}. Give a family.npz.")
    points = [point for point in family.special_points if kind in (None, point.kind)]
    what = (kind or "special point").replace("_", " ")
    if not points:
        raise InputError(f"The family in {path} has no {what}. Continue it further.")
    if number is None and len(points) > 1 or number and number > len(points):
        listing = "".join(f"\n  {n}. {point}" for n, point in enumerate(points, start=1))
        raise InputError(f"Choose a {what} of {path} with --point:{listing}")
    return points[(number or 1) - 1]
