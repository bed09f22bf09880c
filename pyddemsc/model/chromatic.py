"""Rings in which a pattern of node types repeats."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError, ModelError
from pyddemsc.language import node as given
from pyddemsc.language.node import NodeType, Texts, Weights, signature
from pyddemsc.language.order import real_variables, stem_and_order
from pyddemsc.language.parser import parse
from pyddemsc.language.tokens import PRIMES, canonical, is_name
from pyddemsc.language.translate import Site
from pyddemsc.model.network import Layout
from pyddemsc.model.ring import Ring


class Chromatic(Ring):
    """A multi-chromatic ring. The L sites of one pattern form one node of the ring.

    Variable V of type E is called ``V_E``, and its own parameter a is called ``a_E``. The
    derivative x' becomes ``x_E'``, and the real part of a complex z ``z_re_E``.

    Parameters
    ----------
    types
        For each type's name, a mapping with any of "equations", "parameters", "angles",
        "complex", "helpers" and "weights". Offsets count sites, so ``V[1]`` is V at the next
        site.
    parameters, equations, angles, complex, helpers, weights
        What all types share. A type's own entry takes the place of a shared one.
    pattern
        The types in the order that repeats. By default each occurs once. The variables of a
        type that occurs twice are called ``V_E1`` and ``V_E2``.

    Examples
    --------
    >>> types = {"A": {"parameters": {"a": 1}}, "B": {"parameters": {"a": 2}}}
    >>> Chromatic(types, equations={"u": "u[1] - a*u"}).variables
    ('u_A', 'u_B')
    """

    kind = "chromatic"

    def __init__(
        self,
        types: Mapping[str, Mapping[str, Any]],
        parameters: Texts | None = None,
        *,
        equations: Texts | None = None,
        angles: Iterable[str] = (),
        helpers: Texts | None = None,
        weights: Weights | None = None,
        pattern: Sequence[str] | None = None,
        complex: Iterable[str] = (),
    ) -> None:
        if not isinstance(types, Mapping) or not types:
            raise ModelError('Give the node types by name, as in {"E": {...}, "I": {...}}.')
        self._helpers = given.helper_texts(helpers)
        shared: dict[str, Mapping] = {
            "equations": given.texts(equations, "equations", primes=True),
            "helpers": self._helpers,
            "weights": given.weight_texts(weights, 1),
        }
        common = given.named(parameters, "parameters")
        self._types = {name: _merged(name, own, shared, common) for name, own in types.items()}
        self._pattern = _checked_pattern(pattern, list(types))
        stems = dict.fromkeys(stem for kind in self._types.values() for stem in _stems(kind))
        paired = set(given.angle_names(complex, stems, "complex variable"))
        for kind in self._types.values():
            paired_here = paired.union(kind.pop("complex"))
            if names := [stem for stem in _stems(kind) if stem in paired_here]:
                kind["complex"] = names
        turning = set(given.angle_names(angles, self.site_variables))
        for kind in self._types.values():
            turning_here = turning.union(kind["angles"])
            kind["angles"] = [name for name in _variables(kind) if name in turning_here]

        # A shared value that every type replaces would be a parameter with no effect.
        own = {name: kind.pop("parameters") for name, kind in self._types.items()}
        self._own = {name: list(values) for name, values in own.items()}
        self._shared = [name for name in common if not all(name in v for v in own.values())]
        others = [name for label in own for name in [*own[label], *_names(self._types[label])]]
        self._definitions = _distinct(
            [item for item in given.definitions(common, others).items() if item[0] in self._shared]
            + [(f"{name}_{kind}", value) for kind in own for name, value in own[kind].items()]
        )
        self._parameters = {n: v for n, v in self._definitions.items() if not isinstance(v, str)}
        members = list(self._members())
        self._real_variables = tuple(_distinct([(grouped, None) for *_, grouped in members]))
        self._equations = _distinct(
            [
                (self._grouped(site, key), text)
                for site, label in enumerate(self._pattern)
                for key, text in self._types[label]["equations"].items()
            ]
        )
        self._angles = tuple(
            grouped for _, kind, name, grouped in members if name in kind["angles"]
        )
        self._compile()

    def _members(self) -> Iterable[tuple[int, dict[str, Any], str, str]]:
        """Site, type, variable and grouped name of each component of a cell."""
        for site, label in enumerate(self._pattern):
            for name in _variables(kind := self._types[label]):
                yield site, kind, name, self._grouped(site, name)

    def _grouped(self, site: int, name: str) -> str:
        """The name with the site's type before any primes."""
        label, stem = self._pattern[site], name.rstrip(PRIMES)
        count = self._pattern[: site + 1].count(label) if self._pattern.count(label) > 1 else ""
        return f"{stem}_{label}{count}{name[len(stem) :]}"

    def _layout(self) -> Layout:
        limits.require_at_most(
            self.dimension, limits.DIMENSION, "The number of variables", "Use a shorter pattern."
        )
        position = {name: place for place, name in enumerate(self._parameters)}
        parsed = {}
        for label, kind in self._types.items():
            whole = {name: name for name in self._shared}
            whole |= {name: f"{name}_{label}" for name in self._own[label]}
            parsed[label] = NodeType.parse(
                kind["equations"],
                kind["helpers"],
                kind["weights"],
                {name: position[key] for name, key in whole.items() if key in position},
                {
                    name: (f"{name}_{label}" if self._by_type(name) else key, text)
                    for name, key in whole.items()
                    if isinstance(text := self._definitions[key], str)
                },
                suffix=f" of type {label}",
                complex=kind.get("complex", ()),
            )
        cell: dict[Site, NodeType] = {
            (site,): parsed[label] for site, label in enumerate(self._pattern)
        }
        return Layout(cell, lambda site: ((site[0] // len(cell),), site[0] % len(cell)))

    def _by_type(self, name: str) -> bool:
        """Whether a name rests on anything that a type gives its own meaning."""
        texts: dict[str, Any] = {signature(key)[0]: text for key, text in self._helpers.items()}
        texts |= {
            canonical(n): self._definitions[n] for n in self._shared if n not in self._parameters
        }
        own = {canonical(name) for names in self._own.values() for name in names}
        for kind in self._types.values():
            own |= {
                signature(k)[0] for k, t in kind["helpers"].items() if self._helpers.get(k) != t
            }
        used = [canonical(name)]
        for each in used:
            if each in texts:
                used += given.mentioned(parse(str(texts.pop(each)), f"'{each}'"))
        return not own.isdisjoint(used)

    @property
    def pattern(self) -> tuple[str, ...]:
        """The type of each of the L sites of a node."""
        return self._pattern

    @property
    def site_variables(self) -> tuple[str, ...]:
        """The variables of all types, each once."""
        names = (name for label in self._pattern for name in _variables(self._types[label]))
        return tuple(dict.fromkeys(names))

    def _places(self) -> tuple[list[int], list[int]]:
        members = list(self._members())
        return [m[0] for m in members], [self.site_variables.index(m[2]) for m in members]

    def to_lattice(self, states: Array) -> Array:
        """From (..., nodes, d) to (..., nodes*L, site variables), NaN where a type lacks one."""
        states = self._shaped(states, (None, self.dimension))
        *leading, nodes, _ = states.shape
        length, width = len(self._pattern), len(self.site_variables)
        cells = np.full((*leading, nodes, length, width), np.nan, np.result_type(states, float))
        cells[(..., *self._places())] = states
        return cells.reshape(*leading, nodes * length, width)

    def from_lattice(self, states: Array) -> Array:
        """From (..., nodes*L, site variables) to (..., nodes, d)."""
        states = self._shaped(states, (None, len(self.site_variables)))
        *leading, sites, width = states.shape
        nodes, left_over = divmod(sites, len(self._pattern))
        if left_over:
            raise InputError(
                f"{sites} sites do not hold the pattern of {len(self._pattern)} a whole number "
                "of times. Use a multiple of its length."
            )
        return states.reshape(*leading, nodes, len(self._pattern), width)[(..., *self._places())]

    def to_dict(self) -> dict[str, Any]:
        types, values = copy.deepcopy(self._types), self._definitions | self._parameters
        for label, kind in types.items():
            kind["parameters"] = {n: values[f"{n}_{label}"] for n in self._own[label]}
        return {
            "kind": self.kind,
            "types": types,
            "parameters": {name: values[name] for name in self._shared},
            "helpers": dict(self._helpers),
            "pattern": list(self._pattern),
        }


def _names(kind: Mapping[str, Any]) -> list[str]:
    return [*_stems(kind), *given.helper_names(kind["helpers"])]


def _stems(kind: Mapping[str, Any]) -> list[str]:
    return [stem_and_order(key)[0] for key in kind["equations"]]


def _variables(kind: Mapping[str, Any]) -> tuple[str, ...]:
    return real_variables(kind["equations"], kind.get("complex", ()))


def _merged(
    label: str, own: object, shared: Mapping[str, Mapping], parameters: Iterable[str]
) -> dict[str, Any]:
    if not isinstance(label, str) or not label or not is_name(f"_{label}"):
        raise ModelError(f"{label!r} cannot name a type. Use text with letters, digits and _.")
    own = given.named(own, f"entries of type {label}")
    given.require_known(own, [*shared, "parameters", "angles", "complex"], f"type {label}")
    written = given.texts(own.get("equations"), "equations", primes=True)
    # A type's own equation takes the place of the shared one, whatever the order of either.
    keys = {stem_and_order(key)[0]: key for key in written}
    equations = {
        keys.get(stem_and_order(key)[0], key): text for key, text in shared["equations"].items()
    } | written
    stems = _stems({"equations": equations})
    if not equations:
        raise ModelError(f"Type {label} has no equations. Give it some, or give shared ones.")
    helpers = given.helper_texts(own.get("helpers"))
    replaced = given.helper_names(helpers)
    kept = {
        key: text
        for key, text in shared["helpers"].items()
        if key in helpers or signature(key)[0] not in replaced
    }
    others = [*parameters, *stems, *replaced, *given.helper_names(kept)]
    return {
        "equations": equations,
        "parameters": given.definitions(own.get("parameters"), others),
        "angles": given.angle_names(own.get("angles"), real_variables(equations)),
        "complex": given.angle_names(own.get("complex"), stems, "complex variable"),
        "helpers": kept | helpers,
        "weights": {**shared["weights"], **given.weight_texts(own.get("weights"), 1)},
    }


def _checked_pattern(pattern: Sequence[str] | None, labels: list[str]) -> tuple[str, ...]:
    if pattern is not None and not isinstance(pattern, list | tuple):
        raise ModelError('The pattern must be a list of types, such as ["E", "E", "I"].')
    chosen = tuple(labels if pattern is None else pattern)
    limits.require_at_most(len(chosen), limits.DIMENSION, "The pattern's length", "Shorten it.")
    given.require_known(chosen, labels, "the pattern")
    for label in labels:
        if label not in chosen:
            raise ModelError(f"Type {label} is not in the pattern. Add it there, or remove it.")
    return chosen


def _distinct(items: list[tuple[str, Any]]) -> dict[str, Any]:
    result = {}
    for name, value in items:
        if name in result:
            raise ModelError(f"With its type appended, '{name}' names two things. Rename one.")
        result[name] = value
    return result
