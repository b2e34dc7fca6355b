"""parbic examples DIR"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from parbic.cli.parameters import path_argument
from parbic.errors import InputError
from parbic.files.atomic import write_whole
from parbic.parallel.team import Team

PACKAGE = Path(__file__).resolve().parents[1]
# In a wheel, and in a clone.
PLACES = (PACKAGE / "examples", PACKAGE.parent / "examples")


def command(team: Team, folder: Annotated[Path, path_argument("DIR", "It is made if need be.")]) -> None:
    """Copy the example cases and scripts into DIR. A file that is already there is left as it is."""
    team.on_root(lambda: _copy(folder.expanduser()))


def _copy(folder: Path) -> None:
    source = next((place for place in PLACES if place.is_dir()), None)
    if source is None:
        raise InputError("This installation of parbic has no examples. Install it again.")
    for file in sorted(source.rglob("*")):
        if not file.is_file() or "__pycache__" in file.parts or file.name == "__init__.py":
            continue
        target = folder / file.relative_to(source)
        if target.exists():
            print(f"kept   {target}")
            continue
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"The folder {target.parent} cannot be made: {error.strerror}.") from error
        write_whole(target, file.read_bytes())
        print(f"wrote  {target}")
