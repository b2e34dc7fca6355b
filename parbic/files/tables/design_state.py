"""A checkpoint's history as a table."""

from parbic.files.tables.design import history_table
from parbic.files.tables.table import Table
from parbic.inverse.state import DesignState


def table(result: DesignState) -> Table:
    return history_table(result.history)
