"""Check that equations are 2 pi periodic in the variables declared as angles."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.language.algebra import values_of

_SAMPLES = 48


def aperiodic(
    drafts: Sequence[sp.Expr], angles: Sequence[sp.Symbol], parameters: Mapping[sp.Symbol, float]
) -> tuple[int, sp.Symbol] | None:
    """An equation that changes when one angle alone gains 2 pi, and that angle; else None."""
    for row, draft in enumerate(drafts if angles else ()):
        symbols = draft.free_symbols
        known = _samples(symbols, set(angles), parameters)
        values_of(draft, known)
        users = defaultdict(list)
        for part in known:
            for inner in part.args:
                users[inner].append(part)
        for angle in sorted(symbols.intersection(angles), key=lambda symbol: symbol.name):
            if _changes(draft, angle, known, users):
                return row, angle
    return None


def _changes(
    draft: sp.Expr, angle: sp.Symbol, known: dict[sp.Expr, Array], users: Mapping[sp.Expr, list]
) -> bool:
    # Only the parts that hold the angle are evaluated again, which keeps long sums quick.
    shifted, stale = known.copy(), [angle]
    while stale:
        part = stale.pop()
        if shifted.pop(part, None) is not None:
            stale += users.get(part, [])
    # The other terms are left out, lest their size hide a change.
    terms = [term for term in sp.Add.make_args(draft) if term not in shifted]
    shifted[angle] = known[angle] + 2 * np.pi
    with np.errstate(all="ignore"):
        change = np.abs(sum(values_of(term, shifted) - known[term] for term in terms))
        changed = change > 1e-9 * sum(np.abs(known[term]) for term in terms)
    # Rounding alone moves a few samples, where the terms nearly vanish.
    return bool(changed.sum() > _SAMPLES // 8)


def _samples(
    symbols: set[sp.Symbol], angles: set[sp.Symbol], parameters: Mapping[sp.Symbol, float]
) -> dict[sp.Expr, Array]:
    generator = np.random.default_rng(0)
    # Half the samples are positive and small, for logarithms and roots.
    wide = np.arange(_SAMPLES) % 2
    known = {symbol: np.array(value) for symbol, value in parameters.items()}
    for symbol in sorted(symbols.difference(parameters), key=lambda symbol: symbol.name):
        if symbol in angles:
            known[symbol] = generator.uniform(-np.pi, np.pi, _SAMPLES)
        else:
            sizes = 100.0 ** (wide * generator.random(_SAMPLES))
            known[symbol] = sizes * generator.uniform(-wide, 1.0)
    return known
