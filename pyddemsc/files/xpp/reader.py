"""The ring and the starting state of an .ode file."""

import math
import re
import warnings
from collections.abc import Mapping

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array, Size
from pyddemsc.decoding import PathLike
from pyddemsc.errors import LimitError
from pyddemsc.files.xpp.formulas import NAME, NUMBER
from pyddemsc.files.xpp.lines import SourceLine
from pyddemsc.files.xpp.meaning import Meaning
from pyddemsc.files.xpp.nodes import Nodes, has_arrays, one_node, sort_into_nodes
from pyddemsc.files.xpp.statements import Statements, read_statements
from pyddemsc.language import node as given
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.fold import Parameters, fold, warn_of_fixed, warn_of_reach
from pyddemsc.model.folding.symmetry import NodesDiffer, Whole
from pyddemsc.model.ring import Origin, Ring


def read_ode(path: PathLike, overrides: Mapping[str, str | float] | None) -> Ring:
    """The ring that the file spells out, or its single node as a ring without coupling."""
    statements = read_statements(path)
    try:
        return _ring(statements, sort_into_nodes(statements), overrides)
    except NodesDiffer as error:
        if has_arrays(statements):
            raise
        # Lorenz's x1, x2 and x3 are no nodes.
        ring = _ring(statements, one_node(statements), overrides)
        warnings.warn(f"The whole file is read as one node. {error}", stacklevel=3)
        return ring


def _ring(
    statements: Statements, nodes: Nodes, overrides: Mapping[str, str | float] | None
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
        rows = [[statements.names[name] for name in names] for names in nodes.names]
        sides = [[meaning.formula(each.formula, each.line) for each in row] for row in rows]
        return Whole(sides, nodes.variables, nodes.labels)

    try:
        folded = fold(read, parameters)
    except RecursionError:
        raise LimitError("The definitions are nested too deeply. Write some out.") from None
    ring = Ring(folded.equations, folded.parameters, angles=folded.angles, helpers=folded.helpers)
    ring.origin = Origin(count, _columns(statements, nodes), folded.spacing)
    warn_of_fixed(parameters, count)
    if count > 3:
        warn_of_reach(count, ring.radius)
    _warn_of_order(statements)
    return ring.with_parameters(others) if others else ring


def _parameters(statements: Statements) -> Parameters:
    declared = [statements.names[name] for name in statements.of_kind("parameter")]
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


def _warn_of_order(statements: Statements) -> None:
    later = set(statements.of_kind("fixed", "special"))
    for name in statements.of_kind("fixed"):
        definition = statements.names[name]
        if early := later.intersection(re.findall(NAME, definition.formula.lower())):
            warnings.warn(
                f"Line {definition.line.number} uses {min(early)} before XPPAUT computes it. "
                "XPPAUT takes its previous value and pyddemsc the present one, so their results "
                "differ a little.",
                stacklevel=5,
            )
            return
        later.remove(name)


def read_ode_start(path: PathLike, ring: Ring, count: Size) -> Array | None:
    """The starting state, if the file gives one and has so many nodes."""
    statements = read_statements(path)
    single = ring.origin is not None and ring.origin.nodes == 1
    nodes = one_node(statements) if single else sort_into_nodes(statements)
    if not statements.starts or count != len(nodes.labels):
        return None
    parameters = _parameters(statements)
    parameters.values |= ring.parameters
    parameters.fix(parameters.values, "")
    values = dict.fromkeys(statements.of_kind("equation"), 0.0)

    def is_array(line: SourceLine) -> bool:
        return "](0)" in "".join(line.pattern.split()) and not line.in_block

    # XPPAUT computes x[1..9](0) last. Of any other x(0) it takes only the first number.
    for name, formula, line in sorted(statements.starts, key=lambda s: is_array(s[2])):
        if is_array(line):
            meaning = Meaning(
                statements, parameters, values, np.random.default_rng(list(name.encode()))
            )
            value = meaning.formula(formula, line, {"t": 0.0})
        elif name not in values:
            raise line.error(f"{name} has no equation, so it takes no initial value.")
        else:
            plain = re.match(rf"-{NUMBER}|{NUMBER}(?=[-+*/^]|$)", formula.removeprefix("+"))
            value = float(plain[0]) if plain else 0.0
        if not isinstance(value, float) or not math.isfinite(value):
            raise line.error("this has no finite value. Check it.")
        if name in values:
            values[name] = value
    return np.array([[values[name] for name in names] for names in nodes.names])
