"""parbic plot FILE.h5"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from parbic.cli.output import Force, refuse_input
from parbic.cli.parameters import option, path_argument
from parbic.files.atomic import check_target
from parbic.files.save import FIGURE_SUFFIXES, TABLE_SUFFIXES, write
from parbic.files.store import load_result
from parbic.parallel.team import Team


def command(
    team: Team,
    file: Annotated[Path, path_argument("FILE.h5", "A stored result.")],
    plot: Annotated[
        Path | None,
        option(Path, "FILE.png", "A .png, .pdf or .svg. Default: FILE.png.", "--plot", "--out"),
    ] = None,
    csv: Annotated[Path | None, option(Path, "FILE.csv", "Write the result's table.")] = None,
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
