"""From the equations of all nodes to those of one."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pyddemsc import checks, limits
from pyddemsc.errors import ModelError
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.bulk import HINT, without_ends
from pyddemsc.model.folding.closure import NO_PERIOD, closed
from pyddemsc.model.folding.graph import Part, Value
from pyddemsc.model.folding.operations import REFUSALS
from pyddemsc.model.folding.sampling import Sampler
from pyddemsc.model.folding.symmetry import NodeComparison, NodesDiffer, Whole
from pyddemsc.model.folding.text import Writer, number
from pyddemsc.model.folding.traveling import traveling
from pyddemsc.model.validity import Gap, Validity

BRANCH, COMPILED = "decides a branch", "is passed to compiled code"


class Again(BaseException):
    """A parameter has just become a plain number, so the equations must be read again.

    It is no ``Exception``, so that a user's function does not catch it.
    """


class Parameters:
    """The user's parameters. Those that cannot vary become numbers, each with its reason."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self.values = dict(values)
        self.fixed: dict[str, str] = {}

    def __getitem__(self, name: str) -> Value:
        return self.values[name] if name in self.fixed else graph.make("parameter", name)

    @property
    def free(self) -> dict[str, float]:
        return {name: value for name, value in self.values.items() if name not in self.fixed}

    def of(self, value: Value) -> float:
        """The present value of a function of the parameters."""
        return Sampler(0, 0, self.values).number(value)

    def fix(self, names: Iterable[str], reason: str = "") -> Again:
        """Those that count nodes need no reason."""
        self.fixed |= dict.fromkeys(sorted(names), reason)
        return Again()

    def moved(self, names: Iterable[str]) -> dict[str, float]:
        """The values, with some of them changed a little."""
        steps = np.random.default_rng(0).uniform(0.01, 0.03, len(self.values))
        changed = {
            name: value + step * (value or 1.0)
            for (name, value), step in zip(self.values.items(), steps.tolist(), strict=True)
        }
        return self.values | {name: changed[name] for name in names}


class Folded(NamedTuple):
    """The arguments of a ``Ring``, the spacing of its positions, and the whole ring."""

    arguments: dict[str, Any]
    spacing: dict[str, float] | None
    whole: Whole


def read_ring(read: Callable[[], Whole], parameters: Parameters, bulk: bool = False) -> Whole:
    """A ring of identical nodes, or with ``bulk`` that of a chain's inner nodes."""
    if bulk:
        return _read_ring(lambda: without_ends(read()), parameters)
    try:
        return _read_ring(read, parameters)
    except ModelError as error:
        with suppress(ModelError):
            read_ring(read, parameters, bulk=True)
            error.args = (f"{error}\n{HINT}",)
        raise


def _read_ring(read: Callable[[], Whole], parameters: Parameters) -> Whole:
    """``read`` is called again whenever a parameter is fixed."""
    while True:
        known = len(parameters.fixed)
        with suppress(Again):
            whole = read()
            # NumPy swallows some exceptions.
            if len(parameters.fixed) == known:
                _require_smooth(whole, parameters)
                return _as_ring(whole, parameters)


def fold(whole: Whole, parameters: Parameters, any_size: bool, *gaps: Gap) -> Folded:
    """The one node that the ring repeats."""
    for name, reason in parameters.fixed.items():
        if reason and (value := parameters.values[name]) != whole.nodes:
            text = (
                f"{name} {reason}, so it stays at {number(value)} and is no parameter of the ring."
            )
            warnings.warn(text, stacklevel=4)
    free, values, spacing = parameters.free, parameters.moved(parameters.free), None
    writer = Writer(whole.sides[whole.middle], whole.variables, whole.middle, whole.nodes, free)
    angles = [
        name
        for variable, name in enumerate(whole.variables)
        if not whole.feels(math.tau, variable, values, alone=True)
        and whole.feels(NO_PERIOD, variable, values, alone=True)
    ]
    if whole.closure:
        variable, gain = whole.closure
        if whole.feels(NO_PERIOD, variable, parameters.values, alone=False):
            angles.append(whole.variables[variable])
        else:
            spacing = {whole.variables[variable]: gain / whole.nodes}
    arguments = {
        "equations": dict(zip(whole.variables, writer.texts, strict=True)),
        "parameters": free | writer.derived,
        "helpers": writer.helpers,
        "angles": angles,
        "validity": Validity(whole.nodes, any_size, gaps).to_dict()
        if gaps or not any_size
        else None,
    }
    return Folded(arguments, spacing, whole)


def is_local(whole: Whole, reach: int | None = None) -> bool:
    """Whether the offsets are those of any ring: the user confirms them, or nodes are to spare."""
    if reach is None:
        # A derivative by FFT reaches every node but the opposite one. Aliases may cancel.
        return whole.nodes == 1 or 2 * max(whole.radius, 1) + 1 + (whole.nodes > 6) < whole.nodes
    if 2 * checks.whole_number(reach, "reach", limits.RADIUS) >= whole.nodes:
        raise ModelError(
            f"A ring of {whole.nodes} nodes is too small to tell an offset of up to {reach} from "
            f"its mirror. Use at least {2 * reach + 1} nodes, or leave reach out."
        )
    if reach < whole.radius:
        raise ModelError(f"The coupling reaches {whole.radius} nodes, not {reach}. Check reach.")
    return True


def _require_smooth(whole: Whole, parameters: Parameters) -> None:
    blocked = [
        (name, side)
        for sides in whole.sides
        for name, side in zip(whole.variables, sides, strict=True)
        if isinstance(side, Part) and side.blocked
    ]
    everything = [part for part in graph.parts(*(side for _, side in blocked)) if part.blocked]
    if constant := [p for p in everything if p.kind == "obstacle" and not p.moving]:
        raise parameters.fix(graph.parameters_in(*constant), BRANCH)
    factors = (f for part in everything if part.kind == "product" for f in part.children)
    sizes = graph.parameters_in(*(f for f in factors if isinstance(f, Part) and not f.moving))
    if off := [name for name in sizes if parameters.values[name] == 0]:
        raise parameters.fix(off, "switches off a drive, or a term that the method cannot take")
    for name, side in blocked:
        for part in graph.parts(side):
            if part.kind == "obstacle" and part is not graph.TIME:
                cause = "time" if graph.TIME in graph.parts(part) else part.data
                raise ModelError(f"The equation for {name} {REFUSALS[cause]}")


def _as_ring(whole: Whole, parameters: Parameters) -> Whole:
    """The equations with any gain that closes them, if all nodes are then alike."""

    def breaks(names: Iterable[str]) -> bool:
        return bool(NodeComparison(whole, parameters.moved(names)).gaps(whole.middle).any())

    whole = traveling(whole, parameters.values)
    try:
        NodeComparison(whole, parameters.values).require_ring()
    except NodesDiffer:
        if (ring := closed(whole, parameters.values)) is None:
            raise
        whole = ring
    used = sorted(graph.parameters_in(*(side for sides in whole.sides for side in sides)))
    if used and breaks(used):
        odd = [name for name in used if breaks([name])]
        # A product of two parameters that are both 0 shows only when both move.
        odd = odd or [name for name in used if parameters.values[name] == 0] or used
        if whole.closure and (lengths := [name for name in odd if parameters.values[name]]):
            raise parameters.fix(lengths, "sets the length of the ring")
        raise parameters.fix(odd, "makes the nodes differ at any other value")
    return whole
