"""The lines of an .ode file, joined and with their arrays written out as XPPAUT does: as text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pyddemsc import limits
from pyddemsc.errors import ModelError

_RANGE = re.compile(r"\[\s*([-+]?\d{1,9})\s*\.\.\s*([-+]?\d{1,9})\s*\]")
_BRACKET = re.compile(r"(?<!int)\[([^\[\]]*)\]", re.IGNORECASE)
_INDEX = re.compile(r"(j)(?:([-+*])(\d{1,9}))?|([-+]?\d{1,9})", re.IGNORECASE)


@dataclass(frozen=True)
class SourceLine:
    """``pattern`` is the text before ``index`` went into it, if it belongs to an array.

    ``in_block`` says that the array is a block between two lines of %.
    """

    number: int
    text: str
    pattern: str = ""
    index: int | None = None
    in_block: bool = False

    def error(self, message: str) -> ModelError:
        return ModelError(f"In line {self.number}: {message}\n    {self.text[:120]}")


def read_lines(text: str) -> Iterator[SourceLine]:
    """The statements up to ``done``."""
    joined, count = _joined(text), 0
    for line in joined:
        if re.fullmatch(r"done( .*)?|d[a-z]*( [^=]*)?", line.text, re.IGNORECASE):
            return
        span = _RANGE.search(line.text)
        if span is None:
            yield _written_out(line, None)
            continue
        block = [SourceLine(line.number, _RANGE.sub("[j]", line.text))]
        if line.text.startswith("%"):
            block = list(_until_percent(joined, line))
        first, last = int(span[1]), int(span[2])
        count += (abs(last - first) + 1) * max(len(block), 1)
        limits.require_at_most(
            count, limits.EXPANDED_SIZE, "The number of lines, with arrays", "Use a smaller ring."
        )
        step = 1 if first <= last else -1
        for index in range(first, last + step, step):
            yield from (_written_out(member, index) for member in block)


def _joined(text: str) -> Iterator[SourceLine]:
    start, pending = 0, ""
    for number, raw in enumerate([*text.split("\n"), ""], 1):
        start = start or number
        if re.match(r"\s*#include\b", raw):
            raise SourceLine(number, raw).error(
                "other files are not read. Paste its lines in here."
            )
        piece, continued, _ = raw.partition("\\")
        pending += piece
        if not continued:
            statement = pending.partition("#")[0].strip()
            if statement and not statement.startswith('"'):
                yield SourceLine(start, statement)
            start, pending = 0, ""


def _until_percent(lines: Iterator[SourceLine], opening: SourceLine) -> Iterator[SourceLine]:
    for line in lines:
        if line.text.startswith("%"):
            return
        yield replace(line, in_block=True)
    raise opening.error("this block is never closed. Add a line with % after it.")


def _written_out(line: SourceLine, index: int | None) -> SourceLine:
    def number(bracket: re.Match[str]) -> str:
        match = _INDEX.fullmatch("".join(bracket[1].split()))
        if match is None:
            raise line.error(
                f"XPPAUT cannot compute {bracket[0]}. It takes [j], [j+1], [j-1], [j*2] or a "
                "number. For another neighbour, write shift(x0, mod([j]+1, 20))."
            )
        if match[4]:
            return str(int(match[4]))
        if not bracket[1].startswith("j"):
            raise line.error(
                f"XPPAUT reads {bracket[0]} as [0], since only a small j right after the bracket "
                f"is the index. Write [{match[0].lower()}]."
            )
        if index is None:
            raise line.error("[j] is outside an array. Give its range, as in x[1..9]'=...")
        step = int(match[3] or 0)
        value = {"*": index * step, "-": index - step}.get(match[2], index + step)
        if value < 0 and re.search(r"\w$", line.text[: bracket.start()]):
            raise line.error(
                f"{bracket[0]} is {value} at j = {index}, and arrays do not wrap around. Write the "
                "nodes at the ends separately."
            )
        return str(value)

    return replace(line, text=_BRACKET.sub(number, line.text), pattern=line.text, index=index)
