"""parbic bands CASE --omega LO:HI:COUNT"""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import click

from parbic.cli import options
from parbic.cli.commands.bics import bic_document, path_document, search_line
from parbic.cli.documents import mode_document
from parbic.cli.job import Job, Shortfall
from parbic.cli.resuming import checkpoint_path, remove
from parbic.cli.values import parse_real
from parbic.files.checkpoint import Checkpoint
from parbic.studies.bands import BandMode, bands, shortfall


@click.command()
@click.option(
    "--max-imag",
    type=parse_real,
    metavar="X",
    help="Search up to Im β = X, or down to Im kL = −X. Default: 1, and for a slab 0.1.",
)
@search_line
@click.option("--resume", is_flag=True, help="Go on with an interrupted sweep. Give the same --out.")
@click.option("--no-bics", is_flag=True, help="Do not locate the BICs between the samples.")
@options.study
@click.pass_obj
def command(job: Job, /, max_imag: float | None, resume: bool, no_bics: bool, **line: Any) -> None:
    """Find every mode at each frequency of --omega LO:HI:COUNT, and join them into bands.

    With --azimuth, take COUNT real wavevectors along that line instead, and find every complex ω from LO to HI.
    For a slab do the same, by default along the usual path of its lattice.

    With --out FILE.h5, each finished sample is kept in FILE.h5.part until the result is stored.
    """
    sweep = job.frequency.as_sweep()
    keywords = job.start()
    path = job.team.on_root(lambda: checkpoint_path(job, resume))
    result = bands(
        job.grating,
        max_imag=max_imag,
        bics=not no_bics,
        checkpoint=Checkpoint(path) if path else None,
        **sweep,
        **line,
        **keywords,
    )
    document = {
        "modes": [_band_mode(mode) for mode in result],
        "omega": list(result.omega),
        "complete": result.complete,
        "incomplete": [asdict(each) for each in result.incomplete],
        "bics": [bic_document(bic) for bic in result.bics],
        "doubts": list(result.doubts),
        "beta_lateral": result.beta_lateral,
        "azimuth": result.azimuth,
        "distances": list(result.distances),
        **path_document(result),
    }
    # After a failure the checkpoint stays, so that only the failed samples need be done again.
    spent = path if job.team.is_root and not any(each.failure for each in result.incomplete) else None
    try:
        job.deliver(result, document, shortfall(result))
    except Shortfall:
        remove(spent)
        raise
    remove(spent)


def _band_mode(mode: BandMode) -> dict[str, Any]:
    on_path = {} if mode.distance is None else {"distance": mode.distance}
    return mode_document(mode) | {"band": mode.band, "connected": mode.connected, **on_path}
