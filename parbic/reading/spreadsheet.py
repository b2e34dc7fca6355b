"""Tables of numbers, as spreadsheets, instruments and people write them."""

from __future__ import annotations

import csv
import math
import re
import unicodedata

from parbic import limits
from parbic.errors import InputError
from parbic.reading.values import MINUS_SIGNS, shown

# A line's number in the file, and its cells.
Row = tuple[int, list[str]]

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[ed][+-]?[0-9]+)?", re.I)
# What stands in a spoilt cell: nothing, a mark for a missing value, or digits among other things.
_BROKEN = re.compile(r"[+-]?(?:nan|inf|infinity|n/?a|#\S+|[^0-9]*[0-9].*)?", re.I)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
# A cell of a line that spaces separate: text in quotes, or a word. A unit in brackets belongs to the name before it.
_BRACKETS = r"[(\[][^()\[\]]{0,20}[)\]]"
_WORD = re.compile(rf'"[^"]*"|(?:{_BRACKETS}|\S)+')
# Lines that are looked at to find the separator and the header.
SAMPLE = 200


def normalized(text: str) -> str:
    """The text with one spelling of each digit and sign. A raised exponent gets a ^, or 10³ would become 103."""
    return unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", text)).translate(MINUS_SIGNS)


def split_rows(text: str, limit: limits.Limit) -> tuple[list[Row], set[int]]:
    """The lines that are not empty, as cells, and the numbers of those that are comments."""
    lines = [(number, line) for number, line in enumerate(normalized(text).split("\n"), 1) if line.strip(" \t,;|\"'")]
    # The slack is for titles and comments. The caller counts the rows themselves.
    if len(lines) > limit.most + SAMPLE:
        limit.check(len(lines))
    separator = _separator([line for _, line in lines if not is_comment(line)][-SAMPLE:])
    rows = [(number, _cells(line.lstrip("#%/ \t") if is_comment(line) else line, separator)) for number, line in lines]
    return rows, {number for number, line in lines if is_comment(line)}


def first_data(rows: list[Row]) -> int | None:
    """The position of the first row of numbers. A broken first row does not pass for a title."""
    first = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), None)
    while first and is_broken(rows[first - 1][1]):
        first -= 1
    return first


def is_broken(cells: list[str]) -> bool:
    """Whether a line has a number, and no word but those that stand in spoilt cells."""
    return any(map(NUMBER.fullmatch, cells)) and all(map(_BROKEN.fullmatch, cells))


def is_comment(line: str) -> bool:
    """A spreadsheet's #DIV/0! or #N/A is a broken cell, not a comment."""
    return re.match(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|//)", line) is not None


def is_data(cells: list[str]) -> bool:
    return sum(NUMBER.fullmatch(cell) is not None for cell in cells) >= 2


def _cells(line: str, separator: str) -> list[str]:
    line = line.split(" # ")[0]
    if separator == " ":
        return _words(line)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        raise InputError(f"the line {shown(line)} is not a row of a table. Write one point to a line.") from None
    return [_unquoted(cell.strip()) for cell in cells]


def _words(line: str) -> list[str]:
    cells: list[str] = []
    for word in _WORD.findall(line):
        if not (cells and re.fullmatch(_BRACKETS, word)) or re.fullmatch(_BRACKETS, cells[-1]):
            cells.append(_unquoted(word))
        elif not NUMBER.fullmatch(cells[-1]):
            cells[-1] += f" {word}"
    return cells


def _unquoted(cell: str) -> str:
    """Quotes that open a cell go, with their partners. The primes of n' and n'' stay."""
    return cell[1:].removesuffix(cell[0]) if cell.startswith(("'", '"')) else cell


def _separator(lines: list[str]) -> str:
    """The one that makes most rows of numbers. A comma comes last, since it may be a decimal mark."""

    def rows_of_numbers(separator: str) -> int:
        return sum(is_data(_cells(line, separator)) for line in lines if separator != " " or ", " not in line)

    return max(";\t| ,", key=rows_of_numbers)


def check_decimal_marks(cells: list[str]) -> None:
    """Refuse cells of one quantity whose commas or points may be thousands separators."""
    check_one_mark(cells)
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    marked = [cell for cell in numbers if "," in cell or "." in cell]
    whole = [cell for cell in numbers if cell.lstrip("+-").isdigit() and abs(to_float(cell)) > 99]
    if whole and marked and all(map(_GROUPED.fullmatch, marked)):
        raise InputError(f"{marked[0]} beside {whole[0]} seems to have a thousands separator. Remove those.")


def check_one_mark(cells: list[str]) -> None:
    commas = [cell for cell in cells if "," in cell and NUMBER.fullmatch(cell)]
    points = [cell for cell in cells if "." in cell and NUMBER.fullmatch(cell)]
    if commas and points:
        raise InputError(
            f"it has both {commas[0]} and {points[0]}, so the decimal mark is unclear. "
            "Use one mark throughout, and no thousands separators."
        )


def to_float(cell: str) -> float:
    return float(cell.lower().replace(",", ".").replace("d", "e"))


def cell_value(row: Row, column: int) -> float:
    line, cells = row
    cell = cells[column] if column < len(cells) else ""
    if not (NUMBER.fullmatch(cell) and math.isfinite(to_float(cell))):
        found = shown(cell) if cell else "nothing"
        raise InputError(
            f"line {line} has {found} in column {column + 1}, where a finite number belongs. "
            "Correct the line, or start it with # to leave it out."
        )
    return to_float(cell)
