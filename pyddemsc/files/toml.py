"""Read TOML as people type it: with Greek keys, pasted quotes and values without quotes."""

import json
import re
import tomllib
from typing import Any

from pyddemsc import limits
from pyddemsc.decoding import PathLike, read_text
from pyddemsc.errors import FileError

_STRING = r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*\''''
_KEY = r"\w+(?:\([\w, ]*\))?"
_PIECE = re.compile(
    rf"""(?P<bare>^[ \t]*(?P<key>{_KEY}|"{_KEY}")[ \t]*=[ \t]*(?P<value>[^\s"'\[{{\#][^\n\#]*))
       | (?P<signature>^[ \t]*\w+\([\w, ]*\)(?=[ \t]*=))
       | {_STRING} | \#[^\n]*
       | (?P<word>[\w−]+)""",
    re.VERBOSE | re.MULTILINE,
)
# An old code page does no harm in comments and titles.
_GARBLED = re.compile(r"^(?! *(title|description)\b)(?=[^#\n]*=)[^#\n]*\ufffd.*", re.MULTILINE)
_QUOTES = str.maketrans("“”„‘’", '"""\'\'')


def read_toml(path: PathLike) -> dict[str, Any]:
    """The tables of a file. Valid TOML is taken as it is."""
    text = read_text(path, limits.MODEL_FILE_BYTES)
    if garbled := _GARBLED.search(text):
        raise FileError(f"{path} is not in UTF-8. Save it so.\n    {garbled[0][:100]}")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_PIECE.sub(_repair, _without_title(text.translate(_QUOTES))))
    except tomllib.TOMLDecodeError as error:
        raise FileError(
            f'{path} is not valid TOML: {error}. Write name = "text" or name = 0.5, give no name '
            'or table twice, and put several lines between """ and """.'
        ) from None
    except (RecursionError, ValueError):
        raise FileError(f"{path} has brackets or digits past any real use. Check it.") from None


def _without_title(text: str) -> str:
    """Blank the prose above the first table or entry, and the fences of pasted code."""
    lines = ["" if line.startswith("```") else line for line in text.split("\n")]
    for number, line in enumerate(lines):
        # A mistyped entry, such as "angles: th", must not pass for a title.
        if re.search(r"[=\[]|^\s*(angles|pattern)\b", line.partition("#")[0]):
            break
        lines[number] = ""
    return "\n".join(lines)


def _repair(match: re.Match[str]) -> str:
    if word := match["word"] or match["signature"]:
        return _key(word.strip())
    if not match["bare"]:
        return match[0]
    value = match["value"].strip()
    try:
        tomllib.loads(f"x = {value}")
    except tomllib.TOMLDecodeError:
        # 1,000 stays as it is, and is refused later: it could be one or a thousand.
        comma = re.fullmatch(r"[-−+]?\d+,\d+([eE][-−+]?\d+)?", value)
        if comma and not re.fullmatch(r"[-−+]?[1-9]\d{0,2},\d{3}", value):
            value = value.replace(",", ".")
        value = json.dumps(value, ensure_ascii=False)
    return f"{_key(match['key'])} = {value} "


def _key(word: str) -> str:
    word = word.replace("−", "-")
    bare = word.isascii() and "(" not in word
    return word if bare or word.startswith('"') else f'"{word}"'
