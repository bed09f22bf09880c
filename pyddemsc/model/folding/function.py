"""Fold the right-hand side that a user wrote for ``solve_ivp``, and check the result."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from pyddemsc import checks, limits
from pyddemsc.errors import Error, InputError, ModelError
from pyddemsc.language import node as given
from pyddemsc.language.evaluation import compile_numpy
from pyddemsc.language.formula import PHASE, Formula, parameter_symbol, state_symbol
from pyddemsc.model.drive import DriveFormula
from pyddemsc.model.folding.bulk import inner_nodes
from pyddemsc.model.folding.fold import Folded, fold, is_local
from pyddemsc.model.folding.sampling import TIMES, apart
from pyddemsc.model.folding.symmetry import Whole
from pyddemsc.model.folding.tracing import Tracing
from pyddemsc.model.terms import Terms

ORDERS = {"node": "V0, W0, V1, W1, ...", "variable": "V0, V1, ..., W0, W1, ..."}
# No coupling that is written by hand wraps around a larger ring.
_SMALL_RING = 24
# The nodes that other rings have to spare: few, and enough to show a reach such as N//20.
_SPARE = 2, 39
_CHECKED = 24


def trace(
    function: Callable[..., Any],
    nodes: int,
    variables: Iterable[str],
    parameters: Mapping[str, Any] | None,
    order: str | None,
    complex: Iterable[str],
    reach: int | None,
    bulk: bool,
) -> tuple[Tracing, Folded]:
    """One node of the ring that ``function`` describes, and the means to check it."""
    nodes = checks.whole_number(nodes, "The number of nodes", limits.FOLDED_NODES)
    if not isinstance(variables, Iterable):
        raise ModelError('Give the names of the variables of one node, such as ["V", "W"].')
    names = [variables] if isinstance(variables, str) else list(variables)
    if not names or len(given.named(dict.fromkeys(map(str, names)), "variables")) < len(names):
        raise ModelError('Name each variable of one node once, as in ["V", "W"].')
    if order is not None and order not in ORDERS:
        raise InputError(f'The order is "node" or "variable", not {order!r}.')
    values = dict(given.named(parameters, "parameters"))
    paired = given.angle_names(complex, names, "complex variable")
    tracings = [Tracing(function, nodes, names, values, each, paired, bulk) for each in ORDERS]
    tracing, whole = _in_order(tracings[: len(names)] if order is None else tracings, order)
    any_size = _any_size(tracing, whole) if reach is None else is_local(whole, reach)
    return tracing, fold(whole, tracing.parameters, any_size, *tracing.gaps)


def _in_order(tracings: list[Tracing], order: str | None) -> tuple[Tracing, Whole]:
    """The stated order or, if there is none, the only one in which the function is a ring."""
    results, failures = {}, {}
    for tracing in sorted(tracings, key=lambda each: each.order != order):
        try:
            results[tracing.order] = tracing, tracing.ring()
        except ModelError as error:
            failures[tracing.order] = error
        if order in results:
            return results[order]
    if order is None and len(results) == 1:
        return results.popitem()[1]
    choices = " or ".join(f'order="{name}" for {layout}' for name, layout in ORDERS.items())
    if order is None and results:
        raise ModelError(f"The function is a ring in both orders. Give {choices}")
    if results:
        other = next(iter(results))
        raise ModelError(
            f'{failures[str(order)]}\nIt is a ring with order="{other}": y is {ORDERS[other]}'
        )
    # The right order has the fewest nodes at fault.
    raise failures[order] if order else min(failures.values(), key=lambda e: getattr(e, "odd", 0))


def check(
    tracing: Tracing,
    folded: Folded,
    expressions: Sequence[sp.Expr],
    terms: Terms,
    drive: DriveFormula | None,
) -> None:
    """Compare the finished model, at every place of the ring, with the function itself."""
    whole, compared, free = folded.whole, 0, list(tracing.parameters.free)
    formula, size = Formula(), len(tracing.variables)
    symbols = [state_symbol(*place) for place in np.ndindex(len(terms), size)]
    symbols += [*map(parameter_symbol, range(len(free))), PHASE]
    model = compile_numpy(symbols, [formula.name(side) for side in expressions], formula)
    for names in ([], free):
        values = tracing.parameters.moved(names)
        sampler = whole.sampler(values)
        _, errors = sampler(whole.sides[whole.middle], np.arange(tracing.nodes) - whole.middle)
        nodes = np.arange(tracing.nodes)
        rolled = [sampler.at(v, nodes + term.offset[0]) for term in terms for v in range(size)]
        numbers, phase = np.array([values[name] for name in free]), None
        if own := drive and drive.at(numbers.tolist(), ()):
            phase = np.add.outer(own.leads([tracing.nodes]), own.frequency * TIMES)
        with np.errstate(all="ignore"):
            outputs = model(*rolled, *numbers, phase)
        ours = np.array([np.broadcast_to(side, errors.shape[1:]) for side in outputs])
        usable = np.flatnonzero(np.isfinite(ours + errors).all(axis=(0, 1)))
        # Only the even samples have the nodes in order.
        usable = usable[usable % 2 == 0] if tracing.gaps else usable
        if usable.size:
            # The function's own order of operations may round more than ours.
            errors = errors + 1e-11 * np.median(abs(ours[..., usable]), axis=-1, keepdims=True)
        for sample in usable[:_CHECKED]:
            states = sampler.states()[..., sample]
            try:
                changed = tracing.given | {name: values[name] for name in names}
                theirs = tracing.evaluate(states, changed, TIMES[sample])
            except (ArithmeticError, ValueError, TypeError):
                continue
            compared += bool(np.isfinite(theirs).any())
            error = errors[..., sample]
            for variable, node in np.argwhere(apart((ours[..., sample], error), (theirs, error))):
                if tracing.bulk and node not in inner_nodes(whole):
                    continue
                raise ModelError(
                    f"For {tracing.variables[variable]} at node {node}, the function gives "
                    f"{theirs[variable, node]:.12g} where the equations read from it give "
                    f"{ours[variable, node, sample]:.12g}. Remove any noise, memory between "
                    "calls, or arrays of integers or single precision from it."
                )
    if not compared:
        raise ModelError(
            "The function fails or has no finite value at every state that was tried, so the "
            "equations cannot be checked. Call it on an array of floats to see why."
        )


def _any_size(tracing: Tracing, whole: Whole) -> bool:
    """A function that runs on other rings shows whether its equations are the same there."""
    local = is_local(whole)
    if not local and whole.nodes > _SMALL_RING:
        return False
    for nodes in (2 * whole.radius + 1 + spare for spare in _SPARE):
        nodes += nodes == whole.nodes
        fixed = tracing.parameters.fixed
        sizes = {name: nodes for name in fixed if tracing.given[name] == whole.nodes}
        other = replace(tracing, nodes=nodes, given=tracing.given | sizes)
        try:
            ring = other.ring()
        except Error:
            continue
        sampler = ring.sampler(other.parameters.moved(other.parameters.free.keys() - fixed))
        ours = sampler(whole.sides[whole.middle], ring.middle - whole.middle)
        # The tail of a kernel may be too faint to see at the present parameters.
        longer = ring.radius > whole.radius and not is_local(ring)
        if longer or apart(ours, sampler(ring.sides[ring.middle])).any():
            return False
        local = True
    return local
