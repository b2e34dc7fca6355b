"""Results as text: strict JSON for scripts, and aligned columns for people."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from parbic.files.tables.table import Column, Table

# Double precision holds no more.
MOST_DIGITS = 15


def to_json(document: Mapping[str, Any]) -> str:
    """Complex numbers become [re, im], and what is not finite becomes null."""
    return json.dumps(_plain(document), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return _plain([value.real, value.imag])
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: str) -> str:
    """Control characters in a user's text are shown, so that a terminal does not obey them."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


def format_value(value: Any, error: float | None = None, digits: int = 10) -> str:
    """With an error, the last digit shown is in the place of the error's first."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, complex):
        real, imaginary = (format_value(part, error, digits) for part in (value.real, value.imag))
        return f"{real}{'' if imaginary[0] == '-' else '+'}{imaginary}i" if value.imag else real
    if not isinstance(value, float):
        return str(value)
    if value == 0:
        return "0"
    if error is None or not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.{digits}g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
    return f"{value:#.{min(digits, MOST_DIGITS)}g}".replace(".e", "e").rstrip(".") if digits > 0 else "0"


def to_text(table: Table) -> str:
    """Columns take the width that they need. A narrow terminal may fold a line, but never loses a digit."""
    shown = [column for column in table.columns if column.shown and any(v is not None for v in column.values)]
    cells = [_aligned(column) for column in shown]
    rows = ["  ".join(row).rstrip() for row in zip(*cells, strict=True)]
    return printable("\n\n".join(part for part in (table.title, "\n".join(rows), "\n".join(table.notes)) if part))


def _aligned(column: Column) -> list[str]:
    errors = np.broadcast_to(np.array(column.error, dtype=object), len(column.values))
    cells = [format_value(value, error, column.digits) for value, error in zip(column.values, errors, strict=True)]
    if any(cell.startswith("-") and cell != "-" for cell in cells):
        cells = [cell if cell.startswith("-") else f" {cell}" for cell in cells]
    width = max(map(len, [column.name, *cells]))
    return [cell.ljust(width) for cell in (column.name, "-" * width, *cells)]
