"""Results as CSV tables."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.atomic import atomic_write
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.result import MasterStabilityCurves
from pyddemsc.decoding import PathLike
from pyddemsc.errors import InputError
from pyddemsc.wave.wave import Wave

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(result: Any, path: PathLike) -> None:
    """Write a table in UTF-8, with a header and numbers that read back exactly.

    Parameters
    ----------
    result
        A wave, a curve, master stability curves, any result with ``table()``, or a mapping from
        names to columns. A complex column becomes two, ``re_`` and ``im_`` before its name.
    """
    columns = _real_columns(_table(result))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_cell(name) for name, _ in columns)
    writer.writerows(zip(*(map(_cell, column.tolist()) for _, column in columns), strict=True))
    with atomic_write(path) as file:
        file.write(text.getvalue().encode(errors="replace"))


def exponent_table(msc: MasterStabilityCurves, rings: Sequence[int]) -> dict[str, Array]:
    """The exponents of these rings, each ring's from right to left."""
    parts = []
    for nodes in rings:
        exponents, phis, errors = msc.spectrum(nodes)
        order = np.argsort(-exponents.real, kind="stable")
        parts.append((np.full(len(order), nodes), phis[order], exponents[order], errors[order]))
    return _stacked(("nodes", "phi", "lambda", "error"), parts)


def _table(result: Any) -> Mapping[Any, Any]:
    if isinstance(result, Mapping):
        return result
    if isinstance(result, Wave):
        times = np.append(result.profile.mesh.nodes, 1.0) * result.period
        names = result.ring.variables
        clock = next(name for name in ("t", "time", "time (t)") if name not in names)
        return {clock: times, **dict(zip(names, result(times).T, strict=True))}
    if isinstance(result, Curve | MasterStabilityCurves):
        curves = [result] if isinstance(result, Curve) else result.curves
        parts = [
            (np.full(len(c.phi), number), c.phi, c.exponent, c.errors[c.piece_at(c.phi)])
            for number, c in enumerate(curves)
        ]
        return _stacked(("curve", "phi", "lambda", "error"), parts)
    if callable(getattr(result, "table", None)):
        return result.table()
    raise InputError(
        f"A {type(result).__name__} has no table. Give a wave, the waves of a ring, curves, a "
        "family, a boundary, a diagram, a scan, or columns by name."
    )


def _stacked(names: Sequence[str], parts: Sequence[Sequence[Array]]) -> dict[str, Array]:
    return {
        name: np.concatenate([part[place] for part in parts] or [np.empty(0)])
        for place, name in enumerate(names)
    }


def _real_columns(table: Mapping[Any, Any]) -> list[tuple[str, Array]]:
    columns: list[tuple[str, Array]] = []
    for name, values in table.items():
        try:
            column = np.asarray(values)
        except ValueError:
            column = np.empty(())
        if column.ndim != 1 or columns and len(column) != len(columns[0][1]):
            raise InputError(f"The column {name!r} must be a flat list, as long as the others.")
        if np.iscomplexobj(column):
            columns += [(f"re_{name}", column.real), (f"im_{name}", column.imag)]
        else:
            columns.append((str(name), column))
    return columns


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value
