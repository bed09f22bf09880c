"""Lattices with any number of axes, whose size is left open as a ring's is."""

from collections.abc import Iterable, Mapping

from pyddemsc import limits
from pyddemsc.errors import ModelError
from pyddemsc.language import node as given
from pyddemsc.language.node import Texts, Weights
from pyddemsc.language.parser import parse
from pyddemsc.model.ring import Ring


class Lattice(Ring):
    """Identical nodes on the points of Z^D, where ``u[a, b]`` is u at node n + (a, b).

    The number of axes D is the number of offsets in each [ ]. The arguments are those of ``Ring``.

    Examples
    --------
    >>> Lattice({"u": "u[1, 0] + u[0, -1] - 2*u"}).axes
    2
    """

    kind = "lattice"

    def __init__(
        self,
        equations: Texts,
        parameters: Texts | None = None,
        *,
        angles: Iterable[str] = (),
        helpers: Texts | None = None,
        weights: Weights | None = None,
        complex: Iterable[str] = (),
    ) -> None:
        self._rank = _count_axes(equations, helpers)
        super().__init__(
            equations, parameters, angles=angles, helpers=helpers, weights=weights, complex=complex
        )


def _count_axes(*tables: Texts | None) -> int:
    texts = [
        (name, given.as_text(text, f"'{name}'"))
        for table in tables
        if isinstance(table, Mapping)
        for name, text in table.items()
    ]
    indexed = [
        part
        for name, text in texts
        for part in parse(text, f"the text for {name}").walk()
        if part.kind in ("index", "list")
    ]
    if not indexed:
        raise ModelError("No equation uses a neighbour. Write one as u[1, 0], an offset an axis.")
    axes = len(indexed[0].children)
    for part in indexed:
        if len(part.children) != axes:
            raise part.error(
                f"this has {len(part.children)} offset(s), but {indexed[0].text}[ ] before it has "
                f"{axes}. Give every neighbour one offset for each axis."
            )
    limits.require_at_most(axes, limits.AXES, "The number of axes", "Use fewer.")
    return axes
