"""The ring and the starting state of an .ode file."""

import math
import warnings
from collections.abc import Mapping

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array, Size
from pyddemsc.decoding import PathLike
from pyddemsc.errors import LimitError, ModelError
from pyddemsc.files.xpp.meaning import Meaning
from pyddemsc.files.xpp.nodes import Nodes, has_arrays, shown_reach, sort_into_nodes
from pyddemsc.files.xpp.statements import Statements, read_statements
from pyddemsc.language import node as given
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.fold import Parameters, fold, is_local, read_ring
from pyddemsc.model.folding.symmetry import NodesDiffer, Whole
from pyddemsc.model.ring import Origin, Ring

Overrides = Mapping[str, str | float] | None


def read_ode(
    path: PathLike, overrides: Overrides, reach: int | None, one_node: bool, bulk: bool = False
) -> Ring:
    """The ring that the file spells out, or its single node as a ring without coupling."""
    statements = read_statements(path)
    nodes = sort_into_nodes(statements, one_node=one_node)
    try:
        return _ring(statements, nodes, overrides, reach, bulk)
    except NodesDiffer as error:
        # Lorenz's x1, x2 and x3 are no nodes, since no two are alike.
        if bulk or has_arrays(statements) or error.odd < len(nodes.labels) - 1:
            remedy = "If the whole file is one node, say so with one_node=True (--one-node)."
            raise ModelError(f"{error}\n{remedy}") from None
        warnings.warn(f"The whole file is read as one node. {error}", stacklevel=3)
        return read_ode(path, overrides, reach, one_node=True)


def _ring(
    statements: Statements, nodes: Nodes, overrides: Overrides, reach: int | None, bulk: bool
) -> Ring:
    """Overrides come first, since a parameter may decide whether the file is a ring."""
    count = len(nodes.labels)
    limits.require_at_most(count, limits.FOLDED_NODES, "The number of nodes", "Use fewer.")
    parameters = _parameters(statements)
    others: dict[str, float] = {}
    for name, value in given.values(overrides).items():
        own = statements.names.get(name.lower())
        chosen = parameters.values if own and own.kind == "parameter" else others
        chosen[own.name if own else name] = value
    states = {
        name: graph.state(variable, node)
        for node, names in enumerate(nodes.names)
        for variable, name in enumerate(names)
    }

    def read() -> Whole:
        meaning = Meaning(statements, parameters, states)
        sides = [[meaning.defined(statements.names[n]) for n in names] for names in nodes.names]
        return Whole(sides, nodes.variables, nodes.labels)

    try:
        whole = read_ring(read, parameters, bulk)
    except RecursionError:
        raise LimitError("The definitions are nested too deeply. Write some out.") from None
    shown = 2 * shown_reach(statements, nodes.names[whole.middle]) < count
    folded = fold(whole, parameters, is_local(whole, reach) or shown)
    ring = Ring(**folded.arguments)
    ring.origin = Origin(count, _columns(statements, nodes), folded.spacing)
    return ring.with_parameters(others) if others else ring


def _parameters(statements: Statements) -> Parameters:
    declared = statements.of_kind("parameter").values()
    return Parameters({each.name: float(each.formula) for each in declared})


def _columns(statements: Statements, nodes: Nodes) -> tuple[str, ...]:
    """The headings that output.dat lacks. Its variables come in the order of their equations."""
    headings = {"t": "t"} | {
        name: f"{variable}[{node}]"
        for node, names in enumerate(nodes.names)
        for variable, name in zip(nodes.variables, names, strict=True)
    }
    written = ["t", *statements.of_kind("equation"), *statements.auxiliary]
    chosen = [name for name in statements.only if name in written] or written
    return tuple(headings.pop(name, "") for name in chosen)


def read_ode_start(path: PathLike, ring: Ring, count: Size) -> Array | None:
    """The starting state, if the file gives one and has so many nodes."""
    statements = read_statements(path)
    nodes = sort_into_nodes(statements, one_node=bool(ring.origin and ring.origin.nodes == 1))
    if not statements.starts or count != len(nodes.labels):
        return None
    parameters = _parameters(statements)
    parameters.values |= ring.parameters
    parameters.fix(parameters.values)
    values = dict.fromkeys(statements.of_kind("equation"), 0.0)
    for start in (each for each in statements.starts if each.kind == "init"):
        if start.name not in values:
            raise start.line.error(f"{start.name} has no equation, so it takes no initial value.")
        values[start.name] = float(start.formula)
    # XPPAUT computes each x[1..9](0) from those numbers.
    meaning = Meaning(statements, parameters, values, np.random.default_rng(0))
    for start in (each for each in statements.starts if each.kind == "start"):
        value = meaning.defined(start, {"t": 0.0})
        if not isinstance(value, float) or not math.isfinite(value):
            raise start.line.error("this has no finite value. Check it.")
        values[start.name] = value
    return np.array([[values[name] for name in names] for names in nodes.names])
