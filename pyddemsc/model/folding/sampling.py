"""Evaluate a graph at many random states, with a bound on the rounding error."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.language.functions import SMOOTH
from pyddemsc.model.folding.graph import TIME, Part, Value, parts

SAMPLES = 128
TIMES = np.linspace(0.1, 20, SAMPLES)
# Far over one rounding, since a coupling matrix may itself come from a computation.
_UNIT = 2e-13

Bounded = tuple[Array, Array]


class Closure(NamedTuple):
    """One variable is greater by ``gain`` after each turn round the ring."""

    variable: int
    gain: float


def random_states(dimension: int, nodes: int, seed: int = 0) -> Array:
    """States (dimension, nodes, samples) of many sizes, since the model's own are not known."""
    # The sizes do not depend on the seed, so that delayed states match present ones.
    sizes = 10 ** np.random.default_rng(0).uniform(-3, 2.5, (dimension, 1, SAMPLES))
    sizes[:, :, ::2] = sizes[:1, :, ::2]
    # Some samples keep one sign and stay close together, for logarithms and roots.
    lowest = np.resize([-1.0, -1.0, 0.0, 0.0, 0.7, 0.7], SAMPLES)
    return sizes * np.random.default_rng(seed + 1).uniform(lowest, 1.0, (dimension, nodes, SAMPLES))


def _round_a_circle(random: Array, gain: float, seed: int) -> Array:
    """Positions (nodes, samples). In the even samples they are in order and evenly spread.

    In the odd ones a single gap takes the whole length, lest tanh(gap) be 1 at every node.
    """
    generator, nodes = np.random.default_rng(seed), np.arange(len(random))[:, None]
    positions = random + gain * (nodes >= generator.integers(1, len(nodes), SAMPLES))
    shaken = nodes + generator.uniform(-0.2, 0.2, random.shape)
    positions[:, ::2] = (gain * (shaken / len(nodes) + generator.uniform(-1, 1, SAMPLES)))[:, ::2]
    return positions


class Sampler:
    """One set of parameter values, with random states for each delay."""

    def __init__(
        self,
        dimension: int,
        nodes: int,
        parameters: Mapping[str, float],
        closure: Closure | None = None,
    ) -> None:
        self.parameters = parameters
        self._shape, self._closure = (dimension, nodes), closure
        self.tables: dict[str, Array] = {}

    def states(self, delay: float = 0.0) -> Array:
        key, seed = f"{delay + 0.0:.10g}", len(self.tables)
        if key not in self.tables:
            table = self.tables[key] = random_states(*self._shape, seed=seed)
            if self._closure:
                variable, gain = self._closure
                table[variable] = _round_a_circle(table[variable], gain, seed)
        return self.tables[key]

    def at(self, variable: int, nodes: int | Array, delay: float = 0.0) -> Array:
        """The samples of one variable at nodes that may lie beyond the ends."""
        turns, places = np.divmod(nodes, self._shape[1])
        values = self.states(delay)[variable, places]
        if self._closure and self._closure.variable == variable:
            return values + self._closure.gain * np.expand_dims(turns, -1)
        return values

    def number(self, value: Value) -> float:
        """The value of a function of the parameters."""
        return value if isinstance(value, float) else float(self([value])[0][0, 0])

    def __call__(self, values: Sequence[Value], shift: int | Array = 0) -> Bounded:
        """The values and their errors, (values, ..., samples), with all nodes moved by a shift."""
        known: dict[Value, Bounded] = {}

        def of(value: Value) -> Bounded:
            if isinstance(value, float):
                return np.array(value), np.array(_UNIT * abs(value))
            return known[value]

        with np.errstate(all="ignore"):
            for part in parts(*values):
                known[part] = self._part(part, [of(child) for child in part.children], shift)
        zero = np.zeros((*np.shape(shift), SAMPLES))
        results, errors = (np.array([of(v)[k] + zero for v in values]) for k in (0, 1))
        return results, errors

    def _part(self, part: Part, inner: list[Bounded], shift: int | Array) -> Bounded:
        if part.kind == "named":
            return inner[0]
        if part.kind == "sum":
            value, error = part.data[0], _UNIT * abs(part.data[0])
            for scale, (term, slack) in zip(part.data[1], inner, strict=True):
                value, error = value + scale * term, error + abs(scale) * slack
        elif part.kind == "product":
            value, error = 1.0, 0.0
            for exponent, factor in zip(part.data, inner, strict=True):
                term, slack = factor if exponent == 1 else _through(np.power, [factor], exponent)
                value, error = value * term, abs(value) * slack + error * (abs(term) + slack)
        elif part.kind == "call":
            return _through(np.power if part.data == "power" else SMOOTH[part.data].numeric, inner)
        elif part.kind == "parameter":
            value, error = np.array(self.parameters[part.data]), 0.0
        elif part.kind == "number":
            value, error = np.expand_dims(part.data + shift, -1), 0.0
        elif part is TIME:
            value, error = TIMES, 0.0
        else:
            variable, node = part.data
            value = self.at(variable, node + shift, float(inner[0][0]) if inner else 0.0)
            error = 0.0
        return value, error + _UNIT * abs(value)


def _through(function: Callable[..., Array], inner: list[Bounded], *fixed: float) -> Bounded:
    arguments = [value for value, _ in inner]
    result = function(*arguments, *fixed)
    error = _UNIT * abs(result)
    for place, (value, slack) in enumerate(inner):
        moved = [*arguments[:place], value + slack, *arguments[place + 1 :]]
        # An exact whole exponent, once moved, has no real power of a negative base.
        change = abs(function(*moved, *fixed) - result)
        error = error + np.where(np.isnan(change), 0.0, change)
    return result, error


def apart(first: Bounded, second: Bounded) -> Array:
    """Where two results are finite and differ by more than rounding."""
    with np.errstate(all="ignore"):
        gap = np.abs(first[0] - second[0])
        return np.isfinite(gap) & (gap > 4 * (first[1] + second[1]) + 1e-200)
