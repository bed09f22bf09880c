"""The periods of equations: in the variables declared as angles, and in a drive's phase."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.language.algebra import values_of
from pyddemsc.language.formula import PHASE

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
        known, users = _evaluated(draft, set(angles), parameters)
        used = sorted(symbols.intersection(angles), key=lambda symbol: symbol.name)
        tied = [angle for angle in used if angle in together]
        for group in [*([angle] for angle in used if angle not in tied), tied]:
            if group and _changes(draft, group, known, users):
                yield row, group[0]


def repeats_after(drafts: Sequence[sp.Expr], values: Mapping[sp.Symbol, float], most: int) -> int:
    """How often, up to ``most``, the drafts repeat in one turn of the phase, at any parameters."""
    moved = {symbol: 1.0137 * value + 0.0291 for symbol, value in values.items()}
    driven = [draft for draft in drafts if draft.has(PHASE)]
    tables = [(draft, _evaluated(draft, {PHASE}, moved)) for draft in driven]

    def repeats(count: int) -> bool:
        step = 2 * np.pi / count
        return not any(_changes(draft, [PHASE], *table, step, 1) for draft, table in tables)

    # Equations that show no period at all may have had no finite value at any sample.
    return 1 if repeats(most + 1) else next(filter(repeats, range(most, 1, -1)), 1)


def _evaluated(
    draft: sp.Expr, angles: set[sp.Symbol], parameters: Mapping[sp.Symbol, float]
) -> tuple[dict[sp.Expr, Array], dict[sp.Expr, list]]:
    """The samples of every part, and the parts that use each."""
    known = _samples(draft.free_symbols, angles, parameters)
    values_of(draft, known)
    users = defaultdict(list)
    for part in known:
        for inner in part.args:
            users[inner].append(part)
    return known, users


def _changes(
    draft: sp.Expr,
    angles: Sequence[sp.Symbol],
    known: dict[sp.Expr, Array],
    users: Mapping[sp.Expr, list],
    step: float = 2 * np.pi,
    stray: int = _SAMPLES // 8,
) -> bool:
    # Only the parts that hold the angle are evaluated again, which keeps long sums quick.
    shifted, stale = known.copy(), list(angles)
    while stale:
        part = stale.pop()
        if shifted.pop(part, None) is not None:
            stale += users.get(part, [])
    # The other terms are left out, lest their size hide a change.
    terms = [term for term in sp.Add.make_args(draft) if term not in shifted]
    shifted |= {angle: known[angle] + step for angle in angles}
    with np.errstate(all="ignore"):
        change = np.abs(sum(values_of(term, shifted) - known[term] for term in terms))
        changed = change > 1e-9 * sum(np.abs(known[term]) for term in terms)
    # Rounding alone moves a few samples, where the terms nearly vanish.
    return bool(changed.sum() > stray)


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
