"""Equations of higher order or in complex variables, as real ones of first order."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from pyddemsc.language.parser import Node, parse
from pyddemsc.language.tokens import PRIMES, canonical

# The ending of each real variable that a complex one has, by the kind of node that selects it.
_PARTS = {"real": "_re", "imaginary": "_im"}


def stem_and_order(key: str) -> tuple[str, int]:
    """x and 2 for the key x''. A bare name has the order 1, as x' has."""
    stem = key.rstrip(PRIMES)
    return stem, max(len(key) - len(stem), 1)


def real_variables(keys: Iterable[str], complex: Collection[str] = ()) -> tuple[str, ...]:
    """x and x' for the key x'', and z_re and z_im for a complex z."""
    return tuple(
        stem + ending + "'" * primes
        for stem, order in map(stem_and_order, keys)
        for primes in range(order)
        for ending in (_PARTS.values() if stem in complex else [""])
    )


def first_order(
    trees: Mapping[str, Node], complex: Collection[str]
) -> tuple[dict[str, Node], dict[str, Node]]:
    """The equation of each real variable, and helpers that join the parts of complex ones."""
    sides, helpers = [], {}
    for key, tree in trees.items():
        stem, order = stem_and_order(key)
        names = [stem + "'" * primes for primes in range(order)]
        for name, side in zip(names, [*(parse(n, n) for n in names[1:]), tree], strict=True):
            if stem not in complex:
                sides.append(side)
                continue
            sides += [replace(side, kind=kind, children=(side,)) for kind in _PARTS]
            real, imaginary = (name.replace(stem, stem + end, 1) for end in _PARTS.values())
            helpers[canonical(name)] = parse(f"{real} + 1j*{imaginary}", name)
    variables = map(canonical, real_variables(trees, complex))
    return dict(zip(variables, sides, strict=True)), helpers
