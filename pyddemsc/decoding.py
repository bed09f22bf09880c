"""The one place that opens users' files and decodes their text."""

import json
import os
import re
from pathlib import Path

from pyddemsc import limits
from pyddemsc.errors import FileError, InputError

PathLike = str | os.PathLike[str]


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
    """Text with plain newlines and spaces. A byte that is no Unicode becomes U+FFFD."""
    text = content.decode(json.detect_encoding(content), errors="replace")
    if re.search("[\x00-\x08]", text):
        raise FileError(f"{name} is not a text file. Save it as plain text.")
    text = re.sub("[\xa0\u2009\u202f]", " ", re.sub("[\x1a\u200b\ufeff]", "", text))
    return re.sub("\r\r\n|\r\n?", "\n", text)


def read_text(path: PathLike, limit: int) -> str:
    """The decoded text of a file of at most ``limit`` bytes."""
    return decode(read_bytes(path, limit), path)
