"""Where the equations that were read from a function or a file are the user's own."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError, ModelError


class Gap(NamedTuple):
    """x[offset] - x must stay between ``low`` and ``high`` times the length of the ring."""

    variable: str
    offset: int
    low: float
    high: float


class Validity(NamedTuple):
    """The equations were read on ``nodes`` nodes, and hold while the ``gaps`` keep their ranges."""

    nodes: int
    any_size: bool
    gaps: tuple[Gap, ...] = ()

    @classmethod
    def of(cls, entries: Mapping[str, Any], variables: tuple[str, ...]) -> "Validity":
        """The inverse of ``to_dict``."""
        try:
            nodes, any_size, rows = cls(**entries)
            gaps = tuple(Gap(name, int(m), float(low), float(high)) for name, m, low, high in rows)
            sound = all(gap.variable in variables and 0 < gap.offset <= nodes for gap in gaps)
        except (TypeError, ValueError):
            sound = False
        if not sound or not isinstance(any_size, bool):
            raise ModelError(f"The model's validity is damaged: {entries!r}. Read the model again.")
        return cls(checks.ring_size(nodes), any_size, gaps)

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"gaps": [list(gap) for gap in self.gaps]}

    def require_size(self, nodes: int | None, wanted: str) -> None:
        if not self.any_size and nodes != self.nodes:
            raise InputError(
                f"The model holds only on the {self.nodes} nodes that it was read from, since its "
                f"source does not show the same coupling on other rings. So it cannot give "
                f"{wanted}. Ask about {self.nodes} nodes, or read it on the size that you want. If "
                "the equations are the same on every ring, confirm how many nodes they reach each "
                "way with reach= (--reach)."
            )

    def fault(self, chain: Array, names: tuple[str, ...], lengths: Array) -> str:
        """Which gap leaves its range, if any, in states (..., nodes, d) of consecutive nodes."""
        for name, offset, *shares in self.gaps:
            places = chain[..., names.index(name)]
            gaps = places[..., offset:] - places[..., :-offset]
            low, high = np.multiply(shares, abs(lengths[names.index(name)]))
            if not low < gaps.min() <= gaps.max() < high:
                worst = gaps.min() if gaps.min() <= low else gaps.max()
                return (
                    f"{name}[{offset}] - {name} reaches {worst:.4g}, but the function wraps this "
                    f"gap, so the equations are its own only between {low:.6g} and {high:.6g}. "
                    "Choose other parameters or another spacing, or let the nodes pass each other "
                    f"by closing the ring with {name}[0] + L - {name}[-1] alone"
                )
        return ""
