"""Numbers and lists as they are typed on the command line, for argparse's ``type=``."""

import argparse
import re

from pyddemsc.errors import Error


def number(text: str) -> float:
    """A finite number, which may be a fraction such as -1/20."""
    from pyddemsc.language.translate import parse_number

    try:
        return parse_number(text, "the value")
    except Error as error:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number such as 0.05 or 1/20.\n{error}"
        ) from None


def interval(text: str) -> tuple[float, float]:
    """Two numbers, typed as LO,HI."""
    parts = text.split(",")
    if len(parts) != 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers such as 0.1,0.3")
    return number(parts[0]), number(parts[1])


def natural(text: str) -> int:
    """A whole number from 0."""
    if not re.fullmatch(r"\s*[0-9]{1,18}\s*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number such as 20")
    return int(text)


def count(text: str) -> int:
    """A whole number from 1."""
    if natural(text) == 0:
        raise argparse.ArgumentTypeError("it must be at least 1")
    return int(text)


def sizes(text: str) -> tuple[int, ...]:
    """Ring sizes, typed as 20,100."""
    return tuple(dict.fromkeys(count(part) for part in text.strip().rstrip(",").split(",")))


def assignment(text: str) -> tuple[str, str]:
    """NAME=VALUE."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as I=0.25")
    return name, value
