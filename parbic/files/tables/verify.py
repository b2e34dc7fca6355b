"""A verification as a table, with a row for each method."""

from __future__ import annotations

from parbic.files.tables.sweep import direction_text, fixed_text
from parbic.files.tables.table import Column, Table
from parbic.problem.channels import listed
from parbic.studies.verify import Verification


def table(result: Verification) -> Table:
    rows = result.methods
    errors = [row.error for row in rows]
    amplitude_errors = [row.amplitude_error for row in rows]
    columns = [
        Column("method", [row.method for row in rows]),
        Column("nodes", [", ".join(map(str, row.nodes)) for row in rows]),
        Column("truncation", [", ".join(map(str, row.truncations)) for row in rows]),
        Column("omega", [row.omega for row in rows], errors)
        if result.grating.lattice
        else Column("beta", [complex(row.beta) for row in rows], errors),
        Column("error", errors, digits=1),
        Column("radiation", [row.radiation for row in rows], digits=3),
        Column("radiation_error", amplitude_errors, digits=1),
    ]
    notes = []
    for i, order in enumerate(listed(result.orders)):
        label = "_".join(map(str, order)) if isinstance(order, tuple) else order
        for side, name in enumerate(("above", "below")):
            columns.append(Column(f"order_{label}_{name}", [row.amplitudes[side, i] for row in rows], shown=False))
        by_method = (f"{row.amplitudes[0, i]:.3g} and {row.amplitudes[1, i]:.3g} ({row.method})" for row in rows)
        notes.append(f"Order {order}, above and below: {'; '.join(by_method)}")
    fixed = fixed_text(result, result.mode.omega.real, result.mode.beta_lateral)
    if result.grating.lattice:
        fixed = direction_text(result.given, result.mode.beta, result.mode.beta_lateral)
    return Table(columns, f"Verification at {fixed}", [*notes, result.verdict])
