"""Check that equations are 2 pi periodic in the variables declared as angles."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.language.algebra import values_of

_SAMPLES = 48


def aperiodic(
    drafts: Sequence[sp.Expr],
    angles: Sequence[sp.Symbol],
    parameters: Mapping[sp.Symbol, float],
    together: Sequence[sp.Symbol] = (),
) -> Iterator[tuple[int, sp.Symbol]]:
    """Each equation that changes when an angle gains 2 pi, and that angle.

    Those that are listed ``together`` gain it all at once, and the others one by one.
    """
    for row, draft in enumerate(drafts if angles else ()):
        symbols = draft.free_symbols
        known = _samples(symbols, set(angles), parameters)
        values_of(draft, known)
        users = defaultdict(list)
        for part in known:
            for inner in part.args:
                users[inner].append(part)
        used = sorted(symbols.intersection(angles), key=lambda symbol: symbol.name)
        tied = [angle for angle in used if angle in together]
        for group in [*([angle] for angle in used if angle not in tied), tied]:
            if group and _changes(draft, group, known, users):
                yield row, group[0]


def _changes(
    draft: sp.Expr,
    angles: Sequence[sp.Symbol],
    known: dict[sp.Expr, Array],
    users: Mapping[sp.Expr, list],
) -> bool:
    # Only the parts that hold the angle are evaluated again, which keeps long sums quick.
    shifted, stale = known.copy(), list(angles)
    while stale:
        part = stale.pop()
        if shifted.pop(part, None) is not None:
            stale += users.get(part, [])
    # The other terms are left out, lest their size hide a change.
    terms = [term for term in sp.Add.make_args(draft) if term not in shifted]
    shifted |= {angle: known[angle] + 2 * np.pi for angle in angles}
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
