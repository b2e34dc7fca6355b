"""parbic examples DIR"""

from __future__ import annotations

from pathlib import Path

import click

from parbic.cli.job import Job
from parbic.cli.values import parse_path
from parbic.errors import InputError
from parbic.files.atomic import write_whole

PACKAGE = Path(__file__).resolve().parents[2]
# In a wheel, and in a clone.
PLACES = (PACKAGE / "examples", PACKAGE.parent / "examples")


@click.command()
@click.argument("folder", type=parse_path, metavar="DIR", help="The folder, which is made if need be.")
@click.pass_obj
def command(job: Job, folder: Path) -> None:
    """Copy the example cases and scripts into DIR. A file that is already there is left as it is."""
    job.team.on_root(lambda: _copy(folder))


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
