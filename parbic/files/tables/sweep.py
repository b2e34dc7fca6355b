"""Columns that spectra and finite arrays share."""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.files.tables.table import Column
from parbic.structure.row.grating import Grating


def digits_to_tell_apart(values: Real) -> int:
    """Samples across a narrow line agree in many digits."""
    gaps = np.diff(np.unique(values))
    if not gaps.size:
        return 10
    shared = np.log10(np.abs(values).max() / gaps.min())
    return int(np.clip(2 + shared, 10, 16))


def in_cycles(grating: Grating, omega: Real) -> tuple[str, Real]:
    """The name and the values of the frequency, or for light of the vacuum wavelength."""
    if grating.polarization:
        return "wavelength", 2 * np.pi / omega
    return "frequency", omega / (2 * np.pi)


def is_scaled(grating: Grating) -> bool:
    """Whether ω is kL, so that a frequency or a wavelength beside it would tell people nothing."""
    return grating.period == 1 and grating.omega(1) == 1


def frequency_columns(grating: Grating, omega: Real) -> list[Column]:
    """ω, and the frequency or for light the vacuum wavelength. People see the second unless the case is scaled."""
    name, values = in_cycles(grating, omega)
    digits = digits_to_tell_apart(omega)
    return [Column("omega", omega, digits=digits), Column(name, values, digits=digits, shown=not is_scaled(grating))]


def closing_columns(error: Real, converged: Mask, values: Complex, value_error: Real) -> list[Column]:
    """The error, the field at each point that was asked for, and whether the sample converged."""
    columns = [Column("error", error, digits=1)]
    for number, (field, errors) in enumerate(zip(values.T, value_error.T, strict=True), 1):
        columns += [Column(f"field_{number}", field, errors), Column(f"field_{number}_error", errors, shown=False)]
    return [*columns, Column("converged", converged, shown=not converged.all())]


def point_notes(points: Real) -> list[str]:
    return [f"field_{number}: the total field at ({x:g}, {y:g})." for number, (x, y) in enumerate(points, 1)]


def parameter_column(name: str, values: Real) -> Column:
    """Its heading is marked, since a parameter may have the name of another column."""
    return Column(f"parameter {name}", values, digits=digits_to_tell_apart(values))
