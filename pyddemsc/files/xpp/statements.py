"""What the statements of an .ode file declare. Names are kept in lower case."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pyddemsc import limits
from pyddemsc.decoding import PathLike, read_text
from pyddemsc.errors import FileError, ModelError
from pyddemsc.files.xpp.formulas import NAME, NUMBER
from pyddemsc.files.xpp.lines import SourceLine, read_lines

# XPPAUT knows a command by its first letters.
_REFUSED = {
    "gr": "groups are not read. Write the equations out.",
    "g": "the method needs smooth equations, without resets. Remove the global statement.",
    "ma": "the method does not cover Markov processes.",
    "ex": "compiled code is never run. Write its formulas in the file.",
    "so": "the method does not cover algebraic equations. Solve for the variable by hand.",
    "v": "the method does not cover integral equations or vectors.",
}
_PASSED_OVER = ("b", "se", "op")
_FORMS = {
    "equation": rf"({NAME})'=(.*)|d({NAME})/dt=(.*)",
    "derived": rf"!({NAME})=(.*)",
    "fixed": rf"({NAME})=(.*)",
    "start": rf"({NAME})\(0\)=(.*)",
    "function": rf"({NAME})\({NAME}(?:,{NAME})*\)=(.*)",
}
_MAP = "this is a map, and the method needs differential equations."
_NO_EQUATIONS = {
    rf"{NAME}\(t\+1\)=": _MAP,
    "0=": _REFUSED["so"],
    "": "this is no statement of XPPAUT. Write x'=..., par a=1, or # before a comment.",
}


class Definition(NamedTuple):
    """A name as it was spelled, its formula, its place among all, and a function's arguments."""

    kind: str
    name: str
    formula: str
    line: SourceLine
    place: int = 0
    arguments: tuple[str, ...] = ()


@dataclass
class Statements:
    """``starts`` are the initial values, and ``only`` lists the columns of the output.

    ``longest_delay`` is the option ``@ delay``, if it is set.
    """

    folder: Path
    names: dict[str, Definition] = field(default_factory=dict)
    starts: list[Definition] = field(default_factory=list)
    auxiliary: list[str] = field(default_factory=list)
    only: list[str] = field(default_factory=list)
    longest_delay: float | None = None

    def of_kind(self, *kinds: str) -> dict[str, Definition]:
        return {name: each for name, each in self.names.items() if each.kind in kinds}

    def define(self, kind: str, name: str, formula: str, line: SourceLine, *arguments: str) -> None:
        if earlier := self.names.get(name.lower()):
            raise line.error(
                f"{name} is already defined in line {earlier.line.number}, and XPPAUT ignores "
                "letter case. Rename one."
            )
        self.names[name.lower()] = Definition(kind, name, formula, line, len(self.names), arguments)

    def add(self, line: SourceLine) -> None:
        command = re.fullmatch(r"([A-Za-z]+)\s+([^=\s('/].*|\([^=]*)", line.text)
        if line.text.startswith("@"):
            if re.search(r"\bmeth\w*\s*=\s*d(?!p|or)", line.text, re.IGNORECASE):
                raise line.error(_MAP)
            delay = re.search(rf"[ ,]delay\w*=({NUMBER})", line.text, re.IGNORECASE)
            if delay and self.longest_delay is None:
                self.longest_delay = float(delay[1])
        elif re.search(r"\bint[{\[]", line.text, re.IGNORECASE):
            raise line.error(_REFUSED["v"])
        elif spaced := re.match(r"\w+(?= +['(/].*=)|[dD]\w*(?= +\w.*=)", line.text):
            raise line.error(f"XPPAUT takes {spaced[0]} for a command. Remove the space after it.")
        elif command:
            self._command(command[1].lower(), command[2], line)
        else:
            self._assignment("".join(line.text.split()), line)

    def _assignment(self, text: str, line: SourceLine) -> None:
        matches = ((kind, re.fullmatch(form, text, re.IGNORECASE)) for kind, form in _FORMS.items())
        kind, match = next((each for each in matches if each[1]), ("", None))
        if match is None:
            causes = (
                cause for form, cause in _NO_EQUATIONS.items() if re.match(form, text.lower())
            )
            raise line.error(next(causes))
        name, formula = (group for group in match.groups() if group is not None)
        if kind == "start":
            if "](0)" not in "".join(line.pattern.split()) or line.in_block:
                # Of a single x(0), XPPAUT takes only the first number.
                plain = re.match(rf"-{NUMBER}|{NUMBER}(?=[-+*/^]|$)", formula.removeprefix("+"))
                kind, formula = "init", plain[0] if plain else "0"
            self.starts.append(Definition(kind, name.lower(), formula, line))
        elif kind == "function":
            arguments = text[len(name) + 1 : text.index(")")].lower().split(",")
            self.define(kind, name, formula, line, *arguments)
        else:
            self.define(kind, name, formula, line)

    def _command(self, word: str, rest: str, line: SourceLine) -> None:
        head = re.match(rf"({NAME})\s*=?\s*(.*)", rest)
        if word[0] == "i":
            self.starts += [Definition("init", n.lower(), v, line) for n, v in _values(rest, line)]
        elif word[0] in "pn":
            if spaced := re.search(rf"({NAME})= +([^\s,]+)", rest):
                name, value = spaced.groups()
                raise line.error(f"XPPAUT reads {spaced[0]} as {name}=0. Write {name}={value}.")
            for name, value in _values(rest, line):
                self.define("parameter" if word[0] == "p" else "number", name, value, line)
        elif word[0] == "w":
            for name in re.findall(NAME, rest):
                self.define("noise", name, "", line)
        elif word.startswith("on"):
            self.only += re.findall(NAME, rest.lower())
        elif word.startswith("au") and head:
            self.auxiliary.append(head[1].lower())
        elif word.startswith(("ta", "sp")) and head:
            self.define("table" if word[0] == "t" else "special", head[1], head[2], line)
        elif not word.startswith(_PASSED_OVER):
            reasons = (reason for start, reason in _REFUSED.items() if word.startswith(start))
            raise line.error(next(reasons, f"unknown statement '{word}'. Put # before a comment."))

    def table_file(self, definition: Definition) -> tuple[float, float, list[float]]:
        """The ends and the values of a table that a file beside this one holds."""
        text = read_text(self.folder / definition.formula, limits.MODEL_FILE_BYTES)
        try:
            count, first, last, *values = (
                float(row.split()[0]) for row in text.strip().split("\n")
            )
        except (ValueError, IndexError):
            count, values = 0, []
        if not 2 <= count <= len(values):
            raise FileError(
                f"{definition.formula} is no plain table of XPPAUT. It needs the count, both ends "
                "and then the values, one on each line."
            )
        return first, last, values[: int(count)]


def _values(text: str, line: SourceLine) -> list[tuple[str, str]]:
    entries = []
    for entry in re.findall(r"[^\s,](?:[^ ,]*[^\s,])?", re.sub(r"\s*=\s*", "=", text)):
        name, _, value = entry.partition("=")
        if not re.fullmatch(NAME, name) or "=" in value:
            raise line.error(f"XPPAUT would misread '{entry}'. Put commas between name=value.")
        if value and not (re.fullmatch(f"[-+]?{NUMBER}", value) and math.isfinite(float(value))):
            raise line.error(
                f"XPPAUT takes only a plain number here, and would misread {value}. Write the "
                f"number out or, for a parameter, !{name}={value} on a line of its own."
            )
        entries.append((name, value or "0"))
    return entries


def read_statements(path: PathLike) -> Statements:
    statements = Statements(Path(path).expanduser().parent)
    for line in read_lines(read_text(path, limits.MODEL_FILE_BYTES)):
        statements.add(line)
    if not statements.of_kind("equation"):
        raise ModelError("There is no differential equation. Write one as x'=...")
    return statements
