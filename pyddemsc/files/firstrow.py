"""A first row such as 0,1,2: the column numbers that pandas writes, or data?"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pyddemsc.errors import InputError
from pyddemsc.files.tables import Table, counts_rows

Result = TypeVar("Result")


def either_way(
    read: Callable[[Table], Result], table: Table, header: bool | None, *, in_time: bool
) -> Result:
    """What ``read`` makes of a table, whose first row may be a header that looks like data.

    The rows of a table that is ``in_time`` change little from one to the next.
    """
    # Column numbers gain decimal points on a trip through np.loadtxt, but a state may be a ramp.
    whole = "".join(table.first_row).isdecimal()
    if header is False or not table.first_row or not (header or whole or in_time):
        return read(table)
    names = tuple(f"{number:g}" for number in table.values[0])
    headings = (names, *table.headings) if counts_rows(table.values[0]) else table.headings
    headed = Table(table.values[1:], headings)
    if header:
        return read(headed)
    results, errors = [], []
    for reading in (table, headed):
        try:
            results.append(read(reading))
        except InputError as error:
            errors.append(error)
    if not results:
        raise errors[1] if _is_long_count(table) else errors[0]
    if len(results) == 1 or _same(*results):
        return results[0]
    if in_time and len(table.values) > 3:
        steps = np.abs(np.diff(table.values, axis=0)).max(axis=1)
        if 0 < steps[0] <= 1.5 * steps[1:].max():
            return results[0]
        if steps[0] == 0 or steps[0] > 10 * steps[1:].max():
            return results[1]
    if _is_long_count(table):
        return results[1]
    raise InputError(
        f"The first row, {','.join(table.first_row[:8])}, could be data, or the column numbers "
        "that pandas writes. Say which with header=True or False (--header yes or no)"
        f"{'' if in_time else ', give the number of nodes'}, or name the columns."
    )


def _is_long_count(table: Table) -> bool:
    """Five numbers that count up, above fractions, are no accident."""
    return len(table.first_row) >= 5 and bool((table.values % 1).any())


def _same(first: Any, second: Any) -> bool:
    return isinstance(first, np.ndarray) and np.array_equal(first, second)
