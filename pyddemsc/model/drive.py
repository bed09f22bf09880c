"""A periodic drive: t and n enter the equations only through the phase w t - kappa n."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError, ModelError
from pyddemsc.language.algebra import OPAQUE, finish, symbolic, values_of
from pyddemsc.language.evaluation import compile_numpy
from pyddemsc.language.formula import PHASE, Formula
from pyddemsc.model.angles import repeats_after
from pyddemsc.model.network import Network

_PERIODIC = {OPAQUE[name] for name in ("sin", "cos", "tan")}
# Numbers that are computed in different ways, as 2*pi*n/7 and 4*pi*n/14 are, agree this well.
_SAME = 1e-11
# A guess of a period may be off by this share.
_ROUGH = 0.1
_NOT_PERIODIC = (
    "this depends on the time t, but not periodically. The time may appear only in a delay such as "
    "x(t - 1), or in the phase of a drive such as cos(w*t - 2*pi*n/7), inside sin, cos or tan."
)
_NOT_ALIKE = (
    "'{}' is unknown, or is the node's number, which may appear only in the phase of a drive, such "
    "as cos(w*t - 2*pi*n/7). If it is a parameter, give its value."
)
_NO_SINGLE_PHASE = (
    "this term does not travel with the rest of the drive. All terms must have multiples of one "
    "phase w*t - kappa*n. For a standing pattern that repeats after L nodes, use Chromatic with a "
    "pattern of L sites."
)


class Drive(NamedTuple):
    """The equations have the period 2 pi in the phase ``frequency`` t - ``kappa`` . n."""

    frequency: float
    kappa: tuple[float, ...]

    @property
    def period(self) -> float:
        return 2 * np.pi / abs(self.frequency)

    @property
    def lags(self) -> Array:
        """By what share of its period the drive lags from node to node, along each axis."""
        return np.divide(self.kappa, 2 * np.pi * np.sign(self.frequency))

    def periods_in(self, period: float) -> int:
        """How many of its periods a user's guess of a locked state's period holds."""
        laps = period / self.period
        if abs(laps - max(round(laps), 1)) > _ROUGH * min(laps, 3):
            raise InputError(
                f"The period of a locked state is a whole multiple of the drive's, "
                f"{self.period:.10g}, and {period:.10g} is {laps:.3g} times that. Check it."
            )
        return round(laps)

    def leads(self, shape: Sequence[int]) -> Array:
        """The phase at each node of a ring or a torus, at the time 0."""
        return -np.tensordot(self.kappa, np.indices(shape), 1)

    def require_closed(self, shape: Sequence[int]) -> None:
        if not is_whole(turns := np.multiply(shape, self.kappa) / (2 * np.pi)):
            raise InputError(
                f"Once round {' x '.join(map(str, shape))} nodes, the drive's phase gains "
                f"{', '.join(f'{abs(each):.10g}' for each in turns)} turns, so the drive does not "
                "close. Choose a size on which that is a whole number."
            )


@dataclass(frozen=True, eq=False)
class DriveFormula:
    """w and each entry of kappa, in the symbols of the ``parameters``."""

    expressions: tuple[sp.Expr, ...]
    parameters: tuple[sp.Expr, ...]

    def at(self, values: Sequence[float], box: Sequence[int]) -> Drive:
        """The drive of a cell with these sides."""
        with np.errstate(all="ignore"):
            frequency, *kappa = map(float, self._function(*np.array(values)))
        if not frequency or not np.isfinite([frequency, *kappa]).all():
            raise ModelError(
                f"With these parameters the drive's frequency is {frequency:g}, so it has no "
                "period. Change them, or take the drive out of the equations."
            )
        return Drive(frequency, tuple(np.multiply(kappa, box or 1).tolist()))

    @cached_property
    def _function(self) -> Callable[..., list]:
        formula = Formula()
        return compile_numpy(self.parameters, [*map(formula.name, self.expressions)], formula)


def is_whole(numbers: ArrayLike) -> bool:
    return bool(np.allclose(numbers, np.round(np.asarray(numbers)), _SAME, 100 * _SAME))


def harmonics(frequencies: Sequence[float]) -> list[int]:
    """The least whole numbers in the ratio of the frequencies, or none if they are too large."""
    ratios = np.divide(frequencies, max(frequencies, key=abs) or 1.0)
    near = (Fraction(ratio).limit_denominator(limits.HARMONIC) for ratio in ratios.tolist())
    highest = math.lcm(*(each.denominator for each in near))
    fits = highest <= limits.HARMONIC and is_whole(highest * ratios)
    return np.round(highest * ratios).astype(int).tolist() if fits else []


class _Phases:
    """The arguments of periodic functions that hold t or n, with their slopes in each."""

    def __init__(self, network: Network, values: Mapping[sp.Symbol, float]) -> None:
        self.network, self.values = network, values
        self.terms: list[sp.Expr] = []
        self.symbols: list[sp.Symbol] = []
        self.slopes: list[list[sp.Expr]] = []
        self._done: dict[sp.Expr, sp.Expr] = {}

    def named(self, part: sp.Expr) -> sp.Expr:
        """The draft with a symbol for what t and n add to each such argument."""
        clocks = self.network.clocks
        if part not in self._done:
            inner = [self.named(each) for each in part.args]
            if part.func in _PERIODIC and inner[0].has(*clocks):
                slopes = [inner[0].diff(clock) for clock in clocks]
                if all(slope.free_symbols <= self.values.keys() for slope in slopes):
                    self.terms.append(part)
                    self.slopes.append(slopes)
                    self.symbols.append(sp.Symbol(f"phase{len(self.terms)}"))
                    inner = [self.symbols[-1] + inner[0].xreplace(dict.fromkeys(clocks, sp.S.Zero))]
            self._done[part] = part if tuple(inner) == part.args else part.func(*inner)
        return self._done[part]

    def require_named(self, draft: sp.Expr) -> None:
        """Raise at the innermost function, or else the term, that is left with t or n."""
        for axis, clock in enumerate(self.network.clocks):
            parts = [*filter(lambda part: part.is_Function, sp.postorder_traversal(draft))]
            for part in [*parts, *sp.Add.make_args(draft)]:
                if self.named(part).has(clock):
                    name = self.network.source_of(clock).text
                    message = _NOT_ALIKE.format(name) if axis else _NOT_PERIODIC
                    raise self.network.source_of(part).error(message)

    def numbers(self, values: Mapping[sp.Symbol, float]) -> Array:
        known = {symbol: np.array(value) for symbol, value in values.items()}
        return np.array([[values_of(slope, known) for slope in row] for row in self.slopes])

    def require_one_phase(self, values: Mapping[sp.Symbol, float]) -> tuple[list[int], list[int]]:
        """The harmonic of each term, and the weights with which they add up to 1."""
        table, multiples = self.numbers(values), list[int]()
        for count, term in enumerate(self.terms, 1):
            finite = np.isfinite(table[:count]).all()
            if not finite or not (multiples := harmonics(table[:count, 0].tolist())):
                raise self.network.source_of(term).error(
                    f"the frequency {abs(table[count - 1, 0]):.10g} of this term has no common "
                    f"period with {np.abs(table[: count - 1, 0]).max(initial=0):.10g}. Make each "
                    f"a whole multiple, up to {limits.HARMONIC}, of one frequency."
                )
        weights = _bezout(multiples)
        rests = (table - np.outer(multiples, weights @ table))[:, 1:] / (2 * np.pi)
        for term, rest in zip(self.terms, rests, strict=True):
            if not is_whole(rest):
                raise self.network.source_of(term).error(_NO_SINGLE_PHASE)
        return multiples, weights

    def needs(self, parameter: sp.Symbol, multiples: list[int]) -> bool:
        """Whether the terms have these harmonics only at the parameter's present value."""
        moved = {**self.values, parameter: 1.0137 * self.values[parameter] + 0.0291}
        try:
            return self.require_one_phase(moved)[0] != multiples
        except ModelError:
            return True


def _bezout(multiples: Sequence[int]) -> list[int]:
    """Whole weights, as few as may be, for which the sum is the greatest common divisor."""
    weights, divisor = [0] * len(multiples), 0
    for place in sorted(range(len(multiples)), key=lambda place: abs(multiples[place])):
        if math.gcd(divisor, multiples[place]) != divisor:
            old, new, divisor = map(int, sp.gcdex(sp.Integer(divisor), multiples[place]))
            weights = [old * weight for weight in weights]
            weights[place] = new
    return weights


def with_phase(
    drafts: list[sp.Expr],
    network: Network,
    values: Mapping[sp.Symbol, float],
    numbered: Mapping[sp.Symbol, sp.Expr],
) -> tuple[list[sp.Expr], DriveFormula | None]:
    """The drafts in ``PHASE``, with the least period 2 pi in it, and the drive if there is one.

    Parameters that tie its terms together are added to the network's ``structural`` ones.
    """
    phases = _Phases(network, values)
    for draft in drafts:
        phases.require_named(draft)
    if not phases.terms:
        return drafts, None
    multiples, weights = phases.require_one_phase(values)
    used = sp.Matrix(phases.slopes).free_symbols
    network.structural |= {
        place for place, each in enumerate(values) if each in used and phases.needs(each, multiples)
    }

    def in_phase(share: float) -> list[sp.Expr]:
        pairs = zip(phases.symbols, multiples, strict=True)
        chosen = {symbol: symbolic(multiple * share) * PHASE for symbol, multiple in pairs}
        return [phases.named(draft).xreplace(chosen) for draft in drafts]

    if not any(row[0] for row in phases.slopes):
        return in_phase(0.0), None
    # As in sin(t)^2, the period may be shorter than that of any term.
    laps = repeats_after(in_phase(1.0), values, 2 * max(map(abs, multiples)))
    frequency, *leads = laps * sp.Matrix([weights]) * sp.Matrix(phases.slopes)
    if (weights @ phases.numbers(values))[0] < 0:
        frequency, leads, laps = -frequency, [-each for each in leads], -laps
    expressions = finish([frequency, *(-each for each in leads)], numbered)
    return in_phase(1 / laps), DriveFormula(expressions, tuple(numbered.values()))
