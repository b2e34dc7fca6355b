"""Bands as a table, with a row for each mode."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from parbic.files.tables.bics import dark_band_notes, extent_text, listed, plural, wavevector_text
from parbic.files.tables.modes import AFTER_OMEGA, mode_columns
from parbic.files.tables.sweep import frequency_text
from parbic.files.tables.table import Column, Table
from parbic.results.quantities import Given
from parbic.studies.bands import Bands, Shortcoming, place_of
from parbic.tracking.confirmation import Bic


def table(result: Bands) -> Table:
    is_oblique = bool(result.distances)
    shared = mode_columns(result.modes, "omega" if is_oblique else "beta", like=result)
    leading, *others = (_for_sweep(column, result) for column in shared)
    columns = [
        leading,
        Column("band", [mode.band for mode in result]),
        *_path_columns(result),
        *others,
        Column("connected", [mode.connected for mode in result], shown=False),
        Column("complete", _completeness(result), shown=not result.complete),
    ]
    notes = [_bic_note(bic, result.given) for bic in result.bics]
    notes += dark_band_notes(result)
    notes += listed([_shortcoming_note(each, result) for each in result.incomplete])
    counts = f"{plural(len(result), 'mode')} in {plural(len(result.by_band()), 'band').lower()}"
    depth = f"Im kL ≥ -{result.max_imag:g}" if is_oblique else f"Im β ≤ {result.max_imag:g}"
    title = f"{counts} with {depth}, {extent_text(result, (result.omega[0], result.omega[-1]))}"
    first_in_files = ["omega", "band", *AFTER_OMEGA, "connected", "complete"]
    return Table(columns, title, notes + listed(result.doubts), first_in_files)


def _path_columns(result: Bands) -> list[Column]:
    if not result.stops:
        return []
    labels: dict[float | None, str] = {stop.distance: stop.label for stop in result.stops}
    return [
        Column("stop", [labels.get(mode.distance) or None for mode in result]),
        Column("distance", [mode.distance for mode in result], shown=False),
    ]


def _for_sweep(column: Column, result: Bands) -> Column:
    """Along the row ω is real, and people see it only if they gave it. The lateral wavenumber is in the title."""
    if result.distances:
        return replace(column, shown=False) if column.name == "azimuth" else column
    if column.name == "omega":
        return replace(column, values=np.real(np.asarray(column.values)), shown=result.given.quantity == "omega")
    return replace(column, shown=False) if column.name == "beta_lateral" else column


def _completeness(result: Bands) -> list[bool]:
    """For each mode, whether all of its sample's were found."""
    if not result.distances:
        lacking = {each.omega for each in result.incomplete}
        return [mode.omega.real not in lacking for mode in result]
    lacking = {each.distance for each in result.incomplete}
    if result.stops:
        return [mode.distance not in lacking for mode in result]
    lengths = (math.hypot(mode.beta.real, mode.beta_lateral) for mode in result)
    return [result.distances[round(length / result.distances[1])] not in lacking for length in lengths]


def _bic_note(bic: Bic, given: Given) -> str:
    beta = wavevector_text(bic, bic.beta_error)
    place = f"{frequency_text(bic.grating, given, bic.omega.real, bic.error)}, β = {beta}"
    return f"BIC at {place}, protected by {bic.symmetry} symmetry." if bic.protected else f"BIC at {place}."


def _shortcoming_note(shortcoming: Shortcoming, result: Bands) -> str:
    omega = shortcoming.omega
    place = place_of(result, shortcoming) if omega is None else frequency_text(result.grating, result.given, omega)
    return f"Modes may be missing at {place}. {shortcoming.failure or ''}".strip()
