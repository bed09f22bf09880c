"""Lattices that are periodic in two directions, written as rings."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pyddemsc import checks, limits
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError, ModelError
from pyddemsc.language.node import NodeType, Texts, Weights, require_known
from pyddemsc.language.translate import Site
from pyddemsc.model.compile import compile_ring
from pyddemsc.model.network import Layout
from pyddemsc.model.ring import Ring


class Torus(Ring):
    """An L1 x L2 lattice of identical sites, where ``u[a, b]`` is u at site (i + a, j + b).

    Parameters
    ----------
    equations, parameters, angles, helpers, weights
        As for ``Ring``, with two offsets. ``u[i+1, j]`` is the same as ``u[1, 0]``.
    shape
        (L1, L2).
    method
        "rows" makes the L2 sites (i, 0), ..., (i, L2 - 1) into node i of a ring of L1 nodes,
        with variables ``u_0``, ``u_1``, ... "coprime" needs sides with no common factor, and
        numbers the sites into a ring of L1*L2 nodes with the smallest radius.

    Examples
    --------
    >>> Torus({"u": "u[1, 0] + u[0, 1] - 2*u"}, shape=(5, 3)).variables
    ('u_0', 'u_1', 'u_2')
    """

    kind = "torus"
    _rank = 2

    def __init__(
        self,
        equations: Texts,
        parameters: Texts | None = None,
        *,
        shape: Sequence[int],
        method: str = "rows",
        angles: Iterable[str] = (),
        helpers: Texts | None = None,
        weights: Weights | None = None,
        complex: Iterable[str] = (),
    ) -> None:
        if not isinstance(shape, list | tuple | np.ndarray) or len(shape) != 2:
            raise ModelError(f"The shape of a torus is two sides, such as [12, 5], not {shape!r}.")
        first, second = (checks.whole_number(s, "A side", limits.TORUS_SIDE) for s in shape)
        require_known([method], ["rows", "coprime"], "the method of the torus")
        if method == "coprime" and math.gcd(first, second) > 1:
            raise ModelError(
                f'The sides {first} and {second} have a common factor. Use the method "rows".'
            )
        self._shape, self._method = (first, second), method
        super().__init__(
            equations, parameters, angles=angles, helpers=helpers, weights=weights, complex=complex
        )
        if self.kinks:
            self.require_wide()

    @property
    def shape(self) -> tuple[int, int]:
        """(L1, L2)."""
        return self._shape

    @property
    def method(self) -> str:
        """Either "rows" or "coprime"."""
        return self._method

    @property
    def nodes(self) -> int:
        """The size of the ring that is this torus."""
        return self._shape[0] if self._method == "rows" else math.prod(self._shape)

    @property
    def site_variables(self) -> tuple[str, ...]:
        """The variables of one site."""
        return self._real_variables

    @property
    def variables(self) -> tuple[str, ...]:
        """The components of a node of the ring."""
        return self._grouped(self.site_variables)

    @property
    def angles(self) -> tuple[str, ...]:
        """The components that are taken modulo 2 pi."""
        return self._grouped(self._angles)

    def _grouped(self, names: tuple[str, ...]) -> tuple[str, ...]:
        if self._method == "coprime":
            return names
        return tuple(f"{name}_{j}" for j in range(self._shape[1]) for name in names)

    def _layout(self) -> Layout:
        kind, width, size = self._node_type(), self._shape[1], self.nodes
        if self._method == "rows":
            limits.require_at_most(
                self.dimension,
                limits.DIMENSION,
                "The number of variables in a row",
                'Use a smaller second side, or the method "coprime".',
            )
            return Layout({(0, j): kind for j in range(width)}, lambda s: (s[:1], s[1] % width))
        self._sites = self._site_offsets(kind)
        self._steps = a, b = _shortest_steps(self._shape, self._sites)
        return Layout(
            {(0, 0): kind}, lambda s: ((_centred(a * s[0] + b * s[1], size),), 0), wraps=True
        )

    def _site_offsets(self, kind: NodeType) -> list[Site]:
        """The sites that the equations use."""
        layout = Layout({(0, 0): kind}, lambda site: (site, 0))
        terms = compile_ring(layout, self._parameters, self.variables, ()).terms
        return list(dict.fromkeys(term.offset for term in terms))

    @property
    def term_sites(self) -> Array:
        """With the method "coprime", the site (i, j) that each term reads."""
        sites = {_centred(np.dot(self._steps, site), self.nodes): site for site in self._sites}
        return np.array([sites[term.offset[0]] for term in self.terms])

    @property
    def node_sites(self) -> Array:
        """With the method "coprime", the site (i, j) of each node."""
        order = np.argsort(self._node_of_site(), axis=None)
        return np.transpose(np.unravel_index(order, self._shape))

    def require_wide(self) -> None:
        """Raise if the method "coprime" has made one node of two sites that the equations use."""
        if self._method == "coprime" and len(self.offsets) < len(self._sites):
            raise ModelError(
                "On this narrow torus two neighbours of a site are one node, which leaves no room "
                "for a spacing or for kinks. Give the same equations to a Lattice, and "
                f"{self._shape} as its nodes."
            )

    @property
    def steps(self) -> tuple[int, int]:
        """(s1, s2), where site (i, j) is node s1*i + s2*j of the re-indexed ring."""
        if self._method == "rows":
            raise InputError(
                'With the method "rows", k and phi belong to the first axis alone. The shape '
                "along the second axis is in the profile or bundle: see to_lattice."
            )
        return self._steps

    def lattice_wavenumbers(self, wavenumber: float | Array) -> tuple[Array, Array]:
        """The wave numbers along i and j, in (-1/2, 1/2], of a re-indexed ring's wave number."""
        turns = np.multiply.outer(self.steps, wavenumber)
        # The margin keeps a half, give or take rounding, on the closed side.
        first, second = turns - np.ceil(turns - 0.5 - 1e-9)
        return first, second

    def lattice_phases(self, phi: float | Array) -> tuple[Array, Array]:
        """The phases per site along i and j, in (-pi, pi], of a re-indexed ring's phi."""
        first, second = self.lattice_wavenumbers(np.divide(phi, 2 * np.pi))
        return 2 * np.pi * first, 2 * np.pi * second

    def ring_wavenumber(self, first: int, second: int) -> float:
        """k on the re-indexed ring, for a wave with so many crests along i and along j."""
        (a, b), (rows, columns) = self.steps, self._shape
        # a*count/N = first/L1 (mod 1) fixes count modulo L1, and likewise for L2.
        by_rows = first * pow(a // columns, -1, rows) * columns * pow(columns, -1, rows)
        by_columns = second * pow(b // rows, -1, columns) * rows * pow(rows, -1, columns)
        return _centred(by_rows + by_columns, self.nodes) / self.nodes

    def _node_of_site(self) -> Array:
        i, j = np.indices(self._shape)
        return (self._steps[0] * i + self._steps[1] * j) % self.nodes

    def to_lattice(self, states: Array) -> Array:
        """From (..., nodes, d) to (..., L1, L2, site variables). With rows, any L1 will do."""
        if self._method == "coprime":
            return self._shaped(states, (self.nodes, self.dimension))[..., self._node_of_site(), :]
        states = self._shaped(states, (None, self.dimension))
        return states.reshape(*states.shape[:-1], self._shape[1], len(self.site_variables))

    def from_lattice(self, states: Array) -> Array:
        """From (..., L1, L2, site variables) to (..., nodes, d)."""
        if self._method == "rows":
            states = self._shaped(states, (None, self._shape[1], len(self.site_variables)))
            return states.reshape(*states.shape[:-2], self.dimension)
        states = self._shaped(states, (*self._shape, self.dimension))
        flat = states.reshape(*states.shape[:-3], self.nodes, self.dimension)
        return flat[..., np.argsort(self._node_of_site(), axis=None), :]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"shape": list(self._shape), "method": self._method}


def _centred(offset: Any, size: int) -> Any:
    """The offset modulo ``size``, in (-size/2, size/2]."""
    return size // 2 - (size // 2 - offset) % size


def _shortest_steps(shape: tuple[int, int], offsets: list[Site]) -> tuple[int, int]:
    """Among all numberings that turn shifts of the torus into shifts of a ring, the tightest."""
    rows, columns = shape
    along_i = [columns * u for u in range(1, rows + 1) if math.gcd(u, rows) == 1]
    along_j = [rows * u for u in range(1, columns + 1) if math.gcd(u, columns) == 1]
    radii = np.zeros((len(along_i), len(along_j)), dtype=int)
    for i, j in offsets:
        moved = np.add.outer(np.multiply(along_i, i), np.multiply(along_j, j))
        radii = np.maximum(radii, np.abs(_centred(moved, rows * columns)))
    best_i, best_j = np.unravel_index(radii.argmin(), radii.shape)
    return along_i[best_i], along_j[best_j]
