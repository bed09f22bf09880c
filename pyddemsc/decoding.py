"""The one place that opens users' files and decodes their text."""

import codecs
import os
import re
from pathlib import Path

from pyddemsc import limits
from pyddemsc.errors import FileError, InputError

PathLike = str | os.PathLike[str]

# UTF-32 comes first, because its mark starts like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "\u2009": " "}


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The content of a file of at most ``limit`` bytes."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    try:
        with Path(path).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            what = f"The size of {path} in bytes", "Check the path, or save less."
            limits.require_at_most(size, limit, *what)
            # A pipe has no size, so the limit is kept while reading too.
            content = file.read(size or limit + 1)
            limits.require_at_most(len(content), limit, *what)
            return content
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FileError(f"Cannot read {path}: {reason}. Check the path.") from None


def decode(content: bytes, name: object) -> str:
    """Text with plain newlines and spaces, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    encoding = next((e for mark, e in _MARKS.items() if content.startswith(mark)), None)
    start = content[:400]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise FileError(f"{name} is damaged or is not text. Save it again as UTF-8.") from None
        # Code pages agree on digits and operators, so a wrong one can only misspell a name.
        text = content.decode("cp1252", errors="replace")
    for old, new in {"\r\r\n": "\n", "\r\n": "\n", "\r": "\n", **_INVISIBLE}.items():
        text = text.replace(old, new)
    if re.search(r"[\x00-\x08]", text):
        raise FileError(f"{name} is not a text file. Save it as plain text.")
    return text


def read_text(path: PathLike, limit: int) -> str:
    """The decoded text of a file of at most ``limit`` bytes."""
    return decode(read_bytes(path, limit), path)
