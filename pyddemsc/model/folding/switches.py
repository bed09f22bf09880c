"""Switches that never act: a stimulus that is over, and the wrapping of gaps on a ring road."""

import math

from pyddemsc.model.folding import graph
from pyddemsc.model.folding.expansion import expanded
from pyddemsc.model.folding.fold import BRANCH, Parameters
from pyddemsc.model.folding.graph import Part, Value
from pyddemsc.model.folding.operations import OPERATIONS
from pyddemsc.model.folding.symmetry import Whole
from pyddemsc.model.folding.text import centred
from pyddemsc.model.validity import Gap

_COMPARISONS = ("lt", "le", "gt", "ge")
_SIGNS = (*_COMPARISONS, "heaviside", "sign")
_WRAPS = ("mod", "round", "floor")


class Switches:
    """Decides comparisons while a function is read.

    With ``ordered``, the nodes are taken to stand in their order around a circle, which decides
    how a gap such as x[0] - x[-1] is wrapped. ``lengths`` are those that the wraps give the circle.
    """

    def __init__(self, parameters: Parameters, nodes: int, *, ordered: bool) -> None:
        self.parameters, self._nodes, self._ordered = parameters, nodes, ordered
        self.saw_gap = False
        self.lengths: set[float] = set()
        self._variables: set[int] = set()
        self._direction = 0
        self._ranges: dict[int, tuple[float, float]] = {}

    def decided(self, name: str, arguments: list[Value]) -> Value | None:
        """The value of an operation, if it is a switch that stays on one side."""
        if name not in (*_SIGNS, *_WRAPS) or (name == "mod" and isinstance(arguments[1], Part)):
            return None
        value = graph.subtract(*arguments) if name in _COMPARISONS else arguments[0]
        if isinstance(value, float) or not value.moving:
            return None
        slopes = self._slopes(value)
        constant = slopes.pop(1.0, 0.0)
        result, reason = None, ""
        if list(slopes) == [graph.TIME] and name in _SIGNS and slopes[graph.TIME] * constant >= 0:
            result, reason = _on_number(name, slopes[graph.TIME]), BRANCH
        elif _is_gap(slopes) or (name == "mod" and _is_position(slopes)):
            self.saw_gap = True
            if self._ordered:
                result = self._wrapped(name, arguments, slopes, constant)
        if result is not None and (names := graph.parameters_in(value)):
            raise self.parameters.fix(names, reason)
        return result

    def _slopes(self, value: Part) -> dict[Value, float]:
        """The number by which each part that moves enters, at the present parameters."""
        slopes: dict[Value, float] = {}
        for (factor, moving), number in expanded(value, {}).items():
            size = math.nan if getattr(factor, "blocked", False) else self.parameters.of(factor)
            slopes[moving] = slopes.get(moving, 0.0) + size * number
        return {moving: slope for moving, slope in slopes.items() if slope}

    def _wrapped(
        self, name: str, arguments: list[Value], slopes: dict, constant: float
    ) -> Value | None:
        front = max(slopes, key=slopes.__getitem__)
        scale, (variable, ahead) = abs(slopes[front]), front.data
        self._variables.add(variable)
        # A rounding repeats after 1, and only half the circle is no threshold of the model's own.
        span = {"mod": arguments[-1], "round": 1.0, "floor": 1.0}.get(name, 2 * abs(constant))
        if not isinstance(span, float) or span < 0 or (name == "mod" and not span):
            return None
        if span:
            self.lengths.add(span / scale)
        if len(slopes) == 1:
            return arguments[0]
        steps = ahead - min(slopes, key=slopes.__getitem__).data[1]
        if not self._direction:
            # A gap that is made positive shows which way the nodes are numbered.
            positive = not constant and name != "round"
            self._direction = -1 if positive and centred(steps, self._nodes) < 0 else 1
        at_rest = self._direction * steps / self._nodes * (span or 1.0) + constant
        share, start = at_rest / (span or 1.0), 0.5 * (name == "round")
        low = math.floor(share + start) - start
        ends = (low, low + 1) if name in _WRAPS else (0, math.copysign(math.inf, share))
        self._keep(centred(steps, self._nodes), [end - share for end in ends])
        if name == "mod":
            return graph.subtract(arguments[0], span * low)
        return _on_number(name, at_rest)

    def _keep(self, offset: int, changes: list[float]) -> None:
        """A wrap acts alike until the gap has changed by these shares of the circle."""
        even = self._direction * offset / self._nodes
        low, high = sorted(round((even + c) * math.copysign(1, offset), 12) + 0.0 for c in changes)
        # A gap of over the whole circle would wrap again.
        known = self._ranges.get(abs(offset), (-1.0, 1.0))
        self._ranges[abs(offset)] = max(low, known[0]), min(high, known[1])

    def gaps(self, whole: Whole) -> list[Gap]:
        """The ranges in which the wraps act as they were read, if they fit the ring."""
        if whole.closure is None or self._variables != {whole.closure.variable}:
            return []
        variable, gain = whole.closure
        length = gain * self._direction
        if length <= 0 or not all(math.isclose(each, length) for each in self.lengths):
            return []
        return [Gap(whole.variables[variable], m, *ends) for m, ends in self._ranges.items()]


def _on_number(name: str, value: float) -> Value:
    return OPERATIONS[name](*([value, 0.0] if name in _COMPARISONS else [value]))


def _is_position(slopes: dict) -> bool:
    return len(slopes) == 1 and next(iter(slopes)).kind == "state"


def _is_gap(slopes: dict) -> bool:
    """Whether this is a multiple of the difference of one variable between two nodes."""
    if len(slopes) != 2 or any(part.kind != "state" for part in slopes):
        return False
    first, second = slopes
    return first.data[0] == second.data[0] and slopes[first] == -slopes[second]
