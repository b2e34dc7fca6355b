"""parbic materials WORD"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from parbic.cli import options
from parbic.cli.job import Job
from parbic.errors import InputError
from parbic.files.atomic import write_whole
from parbic.files.save import FIGURE_SUFFIXES, TABLE_SUFFIXES
from parbic.files.tables.table import Column, Table, to_csv
from parbic.structure.materials.given import Fluid, Solid
from parbic.structure.materials.optics.continuation import SUMMARY_Q
from parbic.structure.materials.sound_table import VISCOUS, sound_name
from parbic.studies.materials import NamedMaterial, materials

# People see this many matches, and this many rows of a curve. JSON and CSV hold them all.
MOST_MATCHES = 60
CURVE_ROWS = 12


@click.command()
@click.argument("words", nargs=-1, metavar="WORD", help="Words to search for, a whole name, or a table's file.")
@options.json
@options.csv
@options.plot
@options.force
@click.pass_obj
def command(job: Job, words: tuple[str, ...]) -> None:
    """List the named materials that match. For a single one, show its range, its source and its curve."""
    found = materials(" ".join(words))
    csv = job.options["csv"]
    plot = job.options["plot"]
    document: dict[str, Any] = {"materials": [{"name": each.name, "summary": each.summary} for each in found]}
    if len(found) == 1 or found[0].name == sound_name(" ".join(words)):
        details, table = _details(found[0])
        others = [f"Also: {', '.join(each.name for each in found[1:MOST_MATCHES])}."] * (len(found) > 1)
        found = found[:1]
        table = replace(table, notes=[*table.notes, *others])
        document |= details
    else:
        table = Table(
            [Column(key, [getattr(each, key) for each in found]) for key in ("name", "summary")],
            f"{len(found)} materials",
        )
    if plot and (len(found) > 1 or not found[0].wavelength.size):
        raise InputError("--plot draws one material for light. Give its whole name, like main/Au/Johnson.")
    job.options["stored"] = Path(found[0].name)

    def write() -> None:
        for path, suffixes in ((csv, TABLE_SUFFIXES), (plot, FIGURE_SUFFIXES)):
            if path:
                job.reserve(path, suffixes)
        if csv:
            write_whole(csv, to_csv(table), job.force)
        if plot:
            from parbic.plots.frame import render
            from parbic.plots.material import compose

            write_whole(plot, render(partial(compose, found[0]), plot.suffix.lower()[1:]), job.force)

    job.team.on_root(write)
    job.show(document, _shortened(table, is_curve=len(found) == 1))


def _shortened(table: Table, is_curve: bool) -> Table:
    """For people: evenly spaced rows of a curve, or the first matches."""
    count = len(table.columns[0].values)
    rows = np.unique(np.linspace(0, count - 1, CURVE_ROWS).round()) if is_curve else np.arange(min(count, MOST_MATCHES))
    more = [f"These are {len(rows)} of {count} rows. --csv and --json give them all."] if len(rows) < count else []
    columns = [replace(column, values=[column.values[int(row)] for row in rows]) for column in table.columns]
    return replace(table, columns=columns, notes=[*more, *table.notes])


def _details(entry: NamedMaterial) -> tuple[dict[str, Any], Table]:
    material = entry.material
    document = {"name": entry.name, "source": entry.source}
    if isinstance(material, Fluid | Solid):
        keys = {"density": material.density, "sound_speed": material.sound_speed}
        values = keys | (VISCOUS[entry.name] if isinstance(material, Fluid) else {"shear_speed": material.shear_speed})
        notes = [entry.source, 'The values are in SI units, so a case needs unit = "m".']
        return document | values, Table([Column(key, [value]) for key, value in values.items()], entry.name, notes)
    curve = {"wavelength": entry.wavelength, "n": entry.index.real, "k": entry.index.imag}
    misfit = entry._table and entry._table.typical_misfit()
    scatter = entry._table and entry._table.typical_scatter()
    ends = entry.wavelength[[0, -1]]
    document["reading"] = entry.reading
    notes = [note for note in (entry.source, entry.reading) if note]
    if entry._table:
        notes.append(
            f"The rows scatter by {scatter:.1e} of ε, r.m.s. Smoothed for a mode with Q = {SUMMARY_Q:g}, the table "
            f"changes by {misfit:.1e}."
        )
    title = f"{entry.name}, from {ends[0]:g} to {ends[1]:g} {entry.unit or 'in the unit of the case'}"
    more = {"unit": entry.unit, "range": ends, "misfit": misfit, "scatter": scatter}
    return document | more | curve, Table([Column(key, value, digits=7) for key, value in curve.items()], title, notes)
