"""Check that equations are 2 pi periodic in the variables declared as angles."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.model.algebra import values_of

_SAMPLES = 48


def aperiodic(
    drafts: Sequence[sp.Expr], angles: Sequence[sp.Symbol], parameters: Mapping[sp.Symbol, float]
) -> tuple[int, sp.Symbol] | None:
    """An equation that changes when one angle alone gains 2 pi, and that angle; else None."""
    for row, draft in enumerate(drafts):
        present = sorted(draft.free_symbols.intersection(angles), key=str)
        if not present:
            continue
        known = _samples(draft, present, parameters)
        # Terms without an angle are left out, lest their size hide a change.
        terms = [t for t in sp.Add.make_args(draft) if not t.free_symbols.isdisjoint(present)]
        with np.errstate(all="ignore"):
            parts = np.array([values_of(term, known) for term in terms])
            change = np.abs((parts[:, 1:] - parts[:, :1]).sum(axis=0))
            changed = change > 1e-9 * np.abs(parts[:, 0]).sum(axis=0)
        # Rounding alone moves a few samples, where the terms nearly vanish.
        for symbol, count in zip(present, changed.sum(axis=1), strict=True):
            if count > _SAMPLES // 8:
                return row, symbol
    return None


def _samples(
    draft: sp.Expr, angles: list[sp.Symbol], parameters: Mapping[sp.Symbol, float]
) -> dict[sp.Expr, Array]:
    """Values of the symbols. Row 0 is unshifted, and each further row shifts one angle."""
    generator = np.random.default_rng(0)
    # Half the samples are positive and small, for logarithms and roots.
    wide = np.arange(_SAMPLES) % 2
    known = {symbol: np.array(value) for symbol, value in parameters.items()}
    for symbol in sorted(draft.free_symbols.difference(parameters), key=str):
        known[symbol] = generator.uniform(-wide, 1.0) * 100.0 ** (wide * generator.random(_SAMPLES))
    for row, symbol in enumerate(angles, start=1):
        shift = 2 * np.pi * (np.arange(len(angles) + 1) == row)
        known[symbol] = generator.uniform(-np.pi, np.pi, _SAMPLES) + shift[:, None]
    return known
