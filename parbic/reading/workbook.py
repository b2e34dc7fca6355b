"""The table in an Excel workbook, as rows of cells."""

from __future__ import annotations

import warnings
import zipfile
from contextlib import closing
from pathlib import Path

from parbic import limits
from parbic.errors import InputError
from parbic.reading.spreadsheet import SAMPLE, Row, is_comment, is_data, normalized
from parbic.reading.text import tidy

# Excel itself has no more rows than this.
LAST_ROW = 1_048_576


def is_workbook(path: Path) -> bool:
    """Whether the file is a zip archive, as every .xlsx is."""
    return path.is_file() and zipfile.is_zipfile(path)


def workbook_rows(path: Path, limit: limits.Limit) -> tuple[str, list[Row], set[int]]:
    """The name of the one sheet that has a table, its rows that are not empty, and the numbers of its comments."""
    try:
        with zipfile.ZipFile(path) as archive:
            limits.FILE_BYTES.check(sum(each.file_size for each in archive.infolist()))
        values = _sheets(path, limit, formulas=False)
        formulas = _sheets(path, limit, formulas=True)
    except InputError:
        raise
    except Exception:  # openpyxl passes on the errors of whatever it calls.
        raise InputError("this is no .xlsx workbook, or a damaged one. Save it again as .xlsx or CSV.") from None
    names = [name for name, rows in values.items() if sum(map(is_data, rows.values())) > 1] or list(values)[:1]
    if len(names) != 1:
        listed = ", ".join(map(repr, names[:5]))
        raise InputError(f"it has tables on {len(names)} sheets ({listed}). Save the one you mean by itself.")
    [name] = names
    for number, cells in formulas[name].items():
        if sum(map(bool, cells)) > sum(map(bool, values[name].get(number, []))):
            raise InputError(f"row {number} has a formula with no value. Open the workbook, and save it again.")
    remarks = {number for number, cells in values[name].items() if is_comment(cells[0])}
    rows = [
        (number, [cells[0].lstrip("#%/ "), *cells[1:]] if number in remarks else cells)
        for number, cells in values[name].items()
    ]
    return name, rows, remarks


def _sheets(path: Path, limit: limits.Limit, formulas: bool) -> dict[str, dict[int, list[str]]]:
    """The cells of each sheet by the number of their row, without the empty columns on either side."""
    import openpyxl

    sheets = {}
    with warnings.catch_warnings(), path.open("rb") as stream:
        # It warns of styles and extensions, which hold no numbers.
        warnings.simplefilter("ignore")
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=not formulas)) as book:
            for sheet in book.worksheets:
                # Some programs state a wrong size, which would cut the table short.
                sheet.reset_dimensions()
                rows = {}
                for number, values in enumerate(sheet.iter_rows(values_only=True, max_col=SAMPLE), 1):
                    if number > LAST_ROW:
                        break
                    if values.count(None) < len(values) and (cells := _cells(values)):
                        rows[number] = cells
                        limit.check(len(rows) - SAMPLE)
                margin = min((next(i for i, cell in enumerate(cells) if cell) for cells in rows.values()), default=0)
                sheets[sheet.title] = {number: cells[margin:] for number, cells in rows.items()}
    return sheets


def _cells(values: tuple[object, ...]) -> list[str]:
    cells = ["" if value is None else normalized(tidy(str(value))).strip() for value in values]
    while cells and not cells[-1]:
        cells.pop()
    return cells
