"""The columns and arrays that the user wants passed over."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from pyddemsc.errors import InputError

REMEDY = "pass over it with ignore= or --ignore"


@dataclass(frozen=True)
class Ignored:
    """Names, in which * stands for any text, and positions as Python counts them."""

    names: tuple[str, ...] = ()
    positions: tuple[int | slice, ...] = ()

    @classmethod
    def of(cls, ignore: Any) -> "Ignored":
        several = isinstance(ignore, Iterable) and not isinstance(ignore, str)
        items = [] if ignore is None else list(ignore) if several else [ignore]
        for item in items:
            if isinstance(item, bool) or not isinstance(item, str | Integral | slice):
                raise InputError(f"ignore takes names, positions and slices, not {item!r}.")
        return cls(
            tuple(item for item in items if isinstance(item, str)),
            tuple(item for item in items if not isinstance(item, str)),
        )

    def __bool__(self) -> bool:
        return bool(self.names or self.positions)

    def among(self, names: Iterable[str]) -> set[str]:
        """Those of ``names`` to pass over. A name that matches none is a mistake."""
        names, found = list(dict.fromkeys(names)), set()
        for wanted in self.names:
            pattern = ".*".join(map(re.escape, _plain(wanted).split("*")))
            matches = {name for name in names if re.fullmatch(pattern, _plain(name))}
            if not matches:
                known = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
                hint = f"The names are: {known}." if names else "Without a header, give positions."
                raise InputError(f"There is no '{wanted}' to ignore. {hint}")
            found |= matches
        return found

    def kept(self, width: int, headings: Sequence[Sequence[str]] = ()) -> list[int]:
        """The columns that remain of a table with these lines above it."""
        headings = [cells for cells in headings if len(cells) == width]
        named = self.among(cell for cells in headings for cell in cells)
        dropped = {place for cells in headings for place in range(width) if cells[place] in named}
        for position in self.positions:
            part = isinstance(position, slice)
            chosen = range(width)[position] if isinstance(position, slice) else [position % width]
            if not chosen or (not part and position not in range(-width, width)):
                raise InputError(f"A column to ignore lies outside the {width} that there are.")
            dropped.update(chosen)
        if len(dropped) == width:
            raise InputError("Every column is ignored. Keep the time and the variables.")
        return [place for place in range(width) if place not in dropped]


def _plain(name: str) -> str:
    """Headings lose their spaces and the comma of u[1, 2] when they are split."""
    return name.replace(" ", "").replace(",", "_")
