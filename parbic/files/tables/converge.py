"""A convergence study as a table, with a row for each size."""

from __future__ import annotations

from parbic.files.tables.digits import format_value
from parbic.files.tables.sweep import direction_text, fixed_text
from parbic.files.tables.table import Column, Table
from parbic.studies.converge import Convergence
from parbic.studies.parts.verdict import NAMES

# The study is about how β changes, so it shows digits down to this share of the change.
SHOWN = 1e-3


def table(result: Convergence) -> Table:
    if result.variable == "levels":
        return _of_slab(result)
    by_elements = result.variable == "elements"
    on_panels = result.method == "layered"
    resolution = [
        max(SHOWN * min(distance or 1, change or 1), 1e-13) if by_elements else 1e-12
        for distance, change in zip(result.distance, result.change, strict=True)
    ]
    compressed = [step.compression_error for step in result.steps]
    columns = [
        Column("elements" if by_elements else "truncation", result.sizes),
        *([Column("unknowns", result.unknowns)] if by_elements and on_panels else []),
        Column("beta", result.beta, resolution),
        Column("distance", result.distance, digits=3),
        Column("change", result.change, digits=3),
        Column("compression_error", compressed, digits=1, shown=any(compressed)),
        Column("linear_solver", [step.linear_solver for step in result.steps]),
        Column("blocks", [step.blocks for step in result.steps]),
    ]
    if by_elements:
        fixed = f"{'panels' if on_panels else 'constant elements'}, truncation {result.truncation}"
    else:
        fixed = f"{result.nodes:,} {'constant elements' if result.settings.bem == 'constant' else 'nodes'}"
    spectral = format_value(result.spectral, result.spectral_error)
    notes = [f"Spectral answer: β = {spectral} ± {result.spectral_error:.0e}. Distances are to this."]
    if result.rate is not None:
        law = f"N^({-result.rate:.3f})" if by_elements else f"exp({-result.rate:.3f} × order)"
        notes.append(f"Observed rate: {result.rate:.3f}. The error goes like {law}.")
    if result.extrapolated is not None:
        notes.append(
            f"Extrapolated: β = {format_value(result.extrapolated, result.extrapolated_error)} "
            f"± {result.extrapolated_error:.0e}, at a distance of {abs(result.extrapolated - result.spectral):.1e}."
        )
        settings = result.settings
        if (settings.truncation is not None) if by_elements else (settings.nodes or settings.bem == "constant"):
            notes.append(f"Its ± leaves out the error of the fixed {'truncation' if by_elements else 'boundary'}.")
    if None in result.beta:
        notes.append("A size without a β has no mode near the spectral one.")
    return Table(
        columns, f"Convergence of β at {fixed_text(result, result.omega, result.beta_lateral)} ({fixed})", notes
    )


def _of_slab(result: Convergence) -> Table:
    smallest = min(filter(None, (*result.distance, *result.change)), default=1.0)
    columns = [
        Column("level", result.sizes),
        Column("unknowns", result.unknowns),
        Column("omega", result.values, [smallest / 10] * len(result.steps)),
        Column("distance", result.distance, digits=3),
        Column("change", result.change, digits=3),
        Column("linear_solver", [step.linear_solver for step in result.steps]),
        Column("blocks", [step.blocks for step in result.steps]),
    ]
    source = "the finest level" if result.eigenvalue in result.values else "vertical modes"
    error = result.eigenvalue_error or 0.0
    best = format_value(result.eigenvalue, error if error < 1 else None)
    notes = [f"By {source}, ω = {best} ± {error:.0e}. Distances are to this."]
    if result.rate is not None:
        notes.append(f"Observed rate: {result.rate:.2f}. The error goes like N^({-result.rate:.2f}) in the unknowns.")
    where = direction_text(result.given, result.spectral, result.beta_lateral)
    return Table(columns, f"Convergence of ω at {where} ({NAMES[result.method]})", notes)
