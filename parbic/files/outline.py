"""Tables of points on an outline, as spreadsheets, instruments and people write them."""

from __future__ import annotations

import re
from collections.abc import Container
from pathlib import Path

from parbic import limits
from parbic.errors import InputError
from parbic.reading.spreadsheet import (
    NUMBER,
    SAMPLE,
    Row,
    cell_value,
    check_decimal_marks,
    first_data,
    is_data,
    split_rows,
    to_float,
)
from parbic.reading.text import read_text
from parbic.reading.values import about

Point = tuple[float, float]

# x, X (mm), x1, x_mm, "pos x" and the like, with the axis in the first group.
_AXIS = re.compile(r"(?:(?:pos|position|coord|coordinate|point)[ _.]?)?(x_?[12]|x|y)(?![a-z0-9]).*", re.I)
# How pandas heads two columns that have no names.
_UNNAMED = ["", "0", "1"]


def read_outline(path: Path) -> list[Point]:
    """The points in a file, in order."""
    with about(path):
        return parse_outline(read_text(path))


def parse_outline(text: str) -> list[Point]:
    """The points in a table. Titles may stand above it, but no row within it is ever skipped in silence."""
    rows, remarks = split_rows(text, limits.OUTLINE_POINTS)
    header = _header(rows)
    header_line, names = header or (-1, [])
    body = [(line, cells) for line, cells in rows if line > header_line and line not in remarks]
    first = first_data(body)
    if first is None:
        raise InputError("it has no rows of two numbers. Write one point to a line, as x, y with no units.")
    # Files that were joined end to end repeat their header.
    data = [(line, cells) for line, cells in body[first:] if not (header and cells == names)]
    x, y = _columns(names, data)
    check_decimal_marks([cells[column] for _, cells in data for column in (x, y) if column < len(cells)])
    return [(cell_value(row, x), cell_value(row, y)) for row in data]


def _header(rows: list[Row]) -> Row | None:
    """The last line that names the columns, above the first line that holds only numbers."""
    header = None
    for row in rows[:SAMPLE]:
        cells = row[1]
        if _named_columns(cells) or cells == _UNNAMED:
            header = row
        elif is_data(cells) and (header or all(NUMBER.fullmatch(cell) for cell in cells if cell)):
            break
    return header


def _named_columns(cells: list[str]) -> tuple[int, int] | None:
    """The columns of x and y, if these headings name each of them once."""
    axes = [_axis(cell) for cell in cells]
    first = [i for i, axis in enumerate(axes) if axis.endswith(("x", "1"))]
    second = [i for i, axis in enumerate(axes) if axis.endswith(("y", "2"))]
    if len(first) == len(second) == 1:
        return first[0], second[0]
    exact = [cell.lower() for cell in cells]
    if exact.count("x") == exact.count("y") == 1:
        return exact.index("x"), exact.index("y")
    return None


def _axis(heading: str) -> str:
    """Such as "x" or "x_2". It is empty if the heading names no axis."""
    match = _AXIS.fullmatch(heading)
    return match[1].lower() if match else ""


def _columns(names: list[str], data: list[Row]) -> tuple[int, int]:
    """The columns that the header names, or else the only two that can be coordinates."""
    named = _named_columns(names)
    widths = [_width(cells) for _, cells in data]
    if named and all(width <= len(names) for width in widths):
        return named
    candidates = _columns_of_numbers(data, min(max(widths), SAMPLE))
    _check_no_number_is_split(data, widths, candidates)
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


def _width(cells: list[str]) -> int:
    """How many cells a row has, up to its last one that is not empty."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _columns_of_numbers(data: list[Row], count: int) -> dict[int, list[float]]:
    """The values of each column that has a number in most rows. So one bad cell cannot hide a column."""
    found = {}
    for column in range(count):
        cells = [row[column] for _, row in data if column < len(row) and NUMBER.fullmatch(row[column])]
        if 2 * len(cells) > len(data):
            found[column] = [to_float(cell) for cell in cells]
    return found


def _check_no_number_is_split(data: list[Row], widths: list[int], columns: Container[int]) -> None:
    """A decimal comma that was taken to part two columns leaves extra digits in its row."""
    narrowest = min(widths)
    for (line, cells), width in zip(data, widths, strict=True):
        extra = [cell for i, cell in enumerate(cells[:width]) if i not in columns and cell.isdigit()]
        if extra and width > narrowest:
            raise InputError(
                f"line {line} has more numbers than other lines. If commas are decimal marks, separate the columns "
                "with semicolons."
            )
