"""From the nodes of a network to the sympy expressions of one ring."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from pyddemsc import limits
from pyddemsc.errors import ModelError
from pyddemsc.language.algebra import finish, symbolic
from pyddemsc.language.formula import parameter_symbol, state_symbol
from pyddemsc.language.translate import Context
from pyddemsc.model.angles import aperiodic
from pyddemsc.model.drive import DriveFormula, with_phase
from pyddemsc.model.network import Layout, Network
from pyddemsc.model.terms import Term, Terms


@dataclass(frozen=True, eq=False)
class Compiled:
    """Rings that differ only in the values of parameters mostly share one.

    That of a cell has the expressions of its ``node``, which fills a ``box``.
    """

    expressions: tuple[sp.Expr, ...]
    terms: Terms
    structural: tuple[str, ...]
    periodic_for_any_values: bool
    layout: Layout
    kinks: tuple[str, ...]
    drive: DriveFormula | None
    node: "Compiled | None" = None
    box: tuple[int, ...] = ()


def compile_ring(
    layout: Layout, parameters: Mapping[str, float], variables: Sequence[str], angles: Sequence[str]
) -> Compiled:
    """G for ring node 0, whose components are called ``variables``."""
    network = Network(layout, parameters)
    drafts, size = [], 0
    for site, kind in layout.cell.items():
        for tree in kind.equations.values():
            side = network.draft(tree, Context(site))
            drafts.append(symbolic(network.real(tree, side, "the equation of a real variable")))
            size += network.measure(tree, drafts[-1])[0]
            limits.require_at_most(
                size, limits.EXPANDED_SIZE, "The model's size, written out,", "Use shorter sums."
            )
    numbered = {symbol: parameter_symbol(k) for k, symbol in enumerate(network.parameters)}
    given = dict(zip(network.parameters, parameters.values(), strict=True))
    drafts, drive = (
        with_phase(drafts, network, given, numbered) if network.timed else (drafts, None)
    )
    used = set().union(*(draft.free_symbols for draft in drafts))
    places = {symbol: place for symbol, place in network.places.items() if symbol in used}
    term_of = {
        symbol: Term(offset, *finish([symbolic(delay)], numbered))
        for symbol, (offset, delay, _) in places.items()
    }
    own = Term(layout.locate(next(iter(layout.cell)))[0])
    others = set(term_of.values()) - {own}
    terms = (own, *sorted(others, key=lambda t: (t.offset, sp.default_sort_key(t.delay))))
    slots = {term: slot for slot, term in enumerate(terms)}
    symbols = {s: state_symbol(slots[term_of[s]], c) for s, (_, _, c) in places.items()} | numbered

    turning = [symbol for symbol, (_, _, c) in places.items() if variables[c] in angles]
    moved = {symbol: 1.0137 * value + 0.0291 for symbol, value in given.items()}
    kinks = {places[angle][2] for _, angle in aperiodic(drafts, turning, given)}
    tied = [symbol for symbol in turning if places[symbol][2] in kinks]
    for row, angle in aperiodic(drafts, turning, given, tied) if tied else ():
        raise ModelError(
            f"The equation for {variables[row]} changes when {variables[places[angle][2]]} at all "
            "nodes gains 2 pi. Use an angle only inside periodic terms, such as sin(th[1] - th), "
            "or in differences, such as th[1] - th. Or take it out of angles."
        )
    return Compiled(
        finish(drafts, symbols),
        terms,
        tuple(name for k, name in enumerate(parameters) if k in network.structural),
        not any(aperiodic(drafts, turning, moved, tied)),
        layout,
        tuple(variables[component] for component in sorted(kinks)),
        drive,
    )
