"""From the equations of all nodes to those of one."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from pyddemsc.errors import ModelError
from pyddemsc.model.folding import graph
from pyddemsc.model.folding.closure import closed, is_position
from pyddemsc.model.folding.graph import Part, Value
from pyddemsc.model.folding.sampling import Sampler
from pyddemsc.model.folding.symmetry import (
    NodeComparison,
    NodesDiffer,
    Whole,
    middle_sides,
    periodic_variables,
)
from pyddemsc.model.folding.text import Writer, number

COUNTS = "counts nodes"
BRANCH = "decides a branch"
_SWITCHES = "enters a comparison or a function that is not smooth"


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

    def of(self, value: Value) -> float:
        """The present value of a function of the parameters."""
        return Sampler(0, 0, self.values).number(value)

    def fix(self, names: Iterable[str], reason: str) -> Again:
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


@dataclass(frozen=True)
class Folded:
    """The arguments of a ``Ring``, the spacing of its positions, and the whole ring."""

    equations: dict[str, str]
    parameters: dict[str, str | float]
    helpers: dict[str, str]
    angles: list[str]
    spacing: dict[str, float] | None
    whole: Whole

    @property
    def offsets(self) -> set[int]:
        return self.whole.offsets(self.whole.middle)


def fold(read: Callable[[], Whole], parameters: Parameters) -> Folded:
    """The one node that ``read`` repeats. It is called again whenever a parameter is fixed."""
    while True:
        known = len(parameters.fixed)
        try:
            whole = read()
            # NumPy swallows some exceptions.
            if len(parameters.fixed) == known:
                _require_smooth(whole, parameters)
                whole = _as_ring(whole, parameters)
                break
        except Again:
            continue
    free = {name: v for name, v in parameters.values.items() if name not in parameters.fixed}
    writer = Writer(middle_sides(whole), whole.variables, whole.middle, whole.nodes, free)
    angles, spacing = periodic_variables(whole, parameters.moved(free)), None
    if whole.closure:
        name = whole.variables[whole.closure.variable]
        if is_position(whole, parameters.values):
            spacing = {name: whole.closure.gain / whole.nodes}
        else:
            angles.append(name)
    return Folded(
        dict(zip(whole.variables, writer.texts, strict=True)),
        {**free, **writer.derived},
        writer.helpers,
        angles,
        spacing,
        whole,
    )


def _require_smooth(whole: Whole, parameters: Parameters) -> None:
    blocked = [
        (name, side)
        for sides in whole.sides
        for name, side in zip(whole.variables, sides, strict=True)
        if isinstance(side, Part) and side.blocked
    ]
    everything = [part for part in graph.parts(*(side for _, side in blocked)) if part.blocked]
    if constant := [p for p in everything if p.kind == "obstacle" and not p.moving]:
        raise parameters.fix(graph.parameters_in(*constant), _SWITCHES)
    factors = (f for part in everything if part.kind == "product" for f in part.children)
    sizes = graph.parameters_in(*(f for f in factors if isinstance(f, Part) and not f.moving))
    if off := [name for name in sizes if parameters.values[name] == 0]:
        raise parameters.fix(off, "switches off a term that the method cannot take")
    for name, side in blocked:
        what, remedy = next(p.data for p in graph.parts(side) if p.kind == "obstacle")
        raise ModelError(f"The equation for {name} {what}. {remedy}")


def _as_ring(whole: Whole, parameters: Parameters) -> Whole:
    """The equations with any gain that closes them, if all nodes are then alike."""

    def breaks(names: Iterable[str]) -> bool:
        return bool(NodeComparison(whole, parameters.moved(names)).gaps(whole.middle).any())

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


def warn_of_fixed(parameters: Parameters, nodes: int) -> None:
    for name, reason in parameters.fixed.items():
        value = parameters.values[name]
        if reason != COUNTS and not math.isclose(value, nodes):
            warnings.warn(
                f"{name} {reason}, so it stays at {number(value)} and is no parameter of the ring.",
                stacklevel=4,
            )


def warn_of_reach(nodes: int, radius: int) -> None:
    """Warn if a larger ring might have a longer coupling."""
    # A derivative by FFT reaches every node but the opposite one.
    if 2 * radius + 1 + (nodes >= 10) < nodes:
        return
    warnings.warn(
        f"The coupling reaches all {nodes} nodes. On a larger ring, the model still reaches "
        f"{radius} nodes each way. If yours would reach further, trust only results for "
        f"{nodes} nodes.",
        stacklevel=4,
    )
