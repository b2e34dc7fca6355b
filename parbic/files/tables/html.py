"""Tables as a notebook shows them."""

from __future__ import annotations

from html import escape

from parbic.files.tables.modes import mode_columns
from parbic.files.tables.table import Table, table_of
from parbic.results.mode import Mode
from parbic.results.result import Result

# A longer table shows this many of its first rows, and as many of its last.
END_ROWS = 10


def result_as_html(result: Result) -> str:
    from parbic.files.tables.design import summary
    from parbic.inverse.outcome import Design

    return as_html(summary(result, ()) if isinstance(result, Design) else table_of(result))


def mode_as_html(mode: Mode) -> str:
    return as_html(Table(mode_columns([mode], mode.variable)))


def as_html(table: Table) -> str:
    """All text is escaped, since a user's names stand in it."""
    shown = [column for column in table.columns if column.shown and any(v is not None for v in column.values)]
    count = len(shown[0].values) if shown else 0
    left_out = range(END_ROWS, count - END_ROWS) if count > 3 * END_ROWS else range(0)
    rows = [[column.cell(i) for column in shown] for i in range(count) if i not in left_out]
    if len(rows) < count:
        rows.insert(END_ROWS, ["…"] * len(shown))
    lines = [_cells("th", [column.heading for column in shown]), *(_cells("td", each) for each in rows)]
    notes = "".join(f"<p>{escape(note)}</p>" for note in table.notes)
    return f"<p><b>{escape(table.title)}</b></p><table>{''.join(lines)}</table>{notes}"


def _cells(tag: str, texts: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"
