"""The modes of finite gratings as a table."""

from __future__ import annotations

import numpy as np

from parbic.files.tables.digits import format_value
from parbic.files.tables.sweep import beside_omega, direction_text, frequency_text
from parbic.files.tables.table import Column, Table
from parbic.studies.finite.modes import FiniteModes


def table(result: FiniteModes) -> Table:
    def column(name: str) -> list[float]:
        return [getattr(mode, name) for mode in result]

    errors = np.array(column("error"))
    quality = "estimated Q" if result[0].estimate else "Q"
    columns = [
        Column("cells", column("cells")),
        *beside_omega(result.grating, result.given, Column("omega", column("omega"), errors), errors),
        Column("error", errors, digits=1),
        Column(quality, column("quality_factor"), digits=2 if result[0].estimate else 5),
        Column("Q_error", column("quality_factor_error"), digits=1),
        Column("Q_is_bound", column("quality_is_bound"), shown=any(column("quality_is_bound"))),
        Column("linewidth", column("linewidth"), shown=False),
        Column("converged", column("converged"), shown=not all(column("converged"))),
    ]
    kind = "patches" if result.grating.lattice else "gratings"
    title = f"Modes of finite {kind}, near {frequency_text(result.grating, result.given, result.near.real)}"
    notes = list(result.notes)
    if endless := result.endless:
        where = direction_text(result.given, endless.beta.real, endless.beta_lateral)
        quality = f"Q {'≥' if endless.quality_is_bound else '='} {format_value(endless.quality_factor, digits=5)}"
        bic = "is a BIC" if result.grating.lossless else f"is a BIC, and loss leaves it {quality}"
        notes.append(f"The endless mode, at {where}, {bic if endless.kind == 'bic' else f'has {quality}'}.")
    return Table(columns, title, notes, ["cells", "omega"])
