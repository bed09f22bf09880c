"""The text format that Octave's ``save`` writes by default."""

import math
import re
from typing import Any

import numpy as np

from pyddemsc import checks

_START = re.compile(rb"^[#%] name: ([^\n]*)\n[#%] type: (?:global )?([^\n]*)\n", re.MULTILINE)
_FIELD = re.compile(rb"^[#%] (\w+): *(\d+)\n", re.MULTILINE)
_COMMENT = re.compile(rb"^[#%][^\n]*", re.MULTILINE)
_MATRIX = re.compile(r"(float |u?int\d+ )?(complex )?matrix")


def is_octave_text(content: bytes) -> bool:
    return content.startswith(b"# Created by Octave") or bool(
        _START.search(content[:1000].replace(b"\r", b""))
    )


def read_octave_text(content: bytes) -> dict[str, Any]:
    """Arrays by name, with a dictionary for each structure and None for everything else."""
    text, entries, place = content.replace(b"\r\n", b"\n") + b"\n", {}, 0
    while _START.search(text, place):
        name, entries[name], place = _entry(text, place)
    return entries


def _entry(text: bytes, place: int) -> tuple[str, Any, int]:
    """The name and the value of the next entry, and where it ends, after any that it holds."""
    start = _START.search(text, place)
    if start is None:
        raise ValueError("an entry is missing")
    name, kind = (part.decode(errors="replace").strip() for part in start.groups())
    if kind.endswith("string"):
        return name, None, _after_string(text, start.end())
    following = _START.search(text, start.end())
    place = following.start() if following else len(text)
    body = text[start.end() : place]
    fields = {key.decode(): int(value) for key, value in _FIELD.findall(body)}
    if _MATRIX.fullmatch(kind):
        return name, _matrix(body, fields, "complex" in kind), place
    if kind in ("range", "double_range"):
        return name, expand_range(*map(float, _words(body)[:3])), place
    # Cells, structures and the values that a function has captured are entries too.
    count = math.prod(_shape(_words(body), fields)) if kind == "cell" else fields.get("length", 0)
    members = {}
    for _ in range(count):
        member, members[member], place = _entry(text, place)
    return name, members if kind == "scalar struct" else None, place


def _after_string(text: bytes, place: int) -> int:
    """A string may hold lines that look like entries, so it is passed over by its length."""
    first = _FIELD.match(text, place)
    if first and first[1] == b"elements":
        place = first.end()
        for _ in range(int(first[2])):
            if not (length := _FIELD.match(text, place)):
                break
            place = length.end() + int(length[2]) + 1
    return place


def _words(body: bytes) -> list[bytes]:
    return _COMMENT.sub(b"", body).split()


def _shape(words: list[bytes], fields: dict[str, int]) -> list[int]:
    if "ndims" in fields:
        return [int(word) for word in words[: fields["ndims"]]]
    return [fields["rows"], fields["columns"]]


def _matrix(body: bytes, fields: dict[str, int], paired: bool) -> np.ndarray:
    words = _words(body.replace(b"NA", b"NaN").translate(bytes.maketrans(b"(,)", b"   ")))
    values = np.array(words[fields.get("ndims", 0) :], dtype=float)
    values = values.view(complex) if paired else values
    # A matrix is written by rows, but an array with "ndims" in the order of Octave's memory.
    return values.reshape(_shape(words, fields), order="F" if "ndims" in fields else "C")


def expand_range(base: float, limit: float, step: float) -> np.ndarray:
    count = max(math.floor((limit - base) / step * (1 + 1e-14)) + 1, 0) if step else int(limit)
    checks.require_storable(count)
    return base + step * np.arange(count)
