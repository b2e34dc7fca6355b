"""A design's history as a table, and its summary for people."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from parbic.files.tables.design_outlook import length_text, outlook_notes, shift_text
from parbic.files.tables.digits import format_value
from parbic.files.tables.modes import mode_columns
from parbic.files.tables.sweep import frequency_columns, frequency_text
from parbic.files.tables.table import Column, Table
from parbic.inverse.outcome import Design
from parbic.inverse.stages.robustness import Etched
from parbic.inverse.state import DesignStep
from parbic.inverse.wafer import fill_text
from parbic.results.mode import Mode
from parbic.results.quantities import Given, length_name
from parbic.structure.row.workshop.slopes import UPRIGHT

# An etched cell is solved less finely than the design.
SEVEN_DIGITS = 1e-7


def table(result: Design) -> Table:
    return history_table(result.history)


def history_table(history: Sequence[DesignStep]) -> Table:
    columns = [
        Column(item.name, [getattr(step, item.name) for step in history], digits=5) for item in fields(DesignStep)
    ]
    return Table(columns, "The steps of the design")


def summary(result: Design, written: Sequence[Path]) -> Table:
    mode = result.mode
    wants_resonance = result.brief.quality is not None
    # A resonance leaks by design, so that its Q says more than its kind and its radiation do.
    is_resonance = wants_resonance and result.succeeded
    lateral = mode and mode.beta_lateral
    columns = [
        *frequency_columns(result.grating, np.array([result.omega]), result.given),
        *_own_quantities(result),
        Column("quality_factor", [result.quality_factor], digits=6, shown=wants_resonance),
        Column("period", [result.period], shown=result.brief.pattern is not None, unit=_length_unit(result)),
        Column("beta", [mode and mode.beta], mode.error if mode else None),
        Column("beta_lateral", [lateral], shown=bool(lateral)),
        Column("error", [mode and mode.error], digits=1),
        Column("kind", [mode and mode.kind], shown=not is_resonance),
        Column("radiation", [mode and result.radiation], digits=2, shown=not is_resonance),
        Column("steps", [result.iterations]),
    ]
    notes = _notes(result)
    if written:
        notes.append(f"Wrote {', '.join(map(str, written))}.")
    title = f"A {'resonance' if wants_resonance else 'BIC'}, designed and verified"
    return Table(columns, title if result.succeeded else "The best shape found", notes)


def _own_quantities(result: Design) -> list[Column]:
    """The angles, and the width of a resonance. An angle that was asked for and met is shown as it was given."""
    if result.mode is None:
        return []
    shared = {column.name: column for column in mode_columns([result.mode], result.mode.variable, like=result)}
    width = replace(shared["linewidth"], shown=result.brief.quality is not None)
    given = result.given
    if given.angle is None:
        return [shared["angle"], shared["azimuth"], width]
    angle = Column("angle", [given.angle], unit="°")
    return [angle, Column("azimuth", [given.azimuth], shown=bool(given.azimuth), unit="°"), width]


def _length_unit(result: Design) -> str:
    return length_name(result.grating.unit or "")


def _resonance_text(mode: Mode, given: Given) -> str:
    """Where a mode with complex ω lies. A wavelength or a frequency is real, so its linewidth goes with it."""
    if given.quantity == "omega":
        return f"ω = {format_value(mode.omega, mode.error)}"
    centre = frequency_text(mode.grating, given, mode.omega.real, mode.error)
    width = given.from_omega(mode.grating, mode.omega.real) / abs(mode.quality_factor or math.inf)
    return f"{centre} and linewidth = {width:.3g} {given.unit_name(mode.grating)}".rstrip()


def _notes(result: Design) -> list[str]:
    notes = [result.verification.verdict] if result.verification else []
    if result.brief.pattern is not None:
        fill = fill_text(result.start, result.brief.fill_layer)
        notes += [f"The cell has {result.cell}."] * bool(result.cell)
        cuts = "holes" if result.grating.lattice else "grooves"
        notes.append(f"The {cuts}, which the mask draws, are filled with the material of {fill}.")
        notes += _profile_notes(result)
    notes += _slab_notes(result)
    sizes = {
        "Thinnest wall": result.features.wall,
        "narrowest gap": result.features.gap,
        "smallest hole": result.features.hole,
    }
    listed = ", ".join(f"{name} {length_text(result, size)}" for name, size in sizes.items() if math.isfinite(size))
    if listed:
        least = result.brief.least_feature
        notes.append(
            listed[0].upper()
            + listed[1:]
            + (f"; the least allowed was {length_text(result, least)}." if least else ".")
        )
    notes += [f"{name} = {value!r}" for name, value in result.parameters.items()]
    if law := result.power_law:
        distance = abs(law.distances[0])
        notes.append(
            f"Along the azimuth, Q falls with the distance from the BIC by the power {law.exponent:.2f} ± "
            f"{law.error:.1g}, where an ordinary BIC has 2. At {distance:g} radians per period from it, "
            f"Q = {law.quality_factors[0]:.3g}."
        )
    if rounded := result.on_grid:
        notes.append(
            f"With the edges and the period on the mask's grid of {length_text(result, result.brief.grid or 0, 6)}, "
            f"the pitch is {length_text(result, rounded.grating.period, 10)}, "
            f"{_resonance_text(rounded, result.given)}, so Q = {rounded.quality_factor:.3g}."
        )
    if lossy := result.with_loss:
        layers = any(each.viscous for each in lossy.grating.contents.media)
        cause = "the boundary layers on the walls, and any other loss" if layers else "it"
        notes.append(
            f"That is without loss. With {cause}, {_resonance_text(lossy, result.given)} at the same β, "
            f"so Q = {lossy.quality_factor:.4g}."
        )
    notes += [_etching_note(etched, result) for etched in result.etching]
    notes += outlook_notes(result)
    notes += result.grating.sources
    return notes


def _slab_notes(result: Design) -> list[str]:
    notes = []
    if result.protection:
        notes.append(
            f"Symmetry gives this BIC: it stays one for as long as the cell keeps its {result.protection} symmetry."
        )
    elif result.finer_q and result.succeeded:
        notes.append(f"On a finer discretisation than it was tuned on, its radiative Q is {result.finer_q:.1e}.")
    slab = result.grating
    if slab.lattice and not slab.polarization and slab.contents.units.walled:
        notes.append("A slab's walls are solved without their boundary layers, which would lower the Q.")
    if result.excited_by:
        notes.append(f"Light from above excites it with {result.excited_by}.")
    return notes


def _profile_notes(result: Design) -> list[str]:
    request = result.brief
    notes = []
    if request.depth is not None:
        notes.append(f"They reach {length_text(result, request.depth)} into the layer.")
    if request.wall_angle != UPRIGHT:
        notes.append(
            f"Their walls stand at {request.wall_angle:g}°. The mask draws them at half height, as export does with "
            "--half-height, and the features are measured where they are narrowest."
        )
    if leak := result.handle_q:
        tunnelling = f", and the orders that only tunnel there Q = {leak.tunnelling:.3g}" * math.isfinite(
            leak.tunnelling
        )
        notes.append(f"By itself, the leak into the handle would give Q = {leak.total:.3g}{tunnelling}.")
    return notes


def _etching_note(etched: Etched, result: Design) -> str:
    def place(mode: Mode) -> str:
        quality = "" if mode.kind == "bic" or mode.quality_factor is None else f", Q = {mode.quality_factor:.3g}"
        omega, beta = (
            f"{z.real:.7g}" + f"{z.imag:+.2g}i" * (abs(z.imag) > mode.error) for z in (mode.omega, mode.beta)
        )
        centre = frequency_text(mode.grating, result.given, mode.omega.real, SEVEN_DIGITS * mode.omega.real)
        frequency = f"ω = {omega}" if result.given.quantity == "omega" else centre
        if abs(shift := mode.omega.real / result.omega - 1) > SEVEN_DIGITS:
            frequency += f" (a shift of {shift_text(result, shift)})"
        return f"{frequency}, β = {beta}, radiation {mode.radiation:.2g}{quality}"

    parts = [f"{'Over' if etched.depth > 0 else 'Under'}-etched by {length_text(result, abs(etched.depth), 6)}:"]
    if etched.at_design and etched.at_design != etched.best:
        parts.append(f"{place(etched.at_design)}.")
    if etched.best:
        fate = "The BIC moves to" if etched.best.kind == "bic" else "No BIC is left nearby; the highest Q there is at"
        parts.append(f"{fate} {place(etched.best)}.")
    return " ".join([*parts, *filter(None, [etched.failure])])
