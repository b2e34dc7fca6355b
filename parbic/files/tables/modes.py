"""Modes as a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from parbic.analysis.mode import Mode
from parbic.analysis.modes import Modes
from parbic.files.tables.table import Column, Table


def mode_columns(modes: Sequence[Mode], variable: str = "beta", fixed_shown: bool = True) -> list[Column]:
    """`variable` is the eigenvalue, "beta" or "omega", to which each mode's error belongs."""
    errors = [mode.error for mode in modes]

    def complex_column(name: str) -> Column:
        values = np.array([getattr(mode, name) for mode in modes], dtype=complex)
        return Column(name, values, errors) if name == variable else Column(name, values, shown=fixed_shown)

    return [
        complex_column("omega"),
        complex_column("beta"),
        Column("kind", [mode.kind for mode in modes]),
        Column("radiation", [mode.radiation for mode in modes], digits=3),
        Column("error", errors, digits=1),
        Column("quality_factor", [mode.quality_factor for mode in modes], digits=4),
        Column("attenuation_db", [mode.attenuation_db for mode in modes], digits=4),
        Column("group_velocity", [mode.group_velocity for mode in modes], digits=4),
        Column("converged", [mode.converged for mode in modes], shown=not all(mode.converged for mode in modes)),
    ]


def table(result: Modes) -> Table:
    columns = mode_columns(result.modes, result.variable, fixed_shown=False)
    return Table(columns)
