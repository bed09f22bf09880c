"""Split the text of an equation into tokens, and point at places in it."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from pyddemsc.errors import InputError, ModelError
from pyddemsc.language.hints import hint_at

# One character for one, so that places in the text stay where they were.
_PASTED = str.maketrans(
    dict.fromkeys("−–—‐‑﹣－", "-")
    | dict.fromkeys("×·⋅∗∙", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("\u200b\u2060\ufeff", " ")
    | dict.fromkeys("′’", "'")
    | {"ˆ": "^"}
)
PRIMES = "'′’"
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_NAME = rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*"
_LIBRARY = r"(?:(?:np|numpy|math|Math|jnp|jax|torch|sp|sympy|scipy|special|Base)\.|std::)+"
_TOKEN = re.compile(
    rf"""(?P<space>\s+ | \#[^\n]* | (?:\\|\.\.\.)[ \t\r]*\n | ;\s*\Z | \A\s*@\. | \.(?=\())
       | (?P<library>{_LIBRARY}(?=\w))
       | (?P<keyword>(?:shifts?|axis|dims?)\s*=(?=\s*[-+\w(\[]))
       | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:j\b)?)
       | (?P<superscript>⁻?[{_SUPERSCRIPTS[:-1]}]+)
       | (?P<name>{_NAME}'*)
       | (?P<operator>\*\*|\.?[-+*/^]|[%()\[\],])""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str
    text: str
    place: int


@dataclass(frozen=True)
class Source:
    """A user's text, and what to call it in a message."""

    label: str
    text: str

    def error(self, place: int, message: str, kind: type[InputError] = ModelError) -> InputError:
        """An error that shows the line, with a mark under the character at ``place``."""
        start = self.text.rfind("\n", 0, place) + 1
        column = place - start
        where = f"column {column + 1}"
        if "\n" in self.text.strip():
            line_number = self.text.count("\n", 0, place) + 1
            where = f"line {line_number}, {where}"
        first = max(0, column - 50)
        line = self.text[start:].split("\n")[0][first : column + 40]
        shown = "".join(c if c.isprintable() else " " for c in line)
        mark = " " * (column - first) + "^"
        return kind(f"In {self.label}, {where}: {message}\n    {shown}\n    {mark}")


def canonical(name: str) -> str:
    """One spelling for letters that look the same, such as the micro sign and mu."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(_NAME, text.translate(_PASTED)) is not None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence, with a space before it, that offers the nearest known name; or nothing."""
    known = list(known)
    close = [other for other in known if _spelled(other) == _spelled(name)]
    close = close or difflib.get_close_matches(name[:100], known, n=1, cutoff=0.6)
    return f" Did you mean '{close[0]}'?" if close else ""


def _spelled(name: str) -> str:
    name = canonical(name)
    if len(name) == 1 and (full := unicodedata.name(name, "")).startswith("GREEK"):
        name = full.split()[-1].replace("LAMDA", "LAMBDA")
    return name.lower().replace("_", "").replace("epsilon", "eps")


def tokenize(source: Source) -> list[Token]:
    """The tokens of the text, closed by one of kind "end"."""
    text = source.text.translate(_PASTED)
    tokens = []
    place = 0
    while place < len(text):
        match = _TOKEN.match(text, place)
        if match is None:
            hint = hint_at(text, place)
            raise source.error(place, f"unexpected character {text[place]!r}. {hint}")
        kind, word = match.lastgroup or "", match.group()
        if kind == "superscript":
            digits = canonical(word).translate(_PASTED)
            tokens += [Token("**", word, place), Token("number", digits, place)]
        elif kind == "operator":
            tokens.append(Token(word.lstrip("."), word, place))
        elif kind == "name" and tokens and tokens[-1].kind == "library":
            # np.e and np.pi keep their values, whatever the model calls e or pi.
            library, value = tokens.pop(), {"e": math.e, "pi": math.pi}.get(word.lower())
            kind, word = ("number", repr(value)) if value else (kind, word)
            tokens.append(Token(kind, canonical(word), library.place))
        elif kind != "space":
            tokens.append(Token(kind, canonical(word), place))
        place = match.end()
    return [*tokens, Token("end", "", len(text.rstrip()))]
