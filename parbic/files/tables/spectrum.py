"""A spectrum as a table."""

from __future__ import annotations

import numpy as np

from parbic.files.tables.digits import format_value
from parbic.files.tables.sweep import (
    closing_columns,
    digits_to_tell_apart,
    frequency_columns,
    parameter_column,
    point_notes,
)
from parbic.files.tables.table import Column, Table
from parbic.studies.spectrum import Spectrum

# Without loss the absorption is the error of the balance, and is shown only to that error's size.
BALANCE_NOISE = 1e-15


def table(result: Spectrum) -> Table:
    error = np.maximum(result.error, BALANCE_NOISE)
    varied = [] if result.value is None else [parameter_column(result.parameter or "", result.value)]
    columns = [
        *varied,
        *frequency_columns(result.grating, result.omega, result.given),
        Column("angle", result.angle, digits=digits_to_tell_apart(result.angle), shown=bool(np.ptp(result.angle))),
        Column("reflectance", result.reflectance, error),
        Column("transmittance", result.transmittance, error),
        Column("absorption", result.absorption, error, shown=not result.grating.lossless),
        *closing_columns(result.error, result.converged, result.values, result.value_error),
    ]
    for name in ("reflected", "transmitted"):
        powers = getattr(result, name).T
        amplitudes = getattr(result, f"{name}_amplitude").T
        for order, power, amplitude in zip(result.orders, powers, amplitudes, strict=True):
            where_open = [None if np.isnan(value) else value for value in amplitude]
            columns.append(Column(f"{name}_{order}", power, shown=False))
            columns.append(Column(f"{name}_amplitude_{order}", where_open, shown=False))
    angle = "" if np.ptp(result.angle) else f" at {result.angle[0]:.10g}°"
    notes = [*point_notes(result.points), *_orders(result), *_resonances(result), *result.notes]
    return Table(columns, f"A plane wave from {result.side}{angle}", notes)


def _orders(result: Spectrum) -> list[str]:
    if len(result.orders) == 1:
        return []
    if len(result.omega) > 1:
        return [
            f"Orders {result.orders[0]} to {result.orders[-1]} carry power. --csv and --json give each one's share."
        ]
    error = max(result.error[0], BALANCE_NOISE)
    return [
        f"Order {order:2}: reflected {format_value(up, error)}, transmitted {format_value(down, error)}"
        for order, up, down in zip(result.orders, result.reflected[0], result.transmitted[0], strict=True)
    ]


def _resonances(result: Spectrum) -> list[str]:
    if result.resonances is None or result.resonance_error is None:
        return []
    notes = []
    for pole, error in zip(result.resonances, result.resonance_error, strict=True):
        in_frequency = bool(np.ptp(result.omega))
        width = 2 * abs(pole.imag)
        place = f"ω = {format_value(pole.real, error)}" if in_frequency else f"{format_value(pole.real, error)}°"
        if width <= 2 * error:
            notes.append(f"Resonance at {place}: a BIC, or a line too narrow to resolve.")
        elif in_frequency:
            notes.append(f"Resonance at {place}: full width {width:.3g}, Q = {pole.real / width:.3g}.")
        else:
            notes.append(f"Resonance at {place}: full width {width:.3g}°.")
    return notes or ["No resonance is too narrow for this sweep."]
