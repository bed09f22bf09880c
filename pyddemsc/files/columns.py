"""Read the meaning of a table's columns from their names: t, V, V1, W_1, V[1], u[2, 3]."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.files.ignore import REMEDY
from pyddemsc.files.tables import Table, rises
from pyddemsc.language.tokens import canonical
from pyddemsc.model.labels import NODE_NAMES, TIME_NAMES
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus

# What pandas and R put above their row numbers, also after reading a file and writing it again.
_ROW_NUMBERS = re.compile(r"|row|rownames?|unnamed: ?0(\.\d)?|\.\.\.1")
_UNIT = re.compile(r"\s*(\([^\d()][^()]*\)|\[[^\d\[\]][^\[\]]*\]|/\s*\w+)$")
_INDEX = re.compile(r"[ _.]?[\[({]?(\d{1,9}(?:[_,]\d{1,9}){0,5})[\])}]?")

Label = tuple[str, tuple[int, ...]]


@dataclass(frozen=True)
class Columns:
    """The columns of time and of node numbers, and each variable's by its index, if it has one."""

    time: Array | None
    node: Array | None
    variables: dict[Label, Array]

    @property
    def indexed(self) -> bool:
        return any(index for _, index in self.variables)


def plain(heading: str) -> str:
    """A heading without its unit, and without the (t) of Julia's x(t) and (x(t))[1]."""
    text = re.sub(r"^\((.+)\(t\)\)", r"\1", canonical(heading).strip()).replace("(t)", "")
    return _UNIT.sub("", text).strip()


def role_of(heading: str) -> str | None:
    """Whether a column holds the "time", the "node" or the "index" of the row."""
    word = plain(heading).lower()
    if _ROW_NUMBERS.fullmatch(word):
        return "index"
    return "time" if word in TIME_NAMES else "node" if word in NODE_NAMES else None


def time_in_index(values: Array, headings: Sequence[str]) -> Array | None:
    """The times, if pandas wrote them as its index. Whole numbers there count rows instead."""
    for heading, column in zip(headings, values.T, strict=True):
        if role_of(heading) == "index" and rises(column) and (column % 1).any():
            return column
    return None


def _label(heading: str, ring: Ring) -> Label | None:
    text = plain(heading)
    names = {canonical(name): name for name in (*ring.variables, *ring.site_variables)}
    if text in names:
        return names[text], ()
    if role_of(heading) in ("time", "index"):
        return None
    if isinstance(ring, Torus):
        names = {canonical(name): name for name in ring.site_variables}
    for spell in (str, str.lower):
        found = []
        for key, name in names.items():
            if spell(text).startswith(spell(key)):
                rest = text[len(key) :]
                if (match := _INDEX.fullmatch(rest)) or not rest:
                    index = tuple(map(int, re.split("[_,]", match[1]))) if match else ()
                    found.append((name, index))
        if len(found) > 1:
            raise InputError(
                f"The column '{heading}' could belong to {found[0][0]} or to {found[1][0]}. "
                f"Put the node in brackets, as in {found[0][0]}[1]."
            )
        if found:
            return found[0]
    return None


def named_columns(table: Table, ring: Ring) -> Columns | None:
    """The columns by the nearest heading that names variables of the model, if there is one."""
    width = table.values.shape[-1] if table.headings else 0
    misfit = None
    for headings in table.headings:
        labels = [_label(heading, ring) for heading in headings]
        known = sum(label is not None for label in labels)
        if known and len(headings) == width:
            return _columns(table.values, headings, labels, ring)
        if known > 1 and known >= len(headings) - 1:
            misfit = headings
    if misfit:
        raise misfit_error(misfit, table)
    return None


def misfit_error(headings: Sequence[str], table: Table) -> InputError:
    return InputError(
        f"The header names {len(headings)} columns, but the rows have {table.values.shape[-1]}. "
        "Name each column; and if the numbers have decimal commas, separate them with semicolons."
    )


def _columns(
    values: Array, headings: Sequence[str], labels: Sequence[Label | None], ring: Ring
) -> Columns:
    others: dict[str, Array] = {}
    variables: dict[Label, Array] = {}
    for heading, label, column in zip(headings, labels, values.T, strict=True):
        role = None if label else role_of(heading)
        if label in variables or role in others:
            raise InputError(f"Two columns mean the same as '{heading}'. Keep one.")
        if label:
            variables[label] = column
        elif role is None:
            raise InputError(
                f"The column '{heading}' is not t, n or a variable "
                f"({', '.join(ring.site_variables)}). Rename it, or {REMEDY}."
            )
        elif role != "index":
            others[role] = column
    time = others.get("time", time_in_index(values, headings))
    return Columns(time, others.get("node"), variables)


def by_variable(columns: Columns, names: Sequence[str]) -> Array:
    """Columns without an index, as an array (rows, variables)."""
    if missing := [name for name in names if (name, ()) not in columns.variables]:
        raise InputError(f"There is no column for {', '.join(missing)}. Every variable is needed.")
    return np.stack([columns.variables[name, ()] for name in names], axis=-1)


def by_site(columns: Columns, ring: Ring) -> Array:
    """Columns with an index, as an array (rows, nodes, d). Indices count from 0 or from 1."""
    rank = 2 if isinstance(ring, Torus) else ring.axes
    for name, index in columns.variables:
        if len(index) != rank:
            example = list(range(1, rank + 1))
            raise InputError(f"A column of {name} names no site. Name it as in {name}{example}.")
    grouped = all(name in ring.variables for name, _ in columns.variables) and rank == 1
    names = ring.variables if grouped else ring.site_variables
    indices = np.array([index for _, index in columns.variables])
    first = np.minimum(indices.min(axis=0), 1)
    extent = [int(size) for size in indices.max(axis=0) - first + 1]
    if math.prod(extent) > len(indices):
        raise InputError("The numbers in the column names have gaps. Every node is needed.")
    # Column numbers go through the lattice first, to find those that are missing.
    place = {label: number for number, label in enumerate(columns.variables)}
    sites = itertools.product(*(range(a, a + n) for a, n in zip(first, extent, strict=True)))
    wanted = [(name, site) for site in sites for name in names]
    numbers = np.arange(len(wanted)).reshape(*extent, len(names))
    numbers = numbers if grouped else ring.from_lattice(numbers)
    for name, site in (wanted[number] for number in numbers.flat):
        if (name, site) not in place:
            raise InputError(f"There is no column for {name}{list(site)}. Every one is needed.")
    chosen = np.array([place.get(label, 0) for label in wanted])[numbers]
    return np.stack(list(columns.variables.values()), axis=-1)[:, chosen]
