"""The topological derivative as a table, with a row for each point."""

from __future__ import annotations

import numpy as np

from parbic.files.tables.digits import format_value
from parbic.files.tables.sweep import fixed_text
from parbic.files.tables.table import Column, Table
from parbic.studies.sensitivity import Sensitivity


def table(result: Sensitivity) -> Table:
    if result.parameters:
        return _by_parameter(result)
    points = result.points.reshape(-1, 2)
    derivative = result.derivative.ravel()
    error = result.error.ravel()
    listed = result.derivative.ndim == 1
    columns = [
        Column("x1", points[:, 0], shown=listed),
        Column("x2", points[:, 1], shown=listed),
        Column("derivative", derivative.astype(complex), error, shown=listed),
        Column("error", error, digits=1, shown=listed),
    ]
    title = f"Topological derivative of {_mode_text(result)}"
    if listed:
        return Table(columns, title)
    notes = [
        f"{word} {name} part: {format_value(part[i], error[i])} at ({points[i, 0]:.4g}, {points[i, 1]:.4g})"
        for name, part in (("real", derivative.real), ("imaginary", derivative.imag))
        for word, i in (("Lowest", np.nanargmin(part)), ("Highest", np.nanargmax(part)))
    ]
    rows, across = result.derivative.shape
    summary = f"A map of {across} × {rows} points, with errors up to {np.nanmax(error):.0e}. --csv lists every point."
    return Table(columns, title, [*notes, summary])


def _by_parameter(result: Sensitivity) -> Table:
    values = result.grating.parameters
    columns = [
        Column("parameter", result.parameters),
        Column("value", [values[name] for name in result.parameters]),
        Column("derivative", result.derivative.astype(complex), result.error),
        Column("error", result.error, digits=1),
    ]
    return Table(columns, f"Derivatives of {_mode_text(result)}")


def _mode_text(result: Sensitivity) -> str:
    mode = result.mode
    return f"β = {format_value(mode.beta, mode.error)} at {fixed_text(result, mode.omega.real, mode.beta_lateral)}"
