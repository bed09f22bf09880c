"""Recursive descent from the text of an equation to a syntax tree. Nothing is evaluated."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from pyddemsc import limits
from pyddemsc.errors import LimitError
from pyddemsc.language.functions import ROLLS
from pyddemsc.language.tokens import Source, Token, tokenize

_CLOSER = {"(": ")", "[": "]"}


@dataclass(frozen=True, eq=False)
class Node:
    """A number, name, index, call, at, add, multiply, negate, invert or power, with its place.

    The children of "at" are a neighbour and the time at which it is read. A "unit" is a number such
    as 2j, and "real" and "imaginary" are those parts of their child. A "list" holds the shifts or
    the axes of a roll.
    """

    kind: str
    source: Source
    place: int
    text: str = ""
    children: tuple["Node", ...] = ()

    def error(self, message: str) -> Exception:
        return self.source.error(self.place, message)

    def over_limit(self, message: str) -> Exception:
        return self.source.error(self.place, message, LimitError)

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


def parse(text: str, label: str) -> Node:
    """The syntax tree of ``text``, which messages call ``label``."""
    limits.require_at_most(
        len(text), limits.EQUATION_CHARACTERS, f"The length of {label}", "Use sum() or helpers."
    )
    return _Parser(Source(label, text)).whole()


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.tokens = tokenize(source)
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def node(self, kind: str, token: Token, *children: Node) -> Node:
        return Node(kind, self.source, token.place, token.text, children)

    def whole(self) -> Node:
        if self.next.kind == "end":
            raise self.source.error(0, "the text is empty. Write 0 for no change.")
        tree = self.terms()
        if self.next.kind != "end":
            raise self.unexpected()
        return tree

    def terms(self) -> Node:
        return self.chain("add", "+", "-", "negate")

    def chain(self, kind: str, plain: str, opposite: str, inverse: str) -> Node:
        first = self.next
        parts: list[Node] = []
        while not parts or self.next.kind in (plain, opposite, "%"):
            operator = self.take() if parts else None
            if operator and operator.kind == "%":
                left = parts[0] if len(parts) == 1 else self.node(kind, first, *parts)
                parts = [self.node("call", operator._replace(text="mod"), left, self.signed())]
                continue
            part = self.chain("multiply", "*", "/", "invert") if kind == "add" else self.signed()
            inverted = operator is not None and operator.kind == opposite
            parts.append(self.node(inverse, operator, part) if operator and inverted else part)
        return parts[0] if len(parts) == 1 else self.node(kind, first, *parts)

    def signed(self, *, after_caret: bool = False) -> Node:
        self.depth += 1
        if self.depth > limits.NESTING:
            message = f"nested more than {limits.NESTING} deep, which is the limit. Simplify it."
            raise self.source.error(self.next.place, message, LimitError)
        if self.next.kind in ("+", "-"):
            sign = self.take()
            tree = self.signed(after_caret=after_caret)
            tree = self.node("negate", sign, tree) if sign.kind == "-" else tree
        else:
            tree = self.atom()
            if self.next.kind in ("**", "^"):
                operator = self.take()
                caret = operator.kind == "^"
                if caret and after_caret:
                    message = "programs differ on a^b^c. Write (a^b)^c or a^(b^c)."
                    raise self.source.error(operator.place, message)
                tree = self.node("power", operator, tree, self.signed(after_caret=caret))
        self.depth -= 1
        return tree

    def atom(self) -> Node:
        token = self.take()
        if token.kind == "number":
            if not math.isfinite(float(token.text.removesuffix("j"))):
                raise self.source.error(token.place, "this number is too large. Rescale the model.")
            return self.node("unit" if token.text.endswith("j") else "number", token)
        if token.kind == "name":
            if self.next.kind not in _CLOSER:
                return self.node("name", token)
            kind = "call" if self.next.kind == "(" else "index"
            rolls = kind == "call" and token.text in ROLLS
            tree = self.node(kind, token, *self.enclosed(self.take(), several=True, lists=rolls))
            if kind == "index" and self.next.kind == "(":
                return self.node("at", token, tree, *self.enclosed(self.take(), several=False))
            return tree
        if token.kind == "(":
            return self.enclosed(token, several=False)[0]
        if token.kind == "[":
            message = "[ ] is for neighbours, as in V[1] or V[1, 0]. Group with ( )."
            raise self.source.error(token.place, message)
        if token.kind == "keyword":
            message = "give arguments in order, as in roll(u, 1), and only the right-hand side."
            raise self.source.error(token.place, message)
        found = "the text ends" if token.kind == "end" else f"found '{token.text}'"
        raise self.source.error(token.place, f"{found} where a number, a name or '(' should be.")

    def enclosed(self, opener: Token, *, several: bool, lists: bool = False) -> list[Node]:
        parts = [self.terms()]
        while several and self.next.kind == ",":
            self.take()
            # As in np.roll(u, shift=1, axis=0), where they stand in their usual order.
            if self.next.kind == "keyword" and self.next.text.startswith("s") == (len(parts) == 1):
                self.take()
            parts.append((self.listed() if lists else None) or self.terms())
        closer = _CLOSER[opener.kind]
        if self.next.kind != closer:
            if self.next.kind in ("end", ")", "]"):
                message = f"this '{opener.kind}' is never closed. Add '{closer}'."
                raise self.source.error(opener.place, message)
            raise self.unexpected()
        self.take()
        return parts

    def listed(self) -> Node | None:
        """[-1, 0], (-1, 0) or MATLAB's [-1 0], if one comes next."""
        opener, start = self.next, self.position
        if opener.kind not in _CLOSER:
            return None
        self.take()
        if opener.kind == "[":
            entries = []
            while self.next.kind in ("+", "-", "number", "name"):
                entries.append(self.signed())
            if entries and self.next.kind == "]":
                self.take()
                return self.node("list", opener, *entries)
            self.position = start + 1
        entries = self.enclosed(opener, several=True)
        if opener.kind == "(" and len(entries) == 1:
            self.position = start
            return None
        return self.node("list", opener, *entries)

    def unexpected(self) -> Exception:
        token, before = self.next, self.tokens[self.position - 1]
        if token.kind in (")", "]"):
            message = f"this '{token.kind}' closes nothing. Remove it, or add its opening bracket."
        elif token.kind == ",":
            message = "unexpected comma. Decimals take a point, as in 0.5."
        elif token.text in ("if", "for"):
            message = (
                "write a loop as sum(u[j], j, -2, 2)."
                if token.text == "for"
                else "the method needs smooth equations; for a switch try sigmoid(x/width)."
            )
        elif token.kind == "[":
            message = "only a name takes [ ]. To shift an expression, name it as a helper."
        else:
            message = f"an operator is missing. Did you mean {before.text}*{token.text}?"
        return self.source.error(token.place, message)
