"""parbic export CASE --out FILE"""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from parbic.cli.options import CasePath
from parbic.cli.output import Force, Printer, case_inputs, refuse_input
from parbic.cli.parameters import file_option, option
from parbic.cli.values import parse_count, parse_real
from parbic.errors import InputError
from parbic.files.exports import Export, export
from parbic.files.tables.table import Column, Table
from parbic.parallel.team import Team
from parbic.structure.grating import Grating

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "nm": 1e-9, "in": 0.0254}


def parse_unit(text: str) -> float:
    """The length in metres of a unit, from its name or from that length."""
    try:
        return METRES.get(text.strip().casefold()) or parse_real(text)
    except InputError:
        raise InputError(f"{text!r} is not a unit. Give one of {', '.join(METRES)}, or a length in metres.") from None


def command(
    grating: Grating,
    case: CasePath,
    team: Team,
    printer: Printer,
    out: Annotated[Path, file_option("FILE", "A .dxf, .gds, .svg or .csv file.")],
    cells: Annotated[int, option(parse_count, "N", "The number of cells in the row.")] = 1,
    unit: Annotated[
        float | None, option(parse_unit, "U", "The case's unit of length: m, cm, mm, um, nm, in, or so many metres.")
    ] = None,
    chord_error: Annotated[
        float | None, option(parse_real, "X", "How far an edge may stray, in the case's unit. Default: 1e-5 periods.")
    ] = None,
    force: Force = False,
) -> None:
    """Write the outlines of a cell or a row of cells, in the case's units, for a workshop or a drawing program."""

    def write() -> Export:
        refuse_input(out, case_inputs(case))
        return export(grating, out, cells, force, unit=unit, chord_error=chord_error)

    result = team.on_root(write)
    notes = [f"{result.points:,} points; every edge lies within {result.chord_error:.3g} of the true boundary."]
    if unit is None and out.suffix.lower() == ".gds":
        notes.append("GDSII needs a unit, so the case's was taken to be a micrometre. --unit sets another.")
    columns = [Column("layer", list(range(1, len(result.layers) + 1))), Column("material", result.layers)]
    table = Table(columns, f"Wrote {cells:,} cell{'s' * (cells > 1)} to {out}", notes)
    printer.show({**asdict(result), "path": str(out)}, table)
