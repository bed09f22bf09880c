"""Evaluate an expression for many sites at once, where functions need not be smooth."""

from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.language.functions import (
    ALIASES,
    FUNCTION_NAMES,
    REWRITTEN,
    ROUGH,
    SMOOTH,
    argument_count,
)
from pyddemsc.language.parser import Node, parse
from pyddemsc.language.tokens import suggestion

_ARITHMETIC: dict[str, Callable[..., Array]] = {
    "add": lambda *terms: reduce(np.add, terms),
    "negate": np.negative,
    "power": np.power,
}


def evaluate(node: Node, known: Mapping[str, Array | float]) -> Array:
    """The value of a syntax tree. The caller checks that it is finite."""
    if node.kind == "number":
        return np.array(float(node.text))
    if node.kind == "name":
        known = {"pi": np.pi, "π": np.pi, **known}
        if node.text not in known:
            hint = suggestion(node.text, known) + f" The names are {', '.join(known)}."
            raise node.error(f"unknown name '{node.text}'.{hint}")
        return np.asarray(known[node.text], dtype=float)
    if node.kind == "unit":
        raise node.error("this must be real. Give z_re and z_im each its own expression.")
    if node.kind in ("index", "at"):
        raise node.error("[ ] has no meaning here. Use the site's position.")
    if node.kind == "multiply":
        # True division, so that floor(n/49) steps at 49 exactly.
        product = np.array(1.0)
        for child in node.children:
            if child.kind == "invert":
                product = product / evaluate(child.children[0], known)
            else:
                product = product * evaluate(child, known)
        return product
    parts = [evaluate(child, known) for child in node.children]
    return _call(node, parts) if node.kind == "call" else _ARITHMETIC[node.kind](*parts)


def _call(node: Node, arguments: list[Array]) -> Array:
    name = ALIASES.get(node.text, node.text)
    function = SMOOTH.get(name) or ROUGH.get(name)
    if function is None and name not in REWRITTEN:
        hint = suggestion(name, set(FUNCTION_NAMES) - {"sum", "delay"})
        raise node.error(f"'{name}' is not a function that can be used here.{hint}")
    count = argument_count(name)
    if len(arguments) != count:
        raise node.error(f"{name} takes {count} argument(s), not {len(arguments)}.")
    if function:
        return function.numeric(*arguments)
    return evaluate(parse(REWRITTEN[name], name), dict(zip("xy", arguments, strict=False)))
