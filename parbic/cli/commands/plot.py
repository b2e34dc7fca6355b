"""parbic plot CASE.toml|FILE.h5"""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click

from parbic.cli import options
from parbic.cli.job import Job
from parbic.cli.values import parse_path
from parbic.errors import InputError
from parbic.files.atomic import write_whole
from parbic.files.save import FIGURE_SUFFIXES, TABLE_SUFFIXES, write
from parbic.files.store import load_result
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
@options.changes
@options.force
@click.pass_obj
def command(job: Job, plot: Path | None, csv: Path | None) -> None:
    """Draw the cell of a case file, or a stored result of any kind. With --csv alone, write a result's table."""
    file = job.options["stored"]

    def draw_cell() -> None:
        from parbic.plots.cell import compose
        from parbic.plots.frame import render

        if csv:
            raise InputError("A case file has no table. --csv goes with a stored result.")
        warn_of_omissions(grating.either_layout.left_out)
        job.reserve(path := plot or file.with_suffix(".png"), FIGURE_SUFFIXES)
        write_whole(path, render(partial(compose, grating), path.suffix.lower()[1:]), job.force)
        print(f"wrote  {path}")

    def draw() -> None:
        result = load_result(file)
        figure = plot or (None if csv else file.with_suffix(".png"))
        wanted = ((figure, FIGURE_SUFFIXES), (csv, TABLE_SUFFIXES))
        targets = [(path, suffixes) for path, suffixes in wanted if path]
        for path, suffixes in targets:
            job.reserve(path, suffixes)
        for path, _ in targets:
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
