"""How results show themselves in a notebook: one summary, as text and as HTML."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_MOST_ROWS = 16
_MOST_ENTRIES = 8
_MOST_CHARACTERS = 400
_ONE_LINE = 120
# No colours, so that the notebook's own theme applies, light or dark.
_LEFT = 'style="text-align: left"'


def cell(value: Any) -> str:
    """A value in a few characters. What does not exist is a dash."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return _listed([f"{name} = {cell(each)}" for name, each in value.items()], 3)
    if isinstance(value, list | tuple):
        return f"({_listed([cell(each) for each in value])})"
    if isinstance(value, complex):
        if not value.imag or math.isnan(abs(value)):
            return cell(value.real)
        return f"{value.real:.6g} {value.imag:+.6g}i" if value.real else f"{value.imag:.6g}i"
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value + 0:.6g}"
    return "-" if value is None else str(value)


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as "1 wave" and "2 waves"."""
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def size_text(nodes: Any) -> str:
    """A ring's size, or a torus's shape as "40 x 20"."""
    return " x ".join(map(str, np.ravel(nodes)))


def _listed(texts: list[str], room: int = 1) -> str:
    most = room * _MOST_ENTRIES
    return ", ".join(texts[:most] + ["..."] * (len(texts) > most))


def _shortened(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]} ..."


def _ends(count: int) -> list[int | None]:
    """The places of the rows to show, with None for those left out."""
    if count <= _MOST_ROWS:
        return list(range(count))
    kept = _MOST_ROWS // 3
    return [*range(kept), None, *range(count - kept, count)]


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _note(text: str) -> str:
    """As HTML. Of a long note, the reasons after its colon are folded away."""
    lead, _, reasons = map(html.escape, text.partition(": "))
    if reasons and len(text) > _ONE_LINE:
        return f"<details><summary>{lead}:</summary>{reasons}</details>"
    return f"<div>{html.escape(text)}</div>"


@dataclass(frozen=True)
class Summary:
    """A title, named facts, a table by columns, and notes. Empty facts and notes are left out."""

    title: str
    facts: Mapping[str, Any] = field(default_factory=dict)
    table: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def text(self, *, whole: bool = False) -> str:
        """Aligned lines. Long parts are cut short, unless ``whole`` is set."""
        facts, rows, notes = self._parts(whole)
        return "\n".join([self.title, *_aligned(facts), *_aligned(rows), *notes])

    def html(self) -> str:
        """The same, with every text escaped."""

        def line(texts: Iterable[str], tag: str) -> str:
            return "".join(f"<{tag} {_LEFT}>{html.escape(text)}</{tag}>" for text in texts)

        def table(lines: Iterable[str], head: str = "") -> str:
            body = "".join(f"<tr>{each}</tr>" for each in lines)
            return f'<table style="margin: 0.3em 0">{head}<tbody>{body}</tbody></table>'

        facts, rows, notes = self._parts(False)
        parts = [f"<strong>{html.escape(self.title)}</strong>"]
        if facts:
            parts.append(table(line(fact[:1], "th") + line(fact[1:], "td") for fact in facts))
        if rows:
            head = f"<thead><tr>{line(rows[0], 'th')}</tr></thead>"
            parts.append(table((line(row, "td") for row in rows[1:]), head))
        parts += map(_note, notes)
        # These classes keep MathJax from reading dollar signs in a user's text.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _parts(self, whole: bool) -> tuple[list[list[str]], list[list[str]], list[str]]:
        def shown(items: Sequence[Any], gap: Any) -> list[Any]:
            return (
                list(items)
                if whole
                else [gap if i is None else items[i] for i in _ends(len(items))]
            )

        def short(value: Any) -> str:
            return cell(value) if whole else _shortened(cell(value))

        known = [fact for fact in self.facts.items() if cell(fact[1]) not in ("", "-", "()")]
        facts = [list(map(short, fact)) for fact in shown(known, ("...", "..."))]
        columns = [[name, *map(short, shown(each, "..."))] for name, each in self.table.items()]
        count = max(map(len, self.table.values()), default=0)
        rows = [list(row) for row in zip(*columns, strict=True)] if count else []
        notes = [short(note) for note in shown([note for note in self.notes if note], "...")]
        if not whole and count > _MOST_ROWS:
            notes.insert(0, f"{count} rows in all")
        return facts, rows, notes


class Shown:
    """A result that shows its ``_summary`` as the last expression of a notebook's cell."""

    def _summary(self) -> Summary:
        """It reads what the result holds, and starts no long computation."""
        raise NotImplementedError

    def _summary_or_excuse(self) -> Summary:
        try:
            return self._summary()
        except Exception as error:
            # A traceback here would suggest that the computation had failed.
            return Summary(type(self).__name__, notes=[f"It cannot be summarised: {error}"])

    def _repr_html_(self) -> str:
        return self._summary_or_excuse().html()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        summary = self._summary_or_excuse()
        return {"text/plain": summary.text(), "text/html": summary.html()}
