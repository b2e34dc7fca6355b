"""The powers under a beam as a table."""

from __future__ import annotations

from parbic.files.tables.sweep import frequency_columns, omega_first
from parbic.files.tables.table import Column, Table
from parbic.results.quantities import length_name
from parbic.studies.finite.beam import BeamSpectrum


def title(result: BeamSpectrum) -> str:
    unit = f" {length_name(result.grating.unit)}" if result.grating.unit else ""
    cells = "" if result.cells is None else f" on {result.cells:,} cell{'s' * (result.cells != 1)}"
    azimuth = f", azimuth {result.azimuth:.10g}°" if result.azimuth else ""
    return f"A beam of waist {result.waist:.6g}{unit}{cells}, from {result.side}{azimuth}"


def table(result: BeamSpectrum) -> Table:
    columns = [
        *frequency_columns(result.grating, result.omega, result.given),
        Column("angle", result.angle),
        *(Column(name, getattr(result, name), result.error) for name in ("reflectance", "transmittance", "absorption")),
        Column("error", result.error, digits=1),
        Column("plane_reflectance", result.plane_reflectance, digits=4),
        Column("plane_transmittance", result.plane_transmittance, shown=False),
        Column("converged", result.converged, shown=not result.converged.all()),
    ]
    notes = ["plane_reflectance is that of the endless structure under a plane wave.", *result.notes]
    return Table(columns, title(result), notes, omega_first(result.grating, columns))
