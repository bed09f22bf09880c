"""The ring and the starting state of an .ode file."""

import math
import re
import warnings
from collections.abc import Mapping

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.decoding import PathLike
from pyddemsc.errors import LimitError
from pyddemsc.files.xpp.formulas import NAME, NUMBER
from pyddemsc.files.xpp.meaning import Meaning
from pyddemsc.files.xpp.nodes import Nodes, sort_into_nodes
from pyddemsc.files.xpp.statements import Statements, read_statements
from pyddemsc.language import node as given
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.fold import Parameters, fold, warn_of_fixed, warn_of_reach
from pyddemsc.model.folding.symmetry import Whole
from pyddemsc.model.ring import Origin, Ring


def read_ode(path: PathLike, overrides: Mapping[str, str | float] | None) -> Ring:
    """The ring. Overrides come first, since a parameter may decide whether the file is one."""
    statements = read_statements(path)
    nodes = sort_into_nodes(statements)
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
                stacklevel=4,
            )
            return
        later.remove(name)


def read_ode_start(path: PathLike, ring: Ring, count: int) -> Array | None:
    """The starting state, if the file gives one and has so many nodes."""
    statements = read_statements(path)
    nodes = sort_into_nodes(statements)
    if not statements.starts or count != len(nodes.labels):
        return None
    parameters = _parameters(statements)
    parameters.values |= ring.parameters
    parameters.fix(parameters.values, "")
    values = dict.fromkeys(statements.of_kind("equation"), 0.0)

    def is_array(text: str) -> bool:
        return "](0)" in "".join(text.split())

    # XPPAUT computes x[1..9](0) last. Of a formula for a single x(0), it takes the first number.
    for name, formula, line in sorted(statements.starts, key=lambda s: is_array(s[2].pattern)):
        if is_array(line.pattern):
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
