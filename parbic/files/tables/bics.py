"""BICs and high-Q modes as one table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from parbic.files.tables.modes import mode_columns
from parbic.files.tables.sweep import in_cycles, is_scaled
from parbic.files.tables.table import Column, Table
from parbic.studies.bics import Bics
from parbic.studies.parts.verdict import shorter_period_note

MOST_NOTES = 5


def table(result: Bics) -> Table:
    modes = (*result.bics, *result.high_q)
    blank = [None] * len(result.high_q)
    shared = {column.name: column for column in mode_columns(modes, "omega")}
    omegas = np.array([mode.omega for mode in modes], dtype=complex)
    cycles_name, cycles = in_cycles(result.grating, omegas.real)
    cycles_errors = cycles * np.array([mode.error for mode in modes]) / omegas.real
    # The β of a minimum above zero is a parameter of its mode, and is known to fewer digits than a zero's.
    beta_errors = [*(max(bic.beta_error, 1e-13) for bic in result), *[1e-4] * len(blank)]
    columns = [
        Column("type", ["bic"] * len(result) + ["high_q"] * len(blank)),
        shared["omega"],
        Column(cycles_name, cycles, cycles_errors, shown=not is_scaled(result.grating)),
        Column("beta", [mode.beta.real for mode in modes], beta_errors),
        Column("symmetry", [*(bic.symmetry for bic in result), *blank]),
        *(shared[name] for name in ("radiation", "error")),
        Column("beta_error", [*(bic.beta_error for bic in result), *blank], digits=1),
        *(shared[name] for name in ("quality_factor", "group_velocity", "converged")),
    ]
    low, high = result.omega_range
    title = f"{plural(len(result), 'BIC')} from ω = {low:.10g} to {high:.10g}"
    if result.high_q:
        title += f", and {plural(len(blank), 'high-Q mode')}"
    notes = listed(result.doubts)
    if result.shorter_period == 1:
        notes.append("Nothing varies along the row, so a mode that does not radiate is an ordinary guided one.")
    elif result.shorter_period:
        notes.append(shorter_period_note(result.shorter_period))
    if not result.grating.lossless and any(mode.kind == "bic" for mode in result.high_q):
        notes.append("A mode that does not radiate but has a complex ω is no bound state. It is listed as high_q.")
    return Table(columns, title, notes)


def plural(count: int, noun: str) -> str:
    return f"{count or 'No'} {noun}{'s' * (count != 1)}"


def listed(notes: Sequence[str]) -> list[str]:
    more = len(notes) - MOST_NOTES
    return [*notes[:MOST_NOTES], *[f"There are {more} more of these: see --json."] * (more > 0)]
