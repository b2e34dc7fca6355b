"""Tables of points on an outline, as spreadsheets, instruments and people write them."""

from __future__ import annotations

import csv
import math
import re
import unicodedata
from pathlib import Path

from parbic import limits
from parbic.errors import InputError
from parbic.files.text import read_text
from parbic.structure.values import MINUS_SIGNS, about, shown

Point = tuple[float, float]
Row = tuple[int, list[str]]

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[ed][+-]?[0-9]+)?", re.I)
# x, X (mm), x1, x_mm, "pos x" and the like, with the axis in the first group.
_AXIS = re.compile(r"(?:(?:pos|position|coord|coordinate|point)[ _.]?)?(x_?[12]|x|y)(?![a-z0-9]).*", re.I)
# What stands in a spoilt cell: nothing, a mark for a missing value, or digits among other things.
_BROKEN = re.compile(r"[+-]?(?:nan|inf|infinity|n/?a|#\S+|[^0-9]*[0-9].*)?", re.I)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# Lines that are looked at to find the separator and the header.
SAMPLE = 200


def read_outline(path: Path) -> list[Point]:
    """The points in a file, in order."""
    with about(path):
        return parse_outline(read_text(path))


def parse_outline(text: str) -> list[Point]:
    """The points in a table. Titles may stand above it, but no row within it is ever skipped in silence."""
    lines = [
        (number, line)
        for number, line in enumerate(unicodedata.normalize("NFKC", text).translate(MINUS_SIGNS).split("\n"), 1)
        if line.strip(" \t,;|\"'")
    ]
    # The slack is for titles and comments. The points themselves are counted by the shape.
    if len(lines) > limits.OUTLINE_POINTS.most + SAMPLE:
        limits.OUTLINE_POINTS.check(len(lines))
    separator = _separator([line for _, line in lines if not _is_comment(line)][-SAMPLE:])
    rows = [(number, _cells(line.lstrip("#%/ \t") if _is_comment(line) else line, separator)) for number, line in lines]
    remarks = {number for number, line in lines if _is_comment(line)}
    header = _header(rows)
    body = [row for row in rows if row[0] not in remarks and not (header and row[0] <= header[0])]
    first = next((i for i, (_, cells) in enumerate(body) if _is_data(cells)), None)
    if first is None:
        raise InputError("it has no rows of two numbers. Write one point to a line, as x, y with no units.")
    # A broken first row must not pass for a title.
    while first and any(map(_NUMBER.fullmatch, above := body[first - 1][1])) and all(map(_BROKEN.fullmatch, above)):
        first -= 1
    data = [row for row in body[first:] if not (header and row[1] == header[1])]
    columns = _columns(header, data)
    _check_decimal_marks([cells[c] for _, cells in data for c in columns if c < len(cells)])
    return [(_value(row, columns[0]), _value(row, columns[1])) for row in data]


def _header(rows: list[Row]) -> Row | None:
    """The last line that names the columns, above the first line that holds only numbers."""
    header = None
    for row in rows[:SAMPLE]:
        cells = row[1]
        if _named_columns(cells) or cells == ["", "0", "1"]:  # The second is how pandas heads unnamed columns.
            header = row
        elif _is_data(cells) and (header or all(_NUMBER.fullmatch(cell) for cell in cells if cell)):
            break
    return header


def _is_comment(line: str) -> bool:
    """A spreadsheet's #DIV/0! or #N/A is a broken cell, not a comment."""
    return re.match(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|//)", line) is not None


def _is_data(cells: list[str]) -> bool:
    return sum(_NUMBER.fullmatch(cell) is not None for cell in cells) >= 2


def _cells(line: str, separator: str) -> list[str]:
    line = line.split(" # ")[0]
    if separator == " ":
        return [cell.strip("\"'") for cell in re.sub(r"\s+[(\[][^()\[\]]{0,20}[)\]]", "", line).split()]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        raise InputError(f"the line {shown(line)} is not a row of a table. Write one point to a line.") from None
    return [cell.strip().strip("'") for cell in cells]


def _separator(lines: list[str]) -> str:
    """The one that makes most rows of numbers. A comma comes last, since it may be a decimal mark."""

    def rows_of_numbers(separator: str) -> int:
        return sum(_is_data(_cells(line, separator)) for line in lines if separator != " " or ", " not in line)

    return max(";\t| ,", key=rows_of_numbers)


def _named_columns(cells: list[str]) -> tuple[int, int] | None:
    axes = [match[1].lower() if (match := _AXIS.fullmatch(cell)) else "" for cell in cells]
    first = [i for i, axis in enumerate(axes) if axis and axis[-1] in "x1"]
    second = [i for i, axis in enumerate(axes) if axis and axis[-1] in "y2"]
    if len(first) == len(second) == 1:
        return first[0], second[0]
    exact = [cell.lower() for cell in cells]
    return (exact.index("x"), exact.index("y")) if exact.count("x") == exact.count("y") == 1 else None


def _columns(header: Row | None, data: list[Row]) -> tuple[int, int]:
    """The columns that the header names, or else the only two that can be coordinates."""
    names = header[1] if header else []
    named = _named_columns(names)
    widths = [max((i + 1 for i, cell in enumerate(cells) if cell), default=0) for _, cells in data]
    if named and all(width <= len(names) for width in widths):
        return named
    # Counting only columns that are numbers in most rows keeps one bad cell from hiding a column.
    candidates = {}
    for column in range(min(max(widths), SAMPLE)):
        cells = [row[column] for _, row in data if column < len(row) and _NUMBER.fullmatch(row[column])]
        if 2 * len(cells) > len(data):
            candidates[column] = [_float(cell) for cell in cells]
    for (line, cells), width in zip(data, widths, strict=True):
        extra = [cell for i, cell in enumerate(cells[:width]) if i not in candidates and cell.isdigit()]
        if extra and width > min(widths):
            raise InputError(
                f"line {line} has more numbers than other lines. If commas are decimal marks, separate the columns "
                "with semicolons."
            )
    if len(candidates) < 2:
        return 0, 1  # Reading them names the first cell that is no number.
    if len(candidates) > 2:
        # Around a closed outline both coordinates rise and fall. A row number or a constant height does not.
        candidates = {column: values for column, values in candidates.items() if values != sorted(values)}
    if len(candidates) != 2:
        raise InputError(
            f"it is not clear which columns are x and y: {len(candidates)} could be. Name them in a header line "
            "such as x,y,z. If commas are decimal marks, separate the columns with semicolons."
        )
    first, second = candidates
    return (second, first) if named and named[0] > named[1] else (first, second)


def _check_decimal_marks(cells: list[str]) -> None:
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    commas, points = ([cell for cell in numbers if mark in cell] for mark in ",.")
    if commas and points:
        raise InputError(
            f"it has both {commas[0]} and {points[0]}, so the decimal mark is unclear. "
            "Use one mark throughout, and no thousands separators."
        )
    whole = [cell for cell in numbers if cell.lstrip("+-").isdigit() and abs(_float(cell)) > 99]
    if whole and (commas or points) and all(map(_GROUPED.fullmatch, commas or points)):
        raise InputError(
            f"{(commas or points)[0]} beside {whole[0]} seems to have a thousands separator. Remove those."
        )


def _float(cell: str) -> float:
    return float(cell.lower().replace(",", ".").replace("d", "e"))


def _value(row: Row, column: int) -> float:
    line, cells = row
    cell = cells[column] if column < len(cells) else ""
    if not (_NUMBER.fullmatch(cell) and math.isfinite(_float(cell))):
        found = shown(cell) if cell else "nothing"
        raise InputError(
            f"line {line} has {found} in column {column + 1}, where a finite number belongs. "
            "Correct the line, or start it with # to leave it out."
        )
    return _float(cell)
