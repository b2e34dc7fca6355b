"""The rows of an impedance from a file. Its headings say what each column is, so nothing is guessed."""

from __future__ import annotations

import re
from pathlib import Path

from parbic import limits
from parbic.errors import InputError
from parbic.reading.spreadsheet import cell_value, check_decimal_marks, first_data, split_rows
from parbic.reading.text import named_path, read_text
from parbic.reading.values import about

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6}
# The headings of the three columns, in lower case and without spaces. The frequency may have a unit.
HEADINGS = (
    re.compile(r"(?:f|freq|frequency)(?:[(\[/_]?[km]?hz[)\]]?)?"),
    re.compile(r"resistance|re\(?z\)?"),
    re.compile(r"reactance|im\(?z\)?"),
)


def read_impedance(name: object, folder: Path | None) -> list[list[float]]:
    """Rows of [frequency, resistance, reactance], from the file that a case in `folder` names."""
    path = named_path(str(name) if isinstance(name, Path) else name, folder)
    with about(path):
        rows, comments = split_rows(read_text(path), limits.TABLE_ROWS)
        plain = [row for row in rows if row[0] not in comments]
        data = plain[first_data(plain) :]
        above = [cells for line, cells in rows if data and line < data[0][0]]
        columns, hertz = _columns(above[-1] if above else [])
        for column in columns:
            check_decimal_marks([cells[column] for _, cells in data if column < len(cells)])
        values = [[cell_value(row, column) for column in columns] for row in data]
    return [[frequency * hertz, resistance, reactance] for frequency, resistance, reactance in values]


def _columns(headings: list[str]) -> tuple[list[int], float]:
    """Where the three columns stand, and the unit of the frequency."""
    plain = ["".join(heading.lower().split()) for heading in headings]
    places = [[i for i, heading in enumerate(plain) if pattern.fullmatch(heading)] for pattern in HEADINGS]
    if any(len(found) != 1 for found in places):
        raise InputError(
            "the line above its numbers must name three columns, once each: frequency (Hz), resistance, reactance. "
            "The last two are in units of the host's ρc, and take no unit."
        )
    columns = [found[0] for found in places]
    unit = re.search(r"[km]?hz", plain[columns[0]])
    return columns, HERTZ[unit[0]] if unit else 1.0
