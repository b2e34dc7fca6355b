"""A spectrum as a table."""

from __future__ import annotations

import numpy as np

from parbic.files.tables.balance import MOST_PARTS_SHOWN
from parbic.files.tables.digits import format_value
from parbic.files.tables.sweep import (
    closing_columns,
    digits_to_tell_apart,
    frequency_columns,
    frequency_text,
    omega_first,
    parameter_column,
    point_notes,
)
from parbic.files.tables.table import Column, Table
from parbic.problem.lattice.field import SLAB_COMPONENTS
from parbic.problem.oblique import COMPONENTS, POLARIZATIONS
from parbic.studies.parts.incidence import polarisation_name
from parbic.studies.spectrum import Spectrum

# Without loss the absorption is the error of the balance, and is shown only to that error's size.
BALANCE_NOISE = 1e-15


def table(result: Spectrum) -> Table:
    error = np.maximum(result.error, BALANCE_NOISE)
    varied = [] if result.value is None else [parameter_column(result.parameter or "", result.value)]
    by_part = _by_part(result)
    components = SLAB_COMPONENTS if result.grating.lattice else COMPONENTS
    columns = [
        *varied,
        *frequency_columns(result.grating, result.omega, result.given),
        Column("angle", result.angle, digits=digits_to_tell_apart(result.angle), shown=bool(np.ptp(result.angle))),
        Column("reflectance", result.reflectance, error),
        Column("transmittance", result.transmittance, error),
        Column("absorption", result.absorption, error, shown=not result.grating.lossless),
        *by_part,
        *closing_columns(result.error, result.converged, result.values, result.value_error, components),
    ]
    columns += _by_order(result, "")
    elsewhere = {column.name for column in (*varied, *by_part)}
    first_in_files = [column.name for column in varied]
    first_in_files += [name for name in omega_first(result.grating, columns) if name not in elsewhere]
    if result.beta_lateral is not None:
        columns.append(Column("beta_lateral", result.beta_lateral, shown=False))
    if result.incident is not None:
        columns += _by_order(result, "_s") + _by_order(result, "_p")
    notes = [*point_notes(result.points), *_orders(result), *_polarisations(result), *_resonances(result)]
    return Table(columns, _title(result), [*notes, *result.notes], first_in_files)


def _by_part(result: Spectrum) -> list[Column]:
    """Where several parts absorb, a column for each of them."""
    if result.absorbed is None:
        return []
    error = np.maximum(result.absorption_by_part_error, BALANCE_NOISE)
    absorbing = {part: shares for part, shares in result.absorption_by_part.items() if shares.any()}
    shown = len(absorbing) <= MOST_PARTS_SHOWN
    return [Column(f"absorption[{part}]", shares, error, shown=shown) for part, shares in absorbing.items()]


def _title(result: Spectrum) -> str:
    angle = "" if np.ptp(result.angle) else f" at {result.angle[0]:.10g}°"
    azimuth = f", azimuth {result.azimuth:.10g}°" if result.azimuth else ""
    polarisation = "" if result.incident is None else f", {polarisation_name(result.incident)}"
    return f"A plane wave from {result.side}{angle}{azimuth}{polarisation}"


def _by_order(result: Spectrum, suffix: str) -> list[Column]:
    """The power and the amplitude of each order, for files. The suffix names a polarisation, or is empty."""
    columns = []
    for name in ("reflected", "transmitted"):
        powers = getattr(result, f"{name}{suffix}").T
        amplitudes = getattr(result, f"{name}_amplitude{suffix}").T
        for order, power, amplitude in zip(_names(result, "_"), powers, amplitudes, strict=True):
            where_open = [None if np.isnan(value) else value for value in amplitude]
            columns.append(Column(f"{name}{suffix}_{order}", power, shown=False))
            columns.append(Column(f"{name}_amplitude{suffix}_{order}", where_open, shown=False))
    return columns


def _names(result: Spectrum, joint: str) -> list[str]:
    """Those of the orders. A slab's have two numbers."""
    return [joint.join(map(str, np.atleast_1d(order))) for order in result.orders]


def _polarisations(result: Spectrum) -> list[str]:
    if result.incident is None:
        return []
    if len(result.omega) > 1:
        return ["--csv and --json give the shares and the amplitudes of s and p."]
    error = max(result.error[0], BALANCE_NOISE)
    notes = []
    for name in POLARIZATIONS:
        up, down = (format_value(getattr(result, f"{way}_{name}").sum(), error) for way in ("reflected", "transmitted"))
        notes.append(f"As {name}: reflected {up}, transmitted {down}")
    return notes


def _orders(result: Spectrum) -> list[str]:
    if len(result.orders) == 1:
        return []
    on_lattice = result.orders.ndim > 1
    if len(result.omega) > 1:
        which = f"{len(result.orders)} orders" if on_lattice else f"Orders {result.orders[0]} to {result.orders[-1]}"
        return [f"{which} carry power. --csv and --json give each one's share."]
    names = [f"({name})" if on_lattice else f"{name:>2}" for name in _names(result, ", ")]
    error = max(result.error[0], BALANCE_NOISE)
    return [
        f"Order {order}: reflected {format_value(up, error)}, transmitted {format_value(down, error)}"
        for order, up, down in zip(names, result.reflected[0], result.transmitted[0], strict=True)
    ]


def _resonances(result: Spectrum) -> list[str]:
    if result.resonances is None or result.resonance_error is None:
        return []
    notes = []
    for pole, error in zip(result.resonances, result.resonance_error, strict=True):
        in_frequency = bool(np.ptp(result.omega))
        width = 2 * abs(pole.imag)
        if in_frequency:
            place = frequency_text(result.grating, result.given, pole.real, error)
        else:
            place = f"{format_value(pole.real, error)}°"
        if width <= 2 * error:
            notes.append(f"Resonance at {place}: a BIC, or a line too narrow to resolve.")
        elif in_frequency:
            quality = pole.real / width
            unit = "" if result.given.quantity == "omega" else result.given.unit_name(result.grating)
            size = f"{result.given.from_omega(result.grating, pole.real) / quality:.3g} {unit}".rstrip()
            notes.append(f"Resonance at {place}: full width {size}, Q = {quality:.3g}.")
        else:
            notes.append(f"Resonance at {place}: full width {width:.3g}°.")
    return notes or ["No resonance is too narrow for this sweep."]
