"""Modes as a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from parbic.files.tables.digits import format_value
from parbic.files.tables.table import Column, Table
from parbic.results.mode import DECIBELS_PER_NEPER, Mode
from parbic.studies.modes import Modes

# A group velocity below this share of the host's wave speed is rounding error, as at a band edge.
SPEED_NOISE = 1e-13
SOLVER_NAMES = {"ssm": "Sakurai–Sugiura", "slepc": "SLEPc", "both": "Sakurai–Sugiura, and SLEPc beside it"}


def mode_columns(modes: Sequence[Mode], variable: str = "beta", fixed_shown: bool = True) -> list[Column]:
    """`variable` is the eigenvalue, "beta" or "omega", to which each mode's error belongs."""
    errors = [mode.error for mode in modes]

    def complex_column(name: str) -> Column:
        values = np.array([getattr(mode, name) for mode in modes], dtype=complex)
        return Column(name, values, errors) if name == variable else Column(name, values, shown=fixed_shown)

    # Four digits are enough for people, and none where the value is lost in its error.
    decay_errors = [max(DECIBELS_PER_NEPER * mode.error, 1e-3 * abs(mode.attenuation_db or 0)) for mode in modes]
    speed_errors = [
        max(mode.group_velocity_error or 0, 1e-3 * abs(mode.group_velocity or 0), SPEED_NOISE * _host_speed(mode))
        for mode in modes
    ]
    columns = [
        complex_column("omega"),
        complex_column("beta"),
        Column("kind", [mode.kind for mode in modes]),
        Column("radiation", [mode.radiation for mode in modes], digits=3),
        Column("error", errors, digits=1),
        Column("quality_factor", [mode.quality_factor for mode in modes], digits=4),
        Column("quality_is_bound", [mode.quality_is_bound for mode in modes])
        if any(mode.quality_is_bound for mode in modes)
        else None,
        Column("attenuation_db", [mode.attenuation_db for mode in modes], decay_errors),
        Column("group_velocity", [mode.group_velocity for mode in modes], speed_errors),
        Column("misfit", [mode.misfit for mode in modes], digits=2)
        if any(mode.misfit is not None for mode in modes)
        else None,
        Column("converged", [mode.converged for mode in modes], shown=not all(mode.converged for mode in modes)),
    ]
    return [column for column in columns if column]


def table(result: Modes) -> Table:
    columns = mode_columns(result.modes, result.variable, fixed_shown=False)
    if result.variable == "omega":
        columns.insert(1, _in_cycles(result))
    solver = SOLVER_NAMES[result.solver]
    notes = [] if result.method == "none" else [f"Solver: {solver}. {_discretisation(result)}"]
    if result.other is not None:
        columns = _side_by_side(result, result.other)
        same_count = len(result.other) == len(result)
        notes.append(f"Disagreement: {result.disagreement:.1e}" if same_count else "The solvers differ in count.")
    if any(mode.misfit for mode in result):
        notes.append("A causal fit stands in for a table at complex ω. The error leaves out its misfit, relative in ε.")
    return Table(columns, _title(result), notes)


def _in_cycles(result: Modes) -> Column:
    """Re ω as a frequency, or for light as a vacuum wavelength. People see it unless the case is scaled."""
    omegas, errors = np.array([[mode.omega.real, mode.error] for mode in result]).reshape(-1, 2).T
    name, values = (
        ("wavelength", 2 * np.pi / omegas) if result.grating.polarization else ("frequency", omegas / (2 * np.pi))
    )
    return Column(
        name, values, values * errors / omegas, shown=result.grating.period != 1 or result.grating.omega(1) != 1
    )


def _host_speed(mode: Mode) -> float:
    return abs(mode.grating.omega(1)) * mode.grating.period


def _discretisation(result: Modes) -> str:
    order = f", up to order {result.truncation}" if result.truncation else ""
    return f"Method: {result.method}{order}. Nodes: {result.nodes}. Linear solver: {result.linear_solver}."


def _title(result: Modes) -> str:
    count = f"{len(result) or 'No'} mode{'s' * (len(result) != 1)}"
    if result.variable == "beta":
        region = "" if result.max_imag is None else f" with Im β ≤ {result.max_imag:g}"
        return f"{count} at ω = {format_value(result.omega)}{region}"
    title = f"{count} at β = {format_value(result.beta)}"
    if result.omega_range is None:
        return title
    low, high = result.omega_range
    return f"{title} with Re ω from {low:.10g} to {high:.10g} and Im kL ≥ -{result.max_imag:g}"


def _side_by_side(result: Modes, other: Sequence[Mode]) -> list[Column]:
    """Both lists are sorted alike. The shorter one is padded."""

    def padded(column: Column, prefix: str = "") -> Column:
        gap = [None] * (max(len(result), len(other)) - len(column.values))
        error = [*column.error, *gap] if isinstance(column.error, list) else None
        return replace(column, name=prefix + column.name, values=[*column.values, *gap], error=error)

    ours, theirs = (mode_columns(modes, result.variable, fixed_shown=False) for modes in (result.modes, other))
    compared = (result.variable, "kind", "error", "converged")
    return [
        *(replace(padded(column), shown=column.shown and column.name in compared) for column in ours),
        *(padded(column, "slepc_") for column in theirs if column.name in compared),
    ]
