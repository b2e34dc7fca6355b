"""A table of named columns, and its CSV file."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

from parbic.files.tables.digits import format_value
from parbic.results.kinds import kind_of
from parbic.results.result import Result

Values: TypeAlias = Sequence[Any] | np.ndarray[Any, Any]
# A spreadsheet takes text that starts with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Column:
    """Numbers, text or None. CSV holds every column at full precision; the rest is about what people see.

    error: the absolute error, one for each row or one for all. It decides how many digits are shown.
    digits: the significant digits shown where there is no error.
    shown: whether people see the column. One that holds only None is never shown.
    unit: what people see after the name.
    scale: what turns the values and their errors into that unit, one for each row or one for all.
    """

    name: str
    values: Values
    error: Values | float | None = None
    digits: int = 10
    shown: bool = True
    unit: str = ""
    scale: Values | float = 1.0

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def cell(self, row: int) -> str:
        """A value as people see it."""
        value = self.values[row]
        error = _of_row(self.error, row)
        scale = _of_row(self.scale, row)
        if value is None or scale == 1:
            return format_value(value, error, self.digits)
        return format_value(value * scale, error and error * scale, self.digits)


def _of_row(values: Values | float | None, row: int) -> Any:
    """From one for each row, or one for all."""
    return values[row] if isinstance(values, Sequence | np.ndarray) else values


@dataclass(frozen=True)
class Table:
    """People see the title above the rows and the notes below them. CSV holds the columns only.

    first_in_files: the names of the columns that a file begins with, where they exist. The order that people see
        follows what they asked, while a script may read a file by position.
    in_files: the columns of a file, where people see a summary of them instead.
    """

    columns: Sequence[Column]
    title: str = ""
    notes: Sequence[str] = ()
    first_in_files: Sequence[str] = ()
    in_files: Sequence[Column] = ()


def table_of(result: Result) -> Table:
    table: Table = import_module(f"parbic.files.tables.{kind_of(result)}").table(result)
    return replace(table, notes=[*table.notes, *result.grating.sources])


def to_csv(table: Table) -> bytes:
    """A complex column becomes NAME_re and NAME_im. None is an empty cell."""
    columns: dict[str, list[Any]] = {}
    places = {name: place for place, name in enumerate(table.first_in_files)}
    for column in sorted(table.in_files or table.columns, key=lambda each: places.get(each.name, len(places))):
        values = [value.item() if isinstance(value, np.generic) else value for value in column.values]
        if np.iscomplexobj(column.values) or any(isinstance(value, complex) for value in values):
            columns[f"{column.name}_re"] = [None if value is None else value.real for value in values]
            columns[f"{column.name}_im"] = [None if value is None else value.imag for value in values]
        else:
            columns[column.name] = values
    text = io.StringIO()
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS) else value
