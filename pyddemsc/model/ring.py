"""The model: a ring of identical nodes, given by equations as text."""

import copy
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.display import Shown, Summary, counted
from pyddemsc.errors import InputError, ModelError
from pyddemsc.language import node as given
from pyddemsc.language.coupling import add_couplings
from pyddemsc.language.formula import parameter_symbol
from pyddemsc.language.node import NodeType, Texts, Weights
from pyddemsc.language.order import real_variables, stem_and_order
from pyddemsc.language.tokens import canonical, suggestion
from pyddemsc.model.compile import compile_ring
from pyddemsc.model.derived import Values, derived_values
from pyddemsc.model.drive import Drive
from pyddemsc.model.folding.function import check, trace
from pyddemsc.model.network import Layout
from pyddemsc.model.terms import Terms, delays_of
from pyddemsc.model.validity import Validity


class Origin(NamedTuple):
    """The whole ring that a function or a model's file spells out.

    ``columns`` are the headings that its program's output lacks: "t", such as "V[0]", and "" for
    a column that is no variable. ``spacing`` is that of each position, if the ring has a length.
    """

    nodes: int
    columns: tuple[str, ...] = ()
    spacing: dict[str, float] | None = None


class Ring(Shown):
    """A ring x_n' = G(x_{n-r}, ..., x_{n+r}) of any size. It never changes once made.

    Parameters
    ----------
    equations
        The time derivative of each variable, as text. ``V[m]`` is V at node n + m, and
        ``V[m](t - s)`` is its value a time s ago. The key ``x''`` gives a second derivative, and
        makes ``x'`` a variable too. The time t and the node's number n may appear in the phase
        of a periodic drive, as in ``cos(w*t - 2*pi*n/7)``.
    parameters
        Numbers, or text such as "1/20". One that is defined by others, as "2*a" is, follows them.
    angles
        The variables that are taken modulo 2 pi, at each node or at all nodes together.
    complex
        The variables that are complex. Each z becomes ``z_re`` and ``z_im`` in results.
    helpers
        Named expressions, which equations and other helpers may use. A key such as "g(z)" gives
        one arguments.
    weights
        Named tables from offset to weight. ``w[j]`` is 0 where the table has no entry.
    validity
        Set by ``from_function`` and ``read_model`` where the equations hold only on one size, or
        only while the nodes keep their order.

    Attributes
    ----------
    drive
        The ``frequency``, ``period`` and ``kappa`` of a periodic drive, or None.

    Examples
    --------
    >>> Ring({"x": "(x[1] - x[-2])*x[-1] - x + F"}, {"F": 1.2}).offsets
    (0, -2, -1, 1)
    """

    kind = "ring"
    origin: Origin | None = None
    validity: Validity | None = None
    drive: Drive | None = None
    _rank = 1
    _complex: tuple[str, ...] = ()

    def __init__(
        self,
        equations: Texts,
        parameters: Texts | None = None,
        *,
        angles: Iterable[str] = (),
        helpers: Texts | None = None,
        weights: Weights | None = None,
        complex: Iterable[str] = (),
        validity: Mapping[str, Any] | None = None,
    ) -> None:
        self._equations = given.texts(equations, "equations", primes=True)
        self._helpers = given.helper_texts(helpers)
        stems = [stem_and_order(key)[0] for key in self._equations]
        self._complex = given.angle_names(complex, stems, "complex variable")
        others = [*stems, *given.helper_names(self._helpers)]
        self._definitions = given.definitions(parameters, others)
        self._parameters = {n: v for n, v in self._definitions.items() if not isinstance(v, str)}
        self._angles = given.angle_names(angles, self._real_variables)
        self._weights = given.weight_texts(weights, self._rank)
        if validity is not None:
            self.validity = Validity.of(validity, self._real_variables)
        self._compile()

    @classmethod
    def from_coupling(
        cls,
        node: "Texts | Ring",
        couplings: Mapping[Any, Texts],
        parameters: Texts | None = None,
        *,
        angles: Iterable[str] = (),
        helpers: Texts | None = None,
        weights: Weights | None = None,
        complex: Iterable[str] = (),
    ) -> "Ring":
        """The ring x_n' = F(x_n) + sum over m of H_m(x_n, x_{n+m}).

        Parameters
        ----------
        node
            F, as an equation for each variable, or as a ring such as ``read_model`` gives. The
            other arguments then add to that ring's own.
        couplings
            For each offset m, the terms of H_m by variable. In them ``V`` is the node's own
            value, and ``V[m]`` or ``V[j]`` is the neighbour's.

        Examples
        --------
        >>> pull = {"u": "c*(u[m] - u)"}
        >>> Ring.from_coupling({"u": "-u"}, {-1: pull, 1: pull}, {"c": 1}).offsets
        (0, -1, 1)
        """
        validity = None
        if isinstance(node, Ring):
            if node.kind != Ring.kind:
                raise ModelError(f"Couplings are added to a plain Ring, not a {node.kind}.")
            own = node.to_dict()
            parameters = own["parameters"] | dict(given.named(parameters, "parameters"))
            helpers = own["helpers"] | given.helper_texts(helpers)
            weights = own["weights"] | dict(given.named(weights, "weights"))
            angles = {*node.angles, *given.angle_names(angles, node.variables)}
            node, complex, validity = own["equations"], node._complex, own.get("validity")
        taken = [*given.named(parameters, "parameters"), *given.named(weights, "weights")]
        names = given.helper_names(given.helper_texts(helpers))
        equations = add_couplings(node, couplings, names, taken)
        tables: dict[str, Any] = {"helpers": helpers, "weights": weights, "validity": validity}
        return Ring(equations, parameters, angles=angles, complex=complex, **tables)

    @classmethod
    def from_function(
        cls,
        rhs: Callable[..., Any],
        nodes: int,
        variables: Iterable[str],
        parameters: Mapping[str, Any] | None = None,
        *,
        order: str | None = None,
        angles: Iterable[str] | None = None,
        complex: Iterable[str] = (),
        reach: int | None = None,
        bulk: bool = False,
    ) -> "Ring":
        """The model of a function for a whole ring, as written for ``solve_ivp``.

        The function is called with symbols. Its nodes must be the same under a shift, and the
        result is checked against it with numbers.

        Parameters
        ----------
        rhs
            ``rhs(t, y, **parameters)``. It may also take the parameters by position, or as one
            argument, and need not take the time.
        nodes, variables
            The size of the function's ring, and the names of the variables of one node.
        parameters
            Numbers become the model's parameters. Anything else, such as a matrix, is passed on.
        order
            "node" if y is V0, W0, V1, ..., or "variable" if it is V0, V1, ..., W0, ... By default,
            the one in which the function is a ring.
        angles
            By default, the variables in which the equations are 2 pi periodic.
        complex
            The variables that are complex in y. Each z becomes ``z_re`` and ``z_im``.
        reach
            Confirms that the equations are the same on every ring, and reach so many nodes each
            way. Without it, a model that may differ on other sizes holds only on ``nodes`` nodes.
        bulk
            For a chain with ends: takes the equations of its inner nodes, and drops the ends.

        Returns
        -------
        Ring
            If positions close the ring with a length L, ``origin.spacing`` gives L/nodes.

        Examples
        --------
        >>> def rhs(t, y, c):
        ...     return c*(np.roll(y, 1) - y) - y**3
        >>> Ring.from_function(rhs, nodes=9, variables=["u"], parameters={"c": 1}).equations["u"]
        'c*(u[-1] - u) - u^3'
        """
        tracing, folded = trace(rhs, nodes, variables, parameters, order, complex, reach, bulk)
        if angles is not None:
            folded.arguments["angles"] = angles
        ring = Ring(**folded.arguments)
        check(tracing, folded, ring.expressions, ring.terms, ring._compiled.drive)
        ring.origin = Origin(folded.whole.nodes, spacing=folded.spacing)
        return ring

    def _compile(self) -> None:
        layout = self._layout()
        self._derived = derived_values(layout, self._parameters)
        self._compiled = compile_ring(layout, self._parameters, self.variables, self.angles)
        self._set_delays()

    def _set_delays(self) -> None:
        """Those of the terms, and the times of the drive."""
        values, drive = [*self._parameters.values()], self._compiled.drive
        self.drive = drive.at(values, self._compiled.box) if drive else None
        self._delays = delays_of(self.terms, len(self._parameters))(values)
        for term, delay in zip(self.terms, self.delays, strict=True):
            if not 0 <= delay < np.inf:
                names = [
                    f"{name} = {value:g}"
                    for place, (name, value) in enumerate(self._parameters.items())
                    if parameter_symbol(place) in term.delay.free_symbols
                ]
                raise ModelError(
                    f"With {', '.join(names)}, a delay is {delay:g}. A delay must be finite and "
                    "not negative: change the value, and in a sum use abs(j)."
                )

    def _node_type(self) -> NodeType:
        positions = {name: position for position, name in enumerate(self._parameters)}
        derived = {n: (n, text) for n, text in self._definitions.items() if isinstance(text, str)}
        tables = self._equations, self._helpers, self._weights, positions, derived
        return NodeType.parse(*tables, rank=self._rank, complex=self._complex)

    @cached_property
    def _real_variables(self) -> tuple[str, ...]:
        return real_variables(self._equations, self._complex)

    def _layout(self) -> Layout:
        return Layout({(0,) * self._rank: self._node_type()}, lambda site: (site, 0))

    @property
    def equations(self) -> Mapping[str, str]:
        """The text of each equation."""
        return MappingProxyType(self._equations)

    @property
    def helpers(self) -> Mapping[str, str]:
        """The text of each helper."""
        return MappingProxyType(self._helpers)

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value of each free parameter. A derived one is not listed, but can be looked up."""
        return MappingProxyType(Values(self._parameters, self._derived))

    @property
    def derived_parameters(self) -> Mapping[str, float]:
        """The value of each parameter that is defined by others."""
        return MappingProxyType(self._derived)

    def require_free(self, name: str) -> None:
        """Raise ``ModelError`` if the parameter is defined by others."""
        if canonical(name) in map(canonical, self._derived):
            raise ModelError(
                f"The parameter '{name}' is defined by others and follows them. Vary one of those, "
                f"or give {name} a number in the model."
            )

    def require_undriven(
        self, what: str, remedy: str = "Use find_wave for a locked state."
    ) -> None:
        """Raise ``InputError`` if the equations depend on the time."""
        if self.drive:
            raise InputError(f"{what} needs a model without a periodic drive. {remedy}")

    @property
    def drive_expressions(self) -> tuple[sp.Expr, ...]:
        """The drive's frequency and each entry of its kappa per node, in ``parameter_symbol``."""
        return self._compiled.drive.expressions if self._compiled.drive else ()

    @property
    def structural_parameters(self) -> tuple[str, ...]:
        """The parameters that set an offset, a bound or a harmonic, and so cannot vary smoothly."""
        return self._compiled.structural

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the d components of a node."""
        return self._real_variables

    @property
    def angles(self) -> tuple[str, ...]:
        """The variables that are taken modulo 2 pi."""
        return self._angles

    @property
    def kinks(self) -> tuple[str, ...]:
        """The angles that may gain 2 pi only at all nodes together, as on a chain of pendula."""
        return self._compiled.kinks

    @property
    def dimension(self) -> int:
        """d, the number of variables of a node."""
        return len(self.variables)

    @property
    def terms(self) -> Terms:
        """The offsets and delays at which G reads the variables, the node itself first."""
        return self._compiled.terms

    @property
    def axes(self) -> int:
        """The number of axes: 1 for a ring."""
        return len(self.terms[0].offset)

    @property
    def delays(self) -> Array:
        """The value of each term's delay."""
        return self._delays.copy()

    @property
    def offsets(self) -> tuple[Any, ...]:
        """The offsets of the nodes that G depends on: 0, then the others in ascending order."""
        distinct = dict.fromkeys(term.offset for term in self.terms)
        return tuple(offset if self.axes > 1 else offset[0] for offset in distinct)

    @property
    def radius(self) -> int:
        """r, the distance along any one axis to the farthest node that G depends on."""
        return max(abs(part) for term in self.terms for part in term.offset)

    @property
    def nodes(self) -> int | None:
        """The number of nodes, if the model fixes it."""
        return self.only_nodes

    @property
    def only_nodes(self) -> int | None:
        """The one size on which the equations are the user's, or None if they hold on all."""
        return self.validity.nodes if self.validity and not self.validity.any_size else None

    def require_size(self, nodes: int | None, wanted: str = "") -> None:
        """Raise ``InputError`` unless the model holds on so many nodes or, for None, on all."""
        if self.validity:
            self.validity.require_size(nodes, wanted or f"a result on {nodes} nodes")

    def unrestricted(self) -> Self:
        """The bare equations, for a search that passes through other sizes on its way."""
        if not self.validity:
            return self
        ring = copy.copy(self)
        ring.validity = None
        return ring

    def gap_fault(self, states: Array, step: Array, nodes: int | None = None) -> str:
        """Why states (..., nodes, d) with a mean gap ``step`` are not the user's, or "".

        They are a whole ring or, if the ``nodes`` of the ring are given, a stretch of it.
        """
        if not self.validity or not self.validity.gaps:
            return ""
        if nodes is None:
            nodes, longest = states.shape[-2], max(gap.offset for gap in self.validity.gaps)
            turns, places = np.divmod(np.arange(nodes + longest), nodes)
            states = states[..., places, :] + np.outer(turns * nodes, step)
        # A circle of kinks keeps its length at any density.
        lengths = np.where(np.isin(self.variables, self.kinks), 2 * np.pi, nodes * np.ravel(step))
        return self.validity.fault(states, self.variables, lengths)

    @property
    def wraps(self) -> bool:
        """Whether the numbering of the nodes winds round a torus, and so mixes its axes."""
        return self._compiled.layout.wraps

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        """G, in ``state_symbol(slot, component)`` and ``parameter_symbol(index)``."""
        return self._compiled.expressions

    @property
    def site_variables(self) -> tuple[str, ...]:
        """The variables as the user named them, before sites were grouped into nodes."""
        return self.variables

    def to_lattice(self, states: Array) -> Array:
        """States of shape (..., nodes, d) by site. On a plain ring, sites are nodes."""
        return self._shaped(states, (None, self.dimension))

    def from_lattice(self, states: Array) -> Array:
        """The inverse of ``to_lattice``."""
        return self._shaped(states, (None, self.dimension))

    @staticmethod
    def _shaped(states: Array, ending: tuple[int | None, ...]) -> Array:
        array = np.asarray(states)
        found = array.shape[-len(ending) :]
        if len(found) < len(ending) or any(
            size not in (None, actual) for size, actual in zip(ending, found, strict=True)
        ):
            wanted = ", ".join("nodes" if size is None else str(size) for size in ending)
            raise InputError(f"Expected states of shape (..., {wanted}), not {array.shape}.")
        return array

    def with_parameters(self, values: Texts) -> Self:
        """The same model with other values for some parameters."""
        ring = copy.copy(self)
        ring._parameters = dict(self._parameters)
        names = {canonical(name): name for name in self._parameters}
        for name, value in given.values(values).items():
            self.require_free(name)
            if canonical(name) not in names:
                known = f" Its parameters are: {', '.join(self._parameters) or 'none'}."
                hint = suggestion(name, self._parameters) + known
                raise ModelError(f"The model has no parameter '{name}'.{hint}")
            ring._parameters[names[canonical(name)]] = value
        if any(
            ring._parameters[name] != self._parameters[name] for name in self._compiled.structural
        ):
            ring._compile()
        elif not self._compiled.periodic_for_any_values:
            # As in sin(q*th): compile only to check the angles again.
            again = compile_ring(ring._layout(), ring._parameters, ring.variables, ring.angles)
            ring._compiled = replace(self._compiled, kinks=again.kinks)
        if self._derived:
            ring._derived = derived_values(self._compiled.layout, ring._parameters)
        ring._set_delays()
        return ring

    def to_dict(self) -> dict[str, Any]:
        """The model as plain data for JSON, which ``model_from_dict`` reads."""
        rare = {
            "complex": list(self._complex),
            "validity": self.validity and self.validity.to_dict(),
        }
        return {
            "kind": self.kind,
            "equations": dict(self._equations),
            "parameters": self._definitions | self._parameters,
            "angles": list(self._angles),
            "helpers": dict(self._helpers),
            "weights": copy.deepcopy(self._weights),
        } | {name: entry for name, entry in rare.items() if entry}

    def __eq__(self, other: object) -> bool:
        # As text, because the order of variables and of parameters matters.
        return isinstance(other, Ring) and json.dumps(self.to_dict()) == json.dumps(other.to_dict())

    def __hash__(self) -> int:
        return hash(json.dumps(self.to_dict()))

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        # Unpickling would let sympy simplify the expressions.
        return {name: value for name, value in self.__dict__.items() if name != "_compiled"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._compile()

    def __repr__(self) -> str:
        entries = self.to_dict().items()
        arguments = [f"{name}={value!r}" for name, value in entries if value and name != "kind"]
        return f"{type(self).__name__}({', '.join(arguments)})"

    def _summary(self) -> Summary:
        entries = self.to_dict()
        rates = {n if n.endswith("'") else f"{n}'": text for n, text in self.equations.items()}
        facts = {
            **{f"{name} =": text for name, text in {**rates, **self.helpers}.items()},
            "parameters": {**self.parameters, **self.derived_parameters},
            **{key: ", ".join(entries.get(key, ())) for key in ("angles", "complex", "pattern")},
            **{key: entries.get(key) for key in ("weights", "shape", "method")},
            "period of the drive": self.drive and self.drive.period,
            "only on": self.only_nodes and counted(self.only_nodes, "node"),
        }
        kind = type(self).__name__ + f" on {self.axes} axes" * (self.axes > 1)
        return Summary(f"{kind} with {counted(self.dimension, 'variable')} a node", facts)
