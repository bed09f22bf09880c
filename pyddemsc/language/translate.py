"""From syntax trees to drafts: arithmetic, functions and sums, within the limits."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import sympy as sp

from pyddemsc import limits
from pyddemsc.language import algebra, imaginary
from pyddemsc.language.algebra import Draft
from pyddemsc.language.functions import (
    ALIASES,
    FUNCTION_NAMES,
    REWRITTEN,
    ROLLS,
    ROUGH,
    SMOOTH,
    argument_count,
)
from pyddemsc.language.hints import ON_ARRAYS, WHOLE_RING
from pyddemsc.language.parser import Node, parse
from pyddemsc.language.pasted import shifts_by_axis
from pyddemsc.language.singularities import remove_singularities
from pyddemsc.language.tokens import suggestion

Site = tuple[int, ...]

_DEFINITIONS = {name: parse(text, f"the function {name}") for name, text in REWRITTEN.items()}
_BUILT_IN = {tree.source for tree in _DEFINITIONS.values()}
_TIME = sp.Symbol("time")
_TOO_LARGE = (
    f"with sums and helpers written out, the model has over {limits.EXPANDED_SIZE:,} parts, "
    "which is the limit. Use shorter sums or fewer layers of helpers."
)


@dataclass(frozen=True)
class Context:
    """Where a tree is read: at which site and delay, in which sums, and if it must be a number."""

    site: Site = (0,)
    indices: Mapping[str, Draft] = field(default_factory=dict)
    fixed: bool = False
    delay: Draft = 0.0
    arguments: Mapping[str, "Argument"] = field(default_factory=dict)
    callers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Argument:
    """What a helper was called with. It stays a tree, so that z[1] can read it at the next site."""

    tree: Node
    context: Context
    drafts: dict[tuple[Site, bool, Draft], Draft] = field(default_factory=dict)


class Translator:
    """Arithmetic, functions and sums. Subclasses add the names of a model."""

    def __init__(self) -> None:
        self.states: set[sp.Symbol] = set()
        self.complex = False
        self._visits = 0
        self._depth = 0
        self._rolled_axes: set[int] = set()
        self._measures: dict[sp.Expr, tuple[int, int]] = {}

    def draft(self, node: Node, context: Context) -> Draft:
        self._visits += 1
        self._depth += 1
        if self._visits > limits.EXPANDED_SIZE:
            raise node.over_limit(_TOO_LARGE)
        if self._depth > 3 * limits.NESTING:
            raise node.over_limit("this is nested too deeply, with its helpers. Simplify it.")
        readers: dict[str, Callable[[Node, Context], Draft]] = {
            "name": self.name,
            "index": self.name,
            "call": self._call,
            "at": self._at,
            "unit": self._unit,
            "real": self._part,
            "imaginary": self._part,
        }
        result = readers.get(node.kind, self._arithmetic)(node, context)
        self._depth -= 1
        self.measure(node, result)
        return result

    def name(self, node: Node, context: Context) -> Draft:
        if node.kind == "name" and node.text in context.indices:
            return context.indices[node.text]
        if node.kind == "name" and node.text in ("pi", "π"):
            return math.pi
        raise node.error(f"unknown name '{node.text}'.{self.advice(node, context)}")

    def advice(self, node: Node, context: Context) -> str:
        """What to try in place of an unknown name."""
        return suggestion(node.text, [*context.indices, "pi"]) or " Give a number, such as 1/20."

    def knows(self, name: str, context: Context) -> bool:
        return name in context.indices

    def own_call(self, node: Node, context: Context) -> Draft | None:
        """The value of a call that only a model gives a meaning to."""
        return None

    def table_offsets(self, node: Node, context: Context) -> list[Site]:
        raise node.error("write sum(term, j, first, last).")

    def whole_number(self, node: Node, context: Context) -> int:
        value = self.draft(node, replace(context, fixed=True))
        if not isinstance(value, float) or abs(value - round(value)) > 1e-9:
            shown = f", not {value:g}" if isinstance(value, float) else ""
            raise node.error(f"an offset or a bound must be a whole number{shown}.")
        return round(value)

    def measure(self, node: Node, draft: Draft) -> tuple[int, int]:
        """The size and the depth of a draft, written out in full."""
        if isinstance(draft, float) or draft.is_Number:
            if not math.isfinite(draft) or getattr(draft, "q", 1) > 1e300:
                raise node.error("this has no finite real value. Check the numbers in it.")
            return 1, 0
        if draft not in self._measures:
            parts = [self.measure(node, part) for part in draft.args]
            size = 1 + sum(size for size, _ in parts)
            depth = 1 + max((depth for _, depth in parts), default=0)
            if size > limits.EXPANDED_SIZE:
                raise node.over_limit(_TOO_LARGE)
            if depth > limits.NESTING:
                raise node.over_limit(
                    f"with its helpers, this is nested over {limits.NESTING} deep."
                )
            self._measures[draft] = size, depth
        return self._measures[draft]

    def real(self, node: Node, draft: Draft, what: str) -> Draft:
        """The draft, which must have no imaginary part."""
        if not self.complex:
            return draft
        if imaginary.is_complex(draft):
            raise node.error(f"{what} must be real. Take re(...), im(...) or abs(...)**2.")
        return imaginary.parts(draft)[0]

    def _unit(self, node: Node, context: Context) -> Draft:
        if not self.complex:
            raise node.error(
                f"{node.text} is imaginary, and belongs only in the equations of a model that "
                f"lists variables in complex. Did you mean {node.text[:-1]}*j?"
            )
        return imaginary.joined(0.0, float(node.text[:-1]))

    def _part(self, node: Node, context: Context) -> Draft:
        return imaginary.parts(self.draft(node.children[0], context))[node.kind == "imaginary"]

    def _even_modulus(self, node: Node, context: Context) -> Draft | None:
        """abs(z)**2 and other even powers, which are smooth though abs is not."""
        base, exponent = node.children
        if base.kind != "call" or ALIASES.get(base.text, base.text) != "abs" or base.children[1:]:
            return None
        order = self.draft(exponent, context)
        if not isinstance(order, float) or order % 2 or self.knows(base.text, context):
            return None
        pair = imaginary.parts(self.draft(base.children[0], context))
        return self._power(node, imaginary.squared_modulus(*pair), order / 2)

    def _arithmetic(self, node: Node, context: Context) -> Draft:
        if node.kind == "power" and (even := self._even_modulus(node, context)) is not None:
            return even
        if node.kind == "number":
            return float(node.text)
        if node.kind == "list":
            raise node.error("a list stands only in a roll, as in circshift(u, [-1, 0]).")
        if node.kind == "multiply":
            return self._product(node, context)
        parts = [self.draft(child, context) for child in node.children]
        if node.kind == "add":
            return algebra.add(parts)
        if node.kind == "negate":
            return algebra.multiply([-1.0, *parts])
        return self._power(node, *parts)

    def _product(self, node: Node, context: Context) -> Draft:
        constant, factors = 1.0, []
        for child in node.children:
            divides = child.kind == "invert"
            part = self.draft(child.children[0] if divides else child, context)
            if not isinstance(part, float):
                factors.append(algebra.power(part, -1.0) if divides else part)
            elif divides and part == 0:
                raise child.error("division by zero.")
            else:
                constant = constant / part if divides else constant * part
        product = algebra.multiply([constant, *factors])
        if isinstance(product, float):
            return product
        self.measure(node, product)
        if self.complex and product.has(imaginary.UNIT):
            return product
        return algebra.folded(remove_singularities(product, self.states))

    def _power(self, node: Node, base: Draft, exponent: Draft) -> Draft:
        exponent = self.real(node, exponent, "an exponent")
        if not (isinstance(exponent, float) and exponent.is_integer()):
            base = self.real(node, base, "the base of a power that is not a whole number")
        if isinstance(exponent, float) and abs(exponent) > limits.CONSTANT_POWER:
            raise node.over_limit(
                f"the power {exponent:g} is over the limit of {limits.CONSTANT_POWER}. Check it."
            )
        if isinstance(base, float) and base <= 0 and not isinstance(exponent, float):
            raise node.error(f"{base:g} to a power that varies is not a smooth real function.")
        return algebra.power(base, exponent)

    def _axis_by_axis(self, roll: Node, context: Context) -> Node:
        """A roll with a list of shifts, as one roll for each of its axes."""
        rank, tree = len(context.site), roll.children[0]
        listed = any(child.kind == "list" for child in roll.children)
        if not listed and (rank > 1 or len(roll.children) != 3):
            return roll
        pairs = shifts_by_axis(roll, rank, lambda entry: self.whole_number(entry, context))
        # The nodes of a ring may be the rows of an array or its columns, but not both.
        self._rolled_axes |= {axis - ROLLS[roll.text][1] for _, axis in pairs if axis >= 0}
        if rank == 1 and len(self._rolled_axes) > 1:
            raise roll.error("the model shifts along two axes, so it needs a lattice or a torus.")
        for pair in pairs or [(0, ROLLS[roll.text][1])]:
            numbers = (replace(roll, kind="number", text=str(n), children=()) for n in pair)
            tree = replace(roll, children=(tree, *numbers))
        return tree

    def _call(self, node: Node, context: Context) -> Draft:
        if node.text in ROLLS and not self.knows(node.text, context):
            node = self._axis_by_axis(node, context)
        if node.source not in _BUILT_IN and (own := self.own_call(node, context)) is not None:
            return own
        name = ALIASES.get(node.text, node.text)
        if name == "sum":
            return self._sum(node, context)
        if name == "delay":
            if len(node.children) != 2:
                raise node.error("write delay(x[-1], s), for x[-1] at the time t - s.")
            lag = self.draft(node.children[1], context)
            return self._delayed(node.children[0], lag, node.children[1], context)
        if name in imaginary.OF_PARTS and not self.knows(name, context):
            if len(node.children) != 1:
                raise node.error(f"{name} takes 1 argument, not {len(node.children)}.")
            return imaginary.OF_PARTS[name](*imaginary.parts(self.draft(node.children[0], context)))
        if name not in FUNCTION_NAMES:
            if self.knows(name, context) or name.endswith("'"):
                if len(node.children) == 1 and _mentions_time(node.children[0]):
                    now = replace(node, kind="name", children=())
                    return self._at(replace(node, children=(now, *node.children)), context)
                raise node.error(
                    f"'{name}' is not a function. Write {name}*(...) for a product, "
                    f"{name}[1] for a neighbour, or {name} alone for its value here and now."
                )
            known = f" The functions are {', '.join([*SMOOTH, *REWRITTEN])} and sum."
            hint = WHOLE_RING if name in ON_ARRAYS else suggestion(name, FUNCTION_NAMES) or known
            if name in ("where", "clip", "ifelse", "relu"):
                hint = " The method needs smooth equations; for a switch try sigmoid(x/width)."
            raise node.error(f"unknown function '{name}'.{hint}")
        count = argument_count(name)
        if len(node.children) != count:
            raise node.error(f"{name} takes {count} argument(s), not {len(node.children)}.")
        arguments = [self.draft(child, context) for child in node.children]
        if name == "pow":
            return self._power(node, *arguments)
        if self.complex and name in imaginary.ENTIRE and imaginary.is_complex(arguments[0]):
            return imaginary.ENTIRE[name](*imaginary.parts(arguments[0]))
        if name not in ROUGH:
            arguments = [self.real(node, each, f"the argument of {name}") for each in arguments]
        if name in SMOOTH:
            return algebra.call(name, arguments)
        if name in REWRITTEN:
            if name in ("sqrt", "log10") and isinstance(arguments[0], float) and arguments[0] < 0:
                return math.nan
            own_names = dict(zip("xy", arguments, strict=False))
            return self.draft(_DEFINITIONS[name], replace(context, indices=own_names))
        if not all(isinstance(argument, float) for argument in arguments):
            raise node.error(
                f"{name} is not smooth, and the method needs smooth equations. It may take only "
                f"numbers and the index of a sum. In its place try {ROUGH[name].stand_in}."
            )
        with np.errstate(all="ignore"):
            return float(ROUGH[name].numeric(*arguments))

    def _at(self, node: Node, context: Context) -> Draft:
        """x[m](t - s), with the children x[m] and t - s."""
        value, time = node.children
        if not _mentions_time(time):
            raise time.error("an operator is missing. For a delay, write x[1](t - s).")
        if self.knows("t", context):
            raise time.error(
                "'t' could mean the time or your own 't'. Write delay(x[1], s), or rename yours."
            )
        reading = self.draft(time, replace(context, indices={**context.indices, "t": _TIME}))
        lag = algebra.add([_TIME, algebra.multiply([-1.0, reading])])
        if not isinstance(lag, float) and _TIME in lag.free_symbols:
            raise time.error("a delay must be constant. Write the time as t - s.")
        return self._delayed(value, lag, time, context)

    def _delayed(self, value: Node, lag: Draft, place: Node, context: Context) -> Draft:
        lag = self.real(place, lag, "a delay")
        if not isinstance(lag, float) and lag.free_symbols & self.states:
            raise place.error(
                "this delay depends on the state or the time, which the method does not cover. Use "
                "numbers, parameters and the index of a sum only."
            )
        if isinstance(lag, float) and lag < 0:
            raise place.error(
                f"the delay is {lag:g}, so this looks into the future. Write t - s with s >= 0, "
                "and in a sum use abs(j)."
            )
        result = self.draft(value, replace(context, delay=algebra.add([context.delay, lag])))
        constant = isinstance(result, float) or not result.free_symbols & self.states
        if constant and value.kind == "name":
            raise value.error(f"'{value.text}' is constant, so it has no past. Delay a variable.")
        return result

    def _sum(self, node: Node, context: Context) -> Draft:
        if len(node.children) not in (3, 4) or node.children[1].kind != "name":
            raise node.error("write sum(term, j, first, last), or sum(term, j, table of weights).")
        term, index, *bounds = node.children
        if self.knows(index.text, context):
            raise index.error(f"'{index.text}' is already in use. Give the index another name.")
        values: range | list[int]
        if len(bounds) == 1:
            values = [offset for (offset,) in self.table_offsets(bounds[0], context)]
        else:
            first, last = (self.whole_number(bound, context) for bound in bounds)
            if last - first > limits.EXPANDED_SIZE:
                raise node.over_limit(_TOO_LARGE)
            if last < first - 1:
                raise node.error(
                    f"the sum runs backwards, from {first} to {last}. Swap its bounds."
                )
            values = range(first, last + 1)
        inside = (
            replace(context, indices={**context.indices, index.text: float(v)}) for v in values
        )
        return algebra.add([self.draft(term, each) for each in inside])


def _mentions_time(node: Node) -> bool:
    return any(part.kind == "name" and part.text == "t" for part in node.walk())


def parse_number(text: str, label: str = "the number") -> float:
    """The value of text such as "0.25", "1/20" or "2*pi"."""
    return float(Translator().draft(parse(text, label), Context()))
