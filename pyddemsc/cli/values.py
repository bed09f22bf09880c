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


def vector(text: str) -> float | tuple[float, ...]:
    """A number or, for a lattice, several, typed as 1/40,1/20."""
    # The comma in max(1, 2) separates nothing.
    parts = tuple(map(number, re.split(r",(?![^(]*\))", text)))
    return parts if len(parts) > 1 else parts[0]


def cut(text: str) -> float | str:
    """A real part, or the word auto."""
    return "auto" if text.strip().lower() == "auto" else number(text)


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


def shape(text: str) -> int | tuple[int, ...]:
    """The size of a ring, or the sides of a torus, typed as 40x20 or 40,20."""
    sides = tuple(map(count, re.split("[xX×,]", text)))
    return sides if len(sides) > 1 else sides[0]


def sizes(text: str) -> tuple[int | tuple[int, ...], ...]:
    """Ring sizes, typed as 20,100, or shapes of tori, typed as 40x20,80x40."""
    return tuple(dict.fromkeys(shape(part) for part in text.strip().rstrip(",").split(",")))


def columns(text: str) -> list[str | int | slice]:
    """Names and positions from 1, typed as mean,8,10-12,14- or -1, as the readers take them."""
    found: list[str | int | slice] = []
    # The comma in u[1, 2] separates nothing.
    for part in map(str.strip, re.split(r",(?![^\[(]*[\])])", text.strip().rstrip(","))):
        if re.fullmatch(r"-[0-9]+", part):
            found.append(-count(part[1:]))
        elif match := re.fullmatch(r"([0-9]+)(-([0-9]*))?", part):
            first, last = count(match[1]) - 1, count(match[3]) if match[3] else None
            found.append(slice(first, last) if match[2] else first)
        else:
            found.append(part)
    return found


def assignment(text: str) -> tuple[str, str]:
    """NAME=VALUE."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as I=0.25")
    if "=" in value:
        raise argparse.ArgumentTypeError(
            f"{text!r} names several parameters. Repeat the option for each."
        )
    return name, value
