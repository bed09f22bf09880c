"""What a user states about one type of node, checked and parsed."""

import math
import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyddemsc import limits
from pyddemsc.errors import ModelError
from pyddemsc.language import pasted
from pyddemsc.language.order import first_order, real_variables, stem_and_order
from pyddemsc.language.parser import Node, parse
from pyddemsc.language.tokens import PRIMES, canonical, is_name, suggestion
from pyddemsc.language.translate import Site, parse_number

Texts = Mapping[str, str | float]
Weights = Mapping[str, Mapping[Any, str | float]]

_SIGNATURE = re.compile(r"\s*([^\s()]+)\s*\(([^()]*)\)\s*")


def named(table: object, what: str, *, primes: bool = False) -> dict[str, Any]:
    """A mapping whose keys are usable names, which may end in ``primes``."""
    if table is None:
        return {}
    if not isinstance(table, Mapping):
        raise ModelError(f"The {what} must be given by name, not as {type(table).__name__}.")
    for name in table:
        if not is_name(name.rstrip(PRIMES) if primes and isinstance(name, str) else name):
            raise ModelError(
                f"{name!r} in the {what} is not a name. Use letters, digits and _, with no digit "
                "first. An equation goes under its variable's name: V, not dV/dt. One of second "
                "order goes under V''."
            )
    return dict(table)


def require_known(table: Iterable[str], known: Iterable[str], where: str) -> None:
    known = list(known)
    for key in table:
        if key not in known:
            hint = suggestion(str(key), known)
            raise ModelError(
                f"Unknown entry '{key}' in {where}.{hint} Expected: {', '.join(known)}."
            )


def as_text(value: object, what: str) -> str:
    if isinstance(value, str):
        return value
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise ModelError(f'{what} must be text, such as "a*V[1]", not {type(value).__name__}.')
    return repr(as_number(value, what))


def as_number(value: object, what: str) -> float:
    """A finite float, from a number or from text such as "1/20"."""
    if isinstance(value, str):
        return parse_number(value, what[0].lower() + what[1:])
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise ModelError(f"{what} must be one real number, not {type(value).__name__}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ModelError(f"{what} is {number}. Give it a finite value.")
    return number


def texts(table: object, what: str, *, primes: bool = False) -> dict[str, str]:
    entries = named(table, what, primes=primes).items()
    return {name: as_text(text, f"'{name}' in the {what}") for name, text in entries}


def signature(key: object) -> tuple[str, tuple[str, ...]]:
    """The name and the arguments in a helper's key, such as "g(z)" or "flux"."""
    match = _SIGNATURE.fullmatch(key) if isinstance(key, str) else None
    names = [match[1], *map(str.strip, match[2].split(","))] if match else [key]
    if not all(map(is_name, names)):
        raise ModelError(
            f'{key!r} in the helpers is not a name, nor one with arguments, such as "g(z)". Use '
            "letters, digits and _, with no digit first."
        )
    name, *arguments = (canonical(str(name)) for name in names)
    if len(set(arguments)) < len(arguments):
        raise ModelError(f"The helper {key} has two arguments of one name. Rename one.")
    return name, tuple(arguments)


def helper_texts(table: object) -> dict[str, str]:
    if not isinstance(table, Mapping):
        return texts(table, "helpers")
    return {key: as_text(table[key], f"'{signature(key)[0]}' in the helpers") for key in table}


def helper_names(helpers: Iterable[str]) -> list[str]:
    return [signature(key)[0] for key in helpers]


def definitions(table: object, others: Iterable[str] = ()) -> dict[str, str | float]:
    """Each parameter as a number, or as text if it uses another one or a name in ``others``."""
    entries = named(table, "parameters")
    known = {*map(canonical, entries), *map(canonical, others)}
    result: dict[str, str | float] = {}
    for name, value in entries.items():
        label = f"he parameter '{name}'"
        used = mentioned(parse(value, f"t{label}")) if isinstance(value, str) else set()
        # pi = "pi" is a number.
        follows = (used - ({canonical(name)} & {"pi", "π"})) & known
        result[name] = value if follows else as_number(value, f"T{label}")
    return result


def mentioned(tree: Node) -> set[str]:
    return {part.text for part in tree.walk() if part.kind in ("name", "index", "call")}


def values(table: object) -> dict[str, float]:
    entries = named(table, "parameters").items()
    return {name: as_number(value, f"The parameter '{name}'") for name, value in entries}


def as_offset(key: object, rank: int, what: str) -> Site:
    """An offset given as 1, "-1", (1, 0) or "1,0"."""
    parts = re.findall(r"[^\s,()\[\]]+", str(key).replace("−", "-").replace("np.int64", ""))
    if len(parts) != rank or not all(re.fullmatch(r"[-+]?[0-9]{1,9}", part) for part in parts):
        example = "-1" if rank == 1 else '"1,0"'
        raise ModelError(f"{key!r} in {what} is not an offset, such as {example}.")
    return tuple(map(int, parts))


def by_offset(table: object, rank: int, what: str) -> dict[Site, Any]:
    if not isinstance(table, Mapping):
        raise ModelError(f"Give {what} by offset, not as {type(table).__name__}.")
    result = {as_offset(key, rank, what): entry for key, entry in table.items()}
    if len(result) < len(table):
        raise ModelError(f"An offset occurs twice in {what}. Keep one.")
    return result


def weight_texts(weights: object, rank: int) -> dict[str, dict[str, str]]:
    """Tables of weights in the form that JSON keeps."""
    return {
        name: {
            ",".join(map(str, offset)): as_text(entry, f"A weight in '{name}'")
            for offset, entry in by_offset(table, rank, f"the weights '{name}'").items()
        }
        for name, table in named(weights, "weights").items()
    }


def angle_names(angles: object, variables: Iterable[str], role: str = "angle") -> tuple[str, ...]:
    """The angles, or the variables with another ``role``, in the order of the variables."""
    angles = [angles] if isinstance(angles, str) else angles or ()
    if not isinstance(angles, Iterable):
        raise ModelError(f'The {role}s must be a list of variables, such as ["th"].')
    chosen, variables = [canonical(str(name)) for name in angles], list(variables)
    for name in chosen:
        if name not in map(canonical, variables):
            hint = suggestion(name, variables) or f" The variables are {', '.join(variables)}."
            raise ModelError(f"The {role} '{name}' is not a variable.{hint}")
    return tuple(name for name in variables if canonical(name) in chosen)


@dataclass(frozen=True)
class NodeType:
    """Syntax trees by name.

    ``parameters`` maps a name to its position in the whole model. ``functions`` are the helpers
    with arguments, and ``derived`` holds a parameter's name in the whole model and its formula.
    """

    equations: dict[str, Node]
    helpers: dict[str, Node]
    weights: dict[str, dict[Site, Node]]
    parameters: dict[str, int]
    functions: dict[str, tuple[tuple[str, ...], Node]]
    derived: dict[str, tuple[str, Node]]
    complex: bool = False

    @classmethod
    def parse(
        cls,
        equations: Mapping[str, str],
        helpers: Mapping[str, str],
        weights: Mapping[str, Mapping[str, str]],
        parameters: Mapping[str, int],
        derived: Mapping[str, tuple[str, str]],
        *,
        rank: int = 1,
        suffix: str = "",
        complex: Collection[str] = (),
    ) -> "NodeType":
        if not equations:
            raise ModelError(f"There are no equations{suffix}. Give one for each variable.")
        variables = real_variables(equations, complex)
        limits.require_at_most(
            len(variables), limits.DIMENSION, "The number of variables", "Use a smaller node."
        )
        tables = [equations, helpers, dict(derived.values()), *weights.values()]
        length = sum(len(text) for table in tables for text in table.values())
        limits.require_at_most(length, limits.MODEL_CHARACTERS, "The model's length", "Use sum().")
        _require_distinct(
            {
                "variable": [stem_and_order(key)[0] for key in equations],
                "part of a complex variable": real_variables(complex, complex),
                "helper": helper_names(helpers),
                "weight": weights,
                "parameter": [*parameters, *derived],
            }
        )
        trees = {signature(n): parse(t, f"the helper {n}{suffix}") for n, t in helpers.items()}
        stated = {n: parse(t, f"the equation for {n}{suffix}") for n, t in equations.items()}
        sides, wholes = first_order(stated, complex)
        return cls(
            sides,
            wholes | {name: tree for (name, arguments), tree in trees.items() if not arguments},
            {
                canonical(name): {
                    as_offset(key, rank, name): parse(text, f"the weight {name}[{key}]")
                    for key, text in table.items()
                }
                for name, table in weights.items()
            },
            {canonical(name): position for name, position in parameters.items()},
            {name: (arguments, tree) for (name, arguments), tree in trees.items() if arguments},
            {
                canonical(name): (label, parse(text, f"the parameter '{name}'{suffix}"))
                for name, (label, text) in derived.items()
            },
            bool(complex),
        )

    @cached_property
    def counter(self) -> str | None:
        """A name for "this node" on a ring, other than n and i."""
        return pasted.counter([*self.equations.values(), *self.helpers.values()], self.names, "ni")

    @property
    def names(self) -> list[str]:
        tables = self.equations, self.helpers, self.functions, self.weights
        return [name for table in (*tables, self.parameters, self.derived) for name in table]


def _require_distinct(groups: Mapping[str, Iterable[str]]) -> None:
    roles: dict[str, str] = {}
    for role, names in groups.items():
        for name in map(canonical, names):
            if name in roles:
                raise ModelError(f"'{name}' is both a {roles[name]} and a {role}. Rename one.")
            roles[name] = role
