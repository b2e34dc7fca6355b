"""parbic plot FILE.h5"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from parbic.cli.output import Force, refuse_input
from parbic.files.atomic import check_target
from parbic.files.save import FIGURE_SUFFIXES, TABLE_SUFFIXES, write
from parbic.files.store import load_result
from parbic.parallel.team import Team


def command(
    team: Team,
    file: Annotated[Path, typer.Argument(metavar="FILE.h5", help="A stored result.", readable=False)],
    plot: Annotated[
        Path | None,
        typer.Option("--plot", "--out", metavar="FILE.png", help="A .png, .pdf or .svg. Default: FILE.png."),
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the result's table.")] = None,
    force: Force = False,
) -> None:
    """Draw a stored result of any kind. With --csv alone, write its table instead."""

    def draw() -> None:
        result = load_result(file)
        figure = plot or (None if csv else file.with_suffix(".png"))
        wanted = ((figure, FIGURE_SUFFIXES), (csv, TABLE_SUFFIXES))
        targets = [(path.expanduser(), suffixes) for path, suffixes in wanted if path]
        for path, suffixes in targets:
            refuse_input(path, [file.expanduser()])
            check_target(path, force, suffixes)
        for path, _ in targets:
            write(result, path, force)
            print(f"wrote  {path}")

    team.on_root(draw)
