"""Join node dynamics F and couplings H_m into one equation for each variable."""

from collections.abc import Collection, Mapping
from typing import Any

from pyddemsc.errors import ModelError
from pyddemsc.language import node as given
from pyddemsc.language.order import real_variables, stem_and_order
from pyddemsc.language.parser import parse
from pyddemsc.language.pasted import ROLLS


def add_couplings(
    node: given.Texts,
    couplings: Mapping[Any, given.Texts],
    helpers: Collection[str],
    other_names: Collection[str],
) -> dict[str, str]:
    """The text of F + sum of H_m, with one line for each term."""
    equations = given.texts(node, "equations", primes=True)
    for variable, text in equations.items():
        parse(text, f"the equation for {variable}")
    indices = {"m", "j"}.difference(real_variables(equations), helpers, other_names)
    for (offset,), table in given.by_offset(couplings, 1, "the couplings").items():
        label = f"coupling at offset {offset}"
        terms = given.texts(table, label, primes=True)
        given.require_known(terms, equations, f"the {label}")
        for variable, text in terms.items():
            tree = parse(text, f"the {label} for {variable}")
            parts = list(tree.walk())
            if offset and not any(
                part.kind == "index" or part.text in [*helpers, *ROLLS] for part in parts
            ):
                stem = stem_and_order(variable)[0]
                raise ModelError(
                    f"The {label} for {variable} uses no neighbour. There, {stem} is the "
                    f"node's own value; write {stem}[{offset}] for the neighbour's."
                )
            # A comment would swallow the closing bracket.
            term = f"({text}\n)" if "#" in text else f"({text})"
            for index in sorted(indices & {part.text for part in parts if part.kind == "name"}):
                term = f"sum({term}, {index}, {offset}, {offset})"
            equations[variable] += f"\n+ {term}"
    return equations
