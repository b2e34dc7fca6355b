"""A design's history as a table, and its summary for people."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from parbic.files.tables.digits import format_value
from parbic.files.tables.table import Column, Table
from parbic.inverse.outcome import Design
from parbic.inverse.stages.robustness import Etched
from parbic.inverse.state import DesignStep
from parbic.results.mode import Mode


def table(result: Design) -> Table:
    return history_table(result.history)


def history_table(history: Sequence[DesignStep]) -> Table:
    columns = [
        Column(item.name, [getattr(step, item.name) for step in history], digits=5) for item in fields(DesignStep)
    ]
    return Table(columns, "The steps of the design")


def summary(result: Design, written: Sequence[Path]) -> Table:
    mode = result.mode
    columns = [
        Column("omega", [result.omega]),
        Column("beta", [mode and mode.beta], mode.error if mode else None),
        Column("error", [mode and mode.error], digits=1),
        Column("kind", [mode and mode.kind]),
        Column("radiation", [mode and result.radiation], digits=2),
        Column("quality_factor", [result.quality_factor], digits=6, shown=result.brief.quality is not None),
        Column("period", [result.period], shown=result.brief.pattern is not None),
        Column("steps", [result.iterations]),
    ]
    notes = _notes(result)
    if written:
        notes.append(f"Wrote {', '.join(map(str, written))}.")
    title = f"A {'BIC' if result.brief.quality is None else 'resonance'}, designed and verified"
    return Table(columns, title if result.succeeded else "The best shape found", notes)


def _notes(result: Design) -> list[str]:
    notes = [result.verification.verdict] if result.verification else []
    sizes = {
        "Thinnest wall": result.features.wall,
        "narrowest gap": result.features.gap,
        "smallest hole": result.features.hole,
    }
    listed = ", ".join(f"{name} {size:.4g}" for name, size in sizes.items() if math.isfinite(size))
    if listed:
        notes.append(f"{listed}; the least allowed was {result.brief.min_feature:.4g}.")
    notes += [f"{name} = {value!r}" for name, value in result.parameters.items()]
    if rounded := result.on_grid:
        notes.append(
            f"With the edges and the period on the mask's grid of {result.brief.grid:g}, "
            f"the pitch is {rounded.grating.period:.10g} and "
            f"ω = {format_value(rounded.omega, rounded.error)}, so Q = {rounded.quality_factor:.3g}."
        )
    if lossy := result.with_loss:
        layers = any(not isinstance(each, str) and each.viscous for each in lossy.grating.contents.fillings)
        cause = "the boundary layers on the walls, and any other loss" if layers else "it"
        notes.append(
            f"That is without loss. With {cause}, ω = {format_value(lossy.omega, lossy.error)} at the same β, "
            f"so Q = {lossy.quality_factor:.4g}."
        )
    notes += map(_etching_note, result.etching)
    notes += result.grating.sources
    return notes


def _etching_note(etched: Etched) -> str:
    def place(mode: Mode) -> str:
        quality = "" if mode.kind == "bic" or mode.quality_factor is None else f", Q = {mode.quality_factor:.3g}"
        omega, beta = (
            f"{z.real:.7g}" + f"{z.imag:+.2g}i" * (abs(z.imag) > mode.error) for z in (mode.omega, mode.beta)
        )
        return f"ω = {omega}, β = {beta}, radiation {mode.radiation:.2g}{quality}"

    parts = [f"{'Over' if etched.depth > 0 else 'Under'}-etched by {abs(etched.depth):g}:"]
    if etched.at_design and etched.at_design != etched.best:
        parts.append(f"{place(etched.at_design)}.")
    if etched.best:
        fate = "The BIC moves to" if etched.best.kind == "bic" else "No BIC is left nearby; the highest Q there is at"
        parts.append(f"{fate} {place(etched.best)}.")
    return " ".join([*parts, *filter(None, [etched.failure])])
