"""The topological derivative as a table, with a row for each point."""

from __future__ import annotations

import numpy as np

from parbic.files.tables.digits import format_value
from parbic.files.tables.sweep import direction_text, fixed_text, frequency_text
from parbic.files.tables.table import Column, Table
from parbic.studies.sensitivity import Sensitivity


def table(result: Sensitivity) -> Table:
    if result.parameters:
        return _by_parameter(result)
    points = result.points.reshape(-1, 2)
    derivative = result.derivative.ravel()
    error = result.error.ravel()
    listed = result.derivative.ndim == 1
    columns = [
        Column("x" if result.heights else "x1", points[:, 0], shown=listed),
        Column("y" if result.heights else "x2", points[:, 1], shown=listed),
        Column("derivative", derivative.astype(complex), error, shown=listed),
        Column("error", error, digits=1, shown=listed),
        *_radiation_columns(result, listed),
    ]
    title = f"Topological derivative of {_mode_text(result)}"
    if listed:
        return Table(columns, title, _frequency_notes(result))
    # The Im ω of a mode that loses nothing has no first derivative.
    still = result.heights and result.mode.kind != "leaky" and result.grating.lossless
    parts = [("real", derivative.real), ("imaginary", derivative.imag)]
    if still and np.all(np.nan_to_num(np.abs(derivative.imag) - error) <= 0):
        parts = parts[:1]
    notes = [
        f"{word} {name} part: {format_value(part[i], error[i])} at ({points[i, 0]:.4g}, {points[i, 1]:.4g})"
        for name, part in parts
        for word, i in (("Lowest", np.nanargmin(part)), ("Highest", np.nanargmax(part)))
    ]
    rows, across = result.derivative.shape
    summary = f"A map of {across} × {rows} points, with errors up to {np.nanmax(error):.0e}. --csv lists every point."
    return Table(columns, title, [*notes, summary, *_frequency_notes(result, listed=False)])


def _by_parameter(result: Sensitivity) -> Table:
    values = result.grating.parameters
    columns = [
        Column("parameter", result.parameters),
        Column("value", [values[name] for name in result.parameters]),
        Column("derivative", result.derivative.astype(complex), result.error),
        Column("error", result.error, digits=1),
        *_radiation_columns(result, listed=True),
    ]
    return Table(columns, f"Derivatives of {_mode_text(result)}", _frequency_notes(result))


def _radiation_columns(result: Sensitivity, listed: bool) -> list[Column]:
    """People see the wavelength or frequency if they gave one, and the size of the amplitudes' derivatives."""
    if result.amplitude_derivative is None or result.amplitude_error is None:
        return []
    columns = []
    given = result.given
    if given.quantity != "omega":
        omega = result.mode.omega.real
        rate = given.from_omega(result.grating, omega) / omega * (-1 if given.quantity == "wavelength" else 1)
        rate *= given.unit_size(result.grating)
        shifts = rate * result.derivative.real.ravel()
        errors = abs(rate) * result.error.ravel()
        unit = given.unit_name(result.grating)
        scale = 1 / given.unit_size(result.grating)
        columns.append(Column(f"{given.quantity}_shift", shifts, errors, shown=listed, unit=unit, scale=scale))
    if not (channels := result.mode.channels):
        return columns
    slopes = result.amplitude_derivative.reshape(-1, len(channels))
    slope_errors = result.amplitude_error.reshape(slopes.shape)
    sizes, size_errors = np.linalg.norm([slopes, slope_errors], axis=2)
    columns.append(Column("radiation", sizes, size_errors, shown=listed))
    for channel, own, error in zip(channels, slopes.T, slope_errors.T, strict=True):
        words = ["amplitude", channel.side, *map(str, np.atleast_1d(channel.order)), channel.polarization]
        name = "_".join(filter(None, words))
        columns += [Column(name, own, error, shown=False), Column(f"{name}_error", error, shown=False)]
    return columns


def _frequency_notes(result: Sensitivity, listed: bool = True) -> list[str]:
    notes = []
    if result.heights:
        bottom, top = result.heights
        notes.append(f"Each value is per unit area of a thin rod from z = {bottom:.6g} to {top:.6g}.")
    if listed and result.amplitude_derivative is not None and result.grating.unit:
        notes.append(f"Parameters and areas count in the case's units, with lengths in {result.grating.unit}.")
    if listed and result.amplitude_derivative is not None and result.mode.channels:
        notes.append("radiation: the norm of the open amplitudes' derivatives. --csv and --json give each.")
    return notes


def _mode_text(result: Sensitivity) -> str:
    mode = result.mode
    if mode.variable == "omega":
        text = f"ω = {format_value(mode.omega, mode.error)}"
        if result.given.quantity != "omega":
            text += f" ({frequency_text(result.grating, result.given, mode.omega.real, mode.error)})"
        return f"{text} at {direction_text(result.given, mode.beta, mode.beta_lateral)}"
    return f"β = {format_value(mode.beta, mode.error)} at {fixed_text(result, mode.omega.real, mode.beta_lateral)}"
