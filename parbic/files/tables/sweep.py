"""Columns that spectra and finite arrays share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.files.tables.digits import format_value
from parbic.files.tables.table import Column
from parbic.problem.oblique import COMPONENTS
from parbic.results.quantities import Given, usual
from parbic.results.result import Result
from parbic.structure.row.grating import Grating


def digits_to_tell_apart(values: Real) -> int:
    """Samples across a narrow line agree in many digits."""
    gaps = np.diff(np.unique(values))
    if not gaps.size:
        return 10
    shared = np.log10(np.abs(values).max() / gaps.min())
    return int(np.clip(2 + shared, 10, 16))


def is_scaled(grating: Grating) -> bool:
    """Whether ω is kL and there is no unit, so that a frequency or a wavelength beside it would tell people nothing."""
    return grating.period == 1 and grating.omega(1) == 1 and grating.unit is None


def quantity_column(grating: Grating, given: Given, omega: Real, error: Real | None = None) -> Column:
    """Real ω, with its errors, as another quantity. People see it in the given unit, and CSV has it in the case's."""
    values = Given(given.quantity).from_omega(grating, omega)
    errors = None if error is None else values * error / omega
    digits = digits_to_tell_apart(omega) if error is None else 10
    scale = 1 / given.unit_size(grating)
    return Column(given.quantity, values, errors, digits, unit=given.unit_name(grating), scale=scale)


def beside_omega(grating: Grating, given: Given, omega: Column, error: Real | None = None) -> list[Column]:
    """A column of ω with those of its wavelength or frequency, led by what was given. `error` is that of Re ω."""
    real = np.real(np.asarray(omega.values, dtype=complex))
    own = quantity_column(grating, usual(grating), real, error)
    if given.quantity == "omega":
        return [omega, replace(own, shown=omega.shown and not is_scaled(grating))]
    leading = replace(quantity_column(grating, given, real, error), shown=omega.shown)
    return [leading, omega] if leading.name == own.name else [leading, omega, replace(own, shown=False)]


def frequency_columns(grating: Grating, omega: Real, given: Given) -> list[Column]:
    """Those of a sweep. People see ω only if it was given."""
    columns = beside_omega(grating, given, Column("omega", omega, digits=digits_to_tell_apart(omega)))
    return columns if given.quantity == "omega" else [columns[0], *(replace(each, shown=False) for each in columns[1:])]


def omega_first(grating: Grating, columns: Sequence[Column]) -> list[str]:
    """The names of a sweep's columns as files hold them: ω and its usual quantity, whatever was given."""
    others = [column.name for column in columns if column.name not in ("omega", "wavelength", "frequency")]
    return ["omega", usual(grating).quantity, *others]


def frequency_text(grating: Grating, given: Given, omega: float, error: float | None = None) -> str:
    """Such as "ω = 4" or "wavelength = 1550 nm", for a title or a note."""
    value = given.from_omega(grating, omega)
    digits = format_value(value, None if error is None else value * error / omega)
    if given.quantity == "omega":
        return f"ω = {digits}"
    return f"{given.quantity} = {digits} {given.unit_name(grating)}".rstrip()


def fixed_text(result: Result, omega: float, lateral: float) -> str:
    """What stays fixed where β is the unknown."""
    text = frequency_text(result.grating, result.given, omega)
    return f"{text} and lateral wavenumber {format_value(lateral)}" if lateral else text


def range_text(grating: Grating, given: Given, omegas: Sequence[float]) -> str:
    """Such as "Re ω from 4 to 5" or "wavelength from 1500 to 1600 nm"."""
    low, high = sorted(given.from_omega(grating, omega) for omega in omegas)
    if given.quantity == "omega":
        return f"Re ω from {low:.10g} to {high:.10g}"
    return f"{given.quantity} from {low:.10g} to {high:.10g} {given.unit_name(grating)}".rstrip()


def direction_text(given: Given, beta: complex | None, lateral: float = 0.0) -> str:
    """Such as "β = 0.5", "β = (0.5, 0.4)" or "25°, azimuth 40°"."""
    if given.angle is not None:
        return f"{given.angle:.10g}°" + (f", azimuth {given.azimuth:.10g}°" if given.azimuth else "")
    return f"β = ({format_value(beta)}, {format_value(lateral)})" if lateral else f"β = {format_value(beta)}"


def closing_columns(
    error: Real, converged: Mask, values: Complex, value_error: Real, components: tuple[str, ...] = COMPONENTS
) -> list[Column]:
    """The error, the field at each point that was asked for, and whether the sample converged."""
    columns = [Column("error", error, digits=1)]
    for point in range(values.shape[1]):
        name = f"field_{point + 1}"
        names = [name] if values.ndim == 2 else [f"{name}_{component}" for component in components]
        fields = values[:, point].reshape(len(values), -1).T
        field_errors = value_error[:, point].reshape(len(values), -1).T
        for heading, field, errors in zip(names, fields, field_errors, strict=True):
            columns += [Column(heading, field, errors), Column(f"{heading}_error", errors, shown=False)]
    return [*columns, Column("converged", converged, shown=not converged.all())]


def point_notes(points: Real) -> list[str]:
    places = [", ".join(f"{each:g}" for each in point) for point in points]
    return [f"field_{number}: the total field at ({place})." for number, place in enumerate(places, 1)]


def parameter_column(name: str, values: Real) -> Column:
    """Its heading is marked, since a parameter may have the name of another column."""
    return Column(f"parameter {name}", values, digits=digits_to_tell_apart(values))
