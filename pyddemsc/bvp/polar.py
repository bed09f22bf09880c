"""The wave number of a problem, from its length k and, on a lattice, from angles.

So a family in the length or in the direction of k frees one scalar, as any other family does.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.language.evaluation import compile_numpy


def polar_names(axes: int) -> list[str]:
    """The direction lies in the plane of the first two axes. Each elevation adds an axis."""
    return ["k", "direction", "elevation", *(f"elevation{n}" for n in range(2, axes - 1))][:axes]


@cache
def components(axes: int) -> tuple[sp.Expr, ...]:
    length, *angles = (sp.Symbol(name, real=True) for name in polar_names(axes))
    unit = [sp.S.One]
    for angle in angles:
        unit = [*(part * sp.cos(angle) for part in unit), sp.sin(angle)]
    return tuple(length * part for part in unit)


@cache
def cartesian(axes: int, by: str | None = None) -> Callable[..., list]:
    """From the polar coordinates to the components, or to their derivatives by one coordinate."""
    symbols = {name: sp.Symbol(name, real=True) for name in polar_names(axes)}
    parts = [part if by is None else part.diff(symbols[by]) for part in components(axes)]
    return compile_numpy(list(symbols.values()), parts)


def polar(wavenumber: Array) -> dict[str, float]:
    length, angles = float(wavenumber[0]), []
    for part in wavenumber[1:]:
        angles.append(float(np.arctan2(part, length)))
        length = float(np.hypot(part, length))
    return dict(zip(polar_names(len(wavenumber)), [length, *angles], strict=True))
