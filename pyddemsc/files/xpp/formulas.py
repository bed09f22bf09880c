"""Parse a formula with XPPAUT's precedence, in which a^b^c is (a^b)^c and a+b<c is a+(b<c)."""

import re
from functools import lru_cache
from typing import NamedTuple

from pyddemsc import limits
from pyddemsc.files.xpp.lines import SourceLine

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_TOKEN = re.compile(rf"{NUMBER}|i'|{NAME}|\*\*|[<>=!]=|.")
_LEVELS = (
    {"+": "add", "-": "subtract", "|": "or"},
    {"*": "multiply", "/": "divide", "&": "and"},
    {"^": "power", "**": "power", "<": "lt", ">": "gt", "<=": "le", ">=": "ge"}
    | {"==": "eq", "!=": "ne"},
)
_CLAUSES = {"sum": ("of",), "if": ("then", "else")}


class Tree(NamedTuple):
    """A number, name, call or chain. A chain has one of ``operations`` between two children."""

    kind: str
    text: str = ""
    children: tuple["Tree", ...] = ()
    operations: tuple[str, ...] = ()


@lru_cache(maxsize=256)
def parse_formula(text: str, line: SourceLine) -> Tree:
    """The tree of ``text``, with names in lower case."""
    parser = _FormulaParser(text, line)
    tree = parser.chain(0)
    parser.expect("")
    return tree


class _FormulaParser:
    def __init__(self, text: str, line: SourceLine) -> None:
        self.line = line
        self.tokens = ["", *reversed(_TOKEN.findall("".join(text.lower().split())))]
        self.depth = 0

    def unexpected(self, wanted: str) -> Exception:
        start = f"found '{self.tokens[-1]}'" if self.tokens[-1] else "the formula ends"
        return self.line.error(f"{start} where {wanted} should be.")

    def expect(self, token: str) -> None:
        if self.tokens[-1] != token:
            raise self.unexpected(f"'{token}'" if token else "an operator")
        self.tokens.pop()

    def chain(self, level: int) -> Tree:
        if level == len(_LEVELS):
            return self.atom()
        children, operations = [self.chain(level + 1)], []
        while self.tokens[-1] in _LEVELS[level]:
            operations.append(_LEVELS[level][self.tokens.pop()])
            children.append(self.chain(level + 1))
        return Tree("chain", "", tuple(children), tuple(operations)) if operations else children[0]

    def atom(self) -> Tree:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self.line.error(f"this is nested over {limits.NESTING} deep. Simplify it.")
        token = self.tokens[-1]
        if token in ("-", "+", "not"):
            # A sign binds as * does, so it takes in powers and comparisons.
            self.tokens.pop()
            tree = self.chain(2)
            tree = tree if token == "+" else Tree("call", token, (tree,))
        elif token == "(":
            tree = self.arguments(single=True)[0]
        elif re.fullmatch(NUMBER, token):
            tree = Tree("number", self.tokens.pop())
        elif re.fullmatch(f"i'|{NAME}", token):
            tree = self.named(self.tokens.pop())
        else:
            raise self.unexpected("a number, a name or '('")
        self.depth -= 1
        return tree

    def named(self, name: str) -> Tree:
        if self.tokens[-1] != "(":
            return Tree("name", name)
        children = self.arguments()
        for word in _CLAUSES.get(name, ()):
            self.expect(word)
            children += self.arguments(single=True)
        return Tree("call", name, tuple(children))

    def arguments(self, *, single: bool = False) -> list[Tree]:
        self.expect("(")
        children = [self.chain(0)]
        while not single and self.tokens[-1] == ",":
            self.tokens.pop()
            children.append(self.chain(0))
        self.expect(")")
        return children
