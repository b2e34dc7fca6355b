"""parbic export CASE --out FILE"""

from __future__ import annotations

from dataclasses import asdict
from decimal import ROUND_CEILING, Context, Decimal
from pathlib import Path
from typing import Any

import click

from parbic.cli import options
from parbic.cli.job import Job
from parbic.cli.values import parse_counts, parse_path, parse_real
from parbic.errors import InputError
from parbic.files.exports import Export, View, export
from parbic.files.tables.table import Column, Table
from parbic.reading import values

METRES = values.METRES | {"μm": 1e-6, "in": 0.0254}


def parse_unit(text: str) -> float:
    """The length in metres of a unit, from its name or from that length."""
    try:
        return METRES.get(text.strip().casefold()) or parse_real(text)
    except InputError:
        raise InputError(f"{text!r} is not a unit. Give one of {', '.join(METRES)}, or a length in metres.") from None


@click.command()
@click.option(
    "--out", type=parse_path, metavar="FILE", required=True, help="The file to write: .dxf, .gds, .svg, .csv or .stl."
)
@click.option(
    "--cells",
    type=parse_counts,
    metavar="N",
    default="1",
    help="The number of cells in the row. For a slab, N,M gives M rows of N cells, and N gives N rows.",
)
@click.option(
    "--unit",
    type=parse_unit,
    metavar="U",
    help="The file's unit of length: m, cm, mm, um, nm, in, or a number of metres. Lengths are converted to it from "
    "the case's unit. A case that names no unit is taken to be in this one.",
)
@click.option(
    "--chord-error",
    type=parse_real,
    metavar="X",
    help="How far a straight edge may stray from the curve, in the case's unit. Default: 1e-5 periods.",
)
@click.option(
    "--view",
    type=options.choice(View),
    help="The cross-section, which is the default for a row, or the mask from above.",
)
@click.option(
    "--length",
    type=parse_real,
    metavar="X",
    help="The length of the rods in a top view or an STL file, in the case's unit. Default: the width of the row.",
)
@options.grid
@click.option("--half-height", is_flag=True, help="In a top view, draw sloped walls where they stand at half height.")
@options.together(options.case, options.json, options.force)
@click.pass_obj
def command(job: Job, /, out: Path, cells: list[int], unit: float | None, **others: Any) -> None:
    """Write the outlines of a row or a slab, for a workshop, a mask maker or a printer."""
    grating = job.grating

    def write() -> Export:
        job.reserve(out)
        return export(grating, out, cells[0] if len(cells) == 1 else cells, job.force, unit=unit, **others)

    result = job.team.on_root(write)
    in_unit = f" {grating.unit}" if grating.unit else ""
    accuracy = f"every edge lies within {_rounded_up(result.chord_error)}{in_unit} of the true boundary"
    notes = [f"{result.points:,} points; {accuracy}.", *result.notes, *_unit_notes(result, grating.unit, unit)]
    columns = [Column("layer", list(range(1, len(result.layers) + 1))), Column("material", result.layers)]
    table = Table(columns, f"Wrote {result.cells:,} cell{'s' * (result.cells > 1)} to {out}", notes)
    job.show({**asdict(result), "path": str(out)}, table)


def _rounded_up(bound: float) -> str:
    """Three digits of a bound, which must still hold as it is printed."""
    without_noise = Decimal(f"{bound:.9g}")
    return f"{float(Context(prec=3, rounding=ROUND_CEILING).plus(without_noise)):g}"


def _unit_notes(result: Export, case_unit: str | None, file_unit: float | None) -> list[str]:
    """What the numbers in the file mean."""
    suffix = result.path.suffix.lower()
    notes = []
    if file_unit is not None and case_unit is None:
        notes.append(f"The case names no unit, so its numbers were taken to be in {_name(file_unit)}, unconverted.")
    elif file_unit is not None and result.scale != 1:
        notes.append(f"The file's lengths were converted from {case_unit} to {_name(file_unit)}.")
    elif case_unit is None and suffix == ".gds":
        notes.append("GDSII needs a unit, so the case's was taken to be a micrometre. --unit sets another.")
    if suffix == ".stl":
        metres = file_unit or METRES.get(case_unit or "")
        held = f"lengths in {_name(metres)}" if metres else "the case's own numbers"
        note = f"STL has no unit, and holds {held}. Most printers read them as millimetres."
        if case_unit and metres != METRES["mm"]:
            note += " --unit mm converts them."
        notes.append(note)
    return notes


def _name(unit: float) -> str:
    return next((name for name, metres in METRES.items() if metres == unit), f"units of {unit:g} m")
