"""Tables of numbers in text, as programs and spreadsheets save them."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import FileError, InputError
from pyddemsc.files.ignore import REMEDY, Ignored

_SPELLINGS = str.maketrans({"−": "-", "–": "-", "D": "e", "d": "e"})
_NUMBER = re.compile(
    r"[-+−–]?((\d+([.,]\d*)*|[.,]\d+)([eEdD][-+−]?\d+)?|nan|inf|infinity)", re.IGNORECASE
)
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_SHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?)")
# R labels the rows of a matrix [96,] and its columns [,1], and quotes row names but no numbers.
_R_ROW = re.compile(r'^ *"? *\[(\d+),\]"?', re.MULTILINE)
_R_COLUMN = re.compile(r"\[,(\d+)\]")
_ROW_NAME = re.compile(r'"\d+"[^"]+')
_MISSING = ("NA", "N/A", "n/a", "null", "NULL", "None", "missing")
_COMMENT = ("#", "%", "//")
# A first row this many of the largest later steps from the second is, or is not, part of a series.
_NEAR, _FAR = 1.5, 10


Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    """Numbers by row and column, and the lines above them, nearest first and split every way.

    ``first_row`` holds the cells of the first row of ``values``, if that may be a header instead.
    """

    values: Array
    headings: tuple[tuple[str, ...], ...] = ()
    first_row: tuple[str, ...] = ()


def rises(values: Array) -> bool:
    """Whether a column could be time."""
    return len(values) > 1 and bool((np.diff(values) >= 0).all() and values[-1] > values[0])


def counts_rows(values: Array) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def kept_headings(
    headings: Sequence[Sequence[str]], width: int, kept: Sequence[int]
) -> tuple[tuple[str, ...], ...]:
    """The headings over the columns that are ``kept``."""
    return tuple(
        tuple(cells[place] for place in kept) if len(cells) == width else tuple(cells)
        for cells in headings
        if len(cells) == width or len(cells) != len(kept)
    )


def settle_first_row(table: Table, header: bool | None, size: int | None) -> Table:
    """The table, with a first row such as 0,1,2 as its header or as data.

    ``size`` is the number of values in a state, 0 if that is unknown, and None for data in time.
    """
    if not table.first_row:
        return table
    first, rest = table.values[0], table.values[1:]
    if header is None and size is None and len(rest) > 2:
        jump, *steps = np.abs(np.diff(table.values, axis=0)).max(axis=1)
        apart = rest[0, 0] == 0 or jump > _FAR * max(steps)
        header = True if apart else False if jump <= _NEAR * max(steps) else None
    elif header is None and (size == table.values.size or "." in table.first_row[0]):
        header = False
    elif header is None and size and size in (rest.size, first.size - 1):
        # The rest is the state, or a series whose rows each hold a time and a state.
        header = True
    if header is None:
        raise InputError(
            f"The first row, {','.join(table.first_row[:8])}, could be data, or the column numbers "
            "that pandas writes. Say which with header=True or False (--header yes or no)"
            f"{', give the number of nodes' * (size == 0)}, or name the columns."
        )
    names = [tuple(f"{number:g}" for number in first)] * counts_rows(first)
    return Table(rest, (*names, *table.headings)) if header else table


def parse_table(
    text: str, name: object, ignored: Ignored | None = None, header: bool | None = None
) -> Table:
    """The table in ``text``. Titles, comments and empty rows are passed over.

    With ``header`` any first row of numbers may be one, unless the line above names the columns.
    """
    text = _R_COLUMN.sub(r"V\1", _R_ROW.sub(r'"\1"', text))
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(" \t\f,;|\"'") and not line.startswith("```")
    ]
    plain = [
        (number, re.sub(r"\s[#%] .*", "", line) if "#" in line or "%" in line else line)
        for number, line in lines
        if not line.lstrip().startswith(_COMMENT) or _SHEET_ERROR.match(line.lstrip())
    ]
    numeric = [line for _, line in plain[-50:] if re.fullmatch(r"[-+−–\d\s.,;|\"'eEdD]+", line)]
    delimiter = _delimiter(numeric or [line for _, line in plain[-1:]])
    rows = [(number, _split(line, delimiter)) for number, line in plain]
    start = next((place for place, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if start is None:
        raise FileError(f"{name} holds no table of numbers. Save one row of numbers to a line.")
    rows, texts = rows[start:], dict(plain)
    if len(rows) > 1 and _surely_numbers_columns(rows, texts):
        rows, header = rows[1:], False
    # A delimiter at the start or the end of every line makes a column of nothing.
    margin = min(next(k for k, cell in enumerate([*cells, "x"]) if cell) for _, cells in rows)
    rows = [(number, cells[margin:]) for number, cells in rows]
    headings = [
        tuple(cells[margin:] if not any(cells[:margin]) else cells)
        for number, line in reversed(lines)
        if number < rows[0][0]
        for way in dict.fromkeys([delimiter, ",", ";", "\t", None])
        for cells in [_split_heading(line.lstrip("#%/ "), way)]
        if all(cell == cell.strip(",;") for cell in cells)
    ]
    width = len(rows[0][1])
    labelled = width > 1 and all(_ROW_NAME.fullmatch(texts[number]) for number, _ in rows)
    if labelled or _numbers_rows([cells[0] for _, cells in rows]):
        # R's write.table and a printed DataFrame have no heading above the row numbers.
        headings += [("", *cells) for cells in headings if len(cells) == width - 1 and cells]
    if labelled and not ignored and all(len(cells) < width for cells in headings):
        rows, width = [(number, cells[1:]) for number, cells in rows], width - 1
    if ignored:
        # Empty cells at the end of a row were dropped, and may be among those to ignore.
        width = max(len(cells) for _, cells in rows)
        rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    kept = ignored.kept(width, headings) if ignored else list(range(width))
    first = rows[0][1]
    named = any(
        len(cells) == width and number == rows[0][0] - 1
        for number, line in plain[: start + 1]
        for cells in [_split_heading(line, delimiter)]
    )
    doubtful = len(rows) > 1 and not named and (header or _may_number_columns(rows))
    return Table(
        _numbers(rows, kept, name),
        kept_headings(headings, width, kept),
        tuple(first[place] for place in kept) if doubtful else (),
    )


def _counts(cells: list[str]) -> bool:
    return counts_rows(np.array(list(map(_respelled, cells))))


def _numbers_rows(cells: list[str]) -> bool:
    """Whether these count up from any number, as the last rows of a longer table do."""
    return all(map(str.isdecimal, cells)) and bool((np.diff(list(map(float, cells))) == 1).all())


def _surely_numbers_columns(rows: Rows, lines: dict[int, str]) -> bool:
    """Whether the first row is 0, 1, ... with an empty corner, or quoted unlike the data."""
    (number, first), (next_number, second) = rows[:2]
    if len(first) > 1 and not first[0]:
        return _counts(first[1:]) and bool(second[0])
    quoted = lines[number].count('"') == 2 * len(first) and '"' not in lines[next_number]
    cornerless = len(second) == len(first) + 1 and second[0].isdecimal()
    return "".join(first).isdecimal() and _counts(first) and (quoted or cornerless)


def _may_number_columns(rows: Rows) -> bool:
    first, rest = rows[0][1], [cells[0] for _, cells in rows[1:]]
    if len(first) == 1 and 0 < sum(cell.lstrip("-").isdecimal() for cell in rest) < len(rest):
        # Whole numbers among fractions have no decimal point here, as they would from pandas.
        return False
    # Column numbers gain decimal points on a trip through np.loadtxt.
    fewest = 5 if not "".join(first).isdecimal() else 1 if first[0] == "0" else 3
    return len(first) >= fewest and _counts(first)


def _delimiter(lines: list[str]) -> str | None:
    """What separates the cells of these rows of numbers; None for white space."""
    sample = "\n".join(re.sub(r'"[^"]*"', "0", line).strip().rstrip(";") for line in lines)
    for mark in ";|":
        if mark in sample:
            return mark
    if re.search(r"[^\s,][ \t]+[^\s,]", sample) or "," not in sample:
        # Tabs keep an empty cell, which white space would close up.
        return "\t" if "\t" in sample and not re.search(r"\S +\S|\t\t", sample) else None
    return ","


def _split(line: str, delimiter: str | None) -> list[str]:
    line = line.rstrip().rstrip(";")
    cells = line.split(delimiter)
    if '"' in line and delimiter:
        # A stray quote is reported later, as a cell that is not a number.
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip(' \t\f"') for cell in cells]
    if "'" in line:
        # A single quote at the end alone is the prime of a velocity.
        cells = [re.sub(r"^'(.*)'$", r"\1", cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split_heading(line: str, delimiter: str | None) -> list[str]:
    # The comma in u[1, 2] separates no cells, nor does the space before a unit.
    line = re.sub(r"[\[(]\s*(\d+)\s*,\s*(\d+)\s*[\])]", r"[\1_\2]", line)
    return _split(re.sub(r"(?<=\S) (?=[\[(])", "", line), delimiter)


def _is_data(cells: list[str]) -> bool:
    """Whether a row is meant as numbers, so that one with a typing mistake is not passed over."""
    if any(cell in _MISSING or _SHEET_ERROR.match(cell) for cell in cells):
        return True
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    if len(numbers) == len(cells):
        return bool(cells)
    # Columns that are only numbered, as in "t,0,1,2".
    counted = all(cell.isdecimal() and len(cell) < 9 for cell in numbers) and len(numbers) > 1
    if (
        counted
        and (np.diff([int(cell) for cell in numbers]) == 1).all()
        and cells[0] not in numbers
    ):
        return False
    if len(numbers) == sum(map(bool, cells)):
        return True
    words = [cell for cell in cells if cell[:1].isalpha()]
    whole = all(cell.isdecimal() for cell in numbers)
    return 2 * len(numbers) >= len(cells) and not (whole and cells[0] in words)


def _numbers(rows: Rows, kept: list[int], name: object) -> Array:
    width = len(rows[0][1])
    for number, cells in rows:
        if len(cells) != width:
            raise FileError(
                f"{name}, line {number}, has {len(cells)} values, but line {rows[0][0]} has "
                f"{width}. Give every row the same columns, and start any remark with #."
            )
    if len(kept) < width:
        rows = [(number, [cells[place] for place in kept]) for number, cells in rows]
    _check_commas(rows, name)
    values = np.empty((len(rows), len(kept)))
    for row, (number, cells) in enumerate(rows):
        try:
            values[row] = list(map(float, cells))
        except ValueError:
            values[row] = list(map(_respelled, cells))
        if not np.isfinite(values[row]).all():
            column = int(np.isfinite(values[row]).argmin())
            found = (
                f"'{cells[column][:30]}' is not a finite number"
                if cells[column]
                else "the cell is empty"
            )
            raise FileError(
                f"{name}, line {number}, column {kept[column] + 1}: {found}. Mend it or remove "
                f"its row. If the column is not needed, {REMEDY}."
            )
    return values


def _respelled(cell: str) -> float:
    try:
        return float(cell.translate(_SPELLINGS).replace(",", "."))
    except ValueError:
        return np.nan


def _check_commas(rows: Rows, name: object) -> None:
    """Refuse commas inside cells unless they can only be decimal commas."""
    commas = [(number, cell) for number, cells in rows for cell in cells if "," in cell]
    if not commas:
        return
    points = any("." in cell for _, cells in rows for cell in cells)
    if points or all(_GROUPED.fullmatch(cell) for _, cell in commas):
        number, cell = commas[0]
        raise FileError(
            f"{name}, line {number}: the comma in '{cell[:30]}' could be a decimal comma or group "
            "thousands. Save the numbers with decimal points and without grouping."
        )
