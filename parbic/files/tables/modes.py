"""Modes as a table."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from parbic.files.tables.balance import balance_columns, channel_notes
from parbic.files.tables.digits import format_value
from parbic.files.tables.sweep import beside_omega, direction_text, fixed_text, frequency_text, is_scaled, range_text
from parbic.files.tables.table import Column, Table
from parbic.results.describing import SAME_PHASE
from parbic.results.mode import DECIBELS_PER_NEPER, Mode
from parbic.results.quantities import Given, usual
from parbic.results.result import Result
from parbic.roots.eigenvalues import UNRESOLVED
from parbic.structure.row.grating import Grating
from parbic.studies.modes import Modes

# A group velocity below this share of the host's wave speed is rounding error, as at a band edge.
SPEED_NOISE = 1e-13
# Of what follows from an eigenvalue, four digits are enough for people.
FOUR_DIGITS = 1e-3
# In degrees. No one sets an angle more finely.
ANGLE_SHOWN = 1e-6
DATA_NOTE = (
    "The data errors are what the scatter and the spacing of measured tables leave open. No tolerance lowers them."
)
MIRRORED_NOTE = "Of the pair ±β, which share ω and Q, β = {} is reported. Fields, channels and angles are that one's."
# In files these follow ω, and keep their places.
AFTER_OMEGA = (
    *("beta", "kind", "radiation", "error", "quality_factor", "attenuation_db", "group_velocity", "misfit"),
    "converged",
)
SOLVER_NAMES = {"ssm": "Sakurai–Sugiura", "slepc": "SLEPc", "both": "Sakurai–Sugiura, and SLEPc beside it"}


def mode_columns(
    modes: Sequence[Mode], variable: str = "beta", fixed_shown: bool = True, like: Result | None = None
) -> list[Column]:
    """`variable` is the eigenvalue, "beta" or "omega", to which each mode's error belongs.

    With `like`, the result that they belong to, there are also the user's own quantities, led by what was given.
    """

    def complex_column(name: str) -> Column:
        values = np.array([getattr(mode, name) for mode in modes], dtype=complex)
        if name == variable:
            return Column(name, values, [_whole_error(mode) for mode in modes])
        return Column(name, values, shown=fixed_shown)

    def if_any(name: str, digits: int, shown: bool = True) -> Column | None:
        values = [getattr(mode, name) for mode in modes]
        wanted = any(value is not None and value is not False for value in values)
        return Column(name, values, digits=digits, shown=shown) if wanted else None

    laterals = [mode.beta_lateral for mode in modes]
    columns = [
        complex_column("omega"),
        complex_column("beta"),
        Column("beta_lateral", laterals, shown=fixed_shown and any(laterals)),
        Column("kind", [mode.kind for mode in modes]),
        if_any("protection", digits=1),
        Column("radiation", [mode.radiation for mode in modes], digits=3),
        Column("error", [mode.error for mode in modes], digits=1),
        if_any("data_error", digits=1),
        Column("quality_factor", [mode.quality_factor for mode in modes], list(map(_quality_error, modes)), digits=4),
        if_any("quality_factor_data_error", digits=1),
        if_any("quality_is_bound", digits=1),
        Column("attenuation_db", [mode.attenuation_db for mode in modes], list(map(_attenuation_error, modes))),
        Column("group_velocity", [mode.group_velocity for mode in modes], list(map(_speed_error, modes))),
        if_any("misfit", digits=2, shown=False),
        *balance_columns(modes),
        Column("converged", [mode.converged for mode in modes], shown=not all(mode.converged for mode in modes)),
    ]
    present = [column for column in columns if column]
    return present if like is None else _in_own_quantities(modes, present, like.grating, like.given)


def _in_own_quantities(modes: Sequence[Mode], columns: list[Column], grating: Grating, given: Given) -> list[Column]:
    """People see the linewidth and the angle unless the case is scaled and they asked in ω and β."""
    omega, beta, lateral, *others = columns
    errors = np.array([_whole_error(mode).real for mode in modes]) if omega.error is not None else None
    frequencies = beside_omega(grating, given, omega, errors)
    wanted = given != Given() or not is_scaled(grating)
    width = replace(_linewidth_column(modes, grating, given.in_cycles(grating)), shown=wanted)
    angles = [mode.angle for mode in modes]
    angle = Column("angle", angles, list(map(_angle_error, modes)), shown=wanted and given.angle is None, unit="°")
    azimuths = [mode.azimuth for mode in modes]
    azimuth = Column("azimuth", azimuths, digits=4, shown=angle.shown and any(azimuths), unit="°")
    if given.angle:
        # It follows from Re ω, and is known as well as that.
        shares = [_whole_error(mode).real / mode.omega.real for mode in modes]
        beta = replace(beta, error=np.abs(beta.values) * shares, shown=True)
        lateral = replace(lateral, error=np.abs(lateral.values) * shares, shown=any(lateral.values))
    if beta.shown and not omega.shown:
        return [*frequencies, beta, lateral, angle, azimuth, width, *others]
    leading = frequencies[:2] if given.quantity == "omega" else frequencies[:1]
    return [*leading, width, angle, azimuth, *frequencies[len(leading) :], beta, lateral, *others]


def _linewidth_column(modes: Sequence[Mode], grating: Grating, given: Given) -> Column:
    """People see it in the unit of the given quantity."""
    omegas = np.array([mode.omega.real for mode in modes])
    scale = given.from_omega(grating, omegas) / usual(grating).from_omega(grating, omegas)
    widths = [mode.linewidth for mode in modes]
    return Column("linewidth", widths, list(map(_linewidth_error, modes)), unit=given.unit_name(grating), scale=scale)


def _linewidth_error(mode: Mode) -> float:
    width = mode.linewidth or 0.0
    data_share = _finite(mode.quality_factor_data_error) / abs(mode.quality_factor or 1)
    return min(width, max((mode.linewidth_error or 0) + width * data_share, FOUR_DIGITS * width))


def _angle_error(mode: Mode) -> float:
    """With what measured tables leave open."""
    whole = replace(mode, error=_whole_error(mode).real)
    return max(whole.angle_error or 0, ANGLE_SHOWN)


def _whole_error(mode: Mode) -> complex:
    """That of each part of the eigenvalue, from the solver and from the data."""
    return complex(mode.error + _finite(mode.data_error), mode.error + _finite(mode.data_error_imag))


def _finite(data_error: float | None) -> float:
    """One that is not known shows in its own column, and takes no digits away."""
    return data_error if data_error and math.isfinite(data_error) else 0.0


def _quality_error(mode: Mode) -> float | None:
    """None where all four digits hold. One digit always shows."""
    quality = abs(mode.quality_factor or 0)
    decay = abs((mode.beta if mode.variable == "beta" else mode.omega).imag)
    # A decay that is lost in the error did not give Q.
    numerical = quality * mode.error / decay if decay > UNRESOLVED * mode.error else 0.0
    if mode._quality_share is not None:
        numerical = quality * mode._quality_share
    error = numerical + _finite(mode.quality_factor_data_error)
    return min(error, quality) if error > FOUR_DIGITS * quality else None


def _attenuation_error(mode: Mode) -> float:
    return max(DECIBELS_PER_NEPER * _whole_error(mode).imag, FOUR_DIGITS * abs(mode.attenuation_db or 0))


def _speed_error(mode: Mode) -> float:
    error = (mode.group_velocity_error or 0) + _finite(mode.group_velocity_data_error)
    return max(error, FOUR_DIGITS * abs(mode.group_velocity or 0), SPEED_NOISE * _host_speed(mode))


def table(result: Modes) -> Table:
    columns = mode_columns(result.modes, result.variable, fixed_shown=False, like=result)
    solver = SOLVER_NAMES[result.solver]
    notes = [] if result.method == "none" else [f"Solver: {solver}. {_discretisation(result)}"]
    if result.other is not None:
        columns = _side_by_side(result, result.other)
        same_count = len(result.other) == len(result)
        notes.append(f"Disagreement: {result.disagreement:.1e}" if same_count else "The solvers differ in count.")
    if any(mode.data_error for mode in result):
        notes.append(DATA_NOTE)
    if _is_mirrored(result):
        notes.append(MIRRORED_NOTE.format(format_value(result[0].beta)))
    return Table(columns, _title(result), [*channel_notes(result.modes), *notes], _first_in_files(result, columns))


def _is_mirrored(result: Modes) -> bool:
    """Whether the modes are reported at the opposite of the β that was asked for."""
    if result.beta is None or not result:
        return False
    return abs(cmath.exp(1j * (result[0].beta - result.beta)) - 1) > SAME_PHASE


def _first_in_files(result: Modes, columns: Sequence[Column]) -> list[str]:
    if result.other is not None:
        return ["omega", *AFTER_OMEGA, *(column.name for column in columns if column.name.startswith("slepc_"))]
    in_cycles = [usual(result.grating).quantity] if result.variable == "omega" else []
    return ["omega", *in_cycles, *AFTER_OMEGA]


def _host_speed(mode: Mode) -> float:
    return abs(mode.grating.omega(1)) * mode.grating.period


def _discretisation(result: Modes) -> str:
    if result.grating.lattice:
        return f"Method: {result.method}. Unknowns: {result.nodes}. Linear solver: {result.linear_solver}."
    order = f", up to order {result.truncation}" if result.truncation else ""
    return f"Method: {result.method}{order}. Nodes: {result.nodes}. Linear solver: {result.linear_solver}."


def _title(result: Modes) -> str:
    count = f"{len(result) or 'No'} mode{'s' * (len(result) != 1)}"
    if result.omega is not None:
        region = "" if result.max_imag is None else f" with Im β ≤ {result.max_imag:g}"
        return f"{count} at {fixed_text(result, result.omega, result.beta_lateral)}{region}"
    title = f"{count} at {direction_text(result.given, result.beta, result.beta_lateral)}"
    if result.omega_range is None:
        return title
    return (
        f"{title} with {range_text(result.grating, result.given, result.omega_range)} and Im kL ≥ -{result.max_imag:g}"
    )


def mode_as_line(mode: Mode) -> str:
    """What `print` shows."""
    grating = mode.grating
    error = _whole_error(mode)
    in_beta = mode.variable == "beta"
    beta = format_value(mode.beta, error if in_beta else None)
    parts = [
        f"ω = {format_value(mode.omega, None if in_beta else error)}",
        f"β = ({beta}, {format_value(mode.beta_lateral)})" if mode.beta_lateral else f"β = {beta}",
    ]
    if not is_scaled(grating):
        parts.insert(0, frequency_text(grating, usual(grating), mode.omega.real, None if in_beta else error.real))
        parts += [] if mode.angle is None else [f"angle = {mode.angle:.4g}°"]
    if mode.quality_factor is not None:
        quality = format_value(mode.quality_factor, _quality_error(mode), 4)
        parts.append(f"Q {'≥' if mode.quality_is_bound else '='} {quality}")
    if mode.protection not in (None, "none"):
        parts.append(f"protected by {mode.protection}")
    parts.append(f"error {mode.error:.0e}")
    parts += [f"data error {mode.data_error:.0e}"] if mode.data_error else []
    parts += [] if mode.converged else ["not converged"]
    name = "BIC" if mode.kind == "bic" else f"{mode.kind} mode"
    return f"{name}: {', '.join(parts)}"


def _side_by_side(result: Modes, other: Sequence[Mode]) -> list[Column]:
    """Both lists are sorted alike. The shorter one is padded."""

    def padded(column: Column, prefix: str = "") -> Column:
        gap = [None] * (max(len(result), len(other)) - len(column.values))
        error = [*column.error, *gap] if isinstance(column.error, list | np.ndarray) else None
        return replace(column, name=prefix + column.name, values=[*column.values, *gap], error=error)

    ours, theirs = (
        mode_columns(modes, result.variable, fixed_shown=False, like=result) for modes in (result.modes, other)
    )
    compared = (result.variable, "kind", "error", "converged")
    shown = (result.given.quantity, *compared)
    return [
        *(replace(padded(column), shown=column.shown and column.name in shown) for column in ours),
        *(padded(column, "slepc_") for column in theirs if column.name in compared),
    ]
