"""parbic plot CASE.toml|FILE.h5"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

from parbic.cli import options
from parbic.cli.job import Job
from parbic.cli.values import parse_count, parse_path
from parbic.errors import InputError
from parbic.files.atomic import write_whole
from parbic.files.save import FIGURE_SUFFIXES, TABLE_SUFFIXES, write
from parbic.files.store import load_result
from parbic.results.result import ModeSequence, Result
from parbic.structure.row.omissions import warn_of_omissions


@click.command()
@options.shared_argument("stored", metavar="FILE", help="A case file, or a stored result.")
@click.option(
    "--plot",
    "--out",
    type=parse_path,
    metavar="FILE.png",
    help="The figure to write: .png, .pdf or .svg. Default: FILE.png.",
)
@click.option("--csv", type=parse_path, metavar="FILE.csv", help="Write the result's table to this file.")
@click.option(
    "--section",
    metavar="x|y|z=VALUE",
    multiple=True,
    help="For a slab's modes or spectrum, draw the field in this plane, like z=0.1. Repeat it for more.",
)
@click.option(
    "--number",
    type=parse_count,
    metavar="N",
    help="Draw sections of this mode or sample, counting from 1. Default: the least damped mode.",
)
@options.changes
@options.force
@click.pass_obj
def command(job: Job, plot: Path | None, csv: Path | None, section: Sequence[str], number: int | None) -> None:
    """Draw the cell of a case file, or a stored result of any kind. With --csv alone, write a result's table."""
    file = job.options["stored"]
    in_sections = bool(section) or number is not None

    def draw_cell() -> None:
        from parbic.plots.cell import compose
        from parbic.plots.frame import render

        if csv:
            raise InputError("A case file has no table. --csv goes with a stored result.")
        if in_sections:
            raise InputError("A case file has no field. --section and --number go with a stored result.")
        warn_of_omissions(grating.either_layout.left_out)
        job.reserve(path := plot or file.with_suffix(".png"), FIGURE_SUFFIXES)
        write_whole(path, render(partial(compose, grating), path.suffix.lower()[1:]), job.force)
        print(f"wrote  {path}")

    def draw() -> None:
        result = load_result(file)
        figure = plot or (None if csv and not in_sections else file.with_suffix(".png"))
        wanted = ((figure, FIGURE_SUFFIXES), (csv, TABLE_SUFFIXES))
        targets = [(path, suffixes) for path, suffixes in wanted if path]
        for path, suffixes in targets:
            job.reserve(path, suffixes)
        for path, _ in targets:
            if in_sections and path == figure:
                write_whole(path, _sections(result, section, number, path.suffix.lower()[1:]), job.force)
            else:
                write(result, path, job.force)
            print(f"wrote  {path}")

    if file.suffix.lower() == ".toml":
        job.options["case"] = file
        grating = job.grating
        job.team.on_root(draw_cell)
    elif job.options["set"]:
        raise InputError("--set changes a case file. A stored result keeps the values that it was computed with.")
    else:
        job.team.on_root(draw)


def _sections(result: Result, sections: Sequence[str], number: int | None, file_format: str) -> bytes:
    from parbic.plots import modes, spectrum
    from parbic.plots.frame import render
    from parbic.plots.sections import compose_sections
    from parbic.studies.spectrum import Spectrum

    if not (result.grating.lattice and isinstance(result, ModeSequence | Spectrum)):
        raise InputError(
            "--section and --number draw the field of a slab's modes or spectrum. This file holds neither."
        )
    count = len(result.omega) if isinstance(result, Spectrum) else len(result)
    if not count:
        raise InputError("This file holds no mode, and so no field.")
    if (number is None and isinstance(result, Spectrum) and count > 1) or not (number is None or 1 <= number <= count):
        raise InputError(f"--number must say which field to draw, from 1 to {count}.")
    index = (number or 1) - 1
    if isinstance(result, Spectrum):
        field = spectrum.slab_field(result, index)
        title = spectrum.sample_title(result, index)
    else:
        mode = result[index] if number else modes.least_damped(result)
        field = modes.slab_field(mode)
        title = modes.mode_title(mode, result.given)
    return render(lambda figure: compose_sections(figure, field, title, sections), file_format)
