"""The two formats in which SOPRA's tables of n and k are passed around.

A .nk file starts with a code for the unit, the first and last value of the axis, and the number of equal steps between
them. Rows of n and k follow, and then perhaps a remark. A .MAT file has a line DATA1*row*nanometres*n*k* for each row.
"""

from __future__ import annotations

import re

from parbic import limits
from parbic.errors import InputError
from parbic.reading.spreadsheet import NUMBER, Row, to_float

UNIT_CODES = {"1": "eV", "2": "um", "3": "1/cm", "4": "nm"}


def sopra_rows(text: str) -> list[Row] | None:
    """The file as a row of headings and rows of three numbers, or None if it is not one of SOPRA's."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if lines and lines[0][1].upper().startswith("VERSION*"):
        return _starred(lines)
    rows = [(number, re.split(r"[\s,]+", line.strip(","))) for number, line in lines if not line.startswith(("#", ";"))]
    # Rows of two numbers under one of four are no ordinary table.
    if len(rows) > 1 and _numbers(rows[0][1], 4) and _numbers(rows[1][1], 2) and rows[0][1][0] in UNIT_CODES:
        return _evenly_spaced(rows)
    return None


def _numbers(cells: list[str], count: int) -> bool:
    return len(cells) == count and all(map(NUMBER.fullmatch, cells))


def _starred(lines: list[tuple[int, str]]) -> list[Row]:
    records = [(number, line.upper().rstrip("*").split("*")) for number, line in lines]
    stated = {cells[0]: cells[1:] for _, cells in records}
    if stated.get("FORMAT") != ["1"]:
        raise InputError("this .MAT file holds no table, for its FORMAT is not 1. Export it as a table of n and k.")
    rows = [(number, cells[2:]) for number, cells in records if cells[0] == "DATA1"]
    limits.TABLE_ROWS.check(len(rows))
    if stated.get("POINTS") != [str(len(rows))]:
        raise InputError(f"it has {len(rows)} rows, which is not what its line POINTS says. Check that it is whole.")
    return [(0, ["wavelength (nm)", "n", "k"]), *rows]


def _evenly_spaced(lines: list[Row]) -> list[Row]:
    code = lines[0][1][0]
    first, last, steps = map(to_float, lines[0][1][1:])
    rows = lines[1:]
    while not NUMBER.fullmatch(rows[-1][1][0]) or (len(rows) > steps + 1 and not _numbers(rows[-1][1], 2)):
        rows.pop()
    limits.TABLE_ROWS.check(len(rows))
    if len(rows) != steps + 1 or steps < 1:
        raise InputError(
            f"its first line is that of a SOPRA file with {steps:g} steps, and so {steps + 1:g} rows, but it has "
            f"{len(rows)}. Check that it is whole, or correct the last number of that line."
        )
    places = [(first * (steps - i) + last * i) / steps for i in range(len(rows))]
    numbered = [(number, [repr(place), *cells]) for place, (number, cells) in zip(places, rows, strict=True)]
    return [(0, [UNIT_CODES[code], "n", "k"]), *numbered]
