"""A band over a plane as a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from parbic.files.tables.digits import format_value
from parbic.files.tables.modes import mode_columns
from parbic.files.tables.sweep import digits_to_tell_apart, direction_text, frequency_text, parameter_column
from parbic.files.tables.table import Column, Table
from parbic.studies.scan import Scan, ScannedMode


def table(result: Scan) -> Table:
    """A sample that was not reached keeps its row, with its place alone."""
    modes = [mode for mode in result if mode]
    columns = [*mode_columns(modes, "omega", fixed_shown=False, like=result), *_far_field(modes)]
    columns.append(Column("interpolated", [mode.interpolated for mode in modes], shown=False))
    places = _places(result)
    taken = {column.name for column in places}
    reached = [mode is not None for mode in result]
    rest = [_spread(column, reached) for column in columns if column.name not in taken]
    title = f"One band at {result.shape[0]} × {result.shape[1]} samples"
    if result.parameters and modes:
        title += f", at {direction_text(result.given, modes[0].beta, modes[0].beta_lateral)}"
    return Table([*places, *rest], title, _notes(result, modes))


def _places(result: Scan) -> list[Column]:
    values = [each.ravel() for each in np.meshgrid(*result.axes)]
    if result.parameters:
        return [parameter_column(name, each) for name, each in zip(result.parameters, values, strict=True)]
    names = ("beta", "beta_lateral")
    # The middle of an even spacing may miss 0 by rounding, which people need not see.
    return [
        Column(name, each, 10.0 ** -digits_to_tell_apart(each) * np.abs(each).max())
        for name, each in zip(names, values, strict=True)
    ]


def _far_field(modes: Sequence[ScannedMode]) -> list[Column]:
    count = max((len(mode.far_field) for mode in modes), default=0)
    names = ["far_field_along", "far_field_lateral"] if count == 2 else ["far_field"] * count
    return [
        Column(name, [mode.far_field[i] if mode.far_field else None for mode in modes], shown=False)
        for i, name in enumerate(names)
    ]


def _spread(column: Column, reached: list[bool]) -> Column:
    def with_gaps(entries: Any) -> list[Any]:
        remaining = iter(entries)
        return [next(remaining) if present else None for present in reached]

    error = with_gaps(column.error) if isinstance(column.error, list | np.ndarray) else column.error
    return replace(column, values=with_gaps(column.values), error=error)


def _notes(result: Scan, modes: Sequence[ScannedMode]) -> list[str]:
    notes = []
    if count := sum(mode.interpolated for mode in modes):
        notes.append(f"{count} samples come from a polynomial through others. Their errors include its own.")
    for bic in result.bics:
        charge = "no defined charge" if bic.charge is None else f"charge {bic.charge:+d}".replace("+0", "0")
        frequency = frequency_text(result.grating, result.given, bic.omega.real, bic.error)
        notes.append(f"BIC at {_where(result, bic)}: {frequency}, {charge}.")
    for curve in result.curves:
        ends = f"from {_where(result, curve[0])} to {_where(result, curve[-1])}"
        notes.append(f"A curve of BICs, with {len(curve)} point{'s' * (len(curve) > 1)} {ends}.")
    if modes and all(mode.kind == "bic" for mode in modes):
        notes.append("Every sample is a BIC.")
    elif not (result.bics or result.curves):
        notes.append("No BIC was located.")
    return notes


def _where(result: Scan, bic: ScannedMode) -> str:
    # The solves behind a place agree only to rounding, whatever its estimate.
    errors = [max(error, result.settings.tolerance) for error in bic.place_error]
    values = [format_value(value, error) for value, error in zip(bic.place, errors, strict=True)]
    if result.parameters:
        return ", ".join(f"{name} = {value}" for name, value in zip(result.parameters, values, strict=True))
    return f"β = ({values[0]}, {values[1]})"
