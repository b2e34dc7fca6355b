"""A table whose headings name its columns and whose cells may be words, as a spreadsheet saves it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from parbic import limits
from parbic.errors import InputError
from parbic.reading.spreadsheet import SAMPLE, Row, is_comment, normalized
from parbic.reading.text import read_text
from parbic.reading.workbook import is_workbook, workbook_rows

# A comma comes after the others, since it may be a decimal mark. The first one leaves a single column whole.
SEPARATORS = "\x1f;\t|, "
_UNIT = re.compile(r"(?P<name>.*?)\s*(?:[(\[](?P<bracketed>[^()\[\]]*)[)\]]|/\s*(?P<divided>\S+))?", re.DOTALL)


@dataclass(frozen=True)
class Heading:
    """A column's name, and the unit that follows it in brackets or after a slash."""

    name: str
    unit: str | None

    @classmethod
    def of(cls, text: str) -> Heading:
        match = _UNIT.fullmatch(text.strip().lstrip("#%").strip())
        assert match is not None
        return cls(match["name"], (match["bracketed"] or match["divided"] or "").strip() or None)


@dataclass(frozen=True)
class Records:
    """`rows` have their numbers in the file. `separator` is None for a workbook, whose numbers need no reading."""

    headings: list[Heading]
    rows: list[Row]
    separator: str | None


def read_records(path: Path, is_known: Callable[[Heading], bool], limit: limits.Limit) -> Records:
    """The header is the first line with most known headings. Titles, comments and empty lines are passed over."""

    def known_in(row: Row) -> int:
        return sum(is_known(Heading.of(cell)) for cell in row[1])

    def fit(rows: list[Row]) -> int:
        return max(map(known_in, rows[:SAMPLE]), default=0)

    separator = None
    if is_workbook(path):
        _, rows, comments = workbook_rows(path, limit)
    else:
        text = normalized(read_text(path))
        separator = max(SEPARATORS, key=lambda each: fit(_split(text, each)))
        rows = _split(text, separator)
        comments = {number for number, cells in rows if is_comment(cells[0])}
    if not fit(rows):
        raise InputError("no line has a heading that is known. Name each column by an option, like wavelength.")
    header_line, header = max(rows[:SAMPLE], key=known_in)
    if separator == " " and header[0] == "#":
        header = header[1:]
    body = [row for row in rows if row[0] > header_line and row[0] not in comments]
    if not body:
        raise InputError("it has headings, but no row below them. Add one for each request.")
    limit.check(len(body))
    return Records([Heading.of(cell) for cell in header], body, separator)


def _split(text: str, separator: str) -> list[Row]:
    """The rows that are not empty. A cell in quotes may run over several lines."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"it is not a table ({error}). Save it again as CSV.") from None
    return [row for row in rows if any(row[1])]
