"""Tables whose header, if they have one, does not name the model's variables: t,1,2 or x1,x2."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.files.columns import (
    Columns,
    misfit_error,
    named_columns,
    plain,
    role_of,
    time_in_index,
)
from pyddemsc.files.ignore import REMEDY
from pyddemsc.files.tables import Table, counts_rows, rises
from pyddemsc.model.ring import Ring

_NUMBERED = re.compile(r"(.*?)[ _.]?[\[({]?(\d{1,9})[\])}]?")


@dataclass(frozen=True)
class Unnamed:
    """Values whose order the user must give, and the times if the header tells them apart.

    ``indexed`` says that a column of row numbers was dropped, and ``upright`` that a header shows
    the table not to be transposed.
    """

    time: Array | None
    values: Array
    indexed: bool = False
    upright: bool = False


def read_header(table: Table, ring: Ring, order: str | None) -> Columns | Unnamed:
    """What the header says about the columns."""
    own = ring.origin.columns if ring.origin else ()
    if order is None and not table.headings and table.values.shape[1:] == (len(own),):
        # XPPAUT's output.dat has no header, but its model knows the columns.
        table = Table(table.values, (own,))
    headings = [cells for cells in table.headings if len(cells) == table.values.shape[-1]]
    for cells in headings:
        if _numbers_whole_state(cells, table.values, ring, order):
            return _unnamed(table.values, cells, ring)
    if columns := named_columns(table, ring):
        return columns
    for cells in headings:
        # A title can have as many words as there are columns, so one must prove itself.
        numbered = sum(_numbered(cell) is not None for cell in cells) > 1
        if numbered or any(
            role_of(cell) and rises(column)
            for cell, column in zip(cells, table.values.T, strict=True)
        ):
            return _unnamed(table.values, cells, ring)
    for cells in table.headings:
        numbers = [(_numbered(cell) or ("", -1))[1] for cell in cells if not role_of(cell)]
        if 1 < len(numbers) < len(cells) and counts_rows(np.array(numbers)):
            raise misfit_error(cells, table)
    return Unnamed(None, table.values)


def _numbered(heading: str) -> tuple[str, int] | None:
    match = None if role_of(heading) else _NUMBERED.fullmatch(plain(heading))
    return (match[1], int(match[2])) if match else None


def _numbers_whole_state(
    headings: Sequence[str], values: Array, ring: Ring, order: str | None
) -> bool:
    """Whether x1, x2, ... count all values of a state, though the model may have a variable x."""
    parts = [_numbered(cell) for cell in headings if not role_of(cell)]
    stems, numbers = {p[0] for p in parts if p}, sorted(p[1] for p in parts if p)
    if None in parts or len(stems) != 1 or not counts_rows(np.array(numbers)):
        return False
    names = {plain(name).lower() for name in (*ring.variables, *ring.site_variables)}
    if {plain(cell).lower() for cell in headings if not role_of(cell)} <= names:
        return False
    if (stem := stems.pop().lower()) not in names:
        # The model's own x1 and x2 would clash. Other names give way to a line with the model's.
        return any(f"{stem}{number}" in names for number in numbers)
    timed = any(role_of(cell) == "time" for cell in headings)
    if len(ring.site_variables) == 1:
        # R calls the column of a state V1, and Julia x1.
        return len(parts) == 1 and not timed and len(values) > 1
    if order is None and timed:
        raise InputError(
            f"The header has only one name, but the model has {', '.join(ring.site_variables)}. "
            'If its numbers count all values of a state, give the order, "node" or "variable". '
            "Otherwise add the missing variables."
        )
    return True


def _unnamed(values: Array, headings: Sequence[str], ring: Ring) -> Unnamed:
    roles = [role_of(cell) for cell in headings]
    if roles.count("time") > 1:
        raise InputError(f"Two columns are named as time. Keep one, or {REMEDY}.")
    time = values[:, roles.index("time")] if "time" in roles else time_in_index(values, headings)
    for cell, role, column in zip(headings, roles, values.T, strict=True):
        if role == "node" and (np.diff(column) <= 0).any():
            raise InputError(
                f"Beside the column '{cell}', name the others as the model does: "
                f"{', '.join(ring.site_variables)}."
            )
    places = [place for place, role in enumerate(roles) if role is None]
    numbered = {place: part for place in places if (part := _numbered(headings[place]))}
    stems = {stem for stem, _ in numbered.values()}
    odd = [place for place in places if place not in numbered]
    if time is None and odd == places[:1] and odd and rises(values[:, odd[0]]) and numbered:
        time, places, odd = values[:, odd[0]], places[1:], []
    if len(numbered) > 1 and odd:
        raise InputError(
            f"The column '{headings[odd[0]]}' is not numbered like the others. Rename it, or "
            f"{REMEDY}."
        )
    if len(stems) == 1 and not odd:
        places.sort(key=lambda place: numbered[place][1])
        if (np.diff([numbered[place][1] for place in places]) != 1).any():
            raise InputError("The numbers in the column names repeat or have gaps. Give each once.")
    elif len(stems) > len(ring.site_variables) and len(places) > ring.dimension and not odd:
        raise InputError(
            f"The columns are of {len(stems)} kinds ({', '.join(sorted(stems)[:6])}), but the "
            f"model has only {', '.join(ring.site_variables)}. If one is no variable, {REMEDY}."
        )
    return Unnamed(time, values[:, places], "index" in roles or "node" in roles, upright=True)


def split_time(columns: Unnamed) -> tuple[Array, Array]:
    """The times, which come first unless the header has found them, and the other columns."""
    values = columns.values
    if columns.time is not None:
        return columns.time, values
    if values.ndim != 2 or values.shape[1] < 2:
        raise InputError("There are no times. Put them in the first column, or save them as t.")
    if not columns.upright and not rises(values[:, 0]) and rises(values[0]):
        values = values.T
    if columns.indexed and not _only_rising(values):
        raise InputError("No column is named t or time, and the index only counts rows. Name one.")
    if (
        counts_rows(values[:, 0] - np.floor(values[0, 0]))
        and values.shape[1] > 2
        and _only_rising(values[:, 1:])
    ):
        raise InputError(
            f"The first column counts the rows and the second rises, so either could be time. If "
            f"the first is an index, {REMEDY}. Otherwise name it t."
        )
    return values[:, 0], values[:, 1:]


def _only_rising(values: Array) -> bool:
    """Whether the first column rises as time does, and not as one of several angles."""
    gains = values[-1] - values[0]
    alike = np.isclose(gains[1:], gains[0], rtol=0.25, atol=0)
    return rises(values[:, 0]) and not any(map(rises, values[:, 1:].T[alike]))
