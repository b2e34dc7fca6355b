"""BICs and high-Q modes as one table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from parbic.files.tables.digits import format_value
from parbic.files.tables.modes import mode_columns
from parbic.files.tables.sweep import frequency_text, range_text
from parbic.files.tables.table import Column, Table
from parbic.results.mode import Mode
from parbic.results.quantities import usual
from parbic.studies.bands import Bands
from parbic.studies.bics import Bics, repeating_note
from parbic.tracking.route import PathStop, named

MOST_NOTES = 5
# In degrees: the error of the angle of a minimum above zero, which follows from that of its β.
ROUGH_ANGLE = 1e-2
# A dark band's frequencies only say which band it is.
ROUGH_SHARE = 1e-4
# In files these keep their places.
AFTER_FREQUENCY = (
    *("beta", "symmetry", "radiation", "error", "beta_error", "quality_factor", "group_velocity"),
    "converged",
)


def table(result: Bics) -> Table:
    modes = (*result.bics, *result.high_q)
    blank = [None] * len(result.high_q)
    shared = {column.name: column for column in mode_columns(modes, "omega", like=result)}
    # The β of a minimum above zero is a parameter of its mode, and is known to fewer digits than a zero's.
    beta_errors = [*(max(bic.beta_error, 1e-13) for bic in result), *[1e-4] * len(blank)]
    angle = shared["angle"]
    angle_errors = [*np.asarray(angle.error)[: len(result)], *[ROUGH_ANGLE] * len(blank)]
    is_oblique = result.azimuth is not None or bool(result.stops)
    columns = [
        Column("type", ["bic"] * len(result) + ["high_q"] * len(blank)),
        *(column for name, column in shared.items() if name in ("omega", "wavelength", "frequency")),
        Column("beta", [mode.beta.real for mode in modes], beta_errors),
        replace(shared["beta_lateral"], error=beta_errors, shown=is_oblique),
        replace(angle, error=angle_errors),
        replace(shared["azimuth"], shown=shared["azimuth"].shown and not is_oblique),
        Column("symmetry", [*(bic.symmetry for bic in result), *blank]),
        *(shared[name] for name in ("radiation", "error")),
        Column("beta_error", [*(bic.beta_error for bic in result), *blank], digits=1),
        shared["quality_factor"],
        replace(shared["linewidth"], shown=shared["linewidth"].shown and bool(blank)),
        *(shared[name] for name in ("group_velocity", "converged")),
    ]
    title = f"{plural(len(result), 'BIC')} {extent_text(result, result.omega_range)}"
    if result.high_q:
        title += f", and {plural(len(blank), 'high-Q mode')}"
    notes = listed(result.doubts) + dark_band_notes(result)
    if result.stops and result.azimuth is None:
        notes.append("A BIC may also lie off these lines. scan searches a whole plane of wavevectors.")
    if result.shorter_period == 1:
        along = "the plane" if result.stops else "the row"
        notes.append(f"Nothing varies along {along}, so a mode that does not radiate is an ordinary guided one.")
    elif result.shorter_period:
        notes.append(repeating_note(result.grating, result.shorter_period))
    if not result.grating.lossless and any(mode.kind == "bic" for mode in result.high_q):
        notes.append("A mode that does not radiate but has a complex ω is no bound state. It is listed as high_q.")
    return Table(columns, title, notes, ["type", "omega", usual(result.grating).quantity, *AFTER_FREQUENCY])


def extent_text(result: Bands | Bics, omegas: Sequence[float]) -> str:
    """The range in the user's quantity, and the line that was searched."""
    if result.given.quantity == "omega":
        span = f"from ω = {omegas[0]:.10g} to {omegas[1]:.10g}"
    else:
        span = f"at a {range_text(result.grating, result.given, omegas)}"
    if result.azimuth is not None:
        return f"{span}, along the azimuth {result.azimuth:.10g}°"
    if result.stops:
        return f"{span}, along {_path_text(result.stops)}"
    return f"{span}, with the lateral wavenumber {result.beta_lateral:.10g}" if result.beta_lateral else span


def _path_text(stops: Sequence[PathStop]) -> str:
    """Such as "Γ–X–M–Γ" or "Γ–X and Γ–M"."""
    text = stops[0].label
    for before, stop in pairwise(stops):
        text += (" and " if stop.distance == before.distance else "–") + (stop.label or named(stop.wavevector)[4:])
    return text


def dark_band_notes(result: Bands | Bics) -> list[str]:
    notes = []
    for band in result.dark_bands:
        first, last = (
            f"{named(complex(band.beta[i], band.beta_lateral[i]))}, "
            f"{frequency_text(result.grating, result.given, band.omega[i], ROUGH_SHARE * band.omega[i])}"
            for i in (0, -1)
        )
        where = f"The band from {first} to {last}" if len(band.omega) > 1 else f"The band through {first}"
        if band.symmetry == "translation":
            notes.append(f"{where} is a guided one of a smaller cell, folded into the zone. It holds no BIC.")
        else:
            bound = " Every point of it is a BIC." * result.grating.lossless
            notes.append(f"{where} is kept dark all along by {band.symmetry} symmetry.{bound}")
    return listed(notes)


def wavevector_text(mode: Mode, error: float) -> str:
    """B, or (B, C) on a lattice and where C is not 0."""
    along = format_value(mode.beta.real, error)
    return (
        f"({along}, {format_value(mode.beta_lateral, error)})" if mode.beta_lateral or mode.grating.lattice else along
    )


def plural(count: int, noun: str) -> str:
    return f"{count or 'No'} {noun}{'s' * (count != 1)}"


def listed(notes: Sequence[str]) -> list[str]:
    more = len(notes) - MOST_NOTES
    return [*notes[:MOST_NOTES], *[f"There are {more} more of these: see --json."] * (more > 0)]
