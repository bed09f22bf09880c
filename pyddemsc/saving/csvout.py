"""Results as CSV tables."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyddemsc.arrays import Array, Size
from pyddemsc.atomic import write_bytes
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.lattice import LatticeCurves
from pyddemsc.curves.result import MasterStabilityCurves
from pyddemsc.decoding import PathLike
from pyddemsc.errors import InputError
from pyddemsc.model.cells import base_of
from pyddemsc.modulated.wave import ModulatedWave
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.wave import Wave

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(result: Any, path: PathLike) -> None:
    """Write a table in UTF-8, with a header and numbers that read back exactly.

    Parameters
    ----------
    result
        A wave, a curve, master stability curves, any result with ``table()``, or a mapping from
        names to columns. A complex column becomes two, ``re_`` and ``im_`` before its name.
        ``LatticeCurves`` give the lines that have been continued or, if none has, the axes.
        A modulated wave gives the motion of node 0 over a few beats, and a pattern one cell.
    """
    columns = _real_columns(_table(result))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_cell(name) for name, _ in columns)
    writer.writerows(zip(*(map(_cell, column.tolist()) for _, column in columns), strict=True))
    write_bytes(text.getvalue().encode(errors="replace"), path)


def exponent_table(
    msc: MasterStabilityCurves | LatticeCurves, rings: Sequence[Size]
) -> dict[str, Array]:
    """The exponents of these rings or tori, each ring's from right to left."""
    parts = []
    for nodes in rings:
        exponents, phis, errors = msc.spectrum(nodes)
        order = np.argsort(-exponents.real, kind="stable")
        sides = [np.full(len(order), side) for side in np.ravel(nodes)]
        parts.append((*sides, *np.atleast_2d(phis[order].T), exponents[order], errors[order]))
    axes = msc.wave.ring.axes
    return _stacked((*_by_axis("nodes", axes), *_by_axis("phi", axes), "lambda", "error"), parts)


def curve_table(curves: Sequence[Curve], axes: int) -> dict[str, Array]:
    """Points of each curve. On a lattice, phi has a column for each axis."""
    parts = [
        (
            np.full(len(curve.phi), number),
            *np.outer(curve.wave.line.direction, curve.phi) + 0.0,
            curve.exponent,
            curve.errors[curve.piece_at(curve.phi)],
        )
        for number, curve in enumerate(curves)
    ]
    return _stacked(("curve", *_by_axis("phi", axes), "lambda", "error"), parts)


def _by_axis(name: str, axes: int) -> list[str]:
    return [f"{name}{axis + 1}" for axis in range(axes)] if axes > 1 else [name]


def _table(result: Any) -> Mapping[Any, Any]:
    if isinstance(result, Mapping):
        return result
    if isinstance(result, Pattern):
        values, names = result.values, base_of(result.ring).variables
        sites = np.indices(values.shape[:-1]).reshape(result.ring.axes, -1)
        axes = ["n"] if len(sites) == 1 else _by_axis("n", len(sites))
        axes = [name + "ode" * (name in names) for name in axes]
        return dict(zip([*axes, *names], [*sites, *values.reshape(-1, len(names)).T], strict=True))
    if isinstance(result, Wave):
        times = np.append(result.profile.mesh.nodes, 1.0) * result.period
        if isinstance(result, ModulatedWave):
            laps = np.arange(result.shown_periods) * result.period
            times = np.append(np.add.outer(laps, times[:-1]), laps[-1] + times[-1])
        names = result.ring.variables
        clock = next(name for name in ("t", "time", "time (t)") if name not in names)
        return {clock: times, **dict(zip(names, result(times).T, strict=True))}
    if isinstance(result, Curve | MasterStabilityCurves):
        curves = [result] if isinstance(result, Curve) else result.curves
        return curve_table(curves, result.wave.ring.axes)
    if isinstance(result, LatticeCurves):
        known = [curve for line in result.lines.values() for curve in line]
        return curve_table(known or result.curves, result.wave.ring.axes)
    if callable(getattr(result, "table", None)):
        return result.table()
    raise InputError(
        f"A {type(result).__name__} has no table. Give a wave, the waves of a ring, curves, a "
        "family, a boundary, a diagram, a scan, or columns by name."
    )


def _stacked(names: Sequence[str], parts: Sequence[Sequence[Array]]) -> dict[str, Array]:
    empty = [np.empty(0, complex if name == "lambda" else float) for name in names]
    return dict(zip(names, map(np.concatenate, zip(*(parts or [empty]), strict=True)), strict=True))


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
