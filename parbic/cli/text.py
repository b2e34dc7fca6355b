"""Results as text: strict JSON for scripts, and aligned columns for people."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from parbic.files.tables.table import Column, Table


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


def to_text(table: Table) -> str:
    """Columns take the width that they need. A narrow terminal may fold a line, but never loses a digit."""
    shown = [column for column in table.columns if column.shown and any(v is not None for v in column.values)]
    cells = [_aligned(column) for column in shown]
    rows = ["  ".join(row).rstrip() for row in zip(*cells, strict=True)]
    return printable("\n\n".join(part for part in (table.title, "\n".join(rows), "\n".join(table.notes)) if part))


def _aligned(column: Column) -> list[str]:
    cells = [column.cell(row) for row in range(len(column.values))]
    if any(cell.startswith("-") and cell != "-" for cell in cells):
        cells = [cell if cell.startswith("-") else f" {cell}" for cell in cells]
    width = max(map(len, [column.heading, *cells]))
    return [cell.ljust(width) for cell in (column.heading, "-" * width, *cells)]
