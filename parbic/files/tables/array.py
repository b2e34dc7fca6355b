"""A finite array's transmittance as a table."""

from __future__ import annotations

import numpy as np

from parbic.files.tables.sweep import closing_columns, frequency_columns, omega_first, point_notes
from parbic.files.tables.table import Column, Table
from parbic.studies.array import FiniteArray


def table(result: FiniteArray) -> Table:
    columns = [
        *frequency_columns(result.grating, result.omega, result.given),
        Column("transmittance", result.transmittance, np.nan_to_num(result.error)),
        Column("flux_in", result.flux_in, digits=4),
        Column("flux_out", result.flux_out, digits=4),
        *closing_columns(result.error, result.converged, result.values, result.value_error),
        Column("residual", result.residual, shown=False),
    ]
    count = len(result.arrangement.kinds)
    source = result.arrangement.source
    if source is None:
        lit = f"a plane wave at {result.arrangement.angle:.10g}°"
    else:
        lit = f"a source at ({source[0]:g}, {source[1]:g})"
    notes = [*point_notes(result.points), f"Largest relative residual: {result.residual.max():.0e}."]
    if np.isnan(result.transmittance).any():
        notes.append("There is no transmittance where flux_in is zero within its error.")
    title = f"{count:,} cell{'s' * (count != 1)} and {lit}"
    return Table(columns, title, notes, omega_first(result.grating, columns))
